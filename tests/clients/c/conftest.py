import ctypes
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import greentab as gt

SOURCE = Path(__file__).parents[3] / "clients" / "c"
STACK = {
    "layers": [{"thickness": "0.4 mm", "eps_r": 2.2}, {"thickness": "0.6 mm", "eps_r": 9.8, "tan_delta": 0.01}],
    "bottom": "pec",
}
# Checks of local arrays that need no runtime, so that one build serves ctypes, the examples and the sweep.
FLAGS = "-O1 -fstack-protector-strong -fsanitize=bounds -fsanitize-undefined-trap-on-error"
REQUEST = {"stack": STACK, "frequency": "10 GHz", "rho": {"max": "3 mm"}, "tol": 1e-2, "r_min": "30 um"}


@pytest.fixture(scope="session")
def cmake():
    if not shutil.which("cmake"):
        pytest.skip("CMake is not installed")

    def cmake(*arguments):
        done = subprocess.run(["cmake", *map(str, arguments)], capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr

    return cmake


@pytest.fixture(scope="session")
def built(cmake, tmp_path_factory, worker_id):
    """A folder with the library, its examples and its installed form, built once for all workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "c"
    with FileLock(f"{folder}.lock"):
        if not (folder / "installed").exists():
            cmake(
                "-S", SOURCE, "-B", folder, "-DCMAKE_COMPILE_WARNING_AS_ERROR=ON", f"-DCMAKE_CXX_FLAGS_RELEASE={FLAGS}"
            )
            cmake("--build", folder)
            whole = ["-Wl,--whole-archive", folder / "libgreentab.a", "-Wl,--no-whole-archive"]
            # By the C compiler, with nothing left undefined: the library needs no C++ runtime.
            subprocess.run(["cc", "-shared", "-Wl,-z,defs", *whole, "-lm", "-o", folder / "whole.so"], check=True)
            cmake("--install", folder, "--prefix", folder / "installed")
    return folder


class Library:
    """greentab.h through ctypes."""

    def __init__(self, path):
        self.c, pointer, text, size = ctypes.CDLL(str(path)), ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t
        real = ctypes.c_double
        signatures = {
            "open": (ctypes.c_int, text, pointer),
            "close": (None, pointer),
            "message": (text,),
            "evaluate": (ctypes.c_int, pointer, text, ctypes.c_int, size, *[pointer] * 5),
            "radial": (ctypes.c_int, pointer, text, ctypes.c_int, size, *[pointer] * 4),
            "singular_terms": (ctypes.c_int, pointer, text, ctypes.c_int, real, real, size, pointer, pointer),
            **dict.fromkeys(("width", "radial_width"), (size, pointer, text)),
            **dict.fromkeys(("frequency", "rho_max", "tol"), (real, pointer)),
            **dict.fromkeys(("handle", "request"), (text, pointer)),
        }
        for name, (result, *arguments) in signatures.items():
            function = getattr(self.c, f"greentab_{name}")
            function.restype, function.argtypes = result, arguments
            setattr(self, name, function)

    def opened(self, path):
        table = ctypes.c_void_p(1)
        return self.open(bytes(path), ctypes.byref(table)), table.value

    def values(self, table, kernels, flags, *points):
        """Of greentab_evaluate for four arrays, and of greentab_radial for three."""
        points = [np.array(array, float) for array in np.broadcast_arrays(*points)]
        call, width = (self.evaluate, self.width) if len(points) == 4 else (self.radial, self.radial_width)
        out = np.zeros((points[0].size, width(table, kernels.encode())), complex)
        return call(table, kernels.encode(), flags, len(out), *(a.ctypes.data for a in (*points, out))), out


@pytest.fixture(scope="session")
def library(built):
    return Library(built / "whole.so")


@pytest.fixture(scope="session")
def tabulate():
    return lambda **changes: gt.tabulate(REQUEST | changes)


@pytest.fixture(scope="session")
def table(tabulate):
    """With ranges on both sides of an interface, and a level."""
    return tabulate(z=[{"min": "0.4 mm", "max": "0.8 mm"}, "1 mm"], kernels=["KA", "Kphi", "EJ", "HJ"])


@pytest.fixture(scope="session")
def exported(table, tmp_path_factory):
    table.export(path := tmp_path_factory.mktemp("exported") / "table.gtab")
    return path
