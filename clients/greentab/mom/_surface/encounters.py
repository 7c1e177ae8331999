"""Where an edge of a mesh meets, or all but meets, a triangle that it is no side of."""

from typing import NamedTuple

import numpy as np

from greentab.mom._surface import triangle_geometry as geometry
from greentab.mom._surface.box_tree import BoxTree

HAIR = 1e-2  # of a triangle's width: cells so much wider than a gap cannot follow its field, so it is hardly meant
SLIDE = 1e-3  # of a triangle's width: nodes this close along a seam are one, or a sliver would lie between them
_PARALLEL = 0.999  # the cosine of 2.5°
_EDGES = 4096  # at a time


class Edges(NamedTuple):
    ends: np.ndarray  # (edges, 2) vertices
    owner: np.ndarray  # one of each edge's triangles
    is_rim: np.ndarray  # it has no other


class Encounters(NamedTuple):
    """Pairs of an edge and a triangle."""

    edge: np.ndarray  # (n, 2) vertices
    side: np.ndarray  # (n, 2): the triangle's side that the edge is nearest to
    point: np.ndarray  # (n, 3): on the edge, where the two meet
    distance: np.ndarray  # between them there
    width: np.ndarray  # of the narrower of the triangle and the edge's own
    seam: np.ndarray  # the edge runs along the side
    inside: np.ndarray  # it touches the triangle's interior
    coplanar: np.ndarray  # its own triangle is in that one's plane
    stacked: np.ndarray  # its own triangle lies a hair above that one, as in a capacitor
    near_miss: np.ndarray  # it is a rim, and runs a hair away from the triangle

    def where(self, chosen: np.ndarray) -> "Encounters":
        return Encounters._make(field[chosen] for field in self)

    def shares_edge_with(self, chosen: np.ndarray) -> np.ndarray:
        names = edge_names(self.edge)
        return np.isin(names, names[chosen])


def edge_names(ends: np.ndarray) -> np.ndarray:
    """One integer for each pair of vertices, in either order."""
    return ends.min(axis=-1).astype(np.int64) * 2**31 + ends.max(axis=-1)


def sides_of(triangles: np.ndarray) -> np.ndarray:
    """(triangles, 3 sides, 2 vertices)."""
    return triangles[:, [[0, 1], [1, 2], [2, 0]]]


