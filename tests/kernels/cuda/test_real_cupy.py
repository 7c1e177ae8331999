"""The stand-in and the backend, held against the installed CuPy. Nothing here needs a GPU."""

import ast
import inspect
import re
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import greentab as gt
from emulation import library
from greentab_kernels import devices
from greentab_kernels.backends.cuda import nvrtc, source

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the dev extra brings CuPy on Linux")


@pytest.fixture(scope="module")
def real():
    return import_module("cupy")


def parameters(function, name):
    """The names in order, and whether any other keyword may be given. Cython leaves a signature in the docstring."""
    try:
        found = inspect.signature(function).parameters
        if "kwargs" not in found:
            return [name for name in found if name != "self"]
    except (TypeError, ValueError):
        pass
    listed = re.findall(rf"{name}\((.*?)\)(?: ->.*)?$", function.__doc__, re.MULTILINE)
    names = [
        re.findall(r"\w+", item.split("=")[0]) for item in re.sub(r"=\(\)", "", max(listed[:2], key=len)).split(",")
    ]
    return [words[-1] for words in names if words and words[-1] != "self"]


def assert_within(ours, theirs, path):
    """Whatever call the stand-in takes, CuPy takes with the same meaning."""
    own = [p for p in inspect.signature(ours).parameters.values() if p.name != "self"]
    if type(theirs).__name__ == "ufunc":
        assert [p.kind for p in own] == [inspect.Parameter.POSITIONAL_ONLY] * theirs.nin, path
        return
    known = parameters(theirs, path.rsplit(".", 1)[1])
    for position, parameter in enumerate(own):
        if parameter.kind == parameter.KEYWORD_ONLY:
            assert parameter.name in known, path
        else:
            assert known[position : position + 1] == [parameter.name], path


def members(owner):
    return {name: value for name, value in vars(owner).items() if not re.match("_[^_]", name) and name != "__slots__"}


def compare(ours, theirs, path):
    if isinstance(ours, SimpleNamespace) or inspect.ismodule(ours):
        for name, member in members(ours).items():
            if not name.startswith("__"):
                yield from compare(member, getattr(theirs, name), f"{path}.{name}")
    elif inspect.isclass(ours):
        if issubclass(ours, Exception):
            assert issubclass(theirs, ours.__base__) and theirs.__module__.startswith("cupy"), path
        for name, member in members(ours).items():
            if inspect.isfunction(member) and not name.startswith("__"):
                yield from compare(member, getattr(theirs, name), f"{path}.{name}")
            elif callable(member) or isinstance(member, property):
                assert hasattr(theirs, name), f"{path}.{name}"
    else:
        assert_within(ours, theirs, path)
    yield path


def test_the_stand_in_offers_nothing_that_cupy_lacks(real):
    compared = set(compare(library.cupy, real, "cupy"))
    assert {"cupy.empty", "cupy.ndarray.get", "cupy.cuda.runtime.memGetInfo", "cupy.RawModule.get_function"} < compared
    assert_within(library.RawModule, real.RawModule, "cupy.RawModule")
    assert_within(library.Device, real.cuda.Device, "cupy.cuda.Device")
    assert_within(import_module("emulation.kernels").RawKernel.__call__, real.RawKernel.__call__, "RawKernel.__call__")
    assert isinstance(real.get_default_memory_pool(), real.cuda.MemoryPool)


def test_the_comparison_can_fail(real):
    with pytest.raises(AssertionError):
        assert_within(lambda axis=None, *, initial=0: None, real.ndarray.max, "ndarray.max")
    with pytest.raises(AttributeError):
        list(compare(SimpleNamespace(jv=lambda: None), real, "cupy"))


def chain(node):
    """The names that follow `xp` or `cupy` in an expression such as self.gpu.cupy.cuda.Device."""
    names = []
    while isinstance(node, ast.Attribute) and node.attr not in ("xp", "cupy"):
        names, node = [node.attr, *names], node.value
    return names if getattr(node, "attr", getattr(node, "id", None)) in ("xp", "cupy") else []


