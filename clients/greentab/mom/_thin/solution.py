"""Solving for an antenna's currents, on a mesh that is refined until they have converged."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from greentab.mom._thin import galerkin
from greentab.mom._thin.limits import excess
from greentab.mom._thin.metal import Loading
from greentab.mom._thin.radiators import Radiator, facing
from greentab.mom._thin.segments import SHAPES, Segments
from greentab.mom._thin.symmetry import find_symmetry
from greentab.mom._thin.systems import SectorSystem, WholeSystem
from greentab_kernels.errors import AccuracyError
from greentab_kernels.notes import note
from greentab_kernels.waves import PlaneWave

_MAX_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Solution:
    """Currents with the port undisturbed: a wire's gap shorted, or a slot's left open."""

    segments: Segments
    radiators: tuple[Radiator, ...]
    loading: Loading
    system: WholeSystem | SectorSystem
    amplitudes: np.ndarray  # (shapes, 1 + directions): for a unit source in the gap, then for each incident wave
    at_port: np.ndarray  # (1 + directions,) their means over the gap
    error: float


def _sources(
    segments: Segments, radiators: tuple[Radiator, ...], frequency: float, wave: PlaneWave | None
) -> np.ndarray:
    sources = np.zeros((len(segments) * SHAPES, 1 + (wave.theta.size if wave else 0)), complex)
    sources[:, :1] = segments.gap_means[:, [0]].toarray()
    if wave:
        for radiator, chosen in facing(radiators, wave.theta):
            sources[:, 1 + chosen] = radiator.excitation(frequency, wave, chosen)
    return sources


def _note_rounding(rounding: float, tol: float) -> None:
    if rounding > tol:
        note(
            f"rounding may change the impedance by {rounding:.1g} of its size, mostly in the reactance, since a closed "
            "path is so small beside the wavelength; take its inductance from a higher frequency"
        )


def converge(
    segments: Segments,
    kernel: galerkin.Kernel,
    loading: Loading,
    radiate: Callable[[Segments], tuple[Radiator, ...]],
    frequency: float,
    wave: PlaneWave | None,
    tol: float,
) -> Solution:
    """The error is the change from currents of one degree less. Segments with a large part in it are divided."""
    for _ in range(_MAX_ROUNDS):
        radiators, symmetry = radiate(segments), find_symmetry(segments, loading)
        added = loading.matrix(segments)
        system = SectorSystem(segments, kernel, added, symmetry) if symmetry else WholeSystem(segments, kernel, added)
        sources = _sources(segments, radiators, frequency, wave)
        amplitudes, error, parts, rounding = system.solve(sources)
        if error <= tol:
            _note_rounding(rounding, tol)
            return Solution(segments, radiators, loading, system, amplitudes, sources[:, 0] @ amplitudes, error)
        order = np.argsort(parts)
        blamed = np.zeros(len(parts), bool)
        blamed[order] = np.cumsum(parts[order]) > tol / 4
        if symmetry:
            blamed = blamed[symmetry.family]
        finer = segments.cut([[0.2, 0.8] if is_blamed else [] for is_blamed in blamed])
        if not blamed.any() or excess(finer, find_symmetry(finer, loading)):
            break
        segments = finer
        del system  # so that two large matrices are not held at once
    raise AccuracyError(
        f"the currents still change by {error:.1g} with about {len(segments)} segments, and tol is {tol:g}; "
        "a larger tol would help"
    )
