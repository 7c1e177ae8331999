// Sums one job's panels: Bessel[rho, node] times spectrum[node, column], a panel at a time so that both stay in cache.
// The products are far too small for a threaded BLAS, and this way no second thread pool competes for the cores.
#pragma once

#include "lanes.hpp"

#include <greentab/bessel.hpp>

#include "api.hpp"

namespace greentab {
namespace {

using Wide = Complex<Lanes>;
constexpr int VECTORS = NODES / LANES, ORDERS = 3, MAX_IMAGES = 16;
constexpr int PROBES = 2;  // rows after the last rho hold the error rule at the first and the last rho

constexpr double LANE_NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};

struct Scratch {
    Wide* bessel;  // [order][node][row vector]
    Wide* sums;    // [column][row vector]
    Waves<Lanes>* waves;  // [vector][z, then z_src][line]
};

GT_FN int row_vectors(int distances) { return (distances + PROBES + LANES - 1) / LANES; }
GT_FN int column_count(const PanelWork& work) { return work.heights * work.sources * work.integrand.functions; }

std::size_t scratch_bytes(const PanelWork& work) {
    return sizeof(Wide) * row_vectors(work.distances) * (ORDERS * NODES + column_count(work)) +
           sizeof(Waves<Lanes>) * VECTORS * 2 * (work.heights + work.sources);
}

// One job's view of the work. Padding repeats the last entry, so the counts here leave it out.
struct Job {
    const PanelWork& work;
    int index;  // of its case
    Pair pair;
    const double *rho, *z, *z_src;
    int distances, heights, sources, vectors, top_order;
    int used_waves;  // see waves()
    Scratch scratch;
    double *error, *bulk;
};

GT_FN int unpadded(const double* values, int count) {
    while (count > 1 && values[count - 1] == values[count - 2]) --count;
    return count;
}

struct Panel {
    Node<Lanes> nodes[VECTORS];
    Wide powers[VECTORS][POWERS], decay[VECTORS][2];
    Lanes reach[ORDERS][VECTORS];  // squared size of weight times Bessel function
};

void fill_bessel(const Job& job, int kind, Panel& panel) {
    __builtin_memset(panel.reach, 0, sizeof panel.reach);
    Argument<Lanes> k[VECTORS];
    for (int v = 0; v < VECTORS; ++v) k[v] = Argument<Lanes>::of(panel.nodes[v].k);
    for (int row = 0; row < job.distances; ++row) {
        const bool first = row == 0, last = row == job.distances - 1;
        const double rho = job.rho[row], inverse_rho = 1 / rho, inverse_root = sqrt(inverse_rho);
        for (int v = 0; v < VECTORS; ++v) {
            const Node<Lanes>& node = panel.nodes[v];
            Wide values[ORDERS];
            bessel(k[v].times(rho, inverse_rho, inverse_root), kind, values);
            for (int order = 0; order <= job.top_order; ++order) {
                const auto put = [&](int to, Wide value) {
                    double* slot = &((double*)(job.scratch.bessel + (order * NODES + v * LANES) * job.vectors + to / LANES))[to % LANES];
                    for (int lane = 0; lane < LANES; ++lane, slot += 2 * LANES * job.vectors) {
                        slot[0] = value.re[lane];
                        slot[LANES] = value.im[lane];
                    }
                };
                const Wide weighted = values[order] * node.weight;
                put(row, weighted);
                if (first) put(job.distances, values[order] * node.error_weight);
                if (last) put(job.distances + 1, values[order] * node.error_weight);
                if (first || last) panel.reach[order][v] += norm(weighted);
            }
        }
    }
}

void fill_waves(const Job& job, Panel& panel) {
    const Medium& medium = job.work.medium;
    Waves<Lanes>* out = job.scratch.waves;
    for (int v = 0; v < VECTORS; ++v) {
        powers_of(panel.nodes[v].k, panel.powers[v]);
        const Lines<2, Lanes> solved = solve<2>(medium, 0, panel.nodes[v].k, job.pair.observer, job.pair.source);
        for (int line = 0; line < 2; ++line) panel.decay[v][line] = solved.down.of[line].decay;
        for (int i = 0; i < job.heights + job.sources; ++i, out += 2) {
            const bool is_source = i >= job.heights;
            waves(medium, solved, job.pair, is_source ? job.z_src[i - job.heights] : job.z[i], is_source, job.used_waves, out);
        }
    }
}

// Adds one panel's product to COUNT vectors of rows, and returns that panel's own part.
template <int COUNT> GT_FN void multiply(const Wide* bessel, int stride, const double* re, const double* im, Wide* part) {
    constexpr int WAYS = 2 / COUNT;  // eight independent sums keep both multipliers busy
    Lanes sums[WAYS][COUNT][4] = {};
    for (int node = 0; node < NODES; node += WAYS) {
        GT_UNROLL
        for (int way = 0; way < WAYS; ++way) {
            GT_UNROLL
            for (int i = 0; i < COUNT; ++i) {
                const Wide b = bessel[(node + way) * stride + i];
                sums[way][i][0] += b.re * re[node + way];
                sums[way][i][1] += b.im * im[node + way];
                sums[way][i][2] += b.re * im[node + way];
                sums[way][i][3] += b.im * re[node + way];
            }
        }
    }
    GT_UNROLL
    for (int i = 0; i < COUNT; ++i) {
        part[i] = {sums[0][i][0] - sums[0][i][1], sums[0][i][2] + sums[0][i][3]};
        if (WAYS == 2) part[i] = part[i] + Wide{sums[WAYS - 1][i][0] - sums[WAYS - 1][i][1], sums[WAYS - 1][i][2] + sums[WAYS - 1][i][3]};
    }
}

GT_FN double& real_part(Wide* rows, int row) { return ((double*)(rows + row / LANES))[row % LANES]; }
GT_FN double& imaginary_part(Wide* rows, int row) { return ((double*)(rows + row / LANES))[LANES + row % LANES]; }

void add_column(const Job& job, const Panel& panel, int i, int j) {
    const Integrand& integrand = job.work.integrand;
    const double z = job.z[i], z_src = job.z_src[j];
    const int images = integrand.image_count(job.index), per_line = job.heights + job.sources;
    const bool above = observer_above(job.pair, z, z_src);
    Wide g[VECTORS][8], rising[VECTORS][8], shapes[VECTORS][MAX_IMAGES];
    for (int v = 0; v < VECTORS; ++v) {
        Wide travel{};
        for (int line = 0; line < 2; ++line) {
            if (job.pair.direct && job.pair.observer == job.pair.source && !(line && job.work.medium.same_decay(job.pair.source))) {
                travel = exp(panel.decay[v][line] * -fabs(z - z_src));
            }
            const Waves<Lanes>* waves = job.scratch.waves + 2 * v * per_line + line;
            line_functions(job.pair, above, travel, waves[2 * i], waves[2 * (job.heights + j)], g[v] + 4 * line);
            if (job.pair.scattered()) rising_share(waves[2 * i], waves[2 * (job.heights + j)], rising[v] + 4 * line);
        }
        for (int n = 0; n < images; ++n) {
            shapes[v][n] = image_spectrum(integrand.image(job.index, n), panel.nodes[v].k, panel.powers[v][1], z, z_src);
        }
    }
    for (int f = 0; f < integrand.functions; ++f) {
        const int order = integrand.orders[f], column = (i * job.work.sources + j) * integrand.functions + f;
        Lanes re[VECTORS], im[VECTORS], bulk{};
        GT_UNROLL
        for (int v = 0; v < VECTORS; ++v) {
            Spectrum<Lanes> sum = spectrum<Lanes>(integrand, job.index, f, panel.powers[v], g[v]);
            for (int n = 0; n < images; ++n) subtract_image(sum, integrand, integrand.image(job.index, n), f, shapes[v][n], z, z_src);
            if (job.pair.scattered()) sum.bulk += spectrum<Lanes>(integrand, job.index, f, panel.powers[v], rising[v]).bulk;
            re[v] = sum.value.re;
            im[v] = sum.value.im;
            bulk += sum.bulk * panel.reach[order][v];
        }
        job.bulk[column] += lane_sum(bulk);
        Wide* sums = job.scratch.sums + column * job.vectors;
        const Wide* bessel = job.scratch.bessel + order * NODES * job.vectors;
        for (int first = 0; first < job.vectors; first += 2) {
            Wide part[2];
            const int count = job.vectors - first < 2 ? 1 : 2;
            if (count == 2) multiply<2>(bessel + first, job.vectors, (const double*)re, (const double*)im, part);
            else multiply<1>(bessel + first, job.vectors, (const double*)re, (const double*)im, part);
            for (int n = 0; n < count; ++n) {
                // The error rows add in squares, so that panels cannot cancel each other's errors.
                const Lanes row = load(LANE_NUMBERS) + (double)((first + n) * LANES);
                sums[first + n] = sums[first + n] + select(row < (double)job.distances, part[n], Wide{norm(part[n]), Lanes{}});
            }
        }
    }
}

void write_results(const Job& job, std::ptrdiff_t number) {
    const PanelWork& work = job.work;
    const int functions = work.integrand.functions;
    Number* value = work.value + number * column_count(work) * work.distances;
    for (int i = 0; i < work.heights; ++i) {
        for (int j = 0; j < work.sources; ++j) {
            const int kept = (i < job.heights ? i : job.heights - 1) * work.sources + (j < job.sources ? j : job.sources - 1);
            for (int f = 0; f < functions; ++f) {
                const int column = (i * work.sources + j) * functions + f;
                Wide* sums = job.scratch.sums + (kept * functions + f) * job.vectors;
                for (int row = 0; row < work.distances; ++row) {
                    const int from = row < job.distances ? row : job.distances - 1;
                    *value++ = {real_part(sums, from), imaginary_part(sums, from)};
                }
                job.error[column] = real_part(sums, job.distances) + real_part(sums, job.distances + 1);
                job.bulk[column] = job.bulk[kept * functions + f];
            }
        }
    }
}

Job open_job(const PanelWork& work, std::ptrdiff_t number, void* memory) {
    const int index = work.jobs[3 * number];
    const Pair pair = work.integrand.pair(index);
    const double* rho = work.rho + number * work.distances;
    const double *z = work.z + number * work.heights, *z_src = work.z_src + number * work.sources;
    const int distances = unpadded(rho, work.distances), vectors = row_vectors(distances), columns = column_count(work);
    int top_order = 0;
    for (int f = 0; f < work.integrand.functions; ++f) {
        if (work.integrand.orders[f] > top_order) top_order = work.integrand.orders[f];
    }
    int used_waves = 0;
    for (int i = 0; i < work.heights; ++i) {
        for (int j = 0; j < work.sources; ++j) used_waves |= observer_above(pair, z[i], z_src[j]) ? 1 : 2;
    }
    Wide *bessel = (Wide*)memory, *sums = bessel + ORDERS * NODES * vectors;
    __builtin_memset(memory, 0, sizeof(Wide) * vectors * (ORDERS * NODES + columns));
    __builtin_memset(work.bulk + number * columns, 0, sizeof(double) * columns);
    return {work, index, pair, rho, z, z_src, distances, unpadded(z, work.heights), unpadded(z_src, work.sources),
            vectors, top_order, used_waves, {bessel, sums, (Waves<Lanes>*)(sums + columns * vectors)},
            work.error + number * columns, work.bulk + number * columns};
}

void sum_job(const PanelWork& work, std::ptrdiff_t number, void* memory) {
    const Job job = open_job(work, number, memory);
    const int first = work.jobs[3 * number + 1], count = work.jobs[3 * number + 2];
    for (int p = first; p < first + count; ++p) {
        Panel panel;
        for (int v = 0; v < VECTORS; ++v) {
            const double* rule = work.rule + v * LANES;
            panel.nodes[v] = node(work.ends + 2 * p, work.flags[p], load(rule + ABSCISSA * NODES), load(rule + WEIGHT * NODES),
                                  load(rule + ERROR_WEIGHT * NODES), load(rule + TAIL_WEIGHT * NODES));
        }
        fill_bessel(job, work.flags[p] & KIND_MASK, panel);
        fill_waves(job, panel);
        for (int i = 0; i < job.heights; ++i) {
            for (int j = 0; j < job.sources; ++j) add_column(job, panel, i, j);
        }
    }
    write_results(job, number);
}

// [point][order], for the tests.
void bessel_values(const Number* x, std::ptrdiff_t count, int kind, Number* out) {
    for (std::ptrdiff_t first = 0; first < count; first += LANES) {
        Wide argument{}, values[ORDERS];
        for (int lane = 0; lane < LANES; ++lane) {
            const Number z = x[first + lane < count ? first + lane : first];
            argument.re[lane] = z.re;
            argument.im[lane] = z.im;
        }
        bessel(argument, kind, values);
        for (int lane = 0; lane < LANES && first + lane < count; ++lane) {
            for (const Wide& value : values) *out++ = {value.re[lane], value.im[lane]};
        }
    }
}

}  // namespace
}  // namespace greentab
