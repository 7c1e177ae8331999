import pytest

import greentab as gt
from greentab_kernels.files.spreadsheet import Numerals

EXPECTED = {
    "layers": [
        {"name": "Résine", "thickness": 20.5e-6, "eps_r": 3.5, "tan_delta": 0.025},
        {"name": "Prepreg", "thickness": 110e-6, "eps_r": 3.9, "tan_delta": 0.015},
        {"name": "Core", "thickness": 1065e-6, "eps_r": 4.6, "tan_delta": 0.02},
    ],
    "levels": {"Top": 1175e-6, "Inner": 1065e-6, "Bottom": 0},
}
HEADER = "Layer,Type,Thickness (µm),Dk,Df"
SPELLINGS = {
    "clean": lambda text: text,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "a declared delimiter": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs in UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a code page": lambda text: text.encode("cp1252"),
    "a quoted decimal comma": lambda text: text.replace("3.9", '"3,9"'),
    "titles and empty rows": lambda text: "Stackup, rev. B\n\n,,,,\n" + text.replace("\n", "\n,,,,\n\n"),
    "an empty first column": lambda text: "," + text.replace("\n", "\n,"),
    "a total and a remark": lambda text: text + "Total,,1283,12,\nChecked on 2 May\n",
    "a row of units": lambda text: text.replace(HEADER, "Layer,Type,Thickness,Dk,Df\n,,[µm],-,-"),
    "capitals": lambda text: text.replace(HEADER, HEADER.upper()),
    "other names": lambda text: text.replace(HEADER, "name, kind, thickness_um, εr, tan(δ)"),
    "long names": lambda text: text.replace(HEADER, "Name,Type,Thickness in microns,Dielectric constant,Loss tangent"),
    "frequencies": lambda text: text.replace("Dk,Df", "Dk @ 10 GHz,Df (10 GHz)"),
    "both names": lambda text: text.replace("Dk,Df", "Dielectric constant (Dk),Loss tangent (Df)"),
    "units in cells": lambda text: text.replace("1065", "1.065 mm").replace("Copper,35", "Copper,1 oz"),
    "grouped digits": lambda text: text.replace("1065", '"1,065.0"'),
    "a percentage": lambda text: text.replace("0.015", "1.5%"),
    "dashes": lambda text: text.replace(",,", ",-,n/a"),
    "no types": lambda text: text.replace("Type", "Supplier"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_stack(load, sample, spelling):
    assert load("a.csv", SPELLINGS[spelling](sample("layers.csv"))) == gt.Stack.from_dict(EXPECTED)
    assert "87.5 µm of copper" in load.notes or spelling == "units in cells"


def test_half_spaces_walls_and_other_columns(load):
    text = """Name;Thickness [km];Resistivity (Ω·m);Permeability;Dk z;Cost
    sea;inf;0,25;;;1
    sediment;1,065;2;1,5;3;2
    PEC
    """
    layer = {"name": "sediment", "thickness": 1065, "sigma": 0.5, "mu_r": 1.5, "eps_z": 3}
    assert load("a.csv", text) == gt.Stack.from_dict({"top": {"sigma": 4}, "layers": [layer], "bottom": "pec"})
    assert "'Cost'" in load.notes


def test_copper_is_a_level_unless_it_is_typed_as_a_film(load):
    text = "Type,Material,Thickness (mil),Er,Sigma (MS/m)\n,Copper,1.4,1,58\n,FR4,10,4,\nfilm,Copper,1,1,58"
    stack = load("a.csv", text)
    assert [layer.material.sigma for layer in stack.layers] == [0, 58e6]
    assert stack.levels == (("L1", 11 * 25.4e-6),)


def test_small_bare_thicknesses_are_metres(load):
    assert load("a.csv", "thickness,eps_r\n1e-6,10-0.5j").to_dict()["layers"] == [
        {"thickness": 1e-6, "eps_r": [10, -0.5]}
    ]
    assert "read as metres" in load.notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1065", '"1,065"', "line 6: thickness: '1,065' is ambiguous"),
        ("3.9", "3,9", "line 4: has 6 cells"),
        (" (µm)", "", "line 2: thickness: 20.5 has no unit"),
        ("(µm)", "(furlong)", "unknown unit"),
        ("4.6,0.02", ",", "line 6: this row has no permittivity"),
        ("4.6", "#REF!", "line 6: eps_r"),
        ("0.015", "-0.015", "line 4: tan_delta: .*gain"),
        ("1065", "", "line 6: Core has no thickness"),
        ("1065", "inf", "line 6: only the first and last"),
        ("Inner", "Top", "line 5: .*two metal layers"),
        ("Df", "Er", "line 1: 'Dk' and 'Er' both give eps_r"),
        ("Dk", "Price", "no header row"),
    ],
)
def test_what_is_unclear_is_refused_with_the_line(load, sample, old, new, message):
    with pytest.raises(gt.InputError, match=message):
        load("a.csv", sample("layers.csv").replace(old, new))


@pytest.mark.parametrize(
    ("cell", "other", "plain"),
    [
        ("1,065", "4,4", "1.065"),
        ("1.065", "4.4", "1.065"),
        ("1.065", "4", "1.065"),
        ("0,035", "4", "0.035"),
        ("1.065,5", "4", "1065.5"),
        ("1 065,5 µm", "4", "1065.5 µm"),
        ("1,000,000", "4", "1000000"),
        ("-1,065E-3", "4", "-1.065E-3"),
        ("1,065", "4", None),
        ("1.065", "4,4", None),
    ],
)
def test_a_number_is_read_as_its_neighbours_are(cell, other, plain):
    numerals = Numerals.of([cell, other])
    if plain:
        assert numerals.plain(cell, "x") == plain
    else:
        with pytest.raises(gt.InputError, match="ambiguous"):
            numerals.plain(cell, "x")
