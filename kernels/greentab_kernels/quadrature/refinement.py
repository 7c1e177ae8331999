"""Refining paths on small pilot grids: all panels of all paths in each round."""

from typing import NamedTuple

import numpy as np

from greentab_kernels.backends.base import Backend
from greentab_kernels.errors import AccuracyError
from greentab_kernels.quadrature import tolerance
from greentab_kernels.quadrature.path import MAX_PANELS, refine
from greentab_kernels.quadrature.singularities import Singularities
from greentab_kernels.quadrature.work import Integrand, Jobs, Panels, Sums
from greentab_kernels.spectral.kernels import Functions

_MAX_ROUNDS = 80  # enough halvings to reach the spacing of doubles
_PILOT_VALUES = 4_000_000  # held at once
_CUT_OFF = 1e-7  # of the smallest wavenumber: a pole nearer to k = 0 is placed by rounding alone
# A halving cuts a true error of this relative size to nothing. One that outlives a few is rounding, as near a sharp
# resonance. Each panel counts those halvings in the bits of its flags that the backends do not read.
_SMALL, _PATIENCE, _ONE_HALVING = 1e-9, 3, 16


class Refiner(NamedTuple):
    backend: Backend
    singularities: Singularities
    functions: Functions
    integrand: Integrand
    rounding: np.ndarray  # of the integrand on each path, relative; raised in place where more is measured

    def refine(self, panels: Panels, pilots: Jobs, tol: float) -> Panels:
        """Halve panels until each path serves its pilot. The result is sorted by path."""
        per_panel = pilots.rho.shape[1] * pilots.z.shape[1] * pilots.z_src.shape[1] * len(self.functions)
        lowest, highest = panels.path.min(), panels.path.max()
        if len(panels.path) * per_panel > _PILOT_VALUES and lowest < highest:
            lower = panels.path <= (lowest + highest) // 2
            return Panels.join([self.refine(panels.take(half), pilots, tol) for half in (lower, ~lower)])
        done, sums = [], self._survey(panels, pilots)
        for _ in range(_MAX_ROUNDS):
            order = np.argsort(panels.path, kind="stable")
            panels, sums = panels.take(order), sums.take(order)
            blamed, small = self._blame(panels, sums, pilots, tol)
            unfinished = np.isin(panels.path, panels.path[blamed])
            done.append(panels.take(~unfinished))
            if not blamed.any():
                return Panels.join(done).by_path()
            self._check_budget(panels, blamed, tol)
            panels.flags[small] += _ONE_HALVING
            kept, fresh = unfinished & ~blamed, refine(panels.take(blamed))
            panels = Panels.join([panels.take(kept), fresh])
            sums = Sums(*map(np.concatenate, zip(sums.take(kept), self._survey(fresh, pilots), strict=True)))
        raise self._unresolved(fresh, tol)

    def refine_for(self, panels: Panels, jobs: Jobs, path: np.ndarray, excess: np.ndarray, tol: float) -> Panels:
        """Refine each path for the worst point that missed on it. `excess` is (jobs, heights·sources)."""
        order = np.argsort(-excess.max(axis=1))
        paths, worst = np.unique(path[order], return_index=True)
        chosen = jobs.take(order[worst])
        i, j = np.divmod(np.argmax(excess[order[worst]], axis=1)[:, None], jobs.z_src.shape[1])
        some = chosen._replace(z=np.take_along_axis(chosen.z, i, 1), z_src=np.take_along_axis(chosen.z_src, j, 1))
        pilots = some.take(np.searchsorted(paths, np.arange(len(self.rounding))).clip(max=len(paths) - 1))
        affected = np.isin(panels.path, paths)
        return Panels.join([panels.take(~affected), self.refine(panels.take(affected), pilots, tol)]).by_path()

    def _survey(self, panels: Panels, pilots: Jobs) -> Sums:
        """Each panel's own part of its pilot."""
        index, medium = np.arange(len(panels.path)), self.singularities.medium
        found = self.backend.panel_sums(
            medium, self.integrand, panels, index, np.ones_like(index), pilots.take(panels.path)
        )
        sums = Sums(*self.backend.fetch([found])[0])
        if not (np.isfinite(sums.bulk).all() and np.isfinite(sums.error).all()):
            raise AccuracyError(
                "the integrand overflows; the distances or material constants are too extreme for doubles"
            )
        return sums

    def _blame(self, panels: Panels, sums: Sums, pilots: Jobs, tol: float) -> tuple[np.ndarray, np.ndarray]:
        """The panels whose error is beyond their share and is not rounding; and those of them where it is small."""
        paths, first, owner, count = np.unique(panels.path, return_index=True, return_inverse=True, return_counts=True)
        squared, bulk = self.rounding[panels.path, None, None, None] ** 2, np.add.reduceat(sums.bulk, first)
        scale = tolerance.least_scale(np.add.reduceat(sums.value, first), pilots.rho[paths], self.functions, np)
        allowed = np.maximum((tol * scale).clip(max=1e150) ** 2, squared[first] * bulk)
        over = sums.error > np.maximum((allowed / (4 * count[:, None, None, None]))[owner], squared * sums.bulk)
        blamed = over.any(axis=(1, 2, 3))
        small = blamed & ~(over & (sums.error > _SMALL**2 * sums.bulk)).any(axis=(1, 2, 3))
        if (noisy := small & (panels.flags >= _PATIENCE * _ONE_HALVING)).any():
            noise = np.add.reduceat(sums.error * noisy[:, None, None, None], first) / np.maximum(bulk, 1e-300)
            self.rounding[paths] = np.maximum(self.rounding[paths], 2 * np.sqrt(noise.max(axis=(1, 2, 3))))
        return blamed & ~noisy, small & ~noisy

    def _check_budget(self, panels: Panels, blamed: np.ndarray, tol: float) -> None:
        start, end = panels.ends[blamed].T
        stuck = (np.abs(end - start) < 1e-13 * np.abs(end)) | (np.abs(end) < _CUT_OFF * self.singularities.smallest)
        stuck |= np.bincount(panels.path)[panels.path[blamed]] > MAX_PANELS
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
