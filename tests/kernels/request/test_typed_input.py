import re

import numpy as np
import pytest
from scipy.constants import c

import greentab as gt
from greentab_kernels.bands import BandRequest
from greentab_kernels.inputs import read_frequencies

pytestmark = pytest.mark.filterwarnings("error")
FILM = {"layers": [{"thickness": "100 nm", "eps_r": 2.1}]}
REQUEST = {"stack": FILM, "frequency": "633 nm", "rho": {"max": "2 um"}, "z": ["100 nm"]}


def layer(**entries):
    return gt.Stack.from_dict({"layers": [entries]})


def reflectance(stack, frequency):
    return gt.plane_wave(stack, frequency, gt.PlaneWave(0)).reflectance


def test_a_wavelength_is_a_frequency():
    assert gt.TableRequest.from_dict(REQUEST).frequency == c / 633e-9
    typed, hertz = ["633 nm", "1.55 µm", "400 THz"], [c / 633e-9, c / 1.55e-6, 4e14]
    np.testing.assert_array_equal(reflectance(FILM, typed), reflectance(FILM, hertz))
    np.testing.assert_array_equal(*(gt.evaluate(FILM, f, 1e-6, 0, 0, 0)["Kphi"] for f in (typed, hertz)))


@pytest.mark.parametrize("ends", [("600 nm", "700 nm"), ("700 nm", "600 nm")])
def test_a_band_takes_wavelengths_in_either_order(ends):
    band = BandRequest.from_dict(REQUEST | {"frequency": dict(zip(("min", "max"), ends, strict=True))})
    assert (band.frequency_min, band.frequency_max) == (c / 700e-9, c / 600e-9)


def test_a_sweep_of_wavelengths_is_even_in_them():
    ends = {"start": "400 nm", "stop": "800 nm"}
    assert read_frequencies(ends | {"count": 3}) == pytest.approx(c / np.array([400e-9, 600e-9, 800e-9]))
    downward = {"start": "800 nm", "stop": "400 nm", "step": "200 nm"}
    assert read_frequencies(downward) == pytest.approx(c / np.array([800e-9, 600e-9, 400e-9]))
    assert read_frequencies(ends | {"step": "300 THz"}) == pytest.approx([c / 800e-9, c / 800e-9 + 3e14])


@pytest.mark.parametrize("typed", ["10 M", "0 nm", "-5 nm", {"start": "1 THz", "stop": "2 THz", "step": "5 um"}])
def test_what_is_no_wavelength_is_refused(typed):
    with pytest.raises(gt.InputError, match="frequency"):
        read_frequencies(typed)


@pytest.mark.parametrize("convention", ["engineering", "physics"])
def test_n_and_k_give_fresnels_reflectance(convention):
    stack = {"bottom": {"n": 0.2, "k": 3.4}, "convention": convention}
    assert reflectance(stack, "633 nm") == pytest.approx((0.8**2 + 3.4**2) / (1.2**2 + 3.4**2))
    assert gt.Stack.from_dict(stack).bottom.eps_z == pytest.approx((0.2 - 3.4j) ** 2)


def test_resistivity_is_the_inverse_of_sigma():
    assert layer(thickness=1, resistivity="10 ohm cm") == layer(thickness=1, sigma=10)
    assert layer(thickness=1, rho=4) == layer(thickness=1, sigma=0.25)
    assert layer(thickness=1, resistivity=4, resistivity_z="8 Ω⋅m") == layer(thickness=1, sigma=0.25, sigma_z=0.125)


def test_a_profile_is_linear_in_what_was_typed():
    def middle(*profile):
        return layer(thickness=1, slices=1, profile=profile).layers[0].material

    assert middle({"n": 1}, {"n": 3, "k": 2}).eps_z == pytest.approx((2 - 1j) ** 2)
    assert middle({"resistivity": 10}, {"resistivity": 30}).sigma_z == pytest.approx(1 / 20)


