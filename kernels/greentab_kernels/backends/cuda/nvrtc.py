"""Compiling the kernels for a GPU that need not be there."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from greentab_kernels.backends.cuda.driver import INSTALL, import_cupy
from greentab_kernels.backends.cuda.source import OPTIONS, with_headers
from greentab_kernels.errors import DeviceError, InputError

_ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")
_ENTRY = re.compile(
    r"Function properties for (\w+)\s+[^\d]*(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+) bytes spill loads"
    r"\s+[^\d]*Used (\d+) registers"
)


class Usage(NamedTuple):
    """What one thread of a kernel takes."""

    registers: int
    spill_bytes: int
    stack_bytes: int

    def __str__(self) -> str:
        return f"{self.registers} registers, {self.spill_bytes} bytes spilled, {self.stack_bytes} bytes of stack"


def options(architecture: str) -> tuple[str, ...]:
    """Those that reach NVRTC at run time, apart from include paths, which these sources do not use."""
    return (*OPTIONS, *_ADDED_BY_CUPY, f"-arch={architecture}")


def _library(architecture: str) -> Any:
    if not re.fullmatch(r"sm_[0-9]{2,3}", architecture):
        raise InputError("compile-for", f"expected an architecture such as sm_80, got {architecture!r}")
    cupy = import_cupy()
    try:
        nvrtc = cupy.cuda.nvrtc
        known = [f"sm_{number}" for number in nvrtc.getSupportedArchs()]
    except (ImportError, OSError, RuntimeError) as error:
        raise DeviceError(f"NVRTC could not be loaded ({error}); {INSTALL}") from error
    if architecture not in known:
        raise InputError("compile-for", f"this NVRTC has no {architecture}; it has {', '.join(known)}")
    return nvrtc


def compile_for(architecture: str, path: Path) -> dict[str, Usage]:
    """Compile one source to machine code, and read the assembler's report on each kernel."""
    nvrtc = _library(architecture)
    program = nvrtc.createProgram(with_headers(path), path.name, (), ())
    try:
        # NVRTC's own cache would skip the assembler, and its report with it.
        fresh = ("--no-cache",) * (nvrtc.getVersion() >= (12, 9))
        nvrtc.compileProgram(program, (*options(architecture), *fresh, "--ptxas-options=--verbose"))
        log, binary = nvrtc.getProgramLog(program), nvrtc.getCUBIN(program)
    except nvrtc.NVRTCError as error:
        raise DeviceError(
            f"{path.name} does not compile for {architecture}:\n{nvrtc.getProgramLog(program)}"
        ) from error
    finally:
        nvrtc.destroyProgram(program)
    found = {
        name: Usage(int(registers), int(stores) + int(loads), int(stack))
        for name, stack, stores, loads, registers in _ENTRY.findall(log)
    }
    if not binary or not found:
        raise DeviceError(f"{path.name} gave no kernel for {architecture}:\n{log}")
    return dict(sorted(found.items()))
