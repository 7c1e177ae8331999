"""Adaptive integration of many jobs.

Jobs of like distances and heights share a path. Its panels are refined on small pilots, then every job is summed with
its own error estimate, and a job that misses becomes the pilot of another pass.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Final, NamedTuple

import numpy as np

from greentab_kernels.arrays import expand, places_in_runs, run_begins, starts
from greentab_kernels.backends import (
    FLOOR_SLACK,
    OCTAVE,
    UNDERFLOW_ERROR,
    Backend,
    Case,
    Estimates,
    Integrals,
    Integrand,
    Jobs,
    Panels,
    Sums,
    column_counts,
    least_scales,
)
from greentab_kernels.columns import (
    DIRECT,
    DISTANCES,
    FIRST_COLUMN,
    FIRST_PANEL,
    MEDIUM,
    NO_PLANE,
    PANEL_COUNT,
    PLANE,
    SOURCE,
    TASK_CASE,
    TASK_JOB,
)
from greentab_kernels.errors import AccuracyError
from greentab_kernels.quadrature import rounding
from greentab_kernels.quadrature.grouping import Groups, Pilots, group
from greentab_kernels.quadrature.panels import MAX_PANELS, divide, drop_short_filon
from greentab_kernels.quadrature.path import Bands, first_panels, pieces_past_poles
from greentab_kernels.quadrature.refinement import OnTrial, Refiner
from greentab_kernels.quadrature.singularities import Singularities
from greentab_kernels.quadrature.slices import Progress, ignore_progress, sum_in_slices, within
from greentab_kernels.quadrature.swept import Swept, naming
from greentab_kernels.spectral import Functions

_MAX_PASSES = 12  # each asks twice as much of its pilots as the one before
_IDLE_PASSES = 3  # that add no panel, after which what is left is taken for rounding
_LONG_REFINED = 1000  # panels: a path that a pass doubles to more than this is mostly averaging rounding errors
_ROUGH = 1e-3  # a tolerance good enough to learn a scale
_CANCELLED = 1e-5  # of its integrand's size: a kernel below this has vanished, at any tolerance
_ALWAYS = 1e300  # in its place, every kernel counts as vanished; it is finite, since an integrand's size may be 0
_SUM_ROUNDING = 3e-14  # of its integrand's size, what the best of sums in doubles may lose
_NEAR_POLES = 2  # radians of a weakly damped wave along the distance, from which first panels seldom suffice
_PILOT_SUMS = 2  # for each first panel: its own, and those of the pieces that pilots would add anyway
_COST_OF_ROUNDS = 150  # sums over one panel that take as long as the host's work for a few rounds of pilots
_PILOTED_MEDIA = 6  # of many frequencies on one path, one in so many gets a pilot at first
_CHEAP_PILOT = 5  # columns in a group, from which a pilot costs far less than summing the group twice


def cancelled_below(tol: float) -> float:
    """Below this share of its integrand's size, a sum cannot reach `tol`, and only its rounding error is promised."""
    return max(_CANCELLED, _SUM_ROUNDING / tol)


class _Call(NamedTuple):
    """What stays the same through one `integrate`."""

    singularities: Singularities
    integrand: Integrand
    jobs: Jobs
    sums: Sums
    estimates: Estimates
    aim: float  # the tolerance that paths are made for
    tol: float  # and that every job must meet
    progress: Progress


class _Missed(NamedTuple):
    """Tasks that miss the tolerance, with the worst column of each and its error over what is allowed."""

    tasks: np.ndarray
    column: np.ndarray
    excess: np.ndarray

    def take(self, index: np.ndarray) -> "_Missed":
        return _Missed(self.tasks[index], self.column[index], self.excess[index])

    @classmethod
    def join(cls, parts: Sequence["_Missed"]) -> "_Missed":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def heights(self, jobs: Jobs) -> tuple[np.ndarray, np.ndarray]:
        job = self.tasks[:, TASK_JOB]
        i, j = np.divmod(self.column, jobs.shape[job, 2])
        return jobs.z[job, i], jobs.z_src[job, j]


