"""Guided and leaky modes: the poles of the TM and TE lines."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from greentab_kernels.columns import INVERSE_P, NU, SERIES, SHUNT
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import Quantity, fields, quantities
from greentab_kernels.notes import note
from greentab_kernels.spectral.poles import (
    Chart,
    Dispersion,
    ZeroOnContour,
    branch_squares,
    find_zeros,
    half_spaces,
    make_charts,
)
from greentab_kernels.stack import TE, TM, Medium, StackLike, resolve, stack_in

_LINES = {"TM": TM, "TE": TE}
_WEDGE = 0.9  # |Im k|/Re k of a mode that travels; the diffusion modes of conductors crowd just beyond 1
_CUT_FREE = 3.2  # in that wedge no branch cut reaches this many times √Re(s) of its branch point
_ROW = 10  # about so many of a hyperbolic layer's endless modes are found by default
_GRID = 13  # cells along a chart's side, when trimming it
_ROUNDING = 1e-13
_AT_CUT_OFF = 1e-14  # of the least K²: a k² this small is what rounding leaves of 0, found to be up to 1e-15
_WAVENUMBER = {"rad/m": "1", "rad/mm": "1e3", "rad/um": "1e6", "rad/nm": "1e9"}


@dataclass(frozen=True)
class Mode:
    """A field that varies as exp(∓j·k_rho·x) with no source.

    Attributes
    ----------
    polarization : str
        ``"TE"`` or ``"TM"``, to z. The TEM mode between plates is ``"TM"``.
    k_rho : complex
        The lateral wavenumber in rad/m. Its real part is not negative.
    effective_index : complex
        ``k_rho`` over the wavenumber of vacuum.
    leaky : bool
        Whether the field grows into a half-space.
    """

    polarization: str
    k_rho: complex
    effective_index: complex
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
        boundary = cells[..., None] + (np.roll(cells, -1, -1) - cells)[..., None] * np.linspace(0, 1, 33)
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
    if real or abs(s.imag) < 1e-15 * abs(s):
        return complex(math.sqrt(s.real), 0) if s.real >= 0 else complex(0, -math.sqrt(-s.real))
    return cmath.sqrt(s)


def _leaks(chart: Chart, k: complex, decays: np.ndarray, floor: np.ndarray) -> bool:
    """Whether it carries power into each half-space in which it is a fast wave, and decays in any other."""
    layers, branches = chart.medium.layers[chart.line, chart.ends], branch_squares(chart.medium, chart.line)[chart.ends]
    fast = (k.real < np.sqrt(branches).real) == (layers[:, NU].real > 0)
    outward = (decays * layers[:, INVERSE_P]).imag / np.abs(layers[:, INVERSE_P])
    return bool((np.where(fast, outward, decays.real) > floor).all())


def _in_disc(medium: Medium, line: int, disc: _Disc) -> Iterator[tuple[complex, bool]]:
    typical = _typical(medium)
    for chart in make_charts(medium, line, disc.radius, typical):
        zeros = find_zeros(chart, box, wanted=partial(disc.may_meet, chart)) if (box := disc.box(chart)) else []
        for s, decays in zip(*chart.point(np.array(zeros, complex)), strict=True):
            floor = _ROUNDING * (typical + 10 * np.abs(decays))
            if (decays.real > floor).all():
                yield _wavenumber(s, disc.real), False
            elif disc.leaky and _leaks(chart, cmath.sqrt(s), decays, floor):
                yield cmath.sqrt(s), True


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


def _travelling(medium: Medium, line: int, leaky: bool, stretch: float) -> list[tuple[complex, bool]]:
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
    found = _in_disc(medium, line, _Disc(near * math.hypot(1, _WEDGE), leaky, True, real))
    modes = [(k, leaks) for k, leaks in found if abs(k.imag) < _WEDGE * k.real and k.real < near]
    if far > near:
        down, up = (complex(1, sign * (0.003 if real else _WEDGE)) for sign in (-1, 1))
        beyond = find_zeros(Dispersion(medium, line), [near * down, far * down, far * up, near * up])
        modes += [(_wavenumber(k * k, real), False) for k in beyond]
    return modes


def _poles(medium: Medium, line: int, k_max: float | None, leaky: bool, stretch: float) -> list[tuple[complex, bool]]:
    try:
        if k_max is None:
            return _travelling(medium, line, leaky, stretch)
        found = _in_disc(medium, line, _Disc(k_max * stretch, leaky, False, _is_self_adjoint(medium)))
        return [(k, leaks) for k, leaks in found if abs(k) <= k_max]
    except ZeroOnContour:
        if stretch > 1.05:
            raise
        return _poles(medium, line, k_max, leaky, stretch * 1.037)


def _is_at_cut_off(medium: Medium, line: int, k: complex) -> bool:
    """Between walls, such a field is the same at every ρ, and only rounding says whether it travels or decays."""
    return not half_spaces(medium) and abs(k) ** 2 < _AT_CUT_OFF * np.abs(branch_squares(medium, line)).min()


def _has_endless_row(medium: Medium, line: int) -> bool:
    return bool(((medium.layers[line, :, NU].real < 0) & (medium.thickness > 0)).any())


def guided_modes(
    stack: StackLike,
    frequency: Quantity,
    *,
    k_max: Quantity | None = None,
    polarization: str | None = None,
    leaky: bool = False,
    convention: str | None = None,
) -> list[Mode]:
    """The modes of a stack: surface waves, parallel-plate modes and plasmons.

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        One frequency: in hertz, or text such as ``"30 GHz"`` or ``"633 nm"``.
    k_max
        In rad/m: find every mode with ``abs(k_rho) <= k_max``, evanescent ones included. The default finds those that
        travel, ``abs(k_rho.imag) < 0.9 * k_rho.real``, however slow they are. A hyperbolic layer has no last such mode,
        so about the first ten are given, with a note.
    polarization
        ``"TE"`` or ``"TM"`` for one family only.
    leaky
        Whether to add the modes that radiate into a half-space.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    list of Mode
        By falling real part of ``k_rho``.

    Raises
    ------
    InputError
        If an argument cannot be used.
    AccuracyError
        If the region holds more than 2,000 modes, or they cannot be counted. A smaller ``k_max`` helps.

    Notes
    -----
    The modes are counted by the argument principle before they are located, so none is missed (Delves and Lyness
    1967). The search runs in a variable that has no branch cuts (Smith, Houde-Walter and Forbes 1992).
    """
    stack = stack_in(stack, convention)
    medium, leaky = resolve(stack, frequency), fields.flag(leaky, "leaky")
    names = _LINES if polarization is None else [fields.choice(polarization, "polarization", _LINES)]
    if k_max is not None:
        k_max = quantities.positive(k_max, "k_max", _WAVENUMBER)
        if not 1e-12 <= k_max / medium.k0 <= 1e20:
            raise InputError("k_max", f"must be from 1e-12 to 1e20 times k0, which is {medium.k0:.6g} rad/m")
    if half_spaces(medium) == [0, 0]:
        return []
    found = [(name, *pole) for name in names for pole in _poles(medium, _LINES[name], k_max, leaky, 1.0)]
    found = [(name, k, leaks) for name, k, leaks in found if not _is_at_cut_off(medium, _LINES[name], k)]
    if k_max is None and any(_has_endless_row(medium, _LINES[name]) for name in names):
        note("a hyperbolic layer has no last mode, so only the first few are listed; give k_max to get all up to it")
    found.sort(key=lambda mode: (-mode[1].real, abs(mode[1].imag), mode[0]))
    return [Mode(name, stack.phasor(k), stack.phasor(k) / medium.k0, leaks) for name, k, leaks in found]
