// The fill: an entry point for each stage of a reaction. The product rules take a thread for each pair of facets. The other
// stages concern only near pairs, and take a thread for each entry of a list of those.
#include <greentab/launch.hpp>
#include <greentab/resident.hpp>

#include "../include/mom/stages.hpp"

namespace greentab {
namespace mom {

// Rays need the most registers, so they take a third of the potentials at a time: tt and phi, tz, then zt and zz.
enum Part { ALL, LATERAL, FROM_VERTICAL, VERTICAL };

template <int PART> struct Table {
    static constexpr bool listing = false;
    const Forest& forest;
    unsigned long long* missed;

    GT_FN void operator()(double rho, double z, double z_src, int side, int side_src, int want, Number* out) const {
        if (!look_up<FUNCTIONS>(forest, rho, z, z_src, side, side_src, want, out)) atomicMax(missed, 1ULL);
        if (PART == FROM_VERTICAL) out[A_TT] = Number{};
        asm volatile("" ::: "memory");  // what is read from a facet is then read again, not kept in registers
    }
};

// Adds each observing point's share straight to the matrix: there are no registers left to sum them in.
template <int PART> struct Matrix {
    const Work& work;
    const Unknowns &rows, &columns;
    int p, q, width;
    bool half;
    Number* entries;

    GT_FN void add(Facet observer, Facet source, Point r, double weight, Potentials<PART == LATERAL> sum) const {
        if (PART == FROM_VERTICAL) sum.tt = sum.phi = sum.z = sum.zz = sum.zx = sum.zy = Number{};
        if (PART == VERTICAL) sum.tt = sum.phi = sum.x = sum.y = sum.xz = sum.yz = Number{};
        const bool self = observer.row == source.row;
        Reactions<> one{};
        one.add(observer, source, r, half && self ? 0.5 * weight : weight, sum);
        Number block[9];
        one.store(work, observer.row != work.facet(rows.facets[p]).row, self, block);
        for (int i = rows.starts[p]; i < rows.starts[p + 1]; ++i) {
            for (int j = columns.starts[q]; j < columns.starts[q + 1]; ++j) {
                const Number reaction = RegisterArray<Number, 9>{block}[3 * rows.corners[i] + columns.corners[j]];
                if (is_zero(reaction)) continue;
                Number* entry = entries + (long long)rows.places[i] * width + columns.places[j];
                atomicAdd(&entry->re, reaction.re * rows.weights[i] * columns.weights[j]);
                atomicAdd(&entry->im, reaction.im * rows.weights[i] * columns.weights[j]);
            }
        }
    }
};

// A facet of the rows and one of the columns, each by its position in its Unknowns.
struct Cell {
    int p, q;
};

// The nth of all pairs, row by row. False past the end, and for a pair that `half` leaves to the transpose.
GT_FN bool nth_pair(long long n, const Unknowns& rows, const Unknowns& columns, bool half, Cell& cell) {
    if (n >= (long long)rows.count * columns.count) return false;
    cell = {(int)(n / columns.count), (int)(n % columns.count)};
    return !half || columns.facets[cell.q] <= rows.facets[cell.p];
}

// The condition on which plan_for goes beyond the product rules.
GT_FN bool is_near(const Work& work, Facet a, Facet b) {
    const double distance = length(a.centre() - b.centre());
    return rule_for(work, a, b, distance) == TRIANGLE_RULES || rule_for(work, b, a, distance) == TRIANGLE_RULES;
}

template <int STAGE, int PART>
GT_FN void fill(Table<PART> table, const Work& work, const Unknowns& rows, const Unknowns& columns, bool half, int width, Number* entries,
                const int* near, int near_count) {
    const long long thread = thread_number();
    Cell cell;
    if constexpr (STAGE == PRODUCT) {
        if (!nth_pair(thread, rows, columns, half, cell)) return;
    } else {
        if (thread >= near_count) return;
        cell = {near[2 * thread], near[2 * thread + 1]};
    }
    const Matrix<PART> matrix{work, rows, columns, cell.p, cell.q, width, half, entries};
    add_stage<PART == LATERAL, STAGE>(work, table, work.facet(rows.facets[cell.p]), work.facet(columns.facets[cell.q]), matrix);
}

}  // namespace mom

// Lists the near pairs in the rows from `first_row` to before `end_row`, as near[n] = (p, q), in any order.
// `count` starts at 0. It counts them all, even if that is more than the list has room for.
extern "C" __global__ void __launch_bounds__(THREADS)
list_near_pairs(const double* facets, const double* settings, const int* row_facets, const int* column_facets, int first_row,
                int end_row, int columns, int half, int capacity, int* near, unsigned long long* count) {
    mom::Work work{};
    work.facets = facets, work.settings = settings;
    mom::Unknowns down{}, across{};
    down.facets = row_facets, down.count = end_row;
    across.facets = column_facets, across.count = columns;
    mom::Cell cell;
    if (!mom::nth_pair((long long)first_row * columns + thread_number(), down, across, half, cell)) return;
    if (!mom::is_near(work, work.facet(row_facets[cell.p]), work.facet(column_facets[cell.q]))) return;
    const unsigned long long n = atomicAdd(count, 1ULL);
    if (n < (unsigned long long)capacity) near[2 * n] = cell.p, near[2 * n + 1] = cell.q;
}

#define GT_UNKNOWNS(of) const int *of##_facets, const int *of##_starts, const int *of##_corners, const int *of##_places, const double *of##_weights
#define GT_FILL_PARAMETERS                                                                                       \
    GT_FOREST_PARAMETERS, const double *facets, const Number *images, const int *terms, const double *rules,     \
        const double *gauss, const double *settings, const double *octaves, const Number *profiles,              \
        GT_UNKNOWNS(column), GT_UNKNOWNS(row), int regions, int rows, int columns, int width, int half,          \
        Number *matrix, unsigned long long *missed, const int *near, int near_count
#define GT_FILL(STAGE, PART)                                                                                     \
    mom::fill<mom::STAGE, mom::PART>({GT_FOREST, missed},                                                        \
                          {facets, images, terms, rules, gauss, settings, octaves, profiles, regions},           \
                          {row_facets, row_starts, row_corners, row_places, row_weights, rows},                  \
                          {column_facets, column_starts, column_corners, column_places, column_weights, columns}, half, width, \
                          matrix, near, near_count)

extern "C" __global__ void __launch_bounds__(THREADS) fill_product(GT_FILL_PARAMETERS) { GT_FILL(PRODUCT, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_whole(GT_FILL_PARAMETERS) { GT_FILL(WHOLE, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_rays(GT_FILL_PARAMETERS) { GT_FILL(RAYS, LATERAL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_rays_tz(GT_FILL_PARAMETERS) { GT_FILL(RAYS, FROM_VERTICAL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_rays_z(GT_FILL_PARAMETERS) { GT_FILL(RAYS, VERTICAL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_open(GT_FILL_PARAMETERS) { GT_FILL(OPEN, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_even(GT_FILL_PARAMETERS) { GT_FILL(EVEN, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_odd(GT_FILL_PARAMETERS) { GT_FILL(ODD, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_rims(GT_FILL_PARAMETERS) { GT_FILL(RIMS, LATERAL); }

}  // namespace greentab