class Engine:
    """Integrates some radial functions of one medium, or of the media of a Swept. It never changes.

    `lateral` is false for integrals that are not kernels at a lateral distance: their scale does not span ρ, and they
    get no Filon panels. With `accept_rounding`, nothing is refused for rounding; the caller reads it from `floor`.
    """

    pairs_cancel: bool = True  # whether TM and TE terms cancel where the variable of integration is 0

    def __init__(
        self,
        singularities: Singularities,
        functions: Functions,
        backend: Backend,
        *,
        lateral: bool = True,
        accept_rounding: bool = False,
    ) -> None:
        self.singularities: Final = singularities
        self.medium: Final = singularities.medium
        self.media: Final = singularities.media
        self.functions: Final = functions
        self.backend: Final = backend
        self.lateral: Final = lateral
        self.accept_rounding: Final = accept_rounding

    def integrand(self, cases: Sequence[Case]) -> Integrand:
        """What `Jobs.case` indexes. It serves any number of calls."""
        return Integrand.of(self.media, self.functions, cases)

    def plan(self, singularities: Singularities, bands: Bands, tol: float, careful: bool) -> Panels:
        """The paths before refinement. An engine for other integrands may end them otherwise."""
        return first_panels(singularities, bands, tol, careful=careful, filon=self.lateral)

    def integrate(
        self, integrand: Integrand, jobs: Jobs, tol: float, slack: float = 1, progress: Progress = ignore_progress
    ) -> Integrals:
        """The paths aim at `tol`, and every job is held to `slack` times that, or else to its floor."""
        call, tasks = self._begin(self.singularities, integrand, jobs, tol, slack, progress)
        if isinstance(self.singularities, Swept):
            self._settle_swept(call, tasks, self.singularities, 0)
        else:
            self._settle(call, tasks)
        return Integrals(jobs, tasks, call.sums.value, call.estimates.error, call.estimates.noise, call.estimates.floor)

    def _begin(
        self,
        singularities: Singularities,
        integrand: Integrand,
        jobs: Jobs,
        tol: float,
        slack: float,
        progress: Progress,
    ) -> tuple[_Call, np.ndarray]:
        tasks = jobs.tasks()
        columns, functions = column_counts(tasks), len(self.functions)
        sums = self.backend.new_sums(int(columns.sum()), int(columns @ tasks[:, DISTANCES]), functions)
        estimates = self.backend.new_estimates(len(sums.error), functions)
        return _Call(singularities, integrand, jobs, sums, estimates, tol, slack * tol, progress), tasks

    def _settle_swept(self, call: _Call, tasks: np.ndarray, swept: Swept, first: int) -> None:
        """Frequencies share their paths if they can, and else each half of them tries. `first` numbers the lowest."""
        if not len(tasks):
            return
        if len(swept.each) == 1:
            with naming(swept.medium.frequency):
                return self._settle(call._replace(singularities=swept.each[0]), tasks)
        if swept.is_narrow:
            with suppress(AccuracyError):
                return self._settle(call._replace(singularities=swept), tasks)
        half = len(swept.each) // 2
        is_low = call.integrand.cases[tasks[:, TASK_CASE], MEDIUM] < first + half
        early, late = within(call.progress, 0, is_low.mean()), within(call.progress, is_low.mean(), 1)
        self._settle_swept(call._replace(progress=early), tasks[is_low], Swept(swept.each[:half]), first)
        self._settle_swept(call._replace(progress=late), tasks[~is_low], Swept(swept.each[half:]), first + half)

    def _settle(self, call: _Call, tasks: np.ndarray) -> None:
        # What halving panels leaves is rounding. A wider scale may excuse it, and a careful path may cut it.
        missed = self._sum_adaptively(call, tasks, careful=False)
        if missed and self.lateral and (missed := self._beyond_wider_scale(call, missed)):
            last_try = call._replace(progress=lambda _: call.progress(1.0))
            missed = self._sum_adaptively(last_try, missed.tasks, careful=True)
            missed = missed and self._beyond_wider_scale(call, missed)
        if missed:
            raise _rounding_error(call.jobs, missed)

    def _sum_adaptively(self, call: _Call, tasks: np.ndarray, careful: bool) -> _Missed | None:
        integrand, jobs, job = call.integrand, call.jobs, tasks[:, TASK_JOB]
        singularities = call.singularities.without_direct_wave(_split_regions(integrand))
        groups = group(integrand, jobs if len(job) == len(jobs.case) else jobs.take(job), singularities)
        group_of = np.empty(len(jobs.case), int)
        group_of[job] = groups.of_job
        panels = self.plan(singularities, groups.bands, call.aim, careful)

        vertical = rounding.vertical_rounding(singularities.media, groups.pilots)
        if not self.accept_rounding:
            rounding.refuse_lost_phase(singularities.media, groups.pilots, vertical, call.aim)
        model = rounding.rounding_model(integrand, singularities, pairs_cancel=self.pairs_cancel)
        relative = rounding.first_guess(model, vertical)
        refiner = Refiner(
            self.backend, integrand, model, groups.bands.low, lambda: call.progress(0.0), self.accept_rounding
        )

        def refined(pilots: Jobs, chosen: np.ndarray, aim: float) -> Panels:
            better, found = refiner.refine(panels, OnTrial(pilots, groups.pilots.path[chosen], vertical[chosen]), aim)
            relative[chosen] = np.maximum(relative[chosen], found)
            return better

        def summed(tasks: np.ndarray, progress: Progress) -> _Missed | None:
            own = group_of[tasks[:, TASK_JOB]]
            return self._sum(call, panels, tasks, groups.pilots.path[own], relative[own], progress)

        panels, needs_pilot = _first_try(singularities, groups, tasks, panels, call.aim)
        if len(singularities.media.each) > _PILOTED_MEDIA:
            needs_pilot &= _stands_for_neighbours(integrand, groups.pilots)
        if len(chosen := needs_pilot.nonzero()[0]):
            panels = refined(groups.pilots.jobs.take(chosen), chosen, call.aim)
        missed, idle, given_up = summed(tasks, call.progress), 0, []
        for attempt in range(_MAX_PASSES):
            if not missed or idle == _IDLE_PASSES:
                break
            worst_first = missed.take(np.argsort(-missed.excess))
            chosen, first = np.unique(group_of[worst_first.tasks[:, TASK_JOB]], return_index=True)
            before = len(panels.path)
            panels = refined(_pilots_at(jobs, worst_first.take(first)), chosen, call.aim / 2**attempt)
            idle += len(panels.path) == before
            earlier, missed = missed, summed(missed.tasks.copy(), lambda _: call.progress(1.0))
            if missed and self.lateral and _averaging(earlier, missed)[0].any():
                missed = self._beyond_wider_scale(call, missed)  # which costs far less than another such pass
            if missed and (is_hopeless := _averaging(earlier, missed)[1]).any():
                given_up.append(missed.take(is_hopeless))
                missed = None if is_hopeless.all() else missed.take(~is_hopeless)
        return _Missed.join([*given_up, *filter(None, [missed])]) if given_up else missed

    def _sum(
        self, call: _Call, panels: Panels, tasks: np.ndarray, path: np.ndarray, relative: np.ndarray, progress: Progress
    ) -> _Missed | None:
        """Sum each task over its path. `relative` is (tasks, functions), the rounding error of its integrand."""
        integrand, jobs, sums, estimates = call.integrand, call.jobs, call.sums, call.estimates
        tasks[:, FIRST_PANEL] = first = panels.path.searchsorted(path)
        tasks[:, PANEL_COUNT] = panels.path.searchsorted(path, side="right") - first
        sum_in_slices(self.backend, integrand, panels, jobs, tasks, sums, progress)
        cancelled = _ALWAYS if self.accept_rounding else cancelled_below(call.tol)
        self.backend.estimate(integrand.kernels, jobs, tasks, sums, relative, call.tol, cancelled, estimates)
        (excess,) = self.backend.to_host([estimates.excess])
        if excess.max() <= 1:
            return None
        counts = column_counts(tasks)
        owner, column = expand(counts)
        excess = excess[tasks[owner, FIRST_COLUMN] + column]
        over = (excess > 1).nonzero()[0]
        over = over[np.argsort(-excess[over], kind="stable")]
        missing, worst = np.unique(owner[over], return_index=True)
        return _Missed(tasks[missing], column[over[worst]], excess[over[worst]]) if len(over) else None

    def _beyond_wider_scale(self, call: _Call, missed: _Missed) -> _Missed | None:
        """Jobs in a dip of a kernel may meet the promise after all, since its scale reaches from ρ/2 to 2ρ."""
        rho = call.jobs.rho[missed.tasks[:, TASK_JOB]]
        has_wider = (OCTAVE * rho[:, 0] > rho[:, -1]) & (call.tol < _ROUGH)
        beyond = ~has_wider
        if has_wider.any():
            try:
                beyond[has_wider] = self._misses_wider_scale(call, missed.take(has_wider))
            except AccuracyError:  # of distances that nobody asked for
                return missed
        return missed.take(beyond) if beyond.any() else None

    def _misses_wider_scale(self, call: _Call, missed: _Missed) -> np.ndarray:
        integrand, jobs = call.integrand, call.jobs.take(missed.tasks[:, TASK_JOB])
        low, high = jobs.rho[:, 0], jobs.rho[:, -1]
        value, error, floor = self.backend.to_host([call.sums.value, call.estimates.error, call.estimates.floor])
        columns, scale = least_scales(integrand.kernels, call.jobs, missed.tasks, value)
        error = error[columns]
        allowed = np.maximum(np.maximum(FLOOR_SLACK * floor[columns], call.tol * (scale - error)), UNDERFLOW_ERROR)

        shape = jobs.shape.copy()
        shape[:, 0] = 3
        # Nine distances that every point of the job has within its own range, in three jobs of under an octave.
        for rho in np.geomspace(high / 2, 2 * low, 9, axis=1).reshape(-1, 3, 3).swapaxes(0, 1):
            moved = jobs._replace(rho=np.sort(rho, axis=1).copy(), shape=shape)
            around, tasks = self._begin(call.singularities, integrand, moved, _ROUGH, 1, ignore_progress)
            self._settle(around, tasks)
            value, doubt = self.backend.to_host([around.sums.value, around.estimates.error])
            scale = least_scales(integrand.kernels, moved, tasks, value)[1]
            allowed = np.maximum(allowed, call.tol * (scale - doubt))
        return np.logical_or.reduceat(~(error <= allowed).all(axis=1), starts(column_counts(missed.tasks)))


