// Panel sums of ragged tasks: four kernels fill a Bessel matrix and a spectral matrix, and a fifth multiplies them.
// sums.py lays out the arrays.
//
// In every kernel a warp holds the 32 nodes of one panel. So it takes the branches of the layer recursion together, and
// reads and writes whole lines of memory. A step is a panel's place on its task's path, and a slot is one step of one task.
#include <greentab/filon.hpp>
#include <greentab/integrand.hpp>
#include <greentab/register_array.hpp>

#include "parameters.hpp"

#define GT_PATH_PARAMETERS const double *path_rule, const Number *path_ends, const int *path_flags
#define GT_PATHS Paths{path_rule, path_ends, path_flags}

#define GT_MEDIUM_PARAMETERS const Number *layers, const Number *walls, const double *bounds, int regions
#define GT_MEDIUM Medium{layers, walls, bounds, regions}[Integrand{cases}.medium(task[TASK_CASE])]

namespace greentab {

static_assert(NODES == WARP, "a panel is a warp");

constexpr int ORDERS = 3;
constexpr int PROBES = 2;  // the first and the last distance, at which errors are estimated
constexpr int GROUP = 5;   // functions held in registers at once: the largest family
constexpr int TILE = 4;    // distances that share each read of a spectrum; their sums take 80 registers

GT_FN int own_lane() { return threadIdx.x % WARP; }
GT_FN int own_warp() { return (int)(thread_number() / WARP); }

// A kernel's items are numbered task after task, and `starts` is [task + 1]: the first item of each.
struct Item {
    int task, own;  // `own` counts from the task's first item

    GT_FN Item(const int* starts, int tasks, int number) : task(0) {
        for (int size = tasks; size > 1; size -= size / 2) task += starts[task + size / 2] <= number ? size / 2 : 0;
        own = number - starts[task];
    }
};

struct Paths {
    const double* rule;  // [RULE_ROWS][node]
    const Number* ends;  // [panel][2]
    const int* flags;    // [panel]

