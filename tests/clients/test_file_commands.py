"""`greentab stack`, `plot` and `query --points`: from a user's file to values and pictures."""

import io
import json

import numpy as np
import pytest

import greentab as gt
from serving import run_greentab

LAYERS = "Layer;Thickness (mm);Dk\nTop;0,035;\nCore;0,8;4,4\nBottom;0,035;\n"
REQUEST = "stack: {file: layers.csv, ground: Bottom}\nfrequency: 5 GHz\nrho: {max: 10 mm}\nz: [Top]\ntol: 1e-4\n"


@pytest.fixture
def greentab(tmp_path, monkeypatch):
    """Runs the command in a folder with a stack and a request, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "layers.csv").write_text(LAYERS)
    (tmp_path / "request.yaml").write_text(REQUEST)
    return lambda line: run_greentab(*line.split())


def test_stack_prints_bare_si_numbers_and_keeps_notes_apart(greentab):
    status, out, err = greentab("stack layers.csv --ground bottom --json")
    assert status == 0
    assert json.loads(out) == {
        "top": {"eps_r": 1},
        "layers": [{"name": "Core", "thickness": 0.0008, "eps_r": 4.4}],
        "bottom": "pec",
        "z0": 0,
        "levels": {"Top": 0.0008, "Bottom": 0},
    }
    assert "note: metal layers are levels of no thickness (Top, Bottom); 70 µm of copper" in err
    assert "800 µm  εr 4.4" in greentab("stack request.yaml")[1]


def test_query_answers_a_file_of_points(greentab, tmp_path):
    assert greentab("build request.yaml -o t.zarr")[0] == 0
    expected = gt.open_table("t.zarr").evaluate([1e-3, 2.5e-3], 0, 0.8e-3, 0.8e-3)
    (tmp_path / "p.csv").write_text("rho (mm);z\n1;Top\n2,5;0,8 mm\n")
    printed = greentab("query t.zarr --points p.csv --z-src Top")[1]
    rows = np.genfromtxt(io.StringIO(printed), delimiter=",", names=True)
    np.testing.assert_array_equal(rows["Kphi_re"] + 1j * rows["Kphi_im"], expected["Kphi"])
    np.save("p.npy", [1e-3, 2.5e-3])
    assert greentab("query t.zarr --points p.npy --z Top -o v.npy")[0] == 0
    np.testing.assert_array_equal(np.load("v.npy")["KA"], expected["KA"])

    np.save("p.npy", [1e-3, 1])
    status, _, err = greentab("query t.zarr --points p.npy --z Top -o v.npy")
    assert (status, len(np.load("v.npy"))) == (1, 2), err
    assert greentab("plot t.zarr --kernels Kphi")[:2] == (0, "t-kernels.png\n")


@pytest.mark.parametrize(
    ("line", "name", "start"),
    [
        ("layers.csv", "layers-stack.png", b"\x89PNG"),
        ("request.yaml --kind field --entry Kphi --rho 2mm -o f.pdf", "f.pdf", b"%PDF"),
        ("layers.csv --ground Bottom --kind poles --frequency 60GHz -o p.SVG", "p.SVG", b"<?xml"),
    ],
)
def test_plot_writes_a_picture(greentab, tmp_path, line, name, start):
    assert greentab(f"plot {line}")[:2] == (0, name + "\n")
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stack none.csv", "none.csv: cannot be read"),
        ("stack layers.csv --ground Inner", "known: Top, Bottom"),
        ("plot layers.csv --kind kernels", "needs a table or a table request"),
        ("plot layers.csv --kind poles", "--frequency: is required"),
        ("plot layers.csv --z 1", "--z: does not apply"),
        ("plot layers.csv -o a.doc", "must end in"),
        ("plot layers.csv -o none/a.png", "cannot be written"),
        ("plot request.yaml --kind field --entry E", "known: KA_xx"),
    ],
)
def test_bad_input_gets_a_message(greentab, line, message):
    status, out, err = greentab(line)
    assert (status, out) == (2, "")
    assert message in err


def test_an_error_holds_nothing_for_a_terminal_to_act_on(greentab, tmp_path):
    (tmp_path / "layers.csv").write_text(LAYERS.replace("Top", "\x1bcSignal\x07"))
    assert r"known: \x1bcSignal\x07, Bottom" in greentab("stack layers.csv --ground Inner")[2]