def _averaging(earlier: _Missed, missed: _Missed) -> tuple[np.ndarray, np.ndarray]:
    """Which tasks seem only to be averaging their rounding errors, and which of those do so in vain.

    Those errors fall as the square root of the number of panels at best. It is in vain if, at the rate of the last
    pass, a task would outgrow the budget of panels before it met the tolerance.
    """
    order = earlier.tasks[:, TASK_JOB].argsort()
    earlier = earlier.take(order[earlier.tasks[order, TASK_JOB].searchsorted(missed.tasks[:, TASK_JOB])])
    panels = missed.tasks[:, PANEL_COUNT]
    doublings = np.log2(panels / earlier.tasks[:, PANEL_COUNT])
    is_averaging = (panels > _LONG_REFINED) & (doublings >= 1)
    gain_per_doubling = np.log(earlier.excess / missed.excess) / np.maximum(doublings, 1)
    gain_left = gain_per_doubling * np.log2(MAX_PANELS / panels)
    return is_averaging, is_averaging & (gain_left < np.log(missed.excess))


def _split_regions(integrand: Integrand) -> list[int]:
    """A plane, or a field without its direct wave, is singular at the wavenumber of its own region too."""
    cases = integrand.cases
    return cases[(cases[:, DIRECT] == 0) | (cases[:, PLANE] != NO_PLANE), SOURCE].tolist()


