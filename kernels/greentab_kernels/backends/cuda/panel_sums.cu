// The two factors of the panel sums, whose product cuBLAS takes, and their error estimates. sums.py lays out the arrays.
//
// A block of work is some jobs, each padded to the same number of steps; a slot is one step of one job. A warp holds
// the 32 nodes of one slot, so it takes every branch together, and reads and writes whole lines of memory.
#include <greentab/bessel.hpp>
#include <greentab/integrand.hpp>
#include <greentab/launch.hpp>
#include <greentab/picker.hpp>

namespace greentab {

static_assert(NODES == WARP, "a panel is a warp");

constexpr int ORDERS = 3;
constexpr int PROBES = 2;  // the first and the last distance, at which errors are estimated
constexpr int GROUP = 5;   // functions held in registers at once

enum Plan { JOB_NUMBER, JOB_CASE, FIRST_PANEL, PANEL_COUNT, PLAN_COLUMNS };
// Functions of one Bessel order share a matrix: how many are in earlier ones, how many in this, and which this is.
enum Place { BEFORE, TOGETHER, RANK, PLACE_COLUMNS };

// Splits a thread's number into indices, the fastest first. A block of work has fewer than 2^31 threads.
struct Digits {
    unsigned rest = (unsigned)thread_number();

    GT_FN int next(int count) {
        const int digit = rest % count;
        rest /= count;
        return digit;
    }
};

// A struct of Numbers, stored with the lanes of a warp side by side.
template <class Item> constexpr int PARTS = sizeof(Item) / sizeof(Number);

template <class Item> GT_FN void store(Number* array, long long index, int lane, const Item& item) {
    GT_UNROLL
    for (int i = 0; i < PARTS<Item>; ++i) array[(index * PARTS<Item> + i) * WARP + lane] = ((const Number*)&item)[i];
}

template <class Item> GT_FN Item load(const Number* array, long long index, int lane) {
    Item item;
    GT_UNROLL
    for (int i = 0; i < PARTS<Item>; ++i) ((Number*)&item)[i] = array[(index * PARTS<Item> + i) * WARP + lane];
    return item;
}

static_assert(PARTS<Line<double>> == 11 && PARTS<Waves<double>> == 4, "sums.py allocates these");

GT_FN Node<double> node_of(const double* rule, const Number* ends, const int* flags, int panel, int lane) {
    rule += lane;
    return node(ends + 2LL * panel, flags[panel], rule[ABSCISSA * NODES], rule[WEIGHT * NODES],
                rule[ERROR_WEIGHT * NODES], rule[TAIL_WEIGHT * NODES]);
}

// Asking for only two resident blocks keeps the assembler from spilling a few registers to fit in one more.

// The layer recursion: a thread for each slot, line and node.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
solve_lines(const int* plan, int jobs, int steps, const double* rule, const Number* ends, const int* flags,
            const Number* layers, const Number* walls, const double* bounds, int regions, const int* cases,
            Number* __restrict__ lines) {
    Digits digits;
    const int lane = digits.next(NODES), line = digits.next(2), step = digits.next(steps), job = digits.rest;
    if (job >= jobs) return;
    plan += job * PLAN_COLUMNS;
    if (step >= plan[PANEL_COUNT]) return;
    const Pair pair = Integrand{cases}.pair(plan[JOB_CASE]);
    const Number k = node_of(rule, ends, flags, plan[FIRST_PANEL] + step, lane).k;
    const Medium medium{layers, walls, bounds, regions};
    store(lines, 2 * (job * steps + step) + line, lane, solve_line(medium, line, k, pair.observer, pair.source));
}

// Each height's factor in the line functions: a thread for each slot, line, height or source height, and node.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
height_factors(const int* plan, int jobs, int steps, const Number* layers, const Number* walls, const double* bounds,
               int regions, const int* cases, const double* z, int heights, const double* z_src, int sources,
               const Number* lines, Number* __restrict__ factors) {
    Digits digits;
    const int lane = digits.next(NODES), i = digits.next(heights + sources), line = digits.next(2);
    const int step = digits.next(steps), job = digits.rest;
    if (job >= jobs) return;
    plan += job * PLAN_COLUMNS;
    if (step >= plan[PANEL_COUNT]) return;
    const long long number = plan[JOB_NUMBER], index = 2 * (job * steps + step) + line;
    const double height = i < heights ? z[number * heights + i] : z_src[number * sources + i - heights];
    const Medium medium{layers, walls, bounds, regions};
    const Line<double> solved = load<Line<double>>(lines, index, lane);
    const Pair pair = Integrand{cases}.pair(plan[JOB_CASE]);
    // With a constant for is_source, `solved` stays in registers.
    store(factors, index * (heights + sources) + i, lane,
          i < heights ? waves(medium, solved, pair, height, false) : waves(medium, solved, pair, height, true));
}

// Weights times Bessel functions: a thread for each slot, node and distance.
extern "C" __global__ void __launch_bounds__(THREADS)
bessel_matrix(const int* plan, int jobs, int steps, const double* rule, const Number* ends, const int* flags,
              const double* rho, int distances, int orders,
              Number* __restrict__ matrix,   // [order][slot][node][distance]
              Number* __restrict__ probes,   // [order][probe][slot][node], with the error rule's weights
              double* __restrict__ reach) {  // the same, for the squared sizes of the matrix's entries
    Digits digits;
    const int row = digits.next(distances), lane = digits.next(NODES), step = digits.next(steps), job = digits.rest;
    if (job >= jobs) return;
    plan += job * PLAN_COLUMNS;
    Number values[ORDERS] = {};
    Node<double> at{};
    if (step < plan[PANEL_COUNT]) {
        const int panel = plan[FIRST_PANEL] + step;
        at = node_of(rule, ends, flags, panel, lane);
        bessel(at.k * rho[(long long)plan[JOB_NUMBER] * distances + row], flags[panel] & KIND_MASK, values);
    }
    const long long nodes = (long long)jobs * steps * NODES, own = ((long long)job * steps + step) * NODES + lane;
    GT_UNROLL
    for (int order = 0; order < ORDERS; ++order) {
        if (order >= orders) break;
        const Number weighted = values[order] * at.weight;
        matrix[(order * nodes + own) * distances + row] = weighted;
        for (int probe = 0; probe < PROBES; ++probe) {
            if (row != probe * (distances - 1)) continue;
            probes[(order * PROBES + probe) * nodes + own] = values[order] * at.error_weight;
            reach[(order * PROBES + probe) * nodes + own] = norm(weighted);
        }
    }
}

// The spectra, and each panel's error and bulk: a thread for each job, pair of heights, step and node.
extern "C" __global__ void __launch_bounds__(THREADS, 2)
spectral_matrix(const int* plan, int jobs, int steps, const double* rule, const Number* ends, const int* flags,
                const int* cases, const Number* coefficients, const int* terms, const Number* images, const int* orders,
                int functions, const int* places, const double* z_all, int heights, const double* z_src_all, int sources,
                const Number* lines, const Number* factors, const Number* probes, const double* reach,
                Number* __restrict__ matrix,       // [order][job][z][z_src][function of that order][step][node]
                double* __restrict__ estimates) {  // [slot][z][z_src][function][error, bulk]
    Digits digits;
    const int lane = digits.next(NODES), step = digits.next(steps), j = digits.next(sources), i = digits.next(heights);
    const int job = digits.rest, slot = job * steps + step, columns = heights * sources, column = i * sources + j;
    if (job >= jobs) return;
    plan += job * PLAN_COLUMNS;
    const auto entry = [&](int f) -> Number& {
        const int* place = places + f * PLACE_COLUMNS;
        const long long row = place[BEFORE] * jobs * columns + (job * columns + column) * place[TOGETHER] + place[RANK];
        return matrix[(row * steps + step) * NODES + lane];
    };
    if (step >= plan[PANEL_COUNT]) {
        for (int f = 0; f < functions; ++f) entry(f) = Number{};
        return;
    }
    const Integrand integrand{cases, coefficients, terms, images, orders, functions};
    const int index = plan[JOB_CASE];
    const Pair pair = integrand.pair(index);
    const long long number = plan[JOB_NUMBER], nodes = (long long)jobs * steps * NODES;
    const double z = z_all[number * heights + i], z_src = z_src_all[number * sources + j];

    Number g[8], powers[POWERS];
    GT_UNROLL
    for (int line = 0; line < 2; ++line) {
        Number travel{};
        if (pair.direct && pair.observer == pair.source) {
            travel = exp(load<Line<double>>(lines, 2 * slot + line, lane).down.decay * -fabs(z - z_src));
        }
        const long long first = (2LL * slot + line) * (heights + sources);
        line_functions(pair, observer_above(pair, z, z_src), travel, load<Waves<double>>(factors, first + i, lane),
                       load<Waves<double>>(factors, first + heights + j, lane), g + 4 * line);
    }
    const Number k = node_of(rule, ends, flags, plan[FIRST_PANEL] + step, lane).k;
    powers_of(k, powers);

    for (int first = 0; first < functions; first += GROUP) {
        Spectrum<double> sums[GROUP] = {};
        GT_UNROLL
        for (int f = 0; f < GROUP; ++f) {
            if (first + f >= functions) break;
            sums[f] = spectrum<double>(integrand, index, first + f, Picker<Number, POWERS>{powers}, Picker<Number, 8>{g});
        }
        for (int n = 0; n < integrand.image_count(index); ++n) {
            const Number* image = integrand.image(index, n);
            const Number shape = image_spectrum(image, k, powers[1], z, z_src);
            GT_UNROLL
            for (int f = 0; f < GROUP; ++f) {
                if (first + f < functions) subtract_image(sums[f], integrand, image, first + f, shape, z, z_src);
            }
        }
        GT_UNROLL
        for (int f = 0; f < GROUP; ++f) {
            if (first + f >= functions) break;
            entry(first + f) = sums[f].value;
            const long long near = orders[first + f] * PROBES * nodes + (long long)slot * NODES + lane, far = near + nodes;
            const double error = norm(warp_sum(sums[f].value * probes[near])) + norm(warp_sum(sums[f].value * probes[far]));
            const double bulk = warp_sum(sums[f].bulk * (reach[near] + reach[far]));
            if (lane == 0) {
                double* out = estimates + 2 * (((long long)slot * columns + column) * functions + first + f);
                out[0] = error;
                out[1] = bulk;
            }
        }
    }
    if (!pair.scattered()) return;
    GT_UNROLL
    for (int line = 0; line < 2; ++line) {
        const long long first = (2LL * slot + line) * (heights + sources);
        rising_share(load<Waves<double>>(factors, first + i, lane), load<Waves<double>>(factors, first + heights + j, lane),
                     g + 4 * line);
    }
    for (int f = 0; f < functions; ++f) {
        const long long near = orders[f] * PROBES * nodes + (long long)slot * NODES + lane;
        const double size = spectrum<double>(integrand, index, f, Picker<Number, POWERS>{powers}, Picker<Number, 8>{g}).bulk;
        const double bulk = warp_sum(size * (reach[near] + reach[near + nodes]));
        if (lane == 0) estimates[2 * (((long long)slot * columns + column) * functions + f) + 1] += bulk;
    }
}

// Puts a block's products and estimates in their places among all jobs: a thread for each value.
extern "C" __global__ void __launch_bounds__(THREADS)
collect_sums(const int* plan, int jobs, int steps, const int* orders, int functions, const int* places, int columns,
             int distances, const Number* order_0, const Number* order_1, const Number* order_2, const double* estimates,
             int add, Number* __restrict__ value, double* __restrict__ error, double* __restrict__ bulk) {
    Digits digits;
    const int row = digits.next(distances), f = digits.next(functions), column = digits.next(columns), job = digits.rest;
    if (job >= jobs) return;
    plan += job * PLAN_COLUMNS;
    const int* place = places + f * PLACE_COLUMNS;
    const Number* products = orders[f] == 0 ? order_0 : orders[f] == 1 ? order_1 : order_2;
    const Number product = products[(((long long)job * columns + column) * place[TOGETHER] + place[RANK]) * distances + row];
    const long long out = ((long long)plan[JOB_NUMBER] * columns + column) * functions + f;
    value[out * distances + row] = add ? value[out * distances + row] + product : product;
    if (row > 0) return;
    double errors = add ? error[out] : 0.0, bulks = add ? bulk[out] : 0.0;
    for (int step = 0; step < plan[PANEL_COUNT]; ++step) {
        const double* found = estimates + 2 * ((((long long)job * steps + step) * columns + column) * functions + f);
        errors += found[0];
        bulks += found[1];
    }
    error[out] = errors;
    bulk[out] = bulks;
}

}  // namespace greentab
