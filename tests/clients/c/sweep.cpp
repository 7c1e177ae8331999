// Opens each file named, looks up a grid of points in those that open, and prints how many did.
#include <greentab.h>

#include <cstdio>
#include <vector>

int main(int argc, char** argv) {
    std::vector<double> rho, z, z_src;
    for (double r = 1e-6; r < 4e-3; r *= 3) {
        for (double a : {0.4e-3, 0.5e-3, 0.57e-3, 0.6e-3}) {
            for (double b : {0.5e-3, 0.52e-3, 0.6e-3}) rho.push_back(r), z.push_back(a), z_src.push_back(b);
        }
    }
    int opened = 0;
    for (int i = 1; i < argc; ++i) {
        greentab_table* table;
        if (greentab_open(argv[i], &table) != GREENTAB_OK) continue;
        ++opened;
        std::vector<double> values(2 * rho.size() * greentab_width(table, "KA,Kphi"));
        std::vector<double> radial(2 * rho.size() * greentab_radial_width(table, "KA,Kphi"));
        for (int flags : {0, GREENTAB_REGULAR | GREENTAB_BELOW | GREENTAB_SRC_ABOVE}) {
            greentab_evaluate(table, "KA,Kphi", flags, rho.size(), rho.data(), rho.data(), z.data(), z_src.data(), values.data());
            greentab_radial(table, "KA,Kphi", flags, rho.size(), rho.data(), z.data(), z_src.data(), radial.data());
        }
        greentab_close(table);
    }
    std::printf("%d\n", opened);
}