def _first_try(
    singularities: Singularities, groups: Groups, tasks: np.ndarray, panels: Panels, tol: float
) -> tuple[Panels, np.ndarray]:
    """The panels to start from, and which groups get a pilot. The others' first panels nearly always do."""
    pilots, columns = groups.pilots, np.bincount(groups.of_job, column_counts(tasks))
    near_poles = singularities.undamped * (pilots.jobs.rho[:, -1] + pilots.travel) > _NEAR_POLES
    is_large = columns >= _CHEAP_PILOT
    if near_poles.any() and not is_large.any():
        pieces = pieces_past_poles(singularities, panels, tol)
        added = (pieces - 1) @ np.bincount(pilots.path, columns)[panels.path]
        of_pilots = np.bincount(pilots.path, near_poles)[panels.path].sum()
        if added <= _COST_OF_ROUNDS + _PILOT_SUMS * of_pilots:
            return drop_short_filon(divide(panels, pieces), groups.bands.low), is_large
    return panels, near_poles | is_large


def _stands_for_neighbours(integrand: Integrand, pilots: Pilots) -> np.ndarray:
    """Poles move little from one frequency to the next, so panels that serve every few mostly serve them all."""
    case = pilots.jobs.case
    order = np.lexsort([-integrand.cases[case, MEDIUM], integrand.kinds[case], pilots.path])
    is_highest = run_begins(pilots.path[order], integrand.kinds[case][order])
    is_lowest = np.roll(is_highest, -1)
    chosen = np.empty(len(order), bool)
    chosen[order] = (places_in_runs(is_highest) % _PILOTED_MEDIA == 0) | is_lowest
    return chosen


def _pilots_at(jobs: Jobs, missed: _Missed) -> Jobs:
    """A pilot at the worst pair of heights of each job."""
    job, (z, z_src) = missed.tasks[:, TASK_JOB], missed.heights(jobs)
    rows = (missed.tasks[:, DISTANCES, None] - 1) * np.arange(3) // 2
    return Jobs.full(jobs.case[job], jobs.rho[job[:, None], rows], z[:, None], z_src[:, None])


def _rounding_error(jobs: Jobs, missed: _Missed) -> AccuracyError:
    worst, (z, z_src) = missed.excess.argmax(), missed.heights(jobs)
    return AccuracyError(
        f"rounding errors are {missed.excess[worst]:.2g} times what tol allows near "
        f"rho = {jobs.rho[missed.tasks[worst, TASK_JOB], -1]:.3g} m, z = {z[worst]:.6g} m, "
        f"z_src = {z_src[worst]:.6g} m; a larger tol, or leaving that point out, would help"
    )
