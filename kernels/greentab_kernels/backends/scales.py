"""The accuracy promise, in terms of radial functions.

An entry's error may reach tol times the kernel's largest entry from ρ/2 to 2ρ. The scales here never exceed that.
"""

import math
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from greentab_kernels.spectral import KERNELS, Functions

OCTAVE = 2.001  # with room for the rounding of a box's ends


class KernelSpans(NamedTuple):
    """How radial functions make up kernels."""

    orders: np.ndarray  # int32 (functions,)
    spans: np.ndarray  # int32 (kernels + 1,): each kernel's first function
    spreads: np.ndarray  # (kernels,)

    @property
    def owners(self) -> np.ndarray:
        """(functions,): the kernel of each."""
        return np.repeat(np.arange(len(self.spreads)), np.diff(self.spans))

    def largest(self, sizes: np.ndarray) -> np.ndarray:
        """From (..., functions) to (..., kernels): the largest of each kernel's own."""
        spans = map(range, self.spans[:-1], self.spans[1:])
        return np.stack([reduce(np.maximum, (sizes[..., f] for f in span)) for span in spans], axis=-1)

    def sizes(self, values: np.ndarray) -> np.ndarray:
        """(..., kernels): an error of tol times this in each function keeps the entries within tol of the largest."""
        return self.largest(np.abs(values)) / self.spreads


def functions_per_entry(name: str) -> int:
    """The most radial functions that add up in one entry of a kernel: two where it has both `tt` and `t2`."""
    return 2 if "t2" in KERNELS[name].slots else 1


def _spread(name: str) -> float:
    """How far errors in radial functions, over the largest of them, can grow in entries, over the largest entry.

    A function of order 1 may be split between x and y.
    """
    return 1.0 if len(KERNELS[name].slots) == 1 else math.sqrt(2) * functions_per_entry(name)


@cache
def kernel_spans(functions: Functions) -> KernelSpans:
    spans = np.array([0, *(span.stop for span in functions.spans.values())], np.int32)
    return KernelSpans(functions.orders, spans, np.array([_spread(name) for name in functions.kernels]))


def share_top_octave(sizes: np.ndarray, is_top: np.ndarray) -> np.ndarray:
    """Scales from (..., distances, kernels) sizes. Distances within an octave of the farthest share their largest."""
    is_top = is_top[..., None]
    largest = reduce(np.maximum, np.moveaxis(sizes * is_top, -2, 0))  # `max` is slow along a short inner axis
    return np.where(is_top, largest[..., None, :], sizes)


def least_scale(values: np.ndarray, nearness: np.ndarray, kernels: KernelSpans) -> np.ndarray:
    """(columns, functions): the scale that an error at a job's farthest distance must be held to.

    `values` are (columns, distances, functions) and end at the farthest distance. Toward the axis, a function and its
    error fall as nearness^order; `nearness` is 2ρ over the farthest distance, and at most 1.
    """
    is_top = nearness == 1
    is_top[:, -1] = True
    scales = share_top_octave(kernels.sizes(values), is_top)[..., kernels.owners]
    falls = nearness[..., None] ** kernels.orders
    return np.where(falls > 0, scales / np.where(falls > 0, falls, 1), 1e100).min(axis=1)
