"""What the quadrature hands to a backend, and what comes back. The headers in include/greentab read the same arrays."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from greentab_kernels.arrays import starts
from greentab_kernels.backends.scales import KernelSpans, kernel_spans
from greentab_kernels.columns import (
    DIFFERENCE_PLANE,
    DISTANCES,
    FIRST_CELL,
    FIRST_COLUMN,
    FORM_PART,
    FORM_SMOOTH,
    FORM_TOTAL,
    HEIGHTS,
    IMAGE_COLUMNS,
    LOWEST_POWER,
    MAX_TERMS,
    NO_PLANE,
    SOURCES,
    TASK_CASE,
    TASK_COLUMNS,
    TASK_JOB,
)
from greentab_kernels.spectral import Functions, find_images, plane_images
from greentab_kernels.stack import Media, Medium
from greentab_kernels.values import Array

LINE_FUNCTIONS = 4  # of each line; the TE line's follow the TM line's


class Form(IntEnum):
    """How much of a kernel is integrated or stored."""

    TOTAL = FORM_TOTAL
    PART = FORM_PART  # a potential's regular part, or a field's scattered part
    SMOOTH = FORM_SMOOTH  # only in tables of format 1


class Case(NamedTuple):
    """What a job integrates. For a plane, the job's z is the plane's vertical distance, and its z_src is 0."""

    observer: int
    source: int
    form: Form
    plane: int = NO_PLANE
    medium: int = 0  # among the Media

    def keeps_direct_wave(self, functions: Functions) -> bool:
        """False only for a field's scattered part, where that differs from its total."""
        could_lose_it = self.observer == self.source and self.plane in (NO_PLANE, DIFFERENCE_PLANE)
        return not could_lose_it or self.form == Form.TOTAL or functions.potential

    def mirrors(self, medium: Medium) -> tuple[float, float]:
        """The heights at which the source's region reflects, in the job's own coordinates."""
        if self.plane == NO_PLANE:
            return medium.bounds[self.source], medium.bounds[self.source + 1]
        thickness = medium.thickness[self.source] or np.inf
        return -thickness, thickness

    def own_images(self, medium: Medium, images: np.ndarray) -> np.ndarray:
        """Those of its regions' images that are taken off the total's spectrum to leave this case's."""
        if self.form == Form.TOTAL:
            return images[:0]
        return images if self.plane == NO_PLANE else plane_images(medium, images, self.source, self.plane)


class Integrand(NamedTuple):
    """The spectra of some radial functions, for each case."""

    media: Media
    kernels: KernelSpans
    cases: np.ndarray  # int32 (cases, CASE_COLUMNS)
    kinds: np.ndarray  # (cases,): equal for those that differ only in their medium
    mirrors: np.ndarray  # (cases, 2)
    coefficients: np.ndarray  # (cases, functions, MAX_TERMS); unused terms come last and are zero
    # int32 (cases, functions, MAX_TERMS, 2): power − LOWEST_POWER, and its place among the lines' functions
    factors: np.ndarray
    images: np.ndarray  # to be subtracted; see spectral/images.py

    @classmethod
    def of(cls, media: Media, functions: Functions, cases: Sequence[Case]) -> "Integrand":
        keys = [(case.medium, (case.observer, case.source)) for case in cases]
        terms = {pair: _term_arrays(media, functions, pair) for pair in {pair for _, pair in keys}}
        none = np.zeros((0, IMAGE_COLUMNS + len(functions)), complex)
        parts = {key for key, case in zip(keys, cases, strict=True) if case.form != Form.TOTAL}
        found = {(n, pair): find_images(media.each[n], functions, pair) for n, pair in parts}
        medium = media.each[-1]
        images = [case.own_images(medium, found.get(key, none)) for key, case in zip(keys, cases, strict=True)]
        rows, first_image = [], 0
        for case, own in zip(cases, images, strict=True):
            direct = case.keeps_direct_wave(functions)
            rows.append((case.observer, case.source, direct, case.plane, first_image, len(own), case.medium))
            first_image += len(own)
        kinds: dict[tuple[int, ...], int] = {}
        return cls(
            media,
            kernel_spans(functions),
            np.array(rows, np.int32),
            np.array([kinds.setdefault(case[:-1], len(kinds)) for case in cases]),
            np.array([case.mirrors(medium) for case in cases]),
            np.array([terms[pair][0][n] for n, pair in keys]),
            np.array([terms[pair][1] for _, pair in keys]),
            np.concatenate(images),
        )

    @property
    def medium(self) -> Medium:
        """That of the highest frequency. All have its bounds."""
        return self.media.each[-1]


