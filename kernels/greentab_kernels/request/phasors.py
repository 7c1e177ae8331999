"""Arrays of complex numbers, and the shape that several arrays share."""

import math
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.request import quantities

WAVENUMBER = {"rad/m": "1", "rad/cm": "1e2", "rad/mm": "1e3", "rad/um": "1e6", "rad/nm": "1e9"}


def complex_array(value: Any, field: str, units: quantities.Units = quantities.PURE) -> np.ndarray:
    """A finite complex128 array, from numbers, strings such as "1-2j" or nested lists of either."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "US":
            array = np.asarray(value, dtype=object)
    except ValueError:
        raise InputError(field, "rows differ in length") from None
    if array.dtype.kind == "O":
        items = [quantities.complex_number(item, field, units) for item in array.flat]
        return np.array(items, complex).reshape(array.shape)
    if array.dtype.kind not in "fiuc":
        raise InputError(field, f"expected numbers, got {array.dtype}")
    if not np.isfinite(array).all():
        raise InputError(field, f"must be finite, got {array[~np.isfinite(array)][0]}")
    return array.astype(complex)


def common_shape(most: int, **shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape that the named shapes broadcast to, of at most `most` items."""
    common: tuple[int, ...] = ()
    for field, shape in shapes.items():
        try:
            common = np.broadcast_shapes(common, shape)
        except ValueError:
            others = ", ".join(f"{name} {other}" for name, other in shapes.items() if name != field and other)
            raise InputError(field, f"its shape {shape} does not broadcast with {others}") from None
        if math.prod(common) > most:
            raise InputError(field, f"makes {math.prod(common)} points in one call; the limit is {most}")
    return common
