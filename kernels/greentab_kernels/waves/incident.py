"""The description of an incident plane wave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import ComplexQuantity, Quantities, Quantity, common_shape, fields, quantities

MAX_DIRECTIONS = 20_000_000
_FIELD = {"V/m": "1", "mV/m": "1e-3", "uV/m": "1e-6", "kV/m": "1e3"}
_NAMED = {"TM": (1, 0), "TE": (0, 1), "p": (1, 0), "s": (0, 1)}


def read_direction(theta: Any, phi: Any) -> tuple[np.ndarray, np.ndarray]:
    theta = quantities.real_array(theta, "theta", quantities.ANGLE)
    phi = quantities.real_array(phi, "phi", quantities.ANGLE)
    if (beyond := np.abs(theta) > math.pi * (1 + 1e-12)).any():
        raise InputError("theta", f'{theta[beyond][0]:g} is more than π; a bare number is radians, or write "60 deg"')
    common_shape(MAX_DIRECTIONS, theta=theta.shape, phi=phi.shape)
    return theta.copy(), phi.copy()


def _unit_vector(polarization: Any) -> tuple[complex, complex]:
    """Components along θ̂ and φ̂."""
    if isinstance(polarization, str) and polarization.strip()[:1].isalpha():
        return _NAMED[fields.choice(polarization, "polarization", _NAMED)]
    if not fields.is_list(polarization):
        angle = quantities.real(polarization, "polarization", quantities.ANGLE)
        return math.cos(angle), math.sin(angle)
    items = fields.sequence(polarization, "polarization", 2)
    pair = [quantities.complex_number(item, f"polarization[{i}]") for i, item in enumerate(items)]
    size = math.hypot(*map(abs, pair))
    if len(pair) < 2 or not size:
        raise InputError("polarization", "a pair is (E_theta, E_phi), not both zero")
    return pair[0] / size, pair[1] / size


@dataclass(frozen=True, init=False, eq=False)
class PlaneWave:
    """A plane wave that arrives from the direction (theta, phi).

    Parameters
    ----------
    theta, phi : float, str or array_like
        From +z and from +x: in radians, or text such as ``"30 deg"``. Arrays broadcast. Where ``theta`` is over 90°,
        the wave arrives through the bottom half-space.
    polarization
        The direction of E: ``"TM"`` or ``"p"`` for θ̂; ``"TE"`` or ``"s"`` for φ̂; an angle from θ̂ toward φ̂; or a pair of
        complex components along θ̂ and φ̂, which is scaled to unit length.
    amplitude
        The complex peak value of the incident E at the origin, in V/m.

    Attributes
    ----------
    theta : numpy.ndarray
        The angle from +z, in radians.
    phi : numpy.ndarray
        The angle from +x, in radians.
    e_theta : complex
        The incident E along θ̂ at the origin, in V/m.
    e_phi : complex
        The same along φ̂.

    Raises
    ------
    InputError
        If an argument cannot be used.
    """

    theta: np.ndarray
    phi: np.ndarray
    e_theta: complex
    e_phi: complex

    def __init__(
        self,
        theta: Quantities,
        phi: Quantities = 0.0,
        polarization: Quantity | Sequence[ComplexQuantity] | np.ndarray = "TM",
        *,
        amplitude: ComplexQuantity = 1.0,
    ) -> None:
        theta, phi = read_direction(theta, phi)
        amplitude = quantities.complex_number(amplitude, "amplitude", _FIELD)
        if not 1e-100 < abs(amplitude) < 1e100:
            raise InputError("amplitude", f"must be between 1e-100 and 1e100 V/m in size, got {abs(amplitude):g}")
        e_theta, e_phi = (amplitude * part for part in _unit_vector(polarization))
        vars(self).update(theta=theta[()], phi=phi[()], e_theta=e_theta, e_phi=e_phi)
