// Jobs of differing shapes with their results end to end, as every pass reads them. backends/work.py makes the arrays.
#pragma once

#include "complex.hpp"

namespace greentab {

// A column is a pair of heights, and a cell is a column at one distance.
struct Task {
    const int* row;  // [TASK_COLUMNS]
    const double *rho, *z, *z_src;

    GT_FN int operator[](int column) const { return row[column]; }
    GT_FN int columns() const { return row[HEIGHTS] * row[SOURCES]; }
    GT_FN long long column(int own) const { return (long long)row[FIRST_COLUMN] + own; }
    GT_FN long long cell(int own_column, int distance) const {
        return (long long)row[FIRST_CELL] + own_column * row[DISTANCES] + distance;
    }
    GT_FN double farthest() const { return rho[row[DISTANCES] - 1]; }
};

struct Tasks {
    const int* rows;                // [task][TASK_COLUMNS]
    const double *rho, *z, *z_src;  // [job][the widths below]
    int distances, heights, sources;

    GT_FN Task operator[](long long number) const {
        const int* row = rows + number * TASK_COLUMNS;
        const long long job = row[TASK_JOB];
        return {row, rho + job * distances, z + job * heights, z_src + job * sources};
    }
};

// How the radial functions make up kernels.
struct Kernels {
    const int* orders;      // [function]
    const int* spans;       // [kernel + 1]: each kernel's first function
    const double* spreads;  // [kernel]; see backends/scales.py
    int count;

    GT_FN int functions() const { return spans[count]; }

    // The largest of one kernel's functions in a cell.
    GT_FN double largest(const Number* cell, int kernel) const {
        double square = 0;
        for (int f = spans[kernel]; f < spans[kernel + 1]; ++f) square = larger(square, norm(cell[f]));
        return sqrt(square);
    }
};

// The threads that share one task or box. Each takes every size-th item, from its rank on. A CPU's team is one thread.
struct Team {
    int rank, size;
};

constexpr double OCTAVE = 2.001;  // with room for the rounding of a box's ends

// Whether a distance is within an octave of a job's farthest. Such distances share the largest of their scales.
GT_FN bool in_top_octave(double rho, double farthest) { return OCTAVE * rho >= farthest; }

}  // namespace greentab
