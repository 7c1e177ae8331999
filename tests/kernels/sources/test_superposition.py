import numpy as np
import pytest
from scipy.constants import c, mu_0

import greentab as gt

FREQUENCY = 1e10
K0, ETA = 2 * np.pi * FREQUENCY / c, mu_0 * c
SLAB = {"layers": [{"thickness": 2e-3, "eps_r": "4-0.1j"}], "bottom": "pec"}
SOURCE = [
    gt.Dipole([[0, 0, 2e-3], [3e-3, 1e-3, 1e-3]], [[1, 0, 2j], [0, 1, 1]], side="below"),
    gt.Dipole([1e-3, -2e-3, 1e-3], [300j, 0, 100], "magnetic"),
]
X, Y, Z = np.linspace(-0.01, 0.01, 4)[:, None], 2e-3, np.array([1e-3, 2e-3])


def hertzian(offset, moment):
    r = np.linalg.norm(offset, axis=-1, keepdims=True)
    unit, x = offset / r, 1 / (1j * K0 * r)
    g, along = 1j * K0 * np.exp(-1j * K0 * r) / (4 * np.pi * r), unit * (unit @ moment)[:, None]
    return -ETA * g * (moment * (1 + x + x * x) - along * (1 + 3 * x + 3 * x * x)), g * (1 + x) * np.cross(moment, unit)


def test_dipoles_over_a_ground_plane_and_their_images():
    points, place = np.random.default_rng(1).uniform(0, 0.03, (20, 3)), np.array([0, 1e-3, 4e-3])
    electric, magnetic, flip = np.array([1, 2j, -1]), np.array([100, 0, 200j]), np.array([1, 1, -1])
    e_j, h_j = np.add(hertzian(points - place, electric), hertzian(points - place * flip, -electric * flip))
    e_m, h_m = np.add(hertzian(points - place, magnetic), hertzian(points - place * flip, magnetic * flip))
    source = [gt.Dipole(place, electric), gt.Dipole(place, magnetic, "magnetic")]
    found = gt.source_fields({"bottom": "pec"}, FREQUENCY, source, *points.T, tol=1e-9)
    for name, values, expected in zip("EH", found, (e_j - h_m, h_j + e_m / ETA**2), strict=True):
        np.testing.assert_allclose(values, expected, atol=1e-9 * np.abs(expected).max())
        assert (found.error[name] < 1e-8 * np.abs(expected).max(1)).all()


@pytest.mark.parametrize("convention", ["engineering", "physics"])
def test_a_table_gives_the_fields_that_its_kernels_allow(convention):
    stack = gt.Stack.from_dict({"layers": [{"thickness": 2e-3, "eps_r": 4}], "bottom": "pec"}, convention=convention)
    request = {"stack": stack, "frequency": FREQUENCY, "rho": {"max": 0.02}, "r_min": 1e-4, "kernels": ["EJ", "EM"]}
    table = gt.tabulate(request | {"z": Z.tolist(), "z_src": [1e-3, {"height": 2e-3, "side": "below"}]})
    found, direct = gt.table_fields(table, SOURCE, X, Y, Z), gt.source_fields(stack, FREQUENCY, SOURCE, X, Y, Z)
    np.testing.assert_allclose(found.E, direct.E, atol=3e-6 * np.abs(direct.E).max())
    assert found.H is None and found.E.shape == (4, 2, 3)
    with pytest.raises(gt.RangeError):
        gt.table_fields(table, SOURCE, 1, 0, 1e-3)
    with pytest.raises(gt.InputError, match="EJ and EM for E"):
        gt.table_fields(gt.tabulate(request | {"z": [1e-3], "kernels": ["EJ"]}), SOURCE, X, Y, Z)


def test_physics_convention_conjugates():
    ours = gt.source_fields(SLAB, FREQUENCY, gt.Dipole([0, 0, 1e-3], [1, 1j, 0]), X, Y, Z)
    stack = {"layers": [{"thickness": 2e-3, "eps_r": "4+0.1j"}], "bottom": "pec", "convention": "physics"}
    theirs = gt.source_fields(stack, FREQUENCY, gt.Dipole([0, 0, 1e-3], [1, -1j, 0]), X, Y, Z)
    np.testing.assert_allclose(theirs, np.conj(ours), rtol=1e-14)


def test_a_point_on_a_dipole_is_refused():
    with pytest.raises(gt.InputError, match="lies on the dipole"):
        gt.source_fields(SLAB, FREQUENCY, SOURCE, [0, 1e-3], 0, "2 mm")


def test_a_dipole_above_an_interface_is_not_taken_from_a_range_below_it():
    request = {"stack": SLAB, "frequency": FREQUENCY, "kernels": ["EJ"], "rho": {"max": 1e-3}, "tol": 1e-3}
    table = gt.tabulate(request | {"z": [6e-3], "z_src": [{"min": 1.5e-3, "max": 2e-3}]})
    inside, above = (gt.Dipole([0, 0, 2e-3], [0, 0, 1], side=side) for side in ("below", "above"))
    expected = gt.source_fields(SLAB, FREQUENCY, inside, 0, 0, 6e-3).E
    np.testing.assert_allclose(gt.table_fields(table, inside, 0, 0, 6e-3).E, expected, rtol=1e-3)
    with pytest.raises(gt.RangeError):
        gt.table_fields(table, above, 0, 0, 6e-3)
