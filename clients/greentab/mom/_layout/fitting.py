"""A sweep that solves a few of its frequencies and fits the rest by rational functions with common poles.

The fit is the AAA algorithm of Nakatsukasa, Sète and Trefethen, for many functions at once. SciPy's takes one at a
time, and so needs about twice the frequencies.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_FIRST = 3  # frequencies, spread evenly, before any fit
_CONFIRMATIONS = 2  # in a row: solutions that the fit before them had foretold
_RESIDUAL = 0.1  # of the tolerance, that a fit may leave at the solved frequencies


class Sweep(NamedTuple):
    values: np.ndarray  # (frequencies, functions)
    solved: np.ndarray  # a mask
    error: float  # estimated, in the units of `scales`


def _rational(x: np.ndarray, values: np.ndarray, scales: np.ndarray, tol: float, wanted: np.ndarray) -> np.ndarray:
    """The fit at `wanted`. A real circuit's response at −f is the conjugate, which doubles what is known."""
    x, values, scales = np.append(x, -x), np.vstack([values, values.conj()]), np.vstack([scales, scales])
    is_support, misses = np.zeros(len(x), bool), np.abs((values - values.mean(axis=0)) / scales).max(axis=1)
    while True:
        is_support[np.flatnonzero(~is_support)[misses.argmax()]] = True
        cauchy = 1 / (x[~is_support, None] - x[is_support])
        loewner = (values[~is_support, None] - values[is_support]) * cauchy[..., None] / scales[~is_support, None]
        loewner = loewner.transpose(0, 2, 1).reshape(-1, is_support.sum())
        norms = np.linalg.norm(loewner, axis=0) + 1e-300
        weights = np.linalg.svd(loewner / norms, full_matrices=len(loewner) < len(norms))[2][-1].conj() / norms

        def fit(cauchy: np.ndarray, weights: np.ndarray = weights) -> np.ndarray:
            return (cauchy * weights) @ values[is_support] / (cauchy @ weights)[:, None]

        misses = np.abs((fit(cauchy) - values[~is_support]) / scales[~is_support]).max(axis=1)
        if misses.max() < _RESIDUAL * tol or len(misses) == 1:
            return fit(1 / (wanted[:, None] - x[is_support]))


def sweep(
    frequencies: np.ndarray,
    solve: Callable[[float], np.ndarray],
    scales: Callable[[np.ndarray], np.ndarray],
    tol: float,
    progress: Callable[[float], None],
) -> Sweep:
    """`solve` gives the functions at a frequency. `scales` gives what the errors of ascending rows count against."""
    count, solved = len(frequencies), np.zeros(len(frequencies), bool)
    x, confirmed, fraction = frequencies / frequencies[-1], 0, 0.0
    first = np.unique(np.linspace(0, count - 1, _FIRST if tol else count).round().astype(int))[::-1]
    rows = []
    for i in first:
        rows.append(solve(frequencies[i]))
        progress(fraction := len(rows) / (min(count, 4 * _FIRST) if tol else count))
    values, doubts = np.empty((count, len(rows[0])), complex), np.zeros(count)
    values[first], solved[first] = rows, True
    values[~solved] = np.transpose([np.interp(x[~solved], x[solved], column) for column in values[solved].T])
    while not solved.all():
        before = values[~solved]
        values[~solved] = _rational(x[solved], values[solved], scales(values[solved]), tol, x[~solved])
        sizes = scales(values)
        doubts[~solved] = np.nan_to_num(np.abs((values[~solved] - before) / sizes[~solved]).max(axis=1), nan=np.inf)
        if confirmed >= _CONFIRMATIONS and doubts.max() < tol:
            break
        i = doubts.argmax() if doubts.max() > tol else _loneliest(solved)
        foretold, values[i] = values[i].copy(), solve(frequencies[i])
        miss = np.abs((foretold - values[i]) / sizes[i]).max()
        confirmed = confirmed + 1 if miss < tol else 0
        solved[i], doubts[i] = True, 0
        # Each further solution gains about a digit once the fit has found all the poles.
        left = _CONFIRMATIONS - confirmed + np.log10(np.clip(np.nan_to_num(miss / tol, nan=np.inf), 1, 1e3)) * 2
        progress(fraction := max(fraction, solved.sum() / min(solved.sum() + left + 1, count)))
    progress(1.0)
    return Sweep(values, solved, float(doubts.max()))


def _loneliest(solved: np.ndarray) -> int:
    """The frequency that is furthest from a solved one."""
    places = np.flatnonzero(solved)
    widest = np.diff(places).argmax()
    return int(places[widest : widest + 2].sum() // 2)
