"""Opening GPUs. Each is checked once, and the result stands for the life of the process."""

import gc
import re
import threading
import warnings
from contextlib import suppress

from greentab_kernels.backends.cuda import CudaBackend, Gpu, driver
from greentab_kernels.devices.check import disagreement
from greentab_kernels.devices.hosts import host
from greentab_kernels.errors import DeviceError

_OLDEST_CUPY = (14, 1)  # as the extras require; the backend is not checked against older ones
_opening = threading.Lock()
_open: dict[int, CudaBackend] = {}
_tried: set[int] = set()  # also those whose self-check did not end
_refused: dict[int, str] = {}
_warned: set[str] = set()


def _current() -> int:
    cupy = driver.import_cupy()
    if tuple(map(int, re.findall(r"\d+", cupy.__version__)[:2])) < _OLDEST_CUPY:
        oldest = ".".join(map(str, _OLDEST_CUPY))
        raise DeviceError(f"CuPy {cupy.__version__} is older than {oldest}: {driver.INSTALL}")
    try:
        return int(cupy.cuda.runtime.getDevice())
    except cupy.cuda.runtime.CUDARuntimeError as error:
        raise DeviceError(f"CuPy cannot use the NVIDIA driver ({error}): update it, or {driver.INSTALL}") from error


def _checked(index: int) -> CudaBackend:

    if index not in _refused:
        backend = CudaBackend(Gpu(driver.import_cupy(), index), host())
        _tried.add(index)
        try:
            fault = disagreement(backend)
        except (ImportError, OSError, RuntimeError) as error:  # how CuPy reports a missing library or header
            raise DeviceError(f"cuda:{index} could not run its self-check ({error}): {driver.INSTALL}") from error
        if not fault:
            return backend
        _refused[index] = fault
    raise DeviceError(
        f'cuda:{index} is refused, because it disagrees with the CPU: {_refused[index]}. Use device="cpu", and please '
        "report this with the output of greentab doctor"
    )


def open_gpu(index: int | None = None) -> CudaBackend:
    """A GPU that has passed its self-check; by default CuPy's current one."""
    if index in _open:
        return _open[index]
    count, current = driver.device_count(), _current()
    index = current if index is None else index
    if index >= count:
        raise DeviceError(f"there is no cuda:{index}; the GPUs are {', '.join(f'cuda:{n}' for n in range(count))}")
    with _opening:
        if index not in _open:
            _open[index] = _checked(index)
    return _open[index]


def is_open() -> bool:
    return bool(_open)


def _used() -> list[Gpu]:
    """The GPUs that this process has computed on. With none, CuPy is not imported."""
    return [Gpu(driver.import_cupy(), index) for index in sorted({*_open, *_tried})]


def lost_gpu() -> str | None:
    """Which GPU's context has died and why, if one has. Only a new process can use that GPU again."""
    for gpu in _used():
        if fault := gpu.fault():
            return f"cuda:{gpu.index} ({fault})"
    return None


def release_gpu_memory() -> None:
    """Leave to other processes whatever GPU memory and pinned memory this one is not using."""
    if used := _used():
        gc.collect()  # an array in a cycle of references still holds its block
    for gpu in used:
        with suppress(gpu.cupy.cuda.runtime.CUDARuntimeError):  # a dead context, which `lost_gpu` reports
            gpu.release_memory()


def any_gpu() -> CudaBackend | None:
    """For "auto": silent without a GPU or without CuPy, and with one warning if both are there but do not work."""
    try:
        driver.device_count()
        driver.import_cupy()
    except DeviceError:
        return None
    try:
        return open_gpu()
    except DeviceError as error:
        if str(error) not in _warned:
            _warned.add(str(error))
            warnings.warn(f"{error}. The CPU is used instead.", RuntimeWarning, stacklevel=2)
        return None


def describe() -> dict[str, str]:
    try:
        return {f"cuda:{index}": _check_in_words(index) for index in range(driver.device_count())}
    except DeviceError as error:
        return {"cuda": str(error)}


def _check_in_words(index: int) -> str:
    try:
        cupy = open_gpu(index).xp
    except DeviceError as error:
        return str(error)
    about = cupy.cuda.runtime.getDeviceProperties(index)
    return (
        f"{about['name'].decode()}, sm_{about['major']}{about['minor']}, {about['totalGlobalMem'] / 2**30:.0f} GiB, "
        f"CuPy {cupy.__version__}: agrees with the CPU"
    )
