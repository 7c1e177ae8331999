"""What a plane wave sets up on one line, for many pairs of frequency and angle at once.

This is (181)–(187) of Michalski (2005), in the (u, q) form of `Medium`. In a uniaxial half-space θ is the direction of
the ray, not of the wave vector: E and H are then across it, and it is also the direction in which the far field is
seen.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from greentab_kernels.columns import INVERSE_P, SERIES, SHUNT, THICKNESS, W_OFFSET
from greentab_kernels.errors import InputError
from greentab_kernels.quadrature import at_frequency
from greentab_kernels.spectral import Reflection, look
from greentab_kernels.stack import TM, Wall
from greentab_kernels.waves.media import MAX_CELLS, VACUUM, P, Sweep

_GRAZING = 1e-15  # cos θ this small may belong to either half-space
_TINY = 1e-60  # of K²: stands for γ² = 0, where the solution has a limit but the recursion is 0/0


class Rays(NamedTuple):
    """Distinct pairs of a frequency, by its index in the sweep, and an angle of arrival."""

    frequency: np.ndarray
    theta: np.ndarray
    top: np.ndarray  # arrives through the top half-space


def rays(sweep: Sweep, frequency: np.ndarray, theta: np.ndarray) -> tuple[Rays, np.ndarray]:
    """The rays, and the index of each pair given, in their common shape."""
    angles, angle = np.unique(theta, return_inverse=True)
    keys = frequency * len(angles) + angle.reshape(np.shape(theta))
    distinct, index = np.unique(keys, return_inverse=True)
    if len(distinct) * sweep.geometry.regions > MAX_CELLS:
        raise InputError("theta", f"regions times pairs of frequency and angle must not exceed {MAX_CELLS} in one call")
    frequency, theta = distinct // max(len(angles), 1), angles[distinct % max(len(angles), 1)]
    top = np.cos(theta) > (-_GRAZING if sweep.is_open(True) else _GRAZING)
    for end, name in ((True, "top"), (False, "bottom")):
        if (top == end).any() and not sweep.is_open(end):
            raise InputError("theta", f"{theta[top == end][0]:g} rad points through the {name} wall")
        arriving = frequency[top == end]
        signs = np.sign(sweep.half_space(end)[:, arriving].real)
        if (blocked := (signs != signs[0]).any(0)).any():
            cause = "the real parts of its ε and μ differ in sign, so waves do not cross it in every direction"
            raise InputError(f"stack.{name}", at_frequency(sweep.frequency[arriving[blocked][0]], cause))
    return Rays(frequency, theta, top), index.reshape(np.shape(keys))


@dataclass(frozen=True, eq=False)
class Standing:
    """The solution for an incident u of 1 on the first bound that it meets. Arrays are (rays,) or (regions, rays)."""

    sweep: Sweep
    rays: Rays
    line: int
    k: np.ndarray  # fields vary as exp(+jk·ρ̂·r)
    stretch: np.ndarray  # N: the phase along the ray is K·N·r
    wavenumber: np.ndarray  # K, of the half-space of arrival
    decay: np.ndarray
    w: np.ndarray
    amplitude: np.ndarray  # of the onward wave, where it enters a region
    reflection: Reflection  # where it leaves
    turn: np.ndarray  # the phase of the wave at the far end, which underflow does not hide

    def at_ends(self, values: np.ndarray, far: bool = False) -> np.ndarray:
        """From (regions, rays), the values in the region of arrival, or in the last one."""
        return np.where(self.rays.top != far, values[-1], values[0])

    def constant(self, which: int) -> np.ndarray:
        """The material constant P, P_Z or OTHER_P, as (regions, rays)."""
        return self.sweep.constants(self.line)[which][:, self.rays.frequency]

    @property
    def omega_p0(self) -> np.ndarray:
        """ωε0 or ωμ0"""
        return self.sweep.omega[self.rays.frequency] * VACUUM[self.line]

    @property
    def impedance(self) -> np.ndarray:
        """E/H of the incident wave."""
        ratio = self.wavenumber / (self.stretch * self.omega_p0 * self.at_ends(self.constant(P)))
        return ratio if self.line == TM else 1 / ratio

    @property
    def incident(self) -> np.ndarray:
        """u on the first bound, for 1 V/m at the origin along θ̂ (TM) or φ̂ (TE)."""
        bounds = self.sweep.geometry.bounds
        phase = np.exp(self.at_ends(self.decay) * np.where(self.rays.top, bounds[-2], -bounds[1]))
        return -phase / self.impedance if self.line == TM else phase

    def at(self, ray: np.ndarray, region: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """u and q; the indices and heights broadcast."""
        top, bounds = self.rays.top[ray], self.sweep.geometry.bounds
        behind = np.where(top, bounds[region + 1] - z, z - bounds[region])
        ahead = np.where(top, z - bounds[region], bounds[region + 1] - z)
        behind, ahead = np.where(np.isinf(behind), -ahead, behind), np.where(np.isinf(ahead), 0.0, ahead)
        decay = self.decay[region, ray]
        there = Reflection(*(part[region, ray] for part in self.reflection)).at(decay, ahead)
        onward = self.amplitude[region, ray] * np.exp(-decay * behind)
        return onward * there.plus, np.where(top, -onward, onward) * self.w[region, ray] * there.minus

    def voltage(self, bound: int) -> np.ndarray:
        """The tangential E on a bound."""
        geometry = self.sweep.geometry
        u, q = self.at(np.arange(len(self.k)), np.array(min(bound, geometry.regions - 1)), geometry.bounds[bound])
        return q / (1j * self.omega_p0) if self.line == TM else u


def solve(sweep: Sweep, rays: Rays, line: int) -> Standing:
    p, p_z, other = (values[:, rays.frequency] for values in sweep.constants(line))
    k, stretch, wavenumber, decay = _wavenumbers(rays, sweep.k0[rays.frequency], p, p_z, other)
    decay = _outgoing(decay, decay**2 - p / p_z * (k * k - k.real**2), p)
    decay[np.where(rays.top, -1, 0), np.arange(len(k))] = 1j * wavenumber * np.abs(np.cos(rays.theta)) / stretch
    w = decay / p
    parts, turn = np.empty((4, *decay.shape), complex), np.empty(len(k))
    for top in np.unique(rays.top):
        chosen = rays.top == top
        parts[:, :, chosen], turn[chosen] = _follow(sweep, line, rays.frequency[chosen], decay[:, chosen], top)
    return Standing(sweep, rays, line, k, stretch, wavenumber, decay, w, parts[0], Reflection(*parts[1:]), turn)


def _wavenumbers(rays: Rays, k0: np.ndarray, p: np.ndarray, p_z: np.ndarray, other: np.ndarray) -> tuple[Any, ...]:
    """k, N, K and a root γ of each region with Re γ ≥ 0."""
    nu, squared = np.where(p == p_z, 1, p / p_z), k0**2 * p * other
    own_nu, own_squared, own_p = (np.where(rays.top, values[-1], values[0]) for values in (nu, squared, p))
    cos, sin = np.cos(rays.theta), np.sin(rays.theta)
    stretch = np.where(own_nu == 1, 1, np.sqrt(cos**2 + sin**2 / own_nu))
    wavenumber = np.where(own_p.real < 0, -1, 1) * np.sqrt(own_squared)
    k = wavenumber * sin / (own_nu * stretch)
    # Toward grazing, νk² − K² cancels in every region like the half-space; counted from grazing, it does not.
    ratio = np.where(nu == own_nu, 1, nu / own_nu)
    grazing = (ratio * own_squared - squared) - ratio * own_squared * (cos / stretch) ** 2
    decay_squared = np.where(np.abs(cos) < 0.5, grazing, nu * k * k - squared)
    return k, stretch, wavenumber, np.sqrt(np.where(decay_squared == 0, -_TINY * squared, decay_squared))


def _outgoing(root: np.ndarray, on_axis: np.ndarray, p: np.ndarray) -> np.ndarray:
    """±root, whichever continues the decaying or outgoing root of `on_axis`, γ² at Re k.

    A wave that arrives through a lossy half-space has a complex k, at which the decaying root may be an incoming wave.
    """
    guide = np.sqrt(on_axis)
    guide = np.where((np.abs(guide.real) <= 1e-8 * np.abs(guide)) & ((guide / p).imag < 0), -guide, guide)
    return np.where((root * guide.conj()).real < 0, -root, root)


class _Network(NamedTuple):
    """One line as `look` reads it from a Medium, with the rays on a last axis."""

    regions: int
    layers: dict[int, np.ndarray]
    walls: dict[tuple[int, int], np.ndarray]


def _network(sweep: Sweep, line: int, frequency: np.ndarray, decay: np.ndarray) -> Any:
    geometry, jwp = sweep.geometry, 1j * sweep.omega[frequency] * VACUUM[line]
    layers = np.zeros((geometry.regions, THICKNESS + 1, len(frequency)), complex)
    layers[:, INVERSE_P] = 1 / sweep.constants(line)[P][:, frequency]
    layers[:, W_OFFSET] = -((decay * layers[:, INVERSE_P]) ** 2)  # all of w², so that k is not needed
    layers[:, SERIES if line == TM else SHUNT] = sweep.sheets[:-1, frequency] * (1 / jwp if line == TM else jwp)
    layers[:, THICKNESS] = geometry.thickness[:, None]
    walls = {}
    for side, end in enumerate((sweep.stack.bottom, sweep.stack.top)):
        voltage, current = end.at(sweep.frequency[frequency]) if isinstance(end, Wall) else (0, 0)
        current = current + sweep.sheets[-side, frequency] * voltage
        pair = (current, jwp * voltage) if line == TM else (voltage, jwp * current)
        walls[line, side] = np.array(np.broadcast_arrays(*pair))
    return _Network(geometry.regions, {line: layers}, walls)


def _follow(sweep: Sweep, line: int, frequency: np.ndarray, decay: np.ndarray, top: bool) -> tuple[np.ndarray, ...]:
    """Amplitude, Γ, 1 + Γ and 1 − Γ by region, and the phase at the far end."""
    first, last = (0, len(decay) - 1) if top else (len(decay) - 1, 0)
    network = _network(sweep, line, frequency, decay)
    regions = look(network, line, np.zeros(1), not top, last, first, decay)[::-1]  # in the order that the wave meets
    order = slice(None, None, -1 if top else 1)
    paths = decay[order] * sweep.geometry.thickness[order, None]
    steps = np.ones_like(paths)
    for n, region in enumerate(regions[:-1], 1):
        steps[n] = region.transmission
    end = regions[-1].reflection
    turn = np.angle(steps).sum(0) - paths.imag.sum(0) + np.angle(np.where(end.plus == 0, regions[-1].w, end.plus))
    steps[1:] *= np.exp(-paths[:-1])
    reflections = np.array([region.reflection for region in regions]).swapaxes(0, 1)
    return np.concatenate([steps.cumprod(0)[None], reflections])[:, order], turn
