"""The stretches of wire over which the voltages of the feed and of the loads are spread."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from greentab.mom._thin.loads import LumpedLoad
from greentab.mom._thin.options import read_gap
from greentab.mom._thin.segments import TOUCHING, Segments
from greentab.mom._words import place
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import quantities
from greentab_kernels.notes import note

_ROUNDED = 1e-4  # of the length of wire: how far off it a position typed with few digits may be
_HUB = 4  # wires at a point: a mast and three radials. A T has three, and is not a ground plane.


class _Spot(NamedTuple):
    wire: int
    along: float  # from the wire's start


class _Gap(NamedTuple):
    """It is centred on its spot. At an end that is attached or joined, only the half on the wire is left."""

    spot: _Spot
    width: float
    edges: np.ndarray  # along the wire; in a loop the first may be the later


def _ends(runs: Segments, wire: int) -> np.ndarray:
    """The nodes at which a wire starts and stops."""
    return runs.ends[runs.wire == wire][[0, -1], [0, 1]]


def _radius(runs: Segments, wire: int) -> float:
    return float(runs.radius[runs.wire == wire][0])


def _default_feed(runs: Segments, attached: np.ndarray) -> _Spot:
    (start, stop), length = _ends(runs, 0), runs.length[runs.wire == 0].sum()
    if start in attached or start == stop:
        return _Spot(0, 0.0)
    if stop in attached:
        return _Spot(0, length)
    meeting = np.bincount(runs.ends.ravel())[[start, stop]]
    if meeting.min() == 1 and meeting.max() >= _HUB:
        hub = place(runs.nodes[[start, stop][meeting.argmax()]])
        note(f"the feed is in the middle of the first wire; to feed it against the radials, set `feed` to {hub}")
    return _Spot(0, length / 2)


def _locate(value: Any, field: str, runs: Segments) -> _Spot:
    """On the first of the wires that pass through a position."""
    position = quantities.real_array(value, field)
    if position.shape != (3,):
        raise InputError(field, f"expected a position (x, y, z) on the wire, got the shape {position.shape}")
    t, distance = runs.nearest(np.arange(len(runs)), position)
    n = int(np.argmax(distance <= distance.min() + TOUCHING * runs.radius.min()))
    if distance[n] > max(runs.radius[n], _ROUNDED * runs.length.sum()):
        raise InputError(field, f"is {distance[n]:g} m off the wire, whose nearest point is {place(runs.at(n, t[n]))}")
    before = runs.length[:n][runs.wire[:n] == runs.wire[n]].sum()
    return _Spot(int(runs.wire[n]), before + t[n] * runs.length[n])


def _gap_at(spot: _Spot, value: Any, runs: Segments, attached: np.ndarray, field: str, spot_field: str) -> _Gap:
    """`value` is the width as typed in `field`, and `spot_field` is to blame if the spot is too near an end."""
    tips, length = _ends(runs, spot.wire), runs.length[runs.wire == spot.wire].sum()
    with_image = length * (2 if np.isin(tips, attached).any() else 1)
    width = read_gap(value, _radius(runs, spot.wire), with_image, field)
    edges = spot.along + np.array([-0.5, 0.5]) * width
    is_loop = tips[0] == tips[1] and tips[0] not in attached
    free = np.isin(tips, runs.tips) & ~np.isin(tips, attached)
    if (free & [edges[0] <= 0, edges[1] >= length]).any() or (is_loop and width > length):
        raise InputError(
            field if width > length else spot_field,
            f"the gap of {width:g} m reaches a free end, where no current flows. Only a wall, a sheet or a metal "
            "takes current from an end; for earth, continue the wire below the surface",
        )
    if is_loop and width < length:
        edges %= length
    elif is_loop:
        edges = np.array([0, length])
    return _Gap(spot, width, edges)


def _check_no_branch(spot: _Spot, runs: Segments, attached: np.ndarray, field: str) -> None:
    own = runs.wire == spot.wire
    nodes = np.append(runs.ends[own][0, 0], runs.ends[own][:, 1])
    along = np.append(0, np.cumsum(runs.length[own]))
    there = nodes[np.abs(along - spot.along) <= TOUCHING * _radius(runs, spot.wire)]
    for node in there:
        branches = (runs.ends == node).sum() + (node in attached and (runs.ends == node).sum() > 1)
        if branches > 2:
            cause = f"{place(runs.nodes[node])} is a junction, so it does not say which branch is loaded"
            raise InputError(field, f"{cause}; move it a few radii along that wire")


def _load_gap(load: LumpedLoad, feed: _Gap, runs: Segments, attached: np.ndarray) -> _Gap:
    """A load at the feed shares its gap, and so is exactly in series with the source."""
    field = f"{load.field}.position"
    spot = _locate(load.position, field, runs)
    is_near = abs(spot.along - feed.spot.along) <= TOUCHING * _radius(runs, spot.wire)
    if spot.wire != feed.spot.wire or not is_near:
        _check_no_branch(spot, runs, attached, field)
    elif load.gap is None:
        return feed
    return _gap_at(spot, load.gap, runs, attached, f"{load.field}.gap", field)


def _starts(runs: Segments) -> np.ndarray:
    """How far along its own wire each run starts."""
    found = np.zeros(len(runs))
    for wire in np.unique(runs.wire):
        own = runs.wire == wire
        found[own] = np.cumsum(runs.length[own]) - runs.length[own]
    return found


def _cut_at_edges(runs: Segments, gaps: list[_Gap]) -> Segments:
    places = []
    for wire, start, length, radius in zip(runs.wire, _starts(runs), runs.length, runs.radius, strict=True):
        margin, cuts = TOUCHING * radius, [0.0]
        for edge in sorted(edge - start for gap in gaps if gap.spot.wire == wire for edge in gap.edges):
            if cuts[-1] + margin < edge < length - margin:
                cuts.append(edge)
        places.append([cut / length for cut in cuts[1:]])
    return runs.cut(places)


def _covers(gap: _Gap, along: np.ndarray) -> np.ndarray:
    after, before = along > gap.edges[0], along < gap.edges[1]
    return after & before if gap.edges[0] < gap.edges[1] else after | before


def with_gaps(
    runs: Segments, attached: np.ndarray, feed: Any, gap: Any, loads: Sequence[LumpedLoad]
) -> tuple[Segments, list[float]]:
    """The runs, cut at the edges of the feed's gap and of each load's, and the widths of those gaps."""
    spot = _default_feed(runs, attached) if feed is None else _locate(feed, "feed", runs)
    port = _gap_at(spot, gap, runs, attached, "gap", "gap" if feed is None else "feed")
    gaps = [port, *(_load_gap(load, port, runs, attached) for load in loads)]
    pieces = _cut_at_edges(runs, gaps)
    middle = _starts(pieces) + pieces.length / 2
    in_gap = np.column_stack([(pieces.wire == each.spot.wire) & _covers(each, middle) for each in gaps])
    return replace(pieces, in_gap=in_gap), [each.width for each in gaps]
