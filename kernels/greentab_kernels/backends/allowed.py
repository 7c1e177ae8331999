"""How large a patch's error may be at each check, so that the total, the part or both can be read from it.

include/greentab/allowed.hpp is the compiled twin. Arrays are (heights, sources, distances, functions or kernels).
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from greentab_kernels.backends.scales import OCTAVE, KernelSpans, share_top_octave
from greentab_kernels.columns import ABSOLUTE, RELATIVE, WANT_PART, WANT_TOTAL

NODAL_SHARE = 1e-3  # on a nodal surface, the scale is at least this share of that beside it
IMAGE_ROUNDING = 1e-13  # of the images: what adding them to a part may lose, with a margin


class Checks(NamedTuple):
    """One box's integrals at its checks."""

    own_want: int  # the one that its form is
    needs: tuple[bool, bool]  # by want
    values: tuple[np.ndarray, np.ndarray]  # by want
    neighbours: list[np.ndarray]  # of its own want, at the frequencies on either side
    is_top: np.ndarray  # (distances,): within an octave of the box's farthest
    doubt: np.ndarray  # (heights, sources, 1, kernels): the estimated error of the integrals, which no check can see
    noise: np.ndarray  # the rounding error that the integrals bring to a fit
    floor: np.ndarray  # the noise where the kernel has cancelled, so that nothing better is promised; else 0


def in_top_octave(rho: np.ndarray, farthest: np.ndarray | float) -> np.ndarray:
    return OCTAVE * rho >= farthest


def dips(values: np.ndarray, kernels: KernelSpans, neighbours: Sequence[np.ndarray] = ()) -> np.ndarray:
    """(..., kernels): how far a kernel may sink between two neighbouring heights, over the lesser of them.

    Its functions at three distances make a vector. Between two heights that is taken to move in a straight line, and
    the dip is how near to zero it passes. Three distances keep a null along ρ, which the scale bridges, from counting.
    The same goes for the way to each of the `neighbours`, which are the values at the next frequencies.
    """
    last = values.shape[-2] - 1
    vectors, *others = (_as_vectors(each[..., [0, last // 2, last], :], kernels) for each in (values, *neighbours))
    deepest = []
    for k, own in enumerate(vectors):
        steps = [(along[..., :-1, :, :], along[..., 1:, :, :]) for along in (own, own.swapaxes(-3, -2))]
        shares = [_nearest_share(*ends) for ends in (*steps, *((own, other[k]) for other in others))]
        deepest.append(reduce(np.minimum, (share.min(axis=(-2, -1), initial=1) for share in shares)))
    return np.sqrt(np.maximum(np.stack(deepest, axis=-1), NODAL_SHARE**2))


def _as_vectors(values: np.ndarray, kernels: KernelSpans) -> list[np.ndarray]:
    """For each kernel, its functions at all distances as one real vector along a last axis."""
    each = (np.ascontiguousarray(values[..., first:end]) for first, end in pairwise(kernels.spans))
    return [own.view(float).reshape(*values.shape[:-2], -1) for own in each]


def _nearest_share(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """The least squared length on the line between two vectors, over that of the shorter."""
    a, b, across = (np.einsum("...i,...i", *pair) for pair in ((here, here), (there, there), (here, there)))
    lesser = np.minimum(a, b)
    turns_back = (across < lesser) & (lesser > 0)  # else the nearest point of the line is one of its ends
    with np.errstate(divide="ignore", invalid="ignore"):
        nearest = (a - across * (across / b)) * (b / (a + b - 2 * across))
        return np.where(turns_back, nearest / lesser, 1)


def allowed_error(
    checks: Checks, want: int, tolerance: np.ndarray, kernels: KernelSpans, potential: bool, watch_dips: bool
) -> np.ndarray:
    """For one want alone. `tolerance` is (kernels, TOLERANCE_COLUMNS)."""
    is_regular = potential and want == WANT_PART
    scale = share_top_octave(kernels.sizes(checks.values[want]), checks.is_top)
    if watch_dips and not is_regular:  # where a regular part dips, the absolute tolerance takes over
        scale = scale * dips(checks.values[want], kernels, checks.neighbours if want == checks.own_want else ())
    # Taking images off always loses digits. A total, though, has not cancelled just because its part has.
    floor = checks.noise if is_regular else checks.floor * (want == checks.own_want)
    return np.maximum(tolerance[:, RELATIVE] * scale, np.maximum(tolerance[:, ABSOLUTE], floor))


def serves_other_want(
    checks: Checks, total: np.ndarray, part: np.ndarray, kernels: KernelSpans, most_tightening: float
) -> bool:
    """Whether adding or taking off the images is accurate enough, and cheap enough, given both allowed errors."""
    if checks.own_want == WANT_TOTAL:
        return bool((part * most_tightening >= total).all())
    images = kernels.largest(np.abs(checks.values[WANT_TOTAL] - checks.values[WANT_PART]))
    rounding = np.maximum(IMAGE_ROUNDING * images, checks.noise)
    return bool(((total >= rounding) & (total * most_tightening >= part)).all())
