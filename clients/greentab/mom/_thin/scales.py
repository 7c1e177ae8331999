"""How fine the table and the first mesh are. Refinement makes up for whatever the mesh misses."""

import numpy as np

from greentab_kernels.stack import Medium

PER_WAVELENGTH = 4
FINEST = 2e-3  # of the longest segment: the size at a free end, where the charge is singular


def wavenumbers(medium: Medium) -> np.ndarray:
    """The largest in each region, of any direction and polarization."""
    eps, eps_z, mu, mu_z = medium.materials.T
    k = medium.k0 * np.sqrt([eps * mu, eps_z * mu, eps * mu_z])
    return k[np.abs(k).argmax(0), np.arange(medium.regions)]


def table_tol(phase: float, level: bool) -> float:
    """For an antenna `phase` radians long. A small one's resistance is only about phase³ of its reactance."""
    return float(np.clip(1e-4 * phase**3, 1e-9, 1e-8 if level else 1e-6))  # a table of one level costs next to nothing
