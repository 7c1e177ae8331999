// The fill: a thread for each pair of facets, and an entry point for each stage of a reaction.
#include <greentab/launch.hpp>
#include <greentab/resident.hpp>

#include "../include/mom/pairs.hpp"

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
        Reactions one{};
        one.add(observer, source, r, half && self ? 0.5 * weight : weight, sum);
        Number block[9];
        one.store(work, observer.row != work.facet(rows.facets[p]).row, self, block);
        for (int i = rows.starts[p]; i < rows.starts[p + 1]; ++i) {
            for (int j = columns.starts[q]; j < columns.starts[q + 1]; ++j) {
                const Number reaction = Picker<Number, 9>{block}[3 * rows.corners[i] + columns.corners[j]];
                if (is_zero(reaction)) continue;
                Number* entry = entries + (long long)rows.places[i] * width + columns.places[j];
                atomicAdd(&entry->re, reaction.re * rows.weights[i] * columns.weights[j]);
                atomicAdd(&entry->im, reaction.im * rows.weights[i] * columns.weights[j]);
            }
        }
    }
};

template <int STAGE, int PART>
GT_FN void fill(Table<PART> table, const Work& work, const Unknowns& rows, const Unknowns& columns, bool half, int width, Number* entries) {
    const long long thread = thread_number();
    if (thread >= (long long)rows.count * columns.count) return;
    const int p = (int)(thread / columns.count), q = (int)(thread % columns.count);
    if (half && columns.facets[q] > rows.facets[p]) return;
    const Matrix<PART> matrix{work, rows, columns, p, q, width, half, entries};
    add_reactions<PART == LATERAL, STAGE>(work, table, work.facet(rows.facets[p]), work.facet(columns.facets[q]), matrix);
}

}  // namespace mom

#define GT_UNKNOWNS(of) const int *of##_facets, const int *of##_starts, const int *of##_corners, const int *of##_places, const double *of##_weights
#define GT_FILL_PARAMETERS                                                                                       \
    GT_FOREST_PARAMETERS, const double *facets, const Number *images, const int *terms, const double *rules,     \
        const double *gauss, const double *settings, GT_UNKNOWNS(column), GT_UNKNOWNS(row), int regions, int rows, \
        int columns, int width, int half, Number *matrix, unsigned long long *missed
#define GT_FILL(STAGE, PART)                                                                                     \
    mom::fill<mom::STAGE, mom::PART>({GT_FOREST, missed}, {facets, images, terms, rules, gauss, settings, regions},         \
                          {row_facets, row_starts, row_corners, row_places, row_weights, rows},                  \
                          {column_facets, column_starts, column_corners, column_places, column_weights, columns}, half, width, matrix)

extern "C" __global__ void __launch_bounds__(THREADS) fill_product(GT_FILL_PARAMETERS) { GT_FILL(PRODUCT, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_whole(GT_FILL_PARAMETERS) { GT_FILL(WHOLE, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_rays(GT_FILL_PARAMETERS) { GT_FILL(RAYS, LATERAL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_rays_tz(GT_FILL_PARAMETERS) { GT_FILL(RAYS, FROM_VERTICAL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_rays_z(GT_FILL_PARAMETERS) { GT_FILL(RAYS, VERTICAL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_open(GT_FILL_PARAMETERS) { GT_FILL(OPEN, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_even(GT_FILL_PARAMETERS) { GT_FILL(EVEN, ALL); }
extern "C" __global__ void __launch_bounds__(THREADS) fill_odd(GT_FILL_PARAMETERS) { GT_FILL(ODD, ALL); }

}  // namespace greentab
