"""The points and the part that a call asks for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.request import fields
from greentab_kernels.request.stack import Stack
from greentab_kernels.request.table_request import read_height
from greentab_kernels.spectral.kernels import KERNELS

PARTS = ("total", "regular", "scattered")


def common_shape(arrays: dict[str, Any]) -> tuple[int, ...]:
    shape: tuple[int, ...] = ()
    for name, array in arrays.items():
        try:
            shape = np.broadcast_shapes(shape, array.shape) if array.shape and array.shape != shape else shape
        except ValueError:
            raise InputError(name, f"shape {array.shape} does not broadcast against {shape}") from None
    return shape


def with_levels(value: Any, field: str, stack: Stack) -> Any:
    """Heights, with the names of the stack's levels looked up. Whatever else is given is left for its reader."""
    if isinstance(value, str):
        return read_height(value, field, stack)
    if (
        not stack.levels
        or not fields.is_list(value)
        or (isinstance(value, np.ndarray) and value.dtype.kind not in "UO")
    ):
        return value
    return [item if isinstance(item, float) else with_levels(item, field, stack) for item in value]


def read_part(value: Any, kernels: Sequence[str]) -> str:
    part = fields.choice(value, "part", PARTS)
    for name in kernels:
        own = "regular" if KERNELS[name].potential else "scattered"
        if part not in ("total", own):
            raise InputError("part", f"{name} has no {part} part; ask for its {own} part, or leave it out of kernels")
    return part
