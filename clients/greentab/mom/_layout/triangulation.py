"""Triangles that follow a set of lines, and are no larger than a size that varies from place to place."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import Geometry

from greentab.mom._layout import polygons

_SIZE_SAMPLES = 48  # along a line
_STRETCH = 0.25  # of a cell, by which a line may be longer before it takes one more
_LONGEST_SIDE = 2.0  # in cells; a square cell's diagonal has 1.41
_MOST_ROUNDS = 8  # each halves the sides that are too long


class Sizes(NamedTuple):
    """Cells grow with their distance from the nearest seed, up to the largest."""

    seeds: np.ndarray  # (n, 2)
    at_seeds: np.ndarray
    growth: float
    largest: float

    def at(self, points: np.ndarray) -> np.ndarray:
        sizes = np.full(points.shape[:-1], self.largest)
        for size in np.unique(self.at_seeds[self.at_seeds < self.largest]):
            distances, _ = KDTree(self.seeds[self.at_seeds == size]).query(points)
            sizes = np.minimum(sizes, size + self.growth * distances)
        return sizes


def _divided(lines: np.ndarray, sizes: Sizes) -> np.ndarray:
    """The (n, 2, 2) lines, cut into cells."""
    shares = (1 - np.cos(np.linspace(0, np.pi, _SIZE_SAMPLES + 1))) / 2  # seeds are mostly at the ends
    middles = lines[:, :1] + (lines[:, 1:] - lines[:, :1]) * ((shares[1:] + shares[:-1]) / 2)[:, None]
    cells = np.cumsum(np.outer(polygons.lengths(lines), np.diff(shares)) / sizes.at(middles), axis=1)
    divided: list[tuple[np.ndarray, np.ndarray]] = []
    for (start, end), passed in zip(lines, cells, strict=True):
        count = max(int(np.ceil(passed[-1] - _STRETCH)), 1)
        nodes = np.interp(np.arange(1, count) * passed[-1] / count, [0, *passed], shares)
        divided += pairwise([start, *(start + np.outer(nodes, end - start)), end])
    return np.array(divided)


def _triangles(lines: np.ndarray, region: Geometry) -> np.ndarray:
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(lines)))
    faces = faces[shapely.intersects(region, shapely.point_on_surface(faces))]
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(faces))
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]


def triangulate(lines: list[Geometry], region: Geometry, sizes: Sizes, grid: float) -> tuple[np.ndarray, np.ndarray]:
    """The points and the anticlockwise triangles that cover `region`. Where lines meet is rounded to the `grid`."""
    shapely.prepare(region)
    lines = [line for line in shapely.get_parts(shapely.get_parts(lines)) if line.length]
    divided = _divided(polygons.segments(shapely.union_all(lines, grid_size=grid)), sizes)
    for _ in range(_MOST_ROUNDS):
        corners = _triangles(divided, region)
        points, triangles = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
        triangles = triangles.reshape(-1, 3)
        sides = points[np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)]
        too_long = sides[polygons.lengths(sides) > _LONGEST_SIDE * sizes.largest]
        if not len(too_long):
            break
        divided = np.concatenate([divided, _divided(too_long, sizes)])
    clockwise = polygons.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
    return points, np.where(clockwise[:, None], triangles[:, ::-1], triangles)
