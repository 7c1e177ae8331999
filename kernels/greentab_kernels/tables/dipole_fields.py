"""The fields of a set of dipoles, from a table."""

from functools import partial
from reprlib import repr as brief

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import Quantities
from greentab_kernels.sources import Dipoles, IntegratedFields, read_source, superpose
from greentab_kernels.stack import stack_in
from greentab_kernels.tables.request import TableRequest
from greentab_kernels.tables.table import Table


def table_fields(
    table: Table,
    source: Dipoles,
    x: Quantities,
    y: Quantities,
    z: Quantities,
    *,
    side: str | None = None,
    convention: str | None = None,
) -> IntegratedFields:
    """The fields of a set of dipoles, looked up in a table.

    Parameters
    ----------
    table
        For E it must hold ``EJ`` if there are electric dipoles, and ``EM`` if there are magnetic ones. For H it must
        hold ``HJ`` and ``HM`` likewise.
    source
        A ``Dipole``, or a list of them.
    x, y, z
        The points, in metres. They broadcast.
    side
        ``"above"`` or ``"below"``, for a point on an interface, as in ``Table.evaluate``.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the table's own.

    Returns
    -------
    IntegratedFields
        ``E``, ``H`` and bounds on their errors. A field whose kernels the table lacks is None.

    Raises
    ------
    RangeError
        If a pair of a point and a dipole lies outside the table.
    InputError
        If an argument cannot be used, a point lies on a dipole, or the table can give neither field.
    """
    request = getattr(table, "request", None)
    if not isinstance(request, TableRequest):
        raise InputError("table", f"expected a table from tabulate or open_table, got {brief(table)}")
    stack = stack_in(request.stack, convention)
    currents = read_source(source, stack)
    kinds = [kind for kind, moments in (("J", currents.electric), ("M", currents.magnetic)) if moments.any()]
    wanted = "".join(field for field in "EH" if all(field + kind in request.kernels for kind in kinds))
    if not wanted:
        needs = " or ".join(f"{' and '.join(field + kind for kind in kinds)} for {field}" for field in "EH")
        raise InputError("table", f"holds {', '.join(request.kernels)}; these dipoles need {needs}")
    kernels = partial(table.evaluate, side=side)
    found = superpose(kernels, request.stack, request.medium, currents, wanted, (x, y, z), side)
    for values in found:
        if values is not None and stack.convention != request.stack.convention:
            np.conjugate(values, out=values)
    return found
