"""How narrow a piece of metal is, and how close other metal comes to it."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from greentab.mom._layout import polygons
from greentab.mom._layout.conductors import Conductor, height_between
from greentab.mom._layout.reading import Layout
from greentab_kernels.arrays import expand

_SAMPLES = 100  # round a piece, and at least one on each side
_COMMON = 0.1  # of the outline; a distance that holds along this much of it counts, whatever its shape
_SLENDER = 3.5  # so does one between parallel edges, if they are together this many times as long
_PARALLEL = 0.2  # the most that such a distance changes, for each length along the edge


class Gauge(NamedTuple):
    width: float
    gap: float  # to the metal beside it
    clearance: float  # to the metal or wall above or below it


def _least(stretches: np.ndarray, headings: np.ndarray, opposite: np.ndarray) -> float:
    """The least distance that matters, from (n, 2, 2) stretches of an outline to the `opposite` lines.

    A neck or a coupling gap decides a circuit, however little of the outline it is. The tip of a wedge does not.
    """
    lengths = polygons.lengths(stretches)
    first, second = (polygons.reaches([1 - t, t] @ stretches, headings, opposite) for t in (0.25, 0.75))
    order = np.argsort(np.maximum(first, second))
    distances = np.maximum(first, second)[order]
    with np.errstate(invalid="ignore"):
        is_parallel = np.abs(first - second) < _PARALLEL * lengths / 2
    is_common = np.cumsum(lengths[order]) >= _COMMON * lengths.sum()
    is_slender = np.cumsum((lengths * is_parallel)[order]) >= _SLENDER * distances
    return float(distances[(is_common | is_slender).argmax()])


def gauge_of(layout: Layout, level: Conductor, outline: Polygon) -> Gauge:
    sides = polygons.sides(outline)
    counts = np.ceil(polygons.lengths(sides) / outline.length * _SAMPLES).astype(int)
    side, step = expand(counts)
    shares = ((step[:, None] + [0, 1]) / counts[side, None])[..., None]
    stretches, outward = sides[side, :1] * (1 - shares) + sides[side, 1:] * shares, polygons.outward(sides)[side]
    width, gap = _least(stretches, -outward, sides), _least(stretches, outward, polygons.sides(layout.metal[level]))
    for end in (port.plus for port in layout.ports if not port.minus and port.plus.level == level):
        if outline.dwithin(shapely.Point(end.line.mean(axis=0)), 1e-3 * end.width):
            width = min(width, end.width)
    facing = [other for other, metal in layout.metal.items() if other != level and metal.intersection(outline).area]
    return Gauge(width, gap, min((height_between(level, other) for other in facing + layout.walls), default=math.inf))
