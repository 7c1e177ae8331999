"""From the user's points to connected segments: junctions, interfaces, contacts and gaps."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from greentab.mom._thin.contacts import connected_nodes, hair, landed, note_free_ends
from greentab.mom._thin.gaps import with_gaps
from greentab.mom._thin.limits import MAX_POINTS
from greentab.mom._thin.loads import LumpedLoad
from greentab.mom._thin.options import for_each_wire
from greentab.mom._thin.segments import TOUCHING, Segments
from greentab.mom._thin.validity import note_thick_shapes
from greentab.mom._words import place
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.notes import note
from greentab_kernels.stack import Medium


def read_wires(value: Any) -> list[np.ndarray]:
    """The corners of one wire, or a list of such wires."""
    items = fields.sequence(value, "points", MAX_POINTS)
    several = bool(items) and fields.is_list(items[0]) and len(items[0]) > 0 and fields.is_list(items[0][0])
    wires = []
    for field, item in [(f"points[{i}]", item) for i, item in enumerate(items)] if several else [("points", items)]:
        wires.append(quantities.real_array(item, field))
        if wires[-1].shape[1:] != (3,) or len(wires[-1]) < 2:
            raise InputError(field, f"expected two or more points (x, y, z), got the shape {wires[-1].shape}")
    if (count := sum(map(len, wires))) > MAX_POINTS:
        raise InputError("points", f"has {count} points; the limit is {MAX_POINTS}")
    return wires


def read_radii(value: Any, wires: list[np.ndarray]) -> np.ndarray:
    """One radius for all wires, or one for each."""
    size = float(np.linalg.norm(np.ptp(np.concatenate(wires), axis=0)))
    radii = []
    for field, item in for_each_wire(value, "radius", len(wires)):
        radius = quantities.positive(item, field, quantities.LENGTH)
        if size and not 1e-9 * size <= radius <= 10 * size:
            raise InputError(field, f"must be from 1e-9 to 10 times the wire's extent of {size:g} m, got {radius:g} m")
        radii.append(radius)
    return np.array(radii)


def _gapless(nodes: np.ndarray, ends: np.ndarray, wire: np.ndarray, radii: np.ndarray) -> Segments:
    return Segments(nodes, ends, wire, radii[wire], np.zeros((len(ends), 0), bool))


def _joined(wires: list[np.ndarray], radii: np.ndarray, medium: Medium, reach: float) -> Segments:
    """The wires' straight runs, joined wherever a corner of one lies on another."""
    nodes = np.concatenate(wires)
    for bound in medium.bounds:
        nodes[np.abs(nodes[:, 2] - bound) <= reach, 2] = bound
    medium.locate(nodes[:, 2], None, "points")
    same = np.array([min(group) for group in KDTree(nodes).query_ball_point(nodes, reach)])
    kept, index = np.unique(same, return_inverse=True)
    wire = np.repeat(np.arange(len(wires)), [len(corners) for corners in wires])
    run = (np.diff(wire) == 0) & (np.diff(index) != 0)
    if len(empty := np.setdiff1d(wire, wire[1:][run])):
        raise InputError("points", f"the wire at {place(wires[empty[0]][0])} has no length")
    runs = _gapless(nodes[kept], np.column_stack([index[:-1], index[1:]])[run], wire[1:][run], radii)
    ends: list[tuple[int, int]] = []
    owner = []
    for n, (t, distance) in enumerate(zip(*runs.nearest(np.arange(len(runs))[:, None], runs.nodes), strict=True)):
        met = np.flatnonzero(distance <= reach)
        ends += pairwise(met[np.argsort(t[met])])
        owner += [runs.wire[n]] * (len(met) - 1)
    return _gapless(runs.nodes, np.array(ends), np.array(owner), radii)


