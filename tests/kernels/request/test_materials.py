import json

import numpy as np
import pytest
from scipy.constants import c, e, h, mu_0
from scipy.integrate import quad
from scipy.special import airy

import greentab as gt

epsilon_0 = 1 / (mu_0 * c**2)
WATER = {"model": "debye", "infinity": 5, "terms": [{"delta": 75, "tau": "8 ps"}]}
FR4 = {"model": "djordjevic_sarkar", "value": 4.3, "tan_delta": 0.02, "frequency": "1 GHz"}
METAL = {
    "model": "drude_lorentz",
    "plasma_frequency": "9 eV",
    "damping": "0.07 eV",
    "terms": [{"delta": 1.1, "frequency": "650 THz", "damping": "100 THz"}],
}
TABLE = {"model": "nk", "unit": "nm", "wavelength": [700, 500, 600], "n": [0.1, 1.0, 0.3], "k": [4.0, 2.0, 3.0]}


def eps(model, frequency):
    return gt.Stack.from_dict({"top": {"eps_r": model}}).top.at(frequency)[0]


def test_debye_loses_most_at_its_relaxation_frequency():
    assert eps(WATER, 1 / (2 * np.pi * 8e-12)) == pytest.approx(42.5 - 37.5j)
    assert eps(WATER, 1e-3) == pytest.approx(80)


def test_djordjevic_sarkar_meets_its_datum_and_is_causal():
    assert eps(FR4, 1e9) == pytest.approx(4.3 * (1 - 0.02j), rel=1e-14)
    material = gt.Stack.from_dict({"top": {"eps_r": FR4}}).top
    drop = quad(lambda x: -2 / np.pi * material.at(np.exp(x))[0].imag, -15, 50, points=[7, 28])[0]  # Kramers–Kronig
    assert eps(FR4, 1e-6).real - eps(FR4, 1e20).real == pytest.approx(drop, rel=1e-7)


def test_drude_is_a_conductor_at_low_frequency_and_lorentz_resonates():
    plasma, damping = (2 * np.pi * energy * e / h for energy in (9, 0.07))
    assert -eps(METAL, 1e6).imag * 2 * np.pi * 1e6 * epsilon_0 == pytest.approx(epsilon_0 * plasma**2 / damping)
    assert eps({"model": "drude_lorentz", "terms": METAL["terms"]}, 650e12) == pytest.approx(1 - 1.1 * 6.5j)


def test_a_table_interpolates_and_never_extrapolates():
    found = eps(TABLE, c / np.array([500e-9, 650e-9, 700e-9]))
    np.testing.assert_allclose(found, np.array([1 - 2j, 0.2 - 3.5j, 0.1 - 4j]) ** 2)
    assert eps({"model": "nk", "frequency": ["1 GHz", "3 GHz"], "n": [2, 3]}, 2e9) == pytest.approx(6.25)
    for wavelength in (499.9e-9, 700.1e-9):
        with pytest.raises(gt.InputError, match="never extrapolated"):
            gt.plane_wave({"bottom": {"eps_r": TABLE}}, [c / 600e-9, c / wavelength], gt.PlaneWave(0))


def test_a_sweep_equals_stacks_of_constants():
    frequencies, wave = np.array([3e9, 1e8, 2e10]), gt.PlaneWave(0.7)
    layer = {"thickness": 5e-3, "eps_r": FR4, "eps_z": WATER, "mu_r": WATER | {"infinity": 1}, "sigma": 0.1}
    swept = gt.plane_wave({"layers": [layer], "bottom": {"conductivity": 1e5, "mu_r": 50}}, frequencies, wave)
    for frequency, reflection in zip(frequencies, swept.r_tm, strict=True):
        fixed = layer | {key: eps(layer[key], frequency) for key in ("eps_r", "eps_z", "mu_r")}
        skin = np.sqrt(2 / (2 * np.pi * frequency * mu_0 * 50 * 1e5))
        stack = {"layers": [fixed], "bottom": {"surface_impedance": (1 + 1j) / (1e5 * skin)}}
        assert gt.plane_wave(stack, frequency, wave).r_tm == pytest.approx(reflection, rel=1e-13)


@pytest.mark.parametrize("convention", ["engineering", "physics"])
def test_everything_survives_json(convention):
    loss = 1j if convention == "physics" else -1j
    layers = [
        *({"thickness": 1e-3, "eps_r": model} for model in (WATER, FR4, METAL, TABLE)),
        {"thickness": 1e-3, "eps_r": 2 + loss, "mu_z": WATER},
        {"sheet_impedance": 50 + 9j},
        {"thickness": 1e-3, "slices": 3, "profile": [{"eps_r": 2}, {"eps_r": 5 + loss}], "name": "taper"},
    ]
    data = {"top": {"surface_impedance": 1 + 2j}, "layers": layers, "bottom": {"conductivity": "58 MS/m", "mu_r": 2}}
    stack = gt.Stack.from_dict(data, convention=convention)
    assert gt.Stack.from_dict(json.loads(json.dumps(stack.to_dict()))) == stack
    assert stack.to_dict()["layers"][4]["eps_r"] == [2, loss.imag]
    assert stack.layers[4].material.at(1e9)[0] == 2 - 1j


