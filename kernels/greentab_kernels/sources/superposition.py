"""The fields of a set of dipoles: the field dyadics, summed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from greentab_kernels.direct import evaluate
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import DEFAULT_TOL, Quantities, distinct_frequencies, read_tol
from greentab_kernels.quadrature import blocks
from greentab_kernels.sources.dipoles import SIDES, Currents, Dipoles, read_source
from greentab_kernels.sources.field_values import IntegratedFields, read_xyz
from greentab_kernels.stack import Medium, Stack, StackLike, doubting_once, resolve_each, stack_in

_PAIRS = 1 << 17  # points times dipoles at a time


@doubting_once
def source_fields(
    stack: StackLike,
    frequency: Quantities,
    source: Dipoles,
    x: Quantities,
    y: Quantities,
    z: Quantities,
    *,
    tol: float = DEFAULT_TOL,
    device: str = "auto",
    side: str | None = None,
    convention: str | None = None,
) -> IntegratedFields:
    """The fields of a set of dipoles, integrated on the spot.

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        In hertz, or text such as ``"30 GHz"`` or ``"633 nm"``. An array broadcasts with the other arrays.
    source
        A ``Dipole``, or a list of them.
    x, y, z
        The points, in metres. They broadcast.
    tol
        The relative tolerance of each dipole's field, as for ``evaluate``. Where the fields cancel, read the result's
        ``error``.
    device
        ``"auto"``, ``"cpu"``, ``"numpy"``, ``"cuda"``, or a GPU by its number, as in ``"cuda:1"``.
    side
        ``"below"`` takes the lower limit for a point on an interface. The default is the upper.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    IntegratedFields
        ``E``, ``H`` and their estimated errors.

    Raises
    ------
    InputError
        If an argument cannot be used, or a point lies behind a wall or on a dipole.
    AccuracyError
        If ``tol`` cannot be met.
    DeviceError
        If the device is missing or fails its self-check.
    """
    stack, (distinct, which) = stack_in(stack, convention), distinct_frequencies(frequency)
    kernels = partial(evaluate, stack, frequency=frequency, tol=read_tol(tol), device=device, side=side)
    (medium,) = resolve_each(stack, distinct[:1] or [1.0])  # only for its walls and interfaces
    swept = {"frequency": np.array(distinct)[which]} if which.ndim else {}
    return superpose(kernels, stack, medium, read_source(source, stack), "EH", (x, y, z), side, **swept)


def superpose(
    kernels: Callable[..., Any],
    stack: Stack,
    medium: Medium,
    currents: Currents,
    wanted: str,
    at: Any,
    side: str | None,
    **swept: np.ndarray,
) -> IntegratedFields:
    """The `wanted` fields at the points `at`.

    `kernels` is called like a table's `evaluate`, and also gets each point's entry of the `swept` arrays.
    """
    shape, (x, y, z) = read_xyz(*at, **{name: array.shape for name, array in swept.items()})
    swept = {name: np.broadcast_to(array, shape).reshape(-1, 1) for name, array in swept.items()}
    heights, levels = medium.locate(z, side, "z")[0], currents.locate(medium)[0]
    values = {field: np.zeros((len(z), 3), complex) for field in wanted}
    error = {field: np.zeros(len(z)) for field in wanted}
    for kind, moments in (("J", currents.electric), ("M", currents.magnetic)):
        for index, side_src in enumerate(SIDES):
            chosen = np.flatnonzero(moments.any(1) & (currents.side == index))
            for rows, columns in blocks((len(z), len(chosen)), _PAIRS):
                some = chosen[columns]
                position, moment = currents.position[some], stack.phasor(moments[some])
                dx, dy = x[rows, None] - position[:, 0], y[rows, None] - position[:, 1]
                if (meet := (dx == 0) & (dy == 0) & (heights[rows, None] == levels[some])).any():
                    where = ", ".join(f"{value:g}" for value in position[meet.any(0)][0])
                    raise InputError("x, y, z", f"a point lies on the dipole at ({where}), where the field is infinite")
                names = [field + kind for field in wanted]
                pairs = {"dx": dx, "dy": dy, "z": z[rows, None], "z_src": position[:, 2]}
                pairs |= {name: array[rows] for name, array in swept.items()}
                found = kernels(**pairs, kernels=names, side_src=side_src)
                for field, name in zip(wanted, names, strict=True):
                    values[field][rows] += np.einsum("pnij,nj->pi", found[name], moment)
                    error[field][rows] += found.error[name] @ np.abs(moment).sum(1)
    return IntegratedFields.of(shape, values, error)
