"""Kernels that need no integral."""

import numpy as np
from scipy.special import hankel2

from accuracy.network import epsilon_0, mu_0


def unbounded(frequency, offset, eps=1, mu=1):
    """All eight kernels of an isotropic medium."""
    omega, distance = 2 * np.pi * frequency, np.linalg.norm(offset)
    unit, k = np.divide(offset, distance), omega * np.sqrt(epsilon_0 * mu_0 * eps * mu + 0j)
    g, x = np.exp(-1j * k * distance) / (4 * np.pi * distance), 1 / (1j * k * distance)
    like = g * ((1 + x + x * x) * np.eye(3) - (1 + 3 * x + 3 * x * x) * np.outer(unit, unit))
    curl = -1j * k * (1 + x) * g * np.cross(unit, np.eye(3)).T
    return {
        "KA": mu * g * np.eye(3), "Kphi": g / eps, "KF": eps * g * np.eye(3), "Kpsi": g / mu,
        "EJ": -1j * omega * mu_0 * mu * like, "HJ": curl, "EM": -curl, "HM": -1j * omega * epsilon_0 * eps * like,
    }  # fmt: skip


def over_wall(frequency, dx, dy, z, z_src, wall, eps=1, mu=1):
    """The source and its image in a PEC or PMC at z = 0."""
    direct, image = (unbounded(frequency, [dx, dy, rise], eps, mu) for rise in (z - z_src, z + z_src))
    kernels = {}
    for name in direct:
        sign = -1 if (name in ("KA", "Kphi", "EJ", "HJ")) == (wall == "pec") else 1
        kernels[name] = direct[name] + sign * image[name] * (np.array([1, 1, -1]) if np.ndim(image[name]) else 1)
    return kernels


def uniaxial_ej(frequency, offset, eps, eps_z):
    """The ordinary and extraordinary waves of an electric dipole in a uniaxial dielectric, off its axis."""
    omega, (x, y, z), ratio = 2 * np.pi * frequency, offset, eps_z / eps
    k, rho = omega * np.sqrt(epsilon_0 * mu_0 * eps + 0j), np.hypot(x, y)
    r_o, r_e = np.hypot(rho, z), np.sqrt(ratio * rho**2 + z * z + 0j)
    g_o, g_e = (np.exp(-1j * k * r) / (4 * np.pi * r) for r in (r_o, r_e))
    metric, slope, t = np.diag([ratio, ratio, 1]), np.array([ratio * x, ratio * y, z]) / r_e, 1 / (1j * k * r_e)
    extraordinary = g_e * ((1 + t + t * t) * metric - (1 + 3 * t + 3 * t * t) * np.outer(slope, slope))
    around = np.outer([-y, x, 0], [-y, x, 0]) / rho**2
    coupling = (np.diag([1, 1, 0]) - 2 * around) * 1j * (r_o * g_o - r_e * g_e) / (k * rho**2)
    return -1j * omega * mu_0 * (extraordinary + (g_o - ratio * g_e) * around + coupling)


def between_plates_kphi(frequency, rho, z, z_src, height, eps):
    """As a sum over the modes of two PEC plates at 0 and `height`."""
    across = np.pi / height * np.arange(1, 20 + 15 * height / rho)
    k = np.sqrt((2 * np.pi * frequency) ** 2 * epsilon_0 * mu_0 * eps - across**2 + 0j).conj()
    return (np.sin(across * z) * np.sin(across * z_src) * hankel2(0, k * rho)).sum() / (2j * height * eps)
