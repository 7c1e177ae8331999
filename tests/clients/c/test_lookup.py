import io
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from serving import run_greentab

OK, BAD_ARGUMENT, OUT_OF_RANGE = 0, 1, 6
ABOVE, BELOW, SRC_ABOVE, SRC_BELOW, REGULAR, SCATTERED = 1, 2, 4, 8, 16, 32


@pytest.fixture
def opened(library, exported):
    status, table = library.opened(exported)
    assert status == OK, library.message()
    yield table
    library.close(table)


def points(count=4100, seed=0):
    random = np.random.default_rng(seed)
    rho, angle = np.geomspace(5e-5, 3e-3, count), random.uniform(0, 7, count)
    z, z_src = np.where(random.random((2, count)) < 0.2, 1e-3, random.uniform(0.4e-3, 0.8e-3, (2, count)))
    return rho * np.cos(angle), rho * np.sin(angle), z, z_src


def assert_same(found, values, names):
    """To rounding, kernel by kernel."""
    expected = [values[name].reshape(len(found), -1) for name in names]
    scale = np.hstack([0 * array.real + np.abs(array).max(axis=1, keepdims=True) for array in expected])
    assert (np.abs(found - np.hstack(expected)) <= 1e-11 * scale).all()


@pytest.mark.parametrize(
    ("kernels", "flags", "part"),
    [
        ("KA,Kphi", 0, "total"),
        ("HJ, Kphi,EJ", 0, "total"),
        ("Kphi,KA", REGULAR, "regular"),
        ("EJ", SCATTERED, "scattered"),
    ],
)
def test_kernels_are_those_of_python(library, opened, table, kernels, flags, part):
    names = kernels.replace(" ", "").split(",")
    status, found = library.values(opened, kernels, flags, *points())
    assert status == OK, library.message()
    assert_same(found, table.evaluate(*points(), names, part=part), names)


def test_radial_functions_are_those_of_python(library, opened, table):
    dx, dy, z, z_src = points()
    status, found = library.values(opened, "Kphi,KA", 0, np.hypot(dx, dy), z, z_src)
    radial = table.radial(np.hypot(dx, dy), z, z_src)
    assert status == OK
    assert_same(
        found, {"all": np.transpose([radial[n] for n in ("Kphi", "KA_tt", "KA_zt", "KA_tz", "KA_zz")])}, ["all"]
    )


def test_each_side_of_an_interface_and_the_axis(library, opened, table):
    seen = []
    for flags, side, side_src in (
        (0, None, None),
        (BELOW | SRC_ABOVE, "below", "above"),
        (ABOVE | SRC_BELOW, "above", "below"),
    ):
        where = [1e-3, 0, 0], 0, [0.6e-3, 0.6e-3, 0.7e-3], [0.6e-3, 0.5e-3, 0.6e-3]
        _, found = library.values(opened, "EJ", flags, *where)
        assert_same(found, table.evaluate(*where, ["EJ"], side=side, side_src=side_src), ["EJ"])
        seen.append(found[0, 6])
    assert seen[0] / seen[1] == pytest.approx(9.8 / 2.2, rel=0.02)  # the normal D is continuous


def test_the_other_families_in_the_physics_convention(library, tabulate, table, tmp_path):
    stack, names = table.request.stack.to_dict() | {"convention": "physics"}, ["KF", "Kpsi", "EM", "HM", "GA"]
    physics = tabulate(stack=stack, z=["0.3 mm", "1 mm"], kernels=names)
    physics.export(tmp_path / "p.gtab")
    _, opened = library.opened(tmp_path / "p.gtab")
    where = [1e-3, -2e-3], 1e-3, [0.3e-3, 1e-3], [1e-3, 0.3e-3]
    assert_same(library.values(opened, ",".join(names), 0, *where)[1], physics.evaluate(*where), names)
    library.close(opened)


def test_facts(library, opened, table):
    assert (library.frequency(opened), library.rho_max(opened), library.tol(opened)) == (1e10, 3e-3, 1e-2)
    assert library.handle(opened).decode() == table.handle
    assert json.loads(library.request(opened)) == table.request.to_dict()