def _term_arrays(media: Media, functions: Functions, regions: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients in each medium, and the factors."""
    coefficients = np.zeros((len(media.each), len(functions), MAX_TERMS), complex)
    factors = np.zeros((len(functions), MAX_TERMS, 2), np.int32)
    for f, terms in enumerate(functions.terms(media.stacked, regions)):
        for n, term in enumerate(term for term in terms if np.count_nonzero(term.coefficient)):
            coefficients[:, f, n] = term.coefficient
            factors[f, n] = term.power - LOWEST_POWER, LINE_FUNCTIONS * term.line + term.function
    return coefficients, factors


class Panels(NamedTuple):
    """Straight pieces of paths in the plane of k_ρ."""

    ends: np.ndarray  # (panels, 2)
    flags: np.ndarray  # int32
    path: np.ndarray  # which path each is on

    def take(self, index: np.ndarray | slice) -> "Panels":
        return Panels(self.ends[index], self.flags[index], self.path[index])

    def by_path(self) -> "Panels":
        return self.take(self.path.argsort(kind="stable"))

    @classmethod
    def join(cls, parts: Sequence["Panels"]) -> "Panels":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Jobs(NamedTuple):
    """Small (ρ, z, z') grids, each of one case. An axis shorter than its array repeats its last entry.

    A job's distances ascend, and either span an octave at most or stay below a few times its least vertical distance.
    """

    case: np.ndarray  # (jobs,)
    rho: np.ndarray  # (jobs, most distances)
    z: np.ndarray  # (jobs, most heights)
    z_src: np.ndarray  # (jobs, most sources)
    shape: np.ndarray  # (jobs, 3): the distances, heights and sources that count

    @classmethod
    def full(cls, case: np.ndarray, rho: np.ndarray, z: np.ndarray, z_src: np.ndarray) -> "Jobs":
        """Jobs that all fill their arrays."""
        rho, z, z_src = map(np.ascontiguousarray, (rho, z, z_src))
        return cls(case, rho, z, z_src, np.tile([rho.shape[1], z.shape[1], z_src.shape[1]], (len(case), 1)))

    def take(self, index: np.ndarray | slice) -> "Jobs":
        return Jobs(*(column[index] for column in self))

    def tasks(self) -> np.ndarray:
        """int32 (jobs, TASK_COLUMNS): a task for each job, with the results end to end and no panels yet."""
        tasks = np.zeros((len(self.case), TASK_COLUMNS), np.int32)
        tasks[:, TASK_JOB] = np.arange(len(tasks))
        tasks[:, TASK_CASE] = self.case
        tasks[:, DISTANCES : SOURCES + 1] = self.shape
        columns = column_counts(tasks)
        tasks[:, FIRST_COLUMN] = starts(columns)
        tasks[:, FIRST_CELL] = starts(columns * tasks[:, DISTANCES])
        return tasks


def column_counts(tasks: np.ndarray) -> np.ndarray:
    """A column is one pair of heights; a task's are ordered by z, then z_src. A cell is a column at one distance."""
    return tasks[:, HEIGHTS] * tasks[:, SOURCES]


class Sums(NamedTuple):
    """Sums over panels. `error` and `bulk` add up a job's first and last distance, so they bound those of either."""

    value: Array  # (cells, functions)
    error: Array  # (columns, functions): Σ over panels of |Kronrod − Gauss|²
    bulk: Array  # (columns, functions): the integrand's squared size, Σ |weight · Bessel · term|²


class Estimates(NamedTuple):
    """The errors of sums. They hold over a job's top octave of ρ; toward the axis they fall as the functions do."""

    error: Array  # (columns, functions)
    noise: Array  # the part of that error that is rounding
    floor: Array  # that, where the kernel has cancelled; else 0
    excess: Array  # (columns,): the largest error over what is allowed


class Integrals(NamedTuple):
    """Finished jobs. The tasks say where each job's results are, and those stay on the backend's device."""

    jobs: Jobs
    tasks: np.ndarray
    value: Array  # as in Sums
    error: Array  # as in Estimates
    noise: Array
    floor: Array


class Trial(NamedTuple):
    """Pilots, each summed over every panel of its path separately."""

    pilots: Jobs
    vertical: np.ndarray  # (pilots,): the relative rounding error of the vertical phase at k = 0
    tasks: np.ndarray  # one for each pilot and panel, by pilot
    starts: np.ndarray  # int32 (pilots on trial + 1,): the first task of each
    panels: Panels
    stalls: np.ndarray  # int32 (panels,): the halvings that an error near rounding has outlived


class Rounding(NamedTuple):
    """What the rounding error of an integrand depends on."""

    recursion: float  # the relative error of a line function, apart from that of its phase
    stretch: float  # the largest ratio of a vertical decay rate to k
    smallest: float  # the smallest wavenumber of the medium
    paired: np.ndarray  # int32 (functions,): whether its TM and TE terms cancel as k → 0, phase errors included
