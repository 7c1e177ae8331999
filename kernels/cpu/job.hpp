// One job of panel sums on a CPU: its shape, its working memory and its results.
#pragma once

#include "lanes.hpp"

#include "api.hpp"

namespace greentab {
namespace {

using Wide = Complex<Lanes>;
constexpr int VECTORS = NODES / LANES, ORDERS = 3, MAX_IMAGES = 16;
constexpr int PROBES = 2;  // rows after the last rho hold the error rule at the first and the last rho

// A term's coefficient times its power of k.
struct Factor {
    Wide value[VECTORS];
    Lanes size[VECTORS];  // squared
};

struct Scratch {
    Wide* bessel;         // [order][node][row vector]
    Wide* sums;           // [column][row vector]
    Wide* images;         // [z, then z_src][image][vector]: each height's factor
    Factor* factors;      // [function][term]
    Waves<Lanes>* waves;  // [vector][z, then z_src][line]
};

GT_FN int row_vectors(int distances) { return (distances + PROBES + LANES - 1) / LANES; }
GT_FN int column_count(const PanelWork& work) { return work.heights * work.sources * work.integrand.functions; }

std::size_t scratch_bytes(const PanelWork& work) {
    return sizeof(Wide) * row_vectors(work.distances) * (ORDERS * NODES + column_count(work)) +
           (sizeof(Waves<Lanes>) * 2 + sizeof(Wide) * MAX_IMAGES) * VECTORS * (work.heights + work.sources) +
           sizeof(Factor) * MAX_TERMS * work.integrand.functions;
}

// One job's view of the work. Padding repeats the last entry, so the counts here leave it out.
struct Job {
    const PanelWork& work;
    int index;  // of its case
    Pair pair;
    const double *rho, *z, *z_src;
    int distances, heights, sources, vectors, top_order;
    int used_waves;  // see waves()
    // On a grid, an exponential of z and z' is cheapest as a product of one of each. The direct wave's splits so
    // only if one height, the pivot, lies between all observers and all sources.
    bool is_grid, has_pivot;
    double pivot;
    Scratch scratch;
    double *error, *bulk;
};

GT_FN int unpadded(const double* values, int count) {
    while (count > 1 && values[count - 1] == values[count - 2]) --count;
    return count;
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
    const int heights = unpadded(z, work.heights), sources = unpadded(z_src, work.sources);
    int used_waves = 0;
    double nearest = z[0];
    for (int i = 0; i < heights; ++i) {
        for (int j = 0; j < sources; ++j) used_waves |= observer_above(pair, z[i], z_src[j]) ? 1 : 2;
        if (fabs(z[i] - z_src[0]) < fabs(nearest - z_src[0])) nearest = z[i];
    }
    const bool is_grid = heights * sources > heights + sources;

    Wide *bessel = (Wide*)memory, *sums = bessel + ORDERS * NODES * vectors, *images = sums + columns * vectors;
    Factor* factors = (Factor*)(images + (heights + sources) * MAX_IMAGES * VECTORS);
    const Scratch scratch{bessel, sums, images, factors, (Waves<Lanes>*)(factors + MAX_TERMS * work.integrand.functions)};
    __builtin_memset(memory, 0, sizeof(Wide) * vectors * (ORDERS * NODES + columns));
    __builtin_memset(work.bulk + number * columns, 0, sizeof(double) * columns);
    return {work, index, pair, rho, z, z_src, distances, heights, sources, vectors, top_order, used_waves,
            is_grid, is_grid && used_waves != 3, nearest, scratch, work.error + number * columns, work.bulk + number * columns};
}

GT_FN double& real_part(Wide* rows, int row) { return ((double*)(rows + row / LANES))[row % LANES]; }
GT_FN double& imaginary_part(Wide* rows, int row) { return ((double*)(rows + row / LANES))[LANES + row % LANES]; }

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

}  // namespace
}  // namespace greentab
