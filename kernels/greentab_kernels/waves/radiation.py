"""The power that dipoles radiate into a half-space: their pattern, integrated over its directions."""

import math

import numpy as np

from greentab_kernels.backends import RULE
from greentab_kernels.errors import AccuracyError
from greentab_kernels.sources import Currents
from greentab_kernels.stack import TE, TM
from greentab_kernels.waves.media import Sweep
from greentab_kernels.waves.pattern import pattern
from greentab_kernels.waves.standing import Rays, solve

_FINEST = 1e-14  # of a panel, in radians
_MAX_ANGLES = 2_000_000
_MAX_WORK = 2e9  # directions times dipoles
_BLOCK = 1 << 18  # angles times regions, or directions, at a time
_OPAQUE = 20.0  # e-folds beyond which a layer's thickness no longer shows
_NODES = 31  # of a panel
_PROBES = 16  # angles in each first panel at which the transmitted wave's phase is looked at
_STEEP = 0.5  # the cosine of a turn of that phase, between two angles, which may hide a resonance
_NOTHING = 1e-28  # of the power of the dipoles one by one in vacuum: what rounding leaves when they cancel


def _rays(index: int, top: bool, tilt: np.ndarray) -> Rays:
    """At angles `tilt` from the half-space's own normal."""
    return Rays(np.full(len(tilt), index), tilt if top else math.pi - tilt, np.full(len(tilt), top))


def _turns(sweep: Sweep, index: int, top: bool, tilt: np.ndarray) -> np.ndarray:
    parts = np.array_split(tilt, 1 + len(tilt) * sweep.geometry.regions // _BLOCK)
    return np.hstack([[solve(sweep, _rays(index, top, part), line).turn for line in (TM, TE)] for part in parts])


def _first_edges(sweep: Sweep, index: int, top: bool, reach: float) -> np.ndarray:
    """Panel ends that close in on each resonance.

    A leaky mode may carry much of the power in a peak too narrow for any error estimate to notice. But however
    narrow it is, the phase of the transmitted wave turns by π across it, and bisection finds that.
    """
    eps, _, mu, _ = sweep.materials[:, :, index]
    phases = sweep.k0[index] * np.sqrt(eps * mu) * sweep.geometry.thickness
    panels = 2 + int((np.abs(phases[np.abs(phases.imag) < _OPAQUE]).sum() + reach) / 2)
    if _NODES * panels > _MAX_ANGLES:
        raise AccuracyError("the stack or the source is too many wavelengths across to integrate its pattern")
    grid = np.linspace(0, math.pi / 2, _PROBES * panels + 1)
    turns, edges = _turns(sweep, index, top, grid), [grid[::_PROBES]]
    ends, turns = np.array([grid[:-1], grid[1:]]), np.array([turns[:, :-1], turns[:, 1:]])
    while sum(map(len, edges)) < _MAX_ANGLES:
        steep = (np.cos(turns[1] - turns[0]) < _STEEP).any(0) & (ends[1] - ends[0] > _FINEST)
        if not steep.any():
            break
        ends, turns = ends[:, steep], turns[..., steep]
        middle = ends.mean(0)
        there = _turns(sweep, index, top, middle)
        edges += [*ends, middle]
        ends = np.hstack([[ends[0], middle], [middle, ends[1]]])
        turns = np.concatenate([[turns[0], there], [there, turns[1]]], axis=-1)
    return np.unique(np.concatenate(edges))


def _azimuths(across: float) -> int:
    """Enough for sources this many radians apart: J_n(x) dies out once n exceeds x by some times its cube root."""
    return int(across + 12 * across ** (1 / 3)) + 6


def _rings(sweep: Sweep, currents: Currents, index: int, top: bool, tilt: np.ndarray, count: int) -> np.ndarray:
    """The power per unit angle. In φ the intensity is a short Fourier series, so the plain mean is exact."""
    powers = []
    for part in np.array_split(tilt, 1 + len(tilt) * max(count, sweep.geometry.regions) // _BLOCK):
        ray, step = np.divmod(np.arange(len(part) * count), count)
        found = pattern(sweep, currents, _rays(index, top, part), ray, step * (2 * math.pi / count))
        powers.append(2 * math.pi * np.sin(part) * found.intensity.reshape(-1, count).mean(1))
    return np.concatenate(powers)


@np.errstate(all="ignore")
def radiated(sweep: Sweep, currents: Currents, index: int, top: bool, tol: float) -> float:
    """Watts, at one frequency of the sweep. Nothing reaches infinity through a wall or a lossy half-space."""
    material = sweep.half_space(top)[:, index]
    eps, eps_z, mu, mu_z = material.real
    if not sweep.is_open(top) or material.imag.any() or max(eps * mu, eps_z * mu, eps * mu_z) < 0:
        return 0.0
    if len(set(np.sign(material.real))) > 1:
        raise AccuracyError("a lossless hyperbolic half-space takes unbounded power from a dipole; give it some loss")
    k = sweep.k0[index] * math.sqrt(max(eps * mu, eps_z * mu, eps * mu_z))
    across = k * float(np.hypot(*np.ptp(currents.position[:, :2], axis=0)))
    heights, bounds = currents.position[:, 2], sweep.stack.interfaces
    reach = across + 2 * k * max(heights.max() - bounds[-1], bounds[0] - heights.min(), 0)
    count = _azimuths(across)
    floor = _NOTHING * currents.vacuum_power(k)

    edges = _first_edges(sweep, index, top, reach / 8)
    fresh, panels, angles = np.array([edges[:-1], np.diff(edges)]), np.zeros((4, 0)), 0
    abscissas, weights = RULE[0], RULE[1:3]
    while True:
        angles += fresh.shape[1] * len(abscissas)
        if angles > _MAX_ANGLES or angles * count * len(heights) > _MAX_WORK:
            raise AccuracyError(f"the pattern has too much detail to integrate to tol = {tol:g} within the work budget")
        tilt = fresh[0, :, None] + fresh[1, :, None] * abscissas
        rings = _rings(sweep, currents, index, top, tilt.ravel(), count).reshape(tilt.shape)
        panels = np.hstack([panels, [*fresh, *np.abs(weights @ rings.T * fresh[1])]])
        start, width, power, error = panels
        allowed = max(tol * power.sum() / 10, floor)  # at a critical angle the estimate is not a generous one
        if error.sum() <= allowed:
            return float(power.sum())
        blamed = ~(error <= allowed / len(error))
        if (width[blamed] < _FINEST).any():
            raise AccuracyError(
                f"a leaky mode radiates {math.degrees(start[blamed][width[blamed].argmin()]):.6g}° from the normal in "
                f"a beam too narrow to resolve to tol = {tol:g}; a larger tol or a little loss would help"
            )
        start, half = start[blamed], width[blamed] / 2
        fresh, panels = np.hstack([[start, half], [start + half, half]]), panels[:, ~blamed]
