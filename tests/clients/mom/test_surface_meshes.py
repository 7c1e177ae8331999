"""Meshes, their files, their functions and their ports."""

import numpy as np
import pytest

import greentab as gt
from greentab import mom
from greentab.mom._surface.linear import solve_in_place
from meshes import gap, parallelogram, sphere, table_for, upright_strip

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]


@pytest.mark.parametrize(
    ("vertices", "triangles", "words"),
    [
        ([(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], "vertices: expected rows"),
        ([(0, 0, np.nan), *SQUARE], [(0, 1, 2)], "finite"),
        (SQUARE, [], "triangles: expected rows"),
        (SQUARE, [(1, 2, 3), (1, 3, 4)], r"triangles\[1\].*0 to 3"),
        (SQUARE, [(0, 1, -1)], "0 to 3"),
        (SQUARE, [(0, 1, 2.5)], "0 to 3"),
        (SQUARE, [(0, 1, 1)], "no area"),
        (SQUARE * 2, [(0, 1, 2), (6, 5, 4)], r"triangles\[1\]: repeats triangles\[0\]"),
    ],
)
def test_bad_meshes(vertices, triangles, words):
    with pytest.raises(gt.InputError, match=words):
        mom.Mesh(vertices, triangles)


@pytest.fixture(scope="module")
def table():
    return gt.tabulate(
        {"stack": {"bottom": "pec"}, "frequency": 3e7, "rho": {"max": 3}, "z": {"min": 0, "max": 3}, "tol": 1e-3}
    )


def test_functions_at_seams_junctions_and_the_ground(table):
    wall = upright_strip(1, [0, 1, 2])
    shelf = parallelogram((-0.5, 0, 1), (1, 0, 0), (0, 1, 0), (1, 1))
    floor = parallelogram((-0.5, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1))
    assert len(mom.Surface(table, sphere(1, (0, 0, 1.5), 20))) == 54
    standing = mom.Surface(table, wall)
    assert standing.edges.tolist() == [[0, 3], [2, 3], [2, 5], [0, 1]]
    assert standing.triangles.tolist() == [[0, 1], [0, 3], [2, 3], [1, -1]]
    assert len(mom.Surface(table, wall + shelf)) == 4 + 1 + 1
    assert mom.fill(table, wall + floor) == pytest.approx(mom.fill(table, wall))


def test_a_port_drives_along_its_direction(table):
    mesh = upright_strip(0.2, [0, 1, 2])
    for z in (0, 1):
        solution = mom.solve_surface(table, mesh, ports=gap(0.2, z))
        density = solution.surface.current_density(solution.coefficients)[2 * z : 2 * z + 2, 2].mean()
        assert solution.currents[0].imag > 0  # a capacitor
        assert 0.3 < (0.2 * density / solution.currents[0]).real < 1.1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give a port"),
        ({"ports": gap(0.2, 0.9)}, r"ports\[0\]: no edge .* nearest runs from \(.*, 1\)"),
        ({"ports": mom.Port([(-1, 0, 1), (1, 0, 1)], (0, 1, 0))}, "must cross"),
        ({"ports": mom.Port([(-1, 0, 0), (1, 0, 0)], (1, 0, 0))}, "must cross"),
        ({"ports": [gap(0.2, 1), gap(0.2, 1)]}, "same edges"),
        ({"ports": gap(0.2, 1), "voltages": [1, 2]}, "voltages"),
        ({"incidence": gt.PlaneWave([0, 1])}, "one direction"),
    ],
)
def test_bad_excitations(table, options, words):
    with pytest.raises(gt.InputError, match=words):
        mom.solve_surface(table, upright_strip(0.2, [0, 1, 2]), **options)


def test_many_waves_at_once(table):
    surface = mom.Surface(table, upright_strip(0.2, [0, 1, 2]))
    both = surface.excitation(gt.PlaneWave([[0.3], [1.0]], [0, 1, 2]))
    assert both.shape == (len(surface), 2, 3)
    assert both[:, 1, 2] == pytest.approx(surface.excitation(gt.PlaneWave(1.0, 2)))


def test_a_plate_scatters_by_rayleighs_law_at_any_low_frequency():
    mesh = parallelogram((0, 0, 0), (1, 0, 0), (0, 1, 0), (2, 2))
    with pytest.warns(UserWarning, match="of a wavelength"):
        slow, fast = (mom.solve_surface(table_for({}, f, mesh), mesh, incidence=gt.PlaneWave(0)) for f in (0.01, 1e5))
    assert slow.rcs * 1e28 == pytest.approx(fast.rcs, rel=1e-3, abs=0)


def test_a_matrix_that_is_singular_to_rounding_is_refused():
    with pytest.raises(gt.AccuracyError, match="singular"):
        solve_in_place(np.array([[1, 1], [1, 1 + 1e-15]], complex), np.ones((2, 1)))


