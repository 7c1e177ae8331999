"""The types of public arguments. A bare number is in SI, and text may carry a unit, as in "0.7 mm"."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np


class AnyArray(Protocol):
    """An array or a scalar of NumPy, or of a library that converts to it, such as pandas or xarray."""

    def __array__(self) -> np.ndarray: ...


Numbers = float | Sequence[Any] | AnyArray  # in SI, where no text is read
Quantity = float | str  # 0.0007 or "0.7 mm"; for a height, also the name of a level
Quantities = Quantity | Sequence[Any] | AnyArray  # one, or nested lists or an array of them
ComplexQuantity = complex | str | Sequence[Quantity]  # 10 - 0.5j, "10-0.5j" or [10, -0.5]
ComplexQuantities = complex | str | Sequence[Any] | AnyArray  # here a list is always an axis, and never [re, im]
