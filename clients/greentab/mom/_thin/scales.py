"""How fine the first mesh is. Refinement makes up for whatever these guesses miss."""

import numpy as np

from greentab.mom._thin.solution import MAX_SEGMENTS
from greentab_kernels.errors import InputError
from greentab_kernels.medium import Medium

PER_WAVELENGTH = 4
FINEST = 2e-3  # of the longest segment: the size at a free end, where the charge is singular


def wavenumbers(medium: Medium) -> np.ndarray:
    """The largest in each region, of any direction and polarization."""
    eps, eps_z, mu, mu_z = medium.materials.T
    k = medium.k0 * np.sqrt([eps * mu, eps_z * mu, eps * mu_z])
    return k[np.abs(k).argmax(0), np.arange(medium.regions)]


def check_count(segments: float, field: str) -> None:
    if segments > MAX_SEGMENTS:
        cause = f"needs {segments:.0f} segments or more, at {PER_WAVELENGTH} a wavelength; the limit is {MAX_SEGMENTS}"
        raise InputError(field, cause)
