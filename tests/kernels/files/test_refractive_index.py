import re
from math import sqrt

import pytest
from scipy.constants import c

import greentab as gt

TABLE = "DATA:\n  - type: tabulated nk\n    data: |\n        0.5 1.0 2.0\n        0.7 0.2 4.0\n"


def formula(number, coefficients):
    return f"DATA:\n  - type: formula {number}\n    wavelength_range: 0.4 2.5\n    coefficients: {coefficients}\n"


@pytest.fixture
def index(load, write):
    """n − jk at a wavelength in µm, of a material file with this text."""

    def index(text, wavelength):
        write("data/m.yml", text)
        return load("s.yaml", "bottom: {eps_r: {file: data/m.yml}}").bottom.at(c / (wavelength * 1e-6))[0] ** 0.5

    return index


def test_a_table_gives_a_lossy_permittivity(index):
    assert index(TABLE, 0.6) == pytest.approx(0.6 - 3j)


def test_the_stack_no_longer_needs_the_file(load, write):
    path = write("m.yml", TABLE)
    stack = load("s.json", '{"layers": [{"thickness": "30 nm", "eps_r": "m.yml"}]}')
    path.unlink()
    assert gt.Stack.from_dict(stack.to_dict()) == stack
    assert load("m.yml", TABLE).bottom == stack.layers[0].material


def test_fused_silica_has_its_known_index_at_the_helium_d_line(index):
    """The coefficients are those of I. H. Malitson, J. Opt. Soc. Am. 55, 1205 (1965); the index is the usual n_d."""
    malitson = "0 0.6961663 0.0684043 0.4079426 0.1162414 0.8974794 9.896161"
    assert index(formula(1, malitson), 0.58756) == pytest.approx(1.45846, abs=1e-5)


@pytest.mark.parametrize(
    ("number", "coefficients", "at_2_um"),
    [
        (2, "0.5 1 0.04", sqrt(1.5 + 4 / 3.96)),
        (3, "2 0.1 2 0.2 -2", sqrt(2 + 0.4 + 0.05)),
        (4, "2 0.5 1 0.2 2 0 0 0 0 0.01 3", sqrt(2 + 1 / 3.96 + 0.08)),
        (5, "1.5 0.01 -2", 1.5025),
        (5, "1.5", 1.5),
        (6, "0.001 0.05 100", 1.001 + 0.05 / 99.75),
        (7, "3 0.1 0.01 0.02 0.003 0.0004", 3 + 0.1 / 3.972 + 0.01 / 3.972**2 + 0.08 + 0.048 + 0.0256),
        (8, "0.2 0.1 0.04 0.01", sqrt(3 / (1 - 0.24 - 0.4 / 3.96) - 2)),
        (9, "2 0.1 0.04 0.3 1.5 0.5", sqrt(2 + 0.1 / 3.96 + 0.15 / 0.75)),
    ],
)
def test_each_formula(index, number, coefficients, at_2_um):
    assert index(formula(number, coefficients), 2) == pytest.approx(at_2_um, abs=1.1e-6)


@pytest.mark.parametrize("wavelength", [0.4, 0.633, 0.9, 0.99, 1.01, 1.5, 2.5])
def test_a_pole_leaves_the_rest_of_a_formula_usable(index, load, wavelength):
    eps = 2.2 + 0.1 * wavelength**2 / (wavelength**2 - 1)
    assert index(formula(2, "1.2 0.1 1"), wavelength) ** 2 == pytest.approx(eps, rel=1e-5)
    assert re.search(r"has a pole, or no real index, at 0.97\d* to 1.000\d* µm", load.notes)


def test_a_formula_for_n_goes_with_a_table_of_k(index, load):
    text = formula(5, "1.5") + "  - type: tabulated k\n    data: |\n      1 0.1\n      3 0.3\n"
    assert index(text, 2) == pytest.approx(1.5 - 0.2j)
    assert "only 1 to 2.5 µm" in load.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("0.2 4.0", "0.2"), "m.yml, line 5: expected a positive wavelength and n and k"),
        (TABLE.replace("nk", "n2"), "m.yml, line 2: type"),
        (formula(2, "-3"), "line 2: formula 2 gives no real index"),
        ("z0: 1", "expected a material of refractiveindex.info"),
    ],
)
def test_a_bad_material_file(index, text, message):
    with pytest.raises(gt.InputError, match=message):
        index(text, 0.6)
