"""From a device's name to its backend."""

import re
from collections.abc import Mapping
from typing import Any

from greentab_kernels.backends import Backend, CpuBackend, thread_count
from greentab_kernels.backends.cuda import CudaBackend, gpu_of, is_on_gpu
from greentab_kernels.devices import gpus
from greentab_kernels.devices.hosts import NO_CORE, compiled, host, reference
from greentab_kernels.devices.workload import Workload
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields


def read_device(value: Any, field: str = "device") -> str:
    if isinstance(value, str) and (found := re.fullmatch(r"cuda:([0-9]{1,4})", value.strip().lower())):
        return f"cuda:{int(found[1])}"
    return fields.choice(value, field, ("auto", "cpu", "numpy", "cuda", "cuda:0"))


def select(device: str | Backend, work: Workload | None = None) -> Backend:
    """The backend for a device name. "auto" takes a GPU only for `work` that is worth one."""
    if isinstance(device, Backend):
        return device
    name = read_device(device)
    if name == "auto":
        is_large = work is not None and work.is_worth_a_gpu(thread_count(), is_open=gpus.is_open())
        return (gpus.any_gpu() if is_large else None) or host()
    if name in ("cpu", "numpy"):
        return compiled() if name == "cpu" else reference()
    _, _, index = name.partition(":")
    return gpus.open_gpu(int(index) if index else None)


def holding(arrays: Mapping[str, Any]) -> CudaBackend | None:
    """The GPU that holds those of the values that are on one, if any are, whichever library they are of."""
    places = {name: gpu_of(array, name) for name, array in arrays.items() if is_on_gpu(array)}
    if not places:
        return None
    known = [(name, index) for name, index in places.items() if index is not None]
    if not known:
        return gpus.open_gpu()
    (first, index), *others = known
    for name, other in others:
        if other != index:
            raise InputError(name, f"is on cuda:{other}, but {first} is on cuda:{index}")

    return gpus.open_gpu(index)


def describe() -> dict[str, Any]:
    """Facts about this installation's devices."""

    try:
        facts = {"compiled core": True, "instruction set": CpuBackend().instruction_set, "threads": thread_count()}
    except ImportError as error:
        facts = {"compiled core": False, "remedy": NO_CORE.format(error)}
    return facts | gpus.describe()
