"""The Galerkin matrix of a mixed-potential equation on segments.

The whole kernel is integrated by graded rules. Taking out its singular terms would not spare them: a thin layer leaves
images in the regular part that are far closer than a segment is long.
"""

from typing import Protocol

import numpy as np

from greentab.mom._thin.rules import Rule, graded
from greentab.mom._thin.segments import SHAPES, Segments, shapes

_PAIRS = 2000  # at a time
_OBSERVERS = 2000


class Kernel(Protocol):
    @property
    def radius(self) -> float:
        """Within this distance the kernel grows only as a logarithm."""

    @property
    def isotropy(self) -> float:
        """How much nearer than in an isotropic medium its singularities may lie; 1 at most."""

    def __call__(self, point: np.ndarray, source: np.ndarray, step: np.ndarray, step_src: np.ndarray) -> np.ndarray:
        """(2, n): what multiplies the two currents, along the steps, and what multiplies their slopes."""


def _extent(segments: Segments, index: np.ndarray, kernel: Kernel) -> np.ndarray:
    """A contact has no length, and any will do in its place."""
    return np.where(segments.length[index] > 0, segments.length[index], kernel.radius)


def _observer_rule(segments: Segments, kernel: Kernel, rows: np.ndarray, columns: np.ndarray) -> Rule:
    """The potential of a segment changes quickly near its two ends, and where the observer passes it at an angle."""
    length, length_src = (_extent(segments, index, kernel)[:, None] for index in (rows, columns))
    tips = segments.nodes[segments.ends[columns]]
    passing, sine = segments.approach(rows, columns)
    marks = np.column_stack([segments.nearest(rows[:, None], tips)[0], passing])
    marks = np.sort(np.pad(marks.round(12), ((0, 0), (1, 1)), constant_values=(0, 1)))
    points = segments.at(rows[:, None], marks)
    to_tips = np.linalg.norm(points[:, :, None] - tips[:, None], axis=-1).min(-1)
    to_side = segments.nearest(columns[:, None], points)[1]
    scale = np.where(to_side < to_tips * sine[:, None], to_side / sine.clip(1e-9)[:, None], to_tips) * kernel.isotropy
    shorter = np.minimum(length, length_src)
    scale = np.maximum(scale, np.maximum(np.minimum(shorter, kernel.radius) / 16, shorter / 4000)) / length

    middle = (marks[:, 1:] + marks[:, :-1]) / 2
    start, stop = np.hstack([marks[:, :-1], marks[:, 1:]]), np.hstack([middle, middle])
    far = scale.min(1) > 1
    start[far], stop[far], scale[far] = 0, np.arange(stop.shape[1]) == 0, 2 * scale[far].min(1, keepdims=True)
    return graded(start, stop, np.hstack([scale[:, :-1], scale[:, 1:]]))


def _potentials(segments: Segments, kernel: Kernel, rows: np.ndarray, t: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(2, SHAPES, n): the two potentials of each shape on the segments `columns`, at t on the segments `rows`."""
    points, length = segments.at(rows, t), _extent(segments, columns, kernel)
    foot, distance = segments.nearest(columns, points)
    scale = np.maximum(distance * kernel.isotropy, np.minimum(length, kernel.radius) / 200) / length
    foot = np.where(scale > 1, 0, foot.round(12))
    scale = np.where(scale > 1, 2 * scale, scale)
    rule = graded(np.column_stack([foot, foot]), np.tile([0.0, 1.0], (len(foot), 1)), scale[:, None])
    observer, source = rows[rule.owner], columns[rule.owner]
    values = kernel(points[rule.owner], segments.at(source, rule.x), segments.step[observer], segments.step[source])
    return rule.sums(values[:, None] * shapes(rule.x))


def reactions(segments: Segments, kernel: Kernel, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(pairs, SHAPES, SHAPES): between the shapes on pairs of segments."""
    rule = _observer_rule(segments, kernel, rows, columns)
    parts = [slice(first, first + _OBSERVERS) for first in range(0, len(rule.x), _OBSERVERS)]
    potentials = [_potentials(segments, kernel, rows[rule.owner[p]], rule.x[p], columns[rule.owner[p]]) for p in parts]
    products = np.einsum("kin,kjn->ijn", shapes(rule.x), np.concatenate(potentials, axis=-1))
    return rule.sums(products).transpose(2, 0, 1)


def matrix(segments: Segments, kernel: Kernel) -> np.ndarray:
    """In the basis of `segments`. By reciprocity, half of the pairs are enough."""
    count = len(segments)
    whole = np.empty((count, SHAPES, count, SHAPES), complex)
    pairs = np.array(np.triu_indices(count))
    for rows, columns in np.array_split(pairs, 1 + pairs.shape[1] // _PAIRS, axis=1):
        blocks = reactions(segments, kernel, rows, columns)
        own = rows == columns
        blocks[own] = (blocks[own] + blocks[own].transpose(0, 2, 1)) / 2
        whole[rows, :, columns], whole[columns, :, rows] = blocks, blocks.transpose(0, 2, 1)
    return segments.basis.T @ whole.reshape(count * SHAPES, -1) @ segments.basis
