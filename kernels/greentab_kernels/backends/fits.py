"""Fitting a patch to a box: interpolate, keep the modes that matter, and check between the nodes.

include/greentab/fits.hpp is the compiled twin. Arrays are (heights, sources, distances, functions or kernels).
"""

from typing import NamedTuple

import numpy as np

from greentab_kernels import columns
from greentab_kernels.backends.allowed import Checks, allowed_error, in_top_octave, serves_other_want
from greentab_kernels.backends.fit_work import AxisRules, Fits, Fitted
from greentab_kernels.backends.scales import KernelSpans
from greentab_kernels.backends.work import Integrals
from greentab_kernels.columns import WANT_PART, WANT_TOTAL
from greentab_kernels.spectral import image_sum

# Shares of the allowed error for the modes left out, of which either will do. Their sum is a bound. Many small ones
# never peak together, the less so the more axes they vary along; so their root sum of squares counts too, by the number
# of ranges. Those shares were measured to leave about a third of the allowed error.
DROPPED_SUM, DROPPED_ROOTS = 0.55, (0.38, 0.5, 0.9)
SMALL_MODE = 0.2  # a few modes that are larger than this may well peak together
THRESHOLD_STEPS = 8  # of bisection, which find the size of the largest mode left out to a few per cent
SLOWEST_FALL = 0.3  # from one mode to the next, as in a box that is twice as long as it is far from a singularity
HUGE_SIZE = 1e100  # its square is finite
R_MIN_MARGIN = 1.01  # times r_min: a distance that no rounding takes within it


class _Axis(NamedTuple):
    """One of AxisRules, without its padding."""

    node_rows: np.ndarray
    check_rows: np.ndarray
    fitting: np.ndarray
    modes: np.ndarray
    envelopes: np.ndarray

    @classmethod
    def of(cls, rules: AxisRules, n: int) -> "_Axis":
        nodes, checks = rules.counts[n, columns.NODE_COUNT], rules.counts[n, columns.CHECK_COUNT]
        matrices = rules.fitting[n, :nodes, :nodes], rules.modes[n, :checks, :nodes], rules.envelopes[n, :, :checks]
        return cls(rules.node_rows[n, :nodes], rules.check_rows[n, :checks], *matrices)


def _along_each_axis(matrices: list[np.ndarray], values: np.ndarray) -> np.ndarray:
    for axis in (2, 1, 0):
        values = np.moveaxis(np.tensordot(matrices[axis], values, (1, axis)), 0, axis)
    return values


def _checks(
    kernels: KernelSpans, integrals: Integrals, fits: Fits, n: int, grids: np.ndarray, axes: list[_Axis]
) -> Checks:
    """`grids` has the values of all its siblings."""
    box, jobs, (i, j, rows) = fits.boxes[n], integrals.jobs, np.ix_(*(axis.check_rows for axis in axes))
    own_want = WANT_TOTAL if box[columns.BOX_FORM] == columns.FORM_TOTAL else WANT_PART
    rho, z, z_src = jobs.rho[n, rows], jobs.z[n, i], jobs.z_src[n, j]
    nearest = R_MIN_MARGIN * fits.r_min  # the total is not wanted any nearer
    images = fits.images[box[columns.BOX_FIRST_IMAGE] :][: box[columns.BOX_IMAGE_COUNT]]
    singular = image_sum(images, kernels.orders, np.where(np.hypot(rho, z - z_src) < nearest, nearest, rho), z, z_src)
    place = n - box[columns.FIRST_SIBLING]
    own = grids[place, i, j, rows]
    column = integrals.tasks[n, columns.FIRST_COLUMN] + i * grids.shape[2] + j
    return Checks(
        own_want,
        (bool(box[columns.NEEDS_TOTAL]), bool(box[columns.NEEDS_PART])),
        (own, own - singular) if own_want == WANT_TOTAL else (own + singular, own),
        [grids[other, i, j, rows] for other in (place - 1, place + 1) if 0 <= other < len(grids)],
        in_top_octave(rho.ravel(), jobs.rho[n, -1]),
        kernels.largest(integrals.error[column]),
        fits.noise_growth * kernels.largest(integrals.noise[column]),
        fits.noise_growth * kernels.largest(integrals.floor[column]),
    )


def _allowed(kernels: KernelSpans, fits: Fits, n: int, checks: Checks) -> tuple[np.ndarray, list[bool]]:
    """The error allowed at each check, and the wants that a patch within it serves."""
    tolerances = fits.tolerances[n, :, : len(kernels.spreads)]
    total, part = both = [
        allowed_error(checks, want, tolerances[want], kernels, fits.potential, fits.watch_dips)
        for want in (WANT_TOTAL, WANT_PART)
    ]
    if all(checks.needs) and serves_other_want(checks, total, part, kernels, fits.most_tightening):
        return np.minimum(total, part), [True, True]
    return both[checks.own_want], [checks.own_want == WANT_TOTAL, checks.own_want == WANT_PART]


