"""The RWG functions of a mesh: Rao, Wilton and Glisson, IEEE Trans. Antennas Propag. 30 (1982)."""

from typing import NamedTuple

import numpy as np

from greentab.mom._surface import triangle_geometry as geometry
from greentab_kernels.errors import InputError

GROUND = -1


class Basis(NamedTuple):
    """Function n carries 1 A/m across edges[n], out of triangles[n, 0] and into triangles[n, 1] or the GROUND."""

    edges: np.ndarray  # (n, 2) vertices
    triangles: np.ndarray  # (n, 2)
    corners: np.ndarray  # (n, 2): the corner of each triangle that faces the edge
    weights: np.ndarray  # (n, 2): on each triangle the function is weight·(r − corner)
    lengths: np.ndarray  # (n,)


def rwg_basis(vertex_numbers: np.ndarray, corners: np.ndarray, grounds: list[float]) -> Basis:
    """Shared edges in the order of their vertices, then edges on a ground. Triangles in a ground are part of it."""
    on_ground = np.isin(corners[..., 2], grounds)
    in_ground = on_ground.all(axis=1) & (np.ptp(corners[..., 2], axis=1) == 0)
    triangle, corner = np.divmod(np.flatnonzero(np.repeat(~in_ground, 3)), 3)
    ends = triangle[:, None], (corner[:, None] + [1, 2]) % 3
    edges = np.sort(vertex_numbers[ends])
    grounded = on_ground[ends].all(axis=1) & (np.ptp(corners[ends][..., 2], axis=1) == 0)

    # Where several triangles meet at an edge, each is joined to the next.
    order = np.lexsort((edges[:, 1], edges[:, 0], grounded))
    joined = (edges[order[1:]] == edges[order[:-1]]).all(axis=1) & ~grounded[order[1:]]
    contacts = order[grounded[order]]
    halves = np.vstack([np.column_stack([order[:-1], order[1:]])[joined], np.column_stack([contacts, contacts])])
    if not len(halves):
        raise InputError("mesh", "can carry no current: no two triangles share a side, outside the ground")

    lengths = geometry.length(np.diff(corners[ends][halves[:, 0]], axis=1)[:, 0])
    triangles = triangle[halves]
    weights = lengths[:, None] / (2 * geometry.area(corners)[triangles]) * [1, -1]
    triangles[grounded[halves[:, 0]], 1], weights[grounded[halves[:, 0]], 1] = GROUND, 0
    return Basis(edges[halves[:, 0]], triangles, corner[halves], weights, lengths)


def edge_ends(basis: Basis, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    turned = geometry.turned(corners[basis.triangles[:, 0]], basis.corners[:, 0])
    return turned[:, 1], turned[:, 2]
