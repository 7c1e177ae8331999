// From sums over panels to errors: of a whole job, and of each panel of a pilot. backends/estimates.py is the NumPy
// twin, and gives the reason for each rule and constant.
#pragma once

#include "tasks.hpp"

namespace greentab {

constexpr double EPSILON = 2.220446049250313e-16, UNDERFLOW_ERROR = 1e-150, FLOOR_SLACK = 1.5;
constexpr double SMALL_ERROR = 1e-9, LARGE_ERROR = 3e-3, FILON_REACH = 5;
constexpr double HUGE_EXCESS = 1e300;  // of a job whose sums are not finite
constexpr int SCALE_ROWS = 3;

struct PanelSums {
    const Number* value;         // [cell][function]
    const double *error, *bulk;  // [column][function], squared
};

// A kernel's sizes at a job's first, middle and last distance.
struct ScaleRows {
    double nearness[SCALE_ROWS], size[SCALE_ROWS];

    GT_FN static int row(const Task& task, int n) { return (task[DISTANCES] - 1) * n / 2; }

    GT_FN void set(const Task& task, int n, double value) {
        nearness[n] = task.farthest() > 0 ? smaller(OCTAVE * task.rho[row(task, n)] / task.farthest(), 1) : 0;
        size[n] = value;
    }

    // The scale that the error of a function of this order must be held to, at the job's farthest distance.
    GT_FN double least(int order) const {
        double top = size[SCALE_ROWS - 1], least = 1e100;
        GT_UNROLL
        for (int n = 0; n < SCALE_ROWS; ++n) top = nearness[n] == 1 ? larger(top, size[n]) : top;
        GT_UNROLL
        for (int n = 0; n < SCALE_ROWS; ++n) {
            const double factor = order == 0 ? 1 : order == 1 ? nearness[n] : nearness[n] * nearness[n];
            if (factor > 0) least = smaller(least, (nearness[n] == 1 ? top : size[n]) / factor);
        }
        return least;
    }
};

struct EstimateWork {
    Tasks tasks;
    Kernels kernels;
    PanelSums sums;
    const double* rounding;  // [task][function]
    double tol, cancelled;
    double *error, *noise, *floor;  // [column][function]
    double* excess;                 // [column]
};

GT_FN void estimate_errors(const EstimateWork& work, long long number, Team team) {
    const Task task = work.tasks[number];
    const int functions = work.kernels.functions();
    for (int column = team.rank; column < task.columns(); column += team.size) {
        double excess = 0;
        for (int kernel = 0; kernel < work.kernels.count; ++kernel) {
            ScaleRows rows;
            GT_UNROLL
            for (int n = 0; n < SCALE_ROWS; ++n) {
                const Number* cell = work.sums.value + task.cell(column, ScaleRows::row(task, n)) * functions;
                rows.set(task, n, work.kernels.largest(cell, kernel) / work.kernels.spreads[kernel]);
            }
            for (int f = work.kernels.spans[kernel]; f < work.kernels.spans[kernel + 1]; ++f) {
                const long long at = task.column(column) * functions + f;
                const double scale = rows.least(work.kernels.orders[f]), size = sqrt(work.sums.bulk[at]);
                const Number last = work.sums.value[task.cell(column, task[DISTANCES] - 1) * functions + f];
                const double unseen = smaller(fabs(last.re) + fabs(last.im), UNDERFLOW_ERROR);
                const double noise = larger(size * work.rounding[number * functions + f], unseen);
                const double error = larger(sqrt(work.sums.error[at]), noise);
                const double floor = scale < work.cancelled * size ? noise : 0;
                const double allowed = larger(larger(work.tol * scale, FLOOR_SLACK * floor), UNDERFLOW_ERROR);
                work.error[at] = error, work.noise[at] = noise, work.floor[at] = floor;
                excess = is_finite(size + work.sums.error[at]) ? larger(excess, error / allowed) : HUGE_EXCESS;
            }
        }
        work.excess[task.column(column)] = excess;
    }
}

// Each task is one pilot on one panel. The tasks of a pilot stand together.
struct BlameWork {
    Tasks tasks;
    const int* starts;  // [pilot + 1]: its first task
    Kernels kernels;
    PanelSums sums;
    const Number* ends;         // [panel][2]
    const int *flags, *stalls;  // [panel]
    const int* paired;          // [function]
    const double* vertical;     // [job]
    double recursion, stretch, smallest, tol;
    int* blame;        // [task]: a PanelError
    double* rounding;  // [pilot][function]
};

// The squared rounding error of one function in one panel's sum.
struct PanelNoise {
    double recursion, phase, uncancelled;

    GT_FN PanelNoise(const BlameWork& work, const Task& task, int column) : recursion(work.recursion) {
        const Number* ends = work.ends + 2LL * task[FIRST_PANEL];
        const double rise = fabs(task.z[column / task[SOURCES]] - task.z_src[column % task[SOURCES]]);
        const bool filon = work.flags[task[FIRST_PANEL]] & FILON;
        const double lateral = filon ? FILON_REACH / (ends[1].re - ends[0].re) : task.farthest();
        const double k = 0.5 * sqrt(norm(ends[0] + ends[1]));
        phase = work.vertical[task[TASK_JOB]] + EPSILON * k * (lateral + work.stretch * rise);
        uncancelled = smaller(norm(ends[1]) / (work.smallest * work.smallest), 1);
    }

