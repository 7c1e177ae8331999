"""The points and the part that a call asks for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.request import fields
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


def read_part(value: Any, kernels: Sequence[str]) -> str:
    part = fields.choice(value, "part", PARTS)
    for name in kernels:
        own = "regular" if KERNELS[name].potential else "scattered"
        if part not in ("total", own):
            raise InputError("part", f"{name} has no {part} part; ask for its {own} part, or leave it out of kernels")
    return part
