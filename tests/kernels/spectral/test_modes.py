import numpy as np
import pytest
from scipy.constants import c, mu_0
from scipy.optimize import brentq, newton

import greentab as gt
from accuracy.network import connect
from greentab_kernels.notes import Note

K0, ETA = 2 * np.pi, mu_0 * c  # at the frequency c, lengths are in wavelengths


def indices(stack, polarization, **options):
    return np.array([mode.effective_index for mode in gt.guided_modes(stack, c, polarization=polarization, **options)])


def slab_indices(eps, thickness, polarization, below=1.0, grounded=False):
    """Roots of the transverse resonance condition of a slab under vacuum, one for each order."""

    def excess(n, order):
        kappa = np.sqrt(eps - n * n)
        top, bottom = (np.sqrt(n * n - e) * (eps / e if polarization == "TM" else 1) for e in (1, below))
        floor = (polarization == "TE") * np.pi / 2 if grounded else np.arctan2(bottom, kappa)
        return K0 * thickness * kappa - np.arctan2(top, kappa) - floor - order * np.pi

    low, high = np.sqrt(below) * (1 + 3e-16), np.sqrt(eps) * (1 - 3e-16)
    return [brentq(excess, low, high, (m,), xtol=1e-15) for m in range(100) if excess(low, m) > 0]


def assert_same(found, expected, rtol=1e-11):
    assert len(found) == len(expected)
    np.testing.assert_allclose(found, expected, rtol=rtol)


@pytest.mark.parametrize("polarization", ["TE", "TM"])
@pytest.mark.parametrize(
    ("eps", "thickness", "bottom"), [(12.6, 0.1, "pec"), (2.2, 1e-3, "pec"), (4, 1.3, 1), (12, 2, 2.1), (4, 0.7, 1.001)]
)
def test_a_slab_has_the_roots_of_its_transcendental_equation(eps, thickness, bottom, polarization):
    grounded = bottom == "pec"
    stack = {"layers": [{"thickness": thickness, "eps_r": eps}], "bottom": bottom if grounded else {"eps_r": bottom}}
    found = indices(stack, polarization)
    assert_same(found, slab_indices(eps, thickness, polarization, 1 if grounded else bottom, grounded))
    assert not found.imag.any()


def test_the_slab_of_the_manual_has_the_two_modes_that_it_states():
    slab = {"layers": [{"thickness": "1 mm", "eps_r": 12.6}], "bottom": "pec"}
    found = {mode.polarization: mode.effective_index for mode in gt.guided_modes(slab, "30 GHz")}
    assert found == pytest.approx({"TM": 2.637, "TE": 1.663}, abs=5e-4)


@pytest.mark.parametrize(("detuning", "count"), [(1e-3, 1), (1e-10, 1), (0, 0), (-1e-10, 0), (-1e-3, 0)])
def test_a_mode_appears_at_its_cut_off(detuning, count):
    stack = {"layers": [{"thickness": (1 + detuning) / 8, "eps_r": 5}], "bottom": "pec"}
    assert len(indices(stack, "TE")) == count


@pytest.mark.parametrize("eps", [2.2, 2.2 - 0.1j])
def test_parallel_plates_have_a_tem_mode_and_evanescent_ones(eps):
    stack = {"top": "pec", "layers": [{"thickness": 0.8, "eps_r": eps}], "bottom": "pec"}
    exact = np.sqrt(np.conj(eps) - (np.arange(9) / 1.6) ** 2 + 0j).conj()
    assert_same(indices(stack, "TM", k_max=5 * K0), exact)
    assert_same(indices(stack, "TE", k_max=5 * K0), exact[1:])
    assert_same(indices(stack, "TM"), exact[:3])


def test_each_line_of_a_uniaxial_filling_sees_its_own_constants():
    layer = {"thickness": 0.6, "eps_r": 2, "eps_z": 5, "mu_r": 1.5, "mu_z": 3}
    stack, across = {"top": "pmc", "layers": [layer], "bottom": "pec"}, 3 - (np.array([0.5, 1.5]) / 1.2) ** 2
    assert_same(indices(stack, "TM"), np.sqrt(across * 5 / 2))
    assert_same(indices(stack, "TE"), np.sqrt(across * 3 / 1.5))