    GT_FN double operator()(bool paired, double bulk) const {
        const double relative = recursion + phase * (paired ? uncancelled : 1);
        return relative * relative * bulk;
    }
};

GT_FN void blame_column(const BlameWork& work, int first, int end, int column, int kernel) {
    const int functions = work.kernels.functions(), lowest = work.kernels.spans[kernel];
    const int count = work.kernels.spans[kernel + 1] - lowest;
    Number total[SCALE_ROWS][MAX_FUNCTIONS] = {};
    double noise[MAX_FUNCTIONS] = {}, share[MAX_FUNCTIONS] = {};
    for (int number = first; number < end; ++number) {
        const Task task = work.tasks[number];
        const PanelNoise noise_of(work, task, column);
        GT_UNROLL
        for (int i = 0; i < MAX_FUNCTIONS; ++i) {
            if (i >= count) break;
            noise[i] += noise_of(work.paired[lowest + i], work.sums.bulk[task.column(column) * functions + lowest + i]);
            GT_UNROLL
            for (int n = 0; n < SCALE_ROWS; ++n) {
                total[n][i] = total[n][i] + work.sums.value[task.cell(column, ScaleRows::row(task, n)) * functions + lowest + i];
            }
        }
    }
    ScaleRows rows;
    GT_UNROLL
    for (int n = 0; n < SCALE_ROWS; ++n) {
        double square = 0;
        GT_UNROLL
        for (int i = 0; i < MAX_FUNCTIONS; ++i) square = larger(square, norm(total[n][i]));
        rows.set(work.tasks[first], n, sqrt(square) / work.kernels.spreads[kernel]);
    }
    GT_UNROLL
    for (int i = 0; i < MAX_FUNCTIONS; ++i) {
        if (i >= count) break;
        const double allowed = smaller(work.tol * rows.least(work.kernels.orders[lowest + i]), 1e150);
        share[i] = larger(allowed * allowed, noise[i]) / (4 * (end - first));
    }
    for (int number = first; number < end; ++number) {
        const Task task = work.tasks[number];
        const PanelNoise noise_of(work, task, column);
        GT_UNROLL
        for (int i = 0; i < MAX_FUNCTIONS; ++i) {
            if (i >= count) break;
            const long long at = task.column(column) * functions + lowest + i;
            const double error = work.sums.error[at], bulk = work.sums.bulk[at];
            if (error <= larger(share[i], noise_of(work.paired[lowest + i], bulk))) continue;
            const int found = error <= SMALL_ERROR * SMALL_ERROR * bulk   ? NEAR_ROUNDING
                              : error <= LARGE_ERROR * LARGE_ERROR * bulk ? COARSE
                                                                          : UNRESOLVED;
            if (found > work.blame[number]) work.blame[number] = found;
        }
    }
}

GT_FN bool has_stalled(const BlameWork& work, int number) {
    return work.blame[number] == NEAR_ROUNDING && work.stalls[work.tasks[number][FIRST_PANEL]] >= PATIENCE;
}

// One function's relative rounding error, on average over the nodes that count; NaN if its integrand overflows.
GT_FN double average_rounding(const BlameWork& work, int first, int end, int f) {
    double worst = 0, overflow = 0;
    for (int column = 0; column < work.tasks[first].columns(); ++column) {
        double noise = 0, bulk = 0;
        for (int number = first; number < end; ++number) {
            const Task task = work.tasks[number];
            const long long at = task.column(column) * work.kernels.functions() + f;
            const double expected = PanelNoise(work, task, column)(work.paired[f], work.sums.bulk[at]);
            noise += has_stalled(work, number) ? larger(expected, 4 * work.sums.error[at]) : expected;
            bulk += work.sums.bulk[at];
            overflow += 0 * (work.sums.error[at] + work.sums.bulk[at]);
        }
        worst = larger(worst, noise / larger(bulk, 1e-300));
    }
    return sqrt(worst) + overflow;
}

GT_FN void blame_panels(const BlameWork& work, int pilot) {
    const int first = work.starts[pilot], end = work.starts[pilot + 1], functions = work.kernels.functions();
    for (int number = first; number < end; ++number) work.blame[number] = WITHIN_SHARE;
    for (int column = 0; column < work.tasks[first].columns(); ++column) {
        for (int kernel = 0; kernel < work.kernels.count; ++kernel) blame_column(work, first, end, column, kernel);
    }
    for (int f = 0; f < functions; ++f) work.rounding[(long long)pilot * functions + f] = average_rounding(work, first, end, f);
    for (int number = first; number < end; ++number) {
        if (has_stalled(work, number)) work.blame[number] = WITHIN_SHARE;
    }
}

}  // namespace greentab
