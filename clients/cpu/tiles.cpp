// One tile of facets against another. Compiled once for each instruction set, so all is inlined or local to this file.
#include "batch.hpp"

#include <mom/pairs.hpp>

namespace greentab::mom {
namespace {

constexpr int BATCH = 8192;  // points; with their values they fit the second cache
enum Known : char { UNKNOWN, LISTED, READ };

// Some facets, with the midpoints of their sides numbered. Neighbours share them, which saves two lookups in three.
struct Tile {
    int count, nodes = 0, node[TILE][3];
    Facet facets[TILE];
    Point points[3 * TILE];

    Tile(const Work& work, const Unknowns& unknowns, int first) : count(unknowns.count - first < TILE ? unknowns.count - first : TILE) {
        double names[3 * TILE];
        for (int f = 0; f < count; ++f) {
            const Facet facet = facets[f] = work.facet(unknowns.facets[first + f]);
            for (int i = 0; i < 3; ++i) {
                int n = nodes - 1;
                while (n >= 0 && names[n] != facet[NODES + i]) --n;
                if (n < 0) {
                    names[n = nodes++] = facet[NODES + i];
                    points[n] = facet.corners().at(work.node(MIDPOINTS, i)[0], work.node(MIDPOINTS, i)[1]);
                }
                node[f][i] = n;
            }
        }
    }
};

GT_FN bool is_far(const Work& work, Facet row, Facet column) {
    const double distance = length(row.centre() - column.centre());
    return rule_for(work, row, column, distance) == MIDPOINTS && rule_for(work, column, row, distance) == MIDPOINTS;
}

// Both passes run this one copy, so rounding cannot make them ask for different points.
__attribute__((noinline)) void any_reactions(const Work& work, Batch& batch, Facet row, Facet column, Number* out) {
    Reactions sum{};
    if (row[IS_FLAT] != 0 && column[IS_FLAT] != 0) add_reactions<true, ALL_STAGES>(work, batch, row, column, sum);
    else add_reactions<false, ALL_STAGES>(work, batch, row, column, sum);
    sum.store(work, is_transposed(row, column), row.row == column.row, out);
}

struct Tiles {
    const Work work;
    const Tile rows, columns;
    Batch& batch;
    Scratch& scratch;

    __attribute__((noinline)) void visit(int p, int q, int m, int n, Known state) {
        const int entry = m * columns.nodes + n;
        const Pair<Batch> pair(work, batch, rows.facets[p], columns.facets[q]);
        pair.kernels(rows.points[m], columns.points[n], WANT_TOTAL, scratch.values + entry * FUNCTIONS);
        scratch.known[entry] = state;
    }

    GT_FN void visit_midpoints(int p, int q, Known state) {
        for (const int m : rows.node[p]) {
            for (const int n : columns.node[q]) {
                if (scratch.known[m * columns.nodes + n] < state) visit(p, q, m, n, state);
            }
        }
    }

    // What `any_reactions` gives when both rules are MIDPOINTS, with each lookup made once.
    template <bool FLAT> GT_FN void far_reactions(int p, int q, Number* out) const {
        const Facet row = rows.facets[p], column = columns.facets[q];
        Reactions sum{};
        for (const int m : rows.node[p]) {
            Potentials<FLAT> potentials{};
            for (const int n : columns.node[q]) {
                const Point from = columns.points[n];
                potentials.add(scratch.values + (m * columns.nodes + n) * FUNCTIONS, rows.points[m] - from, from - column.centre(), 1);
            }
            sum.add(row, column, rows.points[m], row[AREA] * column[AREA] * (1.0 / 9), potentials);
        }
        sum.store(work, false, false, out);
    }

    // Returns whether the pair is far.
    GT_FN bool list(int p, int q) {
        Number unused[9];
        const bool far = is_far(work, rows.facets[p], columns.facets[q]);
        if (far) visit_midpoints(p, q, LISTED);
        else any_reactions(work, batch, rows.facets[p], columns.facets[q], unused);
        return far;
    }

    GT_FN void react(int p, int q, bool far, Number* out) {
        if (!far) return any_reactions(work, batch, rows.facets[p], columns.facets[q], out);
        visit_midpoints(p, q, READ);
        if (rows.facets[p][IS_FLAT] != 0 && columns.facets[q][IS_FLAT] != 0) far_reactions<true>(p, q, out);
        else far_reactions<false>(p, q, out);
    }
};

void scatter(const Fill& fill, int row, int first_column, int count, const Number (*blocks)[9]) {
    const Unknowns &rows = fill.rows, &columns = fill.columns;
    const int first = columns.starts[first_column];
    Number values[6 * TILE];  // a side of a triangle carries two functions at most
    for (int i = rows.starts[row]; i < rows.starts[row + 1]; ++i) {
        for (int q = 0; q < count; ++q) {
            for (int j = columns.starts[first_column + q]; j < columns.starts[first_column + q + 1]; ++j) {
                values[j - first] = blocks[q][3 * rows.corners[i] + columns.corners[j]] * (rows.weights[i] * columns.weights[j]);
            }
        }
        fill.add(fill.matrix, rows.places[i], columns.places + first, values, columns.starts[first_column + count] - first);
    }
}

}  // namespace

bool GT_FILL_TILE(const Fill& fill, int first_row, int first_column, Scratch& scratch) {
    static thread_local Batch kept;  // holds its memory from tile to tile
    Batch& batch = kept;
    batch.forest = fill.forest;
    Tiles tiles{fill.work, {fill.work, fill.rows, first_row}, {fill.work, fill.columns, first_column}, batch, scratch};
    const bool diagonal = fill.half && first_row == first_column;
    const int across = tiles.columns.count, pairs = tiles.rows.count * across;
    bool far[TILE * TILE];
    Number blocks[TILE][9];
    __builtin_memset(scratch.known, UNKNOWN, tiles.rows.nodes * tiles.columns.nodes);
    for (int first = 0, end = 0; first < pairs; first = end) {
        for (batch.start(); end < pairs && batch.count < BATCH; ++end) {
            if (!diagonal || end % across <= end / across) far[end] = tiles.list(end / across, end % across);
        }
        if (!batch.look_up()) return false;
        for (int pair = first; pair < end; ++pair) {
            const int p = pair / across, q = pair % across, last = diagonal ? p : across - 1;
            if (q <= last) tiles.react(p, q, far[pair], blocks[q]);
            if (q != last) continue;
            for (int n = 0; diagonal && n < 9; ++n) blocks[p][n] = blocks[p][n] * 0.5;
            scatter(fill, first_row + p, first_column, last + 1, blocks);
        }
    }
    return true;
}

}  // namespace greentab::mom
