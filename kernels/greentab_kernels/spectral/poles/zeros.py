"""Counting and locating the zeros of a dispersion function by the argument principle.

The method is that of Delves and Lyness (1967). The change of the function's logarithm around a cell counts the zeros
in it, and its first moment gives their mean. Cells are halved until each holds one zero, which is then polished.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from greentab_kernels.arrays import expand
from greentab_kernels.errors import AccuracyError
from greentab_kernels.spectral.poles.dispersion import Samples

Function = Callable[[np.ndarray], Samples]

_MAX_VALUES = 20_000_000  # points times layers on one contour
_FINEST = 3e-14  # a step, over |k|, below which doubles cannot tell on which side a zero lies
_THICK = 3.0  # Re γd beyond which a layer's exponential is smooth growth rather than oscillation
_OPAQUE = 15.0  # and beyond which its far side no longer shows
_MOST_CHANGE = 1.5  # of the logarithm along one step: well under π, so that no turn is lost
_BLOCK = 200_000  # points times layers at a time
_NUDGE, _LONGEST_NUDGE = 1e-4, 0.3  # of a step: the way over which the slope at each end is measured
_LEAST_NUDGE = 4e-15  # of |k|: that way is longer where it would be lost in the rounding of k
_SPARE_PIECES, _MOST_EXCESS = 1.3, 6  # a step that is n times too long is cut into 1.3·n, with n at most this
_SECANT_STEPS = 60
_POLISHED = 1e-13  # the secant method's last step, over |k|
_CLUSTER = 1e-11  # of |k|: zeros in a smaller cell are given as one, repeated
_WIDEST_CLUSTER = 1e-6  # and so are those in a cell up to this size, if rounding defeats every cut of it
_CUTS = (0.487, 0.561, 0.413)  # tried in turn; off the middle, where a symmetric cell may have a zero
_TIGHT = 10  # a cell's size over the spread of its zeros, beyond which it shrinks onto them
_SHRINK = 12  # and by how much


class ZeroOnContour(AccuracyError):
    """A zero, or a branch cut, is too close to the contour to count."""


def _wrap(angle: np.ndarray) -> np.ndarray:
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))


def _change(first: Samples, second: Samples) -> tuple[np.ndarray, np.ndarray]:
    """The change of `log`, and of each phase, with every layer's γ continued from the first points to the second."""
    flipped = (first.phases * second.phases.conj()).real < 0
    change = second.log - first.log + 2 * np.where(flipped, second.phases, 0).sum(axis=1)
    return change.real + 1j * _wrap(change.imag), np.where(flipped, -second.phases, second.phases) - first.phases


