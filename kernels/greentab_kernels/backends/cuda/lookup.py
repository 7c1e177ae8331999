"""Tables on a GPU."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from greentab_kernels.backends.cuda import interchange
from greentab_kernels.backends.cuda.gpu import Gpu
from greentab_kernels.backends.forest import Forest, Lookup
from greentab_kernels.backends.work import Array
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import MAX_POINTS, common_shape, quantities

_SOURCE = Path(__file__).with_suffix(".cu")


def _resident(gpu: Gpu, forest: Forest) -> list[Array]:
    """Copies that stay on the device for as long as the table lives. Other streams may read them."""
    key = f"cuda:{gpu.index}"
    if key not in forest.resident:
        cover, layouts = forest.cover, forest.layouts(forest.functions.kernels)
        copies = gpu.upload([cover.z, cover.z_src, *forest.trees, forest.traits, layouts])
        gpu.cupy.cuda.get_current_stream().synchronize()
        forest.resident[key] = copies
    return forest.resident[key]


def forest_arguments(gpu: Gpu, forest: Forest) -> tuple[Any, ...]:
    """For GT_FOREST_PARAMETERS of include/greentab/resident.hpp."""
    cover, functions = forest.cover, forest.functions
    z, z_src, *trees, _ = _resident(gpu, forest)
    limits = map(float, (cover.rounding, cover.rho_max, cover.r_min))
    return z, len(z), z_src, len(z_src), *limits, *trees, len(functions), int(functions.potential)


def columns(gpu: Gpu, given: Mapping[str, Any]) -> tuple[list[Array], tuple[int, ...]]:
    """Coordinates from the host or the device as flat arrays of doubles on the device, and their common shape."""
    cupy, arrays = gpu.cupy, {}
    for name, value in given.items():
        if interchange.is_on_gpu(value):
            value = interchange.view(gpu, value, name)
        else:
            value = quantities.real_array(value, name, finite=False)
        if value.dtype.kind not in "fiu":
            raise InputError(name, f"expected real numbers, got {value.dtype}")
        arrays[name] = cupy.asarray(value, dtype=float)
    shape = common_shape(MAX_POINTS, **{name: array.shape for name, array in arrays.items()})
    return [cupy.broadcast_to(array, shape).reshape(math.prod(shape)) for array in arrays.values()], shape


def look_up(gpu: Gpu, forest: Forest, lookup: Lookup, out: Sequence[Array]) -> int:
    """Fill `out`. Returns the first point not covered, or -1."""
    cupy, points = gpu.cupy, len(lookup.dx)
    packed = [cupy.ascontiguousarray(column if column.strides[0] else column[:1]) for column in lookup.coordinates]
    varying = sum(1 << n for n, column in enumerate(packed) if len(column) > 1)
    kernels = forest.functions.kernels
    first_kernel = kernels.index(lookup.kernels[0]) if lookup.kernels else 0
    layouts = _resident(gpu, forest)[-1][first_kernel:]
    missed = cupy.zeros(1, dtype=np.uint64)
    gpu.launch(
        _SOURCE, "look_up_points", points, *forest_arguments(gpu, forest), np.int64(points), *packed, varying,
        lookup.side, lookup.side_src, lookup.want, len(lookup.kernels),
        layouts, out[0], out[-1], missed,
    )  # fmt: skip
    from_first_miss = int(missed.get()[0])  # to the end
    return points - from_first_miss if from_first_miss else -1
