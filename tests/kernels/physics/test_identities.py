"""What Maxwell's equations demand of any stack."""

import numpy as np
import pytest
from scipy.constants import c

import greentab as gt
from accuracy.judge import KERNELS
from accuracy.network import epsilon_0, mu_0

TOL, OMEGA = 1e-10, 2 * np.pi * c  # at the frequency c, lengths are in wavelengths
TOP = {"eps_r": 1.2, "eps_z": 1.6, "mu_r": 1, "mu_z": 1.3}
UPPER = {"eps_r": 9 - 0.2j, "eps_z": 11 - 0.1j, "mu_r": 1, "mu_z": 1}
LOWER = {"eps_r": 3, "eps_z": 2.2, "mu_r": 2 - 0.3j, "mu_z": 1.4}
SHEET, WALL = 200 + 150j, 20 + 35j
STACK = {
    "top": TOP,
    "layers": [{"thickness": 0.125, **UPPER}, {"sheet_impedance": SHEET}, {"thickness": 0.25, **LOWER}],
    "bottom": {"surface_impedance": WALL},
}
HEIGHTS = [0.1, 0.3, 0.5]
SOURCES = [("EJ", "HJ"), ("EM", "HM")]


def kernels(dx, dy, z, z_src, stack=STACK, **sides):
    return gt.evaluate(stack, c, dx, dy, z, z_src, KERNELS, TOL, **sides)


def assert_close(a, b, size, tol=10 * TOL):
    assert np.abs(a - b).max() <= tol * np.abs(size).max()


def z_cross(field):
    return np.array([-field[1], field[0]])


@pytest.mark.parametrize(("z", "z_src"), [(0.1, 0.2), (0.3, 0.1), (0.5, 0), (0.375, 0.25)])
def test_reciprocity(z, z_src):
    there, back = kernels(0.3, -0.4, z, z_src), kernels(-0.3, 0.4, z_src, z)
    for name in ("KA", "Kphi", "KF", "Kpsi", "EJ", "HM"):
        assert_close(there[name], back[name].T, there[name])
    assert_close(there["HJ"], -back["EM"].T, there["HJ"])


@pytest.mark.parametrize("z_src", HEIGHTS)
@pytest.mark.parametrize(
    ("z", "over", "under", "admittance"), [(0.375, TOP, UPPER, 0), (0.25, UPPER, LOWER, 1 / SHEET)]
)
def test_interface_conditions(z, over, under, admittance, z_src):
    above, below = (kernels(0.2, 0.1, z, z_src, side=side) for side in ("above", "below"))
    for e, h in SOURCES:
        assert_close(above[e][:2], below[e][:2], above[e])
        assert_close(z_cross(above[h] - below[h]), admittance * above[e][:2], above[h])
        assert_close(over["mu_z"] * above[h][2], under["mu_z"] * below[h][2], above[h])
        if not admittance:
            assert_close(over["eps_z"] * above[e][2], under["eps_z"] * below[e][2], under["eps_z"] * above[e])


@pytest.mark.parametrize("z_src", HEIGHTS)
def test_wall_conditions(z_src):
    impedance, pec, pmc = (kernels(0.2, 0.1, 0, z_src, {**STACK, "bottom": w}) for w in (STACK["bottom"], "pec", "pmc"))
    for e, h in SOURCES:
        assert_close(impedance[e][:2], WALL * z_cross(impedance[h]), impedance[e])
        assert_close(pec[e][:2], 0, pec[e])
        assert_close(pmc[h][:2], 0, pmc[h])


@pytest.mark.parametrize(("z", "z_src"), [(0.1, 0.2), (0.3, 0.1), (0.1, 0.5), (0.5, 0.6)])
def test_the_mixed_potentials_give_the_fields(z, z_src):
    h, weights, steps = 1e-3, np.array([1, -8, 8, -1]) / 12, np.array([-2, -1, 1, 2])
    observer = np.array([0.3, -0.2, z]) + h * steps[:, None, None] * np.eye(3)  # (step, direction, coordinate)
    source = np.array([0, 0, z_src]) + h * steps[:, None, None] * np.eye(3)
    r, r_src = observer[:, :, None, None], source[None, None]
    around = kernels(*np.moveaxis((r - r_src)[..., :2], -1, 0), r[..., 2], r_src[..., 2])
    at = kernels(0.3, -0.2, z, z_src)
    for field, vector, scalar, p, q in (("EJ", "KA", "Kphi", mu_0, epsilon_0), ("HM", "KF", "Kpsi", epsilon_0, mu_0)):
        gradients = np.einsum("a,b,aibj->ij", weights, weights, around[scalar]) / h**2
        assert_close(at[field], -1j * OMEGA * p * at[vector] - gradients / (1j * OMEGA * q), at[field], 1e-6)
