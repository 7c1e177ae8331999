"""The devices that do the arithmetic, and the choice among them."""

import warnings
from functools import cache
from typing import TYPE_CHECKING, Any

from greentab_kernels.errors import DeviceError
from greentab_kernels.request import fields

if TYPE_CHECKING:
    from greentab_kernels.backends.base import Backend

_NO_CORE = (
    "greentab's compiled core is missing ({}). Install a C++ compiler (GCC or Clang), then reinstall greentab with "
    "pip's --force-reinstall and --no-cache-dir"
)


@cache
def _numpy() -> "Backend":
    from greentab_kernels.backends.reference import NumpyBackend

    return NumpyBackend()


@cache
def _cpu() -> "Backend":
    from greentab_kernels.backends.cpu import CpuBackend

    try:
        return CpuBackend()
    except ImportError as error:
        raise DeviceError(_NO_CORE.format(error)) from error


@cache
def host() -> "Backend":
    """The compiled core, or NumPy with one warning."""
    try:
        return _cpu()
    except DeviceError as error:
        warnings.warn(f"{error}. Until then it runs on NumPy, many times slower.", RuntimeWarning, stacklevel=2)
        return _numpy()


def select(device: str, work: int = 0) -> "Backend":
    """The backend for a device name. `work` is about how many radial values will be integrated."""
    name = fields.choice(device, "device", ("auto", "cpu", "numpy", "cuda"))
    if name == "cuda":
        raise DeviceError("this build has no CUDA backend")
    return {"auto": host, "cpu": _cpu, "numpy": _numpy}[name]()


def describe() -> dict[str, Any]:
    """Facts about this installation's devices."""
    from greentab_kernels.backends.cpu import CpuBackend, thread_count

    try:
        return {"compiled core": True, "instruction set": CpuBackend().instruction_set, "threads": thread_count()}
    except ImportError as error:
        return {"compiled core": False, "remedy": _NO_CORE.format(error)}