def _steps(function: Function, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The change of the logarithm along each step, and by what factor the step is too long to trust that."""
    # Slopes at both ends reveal a pair of zeros whose turns would cancel to a multiple of 2π.
    nudge = np.maximum(_NUDGE, _LEAST_NUDGE * np.abs(start) / np.abs(end - start)).clip(max=_LONGEST_NUDGE)
    with np.errstate(all="ignore"):
        values = function(np.concatenate([start, start + nudge * (end - start), end - nudge * (end - start), end]))
        a, a_in, b_in, b = (Samples(*parts) for parts in zip(*(np.split(part, 4) for part in values), strict=True))
        change, turns = _change(a, b)
        depth = np.minimum(a.phases.real, b.phases.real)
        thick = depth > _THICK
        excess = np.abs(change + np.where(thick, 0, turns).sum(axis=1))
        for outer, inner in ((a, a_in), (b, b_in)):
            slope, slopes = _change(outer, inner)
            excess = np.maximum(excess, np.abs(slope + np.where(thick, 0, slopes).sum(axis=1)) / nudge)
        allowed = np.where(depth > _OPAQUE, np.abs(a.phases), _MOST_CHANGE)
        excess = np.maximum(excess / _MOST_CHANGE, (np.abs(turns) / allowed).max(axis=1, initial=0))
    return change + turns.sum(axis=1), np.nan_to_num(excess, nan=np.inf, posinf=np.inf)


def _first_points(corners: np.ndarray) -> np.ndarray:
    """Points around a polygon, graded toward k = 0 on edges that span many scales."""
    points = []
    for start, end in zip(corners, np.roll(corners, -1), strict=True):
        near, far = sorted((abs(start), abs(end)))
        t = np.linspace(0, 1, 5)
        if far > 4 * near > 0:
            t = ((far / near) ** np.linspace(0, 1, 3 + int(1.5 * np.log(far / near))) - 1) / (far / near - 1)
        edge = start + t * (end - start) if abs(start) <= abs(end) else (end + t * (start - end))[::-1]
        points += [start, *edge[1:-1]] if start != end else []
    return np.array([*points, corners[0]])


@dataclass(frozen=True)
class _Cell:
    """A polygon, and the logarithm of the function around it."""

    corners: np.ndarray
    middles: np.ndarray  # of the steps around it
    changes: np.ndarray  # of the logarithm on each

    @property
    def count(self) -> int:
        """Of the zeros inside."""
        return round(float(self.changes.imag.sum()) / (2 * np.pi))

    @property
    def size(self) -> float:
        return float(np.abs(self.corners - self.corners.mean()).max())

    def mean_zero(self) -> complex:
        centre = self.corners.mean()
        return complex(centre + ((self.middles - centre) * self.changes).sum() / (2j * np.pi * self.count))

    def spread_about(self, point: complex) -> float:
        """Roughly how far the zeros are from a point, by their second moment."""
        return abs(((self.middles - point) ** 2 * self.changes).sum() / (2 * np.pi * self.count)) ** 0.5


def _trace(function: Function, corners: np.ndarray) -> _Cell:
    """Steps around a polygon, which are divided until the change of the logarithm on each is certain."""
    points = _first_points(corners)
    start, end = points[:-1], points[1:]
    middles, changes, spent = [], [], 0
    per_step = 4 * max(4, function(points[:1]).phases.shape[1])
    while len(start):
        spent += len(start) * per_step
        if spent > _MAX_VALUES:
            raise AccuracyError("the stack has too many modes to count; thinner layers or a little loss would help")
        blocks = np.array_split(np.arange(len(start)), 1 + len(start) * per_step // _BLOCK)
        change, excess = map(np.concatenate, zip(*(_steps(function, start[i], end[i]) for i in blocks), strict=True))
        good = excess <= 1
        middles.append((start + end)[good] / 2)
        changes.append(change[good])
        start, end = start[~good], end[~good]
        pieces = np.ceil(_SPARE_PIECES * excess[~good].clip(max=_MOST_EXCESS)).astype(int)
        if (stuck := np.abs(end - start) < _FINEST * np.abs(start)).any():
            raise ZeroOnContour(f"a pole or branch cut lies on the contour at k_rho = {start[stuck][0]:.6g} rad/m")
        owner, index = expand(pieces)
        first, last, count = start[owner], end[owner], pieces[owner]
        start = first + (last - first) * (index / count)
        end = np.where(index + 1 == count, last, np.roll(start, -1))
    return _Cell(corners, np.concatenate(middles), np.concatenate(changes))


def count_zeros(function: Function, corners: Sequence[complex]) -> int:
    """Zeros inside a counter-clockwise polygon that no branch cut enters."""
    return _trace(function, np.array(corners, complex)).count


def polish(function: Function, k: complex, step: float) -> complex | None:
    """The zero that the secant method reaches from k, if it stays within a few steps."""
    a, b = complex(k), k + 1e-3 * step
    for _ in range(_SECANT_STEPS):
        with np.errstate(all="ignore"):
            log, phases = function(np.array([a, b]))
            if np.isneginf(log.real).any():
                return a if np.isneginf(log[0].real) else b
            change, turns = _change(Samples(log[:1], phases[:1]), Samples(log[1:], phases[1:]))
            ratio = np.exp(-change[0] - turns[0, phases[0].real <= _THICK].sum())
            a, b = b, complex(b - (b - a) / (1 - ratio))
        if not abs(b - k) < 4 * step:
            return None
        if abs(b - a) < _POLISHED * abs(b):
            return b
    return None


def _inside(k: complex, corners: np.ndarray) -> bool:
    return bool((((np.roll(corners, -1) - corners).conj() * (k - corners)).imag >= 0).all())


def _halves(corners: np.ndarray, fraction: float) -> list[np.ndarray]:
    sides = np.abs(np.roll(corners, -1) - corners)
    a, b, c, d = corners if sides[0] + sides[2] >= sides[1] + sides[3] else np.roll(corners, -1)
    near, far = abs(a) + abs(d), abs(b) + abs(c)
    if max(near, far) > 16 * min(near, far) > 0:  # cut geometrically across many scales
        fraction = (near * (far / near) ** fraction - near) / (far - near)
    p, q = a + fraction * (b - a), d + fraction * (c - d)
    return [np.array([a, p, q, d]), np.array([p, b, c, q])]


def _shrunk(function: Function, cell: _Cell, centre: complex) -> list[_Cell]:
    """A far smaller cell with the same zeros, if they form a cluster: halving would take long to close in on it."""
    is_tight = cell.size > max(_TIGHT * cell.spread_about(centre), _CLUSTER * abs(centre))
    if cell.count > 1 and is_tight and _inside(centre, cell.corners):
        with suppress(ZeroOnContour):
            smaller = _trace(function, centre + (cell.corners - centre) / _SHRINK)
            if smaller.count == cell.count:
                return [smaller]
    return []


def _halved(function: Function, cell: _Cell, centre: complex) -> list[_Cell]:
    """Two cells whose counts add up to this one's, if it is large enough to cut and some cut gives that."""
    if cell.size > _CLUSTER * abs(centre):
        for fraction in _CUTS:
            with suppress(ZeroOnContour):
                halves = [_trace(function, half) for half in _halves(cell.corners, fraction)]
                if sum(half.count for half in halves) == cell.count:
                    return halves
    return []


def find_zeros(
    function: Function,
    corners: Sequence[complex],
    most: int = 2000,
    wanted: Callable[[np.ndarray], bool] = lambda cell: True,
) -> list[complex]:
    """All zeros inside a convex counter-clockwise quadrilateral. Zeros too close to tell apart are repeated.

    Parts whose corners `wanted` turns down are counted, but not searched.
    """
    whole = _trace(function, np.array(corners, complex))
    if whole.count > most:
        raise AccuracyError(f"the region holds {whole.count} poles; at most {most} can be located")
    pending, found = [whole], []
    while pending:
        cell = pending.pop()
        if cell.count == 0 or not wanted(cell.corners):
            continue
        guess = cell.mean_zero()
        zero = polish(function, guess, cell.size) if cell.count == 1 else None
        if zero is not None and _inside(zero, cell.corners):
            found.append(zero)
        elif parts := _shrunk(function, cell, guess) or _halved(function, cell, guess):
            pending += parts
        elif cell.size > _WIDEST_CLUSTER * abs(guess):
            raise AccuracyError(f"the poles near k_rho = {guess:.6g} rad/m could not be separated")
        else:
            found += [guess] * cell.count
    return found
