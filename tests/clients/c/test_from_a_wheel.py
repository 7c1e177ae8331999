"""The library as a user of the package gets it: from a wheel that no compiler touched, far from the checkout."""

import io
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from serving import run, run_greentab

ROOT = Path(__file__).parents[3]
PROJECT = """
cmake_minimum_required(VERSION 3.21)
project(solver {language})
find_package(greentab REQUIRED)
find_package(greentab REQUIRED)  # as a second part of a large project would
add_executable(solver {sources})
target_link_libraries(solver PRIVATE greentab::greentab)
"""
needs_fortran = pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")


def call(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=cwd, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """What the wheel's own command prints for each option."""
    pytest.importorskip("scikit_build_core")
    folder = tmp_path_factory.mktemp("wheel").resolve()
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--config-settings=wheel.cmake=false"]
    call(sys.executable, "-m", "pip", "wheel", *options, "--wheel-dir", folder, ROOT)
    site = folder / "packages of Jürgen"
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    lines = run("greentab.cli", "c-library", env={"PYTHONPATH": str(site)}).stdout.splitlines()
    answers = dict(line.split(maxsplit=1) for line in lines)
    assert all(str(folder) in answer and str(ROOT) not in answer for answer in answers.values())
    return answers


@pytest.fixture(scope="module")
def compiled(printed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("object")
    call("c++", "-c", *shlex.split(printed["--source"]), "-O0", cwd=folder)  # the quickest to compile
    return folder / "greentab.o"


def assert_reads(program, exported, table):
    rows = np.loadtxt(io.StringIO(call(program, exported, "0.7e-3", "0.5e-3")))
    expected = table.evaluate(rows[:, 0], rows[:, 1], 0.7e-3, 0.5e-3)["Kphi"]
    np.testing.assert_allclose(rows[:, -2] + 1j * rows[:, -1], expected, rtol=1e-10)


def test_c_with_the_printed_flags(printed, compiled, exported, table, tmp_path):
    example = Path(printed["--examples"], "lookup.c")
    call("cc", example, *shlex.split(printed["--cflags"]), compiled, "-lm", "-o", tmp_path / "solver")
    assert_reads(tmp_path / "solver", exported, table)


@needs_fortran
def test_fortran_with_the_printed_module(printed, compiled, exported, table, tmp_path):
    example = Path(printed["--examples"], "lookup.f90")
    call("gfortran", printed["--fortran"], example, compiled, "-o", "solver", cwd=tmp_path)
    assert_reads(tmp_path / "solver", exported, table)


@pytest.mark.parametrize(
    ("language", "sources"),
    [("C", "lookup.c"), pytest.param("Fortran", "lookup.f90 ${greentab_FORTRAN_MODULE}", marks=needs_fortran)],
)
def test_cmake_with_the_printed_folder(cmake, printed, exported, table, tmp_path, language, sources):
    shutil.copytree(printed["--examples"], tmp_path, dirs_exist_ok=True)
    (tmp_path / "CMakeLists.txt").write_text(PROJECT.format(language=language, sources=sources))
    found = f"-Dgreentab_DIR={printed['--cmake-dir']}"
    cmake("-S", tmp_path, "-B", tmp_path / "build", found, "-DCMAKE_CXX_FLAGS=-O0")  # the quickest to compile
    cmake("--build", tmp_path / "build")
    assert_reads(tmp_path / "build" / "solver", exported, table)


def test_this_installation_has_every_file_that_its_source_includes():
    flags = shlex.split(run_greentab("c-library", "--source").stdout)
    assert "lookup_blocks.hpp" in call("c++", "-MM", *flags)


def test_two_answers_are_not_run_together():
    done = run_greentab("c-library", "--cflags", "--cmake-dir")
    assert (done.returncode, done.stdout) == (2, "")
    assert "one at a time" in done.stderr
