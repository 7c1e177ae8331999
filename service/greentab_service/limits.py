"""Limits on the work that a request may ask for, checked before any is done."""

from greentab_kernels.bands import AnyRequest, BandRequest, Span, plan_band, top_of
from greentab_kernels.errors import InputError
from greentab_kernels.fitting import MAX_BYTES
from greentab_kernels.stack import Medium
from greentab_kernels.tables import estimate_nbytes, wavelengths
from greentab_service.settings import Settings


def check_distance(medium: Medium, distance: float, field: str, settings: Settings) -> None:
    size = wavelengths(medium, distance)
    if not size <= settings.max_wavelengths:
        limit = f"the limit on electrical size is {settings.max_wavelengths:g}"
        raise InputError(field, f"{distance:g} m is {size:.3g} wavelengths at {medium.frequency:g} Hz; {limit}")


def check_table(request: AnyRequest, settings: Settings) -> dict[Span, int] | None:
    """A band's size is known only from its plan. That is slow to make, so it is returned for the estimate of time."""
    top = top_of(request)
    check_distance(top.medium, top.rho_max, "rho", settings)
    heights = [height for side in top.segments for segment in side for height in (segment.low, segment.high)]
    check_distance(top.medium, max(heights) - min(heights), "z", settings)
    most = min(settings.max_table_size, MAX_BYTES)  # no build goes past MAX_BYTES
    if isinstance(request, BandRequest):
        return plan_band(request, most)
    if not (size := estimate_nbytes(request)) <= most:
        cause = f"the table's estimated size is {size / 1e6:.3g} MB; the limit is {most / 1e6:g} MB"
        raise InputError("request", f"{cause}. Narrow rho or the ranges of z, ask for fewer kernels, or loosen tol")
    return None
