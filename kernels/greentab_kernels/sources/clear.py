"""Materials with only a trace of loss, in which a wave travels far enough to count as radiation."""

import math

import numpy as np

# A wave keeps 1/e of its power over 100 wavelengths, so a far zone exists. Optical glasses and fused silica are well
# within this; soil below some gigahertz and most laminates are not.
TRACE_OF_LOSS = 1 / (2 * math.pi * 100)


def loss_tangent(constants: np.ndarray) -> np.ndarray:
    """The largest of ε, ε_z, μ and μ_z, which lie along the first axis. Gain counts like loss."""
    with np.errstate(divide="ignore"):
        return np.abs(constants.imag / constants.real).max(0)


def is_transparent(constants: np.ndarray) -> np.ndarray:
    """Whether waves would cross it in every direction if it had no loss, unlike a metal or a hyperbolic material."""
    return np.asarray((constants.real > 0).all(0) | (constants.real < 0).all(0))


def has_trace_of_loss(constants: np.ndarray) -> np.ndarray:
    """Whether it is clear, but not quite lossless."""
    tangent = loss_tangent(constants)
    return (tangent > 0) & (tangent <= TRACE_OF_LOSS) & is_transparent(constants)
