/* Looks up Green's functions of layered media in a file written by `greentab export`.
 *
 * Lengths are in metres. A complex value is two doubles, real part first, as in C's double _Complex, C++'s
 * std::complex<double> and Fortran's complex(c_double_complex). An open table never changes, so any number of
 * threads may use it at once.
 */
#ifndef GREENTAB_H
#define GREENTAB_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct greentab_table greentab_table;

enum greentab_status {
    GREENTAB_OK = 0,
    GREENTAB_BAD_ARGUMENT = 1,
    GREENTAB_CANNOT_READ = 2,
    GREENTAB_CORRUPT = 3,      /* not a table, cut short or damaged */
    GREENTAB_NEWER_FORMAT = 4, /* written by a later release */
    GREENTAB_OUT_OF_MEMORY = 5,
    GREENTAB_OUT_OF_RANGE = 6 /* some point is not covered */
};

/* Combine with |. With no side given, a height on an interface belongs to the region above it, unless the table
 * covers only the region below. With no part given, the whole kernel is returned. */
enum greentab_flag {
    GREENTAB_ABOVE = 1,
    GREENTAB_BELOW = 2,
    GREENTAB_SRC_ABOVE = 4,
    GREENTAB_SRC_BELOW = 8,
    GREENTAB_REGULAR = 16,  /* potentials less their singular terms */
    GREENTAB_SCATTERED = 32 /* fields less the direct wave */
};

/* Reads and checks the whole file. On failure *table is NULL. */
int greentab_open(const char *path, greentab_table **table);
void greentab_close(greentab_table *table); /* NULL is allowed */

/* Why the calling thread's latest failed call failed. */
const char *greentab_message(void);

/* Writes the kernels named in a list such as "KA,Kphi" for each of `count` points, where dx = x - x', dy = y - y'.
 * `values` takes count * greentab_width(table, kernels) complex values: point after point, kernel after kernel, and
 * a dyadic as xx, xy, xz, yx, ... zz. A point that the table does not cover gets NaN, and the call returns
 * GREENTAB_OUT_OF_RANGE after filling in all the others. */
int greentab_evaluate(const greentab_table *table, const char *kernels, int flags, size_t count, const double *dx,
                      const double *dy, const double *z, const double *z_src, double *values);

/* The same for only the distinct radial functions, of which there are greentab_radial_width(table, kernels):
 * tt, zt, tz and zz for KA, one for Kphi. */
int greentab_radial(const greentab_table *table, const char *kernels, int flags, size_t count, const double *rho,
                    const double *z, const double *z_src, double *values);

/* One term that GREENTAB_REGULAR leaves out of one radial function. With R^2 = rho^2 + zeta^2 and
 *     zeta = stretch |z - z_src|                                  for the direct term,
 *     zeta = stretch |z - mirror| + stretch_src |z_src - mirror|  for an image,
 * it is coefficient / (4 pi R) for order 0, and coefficient rho / (4 pi R (R + zeta)) for order 1, which for the direct
 * term takes the sign of z - z_src. If `length` is not zero, that is integrated over zeta to zeta + length. */
typedef struct greentab_term {
    int function; /* its place, from 0, among the values of greentab_radial for the same kernels */
    int order;
    int is_direct;
    double mirror, length;
    double coefficient[2], stretch[2], stretch_src[2]; /* the stretches are 1 in isotropic layers */
} greentab_term;

/* The terms of the named potentials. They hold for all heights in the same two layers as z and z_src, and layers that
 * do not touch have none. Sets *count to their number. With `terms` NULL it only counts; otherwise too small a
 * `capacity` is GREENTAB_BAD_ARGUMENT. */
int greentab_singular_terms(const greentab_table *table, const char *kernels, int flags, double z, double z_src,
                            size_t capacity, greentab_term *terms, size_t *count);

/* Complex values for each point, or 0 if the table lacks one of the kernels. */
size_t greentab_width(const greentab_table *table, const char *kernels);
size_t greentab_radial_width(const greentab_table *table, const char *kernels);

/* What the table is for. The texts live as long as the table. A NULL table gives NaN or "". */
double greentab_frequency(const greentab_table *table);
double greentab_rho_max(const greentab_table *table);
double greentab_tol(const greentab_table *table);
const char *greentab_handle(const greentab_table *table);
const char *greentab_request(const greentab_table *table); /* as JSON */

#ifdef __cplusplus
}
#endif

#endif
