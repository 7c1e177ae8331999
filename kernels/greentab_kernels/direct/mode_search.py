"""Where to look for the modes of one line, and which zeros of its dispersion function are modes."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from greentab_kernels.columns import INVERSE_P, NU, SERIES, SHUNT
from greentab_kernels.spectral.poles import (
    Chart,
    Dispersion,
    ZeroOnContour,
    branch_squares,
    find_zeros,
    half_spaces,
    make_charts,
)
from greentab_kernels.stack import TE, TM, Medium

_WEDGE = 0.9  # |Im k|/Re k of a mode that travels; the diffusion modes of conductors crowd just beyond 1
_CUT_FREE = 3.2  # in that wedge no branch cut reaches this many times √Re(s) of its branch point
_ROW = 10  # about so many of a hyperbolic layer's endless modes are found by default
_GRID = 13  # cells along a chart's side, when trimming it
_ROUNDING = 1e-13
_AT_CUT_OFF = 1e-14  # of the least K²: a k² this small is what rounding leaves of 0, found to be up to 1e-15
_EDGE_POINTS = 33  # along each edge of such a cell
_REAL_SQUARE = 1e-15  # an imaginary part of k² that is this small, beside k², is rounding
_THIN_WEDGE = 0.003  # in place of _WEDGE, where every mode is on the real axis
_STRETCH, _MOST_STRETCH = 1.037, 1.05  # a region whose contour meets a zero grows by the first, until past the second


class Pole(NamedTuple):
    k: complex
    leaky: bool


@dataclass(frozen=True)
class _Disc:
    """|k| ≤ radius, on the proper sheet or on all; `travelling` keeps only its part in the wedge."""

    radius: float
    leaky: bool
    travelling: bool
    real: bool  # every proper mode has a real k²

    def may_meet(self, chart: Chart, cells: np.ndarray) -> Any:
        """By cell, (..., 4) corners. A harmonic function peaks on the boundary, so it is enough to test that."""
        boundary = cells[..., None] + (np.roll(cells, -1, -1) - cells)[..., None] * np.linspace(0, 1, _EDGE_POINTS)
        s, outer = chart.point(boundary.ravel())
        s, *decays = (values.reshape(*cells.shape[:-1], -1) for values in (s, *outer.T))
        tests = [self.radius**2 - s * np.exp(-1j * np.angle(s.mean(-1, keepdims=True)))]
        tests += [s] if self.travelling else []
        if not self.leaky:
            tests += [*decays, 1j * s, -1j * s, *np.square(decays)] if self.real else decays
        return np.all([test.real.max(-1) >= -np.abs(np.diff(test)).max(-1) for test in tests], axis=0)

    def box(self, chart: Chart) -> list[complex]:
        """Corners of the part of a chart that is worth searching, if there is one."""
        low, size = chart.corners[0], (chart.corners[2] - chart.corners[0]) / _GRID
        grid = np.add.outer(np.arange(_GRID), 1j * np.arange(_GRID))[..., None] + np.array([0, 1, 1 + 1j, 1j])
        cells = low + grid.real * size.real + 1j * grid.imag * size.imag
        kept = cells[self.may_meet(chart, cells)]
        if not kept.size:
            return []
        left, right, bottom, top = kept.real.min(), kept.real.max(), kept.imag.min(), kept.imag.max()
        return [complex(left, bottom), complex(right, bottom), complex(right, top), complex(left, top)]


def _typical(medium: Medium) -> float:
    """The size of an ordinary k_ρ: the largest wavenumber of any region, or of vacuum."""
    squares = np.concatenate([branch_squares(medium, line).real for line in (TM, TE)])
    return math.sqrt(max(squares.max(), medium.k0**2))


def _is_self_adjoint(medium: Medium) -> bool:
    """Then k² is real for every proper mode."""
    sheets = medium.layers[..., [SERIES, SHUNT]]
    walls = medium.walls[..., 0] * medium.walls[..., 1].conj()
    lossless = not (medium.materials.imag.any() or sheets.imag.any() or walls.imag.any())
    return lossless and bool((medium.materials.real > 0).all())


def _wavenumber(s: complex, real: bool) -> complex:
    """The root with a positive real part, or else the one that decays."""
    if real or abs(s.imag) < _REAL_SQUARE * abs(s):
        return complex(math.sqrt(s.real), 0) if s.real >= 0 else complex(0, -math.sqrt(-s.real))
    return cmath.sqrt(s)


def _leaks(chart: Chart, k: complex, decays: np.ndarray, floor: np.ndarray) -> bool:
    """Whether it carries power into each half-space in which it is a fast wave, and decays in any other."""
    layers, branches = chart.medium.layers[chart.line, chart.ends], branch_squares(chart.medium, chart.line)[chart.ends]
    fast = (k.real < np.sqrt(branches).real) == (layers[:, NU].real > 0)
    outward = (decays * layers[:, INVERSE_P]).imag / np.abs(layers[:, INVERSE_P])
    return bool((np.where(fast, outward, decays.real) > floor).all())


def _in_disc(medium: Medium, line: int, disc: _Disc) -> Iterator[Pole]:
    typical = _typical(medium)
    for chart in make_charts(medium, line, disc.radius, typical):
        zeros = find_zeros(chart, box, wanted=partial(disc.may_meet, chart)) if (box := disc.box(chart)) else []
        for s, decays in zip(*chart.point(np.array(zeros, complex)), strict=True):
            floor = _ROUNDING * (typical + 10 * np.abs(decays))
            if (decays.real > floor).all():
                yield Pole(_wavenumber(s, disc.real), leaky=False)
            elif disc.leaky and _leaks(chart, cmath.sqrt(s), decays, floor):
                yield Pole(cmath.sqrt(s), leaky=True)


def _last_scale(medium: Medium, line: int) -> float:
    """A wavenumber beyond which the layers are uncoupled and every interface is quasi-static: no mode is left."""
    layers, finite = medium.layers[line], medium.thickness > 0
    slopes = np.abs(np.sqrt(layers[:, NU]) * layers[:, INVERSE_P])  # w/k
    series, shunt = layers[:, SERIES], layers[:, SHUNT]
    loads = [*(1 / series[series != 0]), *shunt, *(q / u for u, q in medium.walls[line] if u)]  # as values of w
    films = 1 / (medium.thickness * np.sqrt(layers[:, NU]).real)[finite]
    branch = np.abs(branch_squares(medium, line)).max() ** 0.5
    return float(1e4 * max(branch, np.abs(loads).max() / slopes.min(), films.max(initial=0) / 100))


def _cut_reach(branch: complex, nu: complex) -> float:
    """A Re k beyond which the wedge is free of the cut s = branch − t/nu, t ≥ 0, unless that is a hyperbolic one."""
    if nu.imag:
        return _CUT_FREE * math.sqrt(max(branch.real, 0))
    k = cmath.sqrt(branch)
    return 1.1 * k.real if abs(k.imag) < 1.05 * _WEDGE * k.real else 0.0


def _travelling(medium: Medium, line: int, leaky: bool, stretch: float) -> list[Pole]:
    """The modes in the wedge: on charts near the branch points, and on the plain proper sheet beyond them."""
    ends, nu, real = half_spaces(medium), medium.layers[line, :, NU], _is_self_adjoint(medium)
    near = stretch * max([medium.k0 / 2, *(_cut_reach(branch_squares(medium, line)[n], nu[n]) for n in ends)])
    hyperbolic = nu.real < 0
    if hyperbolic.any():
        depth = (medium.thickness * np.abs(nu) ** 0.5)[hyperbolic].sum()
        far = max(_CUT_FREE * _typical(medium), _ROW * math.pi / depth if depth else 0) * stretch
        near = far if hyperbolic[ends].any() else near
    else:
        far = _last_scale(medium, line)
    found = _in_disc(medium, line, _Disc(near * math.hypot(1, _WEDGE), leaky, travelling=True, real=real))
    modes = [pole for pole in found if abs(pole.k.imag) < _WEDGE * pole.k.real and pole.k.real < near]
    if far > near:
        down, up = (complex(1, sign * (_THIN_WEDGE if real else _WEDGE)) for sign in (-1, 1))
        beyond = find_zeros(Dispersion(medium, line), [near * down, far * down, far * up, near * up])
        modes += [Pole(_wavenumber(k * k, real), leaky=False) for k in beyond]
    return modes


def _poles(medium: Medium, line: int, k_max: float | None, leaky: bool, stretch: float) -> list[Pole]:
    try:
        if k_max is None:
            return _travelling(medium, line, leaky, stretch)
        found = _in_disc(medium, line, _Disc(k_max * stretch, leaky, travelling=False, real=_is_self_adjoint(medium)))
        return [pole for pole in found if abs(pole.k) <= k_max]
    except ZeroOnContour:
        if stretch > _MOST_STRETCH:
            raise
        return _poles(medium, line, k_max, leaky, stretch * _STRETCH)


def _is_at_cut_off(medium: Medium, line: int, k: complex) -> bool:
    """Between walls, such a field is the same at every ρ, and only rounding says whether it travels or decays."""
    return not half_spaces(medium) and abs(k) ** 2 < _AT_CUT_OFF * np.abs(branch_squares(medium, line)).min()


def has_endless_row(medium: Medium, line: int) -> bool:
    """Whether a hyperbolic layer gives the line modes without end."""
    return bool(((medium.layers[line, :, NU].real < 0) & (medium.thickness > 0)).any())


def find_modes(medium: Medium, line: int, k_max: float | None, leaky: bool) -> list[Pole]:
    """Those with |k| ≤ k_max, or without it those that travel, in no order."""
    if half_spaces(medium) == [0, 0]:  # one region fills all space
        return []
    return [pole for pole in _poles(medium, line, k_max, leaky, 1.0) if not _is_at_cut_off(medium, line, pole.k)]
