"""Adaptive integration of many jobs.

Jobs of like distances and heights share a path. Its panels are refined on a small pilot grid, then every job is summed
with its own error estimate, and a job that misses becomes the pilot of another pass.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greentab_kernels.backends.base import Backend
from greentab_kernels.errors import AccuracyError
from greentab_kernels.medium import K_SQUARED
from greentab_kernels.quadrature import tolerance
from greentab_kernels.quadrature.grouping import Groups, group
from greentab_kernels.quadrature.path import MAX_PANELS, Bands, first_panels, refine
from greentab_kernels.quadrature.singularities import Singularities
from greentab_kernels.quadrature.work import Array, Case, Integrand, Jobs, Panels, Sums
from greentab_kernels.spectral.kernels import Functions

_EPS = np.finfo(float).eps
_MAX_ROUNDS = 80  # enough halvings to reach the spacing of doubles
_MAX_PASSES = 12
_PILOT_VALUES = 4_000_000  # held at once while refining
_CUT_OFF = 1e-7  # of the smallest wavenumber: a pole nearer to k = 0 is placed by rounding alone
_RESOLVED = 1e-2  # a kernel above this share of its integrand's size has not vanished, and gets no floor


class Result(NamedTuple):
    value: Array  # (jobs, heights, sources, functions, distances)
    error: Array  # (jobs, heights, sources, functions), at the largest distance; see tolerance.taper
    noise: Array  # the part of that error that is rounding
    scale: Array  # see tolerance.scales


class Engine:
    """Integrates some radial functions of one medium."""

    def __init__(self, singularities: Singularities, functions: Functions, backend: Backend) -> None:
        self.singularities, self.functions, self.backend = singularities, functions, backend
        self.medium = singularities.medium

    def plan(self, bands: Bands, tol: float) -> tuple[Panels, np.ndarray]:
        """The paths before refinement. An engine for other integrands may end them otherwise."""
        return first_panels(self.singularities, bands, tol)

    def integrate(self, cases: Sequence[Case], batches: Sequence[Jobs], tol: float) -> list[Result]:
        """Each batch to within `tol`, or rounding where a kernel has vanished. `Jobs.case` indexes `cases`."""
        integrand = Integrand.of(self.medium, self.functions, cases)
        groups = group(self.medium, integrand, batches)
        panels, ends = self.plan(groups.bands, tol)
        rounding = self._rounding(groups, ends)
        panels = self._refine(integrand, panels, groups.pilots, rounding, tol)
        results = []
        pairs = list(zip(batches, groups.paths, strict=True))
        # A GPU gets every batch before it is waited for. A CPU's later batches gain from what earlier ones refine.
        ahead = self._sum_all(integrand, panels, pairs, rounding, tol) if self.backend.queued else []
        for n, (jobs, path) in enumerate(pairs):
            result, excess = ahead[n] if ahead else self._sum(integrand, panels, jobs, path, rounding, tol)
            todo = np.arange(len(path))
            for attempt in range(_MAX_PASSES):
                missed = ~(excess.max(axis=1) <= 1)
                if not missed.any():
                    break
                todo, excess = todo[missed], excess[missed]
                panels = self._refine_for(
                    integrand, panels, jobs.take(todo), path[todo], excess, rounding, tol / 2**attempt
                )
                again, excess = self._sum(integrand, panels, jobs.take(todo), path[todo], rounding, tol)
                for whole, part in zip(result, again, strict=True):
                    whole[self.backend.xp.asarray(todo)] = part
            else:
                job = jobs.take(todo[np.argmax(excess.max(axis=1))])
                raise AccuracyError(
                    f"rounding errors exceed tol = {tol:g} near rho = {job.rho[-1]:.3g} m, z = {job.z[0]:.6g} m, "
                    f"z_src = {job.z_src[0]:.6g} m; a tol of {2 * tol * excess.max():.0e} or a shorter range would do"
                )
            results.append(result)
        return results

    def _rounding(self, groups: Groups, ends: np.ndarray) -> np.ndarray:
        """The relative rounding error of the integrand on each path: it grows with the phases that it holds."""
        wavenumbers = np.sqrt(np.abs(self.medium.layers[0, :, K_SQUARED]))
        regions, through = groups.bands.regions, np.cumsum(wavenumbers * self.medium.thickness)
        vertical = (wavenumbers[regions] * groups.spans).sum(axis=1)
        vertical += through[np.maximum(regions[:, 1] - 1, regions[:, 0])] - through[regions[:, 0]]
        return _EPS * (6 + 2 * np.sqrt(self.medium.regions) + np.maximum(ends * groups.bands.high, 8) + vertical)

    def _sum_all(
        self, integrand: Integrand, panels: Panels, pairs: Sequence[tuple[Jobs, np.ndarray]], rounding: np.ndarray,
        tol: float,
    ) -> list[tuple[Result, np.ndarray]]:  # fmt: skip
        started = [self._start_sum(integrand, panels, *pair, rounding, tol) for pair in pairs]
        excesses = self.backend.fetch([[excess for _, excess in started]])[0]
        return [(result, excess) for (result, _), excess in zip(started, excesses, strict=True)]

    def _sum(
        self, integrand: Integrand, panels: Panels, jobs: Jobs, path: np.ndarray, rounding: np.ndarray, tol: float
    ) -> tuple[Result, np.ndarray]:
        result, excess = self._start_sum(integrand, panels, jobs, path, rounding, tol)
        return result, self.backend.to_host(excess)

    def _start_sum(
        self, integrand: Integrand, panels: Panels, jobs: Jobs, path: np.ndarray, rounding: np.ndarray, tol: float
    ) -> tuple[Result, Array]:
        """The jobs' integrals, and (jobs, heights·sources) their errors over what is allowed."""
        xp = self.backend.xp
        first = np.searchsorted(panels.path, path)
        count = np.searchsorted(panels.path, path, side="right") - first
        sums = self.backend.panel_sums(self.medium, integrand, panels, first, count, jobs)
        rho, size = xp.asarray(jobs.rho), xp.sqrt(sums.bulk)
        scale = tolerance.scales(sums.value, rho, self.functions, xp)
        noise = size * xp.asarray(rounding[path])[:, None, None, None]
        error = xp.maximum(xp.sqrt(sums.error), noise)
        least = tolerance.least_scale(scale, rho, self.functions, xp)
        allowed = xp.maximum(tol * least, 1.5 * noise * (least < _RESOLVED * size))
        excess = (error / xp.maximum(allowed, 1e-300)).max(axis=-1).reshape(len(path), -1)
        return Result(sums.value, error, noise, scale), excess

    def _refine_for(
        self, integrand: Integrand, panels: Panels, jobs: Jobs, path: np.ndarray, excess: np.ndarray,
        rounding: np.ndarray, tol: float,
    ) -> Panels:  # fmt: skip
        """Refine each path for the worst point that missed on it."""
        order = np.argsort(-excess.max(axis=1))
        paths, worst = np.unique(path[order], return_index=True)
        chosen = jobs.take(order[worst])
        i, j = np.divmod(np.argmax(excess[order[worst]], axis=1)[:, None], jobs.z_src.shape[1])
        some = chosen._replace(z=np.take_along_axis(chosen.z, i, 1), z_src=np.take_along_axis(chosen.z_src, j, 1))
        pilots = some.take(np.searchsorted(paths, np.arange(len(rounding))).clip(max=len(paths) - 1))
        affected = np.isin(panels.path, paths)
        refined = self._refine(integrand, panels.take(affected), pilots, rounding, tol)
        return _by_path(Panels.join([panels.take(~affected), refined]))

    def _refine(self, integrand: Integrand, panels: Panels, pilots: Jobs, rounding: np.ndarray, tol: float) -> Panels:
        """Halve panels until each path serves its pilot. The result is sorted by path."""
        per_panel = pilots.rho.shape[1] * pilots.z.shape[1] * pilots.z_src.shape[1] * len(self.functions)
        lowest, highest = panels.path.min(), panels.path.max()
        if len(panels.path) * per_panel > _PILOT_VALUES and lowest < highest:
            lower = panels.path <= (lowest + highest) // 2
            return Panels.join(
                [self._refine(integrand, panels.take(half), pilots, rounding, tol) for half in (lower, ~lower)]
            )
        done, fresh, kept = [], panels, None
        for _ in range(_MAX_ROUNDS):
            index = np.arange(len(fresh.path))
            found = self.backend.panel_sums(
                self.medium, integrand, fresh, index, np.ones_like(index), pilots.take(fresh.path)
            )
            sums = Sums(*self.backend.fetch([found])[0])
            if kept:
                panels, sums = (
                    Panels.join([kept[0], fresh]),
                    Sums(*map(np.concatenate, zip(kept[1], sums, strict=True))),
                )
            order = np.argsort(panels.path, kind="stable")
            panels, sums = panels.take(order), Sums(*(column[order] for column in sums))
            blamed = self._blame(panels, sums, pilots, rounding, tol)
            unfinished = np.isin(panels.path, panels.path[blamed])
            done.append(panels.take(~unfinished))
            if not blamed.any():
                return _by_path(Panels.join(done))
            self._check_budget(panels, blamed, tol)
            kept = panels.take(unfinished & ~blamed), Sums(*(column[unfinished & ~blamed] for column in sums))
            fresh = refine(panels.take(blamed))
        raise self._unresolved(fresh, tol)

    def _blame(self, panels: Panels, sums: Sums, pilots: Jobs, rounding: np.ndarray, tol: float) -> np.ndarray:
        """The panels whose error is beyond both their share of the tolerance and their own rounding."""
        if not (np.isfinite(sums.bulk).all() and np.isfinite(sums.error).all()):
            raise AccuracyError(
                "the integrand overflows; the distances or material constants are too extreme for doubles"
            )
        paths, first, owner, count = np.unique(panels.path, return_index=True, return_inverse=True, return_counts=True)
        rho, squared = pilots.rho[paths], rounding[panels.path, None, None, None] ** 2
        scale = tolerance.scales(np.add.reduceat(sums.value, first), rho, self.functions, np)
        allowed = (tol * tolerance.least_scale(scale, rho, self.functions, np)).clip(max=1e150) ** 2
        allowed = np.maximum(allowed, squared[first] * np.add.reduceat(sums.bulk, first))
        share = allowed / (4 * count[:, None, None, None])
        return (sums.error > np.maximum(share[owner], squared * sums.bulk)).any(axis=(1, 2, 3))

    def _check_budget(self, panels: Panels, blamed: np.ndarray, tol: float) -> None:
        ends = np.abs(panels.ends[blamed])
        too_fine = np.abs(np.diff(panels.ends[blamed])[:, 0]) < 1e-13 * ends[:, 1]
        counts = np.bincount(panels.path, minlength=1)
        stuck = (
            too_fine
            | (ends[:, 1] < _CUT_OFF * self.singularities.smallest)
            | (counts[panels.path[blamed]] > MAX_PANELS)
        )
        if stuck.any():
            raise self._unresolved(panels.take(blamed).take(stuck), tol)

    def _unresolved(self, panels: Panels, tol: float) -> AccuracyError:
        k = float(np.median(np.abs(panels.ends[:, 1])))
        if k < 1e-2 * self.singularities.smallest:
            return AccuracyError(
                "a mode of the stack is at cut-off, or too near it for this tol: the kernels grow without bound there; "
                "shift the frequency slightly or add a little loss"
            )
        return AccuracyError(
            f"the integrand near k_rho = {k:.6g} rad/m could not be resolved to tol = {tol:g} within the work budget; "
            "a larger tol, a shorter range or some loss would help"
        )


def _by_path(panels: Panels) -> Panels:
    return panels.take(np.argsort(panels.path, kind="stable"))
