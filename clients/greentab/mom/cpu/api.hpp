// What the Python module calls. tiles.cpp is compiled once for each instruction set.
#pragma once

#include <mom/work.hpp>

namespace greentab::mom {

struct Fill {
    Forest forest;
    Work work;
    Unknowns rows, columns;
    bool half;  // rows and columns are the same, and the caller adds the transpose
    // Adds values to some places in a row of the matrix.
    void (*add)(void* matrix, int row, const int* places, const Number* values, int count);
    void* matrix;
    unsigned long long serial;  // differs from call to call, and is not 0; what a thread has kept of another's table is stale
};

[[noreturn]] void out_of_memory();

// False if the table does not cover some point.
using FillTile = bool(const Fill&, int first_row, int first_column);
FillTile fill_tile_baseline, fill_tile_avx2, fill_tile_avx512;

}  // namespace greentab::mom
