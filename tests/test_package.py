import ast
import subprocess
import sys
from pathlib import Path

import pytest

import greentab as gt

ROOT = Path(__file__).parents[1]


def run(source):
    return subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, check=True)


def test_import_loads_nothing_heavy():
    loaded = run("import sys, greentab; print(*sys.modules)").stdout.split()
    assert not {"numpy", "scipy", "zarr", "httpx", "fastapi", "matplotlib", "cupy"} & set(loaded)


@pytest.mark.parametrize("name", gt.__all__)
def test_public_names_load_and_are_documented(name):
    assert getattr(gt, name).__doc__


@pytest.mark.parametrize(
    ("folder", "barred"),
    [("kernels", {"greentab", "greentab_service"}), ("service", {"greentab"}), ("clients", {"greentab_service"})],
)
def test_imports_point_one_way(folder, barred):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module or ""] if isinstance(node, ast.ImportFrom) else []
            assert not barred & {name.split(".")[0] for name in names}, path


def test_without_the_compiled_core_numpy_runs_and_says_so_once():
    result = run("""
import sys, warnings
sys.modules["greentab_kernels._core"] = None
warnings.simplefilter("always")
import greentab as gt
print(*(gt.evaluate({}, 1e9, rho, 0, 0, 0).device for rho in (0.1, 0.2)))
try:
    gt.evaluate({}, 1e9, 0.1, 0, 0, 0, device="cpu")
except gt.DeviceError as error:
    print(error)
""")
    assert result.stdout.startswith("numpy numpy\n")
    assert "Install a C++ compiler" in result.stdout
    assert result.stderr.count("Install a C++ compiler") == 1
