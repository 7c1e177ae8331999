"""The `cpu` device: the compiled core."""

import os
from collections.abc import Sequence
from importlib import import_module

import numpy as np

from greentab_kernels.backends.base import Backend
from greentab_kernels.backends.filon import FILON_RULE
from greentab_kernels.backends.fit_work import Fits, Fitted
from greentab_kernels.backends.forest import Forest, Lookup, layouts
from greentab_kernels.backends.gather import Placed
from greentab_kernels.backends.rule import RULE
from greentab_kernels.backends.scales import KernelSpans, kernel_spans
from greentab_kernels.backends.work import Estimates, Integrals, Integrand, Jobs, Panels, Rounding, Sums, Trial
from greentab_kernels.columns import REPORT_COLUMNS

_THREAD_SETTINGS = ("GREENTAB_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Less work than this, about a fifth of a millisecond, does not pay for starting threads.
_FEW_COLUMNS, _FEW_PANELS, _FEW_BOXES, _FEW_POINTS = 4000, 400, 8, 4096


def thread_count() -> int:
    """The first of the usual settings that is given, else the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for name in _THREAD_SETTINGS:
        setting = os.environ.get(name, "").split(",")[0].strip()  # OpenMP allows a list, for nested regions
        if setting.isdecimal() and int(setting) > 0:
            return min(int(setting), 4 * cores)
    return cores


def _threads_for(items: int, few: int) -> int:
    return thread_count() if items > few else 1


class CpuBackend(Backend):
    name = "cpu"

    def __init__(self, instruction_set: str | None = None) -> None:
        self.core = import_module("greentab_kernels._core")
        self.instruction_set = instruction_set or self.core.instruction_sets()[0]
        self.speed = thread_count()

    def panel_sums(self, integrand: Integrand, panels: Panels, jobs: Jobs, tasks: np.ndarray, out: Sums) -> None:
        self.core.panel_sums(
            self.instruction_set, thread_count(), integrand, RULE, FILON_RULE, panels, jobs, tasks, out
        )

    def estimate(
        self,
        kernels: KernelSpans,
        jobs: Jobs,
        tasks: np.ndarray,
        sums: Sums,
        rounding: np.ndarray,
        tol: float,
        cancelled: float,
        out: Estimates,
    ) -> None:
        threads = _threads_for(len(out.excess), _FEW_COLUMNS)
        self.core.estimate(threads, kernels, jobs, tasks, sums, rounding, tol, cancelled, out)

    def blame(
        self, kernels: KernelSpans, trial: Trial, sums: Sums, model: Rounding, tol: float
    ) -> tuple[np.ndarray, np.ndarray]:
        blame, rounding = np.empty(len(trial.tasks), np.int32), np.empty((len(trial.starts) - 1, len(kernels.orders)))
        self.core.blame(_threads_for(len(blame), _FEW_PANELS), kernels, trial, sums, model, tol, blame, rounding)
        return blame, rounding

    def fit(self, kernels: KernelSpans, integrals: Integrals, fits: Fits) -> Fitted:
        nodes = fits.nodes
        out = Fitted(
            np.empty((nodes.prod(axis=1).sum(), len(kernels.orders)), complex),
            np.empty(nodes[:, 1:].prod(axis=1).sum(), np.uint8),
            np.empty((len(nodes), REPORT_COLUMNS)),
        )
        self.core.fit(self.instruction_set, _threads_for(len(nodes), _FEW_BOXES), kernels, integrals, fits, out)
        return out

    def gather(
        self, placed: Placed, dx: np.ndarray, dy: np.ndarray, out: Sequence[np.ndarray], errors: Sequence[np.ndarray]
    ) -> None:
        if not errors[0].flags.c_contiguous:  # a block from the middle of larger arrays
            return super().gather(placed, dx, dy, out, errors)
        functions, shape = placed.functions, errors[0].shape
        places, numbers = np.empty((2, *shape), np.int64), np.empty((3, *shape))
        places[0], places[1] = placed.cell, placed.column
        numbers[0], numbers[1], numbers[2] = placed.nearness, dx, dy
        threads, rows = _threads_for(errors[0].size, _FEW_POINTS), layouts(functions, functions.kernels)
        self.core.gather(threads, kernel_spans(functions), rows, placed, places, numbers, list(out), list(errors))

    def look_up(self, forest: Forest, lookup: Lookup, out: Sequence[np.ndarray]) -> int:
        if self.name not in forest.resident:
            forest.resident[self.name] = self.core.OpenForest(
                forest.cover, forest.trees, forest.traits, forest.functions.potential
            )
        threads = _threads_for(len(lookup.dx), _FEW_POINTS)
        rows, options = forest.layouts(lookup.kernels), (lookup.side, lookup.side_src, lookup.want)
        return self.core.look_up(
            self.instruction_set, threads, forest.resident[self.name], *lookup.coordinates, *options, rows, list(out)
        )