def _check_clear(runs: Segments, medium: Medium) -> None:
    first, second = np.triu_indices(len(runs), 1)
    shared = (runs.ends[first, :, None] == runs.ends[second, None]).sum((1, 2))
    if (shared == 2).any():
        raise InputError("points", f"the wire runs twice over {place(runs.start[first[shared == 2][0]])}")
    closest = runs.at(first, runs.approach(first, second)[0])
    if (crossing := (shared == 0) & (runs.nearest(second, closest)[1] <= TOUCHING * runs.radius.min())).any():
        raise InputError("points", f"wires cross at {place(closest[crossing][0])}; to join them, put a point there")
    flat = np.abs(runs.step[:, 2]) < runs.length / 2
    for wall in medium.bounds[[0, -1]]:
        if (sunk := flat & (np.abs(runs.nodes[runs.ends, 2] - wall).max(1) < runs.radius)).any():
            raise InputError("points", f"from {place(runs.start[sunk][0])} the wire runs within its radius of a wall")


def _check_ends(runs: Segments, attached: np.ndarray) -> None:
    """An end inside another wire was surely meant to join it. A wire's own next few radii do not count."""
    tips = runs.tips
    radius = np.maximum.outer(runs.node_radius[tips], runs.radius)
    along = runs.ways(tips)[:, runs.ends].min(-1)
    t, distance = runs.nearest(np.arange(len(runs)), runs.nodes[tips, None])
    for tip, run in np.argwhere((distance < radius) & (along > 4 * radius))[:1]:
        end, nearest = place(runs.nodes[tips[tip]]), place(runs.at(run, t[tip, run]))
        raise InputError(
            "points",
            f"the end at {end} misses the wire at {nearest} by {distance[tip, run]:.2g} m, less than a radius; "
            "give both the same point to join them, or move them apart",
        )
    reach = np.maximum(2 * radius, hair(runs))
    for tip, run in np.argwhere((distance < reach) & (along > 4 * reach) & ~np.isin(tips, attached)[:, None])[:1]:
        end, nearest = place(runs.nodes[tips[tip]]), place(runs.at(run, t[tip, run]))
        note(
            f"the end at {end} misses the wire at {nearest} by {distance[tip, run]:.2g} m, so no current passes; "
            "to join them, or to feed between them, give both the same point"
        )


def _cut_at_interfaces(runs: Segments, medium: Medium) -> Segments:
    heights = runs.nodes[runs.ends, 2]
    crossed = [medium.bounds[(min(z) < medium.bounds) & (medium.bounds < max(z))] for z in heights]
    crossed = [bounds if z[0] < z[1] else bounds[::-1] for bounds, z in zip(crossed, heights, strict=True)]
    pieces = runs.cut([list((bounds - z[0]) / (z[1] - z[0])) for bounds, z in zip(crossed, heights, strict=True)])
    nodes = pieces.nodes.copy()
    nodes[len(runs.nodes) :, 2] = np.concatenate(crossed)  # exactly, whatever the rounding
    return replace(pieces, nodes=nodes)


def _with_contacts(runs: Segments, grounded: np.ndarray, contacts: np.ndarray) -> Segments:
    return Segments(
        np.vstack([runs.nodes, runs.nodes[contacts]]),
        np.vstack([runs.ends, np.column_stack([contacts, len(runs.nodes) + np.arange(len(contacts))])]),
        np.pad(runs.wire, (0, len(contacts)), constant_values=-1),
        np.append(runs.radius, runs.node_radius[contacts]),
        np.pad(runs.in_gap, ((0, len(contacts)), (0, 0))),
        frozenset(grounded.tolist()),
    )


def lay_out(
    wires: list[np.ndarray],
    medium: Medium,
    radius: float | np.ndarray,
    feed: Any,
    gap: Any,
    loads: Sequence[LumpedLoad] = (),
) -> tuple[Segments, list[float]]:
    """Segments that each lie in one region and on one side of any gap's edge, and the gaps' widths."""
    radii = np.broadcast_to(radius, len(wires))
    reach = max(TOUCHING * radii.min(), medium.rounding)
    straight = _joined(landed(wires, medium, radii, reach), radii, medium, reach)
    _check_clear(straight, medium)
    runs = _cut_at_interfaces(straight, medium)
    grounded, contacts = connected_nodes(runs, medium)
    attached = np.append(grounded, contacts)
    _check_ends(straight, attached)
    note_free_ends(runs, medium, attached, is_fed=feed is not None)
    note_thick_shapes(straight, medium)
    runs, widths = with_gaps(runs, attached, feed, gap, loads)
    return _with_contacts(runs, grounded, contacts), widths
