// One tile of facets against another. Compiled once for each instruction set, so all is inlined or local to this file.
#include "reactions.hpp"
#include "scatter.hpp"

namespace greentab::mom {
namespace {

constexpr int BATCH = 8192;  // points; with their values they fit the second cache
constexpr int MOST_NODES = 3 * TILE;

// Some facets, with the midpoints of their sides numbered. Neighbours share them, which saves two lookups in three.
struct Tile {
    int count, nodes, node[TILE][3], sides[MOST_NODES];
    Facet facets[TILE];
    Point points[MOST_NODES];
    bool is_on_flat[MOST_NODES];

    void take(const Work& work, const Unknowns& unknowns, int first) {
        count = unknowns.count - first < TILE ? unknowns.count - first : TILE;
        for (int f = 0; f < count; ++f) facets[f] = work.facet(unknowns.facets[first + f]);
    }

    void number_nodes(const Work& work) {
        double names[MOST_NODES];
        nodes = 0;
        for (int f = 0; f < count; ++f) {
            const Facet facet = facets[f];
            for (int i = 0; i < 3; ++i) {
                int n = nodes - 1;
                while (n >= 0 && names[n] != facet[NODES + i]) --n;
                if (n < 0) {
                    names[n = nodes++] = facet[NODES + i];
                    points[n] = facet.corners().at(work.node(MIDPOINTS, i)[0], work.node(MIDPOINTS, i)[1]);
                    sides[n] = facet.side(points[n].z);
                    is_on_flat[n] = false;
                }
                is_on_flat[n] |= facet[IS_FLAT] != 0;
                node[f][i] = n;
            }
        }
    }
};

// A far pair takes MIDPOINTS on both facets. A pair is left out if the transpose holds it.
enum Kind : char { LEFT_OUT, FAR_ON_LEVELS, ON_LEVELS, FAR_FROM_TABLE, FROM_TABLE };

GT_FN Kind kind_of(const Work& work, double r_min, Facet row, Facet column) {
    const double distance = length(row.centre() - column.centre());
    const bool far = rule_for(work, row, column, distance) == MIDPOINTS && rule_for(work, column, row, distance) == MIDPOINTS;
    if (row.has_level() && column.has_level()) return far ? FAR_ON_LEVELS : ON_LEVELS;
    return far && !may_be_within_r_min(row, column, r_min) ? FAR_FROM_TABLE : FROM_TABLE;
}

// What a thread needs for a pair of tiles. Below, p numbers the facets of the rows and m their nodes; q and n are the
// same for the columns.
class Tiles {
    static constexpr int UNLISTED = -1;
    struct NodePair {
        Bearing bearing;
        int place;  // in its list
    };

    Work work;
    Tile rows, columns;
    Scatter scatter;
    Kind kinds[TILE][TILE];
    Plan plans[TILE][TILE];
    LevelFacets columns_in_lanes[TILE / LANES];
    MidpointSums level_sums[MOST_NODES][TILE / LANES];  // [m][q / LANES], where `is_summed`
    bool is_summed[MOST_NODES][TILE / LANES];
    Batch midpoints, batch;
    RadialLines lines;
    unsigned long long serial = 0;  // of the Fill that `lines` belong to
    NodePair node_pairs[MOST_NODES][MOST_NODES];  // [m][n]
    Fields fields[MOST_NODES];                    // [n], of one row's facet
    Number blocks[TILE][9];                       // [q], of one row's facet

    struct Ordered {
        Facet observer, source;
        bool transposed;
    };
    GT_FN Ordered ordered(int p, int q) const {
        const Facet row = rows.facets[p], column = columns.facets[q];
        return is_transposed(row, column) ? Ordered{column, row, true} : Ordered{row, column, false};
    }

    GT_FN List& list_of(int m, int n) {
        return midpoints.list(rows.is_on_flat[m] | columns.is_on_flat[n], columns.sides[n], rows.sides[m], WANT_TOTAL);
    }

    // The nodes of the columns that are FAR_FROM_TABLE with a row. Returns how many.
    GT_FN int far_nodes(int p, int* found) const {
        bool wanted[MOST_NODES] = {};
        for (int q = 0; q < columns.count; ++q) {
            for (const int n : columns.node[q]) wanted[n] |= kinds[p][q] == FAR_FROM_TABLE;
        }
        int count = 0;
        for (int n = 0; n < columns.nodes; ++n) found[count] = n, count += wanted[n];
        return count;
    }

    // In these pairs the column observes. False if the table does not cover some point.
    __attribute__((noinline)) bool look_up_midpoints() {
        columns.number_nodes(work);
        for (int m = 0; m < rows.nodes; ++m) {
            for (int n = 0; n < columns.nodes; ++n) node_pairs[m][n].place = UNLISTED;
        }
        midpoints.start();
        for (int p = 0; p < rows.count; ++p) {
            int nodes[MOST_NODES];
            const int count = far_nodes(p, nodes);
            for (const int m : rows.node[p]) {
                for (int i = 0; i < count; ++i) {
                    const int n = nodes[i];
                    if (node_pairs[m][n].place != UNLISTED) continue;
                    const Point r = columns.points[n], from = rows.points[m];
                    const double rho = lateral_distance(r - from);
                    List& list = list_of(m, n);
                    node_pairs[m][n] = {{r - from, rho}, list.size()};
                    list.add(rho, r.z, from.z);
                }
            }
        }
        return midpoints.look_up(lines);
    }

