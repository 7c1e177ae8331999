"""Kernels at given points, integrated on the spot."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from greentab_kernels import devices
from greentab_kernels.backends import Backend
from greentab_kernels.direct.blockwise import BLOCK_VALUES, Results, in_blocks, read_coordinate, read_heights
from greentab_kernels.inputs import DEFAULT_TOL, MAX_POINTS, Quantities, distinct_frequencies, read_tol
from greentab_kernels.notes import note
from greentab_kernels.quadrature import Engine, Singularities, Swept, radial_block
from greentab_kernels.spectral import DEFAULT_KERNELS, Functions, read_kernels, read_part, read_polarization
from greentab_kernels.stack import Medium, Places, Stack, StackLike, bare_numbers, note_doubts, resolve_each, stack_in
from greentab_kernels.values import Values


class _Question(NamedTuple):
    """What is asked at every point."""

    stack: Stack
    functions: Functions
    part: str
    sides: tuple[str | None, str | None]
    tol: float


def evaluate(
    stack: StackLike,
    frequency: Quantities,
    dx: Quantities,
    dy: Quantities,
    z: Quantities,
    z_src: Quantities,
    kernels: Sequence[str] = DEFAULT_KERNELS,
    tol: float = DEFAULT_TOL,
    device: str | Backend = "auto",
    *,
    side: str | None = None,
    side_src: str | None = None,
    part: str = "total",
    polarization: str | None = None,
    convention: str | None = None,
) -> Values:
    """Green's functions at given points, integrated on the spot.

    The coordinates and the frequency broadcast. Points on a grid of distances and heights cost far less than scattered
    ones; for many scattered points, use ``tabulate``.

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        In hertz, or text such as ``"30 GHz"`` or ``"633 nm"``. An array broadcasts with the other arrays.
    dx, dy
        The observer's offset from the source, x − x' and y − y', in metres.
    z, z_src
        The heights of the observer and the source, in metres or as names of the stack's levels.
    kernels
        Any of these names:

        - ``KA``, ``Kphi``: the mixed potentials of electric currents, in 1/m;
        - ``KF``, ``Kpsi``: those of magnetic currents, in 1/m;
        - ``EJ``, ``HJ``: E in V/m and H in A/m of an electric dipole of 1 A·m;
        - ``EM``, ``HM``: the same of a magnetic current element of 1 V·m;
        - ``GA``, ``GF``: Sommerfeld's vector potentials, in 1/m.
    tol
        From 1e-10 to 1e-2. Each entry's error is at most this times the kernel's largest entry at lateral distances
        from ρ/2 to 2ρ. A kernel that nearly vanishes is held only to its rounding error.
    device
        ``"auto"``, ``"cpu"``, ``"numpy"``, ``"cuda"``, or a GPU by its number, as in ``"cuda:1"``.
    side, side_src
        ``"below"`` takes the lower limit for an observer or a source on an interface. The default is the upper.
    part
        ``"total"``; ``"regular"`` for potentials less their singular terms; or ``"scattered"`` for fields less the
        direct wave.
    polarization
        ``"TE"`` or ``"TM"`` keeps only that part of ``EJ``, ``HJ``, ``EM`` and ``HM``.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    Values
        Each kernel by name, and its estimated error. ``Kphi`` and ``Kpsi`` have the points' shape, and the others
        (..., 3, 3).

    Raises
    ------
    InputError
        If an argument cannot be used, or a point lies behind a wall or where the kernel is infinite.
    AccuracyError
        If ``tol`` cannot be met.
    DeviceError
        If the device is missing or fails its self-check.

    Notes
    -----
    The mixed potentials are formulation C of Michalski and Zheng (1990), and the field dyadics are (69)–(98) of
    Michalski (2005), without the delta terms.
    """
    is_by_hand = isinstance(stack, Mapping)  # a Stack may come from a program, with a frequency that has lost its unit
    stack, kernels, tol = stack_in(stack, convention), read_kernels(kernels), read_tol(tol)
    frequencies, which = distinct_frequencies(frequency)
    media, functions = resolve_each(stack, frequencies), Functions(kernels, read_polarization(polarization, kernels))
    question = _Question(stack, functions, read_part(part, kernels), (side, side_src), tol)
    points = {"dx": read_coordinate(dx, "dx"), "dy": read_coordinate(dy, "dy"), **read_heights(z, z_src, stack)}
    places = Places(points["dx"], points["dy"], points["z"], points["z_src"], (dx, dy))
    note_doubts(stack, media, places)
    highest = max(frequencies, default=math.inf)
    if slip := bare_numbers.points_frequency_slip(stack, highest, frequency, places, is_by_hand):
        note(slip)
    if which.ndim:
        points["frequency"] = which
    results = Results(kernels, points, MAX_POINTS)
    distances = np.broadcast(points["dx"], points["dy"]).size
    height_pairs = np.broadcast(points["z"], points["z_src"], which).size
    work = devices.Workload.of_points(distances, height_pairs, math.prod(results.shape) * len(functions))
    backend = devices.select(device, work)
    backend.run(lambda: _fill_by_regions(question, backend, media, points, results))
    return results.values(tol, backend.name)


def _fill_by_regions(
    question: _Question, backend: Backend, media: list[Medium], points: dict[str, np.ndarray], results: Results
) -> None:
    """Neighbours that are equal at some frequencies are one region there, so those are integrated apart."""
    numbers: dict[bytes, int] = {}
    layout = np.array([numbers.setdefault(medium.bounds.tobytes(), len(numbers)) for medium in media])
    if len(numbers) <= 1:
        return _fill(question, backend, media, points, results)
    for number in numbers.values():
        chosen = np.broadcast_to(layout[points["frequency"]] == number, results.shape)
        some = {name: np.broadcast_to(array, results.shape)[chosen] for name, array in points.items()}
        found = Results(question.functions.kernels, some, MAX_POINTS)
        _fill(question, backend, media, some, found)
        for name in question.functions.kernels:
            results.kernels[name][chosen], results.errors[name][chosen] = found.kernels[name], found.errors[name]


def _fill(
    question: _Question, backend: Backend, media: list[Medium], points: dict[str, np.ndarray], results: Results
) -> None:
    stack, functions, part, sides, tol = question
    most = backend.block_size(BLOCK_VALUES) // len(functions)

    @lru_cache(maxsize=1)  # blocks of the same frequencies mostly follow each other
    def engine_for(numbers: tuple[int, ...]) -> Engine:
        singularities = Swept.of(media[n] for n in numbers) if numbers else Singularities(media[0])
        return Engine(singularities, functions, backend)

    for block, (x, y, heights, sources, *swept) in in_blocks(list(points.values()), results.shape, most):
        numbers = np.unique(swept[0]) if swept else np.zeros(0, int)
        which = numbers.searchsorted(swept[0]) if swept else 0
        engine = engine_for(tuple(numbers.tolist()))
        placed = radial_block(engine, part, np.hypot(x, y), heights, sources, sides, tol, which)
        values = [results.kernels[name][block] for name in functions.kernels]
        errors = [results.errors[name][block] for name in functions.kernels]
        backend.host.gather(placed._replace(value=stack.phasor(placed.value)), x, y, values, errors)
