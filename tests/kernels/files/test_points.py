import numpy as np
import pytest

import greentab as gt
from greentab_kernels.files.points import read_points, write_values

pytestmark = pytest.mark.filterwarnings("ignore::greentab.FileNote")
STACK = gt.Stack.from_dict({"levels": {"F.Cu": 1.5e-3}})
ROWS = np.array([[1e-3, 0, 1.5e-3, 0.5e-3], [2.25e-3, 0, 1.5e-3, 0]])


def rows(path, **fixed):
    return np.column_stack(list(read_points(path, STACK, fixed).values()))


@pytest.mark.parametrize(
    "text",
    [
        "dx,dy,z,z_src\n1e-3,0,0.0015,5e-4\n0.00225,0,1.5e-3,0",
        "0.001,0,0.0015,5e-4\n0.00225,0,1.5e-3,0",
        "0,001;0,0015;0,0005\n0,00225;0,0015;0",
        "# rho z z_src\n1e-3  1.5e-3 5e-4\n2.25e-3 1.5e-3 0\n",
        "Points\n\nZ' (µm);ρ [mm];Z (mm);label\n500;1;1,5;a\n;;;\n0;2,25;F.Cu;b",
        "rho\tz\tz_src\n1 mm\tf.cu\t0.5 mm\n2.25 mm\tF.Cu\t0",
        "rho,z,z_src\nmm,[mm],µm\n1,1.5,500\n2.25,1.5,0",
        "rho (mm) z (mm) z_src (mm)\n1 1.5 0.5\n2.25 1.5 0",
        "Run 3\n# made by hand\n0.001,0.0015,5e-4\n0.00225,0.0015,0",
        "x,y,z,x0,y0,z0\n0,1,0.0015,-1e-3,1,5e-4\n0.00225,0,0.0015,0,0,0",
        "x_mm,x_src_mm,z_mm,z_src_mm\n1,0,1.5,0.5\n0,-2.25,1.5,0",
    ],
)
def test_layouts_of_csv(write, text):
    np.testing.assert_array_equal(rows(write("p.csv", text.encode("utf-16"))), ROWS)


@pytest.mark.parametrize("text", ["rho (mm)\n1\n2.25", "rho (mm)\n1\n2,25", "0.001\n0.00225"])
def test_options_fill_missing_columns(write, text):
    assert rows(write("p.csv", text), z=1, z_src=2).tolist() == [[1e-3, 0, 1, 2], [2.25e-3, 0, 1, 2]]


@pytest.mark.parametrize("header", ["dx,y", "x,dy"])
def test_no_lateral_column_is_lost(write, header):
    assert rows(write("p.csv", f"{header}\n1,2"), z=3).tolist() == [[1, 2, 3, 3]]


def test_layouts_of_npy(tmp_path):
    records = np.rec.fromarrays(ROWS.T[::-1], names="z_src,z,dy,dx")
    for array in (ROWS, np.asfortranarray(ROWS[:, [0, 2, 3]]).astype(">f8"), records):
        np.save(tmp_path / "p.npy", array)
        np.testing.assert_array_equal(rows(tmp_path / "p.npy"), ROWS)


@pytest.mark.parametrize("name", ["v.csv", "v.npy"])
def test_written_values_are_exact_and_serve_as_points(tmp_path, name):
    values = {"KA": np.arange(18).reshape(2, 3, 3) * (1 / 3 + 1j), "Kphi": np.array([1j, 2]) / 7}
    write_values(tmp_path / name, dict(zip(("dx", "dy", "z", "z_src"), ROWS.T, strict=True)), values)
    np.testing.assert_array_equal(rows(tmp_path / name), ROWS)
    if name == "v.npy":
        np.testing.assert_array_equal(np.load(tmp_path / name)["KA"], values["KA"])
    else:
        table = np.genfromtxt(tmp_path / name, delimiter=",", names=True)
        np.testing.assert_array_equal(table["KA_zx_re"] + 1j * table["KA_zx_im"], values["KA"][:, 2, 0])
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("rho,z,z_src\n1,2,3\n1,,3", "line 3: z: '' is not a finite number"),
        ("rho,z,z_src\n1,2,3\n1,2,3,5", "line 3: has 4 cells"),
        ("rho,z,z_src\n1,B.Cu,3", "line 2: z: unknown value"),
        ("rho;z;z_src\n1,250;2;3", "line 2: .*ambiguous"),
        ("r (mm),z (mm),zs (mm)\n1,2,3", "line 1: .*neither a known header"),
        ("height,source,distance\n1,2,3", "line 1: .*neither a known header"),
        ("# z z_src r\n1 2 3", "line 1: .*neither a known header"),
        ("1 mm,1 mm,1 mm\n2,2,2", "line 1: .*neither a known header"),
        ("rho (1e-3 m),z\n1,2", "line 1: the factor"),
        ("rho,y,z\n1,2,3", "go with y"),
        ("rho,z\n#DIV/0!,1\n1,2", "line 2: rho"),
        ("rho,z\n1,2\n#N/A,1", "line 3: rho"),
        ("#REF!,1,2\n1,2,3", "line 1: .*nor bare numbers"),
        ("1,,3\n1,2,3", "line 1: z"),
        ("rho,z,z_src\n-1,2,3", "cannot be negative"),
        ("rho,z,z_src\n", "has 0 points"),
        ("rho,z_src\n1,2", "z: is neither a column"),
        ("1,2\n3,4", "line 1: expected columns"),
        (np.zeros((2, 5)), "has the shape"),
        (np.full((2, 3), np.nan), "must be finite"),
        (np.array([{}]), "cannot be read"),
    ],
)
def test_bad_points(tmp_path, write, content, message):
    path = write("p.csv", content) if isinstance(content, str) else tmp_path / "p.npy"
    if not isinstance(content, str):
        np.save(path, content)
    with pytest.raises(gt.InputError, match=message):
        rows(path)