@pytest.mark.parametrize(
    ("host", "metal"), [(1, -18.7 - 0.47j), (2.25, -4), (1, -1.001 - 1e-5j), (1, 13 - 6j), (1, 1 - 4e8j)]
)
def test_one_interface_has_one_plasmon_or_zenneck_wave(host, metal):
    (mode,) = gt.guided_modes({"top": {"eps_r": host}, "bottom": {"eps_r": metal}}, c)
    assert (mode.polarization, mode.leaky) == ("TM", False)
    assert mode.k_rho == pytest.approx(K0 * np.sqrt(host * metal / (host + metal)), rel=1e-11)


@pytest.mark.parametrize("z", [500j, 3 + 40j, -0.01j, 0.01 - 0.3j])
def test_a_reactive_sheet_binds_one_wave_however_slow(z):
    (mode,) = gt.guided_modes({"layers": [{"sheet_impedance": z * ETA}]}, c)
    assert mode.polarization == ("TM" if z.imag > 0 else "TE")
    assert mode.effective_index == pytest.approx(np.sqrt(1 - (2 * z) ** (2 if z.imag > 0 else -2)), rel=1e-11)


def test_a_thin_metal_film_has_a_short_and_a_long_range_plasmon():
    eps, thickness = -18.7 - 0.47j, 0.002

    def resonance(n, power):
        inside = np.sqrt(n * n - eps)
        return inside / eps * np.tanh(K0 * inside * thickness / 2) ** power + np.sqrt(n * n - 1)

    exact = [newton(resonance, n, args=(power,), tol=1e-14) for n, power in ((8 - 0.2j, -1), (1.00002 - 1e-7j, 1))]
    assert_same(indices({"layers": [{"thickness": thickness, "eps_r": eps}]}, "TM"), exact)


def test_a_backward_wave_lies_above_the_real_axis():
    metal = {"eps_r": -2 - 0.1j}

    def resonance(n):
        inside = np.sqrt(n * n - 4)
        return inside / 4 / np.tanh(K0 * inside * 0.02) + np.sqrt(n * n - metal["eps_r"]) / metal["eps_r"]

    (n,) = indices({"top": metal, "layers": [{"thickness": 0.04, "eps_r": 4}], "bottom": metal}, "TM")
    assert n.imag > 0
    assert n == pytest.approx(newton(resonance, 4 + 0.3j, tol=1e-14), rel=1e-11)


@pytest.mark.parametrize("gap", [1, 2, 10])
def test_two_guides_far_apart_keep_both_modes_of_a_pair(gap):
    guide = {"thickness": 0.2, "eps_r": 4}
    even, odd = (
        indices({"layers": [guide, {"thickness": gap / 2}], "bottom": wall}, "TE")[0] for wall in ("pmc", "pec")
    )
    assert_same(indices({"layers": [guide, {"thickness": gap}, guide]}, "TE")[:2], [even, odd], 1e-10)


def test_two_hundred_layers_tend_to_their_effective_medium():
    fine = {"layers": [{"thickness": 1e-3, "eps_r": 6 - 0.1j}, {"thickness": 1e-3, "eps_r": 2}] * 100}
    mean = {"layers": [{"thickness": 0.2, "eps_r": 4 - 0.05j, "eps_z": 2 / (1 / (6 - 0.1j) + 1 / 2)}]}
    assert_same(indices(fine, "TM"), indices(mean, "TM"), 1e-4)


def test_a_hyperbolic_slab_gives_the_start_of_its_row_or_all_up_to_k_max():
    stack = {"top": "pec", "layers": [{"thickness": 0.02, "eps_r": -15 - 1j, "eps_z": 2.8}], "bottom": "pec"}
    exact = np.sqrt(2.8 * (1 - (np.arange(21) / 0.04) ** 2 / (-15 - 1j)))
    with pytest.warns(Note, match="k_max"):
        found = indices(stack, "TM")[::-1]
    assert len(found) >= 10
    assert_same(found, exact[: len(found)])
    assert_same(indices(stack, "TM", k_max=1.01 * K0 * abs(exact[-1]))[::-1], exact)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_between_plates_a_mode_at_cut_off_is_left_out_and_one_beside_it_is_not(order):
    def count(detuning):
        stack = {"top": "pec", "layers": [{"thickness": order / 2 * (1 + detuning)}], "bottom": "pec"}
        return len(indices(stack, "TE", k_max=1.1 * K0 / order))

    assert count(1e-12) == count(-1e-12) == count(0) + 1