def _mode_sizes(kernels: KernelSpans, coefficients: np.ndarray, allowed: np.ndarray, axes: list[_Axis]) -> np.ndarray:
    """The most that each mode adds to the error at any check, over what is allowed there.

    Along an axis, the first two modes each vanish on one face and all others on both; hence three envelopes.
    """
    weights = 1 / allowed
    for n, axis in enumerate(axes):
        envelopes = axis.envelopes[np.minimum(np.arange(len(axis.node_rows)), 2)]  # (modes, checks)
        weights = np.moveaxis((np.moveaxis(weights, n, -1)[..., None, :] * envelopes).max(axis=-1), -1, n)
    return np.minimum((kernels.largest(np.abs(coefficients)) * weights).max(axis=-1), HUGE_SIZE)


def _tail(sizes: np.ndarray, axis: int) -> float:
    """The weight of what the interpolant lacks along an axis, from how its highest modes fall.

    Symmetry can cancel every second mode, so the last two are both carried on. The first two are values on the faces,
    and say nothing of this. Adding those two makes `fall` err on the slow side.
    """
    weights = np.sqrt((np.moveaxis(sizes, axis, 0)[2:] ** 2).sum(axis=(1, 2)))
    third, second, last = [0.0, 0.0, 0.0, *weights.tolist()][-3:]
    fall = (last + second) / third if last + second < SLOWEST_FALL * third else SLOWEST_FALL
    return fall * (last + fall * second)


def _kept(sizes: np.ndarray) -> np.ndarray:
    """Each row of modes in ρ ends after its last of at least some threshold, which is the largest that will do."""

    def at(threshold: float) -> np.ndarray:
        return np.logical_or.accumulate(sizes[..., ::-1] >= threshold, axis=-1)[..., ::-1]

    root = DROPPED_ROOTS[(sizes.shape[0] > 1) + (sizes.shape[1] > 1)]
    safe, unsafe = DROPPED_SUM / sizes.size, DROPPED_SUM
    for _ in range(THRESHOLD_STEPS):
        middle = (safe * unsafe) ** 0.5
        dropped = sizes[~at(middle)]
        are_many_small = middle <= SMALL_MODE and (dropped**2).sum() <= root**2
        if dropped.sum() <= DROPPED_SUM or are_many_small:
            safe = middle
        else:
            unsafe = middle
    return at(safe)


def _fit_box(kernels: KernelSpans, integrals: Integrals, fits: Fits, n: int) -> Fitted:
    box, (distances, heights, sources) = fits.boxes[n], integrals.jobs.shape[n]
    first, siblings = box[[columns.FIRST_SIBLING, columns.SIBLINGS]]
    grids = integrals.value[integrals.tasks[first, columns.FIRST_CELL] :][: siblings * heights * sources * distances]
    grids = grids.reshape(siblings, heights, sources, distances, -1)
    grid = grids[n - first]
    axes = [_Axis.of(fits.rules, box[rule]) for rule in (columns.RULE_Z, columns.RULE_SRC, columns.RULE_RHO)]
    checks = _checks(kernels, integrals, fits, n, grids, axes)
    allowed, serves = _allowed(kernels, fits, n, checks)

    coefficients = _along_each_axis([axis.fitting for axis in axes], grid[np.ix_(*(axis.node_rows for axis in axes))])
    if box[columns.IS_CORE]:  # functions of order 1 and 2 vanish on the axis, whatever stood in for it
        coefficients[:, :, 0] *= kernels.orders == 0
    sizes = _mode_sizes(kernels, coefficients, allowed, axes)
    kept = _kept(sizes)
    at_checks = _along_each_axis([axis.modes for axis in axes], coefficients * kept[..., None])
    missed = kernels.largest(np.abs(at_checks - checks.values[checks.own_want]))
    blend = np.tensordot(fits.blends[box[columns.BLEND], :siblings], grids, 1)
    between = kernels.largest(np.abs(blend[np.ix_(*(axis.check_rows for axis in axes))]))

    report, count = np.zeros(columns.REPORT_COLUMNS), len(kernels.spreads)
    report[columns.CHECKED_ERROR] = (missed / allowed).max()
    report[columns.BLEND_ERROR] = (between / allowed).max()
    leniently_allowed = np.maximum(allowed, columns.LENIENCY * checks.floor)
    report[columns.LENIENT_ERROR] = (np.maximum(missed, between) / leniently_allowed).max()
    report[[columns.TAIL_Z, columns.TAIL_SRC, columns.TAIL_RHO]] = [_tail(sizes, axis) for axis in range(3)]
    report[[columns.SERVES_TOTAL, columns.SERVES_PART]] = serves
    report[columns.LARGEST_MISS :][:count] = (missed + between).max(axis=(0, 1, 2))
    report[columns.LARGEST_DOUBT :][:count] = checks.doubt.max(axis=(0, 1, 2))
    report[columns.LARGEST_NOISE :][:count] = checks.noise.max(axis=(0, 1, 2)) / fits.noise_growth
    return Fitted(coefficients.reshape(sizes.size, -1), kept.sum(axis=-1, dtype=np.uint8).ravel(), report[None])


def fit_boxes(kernels: KernelSpans, integrals: Integrals, fits: Fits) -> Fitted:
    each = [_fit_box(kernels, integrals, fits, n) for n in range(len(fits.boxes))]
    return Fitted(*map(np.concatenate, zip(*each, strict=True)))
