"""`greentab.evaluate_2d`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.line_sources.engine import LineEngine
from greentab_kernels.line_sources.transform import LineFunctions
from greentab_kernels.medium import resolve
from greentab_kernels.quadrature.direct import radial_block
from greentab_kernels.quadrature.layout import blocks, compact
from greentab_kernels.request import fields, points, quantities
from greentab_kernels.request.phasors import common_shape
from greentab_kernels.request.stack import read_stack
from greentab_kernels.request.table_request import DEFAULT_TOL, read_tol
from greentab_kernels.spectral.kernels import DEFAULT_KERNELS, KERNELS, read_kernels, read_polarization
from greentab_kernels.values import Values

MAX_POINTS = 20_000_000
_BLOCK_VALUES = 1 << 20
_LARGEST = 1e20


def evaluate_2d(
    stack: Any,
    frequency: Any,
    dx: Any,
    z: Any,
    z_src: Any,
    beta: Any = 0.0,
    kernels: Sequence[str] = DEFAULT_KERNELS,
    tol: float = DEFAULT_TOL,
    *,
    side: str | None = None,
    side_src: str | None = None,
    part: str = "total",
    polarization: str | None = None,
) -> Values:
    """The kernels of a line source along y that varies as exp(−jβy), in the plane y = 0. The arrays broadcast.

    They are ∫ G(dx, dy)·exp(+jβ·dy) d(dy) of those of `evaluate`, with the same promise. `beta` is real, in rad/m.
    """
    stack, names, tol = read_stack(stack), read_kernels(kernels), read_tol(tol)
    medium, beta = resolve(stack, frequency), quantities.real(beta, "beta", {"rad/m": "1", "rad/mm": "1e3"})
    functions = LineFunctions(names, read_polarization(polarization, names))
    part = points.read_part(fields.choice(part, "part", ("total", "scattered")), names)
    arrays = {name: quantities.real_array(value, name) for name, value in (("dx", dx), ("z", z), ("z_src", z_src))}
    shape = common_shape(MAX_POINTS, **{name: array.shape for name, array in arrays.items()})
    for name, array in (*arrays.items(), ("beta", beta)):
        if np.max(np.abs(array), initial=0) > _LARGEST:
            raise InputError(name, f"is beyond the limit of {_LARGEST:g}")
    engine = LineEngine(medium, functions, beta)

    padded = shape or (1,)
    out = {name: np.empty(padded + (3, 3) * (len(KERNELS[name].slots) > 1), complex) for name in names}
    error = {name: np.empty(padded) for name in names}
    for block in blocks(padded, _BLOCK_VALUES // len(functions)):
        x, heights, sources = (compact(np.broadcast_to(array, padded)[block]) for array in arrays.values())
        try:
            integrals, errors = radial_block(engine, part, np.abs(x), heights, sources, (side, side_src), tol)
        except InputError as fault:
            if not fault.field.startswith("dx"):
                raise
            cause = (
                "a point lies on the line source, where only a field's scattered part, off the interfaces, is finite"
            )
            raise InputError("dx, z, z_src", cause) from None
        for i, name in enumerate(names):
            out[name][block], error[name][block] = stack.phasor(functions.assemble(name, integrals, x)), errors[..., i]
    if not shape:
        out, error = ({name: array[0] for name, array in found.items()} for found in (out, error))
    return Values(out, error, tol, engine.backend.name)
