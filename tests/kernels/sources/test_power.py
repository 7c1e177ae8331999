import numpy as np
import pytest
from scipy.constants import c, mu_0
from scipy.optimize import brentq

import greentab as gt

epsilon_0 = 1 / (mu_0 * c**2)
FREQUENCY = 1e10
OMEGA = 2 * np.pi * FREQUENCY
K0, ETA = OMEGA / c, np.sqrt(mu_0 / epsilon_0)
ALONE = ETA * K0**2 / (12 * np.pi)


def surface_wave_power(eps, depth):
    """Of a unit horizontal dipole on a grounded slab, from the textbook admittances at the surface."""

    def admittance(k, tm):
        inside, outside = np.sqrt(K0**2 * eps - k * k), np.sqrt(k * k - K0**2)
        if tm:
            return OMEGA * epsilon_0 * (1 / outside - eps / (inside * np.tan(inside * depth)))
        return -(outside + inside / np.tan(inside * depth)) / (OMEGA * mu_0)

    grid, power = np.linspace(K0, K0 * np.sqrt(eps), 2000)[1:-1], 0
    for tm in (True, False):
        values = admittance(grid, tm)
        for i in np.flatnonzero((values[:-1] > 0) & (values[1:] < 0)):
            pole = brentq(admittance, grid[i], grid[i + 1], args=(tm,), xtol=1e-13)
            power += pole / (8 * abs(admittance(pole + 1e-20j, tm).imag / 1e-20))
    return power


@pytest.mark.parametrize(("eps", "depth"), [(2.2, 1.5e-3), (10, 1e-3), (10, 7e-3)])
def test_a_grounded_slab_radiates_or_guides_all_that_is_supplied(eps, depth):
    stack, dipole = (
        {"layers": [{"thickness": depth, "eps_r": eps}], "bottom": "pec"},
        gt.Dipole([0, 0, depth], [1, 0, 0]),
    )
    radiated, guided = (
        gt.far_field(stack, FREQUENCY, 0, 0, dipole, tol=1e-9).radiated_power,
        surface_wave_power(eps, depth),
    )
    assert radiated + guided == pytest.approx(gt.supplied_power(stack, FREQUENCY, dipole, tol=1e-9), rel=1e-8)
    assert guided > 0.1 * radiated


def test_a_huygens_pair_in_vacuum():
    source = [gt.Dipole([0, 0, 0], [1, 0, 0]), gt.Dipole([0, 0, 0], [0, ETA, 0], "magnetic")]
    assert gt.supplied_power({}, FREQUENCY, source, tol=1e-10) == pytest.approx(2 * ALONE, rel=1e-10)


@pytest.mark.parametrize(
    "stack",
    [
        {"bottom": {"eps_r": "-10-1j"}},
        {"layers": [{"sheet_impedance": 100}]},
        {"layers": [{"thickness": 1e-4, "eps_r": 4, "eps_z": 9}], "bottom": {"conductivity": 1e3}},
    ],
)
def test_near_a_loss_against_the_scattered_field(stack):
    height, moment = 3e-4, np.array([0.6, 0, 0.8j])
    scattered = gt.evaluate(stack, FREQUENCY, 0, 0, height, height, "EJ", 1e-10, part="scattered")["EJ"]
    expected = ALONE - (moment.conj() @ scattered @ moment).real / 2
    assert gt.supplied_power(stack, FREQUENCY, gt.Dipole([0, 0, height], moment)) == pytest.approx(expected, rel=1e-6)


def test_between_plates_a_vertical_dipole_feeds_the_tem_wave():
    stack = {"top": "pec", "layers": [{"thickness": 1e-3}], "bottom": "pec"}
    found = gt.supplied_power(stack, FREQUENCY, gt.Dipole([0, 0, 0], [0, 0, 1]))
    assert found == pytest.approx(OMEGA * mu_0 / (8 * 1e-3), rel=1e-6)


def test_a_dipole_on_a_loss_is_refused():
    with pytest.raises(gt.InputError, match="unbounded"):
        gt.supplied_power({"bottom": {"sigma": 1}}, FREQUENCY, gt.Dipole([0, 0, 0], [1, 0, 0]))


def test_below_cut_off_nothing_is_supplied():
    stack = {"top": "pec", "layers": [{"thickness": 5e-3}], "bottom": "pec"}
    assert 0 <= gt.supplied_power(stack, FREQUENCY, gt.Dipole([0, 0, 2e-3], [1, 0, 0])) < 1e-11 * ALONE


def test_a_power_lost_in_the_reactive_field_is_refused():
    stack = {"layers": [{"thickness": 1e-3, "eps_r": 4}], "bottom": {"sigma": 5.8e7}}
    with pytest.raises(gt.AccuracyError, match="rounding"):
        gt.supplied_power(stack, 1e5, gt.Dipole([0, 0, 1e-3], [1, 0, 0]))


def test_a_dipole_on_a_pmc_gives_twice_its_power_in_a_sweep():
    found = gt.supplied_power({"bottom": "pmc"}, [["10 GHz", "20 GHz"]], gt.Dipole([0, 0, 0], [1, 0, 0]))
    np.testing.assert_allclose(found, [[2 * ALONE, 8 * ALONE]], rtol=1e-6)


def test_over_a_lossy_hyperbolic_half_space():
    stack, z = {"bottom": {"eps_r": 2, "eps_z": "-3-0.1j"}}, 0.06 / K0
    scattered = gt.evaluate(stack, FREQUENCY, 0, 0, z, z, "EJ", 1e-8, part="scattered")["EJ"][2, 2]
    found = gt.supplied_power(stack, FREQUENCY, gt.Dipole([0, 0, z], [0, 0, 1]))
    assert found == pytest.approx(ALONE - scattered.real / 2, rel=1e-6)
