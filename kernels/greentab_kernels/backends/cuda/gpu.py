"""One GPU: launches, transfers and memory."""

import operator
import traceback
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from greentab_kernels.backends.cuda.source import OPTIONS, with_headers
from greentab_kernels.backends.work import Array
from greentab_kernels.columns import THREADS
from greentab_kernels.errors import DeviceError

T = TypeVar("T")

_ALIGNMENT = 256  # of each array in a shared buffer, as if it were allocated alone
_MAX_HALVINGS = 8
# The driver allocates beside CuPy's pool, which may be holding all that is free.
_NO_MEMORY = ("CUDA_ERROR_OUT_OF_MEMORY", "cudaErrorMemoryAllocation")


class _Copies(NamedTuple):
    on_host: Sequence[np.ndarray]
    on_device: list[Array]


class _Attempt(NamedTuple):
    """What holds within one try of `Gpu.run`."""

    share: float  # of the usual block
    constants: dict[tuple[int, str], _Copies]  # by device and role; inner runs use those of the outermost


_attempt: ContextVar[_Attempt | None] = ContextVar("attempt", default=None)


def _current_attempt() -> _Attempt:
    return _attempt.get() or _Attempt(1.0, {})


def _places(arrays: Sequence[Any]) -> tuple[list[slice], int]:
    """Where each array lies in one buffer of bytes, and its size."""
    places, start = [], 0
    for array in arrays:
        places.append(slice(start, start + array.nbytes))
        start += -(-array.nbytes // _ALIGNMENT) * _ALIGNMENT
    return places, start + _ALIGNMENT


def _raised_in(error: Exception) -> str:
    """The module of the innermost frame. CuPy's compiled modules leave frames as Python's do."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    return modules[-1] if modules else ""


def is_from_cuda(error: Exception) -> bool:
    """Whether the device or one of its libraries failed, rather than the host.

    CuPy has types of its own for these, except where Cython translates a C++ allocation failure into a plain
    MemoryError. That is known by where it was raised. NumPy's is a subclass, so it is the host's even within CuPy.
    """
    if type(error) is MemoryError:
        return _raised_in(error).startswith("cupy")
    return type(error).__module__.startswith("cupy")


def _is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or any(status in str(error) for status in _NO_MEMORY)


class Gpu:
    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy, self.index = cupy, index
        self._modules: dict[Path, Any] = {}
        self._kernels: dict[tuple[Path, str], Any] = {}

    def run(self, work: Callable[[], T]) -> T:
        """Call `work` with this device current. While memory runs out, call it again with `room` halved."""
        cupy, outer = self.cupy, _attempt.get()
        with cupy.cuda.Device(self.index):
            for halvings in range(_MAX_HALVINGS + 1):
                share, constants = _current_attempt()
                token = _attempt.set(_Attempt(share / 2**halvings, constants))
                try:
                    return work()
                except Exception as error:
                    if not is_from_cuda(error):
                        raise
                    if not _is_out_of_memory(error):
                        raise DeviceError(f'cuda:{self.index} failed: {error}; device="cpu" avoids it') from error
                    if outer is not None and halvings == _MAX_HALVINGS:
                        raise  # the caller's own blocks may be what fills the memory
                    cause = str(error)  # the error itself would keep the failed attempt's arrays alive
                finally:
                    _attempt.reset(token)
                constants.clear()
                cupy.get_default_memory_pool().free_all_blocks()
        raise DeviceError(f'cuda:{self.index} is out of memory ({cause}); free some, or use device="cpu"')

    def room(self, most: int) -> int:
        """The bytes that a block of work may take: half of what is free, up to `most`."""
        pool = self.cupy.get_default_memory_pool()
        free = self.cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
        if limit := pool.get_limit():
            free = min(free, limit - pool.used_bytes())
        return int(min(most, free / 2) * _current_attempt().share)

    def fault(self) -> str | None:
        """The error that has ended this process's use of the device, if one has.

        After an illegal address, a failed launch or an ECC error, CUDA answers every later call with that error.
        """
        try:
            with self.cupy.cuda.Device(self.index):
                self.cupy.cuda.runtime.deviceSynchronize()
        except self.cupy.cuda.runtime.CUDARuntimeError as error:
            return str(error)
        return None

    def release_memory(self) -> None:
        """Give back the blocks that CuPy's pools keep for reuse, on the device and pinned on the host."""
        with self.cupy.cuda.Device(self.index):
            self.cupy.get_default_memory_pool().free_all_blocks()
            self.cupy.get_default_pinned_memory_pool().free_all_blocks()

    def launch(self, source: Path, name: str, threads: int, *arguments: Any) -> None:
        """Start at least `threads` threads. An int is passed as an int, and a float as a double."""
        if (source, name) not in self._kernels:
            if source not in self._modules:
                self._modules[source] = self.cupy.RawModule(code=with_headers(source), options=OPTIONS)
            self._kernels[source, name] = self._modules[source].get_function(name)
        if threads:
            typed = tuple(np.int32(value) if isinstance(value, int) else value for value in arguments)
            self._kernels[source, name]((-(-int(threads) // THREADS),), (THREADS,), typed)

    def upload(self, arrays: Sequence[np.ndarray]) -> list[Array]:
        """Contiguous copies on the device, made by one transfer."""
        places, size = _places(arrays)
        packed = np.zeros(size, np.uint8)
        for array, place in zip(arrays, places, strict=True):
            packed[place].view(array.dtype).reshape(array.shape)[...] = array
        buffer = self.cupy.asarray(packed)
        return [
            buffer[place].view(array.dtype).reshape(array.shape)
            if array.size
            else self.cupy.empty(array.shape, array.dtype)
            for array, place in zip(arrays, places, strict=True)
        ]

    def constants(self, role: str, arrays: Sequence[np.ndarray]) -> list[Array]:
        """Like `upload`, for arrays that nobody writes to. They are sent again only when others have taken their role.

        The copies last until the outermost `run` ends, so they stay with one thread and hold no memory between calls.
        """
        known, key = _current_attempt().constants, (self.index, role)
        if key not in known or not all(map(operator.is_, arrays, known[key].on_host)):
            known[key] = _Copies(arrays, self.upload(arrays))
        return known[key].on_device

    def catch_up(self) -> None:
        """Wait for the work that is queued, if there is any."""
        stream = self.cupy.cuda.get_current_stream()
        if not stream.done:
            stream.synchronize()

    def download(self, arrays: Sequence[Array]) -> list[np.ndarray]:
        """Contiguous arrays on the host, for one wait. Only a copy into pinned memory returns before it is done."""
        places, size = _places(arrays)
        pinned = np.frombuffer(self.cupy.cuda.alloc_pinned_memory(size), np.uint8, size)
        copies = [pinned[place].view(a.dtype).reshape(a.shape) for a, place in zip(arrays, places, strict=True)]
        for source, copy in zip(arrays, copies, strict=True):
            if copy.size:
                source.get(out=copy, blocking=False)
        self.cupy.cuda.get_current_stream().synchronize()
        return copies