def test_a_layer_of_no_thickness_is_absent():
    stack = {"layers": [{"thickness": 0, "eps_r": 2.13}], "bottom": {"eps_r": 16}, "levels": {"metal": 0}}
    assert reflectance(stack, 5e14) == pytest.approx(0.36)
    assert gt.Stack.from_dict(stack) == gt.Stack.from_dict(stack | {"layers": []})
    assert gt.Stack.from_dict(stack).to_dict()["levels"] == {"metal": 0}


def test_a_lone_rho_is_its_maximum():
    assert gt.TableRequest.from_dict(REQUEST | {"rho": "2 um"}) == gt.TableRequest.from_dict(REQUEST)


def test_keys_take_the_spellings_of_a_csv_file():
    proper = layer(thickness=8e-4, eps_r=3.5, tan_delta=0.002, sigma=1)
    assert layer(thickness="0.8 mm", er=3.5, tand=0.002, conductivity=1) == proper
    assert layer(**{"Thick": 8e-4, "Dielectric Constant": 3.5, "tan(δ)": "0.2 %", "σ": "1 mho/m"}) == proper
    assert layer(sheet_resistance=50) == layer(sheet_impedance=50)


@pytest.mark.parametrize(
    "headings",
    [
        "Thk,Dk,Df,μr",
        "h,Permittivity,Loss tangent Df,Relative permeability",
        "t,εr,tg δ,Dk z",
        "t,Volume resistivity,Df,Dk",
        "t,Const,Df,Electrical resistivity",
        "d,Index of refraction,kappa,Bulk resistivity",
    ],
)
def test_a_row_reads_the_same_in_a_dict_and_a_csv_file(headings, tmp_path):
    cells = ["1 mm", "3.5", "0.01", "2"]
    (tmp_path / "stack.csv").write_text(f"{headings}\n{','.join(cells)}\n", encoding="utf-8")
    assert (
        gt.Stack.load(tmp_path / "stack.csv").layers
        == layer(**dict(zip(headings.split(","), cells, strict=True))).layers
    )


def test_conductivity_beside_a_permittivity_is_a_half_space():
    typed, proper = ({"bottom": {"eps_r": 15, key: 0.01}} for key in ("conductivity", "sigma"))
    assert gt.Stack.from_dict(typed) == gt.Stack.from_dict(proper)


@pytest.mark.parametrize(
    ("entries", "field", "cause"),
    [
        ({"permitivity": 2}, "permitivity", "did you mean 'eps_r'"),
        ({"eps''": 2}, "eps''", "unknown key"),
        ({"er": 2, "dk": 3}, "eps_r", "twice"),
        ({"n": 2, "eps_r": 4}, "n", "only one"),
        ({"k": 4.4}, "n", "a dielectric constant is eps_r"),
        ({"n": 2, "k": -1}, "k", "gain"),
        ({"n": 2, "mu_r": 2}, "n", "mu_r = 1"),
        ({"resistivity": 0}, "resistivity", "positive"),
        ({"resistivity": 1, "sigma": 1}, "resistivity", "only one"),
    ],
)
def test_bad_materials_name_the_field_and_the_cause(entries, field, cause):
    with pytest.raises(gt.InputError, match=re.escape(cause)) as error:
        layer(thickness=1, **entries)
    assert error.value.field == f"layers[0].{field}"


@pytest.mark.parametrize(("typed", "microns"), [("1/2 oz", 17.4), ("1½ oz", 52.2), ("1/16 in", 1587.5)])
def test_a_thickness_may_be_a_fraction_of_ounces_or_inches(typed, microns):
    (layer,) = gt.Stack.from_dict({"layers": [{"thickness": typed}]}).layers
    assert layer.thickness == pytest.approx(microns * 1e-6)
    assert layer.typed_unit == typed.split()[-1]


@pytest.mark.parametrize("typed", ["18/35 um", "1/2", "1/0 oz"])
def test_other_fractions_are_no_thickness(typed):
    with pytest.raises(gt.InputError, match="thickness"):
        gt.Stack.from_dict({"layers": [{"thickness": typed}]})
