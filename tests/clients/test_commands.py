import json
import re
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import typer

import greentab as gt
from greentab.cli import app
from serving import STACK, Server, environment, run_greentab, small


@pytest.fixture
def greentab(monkeypatch, tmp_path):
    """Runs the command in a folder with a request, and gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    Path("request.json").write_text(json.dumps(small(stack=STACK | {"levels": {"top": "1 mm"}})))
    return partial(run_greentab, env={"GREENTAB_CACHE": str(tmp_path / "cache")})


def test_build_info_and_query(greentab):
    status, out, _ = greentab("build", "request.json", "-o", "t.zarr")
    table = gt.open_table("t.zarr")
    assert (status, table.handle in out) == (0, True)
    assert re.search(r"frequency +10 GHz\n(.*\n)*r_min +20 nm\n", greentab("info", "t.zarr")[1])
    assert json.loads(greentab("info", "t.zarr", "--json")[1])["error"] == table.error

    direct = gt.evaluate(STACK, 1e10, 0.003, -0.004, 0.001, 0.001)
    out = greentab("query", "t.zarr", "--dx", "3 mm", "--dy", "-4mm", "--z", "top", "--z-src", "0.001", "--json")[1]
    found = np.array(json.loads(out)["values"]["KA"]) @ [1, 1j]
    np.testing.assert_allclose(found, direct["KA"], atol=1e-3 * np.abs(direct["KA"]).max())
    name, value = greentab("query", "t.zarr", "--rho", "5mm", "--z", "1mm", "--kernels", "kphi")[1].split()
    assert (name, complex(value)) == ("Kphi", pytest.approx(direct["Kphi"], rel=1e-3))


def test_failures_are_one_line_and_an_exit_status(greentab):
    greentab("build", "request.json", "-o", "t.zarr")
    Path("bad.json").write_text(json.dumps(small(frequency=0)))
    Path("notes").mkdir()
    Path("notes/keep.txt").write_text("mine")
    for arguments, status, cause in [
        ("build bad.json -o u.zarr", 2, "frequency: must be positive"),
        ("build absent.json -o u.zarr", 2, "absent.json"),
        ("build request.json -o notes", 2, "notes"),
        ("query t.zarr --rho 1parsec --z 1mm", 2, "--rho: unknown unit"),
        ("query t.zarr --z 1mm", 2, "--rho"),
        ("query t.zarr --rho 1 --z 1mm", 1, "0.02"),
        ("info absent.zarr", 2, "absent.zarr"),
    ]:
        code, out, err = greentab(*arguments.split())
        assert (code, out, err.count("\n"), cause in err) == (status, "", 1, True), err
    assert Path("notes/keep.txt").exists()


def test_build_on_a_server(greentab, tmp_path):
    with Server(tmp_path / "service", "--token", "secret") as server:
        assert greentab("build", "request.json", "-o", "t.zarr", "--server", server.url)[0] == 1
        status, out, _ = greentab("build", "request.json", "-o", "t.zarr", "--server", server.url, "--token", "secret")
        handle = gt.open_table("t.zarr").handle
        assert (status, handle in out) == (0, True)
        assert server.events("table ready", handle=handle)
        assert handle in greentab("info", f"{server.url}/v1/tables/{handle}/zarr", "--token", "secret")[1]


def test_doctor(greentab):
    status, out, _ = greentab("doctor", "--json")
    assert status == 0
    assert json.loads(out)["self_test"]["error"] < 1e-6
    assert np.__version__ in greentab("doctor")[1]


def test_doctor_lists_the_packages_of_the_extras(greentab):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = [project["optional-dependencies"][extra] for extra in ("layout", "mesh", "plot", "s3", "xarray")]
    names = {requirement.partition(">")[0] for extra in extras for requirement in extra}
    assert names <= json.loads(greentab("doctor", "--json").stdout)["packages"].keys()


def test_every_command_and_option_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "commands.md").read_text()
    common, *sections = page.split("\n## `greentab ")
    for name, command in typer.main.get_command(app).commands.items():
        (section,) = [text for text in sections if re.match(rf"{name}\b", text)]
        for option in (parameter for parameter in command.params if parameter.opts[0].startswith("-")):
            assert set(option.opts) & set(re.findall(r"-[-\w]+", common + section)), (name, option.opts)


def test_the_commands_start_without_the_numerics():
    code = "import sys, greentab.cli, greentab_service.cli; print({'scipy', 'zarr', 'httpx'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_demo(tmp_path):
    demo = Path(__file__).parents[2] / "examples" / "demo.py"
    result = subprocess.run([sys.executable, demo], capture_output=True, text=True, cwd=tmp_path, env=environment())
    assert result.returncode == 0, result.stderr
    assert re.search(r"device +(cpu|cuda|numpy)", result.stdout)
    gaps = [float(gap) for gap in re.findall(r"j +(\S+e-\d+)$", result.stdout, re.MULTILINE)]
    assert len(gaps) == 5
    assert max(gaps) < 5e-6
