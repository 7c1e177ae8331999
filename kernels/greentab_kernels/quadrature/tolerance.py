"""The accuracy promise, in terms of radial functions."""

import math
from typing import Any

import numpy as np

from greentab_kernels.quadrature.work import Array
from greentab_kernels.spectral.kernels import KERNELS, Functions


def _spread(name: str) -> float:
    """How far errors in radial functions, over the largest of them, can grow in entries, over the largest entry."""
    slots = KERNELS[name].slots
    return 1.0 if len(slots) == 1 else math.sqrt(2) * (1 + ("t2" in slots))


def kernel_of(functions: Functions) -> np.ndarray:
    """The position of each function's kernel."""
    return np.repeat(np.arange(len(functions.kernels)), [span.stop - span.start for span in functions.spans.values()])


def per_kernel(sizes: Array, functions: Functions, axis: int, xp: Any) -> Array:
    """The largest of each kernel's functions along an axis."""
    lead = (slice(None),) * axis
    return xp.stack([sizes[(*lead, span)].max(axis=axis) for span in functions.spans.values()], axis=axis)


def scales(value: Array, rho: Array, functions: Functions, xp: Any) -> Array:
    """(jobs, heights, sources, kernels, distances): errors of a kernel's radial functions may reach tol times this.

    It never exceeds what the promise allows, whose scale is the largest entry from ρ/2 to 2ρ.
    """
    sizes = per_kernel(xp.abs(value), functions, 3, xp)
    sizes /= xp.asarray([_spread(name) for name in functions.kernels])[:, None]
    top = (2.001 * rho >= rho[:, -1:])[:, None, None, None, :]
    return xp.where(top, (sizes * top).max(axis=-1, keepdims=True), sizes)


def taper(rho: Array, xp: Any) -> Array:
    """(jobs, 3 orders, distances): errors fall as ρ^order toward the axis, like the functions themselves."""
    ratio = xp.minimum(2 * rho / xp.maximum(rho[:, -1:], 1e-300), 1.0)
    return xp.stack([xp.ones_like(ratio), ratio, ratio * ratio], axis=1)


def least_scale(scale: Array, rho: Array, functions: Functions, xp: Any) -> Array:
    """(jobs, heights, sources, functions): the scale that an error at a job's largest distance must be held to."""
    factors = taper(rho, xp)[:, None, None]
    least = {}
    for kernel, order in set(keys := list(zip(kernel_of(functions).tolist(), functions.orders.tolist(), strict=True))):
        factor = factors[..., order, :]
        least[kernel, order] = xp.where(factor > 0, scale[..., kernel, :] / xp.maximum(factor, 1e-100), 1e300).min(
            axis=-1
        )
    return xp.stack([least[key] for key in keys], axis=-1)


def entry_errors(error: Array, rho: Array, functions: Functions, xp: Any) -> Array:
    """(jobs, heights, sources, kernels, distances): the error of a kernel's entries, from that of its functions."""
    tapered = error[..., None] * taper(rho, xp)[:, xp.asarray(functions.orders)][:, None, None]
    for span, name in zip(functions.spans.values(), functions.kernels, strict=True):
        if "t2" in KERNELS[name].slots:
            tapered[:, :, :, span.start] += tapered[:, :, :, span.start + 1]
    return per_kernel(tapered, functions, 3, xp)
