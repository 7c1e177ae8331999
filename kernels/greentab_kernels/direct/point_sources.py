"""Kernels at given points, integrated on the spot."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from greentab_kernels import devices
from greentab_kernels.backends import Backend
from greentab_kernels.direct.blockwise import BLOCK_VALUES, Results, in_blocks, read_coordinate, read_heights
from greentab_kernels.inputs import DEFAULT_TOL, MAX_POINTS, distinct_frequencies, read_tol
from greentab_kernels.notes import note
from greentab_kernels.quadrature import Engine, Singularities, Swept, radial_block
from greentab_kernels.spectral import DEFAULT_KERNELS, Functions, read_kernels, read_part, read_polarization
from greentab_kernels.stack import Medium, Places, Stack, bare_numbers, note_doubts, resolve_each, stack_in
from greentab_kernels.values import Values


class _Question(NamedTuple):
    """What is asked at every point."""

    stack: Stack
    functions: Functions
    part: str
    sides: tuple[str | None, str | None]
    tol: float


def evaluate(
    stack: Stack | dict[str, Any],
    frequency: ArrayLike,
    dx: ArrayLike,
    dy: ArrayLike,
    z: ArrayLike,
    z_src: ArrayLike,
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
    """The kernels for an observer at height z, offset by (dx, dy) from a source at height z_src.

    Arrays broadcast, and so does an array of frequencies.

    Every entry is within `tol` of its kernel's scale, or AccuracyError is raised. `side="below"` takes the lower limit
    on an interface. `part` is "total", "regular" for potentials less their singular terms, or "scattered" for fields
    less the direct wave. `polarization="TE"` or "TM" gives that part of the field dyadics. `convention="physics"`
    gives values for exp(−iωt).
    """
    is_by_hand = isinstance(stack, Mapping)  # a Stack may come from a program, with a frequency that has lost its unit
    stack, kernels, tol = stack_in(stack, convention), read_kernels(kernels), read_tol(tol)
    frequencies, which = distinct_frequencies(frequency)
    media, functions = resolve_each(stack, frequencies), Functions(kernels, read_polarization(polarization, kernels))
    question = _Question(stack, functions, read_part(part, kernels), (side, side_src), tol)
    points = {"dx": read_coordinate(dx, "dx"), "dy": read_coordinate(dy, "dy"), **read_heights(z, z_src, stack)}
    places = Places(points["dx"], points["dy"], points["z"], points["z_src"], (dx, dy))
    note_doubts(stack, media, places)
    if slip := bare_numbers.points_frequency_slip(
        stack, max(frequencies, default=math.inf), frequency, places, is_by_hand
    ):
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
