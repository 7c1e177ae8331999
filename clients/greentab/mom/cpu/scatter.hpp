// From the reactions between facets to the entries of the matrix.
#pragma once

#include <patch_lanes.hpp>

#include "api.hpp"

namespace greentab::mom {
namespace {

// The functions on a tile of columns. Most lie on two of its facets, whose shares are summed before the matrix is touched.
class Scatter {
    static constexpr int MOST_SHARES = 6 * TILE;  // a side of a triangle carries two functions at most
    struct Share {
        int reaction;  // in the blocks of one row's facet, for its corner 0
        int function;
        double weight;
    };
    Share shares[MOST_SHARES];
    int places[MOST_SHARES];  // [function]
    int share_ends[TILE], function_ends[TILE];  // [facet]: how many there are, up to and with it

  public:
    void take(const Unknowns& columns, int first, int count) {
        int share_count = 0, function_count = 0;
        for (int q = 0; q < count; ++q) {
            for (int j = columns.starts[first + q]; j < columns.starts[first + q + 1]; ++j) {
                int function = function_count - 1;
                while (function >= 0 && places[function] != columns.places[j]) --function;
                if (function < 0) places[function = function_count++] = columns.places[j];
                shares[share_count++] = {9 * q + columns.corners[j], function, columns.weights[j]};
            }
            share_ends[q] = share_count, function_ends[q] = function_count;
        }
    }

    // `blocks` are the nine reactions of a facet of the rows with each of the tile's, up to and with `last`.
    void add(const Fill& fill, int row, int last, const Number* blocks) const {
        const Unknowns& rows = fill.rows;
        for (int i = rows.starts[row]; i < rows.starts[row + 1]; ++i) {
            const Packed* reactions = reinterpret_cast<const Packed*>(blocks) + 3 * rows.corners[i];
            const double weight = rows.weights[i];
            Packed sums[MOST_SHARES];
            __builtin_memset(sums, 0, function_ends[last] * sizeof(Packed));
            for (const Share *share = shares, *end = shares + share_ends[last]; share < end; ++share) {
                sums[share->function] += reactions[share->reaction] * (weight * share->weight);
            }
            fill.add(fill.matrix, rows.places[i], places, reinterpret_cast<const Number*>(sums), function_ends[last]);
        }
    }
};

}  // namespace
}  // namespace greentab::mom