def test_a_linear_ramp_converges_on_the_airy_solution():
    k0, depth = 2 * np.pi * 1e9 / c, 0.3
    slope = np.cbrt(k0**2 * 3 / depth)  # ε = 1 + 3s/depth, so E(s) is an Airy function of −slope·(s + depth/3)
    (ai, ai_s, bi, bi_s), top = airy(-slope * depth * 4 / 3), airy(-slope * depth / 3)
    a, b = -slope * bi_s + 2j * k0 * bi, slope * ai_s - 2j * k0 * ai
    admittance = slope * (a * top[1] + b * top[3]) / (a * top[0] + b * top[2]) / (1j * k0)

    def error(slices):
        layer = {"thickness": depth, "slices": slices, "profile": [{"eps_r": 1}, {"eps_r": 4}]}
        found = gt.plane_wave({"layers": [layer], "bottom": {"eps_r": 4}}, 1e9, gt.PlaneWave(0)).r_te
        return abs(found - (1 - admittance) / (1 + admittance))

    assert error(200) < 2e-5 and error(100) / error(200) == pytest.approx(4, rel=0.02)


def test_profiles_by_depth_by_ratio_and_by_function():
    def slices(**layer):
        stack = gt.Stack.from_dict({"layers": [{"thickness": 4, "slices": 4, "mu_r": 2, **layer}]})
        assert stack.interfaces.tolist() == [0, 1, 2, 3, 4] and all(x.material.mu_z == 2 for x in stack.layers)
        return [x.material.sigma_z for x in stack.layers]

    assert slices(profile=[{"sigma": 0}, {"depth": 1, "sigma": 6}, {"sigma": 0}]) == pytest.approx([3, 5, 3, 1])
    assert slices(profile=[{"sigma": 1}, {"sigma": 256}], interpolation="exponential") == pytest.approx([2, 8, 32, 128])
    assert slices(profile=lambda depth: {"sigma": 2 * depth}) == [1, 3, 5, 7]


RAMP = {"slices": 2, "profile": [{"eps_r": 1}, {"eps_r": 2}]}


@pytest.mark.parametrize(
    ("layer", "field"),
    [
        ({"eps_r": {"infinity": 3}}, "eps_r.model"),
        ({"eps_r": WATER | {"model": "debey"}}, "eps_r.model"),
        ({"eps_r": WATER | {"terms": [{"delta": -1, "tau": 1}]}}, "eps_r.terms[0].delta"),
        ({"eps_r": WATER, "tan_delta": 0.1}, "tan_delta"),
        ({"eps_r": FR4 | {"frequency": "2 THz"}}, "eps_r.frequency"),
        ({"eps_r": FR4 | {"tan_delta": 0.5}}, "eps_r.tan_delta"),
        ({"eps_r": {"model": "drude_lorentz"}}, "eps_r.plasma_frequency"),
        ({"eps_r": TABLE | {"k": [1, -1, 1]}}, "eps_r.k[1]"),
        ({"eps_r": TABLE | {"n": [1, 1]}}, "eps_r.n"),
        ({"eps_r": TABLE | {"wavelength": [1, 2, 1]}}, "eps_r.wavelength"),
        ({"mu_r": TABLE}, "mu_r"),
        ({"slices": 3}, "profile"),
        (RAMP | {"slices": 2.5}, "slices"),
        (RAMP | {"slices": 1e9}, "slices"),
        (RAMP | {"profile": [{}]}, "profile"),
        (RAMP | {"profile": [{"depth": 0}, {"depth": 2}]}, "profile[1].depth"),
        (RAMP | {"profile": [{"eps_r": WATER}, {"eps_r": FR4}]}, "profile[1].eps_r"),
        (RAMP | {"profile": [{}, {"sigma": 1}], "interpolation": "exponential"}, "profile[1].sigma"),
    ],
)
def test_bad_layers_name_their_field(layer, field):
    with pytest.raises(gt.InputError) as error:
        gt.Stack.from_dict({"layers": [{"thickness": 1, **layer}]})
    assert error.value.field == f"layers[0].{field}"


def test_the_wrong_sign_of_loss_points_to_the_other_convention():
    with pytest.raises(gt.InputError, match='"convention": "physics"'):
        gt.Stack.from_dict({"top": {"eps_r": "2+1j"}})
    with pytest.raises(gt.InputError, match=r'2-1j means gain.*"convention": "engineering"'):
        gt.Stack.from_dict({"top": {"eps_r": "2-1j"}}, convention="physics")
    with pytest.raises(gt.InputError, match="but the stack says"):
        gt.Stack.from_dict({"convention": "physics"}, convention="engineering")


def test_an_undamped_resonance_is_refused_at_its_frequency():
    with pytest.raises(gt.InputError, match="infinite"):
        eps({"model": "drude_lorentz", "terms": [{"delta": 1, "frequency": 1e9, "damping": 0}]}, 1e9)
