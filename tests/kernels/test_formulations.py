"""Sommerfeld's potentials, the TE and TM parts and the physics convention, in space."""

import numpy as np
import pytest
from scipy.constants import c, mu_0

import greentab as gt

FREQUENCY = 1e10
K0 = 2 * np.pi * FREQUENCY / c
STACK = gt.Stack.from_dict(
    {
        "layers": [
            {"thickness": 3e-3, "eps_r": "4-0.3j", "eps_z": "6-1j", "mu_r": 2, "mu_z": 1.5},
            {"sheet_impedance": 500},
            {"thickness": 2e-3, "eps_r": 9},
        ],
        "bottom": "pec",
    }
)
FIELDS = ["EJ", "HJ", "EM", "HM"]


@pytest.mark.parametrize(("z", "material"), [(7e-3, STACK.top), (3e-3, STACK.layers[0].material)])
@pytest.mark.parametrize("z_src", [4e-3, 1e-3])
def test_curls_of_sommerfelds_potentials_are_the_fields(z, material, z_src):
    step, point = 1e-6, np.array([3e-3, -2e-3, z])
    around = point + step * np.array([np.eye(3), -np.eye(3)])
    potentials = gt.evaluate(STACK, FREQUENCY, *np.moveaxis(around, -1, 0), z_src, ["GA", "GF"], 1e-10)
    fields = gt.evaluate(STACK, FREQUENCY, *point, z_src, ["HJ", "EM"], 1e-9)
    eps, eps_z, mu, mu_z = material.at(FREQUENCY)
    for potential, field, tensor in (("GA", "HJ", [mu, mu, mu_z]), ("GF", "EM", [-eps, -eps, -eps_z])):
        slope = (potentials[potential][0] - potentials[potential][1]) / (2 * step)
        curl = slope[[1, 2, 0], [2, 0, 1]] - slope[[2, 0, 1], [1, 2, 0]]
        np.testing.assert_allclose(curl, np.diag(tensor) @ fields[field], atol=2e-6 * np.abs(curl).max())


def test_hertz_potentials_meet_their_boundary_conditions():
    """Across an interface k²Π_x, εΠ_z and div Π are continuous, for Π = GA/(jωε0·ε·μ)."""
    stack, step = {"bottom": {"eps_r": 4, "mu_r": 2}}, 1e-6
    sides = []
    for side, sign, eps, mu in (("above", 1, 1, 1), ("below", -1, 4, 2)):
        dx, z = 3e-3 + step * np.array([0, 0, 0, 1, -1]), sign * step * np.array([0, 1, 2, 0, 0])
        pi = gt.evaluate(stack, FREQUENCY, dx, 0, z, 2e-3, "GA", 1e-10, side=side)["GA"] / (eps * mu)
        divergence = (pi[3, 0] - pi[4, 0] + sign * (4 * pi[1, 2] - 3 * pi[0, 2] - pi[2, 2])) / (2 * step)
        sides.append([eps * mu * pi[0, 0, 0], *eps * pi[0, 2, ::2], *divergence[::2]])
    np.testing.assert_allclose(*sides, rtol=1e-5)


def test_sommerfelds_potentials_in_a_table():
    request = {"stack": STACK, "frequency": FREQUENCY, "kernels": ["GA", "GF"], "rho": {"max": 0.01}, "tol": 1e-4}
    table = gt.tabulate(request | {"z": [{"min": 4e-3, "max": 6e-3}, 1e-3], "z_src": [5e-3, 1e-3], "r_min": 1e-5})
    rng = np.random.default_rng(2)
    points = *rng.uniform(-5e-3, 5e-3, (2, 30)), np.append(rng.uniform(4e-3, 6e-3, 28), [1e-3] * 2), [5e-3, 1e-3] * 15
    for part in ("total", "regular"):
        found, direct = (
            table.evaluate(*points, part=part),
            gt.evaluate(STACK, FREQUENCY, *points, ["GA", "GF"], part=part),
        )
        for name in found:
            assert (np.abs(found[name] - direct[name]).max((1, 2)) < 2e-4 * np.abs(direct[name]).max((1, 2))).all()


def test_te_and_tm_parts_add_up():
    points = np.array([0, 1e-3, 0.05]), 0, np.array([[1e-3], [6e-3]]), 3e-3
    whole, te, tm = (gt.evaluate(STACK, FREQUENCY, *points, FIELDS, 1e-9, polarization=p) for p in (None, "TE", "TM"))
    for name in FIELDS:
        np.testing.assert_allclose(te[name] + tm[name], whole[name], atol=1e-8 * np.abs(whole[name]).max())
        assert not (te if name[0] == "E" else tm)[name][..., 2, :].any()
    with pytest.raises(gt.InputError, match="KA is a potential"):
        gt.evaluate(STACK, FREQUENCY, *points, polarization="TE")


@pytest.mark.parametrize("device", ["auto", "numpy"])
def test_the_te_part_in_vacuum_in_closed_form(device):
    rho, z = np.array([1e-4, 3e-3, 0.2]), np.array([[0], [2e-3]])
    wave = np.exp(-1j * K0 * np.hypot(rho, z))
    ring = (np.exp(-1j * K0 * z) - wave) / (4j * np.pi * K0 * rho**2)
    found = gt.evaluate({}, FREQUENCY, rho, 0, z, 0, "EJ", 1e-8, device, polarization="TE")["EJ"] / (
        -1j * K0 * c * mu_0
    )
    np.testing.assert_allclose(found[..., 0, 0], ring, rtol=1e-7)
    np.testing.assert_allclose(found[..., 1, 1], wave / (4 * np.pi * np.hypot(rho, z)) - ring, rtol=1e-7)


def test_the_physics_convention_reaches_values_tables_and_their_files(tmp_path):
    def request(eps, convention):
        stack = {"layers": [{"thickness": 1e-3, "eps_r": eps}], "bottom": "pec", "convention": convention}
        return {"stack": stack, "frequency": FREQUENCY, "rho": [1e-3, 1e-2], "z": [1e-3]}

    ours, theirs = gt.tabulate(request("4-0.1j", "engineering")), gt.tabulate(request("4+0.1j", "physics"))
    theirs.save(tmp_path / "table.zarr")
    theirs, point = gt.open_table(tmp_path / "table.zarr"), (2e-3, 1e-3, 1e-3, 1e-3)
    assert theirs.handle != ours.handle and theirs.request.handle == theirs.handle
    np.testing.assert_array_equal(theirs.samples["KA"], ours.samples["KA"].conj())
    direct = gt.evaluate(theirs.request.stack, FREQUENCY, *point)
    for name, value in theirs.evaluate(*point).items():
        np.testing.assert_array_equal(value, ours.evaluate(*point)[name].conj())
        np.testing.assert_allclose(value, direct[name], atol=3e-6 * np.abs(value).max())
    assert theirs.radial(*point[1:])["KA_zt"] == ours.radial(*point[1:])["KA_zt"].conj()
    outgoing = gt.evaluate({"convention": "physics"}, FREQUENCY, 0.01, 0, 0, 0)["Kphi"]
    assert outgoing == pytest.approx(np.exp(0.01j * K0) / (0.04 * np.pi), rel=1e-6)
