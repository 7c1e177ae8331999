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


@pytest.mark.parametrize(
    ("text", "material"),
    [
        ("Dielectric Constant Dk,Loss tangent tan δ\n1,4,0.02", {"eps_r": 4, "tan_delta": 0.02}),
        ("Dk (1e9 Hz),Df x 10 GHz,Conductivity σ (mho/cm)\n1,4,,2", {"eps_r": 4, "sigma": 200}),
        ("eps',eps'',μ′,μ″\n1,4,0.5,3,2", {"eps_r": "4-0.5j", "mu_r": "3-2j"}),
        ("Er (real),Er (imag)\n1,4,-0.5", {"eps_r": "4-0.5j"}),
        ("Dk (z),Dk (xy)\n1,3,4", {"eps_r": 4, "eps_z": 3}),
        ("Dk (z)\n1,3", {"eps_r": 3}),
        ("Thickness (mil),Dk\n1,39.4,4", {"eps_r": 4}),
        ("Dk,Type\n1,11.9,Semiconductor", {"eps_r": 11.9}),
        ("Dk,Type\n1,9,Metal oxide", {"eps_r": 9}),
        ("Dk,Sigma,Type\n1,15,0.05,ground", {"eps_r": 15, "sigma": 0.05}),
        ("Dk,Notes\n1,4,total of two plies", {"eps_r": 4}),
    ],
)
def test_one_layer_however_it_is_described(load, text, material):
    assert load("a.csv", f"Thickness (mm),{text}") == gt.Stack.from_dict({"layers": [{"thickness": 1e-3, **material}]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"Dk,Df ({factor})\n1,2,9", "line 1: the factor") for factor in ("x10^-4", "1e-3", "10⁻⁴", "×1000")),
        ("Dk,Conductivity (10^6 S/m)\n1,2,9", "line 1: the factor"),
        ("Thickness (mil),Dk\n1,30,4", "line 2: thickness: the two columns disagree"),
        ("Dk\n#REF!,4\n1,4", "line 2: thickness"),
        ("Dk,mu''\n1,4,2", "line 2: mu'': needs a real mu_r"),
        ("eps',eps'',Df\n1,4,2,0.5", "line 2: eps''"),
    ],
)
def test_what_cannot_be_taken_at_its_word(load, text, message):
    with pytest.raises(gt.InputError, match=message):
        load("a.csv", f"Thickness (mm),{text}")


def test_air_above_and_copper_with_the_dk_of_its_resin(load):
    stack = load("a.csv", "Name,Material,Thickness (mm),Dk\n,Air,,\nTop,Copper,0.035,4.2\n# 1,FR4,1,4\n# a remark,,2,3")
    expected = {"layers": [{"name": "# 1", "thickness": 1e-3, "eps_r": 4}], "levels": {"Top": 1e-3}}
    assert stack == gt.Stack.from_dict(expected)


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ("A,1,6,4", "loss tangent of 4"),
        ("A,1,1,0,5e7", "fills the plane"),
        ("A,1,4\nPEC,0.035", "is a wall"),
        ("A,1,4\nName,Thickness (mm),Dk,Df,Sigma,Zmin\nB,1,4", "repeats the header"),
        ("A,1,4,0,0,0", "the first row is the top layer"),
    ],
)
def test_what_may_surprise_is_said(load, rows, note):
    load("a.csv", f"Name,Thickness (mm),Dk,Df,Sigma,Zmin\n{rows}")
    assert note in load.notes


def test_a_note_holds_nothing_for_a_terminal_to_act_on(load):
    load("a.csv", "Name,Type,Thickness (mm),Dk\n\x1b[2JTop,copper,,\nCore,,1,4")
    assert r"(\x1b[2JTop)" in load.notes


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "Thickness (mm),Dk\n1,4+0.5j"),
        ("a.csv", "Thickness (mm),eps',eps''\n1,4,0.5"),
        ("a.yaml", "layers: [{thickness: 1 mm, eps_r: [4, 0.5]}]"),
        ("a.yaml", "stack: b.csv"),
    ],
)
def test_the_convention_of_the_call_reads_the_file(load, write, name, text):
    write("b.csv", "Thickness (mm),Dk\n1,4+0.5j")
    expected = gt.Stack.from_dict({"layers": [{"thickness": 1e-3, "eps_r": [4, 0.5]}], "convention": "physics"})
    assert load(name, text, convention="physics") == expected


def test_a_file_that_names_another_convention_is_refused(load):
    with pytest.raises(gt.InputError, match="the file says 'physics'"):
        load("a.yaml", "convention: physics", convention="engineering")


def test_a_signal_row_is_a_level_whatever_its_conductivity(load):
    assert load("a.csv", "Type,Thickness (mm),Dk,Sigma\nSignal,0.035,,58\nCore,1,4,").levels == (("L1", 1e-3),)
