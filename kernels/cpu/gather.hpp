// From finished jobs to the points that were asked for; backends/gather.py is the NumPy twin.
#pragma once

#include <vector>

#include <greentab/dyadics.hpp>

#include "api.hpp"

namespace greentab {
namespace {

struct GatherWork {
    Kernels kernels;
    const int* layouts;
    const Number* value;
    const double* error;
    const long long *cell, *column;  // these five have an entry for each point
    const double *nearness, *dx, *dy;
    std::vector<Number*> out;  // for each kernel
    std::vector<double*> out_error;
};

double entry_error(const GatherWork& work, int kernel, const double* error, double nearness) {
    const double falls[] = {1, nearness, nearness * nearness};
    const int* layout = work.layouts + kernel * LAYOUT_COLUMNS;
    double largest = layout[T2] < 0 ? 0 : error[layout[TT]] + error[layout[T2]] * falls[2];
    for (int f = work.kernels.spans[kernel]; f < work.kernels.spans[kernel + 1]; ++f) {
        largest = larger(largest, error[f] * falls[work.kernels.orders[f]]);
    }
    return largest;
}

void gather_points(const GatherWork& work, std::ptrdiff_t first, std::ptrdiff_t end) {
    const int functions = work.kernels.functions();
    double c = 0, s = 0;
    for (std::ptrdiff_t point = first; point < end; ++point) {
        const double dx = work.dx[point], dy = work.dy[point];
        if (point == first || dx != work.dx[point - 1] || dy != work.dy[point - 1]) {  // a grid repeats its offsets
            const double rho = hypot(dx, dy);
            c = rho > 0 ? dx / rho : 0;
            s = rho > 0 ? dy / rho : 0;
        }
        const Number* radial = work.value + work.cell[point] * functions;
        const double* error = work.error + work.column[point] * functions;
        for (int kernel = 0; kernel < work.kernels.count; ++kernel) {
            const int* layout = work.layouts + kernel * LAYOUT_COLUMNS;
            assemble(layout, radial, c, s, work.out[kernel] + point * entries_of(layout));
            work.out_error[kernel][point] = entry_error(work, kernel, error, work.nearness[point]);
        }
    }
}

}  // namespace
}  // namespace greentab