def test_the_request_has_levels_and_ranges():
    levels = [parallelogram((0, 0, z), (3, 0, 0), (0, 4, 0), (1, 1)) for z in (1, 2)]
    stack = {"layers": [{"thickness": 1, "eps_r": 2}], "bottom": "pec"}
    request = mom.table_request(stack, 1e6, levels[0] + levels[1] + upright_strip(1, [0, 0.5, 1]))
    assert request.segments[0] == ((0, 0, 1), (1, 1, 1), (1, 2, 2))
    assert 5 < request.rho_max < 5.4


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.STL", {}),
        ("a.stl", {"binary": True}),
        ("a.msh", {"file_format": "gmsh22"}),
        ("a.obj", {}),
        ("a.ply", {}),
        ("a.off", {}),
        ("a.vtu", {}),
    ],
)
def test_files(table, tmp_path, name, options, capsys):
    meshio, mesh, path = pytest.importorskip("meshio"), sphere(1, (0, 0, 1.5), 12), tmp_path / name
    meshio.write_points_cells(path, mesh.vertices * 1e3, [("triangle", mesh.triangles)], **options)
    capsys.readouterr()
    loaded = mom.Mesh.load(path, unit="mm")
    assert loaded.vertices[loaded.triangles] == pytest.approx(mesh.vertices[mesh.triangles], abs=1e-6)
    assert len(mom.Surface(table, loaded)) == 30
    assert not capsys.readouterr().out
    whole = path.read_bytes()
    for size in (0, 4, 30):
        path.write_bytes(whole[:size])
        with pytest.raises(gt.InputError, match=name):
            mom.Mesh.load(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_quadrilaterals_in_any_encoding(tmp_path, encoding):
    pytest.importorskip("meshio")
    path = tmp_path / "square.obj"
    path.write_bytes("".join([*(f"v {x} {y} {z}\r\n" for x, y, z in SQUARE), "f 1 2 3 4\r\n"]).encode(encoding))
    assert mom.Mesh.load(path).triangles.tolist() == [[0, 1, 2], [0, 2, 3]]
    with pytest.raises(gt.InputError, match="cannot be read"):
        mom.Mesh.load(tmp_path / "missing.obj")


@pytest.mark.parametrize(
    ("name", "impedances"), [("a.s1p", [75]), ("a.s2p", [50, 50]), ("a.ts", [50, 75]), ("a.s5p", [50] * 5)]
)
def test_touchstone_files_read_back(tmp_path, name, impedances):
    skrf, count = pytest.importorskip("skrf"), len(impedances)
    s = np.random.default_rng(0).normal(size=(3, count, count, 2)) @ [1, 1j]
    network = mom.Network(np.array([1e9, 1.5e9, 2e9]), s, s, np.array(impedances, float), "physics")
    network.save(tmp_path / name)
    read = skrf.Network(tmp_path / name)
    assert read.s == pytest.approx(s.conj())
    assert read.f == pytest.approx(network.frequency)
    assert read.z0[0] == pytest.approx(impedances)
    with pytest.raises(gt.InputError, match=f".s{count}p"):
        network.save(tmp_path / "a.s3p")


def test_a_sweep_of_a_matched_line_between_two_vias():
    skrf = pytest.importorskip("skrf")
    height, width, length = 0.5e-3, 1.54e-3, 20e-3  # 50 ohms
    mesh = mom.Mesh.grid(
        np.r_[0, np.linspace(0, length, 13), length][:, None],
        width * np.array([0, 0.15, 0.85, 1]),
        np.r_[0, [height] * 13, 0][:, None],
    )
    ports = [
        mom.Port([(x, 0, 0), (x, width, 0)], (0, 0, 1), impedance=ohms) for x, ohms in ((0, 50), (length, "52 ohm"))
    ]
    stack, done = {"layers": [{"thickness": height, "eps_r": 2.2}], "bottom": "pec"}, []
    network = mom.s_parameters(stack, ["2 GHz", 1e9], mesh, ports, tol=1e-4, progress=done.append)
    assert (network.frequency.tolist(), done) == ([1e9, 2e9], [0.5, 1])
    assert network.s == pytest.approx(skrf.network.z2s(network.z, [50, 52]))
    assert abs(network.s[:, 0, 0]).max() < 0.06
    assert (abs(network.s) ** 2).sum(axis=1) == pytest.approx(1, abs=2e-3)
    delay = (length + 2 * height) * 1.88**0.5 / 3e8  # the vias are part of the way
    assert -np.angle(network.s[:, 1, 0]) == pytest.approx(2 * np.pi * network.frequency * delay, rel=0.05)


def test_a_part_that_came_through_single_precision_is_joined():
    x, y = np.array([0, 1.1e-3, 2.3e-3])[:, None] + 0.1, [0, 0.7e-3]
    left, right = mom.Mesh.grid(x[:2], y, 1e-3), mom.Mesh.grid(x[1:], y, 1e-3)
    rounded = mom.Mesh(right.vertices.astype("f4"), right.triangles)
    table = gt.tabulate(mom.table_request({}, 1e9, left + right))
    assert mom.fill(table, left + rounded).shape == mom.fill(table, left + right).shape == (3, 3)
