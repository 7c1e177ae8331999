import numpy as np
import pytest
from scipy.constants import mu_0, speed_of_light

import greentab as gt
from accuracy import closed_forms

POTENTIALS = ["KA", "Kphi", "KF", "Kpsi"]
STACK = {
    "top": {"eps_r": 1.5, "mu_z": 2},
    "layers": [
        {"thickness": 0.1, "eps_r": "4-1j", "eps_z": 7, "mu_r": 2},
        {"sheet_impedance": 200},
        {"thickness": 0.2, "eps_r": 3},
    ],
    "bottom": {"surface_impedance": "50+80j"},
}
# A height, and the directions from it to the observer and to the source.
MEETINGS = [
    (0.3, 1, 1),
    (0.3, 1, -1),
    (0.3, -1, -1),
    (0.25, 1, -1),
    (0.2, -1, 1),
    (0.2, 1, 1),
    (0.2, -1, -1),
    (0, 1, 1),
]
ENTRIES = {"tt": (0, 0), "zt": (2, 0), "tz": (0, 2), "zz": (2, 2), "": ()}


def radial(values, function):
    name, _, slot = function.partition("_")
    return values[name][(..., *ENTRIES[slot])]


@pytest.mark.parametrize(("height", "up", "up_src"), MEETINGS)
def test_regular_part_plus_singular_terms_is_the_total(height, up, up_src):
    rho, z, z_src = np.array([0, 0.003, 0.2]), height + 0.004 * up, height + 0.001 * up_src
    total, regular = (
        gt.evaluate(STACK, speed_of_light, rho, 0, z, z_src, POTENTIALS, 1e-9, part=p) for p in ("total", "regular")
    )
    for term in gt.singular_terms(STACK, speed_of_light, z, z_src, POTENTIALS):
        radial(regular, term.function)[...] += term(rho, z, z_src)
        assert term.depth(z, z_src) ** 2 == pytest.approx((term.stretch * (z - term.image_height(z_src))) ** 2)
    for name in POTENTIALS:
        for slot in list(ENTRIES)[:4] if total[name].ndim > 1 else [""]:
            missed = radial(regular, f"{name}_{slot}") - radial(total, f"{name}_{slot}")
            assert np.abs(missed).max() < 1e-8 * np.abs(total[name]).max()


@pytest.mark.parametrize(("height", "up", "up_src"), MEETINGS)
def test_regular_part_tends_to_its_value_at_zero_distance(height, up, up_src):
    step = np.array([0, 1e-14, 1e-8, 1e-6])
    sides = {"side": "above" if up > 0 else "below", "side_src": "above" if up_src > 0 else "below"}
    got = gt.evaluate(
        STACK,
        speed_of_light,
        step,
        step,
        height + up * step,
        height + up_src * step,
        POTENTIALS,
        part="regular",
        **sides,
    )
    for values in got.values():
        change = np.abs(values - values[0]).reshape(4, -1).max(axis=1)
        assert (change <= (1e-6 + 1000 * step) * max(np.abs(values[0]).max(), 1)).all()


def test_regular_part_of_free_space():
    distance = np.array([0, 1e-4, 0.3])
    got = gt.evaluate({}, speed_of_light, distance, 0, 0, 0, tol=1e-10, part="regular")["Kphi"]
    np.testing.assert_allclose(got, -0.5j * np.sinc(distance) * np.exp(-1j * np.pi * distance), rtol=1e-10)


def test_image_charges_of_a_dielectric_half_space():
    def terms(z, z_src):
        found = gt.singular_terms({"z0": 1, "bottom": {"eps_r": 4}}, 1e9, z, z_src, ["Kphi"])
        return [(term.coefficient, float(term.image_height(z_src))) for term in found]

    assert terms(3, 1.5) == [(1, 1.5), (pytest.approx(-0.6), 0.5)]
    assert terms(0, 1.5) == [(pytest.approx(0.4), 1.5)]


def test_decay_rate_of_an_emitter_over_a_mirror():
    height = np.array([0.01, 0.2, 1.3])
    got = gt.evaluate({"bottom": "pec"}, speed_of_light, 0, 0, height, height, ["EJ"], 1e-9, part="scattered")["EJ"]
    x, free = 4 * np.pi * height, (2 * np.pi) ** 2 * mu_0 * speed_of_light / (6 * np.pi)
    np.testing.assert_allclose(-got[:, 2, 2].real / free, 3 * (np.sin(x) / x**3 - np.cos(x) / x**2), atol=1e-6)


def test_scattered_part_is_the_total_less_the_direct_wave():
    fields = ["EJ", "HJ", "EM", "HM"]
    total, scattered = (
        gt.evaluate(STACK, speed_of_light, 0.1, 0.2, 0.05, 0.12, fields, 1e-9, part=p) for p in ("total", "scattered")
    )
    direct = closed_forms.unbounded(speed_of_light, [0.1, 0.2, -0.07], eps=3)
    for name in fields:
        assert np.abs(scattered[name] + direct[name] - total[name]).max() < 1e-8 * np.abs(total[name]).max()


def test_scattered_part_keeps_its_digits_at_a_faint_contrast():
    def scattered(contrast):
        return gt.evaluate(
            {"bottom": {"eps_r": 1 + contrast}}, 1e3, 0.01, 0, 0.01, 0.02, ["HM"], 1e-8, part="scattered"
        )["HM"]

    np.testing.assert_allclose(scattered(2.0**-20), 2 * scattered(2.0**-21), rtol=1e-4)


def test_scattered_part_is_refused_on_an_interface():
    with pytest.raises(gt.InputError, match="only off the interfaces"):
        gt.evaluate(STACK, 1e9, 0, 0, 0.2, 0.2, ["EJ"], part="scattered")


def test_an_exact_surface_resonance_has_no_images():
    with pytest.raises(gt.AccuracyError, match="opposite"):
        gt.singular_terms({"bottom": {"eps_r": -1}}, 1e9, 0, 0)


@pytest.mark.parametrize("device", ["cpu", "numpy"])
def test_scattered_part_may_vanish_by_symmetry(device):
    metal = {"thickness": 0.06, "eps_r": "-2-0.1j"}
    stack, z = {"layers": [metal, {"thickness": 0.015, "eps_r": 4}, metal]}, 0.0675 + np.array([0, 1e-12, 1e-5])
    got = gt.evaluate(stack, 8.1e8, 0, 0, z, z, ["HJ"], 1e-8, device, part="scattered")
    sizes = np.abs(got["HJ"]).max(axis=(1, 2))
    assert max(sizes[0], got.error["HJ"][0]) < 1e-10 * sizes[2]
    assert sizes[1] == pytest.approx(1e-7 * sizes[2], rel=1e-3)