def test_a_guide_over_a_denser_substrate_only_leaks():
    stack = {"layers": [{"thickness": 0.5, "eps_r": 4}, {"thickness": 0.2, "eps_r": 2}], "bottom": {"eps_r": 12}}
    assert gt.guided_modes(stack, c) == []

    def resonance(n):
        core, buffer, substrate = np.sqrt(np.array([4, 2, 12]) - n * n)
        load = buffer * np.tan(np.arctan(1j * substrate / buffer) - K0 * 0.2 * buffer)
        return K0 * 0.5 * core - np.arctan(load / core) - np.arctan(np.sqrt(n * n - 1) / core)

    first = gt.guided_modes(stack, c, polarization="TE", leaky=True)[0]
    assert first.leaky
    assert first.effective_index == pytest.approx(newton(resonance, 1.85 - 1e-3j, tol=1e-14), rel=1e-11)


def test_a_partly_reflecting_sheet_over_ground_has_a_leaky_wave():
    stack = {"layers": [{"sheet_impedance": 0.1j * ETA}, {"thickness": 0.6}], "bottom": "pec"}
    k_z = newton(lambda k: k * (1 - 1j / np.tan(K0 * 0.6 * k)) + 1 / 0.1j, 0.8 + 0.01j, tol=1e-14)
    assert len(indices(stack, "TE")) == 0
    assert_same(indices(stack, "TE", leaky=True), [np.sqrt(1 - k_z**2)])


def test_modes_between_lossy_half_spaces_are_zeros_of_an_independent_wronskian():
    layers = [{"thickness": 0.4, "eps_r": [6, -0.3], "eps_z": 4}, {"sheet_impedance": 900}, {"thickness": 0.3}]
    stack = {"top": {"eps_r": [1.5, -0.2]}, "layers": layers, "bottom": {"eps_r": [2, -3], "mu_z": [2, -1]}}
    modes = gt.guided_modes(stack, c, k_max=4 * K0)
    assert len(modes) >= 4
    for mode in modes:
        logs = connect(stack, c, 0, 0).solve(mode.k_rho * np.array([1, 1 + 1e-6]))[1][int(mode.polarization == "TE")]
        assert logs[0] < logs[1] - np.log(1e5)


@pytest.mark.parametrize("bottom", [{}, "pec", "pmc", {"eps_r": 4}, {"eps_r": 1 + 3e-12}, {"eps_r": 1 + 1e-8}])
@pytest.mark.parametrize("options", [{}, {"k_max": 1e7}, {"leaky": True}])
def test_a_grazing_or_brewster_wave_is_no_mode(bottom, options):
    assert gt.guided_modes({"bottom": bottom}, c, **options) == []


def test_the_physics_convention_conjugates():
    (mode,) = gt.guided_modes({"convention": "physics", "bottom": {"eps_r": -4 + 1j}}, c)
    assert mode.effective_index == pytest.approx(np.sqrt((-4 + 1j) / (-3 + 1j)))


@pytest.mark.parametrize(
    ("option", "value"), [("k_max", -1), ("k_max", "3 kg"), ("k_max", 1e300), ("polarization", "TEM"), ("leaky", "yes")]
)
def test_bad_options_are_named(option, value):
    with pytest.raises(gt.InputError, match=option):
        gt.guided_modes({"bottom": "pec"}, c, **{option: value})


def test_a_region_with_too_many_modes_is_refused():
    with pytest.raises(gt.AccuracyError, match=r"poles|modes"):
        gt.guided_modes({"top": "pec", "layers": [{"thickness": 1}], "bottom": "pec"}, c, k_max=1e4)
