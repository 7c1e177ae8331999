// A patch's polynomial for points that come in runs of one height, as those of a fill do: one node against many.
// Summing over that height's modes once for the run leaves about a ninth of the coefficients for each point.
#pragma once

#include "lane_functions.hpp"

#include <patch_lanes.hpp>
#include <vector_sums.hpp>

namespace greentab::mom {
namespace {

// A patch with one of its two heights fixed.
template <int F> class Slice {
    static constexpr int RHO = 0;
    static constexpr int MOST_COEFFICIENTS = 160;  // 20 kB of the stack; at the usual tolerances a slice has under 100
    const double* box;
    const unsigned char* rows;
    const Number* coefficients;
    int fixed, free;  // axes
    int counts[3];    // of the modes along each axis
    int starts[MAX_MODES], lengths[MAX_MODES];  // of each row
    VectorSums<F> sums[MOST_COEFFICIENTS];      // a row of modes along rho for each mode of the free height

    GT_FN static double part(const VectorSums<F>& sum, int n) {
        constexpr int IN_WHOLE = VectorSums<F>::WHOLE * LANES;
        return n < IN_WHOLE ? reinterpret_cast<const double*>(sum.whole)[n] : reinterpret_cast<const double*>(sum.rest)[n - IN_WHOLE];
    }

  public:
    int size = 0;  // coefficients
    double height = NAN;

    GT_FN bool has_room() const { return size <= MOST_COEFFICIENTS; }

    void prepare(const Forest& forest, int leaf, int axis) {
        const long long* patch = patch_at(forest, leaf);
        box = box_at(forest, leaf);
        rows = forest.rows + patch[FIRST_ROW];
        coefficients = forest.coefficients + patch[FIRST_COEFFICIENT] * F;
        fixed = axis, free = 3 - axis;
        counts[RHO] = 0, counts[1] = (int)patch[MODES_Z], counts[2] = (int)patch[MODES_SRC];
        for (int row = 0; row < counts[free]; ++row) lengths[row] = 0;
        for (int i = 0; i < counts[1]; ++i) {
            for (int j = 0; j < counts[2]; ++j) {
                const int length = rows[i * counts[2] + j], row = free == 1 ? i : j;
                if (length > lengths[row]) lengths[row] = length;
                if (length > counts[RHO]) counts[RHO] = length;
            }
        }
        for (int row = 0; row < counts[free]; ++row) starts[row] = size, size += lengths[row];
    }

    void fix_at(double z) {
        height = z;
        double modes[MAX_MODES];
        Modes<double>(box + 2 * fixed, z).each(counts[fixed], [&](int n, double mode) { modes[n] = mode; });
        for (int n = 0; n < size; ++n) sums[n] = {};
        const unsigned char* row = rows;
        const Number* next = coefficients;
        for (int i = 0; i < counts[1]; ++i) {
            for (int j = 0; j < counts[2]; ++j) {
                VectorSums<F>* sum = sums + starts[free == 1 ? i : j];
                const double mode = modes[free == 1 ? j : i];
                for (int n = 0, count = *row++; n < count; ++n, next += F) sum[n].add(next, mode);
            }
        }
    }

    GT_FN LaneValues<F> operator()(const Lanes* x) const {
        Lanes along_rho[MAX_MODES], along_free[MAX_MODES];
        Modes<Lanes>(box, x[RHO]).each(counts[RHO], [&](int n, Lanes mode) { along_rho[n] = mode; });
        Modes<Lanes>(box + 2 * free, x[free]).each(counts[free], [&](int n, Lanes mode) { along_free[n] = mode; });
        LaneValues<F> values;
        const VectorSums<F>* next = sums;
        for (int row = 0; row < counts[free]; ++row) {
            for (int n = 0; n < lengths[row]; ++n, ++next) {
                const Lanes mode = along_free[row] * along_rho[n];
                GT_UNROLL
                for (int k = 0; k < 2 * F; ++k) values.parts[k] += mode * part(*next, k);
            }
        }
        return values;
    }
};

// Stands in for PatchSeries, to which it leaves the vectors whose lanes have many heights.
template <int F> class SharedHeightSeries {
    // With fewer modes in the height, a slice saves less than its bookkeeping costs.
    static constexpr int LEAST_MODES = 5;
    // In one vector. Making and using a slice takes about 0.4 of the whole series. Two runs in two lanes are no runs.
    static constexpr int MOST_RUNS = LANES > 2 ? 2 : 1;
    const Forest& forest;
    const int leaf;
    const PatchSeries<F> whole;
    bool sliceable[3];           // [axis]
    mutable Slice<F> slices[2];  // [axis - 1]

    GT_FN static int runs_in(Lanes z) {
        int runs = 1;
        GT_UNROLL
        for (int lane = 1; lane < LANES; ++lane) runs += z[lane] != z[lane - 1];
        return runs;
    }

    // `z` is the slice's height in each lane.
    GT_FN static LaneValues<F> by_runs(Slice<F>& slice, Lanes z, const Lanes* x) {
        if (slice.height != z[0]) slice.fix_at(z[0]);
        LaneValues<F> values = slice(x);
        if (z[LANES - 1] == z[0]) return values;
        slice.fix_at(z[LANES - 1]);
        const LaneValues<F> later = slice(x);
        GT_UNROLL
        for (int k = 0; k < 2 * F; ++k) values.parts[k] = z == z[0] ? values.parts[k] : later.parts[k];
        return values;
    }

  public:
    GT_FN SharedHeightSeries(const Forest& forest, int leaf) : forest(forest), leaf(leaf), whole(forest, leaf) {
        sliceable[1] = patch_at(forest, leaf)[MODES_Z] >= LEAST_MODES;
        sliceable[2] = patch_at(forest, leaf)[MODES_SRC] >= LEAST_MODES;
    }

    GT_FN LaneValues<F> operator()(const Lanes* x) const {
        for (int axis = 1; axis <= 2; ++axis) {
            if (!sliceable[axis] || runs_in(x[axis]) > MOST_RUNS) continue;
            Slice<F>& slice = slices[axis - 1];
            if (!slice.size) slice.prepare(forest, leaf, axis);
            if (slice.has_room()) return by_runs(slice, x[axis], x);
        }
        return whole(x);
    }
};

}  // namespace
}  // namespace greentab::mom
