"""The table that a mesh needs, and whether a given one will do."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from greentab.mom._surface import placing
from greentab.mom._surface.mesh import Mesh, read_mesh
from greentab.mom._surface.validity import absurdity
from greentab_kernels.backends import Segment
from greentab_kernels.errors import InputError, RangeError
from greentab_kernels.notes import note
from greentab_kernels.stack import Medium, Stack, doubting_once, resolve, stack_in
from greentab_kernels.tables import TableRequest, describe_segments

DEFAULT_TOL = 1e-5  # well under the error of the quadrature
_MOST_SPANS = 24  # the table grows as their square, so more than this are joined into ranges
_REMEDY = "mom.table_request(stack, frequency, mesh) gives a request that fits"


def _spans(corners: np.ndarray) -> np.ndarray:
    """(n, 2): the levels and ranges that the triangles occupy."""
    low, high = np.unique(np.sort(corners[..., 2])[:, [0, 2]], axis=0).T
    top = np.maximum.accumulate(high)
    gaps = low[1:] - top[:-1]
    breaks = np.sort(np.argsort(-gaps)[: min(_MOST_SPANS - 1, (gaps > 0).sum())])
    return np.column_stack([low[[0, *breaks + 1]], top[[*breaks, -1]]])


def request_for(stack: Stack, medium: Medium, corners: np.ndarray, width: float, tol: float) -> TableRequest:
    """For triangles at these heights, on a mesh of this width."""
    heights: list[Any] = [{"min": low, "max": high} if low < high else low for low, high in _spans(corners).tolist()]
    # Two levels make a faster table than a range does, and the upper side of an interface is not in the range below.
    heights += np.intersect1d(corners[np.ptp(corners[..., 2], axis=1) == 0, 0, 2], medium.bounds).tolist()
    domain = {"rho": {"max": 1.01 * width}, "z": heights}
    return TableRequest.from_dict({"stack": stack, "frequency": medium.frequency, **domain, "tol": tol})


@doubting_once
def table_request(
    stack: Stack | Mapping[str, Any],
    frequency: float | str,
    mesh: Mesh,
    *,
    tol: float = DEFAULT_TOL,
    convention: str | None = None,
) -> TableRequest:
    """The request for the smallest table from which `fill` can fill a mesh.

    Parameters
    ----------
    stack
        A `greentab.Stack`, or a mapping that describes one.
    frequency
        In hertz, or with a unit.
    mesh
        The conductors.
    tol
        The table's relative error.
    convention
        ``"physics"`` for exp(−iωt), or ``"engineering"``. By default the stack's.

    Returns
    -------
    greentab.TableRequest
        For `greentab.tabulate` or a `greentab.Client`.
    """
    stack = stack_in(stack, convention)
    medium = resolve(stack, frequency)
    corners = placing.settled(read_mesh(mesh), medium)
    if text := absurdity(corners, medium):  # now, since such a table may take very long
        note(text)
    return request_for(stack, medium, corners, placing.width(corners), tol)


def _covered(segments: tuple[Segment, ...], corners: np.ndarray, regions: np.ndarray, slack: float) -> np.ndarray:
    low, high, found = corners[..., 2].min(axis=1), corners[..., 2].max(axis=1), np.zeros(len(corners), bool)
    for segment in segments:
        found |= (regions == segment.region) & (low >= segment.low - slack) & (high <= segment.high + slack)
    return found


def covered_regions(request: TableRequest, corners: np.ndarray) -> np.ndarray:
    """The region in which the table answers for each facet. One in an interface may be on either side."""
    if missing := [name for name in ("KA", "Kphi") if name not in request.kernels]:
        raise InputError("table", f"holds {', '.join(request.kernels)}, but not {' or '.join(missing)}; {_REMEDY}")
    if (width := placing.width(corners)) > request.rho_max * (1 + 1e-6):
        raise RangeError(f"the mesh is {width:.6g} m across, but rho.max is {request.rho_max:.6g} m; {_REMEDY}")
    medium, regions = request.medium, placing.regions_of(corners, request.medium)
    above = np.all([_covered(side, corners, regions, medium.rounding) for side in request.segments], axis=0)
    below = np.all([_covered(side, corners, regions - 1, medium.rounding) for side in request.segments], axis=0)
    if (lost := ~above & ~below).any():
        z, z_src = (describe_segments(np.array(side)[:, 1:]) for side in request.segments)
        needed = describe_segments(_spans(corners[lost]))
        raise RangeError(
            f"the mesh needs {needed} in both z and z_src, but the table covers z = {z} and z_src = {z_src}; {_REMEDY}"
        )
    return regions - ~above
