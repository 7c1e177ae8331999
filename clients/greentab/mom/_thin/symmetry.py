"""Antennas that are unchanged by a turn about the vertical through their feed, such as a monopole with radials.

Their currents part into modes that do not couple. In mode m, each of the N sectors carries the current of the one
before times exp(2πj·m/N), so a mode has only one sector's unknowns.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from greentab.mom._thin.metal import Loading
from greentab.mom._thin.segments import SHAPES, TOUCHING, Segments

_FEW_SEGMENTS = 100  # these are solved whole in a second or two
_ALIKE = 1e-9  # the relative difference of radii and impedances that counts as none
_CANCELLED = 1e-6  # a sum of N-th roots of unity over a junction is 0, or else 1 or more


@dataclass(frozen=True, eq=False)
class Symmetry:
    """A family is a segment with its turned copies. A segment on the axis is a family alone."""

    members: np.ndarray  # (families, N): the first segment, turned by 0, 1, … sectors

    @property
    def order(self) -> int:
        return self.members.shape[1]

    @property
    def first(self) -> np.ndarray:
        return self.members[:, 0]

    @property
    def on_axis(self) -> np.ndarray:
        return self.members[:, 0] == self.members[:, 1]

    @cached_property
    def family(self) -> np.ndarray:
        """Of each segment."""
        found = np.empty(self.members.max() + 1, int)
        found[self.members] = np.arange(len(self.members))[:, None]
        return found

    @cached_property
    def sector(self) -> np.ndarray:
        """Of each segment; 0 on the axis."""
        found = np.zeros(len(self.family), int)
        found[self.members[~self.on_axis]] = np.arange(self.order)
        return found

    def turned(self, segment: np.ndarray, sectors: np.ndarray | int) -> np.ndarray:
        return self.members[self.family[segment], (self.sector[segment] + sectors) % self.order]

    def carrying(self, mode: int) -> np.ndarray:
        """Which families can carry a mode: a current on the axis is the same from every side."""
        return ~self.on_axis | (mode == 0)

    def junctions(self, segments: Segments) -> dict[int, list[tuple[int, int]]]:
        """One node of each set of turned copies, with the segments that meet there and by which end."""
        found = {}
        for node, meeting in enumerate(segments.meetings()):
            found[min((self.family[segment], end) for segment, end in meeting)] = node, meeting
        return dict(found.values())

    def basis(self, segments: Segments, junctions: dict[int, list[tuple[int, int]]], mode: int) -> sparse.csr_array:
        """(families·SHAPES, unknowns): a mode's currents that obey Kirchhoff's law, the highest degree last."""
        phase, carrying = np.exp(2j * np.pi * mode * self.sector / self.order), self.carrying(mode)
        functions: list[list[tuple[int, complex]]] = []
        for node, meeting in junctions.items():
            inflow: dict[int, complex] = defaultdict(complex)  # for a unit amplitude of each ramp
            for segment, end in meeting:
                if carrying[self.family[segment]]:
                    inflow[self.family[segment] * SHAPES + end] += (2 * end - 1) * phase[segment]
            # Where radials meet, their currents cancel by themselves in every mode but the first.
            free = [ramp for ramp, flow in inflow.items() if node in segments.grounded or abs(flow) < _CANCELLED]
            bound = [ramp for ramp in inflow if ramp not in free]
            functions += [[(ramp, 1)] for ramp in free]
            functions += [[(bound[0], 1 / inflow[bound[0]]), (ramp, -1 / inflow[ramp])] for ramp in bound[1:]]
        solid = np.flatnonzero(carrying & (segments.length[self.first] > 0)).tolist()
        functions += [[(family * SHAPES + shape, 1)] for shape in range(2, SHAPES) for family in solid]
        entries = [(row, column, value) for column, parts in enumerate(functions) for row, value in parts]
        rows, columns, values = zip(*entries, strict=True)
        shape = len(self.members) * SHAPES, len(functions)
        return sparse.csr_array((np.array(values, complex), (rows, columns)), shape=shape)


def _coordinates(level: np.ndarray, height: np.ndarray) -> np.ndarray:
    return np.hstack([level.real, level.imag, height])


def _is_built_alike(segments: Segments, loading: Loading, following: np.ndarray) -> bool:
    """Whether each segment has the radius, metal and loads of the one that it turns into."""
    share = segments.in_gap[:, 1:] / (segments.length @ segments.in_gap[:, 1:])
    exact = segments.radius, loading.per_metre[segments.wire], segments.in_gap[:, 1:] @ loading.lumped
    if not all(np.allclose(each[following], each, rtol=_ALIKE, atol=0) for each in exact):
        return False
    return np.allclose(share.sum(1)[following], share.sum(1), rtol=TOUCHING, atol=0)


def _families(following: np.ndarray, order: int) -> np.ndarray | None:
    """From the segment that each turns into; None unless a whole turn brings each back to itself."""
    turns = [np.arange(len(following))]
    for _ in range(order):
        turns.append(following[turns[-1]])
    if (turns.pop() != turns[0]).any():
        return None
    members = np.column_stack(turns)
    return members[members[:, 0] == members.min(1)]


def find_rotation(segments: Segments, loading: Loading) -> Symmetry | None:
    """The symmetry with the most sectors. Copies must run the same way, such as all outward."""
    corners = segments.nodes[segments.ends]
    level, height = corners[..., 0] + 1j * corners[..., 1], corners[..., 2]
    fed = segments.in_gap[:, 0]
    level = level - level[fed][0, 0]
    reach = TOUCHING * min(segments.radius.min(), segments.length[segments.length > 0].min())
    on_axis = (np.abs(level) <= reach).all(1)
    if on_axis.all() or not on_axis[fed].all():
        return None
    profile = np.hstack([np.abs(level), height])
    copies = int((np.abs(profile - profile[on_axis.argmin()]) <= reach).all(1).sum())
    tree = KDTree(_coordinates(level, height))
    for order in (n for n in range(copies, 1, -1) if copies % n == 0):
        miss, following = tree.query(_coordinates(level * np.exp(2j * np.pi / order), height))
        if miss.max() > reach or not _is_built_alike(segments, loading, following):
            continue
        if (members := _families(following, order)) is not None:
            return Symmetry(members)
    return None


def find_symmetry(segments: Segments, loading: Loading) -> Symmetry | None:
    """The symmetry of a mesh that is large enough to gain by it."""
    return find_rotation(segments, loading) if len(segments) > _FEW_SEGMENTS else None
