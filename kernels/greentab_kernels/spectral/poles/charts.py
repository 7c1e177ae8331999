"""The dispersion function in variables in which it has no branch cut.

Each half-space makes it two-valued in s = k_ρ². With a = √(s − s₁) as the variable the first branch point is gone, and
with a = r·sinh(w), r² = s₁ − s₂, the second is too, since then √(s − s₂) = r·cosh(w). A mode at cut-off, or beside a
cut, is an ordinary zero there, and the sheet that it lies on can be read off afterwards. Unfolding the four sheets
in this way follows Smith, Houde-Walter and Forbes (1992).
"""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from greentab_kernels.columns import K_SQUARED, NU
from greentab_kernels.spectral.poles.dispersion import Dispersion
from greentab_kernels.stack import Medium

# From a variable to s, and to √(s − s_i) for each half-space.
Unfolding = Callable[[np.ndarray], tuple[np.ndarray, list[np.ndarray]]]

_CLEAR = 1.7  # radii from the centre at which a branch point is outside the square around a disc
_SQUARE = np.array([-1.03 - 1.05j, 1.07 - 1.05j, 1.07 + 1.09j, -1.03 + 1.09j])  # uneven, so that no cut hits an axis
_DEEPEST = 10.0  # −Re w at which the two roots cancel to 1e-9
_SAME = 1e-12  # relative: branch points this close are one, and cuts at such an angle are parallel
_OFF_CENTRE = 0.61 + 0.79j  # zeros are located to a relative precision, so none may lie at the variable's origin


def half_spaces(medium: Medium) -> list[int]:
    return [n for n, bound in ((0, medium.bounds[0]), (medium.regions - 1, medium.bounds[-1])) if np.isinf(bound)]


def branch_squares(medium: Medium, line: int) -> np.ndarray:
    """By region, the s at which γ vanishes."""
    return medium.layers[line, :, K_SQUARED] / medium.layers[line, :, NU]


@dataclass(frozen=True)
class Chart(Dispersion):
    """A dispersion function that is analytic inside `corners`."""

    ends: list[int]
    unfold: Unfolding
    origin: complex
    corners: np.ndarray

    def point(self, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """s, and γ in the half-spaces as (points, ends)."""
        s, roots = self.unfold(w - self.origin)
        return s, np.reshape(roots, (len(self.ends), len(w))).T * np.sqrt(self.medium.layers[self.line, self.ends, NU])

    def decays(self, k: np.ndarray) -> np.ndarray:
        layers, (s, outer) = self.medium.layers[self.line], self.point(k)
        decays = np.sqrt(layers[:, NU] * s[:, None] - layers[:, K_SQUARED])
        decays[:, self.ends] = outer
        return decays


def _plain(branches: list[complex], signs: tuple[int, ...]) -> Unfolding:
    roots = [sign * cmath.sqrt(-branch) for sign, branch in zip(signs, branches, strict=True)]
    return lambda s: (s, [root * np.sqrt(1 - s / branch) for root, branch in zip(roots, branches, strict=True)])


def _around_one(first: complex, others: list[complex], sign: int) -> Unfolding:
    """`others` holds r for a second half-space: 0 if it shares the branch point, or else beyond the chart."""
    return lambda a: (first + a * a, [a, *(sign * (r * np.sqrt(1 + (a / r) ** 2) if r else a) for r in others)])


def _around_two(first: complex, r: complex) -> Unfolding:
    return lambda w: (first + (r * np.sinh(w)) ** 2, [r * np.sinh(w), r * np.cosh(w)])


def make_charts(medium: Medium, line: int, radius: float, typical: float) -> Iterator[Chart]:
    """Charts that cover |k_ρ| ≤ radius on every sheet, each point once. `typical` is the size of an ordinary k_ρ."""
    squares = branch_squares(medium, line)
    ends = sorted(half_spaces(medium), key=lambda n: abs(squares[n]))
    branches = squares[ends].tolist()

    def chart(unfold: Unfolding, size: float, corners: np.ndarray) -> Chart:
        return Chart(medium, line, ends, unfold, size * _OFF_CENTRE, corners + size * _OFF_CENTRE)

    if all(abs(branch) > _CLEAR * radius**2 for branch in branches):
        for signs in product((1, -1), repeat=len(ends)):
            yield chart(_plain(branches, signs), typical**2, radius**2 * _SQUARE)
        return
    first, reach = branches[0], math.sqrt(radius**2 + abs(branches[0]))
    others = [cmath.sqrt(first - b) if abs(first - b) > _SAME * abs(first) else 0j for b in branches[1:]]
    # Between cuts that run side by side, a wave that grows in one half-space and decays in the other is no mode: it
    # passes through, and the dispersion function is lost in rounding.
    parallel = np.ptp(np.angle(medium.layers[line, ends, NU])) < _SAME
    if others and 0 < abs(r := others[0]) < _CLEAR * reach:
        across = (math.asinh(reach / abs(r)) * _SQUARE.real).clip(-_DEEPEST if parallel else None, np.inf)
        height = math.pi * np.array([-1, -1, 1, 1]) + 0.3 + 0.1 * radius / reach
        yield chart(_around_two(first, r), min(1, typical / abs(r)), across + 1j * height)
        return
    needs_one_sign = not others or (parallel and others == [0])
    for sign in (1,) if needs_one_sign else (1, -1):
        yield chart(_around_one(first, others, sign), typical, reach * _SQUARE)
