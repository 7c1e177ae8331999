"""Polygons in the plane, in metres: reading them, and measuring along their sides."""

import re
from typing import Any

import numpy as np
import shapely
from shapely import Geometry, Polygon

from greentab.mom._words import place
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities

MAX_CORNERS = 1_000_000  # of all polygons, before via arrays are merged
_SAME_AREA = 1e-9  # relative
_RAYS_AT_ONCE = 256


def read_length(value: Any, field: str, unit: float) -> float:
    """A bare number is in the layout's `unit`."""
    return quantities.real(value, field, quantities.LENGTH) * (1 if quantities.typed_unit(value) else unit)


def read_point(value: Any, field: str, unit: float) -> np.ndarray:
    if not fields.is_list(value) or len(value) != 2:
        raise InputError(field, "expected a point [x, y]")
    return np.array([read_length(item, field, unit) for item in value])


def separate(region: Geometry) -> list[Polygon]:
    """Its polygons, without any lines and points that a set operation has left."""
    return [part for part in shapely.get_parts(shapely.get_parts(region)) if part.area]


def enclosed(points: np.ndarray, field: str) -> Geometry:
    """An outline may touch itself, as at the cut by which GDSII reaches a hole, but may not cross itself."""
    drawn = Polygon(points)
    if drawn.is_valid:
        return drawn
    region = shapely.union_all(separate(shapely.make_valid(drawn)))
    if not region.area:
        raise InputError(field, "has no area")
    if abs(region.area - drawn.area) > _SAME_AREA * region.area:
        where = re.findall(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(drawn))
        raise InputError(field, f"crosses itself at {place(np.array(where[0], float))}; list its corners in order")
    return region


def _read_outline(value: Any, field: str, unit: float) -> Geometry:
    corners = fields.sequence(value, field, MAX_CORNERS)
    if len(corners) < 3:
        raise InputError(field, f"needs at least three corners, got {len(corners)}")
    return enclosed(np.array([read_point(corner, f"{field}[{i}]", unit) for i, corner in enumerate(corners)]), field)


def read_polygon(entries: dict[str, Any], field: str, unit: float) -> Geometry:
    """From the keys `polygon` and `holes`."""
    region = outline = _read_outline(entries["polygon"], f"{field}.polygon", unit)
    for i, value in enumerate(fields.sequence(entries.get("holes", []), f"{field}.holes", MAX_CORNERS)):
        hole = _read_outline(value, f"{field}.holes[{i}]", unit)
        if not outline.intersection(hole).area:
            raise InputError(f"{field}.holes[{i}]", "lies outside its polygon")
        region = region.difference(hole)
    if not region.area:
        raise InputError(f"{field}.holes", "leave nothing of the polygon")
    return region


def grown(region: Geometry, by: float) -> Geometry:
    """With sharp corners. A negative distance shrinks it."""
    return region.buffer(by, join_style="mitre", mitre_limit=2)


def segments(lines: Any) -> np.ndarray:
    """(n, 2, 2): the straight pieces of some lines."""
    points, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def sides(region: Geometry) -> np.ndarray:
    """(n, 2, 2), each with the region on its left."""
    return segments(shapely.orient_polygons(region).boundary)


def lengths(lines: np.ndarray) -> np.ndarray:
    return np.linalg.norm(lines[..., 1, :] - lines[..., 0, :], axis=-1)


def outward(lines: np.ndarray) -> np.ndarray:
    """The unit vectors to the right of (…, 2, 2) lines."""
    return (lines[..., 1, ::-1] - lines[..., 0, ::-1]) * [1, -1] / lengths(lines)[..., None]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def distances(points: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Between points and straight lines, which broadcast."""
    arms, steps = points - lines[..., 0, :], lines[..., 1, :] - lines[..., 0, :]
    along = ((arms * steps).sum(axis=-1) / (steps**2).sum(axis=-1)).clip(0, 1)
    return np.linalg.norm(arms - along[..., None] * steps, axis=-1)


def reaches(points: np.ndarray, headings: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """How far each ray goes to the first of the lines, but for one that it starts on; infinite if it meets none."""
    found, steps, least = np.empty(len(points)), lines[:, 1] - lines[:, 0], 1e-9 * np.abs(lines).max()
    for some in (slice(first, first + _RAYS_AT_ONCE) for first in range(0, len(points), _RAYS_AT_ONCE)):
        arms, heading = lines[:, 0] - points[some, None], headings[some, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            distance, along = cross(arms, steps) / cross(heading, steps), cross(arms, heading) / cross(heading, steps)
        found[some] = np.where((distance > least) & (along >= 0) & (along <= 1), distance, np.inf).min(axis=1)
    return found
