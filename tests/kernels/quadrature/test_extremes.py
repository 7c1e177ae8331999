"""Cases whose integrands have features that the stack's poles and half-spaces do not show."""

import numpy as np
import pytest
from scipy.constants import speed_of_light

import greentab as gt

NEGATIVE = {"eps_r": "-2-0.05j", "mu_r": "-1.5-0.05j"}


@pytest.mark.parametrize("device", ["cpu", "numpy"])
@pytest.mark.parametrize(("material", "thickness"), [(NEGATIVE, 0.1), ({"eps_r": 100}, 1e-3)])
def test_scattered_and_direct_add_up_inside_a_layer(material, thickness, device):
    stack = {"layers": [material | {"thickness": thickness}]}
    call = 1e9, [0.03, 0.3, 0.9], 0, thickness / 2, thickness / 3, "EJ", 1e-7, device
    direct = gt.evaluate({"top": material, "bottom": material}, *call)["EJ"]
    found, total = gt.evaluate(stack, *call, part="scattered")["EJ"] + direct, gt.evaluate(stack, *call)["EJ"]
    assert (abs(found - total).max(axis=(1, 2)) < 1e-6 * abs(direct).max(axis=(1, 2))).all()


def test_a_range_inside_a_negative_index_layer():
    stack, heights = {"layers": [NEGATIVE | {"thickness": 0.1}]}, [{"min": 0.03, "max": 0.07}]
    table = gt.tabulate({"stack": stack, "frequency": 1e9, "rho": {"max": 0.1}, "z": heights, "tol": 1e-5})
    points = [1e-3, 0.01, 0.04], 0, 0.05, 0.045
    np.testing.assert_allclose(table.evaluate(*points)["Kphi"], gt.evaluate(stack, 1e9, *points)["Kphi"], rtol=1e-4)


@pytest.mark.parametrize(("height", "tol"), [(300, 1e-9), (1000, 1e-8), (3000, 1e-9), (3e6, 1e-6), (3e7, 1e-4)])
def test_many_wavelengths_vertically(height, tol):
    rho = np.array([0, 30, 300])
    distance = np.hypot(rho, height)
    found = gt.evaluate({}, speed_of_light, rho, 0, height, 0, tol=tol)["Kphi"]
    np.testing.assert_allclose(found, np.exp(-2j * np.pi * distance) / (4 * np.pi * distance), rtol=tol)


def test_a_phase_beyond_doubles_is_refused_unless_the_wave_has_died():
    with pytest.raises(gt.AccuracyError, match="vertically"):
        gt.evaluate({}, 1e10, 1, 0, 1e12, 0)
    assert gt.evaluate({"bottom": {"sigma": 6e7}}, 1e10, 0, 0, -10, 0, tol=1e-10)["Kphi"] == 0


def test_a_tiny_r_min_leaves_the_regular_part_alone():
    stack, rho = {"bottom": {"eps_r": 4}}, [0, 1e-14, 1e-12, 1e-9]
    table = gt.tabulate({"stack": stack, "frequency": 1e9, "rho": {"max": 0.01}, "z": [0], "r_min": 1e-15})
    for part, some in (("regular", rho), ("total", rho[1:])):
        known = gt.evaluate(stack, 1e9, some, 0, 0, 0, part=part)["Kphi"]
        np.testing.assert_allclose(table.evaluate(some, 0, 0, 0, part=part)["Kphi"], known, rtol=2e-6)