def edges_of(triangles: np.ndarray) -> Edges:
    sides = sides_of(triangles).reshape(-1, 2)
    _, first, count = np.unique(edge_names(sides), return_index=True, return_counts=True)
    return Edges(sides[first], first // 3, count == 1)


def widths(corners: np.ndarray) -> np.ndarray:
    """Each triangle's least altitude."""
    return 2 * geometry.area(corners) / geometry.longest_side(corners)


def _span_within(depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From t = first to last, an edge is on the inner side of some planes. `depths` are (n, its 2 ends, planes)."""
    start, stop = depths[:, 0], depths[:, 1]
    crossing = np.divide(start, start - stop, out=np.full_like(start, np.inf), where=start != stop)
    first = np.where(start < 0, np.where(stop < 0, np.inf, crossing), 0)
    last = np.where(stop < 0, np.where(start < 0, -1, crossing), 1)
    return first.max(axis=1).clip(max=2), last.min(axis=1)


class _Search:
    def __init__(self, vertices: np.ndarray, triangles: np.ndarray, touching: float) -> None:
        self.vertices, self.triangles, self.touching = vertices, triangles, touching
        self.edges, self.corners = edges_of(triangles), vertices[triangles]
        self.widths = widths(self.corners)
        self.normals = geometry.unit(geometry.twice_area(self.corners))
        self.inward = np.cross(self.normals[:, None], geometry.unit(np.roll(self.corners, -1, axis=1) - self.corners))
        self.offsets = geometry.dot(self.inward, self.corners)
        self.tree = BoxTree(self.corners.min(axis=1), self.corners.max(axis=1))

    def candidates(self, some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Edges and triangles whose boxes come within a hair, without each triangle's own sides."""
        points = self.vertices[self.edges.ends[some]]
        reach = np.maximum(HAIR * self.widths[self.edges.owner[some], None], self.touching)
        edge, triangle = self.tree.meeting(points.min(axis=1) - reach, points.max(axis=1) + reach)
        start, stop = self.edges.ends[some[edge]].T
        a, b, c = self.triangles[triangle].T
        own = ((start == a) | (start == b) | (start == c)) & ((stop == a) | (stop == b) | (stop == c))
        return some[edge[~own]], triangle[~own]

    def depths(self, points: np.ndarray, triangle: np.ndarray) -> np.ndarray:
        """(n, points, 3): how far points lie inside each side."""
        return points @ self.inward[triangle].transpose(0, 2, 1) - self.offsets[triangle, None]

    def entering(self, edge: np.ndarray, triangle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A quick test that drops most mere neighbours: edges that lead away, outside one of the triangle's sides."""
        depths = self.depths(self.vertices[self.edges.ends[edge]], triangle)
        hair = HAIR * self.widths[triangle, None]
        away = (np.maximum(depths[:, 0], depths[:, 1]) < hair / 2) & (np.minimum(depths[:, 0], depths[:, 1]) < -hair)
        kept = ~away.any(axis=1) | self.edges.is_rim[edge]
        return edge[kept], triangle[kept]

    def encounters(self, edge: np.ndarray, triangle: np.ndarray) -> Encounters:
        ends, owner, rows = self.edges.ends[edge], self.edges.owner[edge], np.arange(len(edge))
        points, width = self.vertices[ends], np.minimum(self.widths[owner], self.widths[triangle])
        start, step, hair = points[:, 0], points[:, 1] - points[:, 0], np.maximum(HAIR * width, self.touching)
        depths = self.depths(points, triangle)
        heights = geometry.dot(points - self.corners[triangle, :1], self.normals[triangle, None])
        height = np.abs(heights).max(axis=1)

        # Along a side: both ends are on its line, and the two share some of it.
        off_line = np.hypot(depths, heights[..., None]).max(axis=1)
        nearest = off_line.argmin(axis=1)
        off_line = off_line[rows, nearest]
        side = self.triangles[triangle[:, None], (nearest[:, None] + [0, 1]) % 3]
        along = geometry.dot(self.vertices[side] - start[:, None], step[:, None]) / geometry.dot(step, step)[:, None]
        along = along.clip(0, 1)
        shared = np.ptp(along, axis=1) * geometry.length(step)
        seam = (off_line <= self.touching) & (shared > np.maximum(SLIDE * width, self.touching))
        beside = (off_line <= hair) & (shared > 2 * hair) & ~seam

        # Over the interior, and in it. An edge from one of the triangle's corners can only lie in it, not pierce it.
        interior = depths - hair[:, None, None]
        over_first, over_last = _span_within(interior)
        slab = self.touching + heights[..., None] * [1, -1]
        first, last = _span_within(np.concatenate([interior, slab], axis=2))
        adjoins = (ends[:, :, None] == self.triangles[triangle, None]).any(axis=(1, 2))
        inside = (first <= last) & (~adjoins | (height <= self.touching))
        hovers = (over_first < over_last) & (height <= hair) & ~inside

        parallel = np.abs(geometry.dot(self.normals[owner], self.normals[triangle])) > _PARALLEL
        coplanar = parallel & (height <= self.touching)
        own_centre = geometry.centre(self.corners[owner])[:, None]
        covers = hovers | (beside & (self.depths(own_centre, triangle)[rows, 0, nearest] > 0))
        stacked = covers & parallel & ~coplanar
        near_miss = (beside | hovers) & self.edges.is_rim[edge] & ~adjoins

        t = np.select([inside, hovers], [(first + last) / 2, (over_first + over_last) / 2], along.mean(axis=1))
        point, distance = start + t[:, None] * step, np.where(hovers, height, off_line)
        found = Encounters(ends, side, point, distance, width, seam, inside, coplanar, stacked, near_miss)
        return found.where(seam | inside | stacked | near_miss)


def find_encounters(vertices: np.ndarray, triangles: np.ndarray, touching: float) -> Encounters:
    """Points within `touching` coincide."""
    search = _Search(vertices, triangles, touching)
    edges = np.arange(len(search.edges.ends))
    chunks = np.array_split(edges, 1 + len(edges) // _EDGES)
    parts = [search.encounters(*search.entering(*search.candidates(some))) for some in chunks]
    return Encounters._make(np.concatenate(field) for field in zip(*parts, strict=True))
