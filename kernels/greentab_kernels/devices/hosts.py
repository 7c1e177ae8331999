"""The two devices that every machine may have."""

import warnings
from functools import cache

from greentab_kernels.backends import Backend, CpuBackend, NumpyBackend
from greentab_kernels.errors import DeviceError

NO_CORE = (
    "greentab's compiled core is missing ({}). Install a C++ compiler (GCC or Clang), then reinstall greentab with "
    "pip's --force-reinstall and --no-cache-dir"
)


@cache
def reference() -> Backend:
    return NumpyBackend()


@cache
def compiled() -> Backend:
    try:
        return CpuBackend()
    except ImportError as error:
        raise DeviceError(NO_CORE.format(error)) from error


@cache
def host() -> Backend:
    """The compiled core, or NumPy with one warning."""
    try:
        return compiled()
    except DeviceError as error:
        warnings.warn(f"{error}. Until then it runs on NumPy, many times slower.", RuntimeWarning, stacklevel=2)
        return reference()
