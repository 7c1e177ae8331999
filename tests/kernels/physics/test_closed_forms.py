import numpy as np
import pytest
from scipy.constants import c

import greentab as gt
from accuracy.closed_forms import over_wall, unbounded, uniaxial_ej
from accuracy.judge import KERNELS

TOL = 1e-9
# At the frequency c, lengths are in wavelengths. The layers' faces are at 0, 0.25 and 0.375.
POINTS = [(0.3, -0.2, 0.3, 0.1), (0, 0, 0.1, 0.7), (3e-9, 4e-9, 0.25, 0.25), (-2, 1, 0, 0.375), (6, 8, 2, 0.2)]


def filled(material, **ends):
    layers = [{"thickness": 0.125, **material}, {"thickness": 0.25, **material}]
    return {"top": material, "layers": layers, "bottom": material, **ends}


def assert_close(got, exact, size=None):
    assert np.abs(got - exact).max() <= TOL * (np.abs(exact).max() if size is None else size)


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize(("eps", "mu"), [(1, 1), (4 - 0.05j, 1.5 - 0.01j)])
def test_an_unbounded_medium(point, eps, mu):
    got = gt.evaluate(filled({"eps_r": eps, "mu_r": mu}), c, *point, KERNELS, TOL)
    for name, exact in unbounded(c, [*point[:2], point[2] - point[3]], eps, mu).items():
        assert_close(got[name], exact)


def test_a_thousand_wavelengths_through_interfaces_that_barely_exist():
    stack = {"layers": [{"thickness": 0.25, "eps_r": 1 + 1e-15}]}
    got = gt.evaluate(stack, c, 600, 800, 3, -1, KERNELS, TOL)
    for name, exact in unbounded(c, [600, 800, 4]).items():
        assert_close(got[name], exact)


@pytest.mark.parametrize("point", [point for point in POINTS if point[0] > 1e-3])
@pytest.mark.parametrize(("eps", "eps_z"), [(2, 7), (5 - 0.02j, 1.5 - 0.01j), (3 - 0.01j, -2 - 0.2j)])
def test_a_uniaxial_medium_and_its_dual(point, eps, eps_z):
    exact = uniaxial_ej(c, [*point[:2], point[2] - point[3]], eps, eps_z)
    assert_close(gt.evaluate(filled({"eps_r": eps, "eps_z": eps_z}), c, *point, ["EJ"], TOL)["EJ"], exact)
    vacuum = unbounded(c, [1, 0, 0])
    dual = gt.evaluate(filled({"mu_r": eps, "mu_z": eps_z}), c, *point, ["HM"], TOL)["HM"]
    assert_close(dual, exact * vacuum["HM"][1, 1] / vacuum["EJ"][1, 1])


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize("wall", ["pec", "pmc"])
def test_images_in_a_wall(point, wall):
    got = gt.evaluate(filled({"eps_r": 2.5}, bottom=wall), c, *point, KERNELS, TOL)
    alone = unbounded(c, [*point[:2], point[2] - point[3]], 2.5)
    for name, exact in over_wall(c, *point, wall, 2.5).items():
        assert_close(got[name], exact, np.abs(exact).max() or np.abs(alone[name]).max())


@pytest.mark.parametrize("wall", ["pec", "pmc"])
def test_a_top_wall_mirrors_a_bottom_one(wall):
    got = gt.evaluate({"top": wall}, c, 0.3, 0.1, -0.2, -0.5, KERNELS, TOL)
    for name, exact in over_wall(c, 0.3, 0.1, -0.2, -0.5, wall).items():
        assert_close(got[name], exact)


def test_the_static_image_in_a_dielectric():
    near, far = np.hypot(2e-3, [1e-3, 3e-3])
    got = gt.evaluate({"bottom": {"eps_r": 9}}, 1.0, 2e-3, 0, 2e-3, 1e-3, ["Kphi"], TOL / 10)["Kphi"]
    assert_close(got, (1 / near - 0.8 / far) / (4 * np.pi))
