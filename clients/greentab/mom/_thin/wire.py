"""Thin wires anywhere in a stack."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from greentab.mom._thin import options
from greentab.mom._thin.antenna import Antenna
from greentab.mom._thin.limits import check_count, check_directions, check_mesh
from greentab.mom._thin.loads import read_loads
from greentab.mom._thin.metal import Loading, read_metal
from greentab.mom._thin.radiators import Radiator, axis
from greentab.mom._thin.scales import FINEST, PER_WAVELENGTH, wavenumbers
from greentab.mom._thin.segments import Segments
from greentab.mom._thin.solution import converge
from greentab.mom._thin.symmetry import find_rotation, find_symmetry
from greentab.mom._thin.tube import regions, tube
from greentab.mom._thin.validity import FATTEST, note_thick_for_wavelength
from greentab.mom._thin.wiring import lay_out, read_radii, read_wires
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import Quantities, Quantity
from greentab_kernels.stack import Medium, StackLike, doubting_once, resolve, stack_in
from greentab_kernels.waves import PlaneWave

_FILAMENT = 3e-3  # below this k·radius, a tube radiates as its axis does to 1e-5


def _finest(runs: Segments, medium: Medium, longest: np.ndarray, gaps: list[float]) -> np.ndarray:
    """The size of the segments at each node: small where the charge is singular, and at the edge of a gap."""
    finest = np.full(len(runs.nodes), np.inf)
    for node, meeting in enumerate(runs.meetings()):
        met = [segment for segment, _ in meeting]
        piercing = runs.nodes[node, 2] in medium.bounds[1:-1] and runs.step[met, 2].any()
        is_free_end = len(met) == 1 and node not in runs.grounded
        edge_of = runs.in_gap[met].any(0) & ~runs.in_gap[met].all(0)
        if piercing or is_free_end:
            finest[node] = FINEST * longest[met].min()
        elif edge_of.any():
            finest[node] = np.array(gaps)[edge_of].min() / 4
        if np.ptp(runs.radius[met]):
            finest[node] = min(finest[node], FINEST * longest[met].min())
    return finest


def _mesh(runs: Segments, medium: Medium, k: np.ndarray, gaps: list[float], loading: Loading) -> Segments:
    longest = np.minimum(2 * math.pi / k / PER_WAVELENGTH, runs.length.sum() / 2)
    rotation = find_rotation(runs, loading)
    check_count(np.ceil(runs.length / longest).sum(), "points", is_symmetric=rotation is not None)
    places = runs.grading(longest, _finest(runs, medium, longest, gaps))
    if rotation:  # or rounding might cut one radial differently from the next
        places = [places[n] for n in rotation.first[rotation.family]]
    segments = runs.cut(places)
    check_mesh(segments, find_symmetry(segments, loading))
    return segments


def _surface(segments: Segments, medium: Medium, fatness: float) -> np.ndarray:
    """Rings of points on a wire whose k·radius is `fatness` at most. One that would cut an interface is flattened."""
    centres = axis(segments)
    if fatness < _FILAMENT:
        return centres[:, :, None]
    around = np.linspace(0, 2 * np.pi, 3 if fatness < 0.05 else 6, endpoint=False)
    lean, heading = np.arctan2(np.hypot(*segments.step.T[:2]), segments.step[:, 2]), np.arctan2(*segments.step.T[1::-1])
    level = np.column_stack([-np.sin(heading), np.cos(heading), np.zeros_like(lean)])
    tilted = np.column_stack([np.cos(lean) * np.cos(heading), np.cos(lean) * np.sin(heading), -np.sin(lean)])
    tilted = np.repeat((segments.radius[:, None] * tilted)[:, None], centres.shape[1], axis=1)
    clearance = np.abs(centres[..., 2, None] - medium.bounds).min(-1)
    tilted[..., 2] = tilted[..., 2].clip(-clearance, clearance)
    across = (segments.radius[:, None] * level)[:, None, None] * np.cos(around)[:, None]
    return centres[:, :, None] + across + tilted[:, :, None] * np.sin(around)[:, None]


@doubting_once
def solve_wire(
    stack: StackLike,
    frequency: Quantity,
    points: Quantities,
    *,
    radius: float | str | Sequence[float | str] | np.ndarray,
    conductivity: float | str | Sequence[float | str | None] | np.ndarray | None = None,
    loads: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    feed: options.Position | None = None,
    load: complex | str | Sequence[float] | None = "short",
    incidence: PlaneWave | None = None,
    gap: float | str | None = None,
    tol: float = options.DEFAULT_TOL,
    convention: str | None = None,
) -> Antenna:
    """Solve a wire antenna in a stack at one frequency.

    Numbers are in SI units. Text may carry its own unit, as in ``"0.5 mm"``.

    Parameters
    ----------
    stack : Stack or mapping
        The layered medium; ``{}`` is free space.
    frequency : float or str
        In Hz.
    points : array_like
        The corners of one wire, shape (n, 3), in m, or a list of such wires. Wires join where a point of one lies on
        another. A point on a wall, a sheet or a metal is connected to it.
    radius : float, str or sequence
        In m: one for all wires, or one for each.
    conductivity : float, str or sequence, optional
        In S/m: one for all wires, or one for each. A wire is solid, round and not magnetic. None (the default),
        ``"pec"`` and infinity are a perfect conductor.
    loads : mapping or sequence of mappings, optional
        Lumped parts in series with a wire, both transmitting and receiving. Each has a ``position`` on a wire, in m,
        and either an ``impedance`` in Ω, or any of ``resistance`` in Ω, ``inductance`` in H and ``capacitance`` in F.
        Those are in series unless ``parallel`` is True. A load's ``gap``, in m, is as the feed's.
    feed : array_like, optional
        A position on a wire, in m; at a junction, it is on the first wire listed. By default it is on the first wire:
        at a connected end, at the start of a loop, or else in the middle.
    load : complex or {"short", "open", "matched"}, default "short"
        The receiver's impedance at the feed, in Ω. It is absent when transmitting. None is ``"short"``.
    incidence : PlaneWave, optional
        The wave to receive. Its angles may be arrays.
    gap : float or str, optional
        The length that the feed's voltage is spread over, in m. By default four radii of the wire that is fed.
    tol : float, default 1e-3
        The relative error that the mesh may leave, from 1e-4 to 0.1.
    convention : {"engineering", "physics"}, optional
        The sign of time, exp(+jωt) or exp(−iωt), for complex inputs and results. By default the stack's.

    Returns
    -------
    Antenna
        The impedance, currents, powers and pattern, and what is received and scattered under `incidence`.

    Raises
    ------
    InputError
        If an argument is wrong or the antenna is too large. Its `field` names the argument.
    AccuracyError
        If the mesh does not converge to `tol` within the limit on segments.

    Examples
    --------
    A short copper monopole with a coil halfway up:

    >>> coil = {"position": [0, 0, 2.5], "inductance": "20 uH", "resistance": 3}
    >>> mast = [[0, 0, 0], [0, 0, 5]]
    >>> whip = solve_wire({"bottom": "pec"}, "7 MHz", mast, radius="2 mm", conductivity="58 MS/m", loads=[coil])
    >>> round(whip.efficiency, 1)
    0.8
    """
    stack, wires = stack_in(stack, convention), read_wires(points)
    medium, radii = resolve(stack, frequency), read_radii(radius, wires)
    per_metre, lumped = read_metal(conductivity, radii, medium.omega), read_loads(loads, stack, medium.omega)
    port_load, tol = options.read_load(load, stack, "short"), options.read_tol(tol)
    wave, shape = options.read_incidence(incidence, stack, stack.bottom)
    runs, gaps = lay_out(wires, medium, radii, feed, gap, lumped)
    around = wavenumbers(medium)[regions(runs, medium)]
    k = np.abs(around)
    if k.min() * radii.max() > FATTEST:
        field = "radius" if np.ndim(radius) == 0 else f"radius[{radii.argmax()}]"
        raise InputError(field, f"{radii.max():g} m is over an eighth of a wavelength, so the wire is not thin")
    note_thick_for_wavelength(runs, around)
    loading = Loading(per_metre, np.array([each.within_reach(medium.omega, radii.min()) for each in lumped]))
    segments, inner = _mesh(runs, medium, k, gaps, loading), stack.engineering()
    check_directions(segments, wave)
    fatness = float((k * runs.radius).max())

    def radiate(segments: Segments) -> tuple[Radiator, ...]:
        return (Radiator(inner, "electric", _surface(segments, medium, fatness), segments.step),)

    solution = converge(segments, tube(inner, medium, runs, k), loading, radiate, medium.frequency, wave, tol)
    return Antenna(stack, medium.frequency, gaps[0], solution, port_load, wave, shape)
