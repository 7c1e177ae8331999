"""Counting and locating the zeros of a dispersion function by the argument principle.

The method is that of Delves and Lyness (1967). The change of the function's logarithm around a cell counts the zeros
in it, and its first moment gives their mean. Cells are halved until each holds one zero, which is then polished.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from greentab_kernels.arrays import expand
from greentab_kernels.errors import AccuracyError
from greentab_kernels.spectral.poles.dispersion import Samples

Function = Callable[[np.ndarray], Samples]

_MAX_VALUES = 20_000_000  # points times layers on one contour
_FINEST = 3e-14  # a step, over |k|, below which doubles cannot tell on which side a zero lies
_THICK = 3.0  # Re γd beyond which a layer's exponential is smooth growth rather than oscillation
_OPAQUE = 15.0  # and beyond which its far side no longer shows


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
    nudge = np.maximum(1e-4, 4e-15 * np.abs(start) / np.abs(end - start)).clip(max=0.3)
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
        allowed = np.where(depth > _OPAQUE, np.abs(a.phases), 1.5)
        excess = np.maximum(excess / 1.5, (np.abs(turns) / allowed).max(axis=1, initial=0))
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


def _trace(function: Function, corners: Sequence[complex]) -> tuple[np.ndarray, np.ndarray]:
    """Midpoints of steps around a polygon, and the change of the logarithm on each."""
    points = _first_points(np.array(corners, complex))
    start, end = points[:-1], points[1:]
    middles, changes, spent = [], [], 0
    per_step = 4 * max(4, function(points[:1]).phases.shape[1])
    while len(start):
        spent += len(start) * per_step
        if spent > _MAX_VALUES:
            raise AccuracyError("the stack has too many modes to count; thinner layers or a little loss would help")
        blocks = np.array_split(np.arange(len(start)), 1 + len(start) * per_step // 200_000)
        change, excess = map(np.concatenate, zip(*(_steps(function, start[i], end[i]) for i in blocks), strict=True))
        good = excess <= 1
        middles.append((start + end)[good] / 2)
        changes.append(change[good])
        start, end, pieces = start[~good], end[~good], np.ceil(1.3 * excess[~good].clip(max=6)).astype(int)
        if (stuck := np.abs(end - start) < _FINEST * np.abs(start)).any():
            raise ZeroOnContour(f"a pole or branch cut lies on the contour at k_rho = {start[stuck][0]:.6g} rad/m")
        owner, index = expand(pieces)
        first, last, count = start[owner], end[owner], pieces[owner]
        start = first + (last - first) * (index / count)
        end = np.where(index + 1 == count, last, np.roll(start, -1))
    return np.concatenate(middles), np.concatenate(changes)


def _winding(changes: np.ndarray) -> int:
    return round(float(changes.imag.sum()) / (2 * np.pi))


def count_zeros(function: Function, corners: Sequence[complex]) -> int:
    """Zeros inside a counter-clockwise polygon that no branch cut enters."""
    return _winding(_trace(function, corners)[1])


def polish(function: Function, k: complex, step: float) -> complex | None:
    """The zero that the secant method reaches from k, if it stays within a few steps."""
    a, b = complex(k), k + 1e-3 * step
    for _ in range(60):
        with np.errstate(all="ignore"):
            log, phases = function(np.array([a, b]))
            if np.isneginf(log.real).any():
                return a if np.isneginf(log[0].real) else b
            change, turns = _change(Samples(log[:1], phases[:1]), Samples(log[1:], phases[1:]))
            ratio = np.exp(-change[0] - turns[0, phases[0].real <= _THICK].sum())
            a, b = b, complex(b - (b - a) / (1 - ratio))
        if not abs(b - k) < 4 * step:
            return None
        if abs(b - a) < 1e-13 * abs(b):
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


def find_zeros(
    function: Function,
    corners: Sequence[complex],
    most: int = 2000,
    wanted: Callable[[np.ndarray], bool] = lambda cell: True,
) -> list[complex]:
    """All zeros inside a convex counter-clockwise quadrilateral. Zeros too close to tell apart are repeated.

    Parts whose corners `wanted` turns down are counted, but not searched.
    """
    whole = np.array(corners, complex)
    pending, found = [(whole, *_trace(function, corners))], []
    if (total := _winding(pending[0][2])) > most:
        raise AccuracyError(f"the region holds {total} poles; at most {most} can be located")
    while pending:
        cell, middles, changes = pending.pop()
        count, size = _winding(changes), float(np.abs(cell - cell.mean()).max())
        if count == 0 or not wanted(cell):
            continue
        guess = complex(cell.mean() + ((middles - cell.mean()) * changes).sum() / (2j * np.pi * count))
        if count == 1 and (zero := polish(function, guess, size)) is not None and _inside(zero, cell):
            found.append(zero)
            continue
        spread = abs(((middles - guess) ** 2 * changes).sum() / (2 * np.pi * count)) ** 0.5
        if count > 1 and size > max(10 * spread, 1e-11 * abs(guess)) and _inside(guess, cell):
            closer = guess + (cell - guess) / 12  # halving would take long to close in on a cluster
            with suppress(ZeroOnContour):
                if _winding((trace := _trace(function, closer.tolist()))[1]) == count:
                    pending.append((closer, *trace))
                    continue
        for fraction in (0.487, 0.561, 0.413) if size > 1e-11 * abs(guess) else ():
            try:
                parts = [(half, *_trace(function, half.tolist())) for half in _halves(cell, fraction)]
            except ZeroOnContour:
                continue
            if sum(_winding(part[2]) for part in parts) == count:
                pending += parts
                break
        else:
            if size > 1e-6 * abs(guess):
                raise AccuracyError(f"the poles near k_rho = {guess:.6g} rad/m could not be separated")
            found += [guess] * count
    return found