    GT_FN Node<double> own_node(int panel) const {
        const double* column = rule + own_lane();
        return node(ends + 2LL * panel, flags[panel], column[ABSCISSA * NODES], column[WEIGHT * NODES],
                    column[ERROR_WEIGHT * NODES], column[TAIL_WEIGHT * NODES]);
    }
};

// Every array of a block has the nodes as its last axis. This is the place of a thread's node in a row.
GT_FN long long in_row(long long row) { return row * WARP + own_lane(); }

// A struct of Numbers takes a row for each.
template <class Struct> constexpr int PARTS = sizeof(Struct) / sizeof(Number);

template <class Struct> GT_FN void store(Number* array, long long index, const Struct& item) {
    GT_UNROLL
    for (int i = 0; i < PARTS<Struct>; ++i) array[in_row(index * PARTS<Struct> + i)] = ((const Number*)&item)[i];
}

template <class Struct> GT_FN Struct load(const Number* array, long long index) {
    Struct item;
    GT_UNROLL
    for (int i = 0; i < PARTS<Struct>; ++i) ((Number*)&item)[i] = array[in_row(index * PARTS<Struct> + i)];
    return item;
}

static_assert(PARTS<Line<double>> == 11 && PARTS<Waves<double>> == 4 && PROBES == 2 && TILE == 4, "sums.py counts on these");

// The layer recursion: a warp for each slot and line.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
solve_lines(GT_TASK_PARAMETERS, GT_PATH_PARAMETERS, GT_MEDIUM_PARAMETERS, const int* cases, const int* slot_starts,
            Number* __restrict__ lines) {  // [slot][line]
    const int slot = own_warp() / 2, line = own_warp() % 2;
    if (slot >= slot_starts[task_count]) return;
    const Item item(slot_starts, task_count, slot);
    const Task task = GT_TASKS[item.task];
    const Pair pair = Integrand{cases}.pair(task[TASK_CASE]);
    const Number k = GT_PATHS.own_node(task[FIRST_PANEL] + item.own).k;
    store(lines, own_warp(), solve_line(GT_MEDIUM, line, k, pair.observer, pair.source));
}

// Each height's factor in the line functions: a warp for each slot, height or source height, and line.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
height_factors(GT_TASK_PARAMETERS, GT_MEDIUM_PARAMETERS, const int* cases, const int* slot_starts,
               const int* height_starts, const Number* lines,
               Number* __restrict__ factors) {  // [slot][z, then z_src][line]
    const int number = own_warp() / 2, line = own_warp() % 2;
    if (number >= height_starts[task_count]) return;
    const Item item(height_starts, task_count, number);
    const Task task = GT_TASKS[item.task];
    const int heights = task[HEIGHTS], step = item.own / (heights + task[SOURCES]), i = item.own % (heights + task[SOURCES]);
    const Line<double> solved = load<Line<double>>(lines, 2 * (slot_starts[item.task] + step) + line);
    const Pair pair = Integrand{cases}.pair(task[TASK_CASE]);
    // With a constant for is_source, `solved` stays in registers.
    store(factors, own_warp(),
          i < heights ? waves(GT_MEDIUM, solved, pair, task.z[i], false)
                      : waves(GT_MEDIUM, solved, pair, task.z_src[i - heights], true));
}

// Weights times Bessel functions: a warp for each slot and distance.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
bessel_matrix(GT_TASK_PARAMETERS, GT_PATH_PARAMETERS, const double* filon_rule, int order_count, const int* slot_starts,
              const int* distance_starts,
              Number* __restrict__ bessels,  // [slot][distance][order]
              Number* __restrict__ probes,   // [slot][order][probe], with the error rule's weights
              double* __restrict__ reach) {  // the same, for squared sizes with the plain weights
    if (own_warp() >= distance_starts[task_count]) return;
    const Item item(distance_starts, task_count, own_warp());
    const Task task = GT_TASKS[item.task];
    const int step = item.own / task[DISTANCES], distance = item.own % task[DISTANCES], panel = task[FIRST_PANEL] + step;
    const Node<double> at = GT_PATHS.own_node(panel);
    const double rho = task.rho[distance];

    Number values[ORDERS], weight = at.weight;
    if (path_flags[panel] & FILON) {
        const Number* ends = path_ends + 2LL * panel;
        const Oscillation<double> oscillation(ends, rho);
        weight = oscillation.weight(filon_rule + own_lane() * MOMENTS) * measure(ends, at.k);
        hankel_form(Argument<double>::of(at.k * rho), HALF_HANKEL_2, oscillation.centre, values);
    } else {
        bessel(at.k * rho, path_flags[panel] & KIND_MASK, values);
    }
    const long long slot = slot_starts[item.task] + step;
    GT_UNROLL
    for (int order = 0; order < ORDERS; ++order) {
        if (order >= order_count) break;
        bessels[in_row((long long)own_warp() * order_count + order)] = values[order] * weight;
        for (int probe = 0; probe < PROBES; ++probe) {
            if (distance != probe * (task[DISTANCES] - 1)) continue;
            const long long place = in_row((slot * order_count + order) * PROBES + probe);
            probes[place] = values[order] * at.error_weight;
            reach[place] = norm(values[order] * at.weight);
        }
    }
}

// The spectra, and each panel's error and bulk: a warp for each task, column and step.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
spectral_matrix(GT_TASK_PARAMETERS, GT_PATH_PARAMETERS, const int* cases, const Number* coefficients, const int* terms,
                const Number* images, const int* orders, int functions, int order_count, const int* slot_starts,
                const int* height_starts, const int* column_starts, const Number* lines, const Number* factors,
                const Number* probes, const double* reach,
                Number* __restrict__ spectra,        // [task][column][step][function]
                double* __restrict__ panel_errors,   // the same without the nodes, squared
                double* __restrict__ panel_bulks) {  // likewise
    if (own_warp() >= column_starts[task_count]) return;
    const Item item(column_starts, task_count, own_warp());
    const Task task = GT_TASKS[item.task];
    const int column = item.own / task[PANEL_COUNT], step = item.own % task[PANEL_COUNT];
    const int i = column / task[SOURCES], j = column % task[SOURCES], index = task[TASK_CASE];
    const Integrand integrand{cases, coefficients, terms, images, orders, functions};
    const Pair pair = integrand.pair(index);
    const double z = task.z[i], z_src = task.z_src[j];

    const long long slot = slot_starts[item.task] + step, first_out = (long long)own_warp() * functions;
    const int first_height = height_starts[item.task] + step * (task[HEIGHTS] + task[SOURCES]);
    const auto observer = [&](int line) { return load<Waves<double>>(factors, 2 * (first_height + i) + line); };
    const auto source = [&](int line) { return load<Waves<double>>(factors, 2 * (first_height + task[HEIGHTS] + j) + line); };
    const auto probe = [&](int f, int which) { return in_row((slot * order_count + orders[f]) * PROBES + which); };

    Number g[8], powers[POWERS];
    GT_UNROLL
    for (int line = 0; line < 2; ++line) {
        Number travel{};
        if (pair.travels()) travel = exp(load<Line<double>>(lines, 2 * slot + line).down.decay * -fabs(z - z_src));
        line_functions(pair, observer_above(pair, z, z_src), travel, observer(line), source(line), g + 4 * line);
    }
    const Number k = GT_PATHS.own_node(task[FIRST_PANEL] + step).k;
    powers_of(k, powers);
    const auto spectrum_of = [&](int f) {
        return spectrum<double>(integrand, index, f, RegisterArray<Number, POWERS>{powers}, RegisterArray<Number, 8>{g});
    };

    for (int first = 0; first < functions; first += GROUP) {
        Spectrum<double> sums[GROUP] = {};
        GT_UNROLL
        for (int n = 0; n < GROUP; ++n) {
            if (first + n < functions) sums[n] = spectrum_of(first + n);
        }
        for (int number = 0; number < integrand.image_count(index); ++number) {
            const Number* image = integrand.image(index, number);
            const Number shape = image_spectrum(image, k, powers[-1 - LOWEST_POWER], z, z_src);
            GT_UNROLL
            for (int n = 0; n < GROUP; ++n) {
                if (first + n < functions) subtract_image(sums[n], integrand, image, first + n, shape, z, z_src);
            }
        }
        GT_UNROLL
        for (int n = 0; n < GROUP; ++n) {
            const int f = first + n;
            if (f >= functions) break;
            spectra[in_row(first_out + f)] = sums[n].value;
            const Number near = warp_sum(sums[n].value * probes[probe(f, 0)]), far = warp_sum(sums[n].value * probes[probe(f, 1)]);
            const double bulk = warp_sum(sums[n].bulk * (reach[probe(f, 0)] + reach[probe(f, 1)]));
            if (own_lane() == 0) panel_errors[first_out + f] = norm(near) + norm(far), panel_bulks[first_out + f] = bulk;
        }
    }

    if (!pair.has_two_waves()) return;
    GT_UNROLL
    for (int line = 0; line < 2; ++line) rising_share(observer(line), source(line), g + 4 * line);
    for (int f = 0; f < functions; ++f) {
        const double bulk = warp_sum(spectrum_of(f).bulk * (reach[probe(f, 0)] + reach[probe(f, 1)]));
        if (own_lane() == 0) panel_bulks[first_out + f] += bulk;
    }
}

// Sums a number over the warp, and writes or adds it to a result.
template <class T> GT_FN void put_sum(T share, bool add, T& result) {
    const T sum = warp_sum(share);
    if (own_lane() == 0) result = add ? result + sum : sum;
}

// The product of the two matrices: a warp for each task, column and tile of distances. Each lane sums its own node of
// every panel, so the reads are coalesced whatever the task's shape. With `add`, earlier steps are in the results already.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
multiply_matrices(GT_TASK_PARAMETERS, const int* orders, int functions, int order_count, const int* distance_starts,
                  const int* column_starts, const int* tile_starts, const Number* bessels, const Number* spectra,
                  const double* panel_errors, const double* panel_bulks, int add, Number* __restrict__ value,
                  double* __restrict__ error, double* __restrict__ bulk) {
    if (own_warp() >= tile_starts[task_count]) return;
    const Item item(tile_starts, task_count, own_warp());
    const Task task = GT_TASKS[item.task];
    const int steps = task[PANEL_COUNT], distances = task[DISTANCES], tiles = (distances + TILE - 1) / TILE;
    const int column = item.own / tiles, nearest = item.own % tiles * TILE;
    const long long first_spectrum = column_starts[item.task] + column * steps, first_bessel = distance_starts[item.task] + nearest;

    for (int first = 0; first < functions; first += GROUP) {
        Number sums[TILE][GROUP] = {};
        for (int step = 0; step < steps; ++step) {
            Number spectrum[GROUP] = {};
            GT_UNROLL
            for (int n = 0; n < GROUP; ++n) {
                if (first + n < functions) spectrum[n] = spectra[in_row((first_spectrum + step) * functions + first + n)];
            }
            GT_UNROLL
            for (int row = 0; row < TILE; ++row) {
                if (nearest + row >= distances) break;
                Number by_order[ORDERS] = {};
                GT_UNROLL
                for (int order = 0; order < ORDERS; ++order) {
                    if (order < order_count) by_order[order] = bessels[in_row((first_bessel + step * distances + row) * order_count + order)];
                }
                GT_UNROLL
                for (int n = 0; n < GROUP; ++n) {
                    if (first + n < functions) sums[row][n] = sums[row][n] + spectrum[n] * RegisterArray<Number, ORDERS>{by_order}[orders[first + n]];
                }
            }
        }
        GT_UNROLL
        for (int row = 0; row < TILE; ++row) {
            GT_UNROLL
            for (int n = 0; n < GROUP; ++n) {
                if (nearest + row >= distances || first + n >= functions) continue;
                put_sum(sums[row][n], add, value[task.cell(column, nearest + row) * functions + first + n]);
            }
        }
    }

    // A column's first tile also adds up its panels' errors. Here the lanes share out the steps.
    for (int f = 0; nearest == 0 && f < functions; ++f) {
        double errors = 0, bulks = 0;
        for (int step = own_lane(); step < steps; step += WARP) {
            errors += panel_errors[(first_spectrum + step) * functions + f];
            bulks += panel_bulks[(first_spectrum + step) * functions + f];
        }
        put_sum(errors, add, error[task.column(column) * functions + f]);
        put_sum(bulks, add, bulk[task.column(column) * functions + f]);
    }
}

}  // namespace greentab
