"""The arrays that go into a lookup and come out of it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from greentab_kernels.backends import Backend
from greentab_kernels.columns import ABOVE, ABOVE_OR_INSIDE, BELOW
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import MAX_POINTS, common_shape, fields, quantities
from greentab_kernels.values import Array


def read_side(value: str | None, field: str) -> int:
    if value is None:
        return ABOVE_OR_INSIDE
    return BELOW if fields.is_below(value, field) else ABOVE


def output_array(backend: Backend, out: Mapping[str, Array] | None, name: str, shape: tuple[int, ...]) -> Array:
    """The array for one kernel: the caller's if `out` has one, and otherwise a new one."""
    if out is not None and not isinstance(out, Mapping):
        raise InputError("out", "must map kernel names to arrays, as an earlier result does")
    given = out[name] if out is not None and name in out else None
    # An earlier result at one point holds a plain number, which cannot be filled.
    array = backend.output(shape, None if isinstance(given, np.complex128) and not shape else given)
    if array is None:
        on_gpu = f"on {backend.name} like the points, an array of CuPy, DLPack 1 or the CUDA Array Interface"
        kind = "a NumPy array" if backend.xp is np else on_gpu
        raise InputError(f"out[{name!r}]", f"must be {kind}: writable, C-contiguous, complex128, shape {shape}")
    return array


def hand_back(backend: Backend, out: Mapping[str, Array], found: Mapping[str, Array]) -> None:
    """Finish writing to arrays of another library, which knows nothing of CuPy's stream."""
    if backend.xp is not np and any(name in out and out[name] is not array for name, array in found.items()):
        backend.run(lambda: backend.xp.cuda.get_current_stream().synchronize())


def flat_coordinates(given: Mapping[str, Any]) -> tuple[list[np.ndarray], tuple[int, ...]]:
    # The lookup itself rejects what is not finite, which saves a pass over the input.
    """Each coordinate with an entry for every point, and the shape that they broadcast to."""
    arrays = {name: quantities.real_array(value, name, finite=False) for name, value in given.items()}
    shape = common_shape(MAX_POINTS, **{name: array.shape for name, array in arrays.items()})
    count = math.prod(shape)
    flat = [
        array.reshape(count) if array.size == count else np.broadcast_to(array, shape).reshape(count)
        for array in arrays.values()
    ]
    return flat, shape


def conjugate_in_place(arrays: Sequence[Array]) -> None:
    for array in arrays:
        imaginary = array.imag
        imaginary *= -1
