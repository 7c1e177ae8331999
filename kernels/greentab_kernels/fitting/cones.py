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

# Of one plane's values, over the cones' width in radians: a minute or two of one core. Boxes in three dimensions
# would by then be at the limit of a table's size.
_MAX_PLANE_WORK = 4e8


def cone_stretches(medium: Medium) -> np.ndarray:
    """(regions,): √ν with a positive imaginary part, on the line that is nearest to having a cone."""
    stretches = np.sqrt(medium.layers[..., NU])
    line = np.abs(np.angle(stretches)).max(axis=1).argmax()
    return stretches[line].real + 1j * np.abs(stretches[line].imag)


def is_hyperbolic(stretches: np.ndarray) -> np.ndarray:
    return stretches.imag > stretches.real


class ConeBudget:
    """Bounds the work on planes within a hyperbolic layer, which the limits on a table's size would let run for days.

    The layer's poles crowd the path, so the panels for each value grow as the cones narrow, and so do the values.
    """

    def __init__(self, blocks: Blocks) -> None:
        medium, region = blocks.pairs.integrand.medium, blocks.pairs.regions[blocks.pair, 0]
        stretch = cone_stretches(medium)[region]
        is_counted = blocks.pairs.is_plane[blocks.pair] & is_hyperbolic(stretch) & (medium.thickness[region] > 0)
        self._work_per_value = is_counted * stretch.imag / stretch.real
        self._work = np.zeros(len(region))

    def spend(self, block: np.ndarray, values: np.ndarray) -> None:
        """For boxes that are about to be sampled."""
        self._work += self._work_per_value * np.bincount(block, values, len(self._work))
        if self._work.max() > _MAX_PLANE_WORK:
            raise AccuracyError(
                "the resonance cones of a hyperbolic layer are too sharp for ranges of both z and z_src within it; "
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
