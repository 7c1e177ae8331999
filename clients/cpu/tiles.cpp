// One tile of facets against another. Compiled once for each instruction set, so all is inlined or local to this file.
#include <vector_sums.hpp>
#include <mom/pairs.hpp>

#include "api.hpp"

namespace greentab::mom {
namespace {

struct Table {
    Forest forest;
    bool covered = true;

    __attribute__((noinline)) void operator()(double rho, double z, double z_src, int side, int side_src, int want, Number* out) {
        covered &= look_up<FUNCTIONS, VectorSums<FUNCTIONS>>(forest, rho, z, z_src, side, side_src, want, out);
    }
};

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

// What `reactions` gives when both rules are MIDPOINTS, with each lookup made once.
template <bool FLAT>
GT_FN void far_reactions(const Pair<Table>& pair, const Tile& rows, int p, const Tile& columns, int q, Scratch& scratch, Number* out) {
    Reactions sum{};
    for (const int m : rows.node[p]) {
        Potentials<FLAT> potentials{};
        for (const int n : columns.node[q]) {
            const int entry = m * columns.nodes + n;
            const Point from = columns.points[n];
            Number* f = scratch.values + entry * FUNCTIONS;
            if (!scratch.known[entry]) pair.kernels(rows.points[m], from, WANT_TOTAL, f);
            scratch.known[entry] = true;
            potentials.add(f, rows.points[m] - from, from - pair.source.centre(), pair.source[AREA] * (1.0 / 3));
        }
        sum.add(pair.observer, pair.source, rows.points[m], pair.observer[AREA] * (1.0 / 3), potentials);
    }
    sum.store(pair.work, false, out);
}

__attribute__((noinline)) void any_reactions(const Work& work, Table& table, Facet row, Facet column, Number* out) {
    if (row[IS_FLAT] != 0 && column[IS_FLAT] != 0) reactions<true, ALL_STAGES>(work, table, row, column, out);
    else reactions<false, ALL_STAGES>(work, table, row, column, out);
}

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
    const Work work = fill.work;
    const Tile rows(work, fill.rows, first_row), columns(work, fill.columns, first_column);
    const bool diagonal = fill.half && first_row == first_column;
    Table table{fill.forest};
    Number blocks[TILE][9];
    __builtin_memset(scratch.known, 0, rows.nodes * columns.nodes);
    for (int p = 0; p < rows.count; ++p) {
        const int count = diagonal ? p + 1 : columns.count;
        for (int q = 0; q < count; ++q) {
            const Facet row = rows.facets[p], column = columns.facets[q];
            const double distance = length(row.centre() - column.centre());
            const Pair<Table> pair(work, table, row, column);
            if (rule_for(work, row, column, distance) != MIDPOINTS || rule_for(work, column, row, distance) != MIDPOINTS) {
                any_reactions(work, table, row, column, blocks[q]);
            } else if (row[IS_FLAT] != 0 && column[IS_FLAT] != 0) {
                far_reactions<true>(pair, rows, p, columns, q, scratch, blocks[q]);
            } else {
                far_reactions<false>(pair, rows, p, columns, q, scratch, blocks[q]);
            }
        }
        for (int n = 0; diagonal && n < 9; ++n) blocks[p][n] = blocks[p][n] * 0.5;
        scatter(fill, first_row + p, first_column, count, blocks);
    }
    return table.covered;
}

}  // namespace greentab::mom
