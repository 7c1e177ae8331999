"""From a request to a band. The work divides into spans, and a span that fails is tried again in halves."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np

from greentab_kernels import devices
from greentab_kernels.backends import Backend
from greentab_kernels.bands.band import Band
from greentab_kernels.bands.plan import TO_SHRINK, Span, estimate_span_nbytes, plan_band
from greentab_kernels.bands.request import BandRequest, band_request_in
from greentab_kernels.bands.sub_band import Gap, SubBand
from greentab_kernels.errors import AccuracyError
from greentab_kernels.fitting import MAX_BYTES, TooFewFrequencies, fit_family, forest_of, frequencies
from greentab_kernels.quadrature import Engine, Progress, Swept, ignore_progress, never_falling, within
from greentab_kernels.spectral import families
from greentab_kernels.stack import resolve_each
from greentab_kernels.tables import Table, domain_of

_IN_SPACE = 0.8  # of tol, for the patches at each node; with the error between nodes, the sum stays within tol
_NARROWEST = 1e-4  # of its frequency: a span that fails at this width is a gap
# Halving cures a trouble that is in one place, and then one half soon succeeds. Each time that both fail counts, and
# enough of those make a gap. A refusal counts for more than a lack of frequencies, which several resonances can cause.
_MOST_STRIKES, _STRIKES_OF_A_REFUSAL = 6, 3
_TOO_FAST = "the kernels change too fast with frequency there, as at a cut-off or a sharp resonance; loss would help"

_Failure = AccuracyError | TooFewFrequencies


def _build(request: BandRequest, span: Span, backend: Backend, progress: Progress) -> SubBand:
    middle = replace(request.at(span.middle), rho_samples=None)
    points = frequencies.level_frequencies(span.level, span.low, span.high)
    media = resolve_each(request.stack, points, set(middle.medium.bounds.tolist()))
    if any(medium.regions != middle.medium.regions for medium in media):  # neighbours are equal only at the middle
        raise TooFewFrequencies
    singularities, domain = Swept.of(media), domain_of(middle)._replace(tol=_IN_SPACE * request.tol)
    every_block, each = np.ones([len(side) for side in middle.segments], bool), families(request.kernels)
    forests, others, errors = {}, {}, []
    for n, (family, functions) in enumerate(each.items()):
        engine, report = Engine(singularities, functions, backend), within(progress, n / len(each), (n + 1) / len(each))
        grown, error = backend.run(partial(fit_family, domain, engine, every_block, report))
        forests[family], others[family] = forest_of(grown, functions, domain.cover), grown.others
        errors.append(error)
    return SubBand(span.low, span.high, Table(middle, middle.handle, forests, max(errors), backend.name, {}), others)


def _attempt(request: BandRequest, span: Span, backend: Backend, progress: Progress) -> SubBand | _Failure:
    try:
        return _build(request, span, backend, progress)
    except (AccuracyError, TooFewFrequencies) as failure:
        return failure.with_traceback(None)  # which would keep the build's arrays


def _strikes_after(earlier: int, failure: _Failure, *, have_both_failed: bool) -> int:
    """A half that succeeds shows that halving helps, and the count starts afresh."""
    if not have_both_failed:
        return 0
    return earlier + (_STRIKES_OF_A_REFUSAL if isinstance(failure, AccuracyError) else 1)


def _cover(
    request: BandRequest, spans: list[Span], backend: Backend, progress: Progress, strikes: int
) -> Iterator[SubBand | Gap]:
    """For one span, or for the two halves of one that has failed."""
    failed: list[tuple[Span, _Failure, Progress]] = []
    for n, span in enumerate(spans):
        report = within(progress, n / len(spans), (n + 1) / len(spans))
        if isinstance(outcome := _attempt(request, span, backend, report), SubBand):
            yield outcome
        else:
            failed.append((span, outcome, report))
        del outcome  # so that it is freed before the next is built
    for span, failure, report in failed:
        is_refused = isinstance(failure, AccuracyError)
        own_strikes = _strikes_after(strikes, failure, have_both_failed=len(failed) > 1)
        if not is_refused and span.level < frequencies.TOP_LEVEL and len(spans) == 1:
            yield from _cover(request, [span._replace(level=span.level + 1)], backend, report, strikes)
        elif own_strikes >= _MOST_STRIKES or span.high < span.low * (1 + _NARROWEST):
            yield Gap(span.low, span.high, str(failure) if is_refused else _TOO_FAST)
        else:
            halves = [span._replace(high=span.middle), span._replace(low=span.middle)]
            yield from _cover(request, halves, backend, report, own_strikes)


def build_span(
    request: BandRequest, span: Span, device: str | Backend = "auto", progress: Progress = ignore_progress
) -> Iterator[SubBand | Gap]:
    """The parts that cover a span of the request's plan, each as it is finished, in no order."""
    backend = devices.select(device, devices.Workload.of_table(estimate_span_nbytes(request, span)))
    return _cover(request, [span], backend, progress, 0)


def within_limit(parts: Iterable[SubBand | Gap]) -> Iterator[SubBand | Gap]:
    nbytes = 0
    for part in parts:
        nbytes += part.nbytes if isinstance(part, SubBand) else 0
        if nbytes > MAX_BYTES:
            raise AccuracyError(f"the band has grown past the limit of {MAX_BYTES / 1e6:g} MB. {TO_SHRINK}")
        yield part
        del part  # before the next is built


def build_parts(
    request: BandRequest, device: str | Backend = "auto", progress: Progress | None = None
) -> Iterator[SubBand | Gap]:
    """All parts of a band, each as it is finished. None is kept, so a caller that stores them needs little memory."""
    sizes, report = plan_band(request), never_falling(progress)
    reached = np.cumsum([0.0, *sizes.values()])
    backend = devices.select(device, devices.Workload.of_table(reached[-1]))
    reports = (within(report, *share) for share in pairwise(reached / reached[-1]))
    each = (_cover(request, [span], backend, own, 0) for span, own in zip(sizes, reports, strict=True))
    yield from within_limit(chain.from_iterable(each))
    report(1.0)


def tabulate_band(
    request: BandRequest | Mapping[str, Any],
    device: str | Backend = "auto",
    *,
    progress: Progress | None = None,
    convention: str | None = None,
) -> Band:
    """Build the tables for a range of frequencies, in this process and in memory.

    Parameters
    ----------
    request
        The mapping that ``TableRequest.from_dict`` takes, with ``{"min": ..., "max": ...}`` for its ``frequency``; or
        another band's ``request``.
    device
        ``"auto"``, ``"cpu"``, ``"numpy"``, ``"cuda"``, or a GPU by its number, as in ``"cuda:1"``.
    progress
        Is called with the fraction done, a few times a second. It may raise to cancel.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    Band
        Its ``at`` gives the table for any frequency. Stretches that cannot meet ``tol`` are listed in its ``gaps``.

    Raises
    ------
    InputError
        If the request cannot be used, or is estimated to need more than 4 GB or 2,000 sub-bands.
    AccuracyError
        If no part of the band meets ``tol``, or it outgrows 4 GB.
    DeviceError
        If the device is missing or fails its self-check.
    """
    request = band_request_in(request, convention)
    return Band.of(request, list(build_parts(request, device, progress)))
