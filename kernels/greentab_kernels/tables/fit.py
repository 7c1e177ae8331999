"""Fitting patches of one shape: interpolate, keep the coefficients that matter, and check at fresh points."""

from typing import Any, NamedTuple

import numpy as np

from greentab_kernels.quadrature import tolerance
from greentab_kernels.quadrature.engine import Result
from greentab_kernels.quadrature.work import Array, Jobs
from greentab_kernels.spectral.kernels import Functions
from greentab_kernels.tables import basis
from greentab_kernels.tables.geometry import CORE_NODES

# Shares of the allowed error.
_DROPPED = 0.6  # the coefficients left out, if all their modes peaked together
_TAIL = 0.5  # the highest modes kept by the interpolant, which overstate what it lacks
_CHECKED = 0.8  # found at the check points

# Fractions of a box at which it is checked. No distance is a node, so the points on its faces are fresh too.
_CHECK_RHO = np.array([0.013, 0.19, 0.41, 0.63, 0.83, 0.985])
_CHECK_HEIGHTS = {1: [0.0], 3: [0.0, 0.31, 1.0], 5: [0.0, 0.03, 0.39, 0.78, 1.0]}


class Fit(NamedTuple):
    """The first axis of each is the box."""

    error: np.ndarray  # the largest found at the check points, over what is allowed
    tails: np.ndarray  # (boxes, 3): the weight of the highest modes along ρ, z and z', over what is allowed
    rows: np.ndarray  # (boxes, heights, sources): the modes kept along ρ
    coefficients: np.ndarray  # (boxes, heights, sources, distances, functions)

    @property
    def holds(self) -> np.ndarray:
        return (self.error <= _CHECKED) & (self.tails.max(axis=1) <= _TAIL)


def _check_fractions(shape: tuple[int, ...]) -> list[np.ndarray]:
    heights = [np.array(_CHECK_HEIGHTS[1 if count == 1 else 3 if count <= 5 else 5]) for count in shape[1:]]
    return [np.array([0.35, 0.65]) if shape[0] == CORE_NODES else _CHECK_RHO, *heights]


def sample_jobs(case: np.ndarray, bounds: np.ndarray, shape: tuple[int, ...]) -> tuple[Jobs, Jobs]:
    """The points to fit, and those to check."""
    fractions = [basis.nodes(count) for count in shape]
    if shape[0] == CORE_NODES:
        fractions[0] = np.array([0.5, 1.0])  # the part hardly changes here, so a point off the axis stands in for ρ = 0

    def jobs(along: list[np.ndarray]) -> Jobs:
        ends = [(bounds[:, axis, :1], bounds[:, axis, 1:]) for axis in range(3)]
        return Jobs(
            case, *(np.where(t == 1, high, low + t * (high - low)) for t, (low, high) in zip(along, ends, strict=True))
        )

    return jobs(fractions), jobs(_check_fractions(shape))


def _transform(value: Array, matrices: list[np.ndarray], xp: Any) -> Array:
    """Apply a real matrix along ρ, z and z' of (boxes, heights, sources, distances, functions)."""
    for axis, matrix in zip((3, 1, 2), matrices, strict=True):
        if matrix.shape != (1, 1):
            shape = value.shape
            flat = xp.ascontiguousarray(value).view(float).reshape(int(np.prod(shape[:axis])), shape[axis], -1)
            value = (xp.asarray(matrix) @ flat).view(complex).reshape(*shape[:axis], len(matrix), *shape[axis + 1 :])
    return value


def _mode_weights(allowed: Array, xp: Any) -> Array:
    """Shaped like `allowed`: the most that a unit coefficient of each mode adds to the error, over what is allowed."""
    weights, counts = 1 / allowed, {}
    for axis in (1, 2, 4):
        counts[axis] = weights.shape[axis]
        if counts[axis] > 1:
            envelopes = xp.asarray(basis.envelopes(counts[axis])).reshape(3, -1, *[1] * (4 - axis))
            weights = xp.stack([(weights * envelope).max(axis=axis) for envelope in envelopes], axis=axis)
    for axis in (4, 2, 1):
        weights = xp.take(weights, xp.asarray(np.arange(counts[axis]).clip(max=2)), axis=axis)
    return weights


def _tails(sizes: Array, xp: Any) -> Array:
    tails = xp.zeros((len(sizes), 3))
    for column, axis in enumerate((3, 1, 2)):
        by_mode = sizes.sum(axis=tuple({1, 2, 3} - {axis}))[:, 2:]
        if by_mode.shape[1]:
            # The mode before the last counts too, since symmetry can cancel every second one.
            tails[:, column] = by_mode[:, -1] + (0.1 * by_mode[:, -2] if by_mode.shape[1] > 1 else 0)
    return tails


def fit(
    functions: Functions, samples: Result, allowed: Array, checks: Result, allowed_checks: Array, xp: Any
) -> tuple[Array, ...]:
    """The columns of a Fit, on the device. Allowances are (boxes, heights, sources, kernels, distances)."""
    boxes, heights, sources, _, distances = samples.value.shape
    shape = (distances, heights, sources)
    coefficients = _transform(
        samples.value.transpose(0, 1, 2, 4, 3), [basis.fitting_matrix(count) for count in shape], xp
    )
    if distances == CORE_NODES:
        coefficients[:, :, :, 0] *= xp.asarray(functions.orders == 0)
    weights, magnitudes = _mode_weights(allowed, xp), xp.abs(coefficients)
    sizes = xp.zeros(coefficients.shape[:4])
    for f, kernel in enumerate(tolerance.kernel_of(functions).tolist()):
        sizes = xp.maximum(sizes, magnitudes[..., f] * weights[:, :, :, kernel])

    ascending = xp.sort(sizes.reshape(boxes, -1), axis=1)
    smallest_kept = xp.where(xp.cumsum(ascending, axis=1) > _DROPPED, ascending, np.inf).min(axis=1)
    rows = ((sizes >= smallest_kept[:, None, None, None]) * xp.arange(1, distances + 1)).max(axis=-1)
    coefficients = coefficients * (xp.arange(distances) < rows[..., None])[..., None]

    matrices = [basis.modes(1 - t, t, count) for t, count in zip(_check_fractions(shape), shape, strict=True)]
    missed = xp.abs(_transform(coefficients, matrices, xp).transpose(0, 1, 2, 4, 3) - checks.value)
    error = (tolerance.per_kernel(missed, functions, 3, xp) / allowed_checks).reshape(boxes, -1).max(axis=1)
    return error, _tails(sizes, xp), rows, coefficients
