"""What `evaluate` and `evaluate_2d` share: reading the points, and gathering results a block at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import common_shape, quantities
from greentab_kernels.quadrature import blocks, compact
from greentab_kernels.spectral import KERNELS
from greentab_kernels.stack import Stack, with_levels
from greentab_kernels.values import Values

BLOCK_VALUES = 1 << 20  # radial values at a time, which keeps the working memory to a few hundred MB

Block = tuple[slice, ...]


def read_coordinate(value: Any, field: str, units: quantities.Units = quantities.LENGTH) -> np.ndarray:
    array = quantities.real_array(value, field, units)
    if array.size and np.abs(array).max() > quantities.LONGEST:
        raise InputError(field, f"is beyond the limit of 1e20 {'m' if units is quantities.LENGTH else 'rad/m'}")
    return array


def read_heights(z: Any, z_src: Any, stack: Stack) -> dict[str, np.ndarray]:
    """Both heights by name. They may be given as the names of the stack's levels."""
    given = {"z": z, "z_src": z_src}
    return {field: read_coordinate(with_levels(value, field, stack), field) for field, value in given.items()}


def in_blocks(
    arrays: Sequence[np.ndarray], shape: tuple[int, ...], most: int
) -> Iterator[tuple[Block, list[np.ndarray]]]:
    """Arrays that broadcast to `shape`, in blocks of at most `most` points. No array repeats itself along an axis."""
    arrays = [array.reshape((1,) * (len(shape) - array.ndim) + array.shape) for array in arrays]
    for block in blocks(shape, max(1, most)):
        yield block, [compact(_within_block(array, block)) for array in arrays]


def _within_block(array: np.ndarray, block: Block) -> np.ndarray:
    """An array's part of a block of the shape that it broadcasts to, which has as many axes."""
    return array[tuple(part if size > 1 else slice(None) for part, size in zip(block, array.shape, strict=True))]


class Results:
    """Room for each kernel and its error, at all the points that some coordinates broadcast to."""

    def __init__(self, kernels: Sequence[str], coordinates: dict[str, np.ndarray], most_points: int) -> None:
        self._asked = common_shape(most_points, **{name: array.shape for name, array in coordinates.items()})
        self.shape = self._asked or (1,)  # a lone point gets an axis, so that it can be sliced like any others
        self.kernels = {name: np.empty(self.shape + KERNELS[name].shape, complex) for name in kernels}
        self.errors = {name: np.empty(self.shape) for name in kernels}

    def values(self, tol: float, device: str) -> Values:
        if self._asked:
            return Values(self.kernels, self.errors, tol, device)
        kernels, errors = ({name: array[0] for name, array in found.items()} for found in (self.kernels, self.errors))
        return Values(kernels, errors, tol, device)
