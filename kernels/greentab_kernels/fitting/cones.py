"""Where boxes lie from the resonance cone of the shortest wave through a hyperbolic medium.

At large k a wave falls as exp(−kζ), where ζ sums √ν times its vertical way in each region. So a kernel is singular at
ρ = ±jζ. In a hyperbolic medium √ν is nearly imaginary, which brings that to within Re ζ of the cone ρ = |Im ζ|.
"""

import numpy as np

from greentab_kernels.columns import NU
from greentab_kernels.errors import AccuracyError
from greentab_kernels.fitting.blocks import Blocks
from greentab_kernels.fitting.geometry import Geometry, Ready
from greentab_kernels.stack import Medium

# The most work on one block for one family of kernels, in the units of `_work_per_value`. The first is for one fit of
# each box, which is known before any sum, and admits tables of some minutes of one core. The rest is room for refits.
_MAX_FIRST_WORK, _MAX_WORK = 1e8, 4e8
# Rough, from the times of hyperbolic tables. With two ranges, many heights share each Bessel function.
_WORK_IN_HALF_SPACE, _WORK_WITH_TWO_RANGES = 5.0, 0.5


def cone_stretches(medium: Medium) -> np.ndarray:
    """(regions,): √ν with a positive imaginary part, on the line that is nearest to having a cone."""
    stretches = np.sqrt(medium.layers[..., NU])
    line = np.abs(np.angle(stretches)).max(axis=1).argmax()
    return stretches[line].real + 1j * np.abs(stretches[line].imag)


def is_hyperbolic(stretches: np.ndarray) -> np.ndarray:
    return stretches.imag > stretches.real


def _work_per_value(blocks: Blocks) -> np.ndarray:
    """(blocks,): the cost of sampling one radial function at one point; 0 unless a range is in a hyperbolic medium.

    A layer's poles crowd the path, so there the panels grow as the inverse of the cones' width.
    """
    medium, regions = blocks.pairs.integrand.medium, blocks.pairs.regions[blocks.pair]
    stretch = cone_stretches(medium)[regions]
    is_range = blocks.bounds[:, 1:, 0] < blocks.bounds[:, 1:, 1]
    with_one_range = np.where(medium.thickness[regions] > 0, stretch.imag / stretch.real, _WORK_IN_HALF_SPACE)
    work = np.where(is_range.all(axis=1, keepdims=True), _WORK_WITH_TWO_RANGES, with_one_range)
    return (work * is_range * is_hyperbolic(stretch)).max(axis=1)


class ConeBudget:
    """Bounds the work on ranges in a hyperbolic medium, which the limits on a table's size would let run for days.

    The methods take the block of each of some boxes, and the number of values that it samples.
    """

    def __init__(self, blocks: Blocks) -> None:
        self._per_value = _work_per_value(blocks)
        self._spent = np.zeros(len(self._per_value))
        self.applies = bool(self._per_value.any())

    def forecast(self, block: np.ndarray, values: np.ndarray) -> None:
        """Refuse at once if one fit of each box is already too much."""
        if self._work(block, values).max() > _MAX_FIRST_WORK:
            raise _too_sharp()

    def spend(self, block: np.ndarray, values: np.ndarray) -> None:
        """For boxes that are about to be sampled."""
        self._spent += self._work(block, values)
        if self._spent.max() > _MAX_WORK:
            raise _too_sharp()

    def _work(self, block: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._per_value * np.bincount(block, values, len(self._per_value))


def _too_sharp() -> AccuracyError:
    return AccuracyError(
        "the resonance cones of a hyperbolic medium are too sharp for a range of heights in it; "
        "levels in place of a range, more loss, or a larger tol or r_min would help"
    )


def _least_depth(medium: Medium, stretches: np.ndarray, regions: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """ζ at the nearest heights of boxes between two regions."""
    lower, upper = np.sort(regions, axis=1).T
    start, end = bounds[:, 1:, 1].min(axis=1), bounds[:, 1:, 0].max(axis=1)
    ways = np.diff(medium.bounds.clip(start[:, None], end[:, None]))
    return (ways @ stretches) * (lower < upper)


def cone_offsets(geometry: Geometry, stretches: np.ndarray, ready: Ready) -> np.ndarray:
    """(boxes, 3): the nearest place of the singularity along each axis, if the box's side is [−1, 1]."""
    pairs, bounds = geometry.blocks.pairs, geometry.tree.bounds[ready.boxes]
    regions, extents = pairs.regions[geometry.pair(ready.boxes)], geometry.tree.extents(ready.boxes)
    own = stretches[regions]
    is_one_region = regions[:, 0] == regions[:, 1]
    between = _least_depth(pairs.integrand.medium, stretches, regions, bounds)
    nearest = np.where(is_one_region, own[:, 0] * ready.gap, between)
    across = (own * extents[:, 1:] * is_hyperbolic(own)).sum(axis=1)  # what ζ gains across the box

    inner, outer = bounds[:, 0].T
    beside = np.maximum(np.maximum(inner - (nearest + across).imag, nearest.imag - outer), 0)
    share_to_reach = ((inner - nearest.imag) / np.maximum(across.imag, 1e-100)).clip(0, 1)
    width = nearest.real + share_to_reach * across.real

    rates = np.column_stack([np.full(len(own), 1j), own])  # ρ moves across the cone as a hyperbolic height does
    halves = np.maximum(np.abs(rates) * extents / 2, 1e-100)
    crossing = (beside > 0)[:, None] + (beside + 1j * width)[:, None] / halves
    receding = 1 + (width + 1j * beside)[:, None] / halves
    return np.where(is_hyperbolic(rates), crossing, receding)
