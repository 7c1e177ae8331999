// Opens each file named, looks up a grid of points in those that open, and prints how many did.
#include <greentab.h>

#include <cstdio>
#include <vector>

int main(int argc, char** argv) {
    std::vector<double> rho, z, z_src;
    for (double r = 4e-5; r < 2e-3; r *= 1.5) {
        for (double a : {0.5e-3, 0.57e-3, 0.6e-3}) {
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
            const double *r = rho.data(), *a = z.data(), *b = z_src.data();
            greentab_evaluate(table, "KA,Kphi", flags, rho.size(), r, r, a, b, values.data());
            for (size_t n = 0; n < rho.size(); ++n) {  // a small batch takes another way than a large one
                greentab_radial(table, "KA,Kphi", flags, 1, r + n, a + n, b + n, radial.data());
            }
        }
        greentab_close(table);
    }
    std::printf("%d\n", opened);
}
