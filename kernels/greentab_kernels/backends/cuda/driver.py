"""What is installed. Asking the driver itself is instant where there is none, while importing CuPy takes a second."""

import ctypes
import sys
from functools import cache
from importlib import import_module
from typing import Any

from greentab_kernels.errors import DeviceError

INSTALL = "pip install 'greentab[cuda12]' or 'greentab[cuda13]', for the CUDA version that nvidia-smi shows"
_OTHERWISE = 'or use device="cpu"'
_NO_DEVICE = 100  # CUDA_ERROR_NO_DEVICE


def import_cupy() -> Any:
    try:
        return import_module("cupy")
    except ImportError as error:
        cause = "is not installed" if error.name == "cupy" else f"does not load ({str(error).strip()})"
        raise DeviceError(f"CuPy {cause}: {INSTALL}") from error


@cache
def _ask_driver() -> tuple[int, int] | None:
    """The driver's status and its count of devices, if there is a driver."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None
    count = ctypes.c_int(0)
    return driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)), count.value


def device_count() -> int:
    """At least one, or DeviceError says why there is none."""
    answer = _ask_driver()
    if answer is None:
        raise DeviceError(
            f"no NVIDIA driver was found: install one (a container needs --gpus all), {_OTHERWISE}. "
            f"CUDA also needs CuPy: {INSTALL}"
        )
    status, count = answer
    if status not in (0, _NO_DEVICE):
        raise DeviceError(
            f"the NVIDIA driver does not start (CUDA error {status}): see whether nvidia-smi works, start worker "
            f"processes with spawn rather than fork, {_OTHERWISE}"
        )
    if not count:
        raise DeviceError(f"the NVIDIA driver sees no GPU: check nvidia-smi and CUDA_VISIBLE_DEVICES, {_OTHERWISE}")
    return count
