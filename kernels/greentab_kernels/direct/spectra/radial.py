"""The spectra of radial functions at any k, k = 0 included."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from greentab_kernels.columns import K_SQUARED, NU
from greentab_kernels.spectral import Term, line_functions
from greentab_kernels.stack import TE, TM, Medium

_ROUNDING = 8 * np.finfo(float).eps
_GOOD_ENOUGH = 1e-12
_GROWTH = 10  # of the stretch of k² that is interpolated over, from one try to the next
_SHORTEST_STRETCH = 1e-10  # of the least k² at which some region's γ vanishes
_AGREEMENT = 100  # times their estimated errors: two results that differ by more have a singularity between them
_FIRST_TRIES = 1e5  # of k²: over a shorter stretch the nodes cancel more than k does, so the error need not fall yet
_NODES = chebyshev.chebpts1(12)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


def off_critical(of: Callable[[np.ndarray], np.ndarray], k: np.ndarray) -> np.ndarray:
    """of(k), with k moved by an ulp or two where k_z = 0 exactly makes the recursion 0/0."""
    values = of(k)
    for _ in range(2):
        stuck = ~np.isfinite(values).all(0)
        if stuck.any():
            k = np.where(stuck, k * (1 + 2**-51), k)
            values = of(k)
    return values


@dataclass(frozen=True)
class Pair:
    """Observers and sources in one pair of regions, in flat arrays."""

    medium: Medium
    regions: tuple[int, int]
    z: np.ndarray
    z_src: np.ndarray
    direct: bool = True

    def select(self, rows: np.ndarray) -> "Pair":
        return Pair(self.medium, self.regions, self.z[rows], self.z_src[rows], self.direct)

    def lines(self, k: np.ndarray) -> np.ndarray:
        """(2, 4, ...): the line functions. The last axis of k runs over the points."""

        def of(line: int) -> Callable[[np.ndarray], np.ndarray]:
            return lambda k: np.array(
                line_functions(self.medium, line, k, self.regions, self.z, self.z_src, self.direct)
            )

        return np.array([off_critical(of(line), k) for line in (TM, TE)])


def combine(terms: list[Term], lines: np.ndarray, k: np.ndarray, order: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A spectrum over k^order, and a bound on what rounding adds to it."""
    parts = np.zeros((len(terms), *lines.shape[2:]), complex)
    for i, term in enumerate(terms):
        parts[i] = term.coefficient * k ** (term.power - order) * lines[term.line, term.function]
    return parts.sum(0), _ROUNDING * np.abs(parts).sum(0)


def spectra(pair: Pair, terms: list[list[Term]], orders: np.ndarray, lines: np.ndarray, k: np.ndarray) -> np.ndarray:
    """(functions, points): the spectra of radial functions, given the line functions at k."""
    found = np.array([combine(each, lines, k)[0] for each in terms])
    divided = [i for i, each in enumerate(terms) if any(term.power < 0 for term in each)]

    def quotients(lines: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, errors = zip(*(combine(terms[i], lines, k, orders[i]) for i in divided), strict=True)
        return np.array(values), np.array(errors)

    if divided:
        value, error = quotients(lines, k)
        value, error = np.where(np.isfinite(value), value, 0), np.where(np.isfinite(value), error, np.inf)
        _interpolate_near_axis(pair, quotients, k, value, error)
        found[divided] = value * k ** orders[divided, None]
    return found


def _interpolate_near_axis(
    pair: Pair,
    quotients: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    k: np.ndarray,
    value: np.ndarray,
    error: np.ndarray,
) -> None:
    """Toward k = 0 the two lines cancel and their difference is divided by k², but the quotient is smooth in k².

    So interpolate it over ever longer stretches of the ray through k, where less cancels, for as long as the
    result agrees with the last one and its error falls. `value` and `error` are (functions, points).
    """
    layers = pair.medium.layers
    scales = np.abs(layers[..., K_SQUARED] / layers[..., NU])
    size = np.abs(k) ** 2
    reach, heading = np.maximum(_GROWTH * size, _SHORTEST_STRETCH * scales.min()), np.exp(1j * np.angle(k))
    active = np.ones(value.shape, bool)
    while (active := active & (error > _GOOD_ENOUGH * np.abs(value)) & (reach <= scales.max())).any():
        rows = np.flatnonzero(active.any(0))
        nodes = heading[rows] * np.sqrt(reach[rows] * (1 + _NODES[:, None]) / 2)
        samples, noise = quotients(pair.select(rows).lines(nodes), nodes)
        series = np.tensordot(_TO_SERIES, samples, (1, 1))
        found = chebyshev.chebval(2 * size[rows] / reach[rows] - 1, series, tensor=False)
        found_error = np.abs(series[-2:]).sum(0) + 2 * noise.max(1)
        last, last_error = value[:, rows], error[:, rows]
        agrees = active[:, rows] & (np.abs(found - last) <= _AGREEMENT * (found_error + last_error))
        better = agrees & (found_error < last_error)
        value[:, rows] = np.where(better, found, last)
        error[:, rows] = np.where(better, found_error, last_error)
        active[:, rows] = agrees & (better | (reach[rows] < _FIRST_TRIES * size[rows]))
        reach *= _GROWTH