def test_points_outside_get_nan_and_the_others_their_values(library, opened, table):
    dx, z = [1e-3, 4e-3, 1e-3, 0, np.nan, 1e-3, 2e-3], [1e-3, 1e-3, 0.9e-3, 1e-3, 1e-3, np.inf, 1e-3]
    status, found = library.values(opened, "Kphi,EJ", 0, dx, 0, z, 1e-3)
    assert status == OUT_OF_RANGE
    assert b"point 1 (from 0): rho = 0.004" in library.message()
    assert np.isnan(found[1:-1]).all()
    assert_same(found[[0, -1]], table.evaluate([1e-3, 2e-3], 0, 1e-3, 1e-3), ["Kphi", "EJ"])


def test_one_point_outside_spoils_no_other_of_a_large_batch(library, opened, table):
    where = np.array(points())
    expected = table.evaluate(*np.delete(where, 1000, axis=1), ["KA"])
    where[2, 1000] = 1
    status, found = library.values(opened, "KA", 0, *where)
    assert (status, np.isnan(found[1000]).all()) == (OUT_OF_RANGE, True)
    assert_same(np.delete(found, 1000, axis=0), expected, ["KA"])


@pytest.mark.parametrize(
    ("kernels", "flags", "message"),
    [
        ("KA,KF", 0, 'no kernel "KF"'),
        (" ", 0, "at least one"),
        ("KA," * 40, 0, "at most"),
        ("KA", ABOVE | BELOW, "contradict"),
        ("KA", 64, "unknown"),
        ("KA", SCATTERED, "only fields"),
        ("KA,EJ", REGULAR, "only potentials"),
    ],
)
def test_bad_arguments(library, opened, kernels, flags, message):
    assert library.values(opened, kernels, flags, 1e-3, 0, 1e-3, 1e-3)[0] == BAD_ARGUMENT
    assert message in library.message().decode()


def test_null_pointers(library, opened):
    assert library.evaluate(opened, b"KA", 0, 0, *[None] * 5) == OK
    for table, kernels in ((opened, b"KA"), (None, b"KA"), (opened, None)):
        assert library.evaluate(table, kernels, 0, 1, *[None] * 5) == BAD_ARGUMENT
    assert library.open(None, None) == BAD_ARGUMENT
    assert np.isnan(library.frequency(None))
    library.close(None)


def test_threads_share_a_table_and_keep_their_own_messages(library, opened):
    def work(seed):
        library.width(opened, f"K{seed}".encode())
        return library.values(opened, "KA,EJ", 0, *points(10_000, seed))[1].tobytes(), library.message()

    with ThreadPoolExecutor(4) as pool:  # ctypes lets go of the interpreter's lock
        assert list(pool.map(work, range(8))) == [work(seed) for seed in range(8)]


def assert_example_agrees(program, file, table):
    printed = subprocess.run([program, file, "0.7e-3", "0.5e-3"], capture_output=True, text=True, check=True).stdout
    rows = np.loadtxt(io.StringIO(printed))
    values = table.evaluate(rows[:, 0], rows[:, 1], 0.7e-3, 0.5e-3)
    expected = np.transpose([values["KA"][:, 0, 0], values["KA"][:, 2, 0], values["Kphi"]])
    assert len(rows) == 8
    np.testing.assert_allclose(rows[:, 2::2] + 1j * rows[:, 3::2], expected, rtol=1e-10)


@pytest.mark.parametrize("language", ["c", "fortran"])
def test_the_examples_print_what_python_gives(built, exported, table, language):
    if language == "fortran" and not shutil.which("gfortran"):
        pytest.skip("gfortran is not installed")
    assert_example_agrees(built / f"lookup_{language}", exported, table)
    outside = subprocess.run([built / f"lookup_{language}", exported, "1", "1"], capture_output=True, text=True)
    assert outside.returncode != 0
    assert "does not cover point 0" in outside.stderr


def test_a_c_project_finds_the_installed_target_and_reads_what_the_command_exports(
    cmake, built, table, tmp_path, request
):
    example = request.config.rootpath / "clients/c/examples/lookup.c"
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.21)\nproject(solver C)\nfind_package(greentab REQUIRED)\n"
        f'add_executable(solver "{example}")\ntarget_link_libraries(solver greentab::greentab)\n'
    )
    cmake("-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={built / 'installed'}")
    cmake("--build", tmp_path / "build")
    table.save(tmp_path / "t.zarr")
    done = run_greentab("export", tmp_path / "t.zarr", "-o", tmp_path / "t.gtab")
    assert done.returncode == 0, done.stderr
    assert_example_agrees(tmp_path / "build/solver", tmp_path / "t.gtab", table)
