// Sums one job's panels: Bessel[rho, node] times spectrum[node, column], a panel at a time so that both stay in cache.
// The products are far too small for a threaded BLAS, and this way no second thread pool competes for the cores.
#pragma once

#include "spectra.hpp"

#include <greentab/bessel.hpp>

namespace greentab {
namespace {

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

void add_column(const Job& job, const Panel& panel, int i, int j) {
    static constexpr double LANE_NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};
    const Integrand& integrand = job.work.integrand;
    Heights heights;
    fill_column(job, panel, i, j, heights);
    for (int f = 0; f < integrand.functions; ++f) {
        const int order = integrand.orders[f], column = (i * job.work.sources + j) * integrand.functions + f;
        Spectrum<Lanes> spectra[VECTORS];
        GT_UNROLL
        for (int v = 0; v < VECTORS; ++v) spectra[v] = {{Lanes{}, Lanes{}}, Lanes{}};
        fill_spectrum(job, heights, f, spectra);
        Lanes re[VECTORS], im[VECTORS], bulk{};
        GT_UNROLL
        for (int v = 0; v < VECTORS; ++v) {
            re[v] = spectra[v].value.re;
            im[v] = spectra[v].value.im;
            bulk += spectra[v].bulk * panel.reach[order][v];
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
        fill_factors(job, panel);
        fill_waves(job, panel);
        fill_images(job, panel);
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
