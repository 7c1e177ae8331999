import pytest

import greentab as gt


def test_strata_layers_are_sorted_by_height(load, sample):
    assert load("a.yaml", sample("strata.yaml")).to_dict() == {
        "top": {"eps_r": 1.5},
        "layers": [
            {"name": "cover", "thickness": 4e-6, "eps_r": 3, "mu_r": 2},
            {"name": "oxide", "thickness": 20.5e-6, "eps_r": 4},
            {"name": "buffer", "thickness": 100e-6, "eps_r": 11.7, "sigma": 0.01},
        ],
        "bottom": "pec",
        "z0": -100e-6,
    }
    assert not load.notes


def test_strata_defaults_to_nanometres_and_says_so(load, sample):
    assert load("a.yaml", sample("strata.yaml").replace("unit: um", "metal_layers: {}")).z0 == -100e-9
    assert "in nm" in load.notes
    assert "metal_layers" in load.notes


def test_xml_keeps_the_heights_of_the_process(load, sample):
    assert load("a.xml", sample("process.xml")).to_dict() == {
        "top": {"eps_r": 1},
        "layers": [
            {"name": "Cap", "thickness": 0.5e-6, "eps_r": 7, "tan_delta": 0.001},
            {"name": "ILD", "thickness": 9e-6, "eps_r": 4},
            {"name": "Wafer", "thickness": 200e-6, "eps_r": 11.7, "sigma": 10},
        ],
        "bottom": {"eps_r": 1},
        "z0": -200e-6,
        "levels": {"M2": 6.5e-6, "M1": 1.25e-6},
    }
    assert "mid-height" in load.notes
    assert "(V1, Insulator)" in load.notes


def test_a_thick_ground_plane_is_a_wall_on_its_face(load, sample):
    above = load("a.xml", sample("process.xml"), ground="M1")
    assert above.interfaces == pytest.approx([1.5e-6, 9e-6, 9.5e-6], rel=1e-12)
    assert dict(above.levels) == {"M2": 6.5e-6, "M1": 1.5e-6}
    below = load("a.xml", sample("process.xml"), ground="M2")
    assert below.interfaces == pytest.approx([-200e-6, 0, 5e-6], abs=1e-18)
    assert below.to_dict()["top"] == "pec"


def test_xml_heights_may_count_from_other_layers(load, sample):
    text = sample("process.xml").replace('<Substrate Offset="200"/>', "")
    text = text.replace('Name="Cap"', 'Name="Cap" Reference="ILD"').replace('Name="M1"', 'Name="M1" Reference="Wafer"')
    stack = load("a.xml", text.replace('Name="M2"', 'Name="M2" Reference="M1" ReferenceEdge="Bottom"'))
    assert stack.interfaces == pytest.approx([0, 200e-6, 209e-6, 209.5e-6])
    assert dict(stack.levels) == {"M2": 207.5e-6, "M1": 201.25e-6}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("strata.yaml", "zmin: 20.5", "zmin: 21", r"line 4: 'cover' leaves a gap of 5e-07 m above 'oxide' \(line 5\)"),
        ("strata.yaml", "h: 100", "h: 101", "line 5: 'oxide' overlaps by 1e-06 m"),
        ("strata.yaml", "h: 4", "h: -4", "line 4: thickness: must be positive"),
        ("strata.yaml", "1e-2", "-1", "PEC only in a half-space.*line 3"),
        ("strata.yaml", "epsr: 4", "eps: 4", "did you mean 'epsr'.*line 5"),
        ("strata.yaml", "unit:", "units:", "did you mean 'unit'.*line 1"),
        ("process.xml", 'Material="Oxide"', 'Material="Glass"', "line 12: the material 'Glass' is not defined"),
        ("process.xml", 'Thickness="9"', "", "line 12: the attribute Thickness is missing"),
        ("process.xml", 'Thickness="9"', 'Zmin="200" Zmax="209"', "line 11: .*overlaps"),
        ("process.xml", 'Zmax="8"', 'Zmax="4"', "line 19: M2 has a negative thickness"),
        ("process.xml", 'Name="M2"', 'Name="M2" Reference="M2"', "line 19: .*circular"),
        ("process.xml", 'Name="Si"', 'Name="Oxide"', "line 7: 'Oxide' is also defined on line 6"),
        ("process.xml", "</Layers>", "", "line 22: not valid XML"),
        ("process.xml", "<Stackup", '<!DOCTYPE a [<!ENTITY b "c">]><Stackup', "line 2: XML entities"),
    ],
)
def test_what_is_inconsistent_is_refused_with_the_line(load, sample, name, old, new, message):
    with pytest.raises(gt.InputError, match=message):
        load(name, sample(name).replace(old, new))


def test_a_strata_file_gives_the_magnitudes_that_strata_publishes(load):
    """From test/examples/ling_jin_2000/MGFdata.txt of github.com/modelics/strata."""
    rows = [(0, 0.3, 8.6), (0.3, 0.5, 9.8), (0.8, 0.3, 12.5), (1.1, 0.7, 2.1)]
    layers = "".join(f"  {i}: {{zmin: {zmin}, h: {h}, epsr: {eps}}}\n" for i, (zmin, h, eps) in enumerate(rows))
    stack = load("a.yaml", f"unit: mm\nbottom_halfspace: {{sigma: -1}}\ndielectric_layers:\n{layers}")
    g = gt.evaluate(stack, 30e9, 0.000300863, 0, 1.4e-3, 0.4e-3)
    accuracy = 2.5e-3  # of the kernel's largest entry; Strata's values are up to 2.3e-3 from the converged ones
    found = abs(g["KA"])[[0, 0, 2, 2], [0, 2, 0, 2]]
    assert found == pytest.approx([99.7421, 11.9475, 15.7083, 25.8425], abs=accuracy * 99.7421)
    assert abs(g["Kphi"]) == pytest.approx(20.8419, rel=accuracy)
