"""The loop over pairs of facets, on each device. With `half` it takes each pair once; the caller adds the transpose."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from greentab.mom._surface.columns import TILE
from greentab.mom._surface.pairs import reactions
from greentab.mom._surface.work import Unknowns, Work
from greentab_kernels import devices
from greentab_kernels.arrays import expand
from greentab_kernels.backends import thread_count
from greentab_kernels.backends.cuda import Gpu, forest_arguments
from greentab_kernels.errors import DeviceError, RangeError
from greentab_kernels.tables import Table

Loop = Callable[[Table, Work, Unknowns, Unknowns, bool, np.ndarray], None]
UNCOVERED = "the table does not cover every pair of points on the mesh; mom.table_request gives one that does"
_TILES_PER_THREAD = 256  # in one call, so that an interrupt is heard between calls
_NUMPY_TILE = 3 * TILE
_CUDA_SOURCE = Path(__file__).with_name("fill.cu")
_NEAR_STAGES = ("whole", "rays", "rays_tz", "rays_z", "open", "even", "odd", "rims")
_CUDA_BYTES = 1 << 30  # of the matrix at a time
_NEAR_BYTES = 1 << 26  # of the list of near pairs: 8 million of them
_NEAR_PAIR_BYTES = 8  # two int32


def _slots(unknowns: Unknowns, first: int) -> tuple[np.ndarray, ...]:
    """For a run of facets: each function's facet in the run, corner, place and weight."""
    starts = unknowns.starts[first : first + _NUMPY_TILE + 1]
    some = slice(starts[0], starts[-1])
    facet, _ = expand(np.diff(starts))
    return facet, unknowns.corners[some], unknowns.places[some], unknowns.weights[some]


def on_numpy(table: Table, work: Work, rows: Unknowns, columns: Unknowns, half: bool, out: np.ndarray) -> None:
    for m in range(0, len(rows.facets), _NUMPY_TILE):
        for n in range(0, m + 1 if half else len(columns.facets), _NUMPY_TILE):
            p, q = np.meshgrid(rows.facets[m : m + _NUMPY_TILE], columns.facets[n : n + _NUMPY_TILE], indexing="ij")
            blocks, wanted = np.zeros((*p.shape, 3, 3), complex), (q <= p) | (not half)
            blocks[wanted] = reactions(work, table, p[wanted], q[wanted])
            blocks[(p == q) & half] /= 2
            (facet, corner, place, weight), across = (part[:, None] for part in _slots(rows, m)), _slots(columns, n)
            np.add.at(out, (place, across[2]), blocks[facet, across[0], corner, across[1]] * weight * across[3])


@cache
def _core() -> ModuleType:
    try:
        return import_module("greentab.mom._core")
    except ImportError as error:
        raise DeviceError(f"the compiled fill is missing ({error}); reinstall greentab with a C++ compiler") from error


def on_cpu(
    table: Table, work: Work, rows: Unknowns, columns: Unknowns, half: bool, out: np.ndarray, target: str | None = None
) -> None:
    core, forest, threads = _core(), table.forest("KA"), thread_count()
    target = target or devices.select("cpu").instruction_set  # type: ignore[attr-defined]
    tiles = -(-len(rows.facets) // TILE) * -(-len(columns.facets) // TILE)
    for first in range(0, tiles, _TILES_PER_THREAD * threads):
        run = first, min(first + _TILES_PER_THREAD * threads, tiles)
        arrays = forest.cover, forest.trees, forest.traits
        if not core.fill_tiles(target, threads, *arrays, work, rows, columns, half, *run, out):
            raise RangeError(UNCOVERED)


def _strip(rows: Unknowns, first: int, end: int) -> Unknowns:
    """The rows of the matrix from `first` to before `end`, counted from `first`."""
    kept = (rows.places >= first) & (rows.places < end)
    counts = np.add.reduceat(kept, rows.starts[:-1], dtype=np.int32)
    starts = np.cumsum([0, *counts[counts > 0]], dtype=np.int32)
    return Unknowns(rows.facets[counts > 0], starts, rows.corners[kept], rows.places[kept] - first, rows.weights[kept])


def _near_pairs(gpu: Gpu, work: Work, rows: Unknowns, columns: Unknowns, half: bool, near: Any) -> Iterator[int]:
    """Fill the list `near` with the near pairs of one run of rows after another, and yield how many it holds.

    All arrays are on the GPU. Each run costs one wait. One run takes all the rows, unless the list overflows; the
    list must have room for one row's pairs.
    """
    row_count, column_count, capacity = len(rows.facets), len(columns.facets), len(near)
    first, height = 0, row_count
    while first < row_count:
        end = min(first + height, row_count)
        counter = gpu.cupy.zeros(1, dtype=np.uint64)
        gpu.launch(
            _CUDA_SOURCE, "list_near_pairs", (end - first) * column_count, work.facets, work.settings, rows.facets,
            columns.facets, first, end, column_count, int(half), capacity, near, counter,
        )  # fmt: skip
        count = int(counter.get()[0])
        if count > capacity:
            height = max((end - first) * capacity // (2 * count), 1)  # aims at half full, since rows differ
        else:
            yield count
            first = end


def on_gpu(
    backend: Any, table: Table, work: Work, rows: Unknowns, columns: Unknowns, half: bool, out: np.ndarray
) -> None:
    gpu, xp = backend.gpu, backend.xp

    def fill_strip(shared: Work, strip: Unknowns, across: Unknowns, entries: np.ndarray) -> None:
        row_count, column_count = len(strip.facets), len(across.facets)
        results = xp.zeros(entries.shape, dtype=complex), xp.zeros(1, dtype=np.uint64)
        capacity = min(gpu.room(_NEAR_BYTES) // _NEAR_PAIR_BYTES, row_count * column_count)
        near = xp.empty((max(capacity, column_count), 2), dtype=np.int32)
        sizes = len(work.terms), row_count, column_count, out.shape[1], int(half)
        arguments = *forest_arguments(gpu, table.forest("KA")), *shared, *across, *strip, *sizes, *results, near
        for count in _near_pairs(gpu, shared, strip, across, half, near):
            for stage in _NEAR_STAGES:
                gpu.launch(_CUDA_SOURCE, f"fill_{stage}", count, *arguments, count)
        gpu.launch(_CUDA_SOURCE, "fill_product", row_count * column_count, *arguments, 0)
        entries[...], (missed,) = gpu.download(results)
        if missed:
            raise RangeError(UNCOVERED)

    def run() -> None:
        height = max(gpu.room(_CUDA_BYTES) // out[0].nbytes, 1)
        shared, across = Work(*gpu.upload(work)), Unknowns(*gpu.upload(columns))
        for first in range(0, len(out), height):
            strip = Unknowns(*gpu.upload(_strip(rows, first, first + height)))
            fill_strip(shared, strip, across, out[first : first + height])

    if out.size:
        backend.run(run)


def select(device: str) -> Loop:
    """A GPU is used only if it is named."""
    name = devices.read_device(device)
    if name == "numpy":
        return on_numpy
    if name.startswith("cuda"):
        return partial(on_gpu, devices.select(name))
    try:
        _core()
    except DeviceError as error:
        if name == "cpu":
            raise
        warnings.warn(f"{error}. Until then it runs on NumPy, many times slower.", RuntimeWarning, stacklevel=3)
        return on_numpy
    return on_cpu
