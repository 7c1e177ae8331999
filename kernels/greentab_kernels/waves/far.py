"""Far fields of dipoles anywhere in a stack: section 9 of Michalski's article."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from greentab_kernels.request.phasors import common_shape
from greentab_kernels.request.stack import read_stack
from greentab_kernels.sources.dipoles import read_source
from greentab_kernels.waves.incident import MAX_DIRECTIONS, read_direction
from greentab_kernels.waves.pattern import pattern
from greentab_kernels.waves.plane import finite
from greentab_kernels.waves.standing import rays
from greentab_kernels.waves.sweep import sweep


@dataclass(frozen=True, eq=False)
class FarField:
    """E = (e_theta·θ̂ + e_phi·φ̂)·exp(−jkr)/r, with r from the origin. Arrays have the directions' shape."""

    e_theta: np.ndarray
    e_phi: np.ndarray
    intensity: np.ndarray  # W/sr


@np.errstate(all="ignore")
def far_field(stack: Any, frequency: Any, theta: Any, phi: Any, source: Any) -> FarField:
    """The far field of a Dipole, or a list of them. The frequency and the angles broadcast."""
    stack = read_stack(stack)
    swept, frequencies = sweep(stack, frequency)
    theta, phi = read_direction(theta, phi)
    shape = common_shape(MAX_DIRECTIONS, theta=theta.shape, phi=phi.shape, frequency=frequencies.shape)
    currents = read_source(source, stack)
    distinct, ray = rays(swept, frequencies, theta)
    found = pattern(swept, currents, distinct, *(np.broadcast_to(part, shape).ravel() for part in (ray, phi)))
    e_theta, e_phi = stack.phasor(finite(found.field)).reshape(2, *shape)
    return FarField(e_theta, e_phi, finite(found.intensity).reshape(shape)[()])
