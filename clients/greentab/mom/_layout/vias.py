"""Vias: from the shapes that are drawn to prisms that each join two metals."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.special import ive
from shapely import Geometry, Polygon

from greentab.mom._layout.conductors import Conductor
from greentab.mom._layout.polygons import grown, parts
from greentab.mom._surface.metal import propagation
from greentab.mom._words import place
from greentab_kernels.errors import InputError
from greentab_kernels.notes import note

_ARRAY = 4  # vias, the fewest that are merged; fewer keep the inductance of their own spacing
_WIDEST_GAP = 2.01  # between the vias of an array, in their own size; design rules ask for 1 to 1.5
_MOST_SIDES = 8
_MOSTLY = 0.9  # of a via's area; if less lies on the metal, a note says so


class DrawnVia(NamedTuple):
    shape: Geometry
    lower: Conductor
    upper: Conductor
    conductivity: float
    field: str


class Via(NamedTuple):
    """From the upper face of one conductor to the lower face of the next."""

    outline: Polygon
    lower: Conductor
    upper: Conductor
    conductance: float  # the conductivity times the area that was drawn, in S·m

    @property
    def radius(self) -> float:
        """Of the round via with the same ratio of area to perimeter."""
        return 2 * self.outline.area / self.outline.length

    def impedance(self, omega: float) -> complex:
        """Of its wall, per square: that of a round wire."""
        if self.conductance == math.inf:
            return 0
        conductivity = self.conductance / self.outline.area
        gamma = propagation(conductivity, omega)
        return gamma / conductivity * ive(0, gamma * self.radius) / ive(1, gamma * self.radius)


def _where(shape: Geometry) -> str:
    return place(shapely.get_coordinates(shape.representative_point())[0])


def _steps(via: DrawnVia, metal: Mapping[Conductor, Geometry]) -> Iterator[DrawnVia]:
    """A via joins all the metal that it passes through, so it is cut at each."""

    def touches(level: Conductor) -> bool:
        return level in metal and metal[level].intersects(via.shape) and not metal[level].touches(via.shape)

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


def _merged(shapes: list[Polygon], overlap: Geometry | None) -> list[Polygon]:
    """Each array as one outline. It stays within the `overlap` of the two metals, so it joins nothing new."""
    reach = _WIDEST_GAP / 2 * math.sqrt(np.median(shapely.area(shapely.envelope(shapes))))
    closed = grown(shapely.union_all([grown(shape.envelope, reach) for shape in shapes]), -reach)
    tree, outlines = shapely.STRtree(shapes), []
    for array in parts(closed if overlap is None else closed.intersection(overlap)):
        outlines += [array] if len(tree.query(array, "intersects")) >= _ARRAY else []
    return parts(shapely.union_all([*outlines, *shapes], grid_size=1e-6 * reach))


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


def joined_vias(drawn: Sequence[DrawnVia], metal: Mapping[Conductor, Geometry]) -> list[Via]:
    """A merged array keeps the resistance of its vias in parallel."""
    shapely.prepare(list(metal.values()))
    groups = defaultdict(list)
    for step in (step for via in drawn for step in _steps(via, metal)):
        groups[step.lower, step.upper].append(step)
    vias = []
    for (lower, upper), steps in groups.items():
        ends = [metal[end] for end in (lower, upper) if not end.is_wall]
        overlap = shapely.intersection_all(ends) if ends else None
        shapes: list[Polygon] = []
        conductivities: list[float] = []
        for conductivity in {step.conductivity for step in steps}:  # a via that is drawn twice counts once
            alike = parts(shapely.union_all([step.shape for step in steps if step.conductivity == conductivity]))
            shapes, conductivities = shapes + alike, conductivities + [conductivity] * len(alike)
        conductances, centres = shapely.area(shapes) * conductivities, shapely.STRtree(shapely.point_on_surface(shapes))
        for outline in _merged(shapes, overlap):
            conductance = float(conductances[centres.query(outline, "intersects")].sum())
            simple = _with_few_sides(outline)
            simple = simple if overlap is None else max(parts(simple.intersection(overlap)), key=lambda part: part.area)
            vias += [Via(simple, lower, upper, conductance)] if conductance else []
    return vias
