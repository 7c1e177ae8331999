// What the Python module calls. kernels.cpp is compiled once for each instruction set, and each copy fills in a Kernels.
#pragma once

#include <cstddef>

#include <greentab/integrand.hpp>
#include <greentab/lookup.hpp>

namespace greentab {

// The arrays of quadrature/work.py.
struct PanelWork {
    Medium medium;
    Integrand integrand;
    const double* rule;  // [RULE_ROWS][NODES]
    const Number* ends;  // [panel][2]
    const int* flags;    // [panel]
    const int* jobs;     // [job][case, first panel, panel count]
    const double *rho, *z, *z_src;
    int distances, heights, sources;
    Number* value;         // [job][z][z_src][function][rho]
    double *error, *bulk;  // [job][z][z_src][function], squared
};

// One value for all points, or one for each.
struct Column {
    const double* data;
    std::ptrdiff_t stride;

    GT_FN double operator[](std::ptrdiff_t i) const { return data[i * stride]; }
};

struct LookupWork {
    Forest forest;
    Column dx, dy, z, z_src;
    int side, side_src, want;
    int outputs;         // kernels to assemble; with none, out[0] takes the radial functions and dx is rho
    const int* layouts;  // [output][LAYOUT_COLUMNS]
    Number* out[MAX_FUNCTIONS];
};

struct Kernels {
    const char* name;
    std::size_t (*scratch_bytes)(const PanelWork&);
    void (*sum_job)(const PanelWork&, std::ptrdiff_t job, void* scratch);
    // The first point that the table does not cover, or -1.
    std::ptrdiff_t (*look_up)(const LookupWork&, std::ptrdiff_t first, std::ptrdiff_t last);
    void (*bessel)(const Number* x, std::ptrdiff_t count, int kind, Number* out);
};

extern const Kernels baseline_kernels, avx2_kernels, avx512_kernels;

}  // namespace greentab
