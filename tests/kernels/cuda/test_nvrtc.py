"""The real compiler, for real architectures."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import greentab as gt
from greentab_kernels.backends import cuda
from greentab_kernels.backends.cuda import nvrtc, source
from greentab_kernels.columns import THREADS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the dev extra brings NVRTC on Linux")


def doctor(*arguments, before=""):
    command = [sys.executable, "-c", f"{before}\nfrom greentab.cli import main; main()", "doctor", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90"])
def test_every_kernel_compiles_and_stays_in_registers(architecture):
    result = doctor("--compile-for", architecture, "--json")
    assert result.returncode == 0, result.stderr
    usage = json.loads(result.stdout)[architecture]
    texts = "".join(path.read_text() for path in source.find_sources(Path(gt.__file__).parent))
    assert len(usage) == texts.count("__global__") >= 7
    assert {name: used for name, used in usage.items() if used["spill_bytes"] or used["stack_bytes"]} == {}


def test_a_kernel_that_does_not_compile_fails_the_command(tmp_path):
    (tmp_path / "broken.cu").write_text("#include <greentab/launch.hpp>\n\nint x = missing;\n")
    found = f"[pathlib.Path({str(tmp_path / 'broken.cu')!r})]"
    patch = f"import pathlib, {cuda.__name__} as cuda; cuda.find_sources = lambda _: {found}"
    result = doctor("--compile-for", "sm_80", before=patch)
    assert result.returncode == 1
    assert re.search(r"broken\.cu\(3\).*missing", result.stderr)


def test_spills_are_read_from_the_report(tmp_path):
    (tmp_path / "crowded.cu").write_text("""
        extern "C" __global__ void __launch_bounds__(1024, 2) crowded(volatile double* x) {
            double kept[40];
            _Pragma("unroll") for (int i = 0; i < 40; ++i) kept[i] = x[i];
            _Pragma("unroll") for (int i = 0; i < 40; ++i) x[i] = kept[39 - i];
        }""")
    usage = nvrtc.compile_for("sm_80", tmp_path / "crowded.cu")["crowded"]
    assert usage.registers == 32
    assert usage.spill_bytes > 0


@pytest.mark.parametrize("architecture", ["80", "sm_10", "sm_80 -G"])
def test_an_unknown_architecture(architecture):
    with pytest.raises(gt.InputError, match="sm_80"):
        nvrtc.compile_for(architecture, source.find_sources()[0])


def test_python_and_the_kernels_agree_on_the_block():
    assert f"THREADS = {THREADS}," in source.with_headers(source.find_sources()[0])
