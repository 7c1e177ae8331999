// An open table: pointers into the bytes of its file. Only the C library is used, so that programs in C and Fortran
// link with no C++ runtime.
#pragma once

#include <greentab.h>

#include <greentab/lookup.hpp>

namespace greentab {

constexpr int MAX_FAMILIES = 32, NAME_BYTES = 8;
constexpr int AXES = 3;                 // rho, z and z_src
constexpr int BOX_ENDS = 2 * AXES;      // the lower and the upper end along each
constexpr int LINKS_PER_NODE = 4;
enum Fact { FREQUENCY, RHO_MAX, TOL, IS_PHYSICS, FACTS };
enum KernelColumn { FIRST_FUNCTION = LAYOUT_COLUMNS, FUNCTION_COUNT, KERNEL_COLUMNS };

// Kernels that share their patches.
struct Family {
    Forest forest;
    const char* names;   // [kernel][NAME_BYTES], each ending in zeros
    const int* kernels;  // [kernel][KERNEL_COLUMNS]
    long long kernel_count, blocks, nodes, patches, rows, coefficients, images, plane_sets;
};

// Keeps the message for greentab_message(), and returns the status.
#ifdef __GNUC__
__attribute__((format(printf, 2, 3)))
#endif
int fail(int status, const char* format, ...);

// A status. After GREENTAB_OK no lookup in the family can leave its arrays or fail to end.
int check(const Family& family);

}  // namespace greentab

struct greentab_table {
    unsigned char* bytes;
    const char *handle, *request;
    const double* facts;
    int family_count;
    greentab::Family families[greentab::MAX_FAMILIES];
};
