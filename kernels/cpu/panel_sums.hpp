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

// Functions of one order share each load of the Bessel matrix, which would otherwise limit the product.
constexpr int TOGETHER = 3, ROW_BLOCK = LANES == 8 ? 2 : 1;  // as many sums as there are registers for

struct Bundle {
    int count, columns[TOGETHER];
    Lanes re[TOGETHER][VECTORS], im[TOGETHER][VECTORS];
};

// Adds one panel's product for COUNT functions and ROWS vectors of rows, from the vector `first` on.
template <int COUNT, int ROWS> GT_FN void multiply(const Job& job, const Wide* bessel, const Bundle& bundle, int first) {
    static constexpr double LANE_NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};
    constexpr int WAYS = COUNT * ROWS < 4 ? 2 : 1;  // with few sums, each is split so that none waits for itself
    Wide sums[COUNT][ROWS][WAYS];
    GT_UNROLL
    for (int n = 0; n < COUNT * ROWS * WAYS; ++n) sums[n / WAYS / ROWS][n / WAYS % ROWS][n % WAYS] = {Lanes{}, Lanes{}};
    bessel += first;
    for (int node = 0, stride = job.vectors; node < NODES; ++node, bessel += stride) {
        GT_UNROLL
        for (int f = 0; f < COUNT; ++f) {
            const double re = ((const double*)bundle.re[f])[node], im = ((const double*)bundle.im[f])[node];
            GT_UNROLL
            for (int row = 0; row < ROWS; ++row) {
                const Lanes b_re = bessel[row].re, b_im = bessel[row].im;
                sums[f][row][0].re += b_re * re;
                sums[f][row][0].im += b_im * re;
                sums[f][row][WAYS - 1].re -= b_im * im;
                sums[f][row][WAYS - 1].im += b_re * im;
            }
        }
    }
    GT_UNROLL
    for (int row = 0; row < ROWS; ++row) {
        const auto is_value = load(LANE_NUMBERS) + (double)((first + row) * LANES) < (double)job.distances;
        GT_UNROLL
        for (int f = 0; f < COUNT; ++f) {
            const Wide part = WAYS == 1 ? sums[f][row][0] : sums[f][row][0] + sums[f][row][WAYS - 1];
            // The error rows add in squares, so that panels cannot cancel each other's errors.
            Wide& total = job.scratch.sums[bundle.columns[f] * job.vectors + first + row];
            total = total + select(is_value, part, Wide{norm(part), Lanes{}});
        }
    }
}

template <int COUNT> void multiply_rows(const Job& job, const Wide* bessel, const Bundle& bundle) {
    int first = 0;
    for (; first + ROW_BLOCK <= job.vectors; first += ROW_BLOCK) multiply<COUNT, ROW_BLOCK>(job, bessel, bundle, first);
    if (ROW_BLOCK > 1 && first < job.vectors) multiply<COUNT, 1>(job, bessel, bundle, first);
}

GT_FN void flush(const Job& job, int order, Bundle& bundle) {
    const Wide* bessel = job.scratch.bessel + order * NODES * job.vectors;
    if (bundle.count == 3) multiply_rows<3>(job, bessel, bundle);
    if (bundle.count == 2) multiply_rows<2>(job, bessel, bundle);
    if (bundle.count == 1) multiply_rows<1>(job, bessel, bundle);
    bundle.count = 0;
}

void add_column(const Job& job, const Panel& panel, int i, int j) {
    const Integrand& integrand = job.work.integrand;
    Heights heights;
    fill_column(job, panel, i, j, heights);
    Bundle bundle;
    bundle.count = 0;
    for (int order = 0; order <= job.top_order; ++order) {
        for (int f = 0; f < integrand.functions; ++f) {
            if (integrand.orders[f] != order) continue;
            Spectrum<Lanes> spectra[VECTORS];
            GT_UNROLL
            for (int v = 0; v < VECTORS; ++v) spectra[v] = {{Lanes{}, Lanes{}}, Lanes{}};
            fill_spectrum(job, heights, f, spectra);
            Lanes bulk{};
            GT_UNROLL
            for (int v = 0; v < VECTORS; ++v) {
                bundle.re[bundle.count][v] = spectra[v].value.re;
                bundle.im[bundle.count][v] = spectra[v].value.im;
                bulk += spectra[v].bulk * panel.reach[order][v];
            }
            const int column = bundle.columns[bundle.count] = (i * job.work.sources + j) * integrand.functions + f;
            job.bulk[column] += lane_sum(bulk);
            if (++bundle.count == TOGETHER) flush(job, order, bundle);
        }
        flush(job, order, bundle);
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
