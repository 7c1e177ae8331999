// One task of panel sums on a CPU: its shape, its working memory and its results.
#pragma once

#include "recursion.hpp"

#include "api.hpp"

namespace greentab {
namespace {

using Wide = Complex<Lanes>;
constexpr int VECTORS = NODES / LANES, ORDERS = 3, MAX_IMAGES = 16;
constexpr int PROBES = 2;  // rows after the last rho hold the error rule at the first and the last rho

// The bits of Job::used_waves: whether some observer is above a source, and whether some is below one.
constexpr int SOME_ABOVE = 1, SOME_BELOW = 2;

// A term's coefficient times its power of k.
struct Factor {
    Wide value[VECTORS];
    Lanes size[VECTORS];  // squared
};

// What the tasks that share a Bessel matrix use in turn.
struct Scratch {
    Wide* bessel;            // [order][node][row vector]
    Wide* images;            // [z, then z_src][image][vector]: each height's factor
    Factor* factors;         // [function][term]
    Waves<Lanes>* waves;     // [vector][z, then z_src][line]
    Recursion::Step* steps;  // [vector][region]
    Wide* sums;              // [column][function][row vector], task after task

    GT_FN Scratch(const PanelWork& work, int vectors, void* memory) {
        const int heights = work.tasks.heights + work.tasks.sources;
        bessel = (Wide*)memory;
        images = bessel + ORDERS * NODES * vectors;
        factors = (Factor*)(images + heights * MAX_IMAGES * VECTORS);
        waves = (Waves<Lanes>*)(factors + MAX_TERMS * work.integrand.functions);
        steps = (Recursion::Step*)(waves + 2 * VECTORS * heights);
        sums = (Wide*)(steps + VECTORS * work.media.regions);
    }
};

GT_FN int row_vectors(const Task& task) { return (task[DISTANCES] + PROBES + LANES - 1) / LANES; }

std::size_t scratch_bytes(const PanelWork& work, Sharing sharing) {
    const std::size_t vectors = row_vectors(work.tasks[sharing.tasks[0]]), heights = work.tasks.heights + work.tasks.sources;
    std::size_t columns = 0;
    for (int n = 0; n < sharing.count; ++n) columns += work.tasks[sharing.tasks[n]].columns();
    return sizeof(Wide) * vectors * (ORDERS * NODES + columns * work.integrand.functions) +
           (sizeof(Waves<Lanes>) * 2 + sizeof(Wide) * MAX_IMAGES) * VECTORS * heights +
           sizeof(Factor) * MAX_TERMS * work.integrand.functions + sizeof(Recursion::Step) * VECTORS * work.media.regions;
}

struct Job {
    const PanelWork* work;
    const Scratch* scratch;
    Task task;
    int index;  // of its case
    Pair pair;
    int distances, heights, sources, vectors, top_order;
    int used_waves;     // see waves()
    // On a grid, an exponential of z and z' is cheapest as a product of one of each. The direct wave's splits so
    // only if one height, the pivot, lies between all observers and all sources.
    bool is_grid, has_pivot;
    double pivot;
    Wide* sums;
    double* bulk;

    GT_FN Medium medium() const { return work->media[work->integrand.medium(index)]; }
    GT_FN int sum_count() const { return heights * sources * work->integrand.functions; }
};

Job open_job(const PanelWork& work, const Scratch& scratch, const Task& task, Wide* sums) {
    Job job{&work, &scratch, task, task[TASK_CASE], work.integrand.pair(task[TASK_CASE]),
            task[DISTANCES], task[HEIGHTS], task[SOURCES], row_vectors(task)};
    for (int f = 0; f < work.integrand.functions; ++f) {
        if (work.integrand.orders[f] > job.top_order) job.top_order = work.integrand.orders[f];
    }
    job.pivot = task.z[0];
    for (int i = 0; i < job.heights; ++i) {
        for (int j = 0; j < job.sources; ++j) job.used_waves |= observer_above(job.pair, task.z[i], task.z_src[j]) ? SOME_ABOVE : SOME_BELOW;
        if (fabs(task.z[i] - task.z_src[0]) < fabs(job.pivot - task.z_src[0])) job.pivot = task.z[i];
    }
    job.is_grid = job.heights * job.sources > job.heights + job.sources;
    job.has_pivot = job.is_grid && job.used_waves != (SOME_ABOVE | SOME_BELOW);
    job.sums = sums;
    job.bulk = work.bulk + task.column(0) * work.integrand.functions;
    __builtin_memset(job.sums, 0, sizeof(Wide) * job.vectors * job.sum_count());
    __builtin_memset(job.bulk, 0, sizeof(double) * job.sum_count());
    return job;
}

GT_FN double real_part(const Wide* rows, int row) { return ((const double*)(rows + row / LANES))[row % LANES]; }
GT_FN double imaginary_part(const Wide* rows, int row) { return ((const double*)(rows + row / LANES))[LANES + row % LANES]; }

void write_results(const Job& job) {
    const int functions = job.work->integrand.functions;
    for (int column = 0; column < job.task.columns(); ++column) {
        Number* value = job.work->value + job.task.cell(column, 0) * functions;
        for (int f = 0; f < functions; ++f) {
            const Wide* sums = job.sums + (column * functions + f) * job.vectors;
            for (int row = 0; row < job.distances; ++row) value[row * functions + f] = {real_part(sums, row), imaginary_part(sums, row)};
            job.work->error[job.task.column(column) * functions + f] = real_part(sums, job.distances) + real_part(sums, job.distances + 1);
        }
    }
}

}  // namespace
}  // namespace greentab
