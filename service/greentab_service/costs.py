"""How long a request will take to build, judged before any work.

The rates are rounded from timed builds of 13 ms to 5 s, with levels, ranges, samples and bands, on one core.
"""

from bisect import bisect
from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum

from greentab_kernels.bands import AnyRequest, BandRequest, Span, plan_band, top_of
from greentab_kernels.fitting import frequencies
from greentab_kernels.spectral import families
from greentab_kernels.tables import TableRequest, estimate_nbytes, piece_count

BandPlan = Mapping[Span, int]  # the spans of a band, with their estimated bytes

_PER_FIT = 0.015  # seconds for one family of kernels in one pair of regions, however small
_PER_PATCH_BYTE = 1e-6  # seconds for each byte of the estimated size
_PER_SAMPLE_BYTE = 4e-8  # samples are summed once, and not refined
_PER_FREQUENCY = 0.4  # of a table's fits, for each frequency of a span: they share paths and Bessel functions
_BOUNDS = (3.0, 100.0)  # seconds: what someone waits for at a prompt, and what they wait for at all


class Length(IntEnum):
    """Coarse, since an estimate cannot tell builds of like cost apart. The ledger stores these numbers."""

    SHORT = 0
    MEDIUM = 1
    LONG = 2


def length_of(seconds: float) -> Length:
    return Length(bisect(_BOUNDS, seconds))


def _seconds_by_size(request: TableRequest) -> float:
    nbytes = estimate_nbytes(request)
    patches = estimate_nbytes(replace(request, rho_samples=None)) if request.rho_samples else nbytes
    return _PER_PATCH_BYTE * patches + _PER_SAMPLE_BYTE * (nbytes - patches)


def estimate_seconds(request: AnyRequest, plan: BandPlan | None = None) -> float:
    """The order of magnitude, on one core of a CPU. A band is planned here unless its `plan` is given."""
    top = top_of(request)
    fits = _PER_FIT * piece_count(top) * len(families(top.kernels))
    if not isinstance(request, BandRequest):
        return fits + _seconds_by_size(top)
    sizes = plan or plan_band(request)
    points = sum(int(frequencies.POINTS[span.level]) for span in sizes)
    return fits * _PER_FREQUENCY * points + _PER_PATCH_BYTE * sum(sizes.values())
