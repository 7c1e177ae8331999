"""The usual way: one adaptive integral for each point, along a detour and then the real axis.

It serves an observer in a higher layer than the source, in an isotropic dielectric stack on a PEC. The integrand is
scalar Python, which is several times faster than NumPy on one number.
"""

import cmath
import math
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.constants import speed_of_light
from scipy.integrate import quad_vec
from scipy.special import jv

Slices = list[tuple[float, float]]  # thickness and permittivity, from the bottom up


def _between(layers: Slices, low: float, high: float) -> Slices:
    tops = accumulate(thickness for thickness, _ in layers)
    cut = [
        (min(top, high) - max(top - thickness, low), eps) for top, (thickness, eps) in zip(tops, layers, strict=True)
    ]
    return [(thickness, eps) for thickness, eps in cut if thickness > 0]


def _carry(slices: Slices, tm: bool, k: complex, k0: float, u: complex, q: complex) -> tuple[complex, complex]:
    for thickness, eps in slices:
        decay = cmath.sqrt(k * k - eps * k0 * k0)
        w, cosh, sinh = decay / eps if tm else decay, cmath.cosh(decay * thickness), cmath.sinh(decay * thickness)
        u, q = cosh * u + sinh * q / w, sinh * w * u + cosh * q
    return u, q


def potentials(stack: dict[str, Any], frequency: float, rho: float, z: float, z_src: float) -> np.ndarray:
    """KA_tt, KA_zt, KA_tz, KA_zz and Kphi, to 1e-6."""
    layers = [(layer["thickness"], layer["eps_r"]) for layer in reversed(stack["layers"])]
    below, middle, above = (_between(layers, *ends) for ends in ((0, z_src), (z_src, z), (z, math.inf)))
    k0, eps, eps_src = 2 * math.pi * frequency / speed_of_light, above[0][1], below[-1][1]

    def line(tm: bool, k: complex) -> list[complex]:
        source = _carry(below, tm, k, k0, int(tm), int(not tm))
        observer = _carry(above[::-1], tm, k, k0, 1, cmath.sqrt(k * k - k0 * k0))
        u, q = _carry(middle, tm, k, k0, *source)
        return [a * b / (u * observer[1] + q * observer[0]) for a in observer for b in source]

    def integrand(k: complex) -> np.ndarray:
        (e_uu, e_uq, e_qu, e_qq), (h_uu, h_uq, h_qu, h_qq) = line(True, k), line(False, k)
        j0, j1 = jv(0, k * rho) * k, jv(1, k * rho)
        zz = (1 / eps + 1 / eps_src) * e_uu - (h_qq + k0 * k0 * e_uu) / (k * k)
        return np.array(
            [h_uu * j0, (e_uq - h_qu) * j1, (e_qu - h_uq) * j1, zz * j0, (e_qq + k0 * k0 * h_uu) / (k * k) * j0]
        )

    half, height = 0.6 * k0 * math.sqrt(max(eps for _, eps in layers)), min(k0, 1 / rho)

    def on_detour(t: float) -> np.ndarray:
        k = complex(half * (1 - math.cos(t)), height * math.sin(t))
        return integrand(k) * complex(half * math.sin(t), height * math.cos(t))

    near = quad_vec(on_detour, 0, math.pi, epsrel=1e-6)[0]
    tail = quad_vec(integrand, 2 * half, 2 * half + 20 / (z - z_src), epsabs=1e-6 * np.abs(near).max())[0]
    return (near + tail) / (2 * math.pi)
