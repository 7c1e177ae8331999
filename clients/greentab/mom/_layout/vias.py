"""Vias: from the shapes that are drawn to prisms that each join two metals."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry, Polygon

from greentab.mom._layout.conductors import Conductor
from greentab.mom._layout.polygons import grown, separate
from greentab.mom._skin import round_surface_impedance
from greentab.mom._words import place
from greentab_kernels.errors import InputError
from greentab_kernels.notes import note

_ARRAY = 4  # vias, the fewest that are merged; fewer keep the inductance of their own spacing
_WIDEST_GAP = 2.01  # between the vias of an array, in their own size; design rules ask for 1 to 1.5
_ON_A_CHIP = 5e-6  # m; smaller vias have next to no inductance that merging could get wrong
_WIDEST_GAP_ON_A_CHIP = 5
_MOST_SIDES = 8
_FILLS = 0.999  # of a hole's area
_MOSTLY = 0.9  # of a via's area; if less lies on the metal, a note says so


class DrawnVia(NamedTuple):
    shape: Geometry
    lower: Conductor
    upper: Conductor
    conductivity: float
    field: str
    plates: tuple[Conductor, ...] = ()  # levels on its way that it ends on, where they have metal


class Via(NamedTuple):
    """From the upper face of one conductor to the lower face of the next."""

    outline: Polygon
    lower: Conductor
    upper: Conductor
    conductance: float  # the conductivity times the area that was drawn, in S·m
    is_array: bool

    @property
    def radius(self) -> float:
        """Of the round via with the same ratio of area to perimeter."""
        return 2 * self.outline.area / self.outline.length

    def impedance(self, omega: float) -> complex:
        """Of its wall, per square: that of a round wire."""
        if self.conductance == math.inf:
            return 0
        return round_surface_impedance(self.conductance / self.outline.area, self.radius, omega)


def _where(shape: Geometry) -> str:
    return place(shapely.get_coordinates(shape.representative_point())[0])


def _steps(via: DrawnVia, metal: Mapping[Conductor, Geometry]) -> Iterator[DrawnVia]:
    """A via joins all the metal that it passes through, so it is cut at each."""

    def touches(level: Conductor) -> bool:
        return level in metal and metal[level].intersects(via.shape) and not metal[level].touches(via.shape)

    for plate in filter(touches, via.plates):
        note(f"{via.field}: vias down from {via.upper.name} that meet {plate.name} are taken to end there")
        via = via._replace(lower=plate)
    for end in (via.lower, via.upper):
        if not end.is_wall and not touches(end):
            raise InputError(via.field, f"the via at {_where(via.shape)} reaches no metal on {end.name}")
    passed = sorted(level for level in metal if via.lower < level < via.upper and touches(level))
    for lower, upper in pairwise([via.lower, *passed, via.upper]):
        shape = via.shape
        for end in (lower, upper):
            shape = shape if end.is_wall or metal[end].covers(shape) else shape.intersection(metal[end])
        if not shape.area:
            raise InputError(
                via.field, f"the via at {_where(via.shape)} has no part on both {lower.name} and {upper.name}"
            )
        if shape.area < _MOSTLY * via.shape.area:
            levels = f"{lower.name} and {upper.name}"
            note(f"{via.field}: the via at {_where(shape)} is cut back to where both {levels} have metal")
        yield via._replace(shape=shape, lower=lower, upper=upper)


def _merged(shapes: list[Polygon], room: Geometry) -> list[Polygon]:
    """Each array as one outline. It stays within the `room`, so it joins nothing new."""
    size = math.sqrt(np.median(shapely.area(shapely.envelope(shapes))))
    reach = size / 2 * (_WIDEST_GAP if size > _ON_A_CHIP else _WIDEST_GAP_ON_A_CHIP)
    closed = grown(shapely.union_all([grown(shape.envelope, reach) for shape in shapes]), -reach)
    tree = shapely.STRtree(shapes)
    arrays = [array for array in separate(closed.intersection(room)) if len(tree.query(array, "intersects")) >= _ARRAY]
    return separate(shapely.union_all([*arrays, *shapes], grid_size=1e-6 * reach))


def _room(shapes: list[Polygon], lower: Conductor, upper: Conductor, metal: Mapping[Conductor, Geometry]) -> Geometry:
    """Where both ends have metal, and no level between them comes near."""
    size = math.sqrt(np.median(shapely.area(shapes)))
    room = grown(shapely.box(*shapely.total_bounds(shapes)), size)
    for level, region in metal.items():
        if level in (lower, upper):
            room = room.intersection(region)
        elif lower < level < upper:
            room = room.difference(grown(region, size / 2).difference(shapely.union_all(shapes)))
    return room


def _with_few_sides(outline: Polygon) -> Polygon:
    """A round via becomes the octagon of the same area."""
    is_round = outline.length**2 < 1.03 * 4 * math.pi * outline.area
    if not is_round or len(outline.exterior.coords) <= _MOST_SIDES + 1:
        return outline.simplify(1e-3 * outline.area / outline.length)
    turns = 2 * np.pi * (np.arange(_MOST_SIDES) + 0.5) / _MOST_SIDES
    octagon = np.column_stack([np.cos(turns), np.sin(turns)])
    return Polygon(
        shapely.get_coordinates(outline.centroid) + octagon * math.sqrt(outline.area / Polygon(octagon).area)
    )


def with_drill_holes_filled(
    metal: Mapping[Conductor, Geometry], drawn: Sequence[DrawnVia]
) -> dict[Conductor, Geometry]:
    """A pad may be drawn with the hole that its via fills."""
    filled = {}
    for level, region in metal.items():
        holes = [Polygon(ring) for piece in separate(region) for ring in piece.interiors]
        vias = shapely.STRtree([via.shape for via in drawn if via.lower <= level <= via.upper])
        for hole in holes:
            if any(via.intersection(hole).area > _FILLS * hole.area for via in vias.geometries[vias.query(hole)]):
                region = region.union(hole)
        filled[level] = shapely.MultiPolygon(separate(region))
    return filled


def _joined(steps: list[DrawnVia], metal: Mapping[Conductor, Geometry]) -> Iterator[Via]:
    """Of the vias between two levels."""
    lower, upper = steps[0].lower, steps[0].upper
    shapes: list[Polygon] = []
    conductances = []
    for conductivity in {step.conductivity for step in steps}:  # a via that is drawn twice counts once
        alike = separate(shapely.union_all([step.shape for step in steps if step.conductivity == conductivity]))
        shapes += alike
        conductances += [conductivity * shape.area for shape in alike]
    room, centres = _room(shapes, lower, upper, metal), shapely.STRtree(shapely.point_on_surface(shapes))
    for outline in _merged(shapes, room):
        if len(members := centres.query(outline, "intersects")):
            simple = max(separate(_with_few_sides(outline).intersection(room)), key=shapely.area)
            yield Via(simple, lower, upper, sum(conductances[n] for n in members), len(members) >= _ARRAY)


def joined_vias(drawn: Sequence[DrawnVia], metal: Mapping[Conductor, Geometry]) -> list[Via]:
    """A merged array keeps the resistance of its vias in parallel."""
    shapely.prepare(list(metal.values()))
    groups = defaultdict(list)
    for step in (step for via in drawn for step in _steps(via, metal)):
        groups[step.lower, step.upper].append(step)
    return [via for steps in groups.values() for via in _joined(steps, metal)]