def test_every_name_and_keyword_in_the_source_exists(real):
    """This reaches lines that no test runs."""
    seen = set()
    for path in [*source.PACKAGE.rglob("*.py"), *Path(gt.__file__).parent.rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if names := chain(node.func if isinstance(node, ast.Call) else node):
                found = reduce(getattr, names, real)
                seen.add(names[-1])
                for keyword in getattr(node, "keywords", ()):
                    known = ["out", "dtype"] if isinstance(found, real.ufunc) else parameters(found, names[-1])
                    assert keyword.arg in known, f"{path}:{node.lineno}"
    assert {"empty", "RawModule", "alloc_pinned_memory"} < seen


@pytest.mark.parametrize(
    "view",
    [
        lambda xp, a: a[256:352].view(complex).reshape(2, 3),
        lambda xp, a: a[256:280].view(np.int32).reshape(2, 1, 3)[1:],
        lambda xp, a: a.view(complex).reshape(4, 2, -1).view(float).reshape(8, -1, 4),
        lambda xp, a: a.view(complex).reshape(32, 1, 1).view(float),
        lambda xp, a: a.view(complex).reshape(4, 8)[2:2].reshape(2, -1, 4)[:1, :, :1],
        lambda xp, a: a.view(complex).reshape(4, 8).imag,
        lambda xp, a: a.view(complex).reshape(4, 8)[..., 3],
        lambda xp, a: xp.broadcast_to(a.view(float)[5], (4, 3)).reshape(12),
        lambda xp, a: xp.broadcast_to(a.view(float)[5], (4, 3)).reshape(12)[:1],
        lambda xp, a: a.view(float).reshape(2, 4, 8).T[::-2],
    ],
)
def test_views_are_laid_out_as_in_cupy(real, machine, view):
    """CuPy makes a view without touching the memory, so any address will do."""
    memory = real.cuda.MemoryPointer(real.cuda.UnownedMemory(1 << 20, 512, None, 0), 0)
    theirs, ours = view(real, real.ndarray((512,), np.uint8, memory)), view(library.cupy, library.empty(512, np.uint8))
    facts = [
        (
            a.shape,
            a.dtype,
            a.flags.c_contiguous,
            a.device.id,
            [s for s, n in zip(a.strides, a.shape, strict=True) if n > 1],
        )
        for a in (theirs, ours)
    ]
    assert facts[0] == facts[1]


def test_memory_that_runs_out_beside_the_pool_is_tried_again(real, machine):
    run, failure = devices.select("cuda").run, real.cuda.runtime.CUDARuntimeError
    assert run(mock.Mock(side_effect=[failure(2), "done"])) == "done"
    with pytest.raises(gt.DeviceError, match="IllegalAddress"):
        run(mock.Mock(side_effect=[failure(700), "done"]))


def test_the_pool_running_out_is_tried_again(real, machine):
    full = real.cuda.memory.OutOfMemoryError(1, 1)
    assert devices.select("cuda").run(mock.Mock(side_effect=[full, "done"])) == "done"


def test_a_plain_error_in_compiled_cupy_is_traced_to_it(real, machine):
    """No allocation can fail there without a GPU, so a wrong call lends its frames."""
    with pytest.raises((TypeError, ValueError)) as caught:
        real.ndarray("no shape")
    failure = MemoryError("std::bad_alloc").with_traceback(caught.value.__traceback__)
    assert devices.select("cuda").run(mock.Mock(side_effect=[failure, "done"])) == "done"


def test_the_sources_can_be_written_in_any_locale():
    """CuPy writes each to a file without naming an encoding."""
    assert [
        path for path in source.find_sources(Path(gt.__file__).parent) if not source.with_headers(path).isascii()
    ] == []


def test_the_doctor_compiles_with_the_options_that_cupy_would(real, monkeypatch):
    """Follows RawModule's own steps down to NVRTC."""
    compiler, seen = real.cuda.compiler, []

    def stop(program, options=(), log_stream=None):
        seen.extend(options)
        raise InterruptedError

    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", "1")
    monkeypatch.setattr(compiler, "_preprocess", lambda *_: "")
    monkeypatch.setattr(compiler, "_empty_file_preprocess_cache", {})
    monkeypatch.setattr(compiler, "function", mock.Mock())
    monkeypatch.setattr(
        compiler, "_get_arch_for_options_for_nvrtc", inspect.unwrap(compiler._get_arch_for_options_for_nvrtc)
    )
    monkeypatch.setattr(compiler._NVRTCProgram, "compile", stop)
    with pytest.raises(InterruptedError):
        compiler._compile_module_with_cache("", source.OPTIONS, arch="80")
    assert sorted(seen) == sorted(nvrtc.options("sm_80"))
