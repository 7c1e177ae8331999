"""The tolerance that a call or a table asks for."""

from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import quantities

DEFAULT_TOL = 1e-6
_FINEST, _COARSEST = 0.999e-10, 1.001e-2  # with room for a caller's rounding


def read_tol(value: Any, field: str = "tol") -> float:
    tol = quantities.real(value, field)
    if not _FINEST <= tol <= _COARSEST:
        raise InputError(field, f"must be between 1e-10 and 1e-2, got {tol:g}")
    return tol
