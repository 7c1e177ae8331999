"""Joining parts of a mesh that abut with other grid lines, by dividing the triangles along the seam."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from greentab.mom._surface import triangle_geometry as geometry
from greentab.mom._surface.encounters import SLIDE, Encounters, edge_names, find_encounters, sides_of, widths

Hanging = dict[frozenset[int], set[int]]  # the nodes that lie within an edge


class Stitched(NamedTuple):
    """A conforming mesh on the same vertices. One that was conforming already keeps its triangles and their order."""

    triangles: np.ndarray
    origins: np.ndarray  # the user's triangle that each is part of
    unjoined: Encounters  # what still meets, or nearly meets, without a common edge


def _seams(found: Encounters) -> Encounters:
    """Not those of parts that overlap: two joined copies of one piece of metal would make the matrix singular."""
    overlapping = found.edge[found.inside & found.coplanar]
    at_overlap = np.isin(found.edge, overlapping).any(axis=1) | np.isin(found.side, overlapping).any(axis=1)
    return found.where(found.seam & ~at_overlap)


def _welded(vertices: np.ndarray, triangles: np.ndarray, seams: Encounters) -> np.ndarray:
    """For each vertex, the first of those that all but coincide with it on a seam."""
    apart = geometry.length(vertices[seams.edge][:, :, None] - vertices[seams.side][:, None])
    leeway = np.full(len(vertices), np.inf)  # by the narrowest triangle at each vertex, so that none collapses
    np.minimum.at(leeway, triangles, SLIDE * widths(vertices[triangles])[:, None])
    allowed = np.minimum(leeway[seams.edge][:, :, None], leeway[seams.side][:, None])
    seam, end, other_end = np.nonzero(apart <= allowed)
    pairs = np.sort(np.column_stack([seams.edge[seam, end], seams.side[seam, other_end]]))
    first = np.arange(len(vertices))
    np.minimum.at(first, pairs[:, 1], pairs[:, 0])
    while (first[first] != first).any():  # the vertex that one is welded to may itself be welded to an earlier one
        first = first[first]
    return first


def _hanging_nodes(vertices: np.ndarray, edges: np.ndarray, sides: np.ndarray) -> Hanging:
    hanging: Hanging = defaultdict(set)
    for hosts, guests in ((edges, sides), (sides, edges)):
        start, step = vertices[hosts[:, :1]], np.diff(vertices[hosts], axis=1)
        along = geometry.dot(vertices[guests] - start, step) / geometry.dot(step, step)
        within = (along > 0) & (along < 1) & (guests != hosts[:, :1]) & (guests != hosts[:, 1:])
        for row, end in np.argwhere(within):
            hanging[frozenset(hosts[row].tolist())].add(int(guests[row, end]))
    return hanging


def _divided(vertices: np.ndarray, corners: list[int], nodes: list[list[int]]) -> Iterator[list[int]]:
    """The parts of a triangle that has `nodes[i]` in order on the side from corner i. The longest side goes first."""
    if not any(nodes):
        yield corners
        return
    lengths = geometry.length(vertices[np.roll(corners, -1)] - vertices[corners])
    first = int(np.argmax(lengths * [bool(each) for each in nodes]))
    a, b, c = corners[first:] + corners[:first]
    on_ab, on_bc, on_ca = nodes[first:] + nodes[:first]
    middle = len(on_ab) // 2
    yield from _divided(vertices, [a, on_ab[middle], c], [on_ab[:middle], [], on_ca])
    yield from _divided(vertices, [on_ab[middle], b, c], [on_ab[middle + 1 :], on_bc, []])


def _nodes_between(vertices: np.ndarray, hanging: Hanging, start: int, stop: int) -> list[int]:
    nodes = hanging.get(frozenset((start, stop)), set())
    return sorted(nodes, key=lambda node: float(np.linalg.norm(vertices[node] - vertices[start])))


def _conforming(vertices: np.ndarray, triangles: np.ndarray, hanging: Hanging) -> tuple[np.ndarray, np.ndarray]:
    """Triangles, and the one that each came from."""
    hosts = edge_names(np.array([list(edge) for edge in hanging], np.intp).reshape(-1, 2))
    is_host = np.isin(edge_names(sides_of(triangles)), hosts).any(axis=1)
    parts, origins = triangles[~is_host].tolist(), np.flatnonzero(~is_host).tolist()
    for origin in np.flatnonzero(is_host).tolist():
        a, b, c = triangles[origin].tolist()
        nodes = [_nodes_between(vertices, hanging, *side) for side in ((a, b), (b, c), (c, a))]
        for part in _divided(vertices, [a, b, c], nodes):
            parts.append(part)
            origins.append(origin)
    order = np.argsort(origins, kind="stable")
    return np.array(parts, np.intp)[order], np.array(origins, np.intp)[order]


def stitched(vertices: np.ndarray, triangles: np.ndarray, touching: float) -> Stitched:
    """`triangles` are on distinct vertices, of which none are within `touching`."""
    found = find_encounters(vertices, triangles, touching)
    seams, unjoined = _seams(found), found.where(~found.seam)
    if not len(seams.edge):
        return Stitched(triangles, np.arange(len(triangles)), unjoined)
    first = _welded(vertices, triangles, seams)
    hanging = _hanging_nodes(vertices, first[seams.edge], first[seams.side])
    parts, origins = _conforming(vertices, first[triangles], hanging)
    return Stitched(parts, origins, find_encounters(vertices, parts, touching))
