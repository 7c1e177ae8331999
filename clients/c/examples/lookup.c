/* Prints KA and Kphi at eight points along a line.
 *
 *     lookup_c TABLE.gtab Z Z_SRC
 */
#include <complex.h>
#include <greentab.h>
#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 8, ZX = 6, KPHI = 9, WIDTH = 10 }; /* KA takes nine places, by rows */

int main(int argc, char **argv) {
    if (argc != 4) {
        fprintf(stderr, "usage: %s TABLE.gtab Z Z_SRC\n", argv[0]);
        return EXIT_FAILURE;
    }
    greentab_table *table;
    int status = greentab_open(argv[1], &table);
    if (status != GREENTAB_OK) {
        fprintf(stderr, "%s\n", greentab_message());
        return status;
    }

    double dx[COUNT], dy[COUNT], z[COUNT], z_src[COUNT];
    for (int i = 0; i < COUNT; ++i) {
        const double rho = greentab_rho_max(table) * (i + 1) / COUNT;
        dx[i] = 0.6 * rho;
        dy[i] = 0.8 * rho;
        z[i] = atof(argv[2]);
        z_src[i] = atof(argv[3]);
    }
    double complex values[COUNT][WIDTH];
    status = greentab_evaluate(table, "KA,Kphi", 0, COUNT, dx, dy, z, z_src, (double *)values);
    greentab_close(table);
    if (status != GREENTAB_OK) {
        fprintf(stderr, "%s\n", greentab_message());
        return status;
    }

    printf("# dx, dy, then the real and imaginary parts of KA_xx, KA_zx and Kphi\n");
    for (int i = 0; i < COUNT; ++i) {
        const double complex xx = values[i][0], zx = values[i][ZX], phi = values[i][KPHI];
        printf("%.16e %.16e % .16e % .16e % .16e % .16e % .16e % .16e\n", dx[i], dy[i], creal(xx), cimag(xx), creal(zx),
               cimag(zx), creal(phi), cimag(phi));
    }
    return EXIT_SUCCESS;
}