    __attribute__((noinline)) void fill_far_from_table(int p) {
        const Facet source = rows.facets[p];
        Currents currents[3];
        for (int i = 0; i < 3; ++i) currents[i] = Currents(source, rows.points[rows.node[p][i]], source[AREA] * (1.0 / 3));
        int nodes[MOST_NODES];
        const int count = far_nodes(p, nodes);
        for (int k = 0; k < count; ++k) {
            const int n = nodes[k];
            Fields sum{};
            GT_UNROLL
            for (int i = 0; i < 3; ++i) {
                const int m = rows.node[p][i];
                const List& list = list_of(m, n);
                sum.add(list.values_at(node_pairs[m][n].place), node_pairs[m][n].bearing, currents[i]);
            }
            fields[n] = sum;
        }
        for (int q = 0; q < columns.count; ++q) {
            if (kinds[p][q] != FAR_FROM_TABLE) continue;
            const Facet observer = columns.facets[q];
            Tested tested{};
            GT_UNROLL
            for (const int n : columns.node[q]) tested.add(observer, columns.points[n], observer[AREA] * (1.0 / 3), fields[n]);
            tested.store_transposed(work, blocks[q]);
        }
    }

    __attribute__((noinline)) void fill_far_on_levels(int p) {
        for (int first = 0; first < columns.count; first += LANES) {
            const Kind* kind = kinds[p] + first;
            if (!__builtin_memchr(kind, FAR_ON_LEVELS, LANES)) continue;
            const int group = first / LANES;
            Point points[3];
            const MidpointSums* sums[3];
            for (int i = 0; i < 3; ++i) {
                const int m = rows.node[p][i];
                points[i] = rows.points[m], sums[i] = &level_sums[m][group];
                if (is_summed[m][group]) continue;
                level_sums[m][group] = sum_over_midpoints(work, rows.facets[p][LEVEL], points[i], columns_in_lanes[group]);
                is_summed[m][group] = true;
            }
            Complex<Lanes> found[9];
            far_on_levels(work, rows.facets[p], points, sums, columns_in_lanes[group], found);
            for (int lane = 0; lane < LANES; ++lane) {
                if (kind[lane] != FAR_ON_LEVELS) continue;
                GT_UNROLL
                for (int n = 0; n < 9; ++n) blocks[first + lane][n] = {found[n].re[lane], found[n].im[lane]};
            }
        }
    }

    GT_FN void list_pair(int p, int q) {
        if (kinds[p][q] != FROM_TABLE) return;
        const Ordered pair = ordered(p, q);
        from_table(work, batch, pair.observer, pair.source, plans[p][q]);
    }

    GT_FN void fill_pair(int p, int q) {
        if (kinds[p][q] != FROM_TABLE && kinds[p][q] != ON_LEVELS) return;
        const auto [observer, source, transposed] = ordered(p, q);
        const Plan& plan = plans[p][q];
        const Reactions<> sum = kinds[p][q] == ON_LEVELS ? on_levels(work, observer, source, plan) : from_table(work, batch, observer, source, plan);
        sum.store(work, transposed, observer.row == source.row, blocks[q]);
    }

    // Fills in `kinds` and `plans`. Returns whether any pair is FAR_FROM_TABLE.
    __attribute__((noinline)) bool plan_pairs(double r_min, bool diagonal) {
        bool any_far_from_table = false;
        for (int p = 0; p < rows.count; ++p) {
            for (int q = 0; q < TILE; ++q) {
                const bool left_out = q >= columns.count || (diagonal && q > p);
                const Kind kind = kinds[p][q] = left_out ? LEFT_OUT : kind_of(work, r_min, rows.facets[p], columns.facets[q]);
                if (kind == ON_LEVELS || kind == FROM_TABLE) plans[p][q] = plan_for(work, ordered(p, q).observer, ordered(p, q).source);
                any_far_from_table |= kind == FAR_FROM_TABLE;
            }
        }
        return any_far_from_table;
    }

  public:
    // False if the table does not cover some point.
    __attribute__((noinline)) bool fill(const Fill& fill, int first_row, int first_column) {
        work = fill.work, midpoints.forest = batch.forest = fill.forest;
        if (serial != fill.serial) lines.forget(), serial = fill.serial;
        rows.take(work, fill.rows, first_row), columns.take(work, fill.columns, first_column);
        rows.number_nodes(work);
        scatter.take(fill.columns, first_column, columns.count);
        __builtin_memset(is_summed, false, sizeof is_summed);
        for (int q = 0; q < TILE; ++q) columns_in_lanes[q / LANES].set(q % LANES, work, columns.facets[q < columns.count ? q : 0]);
        const bool diagonal = fill.half && first_row == first_column;
        const bool any_far_from_table = plan_pairs(fill.forest.r_min, diagonal);
        if (any_far_from_table && !look_up_midpoints()) return false;

        const int pairs = rows.count * TILE;
        for (int first = 0, end = 0; first < pairs; first = end) {
            for (batch.start(); end < pairs && batch.count < BATCH; ++end) list_pair(end / TILE, end % TILE);
            if (!batch.look_up(lines)) return false;
            for (int pair = first; pair < end; ++pair) {
                const int p = pair / TILE, q = pair % TILE, last = diagonal ? p : columns.count - 1;
                fill_pair(p, q);
                if (q != last) continue;
                fill_far_on_levels(p);
                if (any_far_from_table) fill_far_from_table(p);
                for (int n = 0; diagonal && n < 9; ++n) blocks[p][n] = blocks[p][n] * 0.5;
                scatter.add(fill, first_row + p, last, blocks[0]);
            }
        }
        return true;
    }
};

// A thread keeps its Tiles from call to call. With its lines it is too large for thread-local storage itself.
struct Kept {
    Tiles* tiles = new Tiles;
    ~Kept() { delete tiles; }
};

}  // namespace

bool GT_FILL_TILE(const Fill& fill, int first_row, int first_column) {
    static thread_local Kept kept;
    return kept.tiles->fill(fill, first_row, first_column);
}

}  // namespace greentab::mom
