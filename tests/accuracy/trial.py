"""One case through the product, held against the verdicts."""

import time
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.constants import c

import greentab as gt
from accuracy.closed_forms import unbounded
from accuracy.network import connect, interfaces, place
from accuracy.parts import PART_OF, regular_verdict

VIAS = ("direct", "levels", "ranges", "level-bands", "range-bands")
WIDEST_BAND = {"level-bands": 100, "range-bands": 3}  # highest over lowest frequency
# The floors of docs/accuracy.md.
UNDERFLOW, SHIELDED, SUM_ROUNDING, FITTING = 1e-150, 1e-20, 5e-15, 320
DIRECT_CANCELLED, TABLE_CANCELLED = 3e-14, 7.5e-14


class Row(NamedTuple):
    """One kernel at one point. Errors are over the scale."""

    seed: int
    regime: str
    where: tuple  # pair, offset, kernel, part; only the pair if that gave no values
    tol: float
    outcome: str  # met, miss, floor, refused, unfinished or unjudged
    error: float = np.nan
    claimed: float = np.nan
    doubt: float = np.nan  # the integrator's own error
    note: str = ""
    seconds: float = 0.0  # of processor time, for all of its pair


class Unfinished(Exception):
    """A build has used up its processor time."""


def stop_after(seconds):
    """A `progress` for a build that starts now."""
    deadline = time.process_time() + seconds

    def progress(_):
        if time.process_time() > deadline:
            raise Unfinished

    return progress


def _level(z, side):
    return {"height": z, "side": side} if side else z


def _range(case, z, side, span):
    """Heights within `span` of z, up to the interfaces of its layer."""
    slab, z = place(case.stack, z, side)
    low, high = np.r_[-np.inf, interfaces(case.stack), np.inf][slab : slab + 2]
    return {"min": max(low, z - 0.4 * span), "max": min(high, z + 0.6 * span)}


def request(case, pair, via):
    rho = np.hypot(pair.dx, pair.dy)
    nearest = np.hypot(rho, pair.z - pair.z_src).min()
    ends = (pair.z, pair.side), (pair.z_src, pair.side_src)
    network = connect(case.stack, case.frequency, *pair[2:])
    index = max(abs(eps * mu) ** 0.5 for eps, _, mu, _ in (network.observer, network.source))
    span = min(rho.max() / 10, 1 / (network.k0 * index))  # at most a radian, or a skin depth
    z, z_src = ([_level(*end) if via.startswith("level") else _range(case, *end, span)] for end in ends)
    return {
        "stack": case.stack, "frequency": case.frequency, "kernels": case.kernels, "tol": case.tol, "z": z,
        "z_src": z_src, "rho": {"max": 1.05 * rho.max()}, "r_min": min(nearest / 2, rho.max() / 100),
    }  # fmt: skip


def band_around(case, via):
    """The case's frequency lies at a random place in it, so it is none of those that the band chooses."""
    width, place = np.random.default_rng(case.seed).random(2)
    ratio = 1.05 * (WIDEST_BAND[via] / 1.05) ** width
    top = case.frequency * min(ratio**place, 1 + place)  # the cost is that of the top, so it is within an octave
    return {"min": top / ratio, "max": top}


def evaluator(case, pair, via, device="auto", progress=None):
    """A function of `kernels` and `part` that gives the pair's values."""
    points, sides = pair[:4], {"side": pair.side, "side_src": pair.side_src}
    if via == "direct":
        return partial(gt.evaluate, case.stack, case.frequency, *points, tol=case.tol, device=device, **sides)
    wanted = request(case, pair, via)
    if via in WIDEST_BAND:
        band = gt.tabulate_band(wanted | {"frequency": band_around(case, via)}, device, progress=progress)
        table = band.at(case.frequency)
    else:
        table = gt.tabulate(wanted, device, progress=progress)
    return partial(table.evaluate, *points, **sides)


def documented_floor(case, pair, i, name, verdict, via):
    """The absolute error that docs/accuracy.md allows here besides tol × scale, from the judge's figures alone."""
    if via == "direct":
        cancelled, growth, shielded = DIRECT_CANCELLED, 1, 0
    else:
        network = connect(case.stack, case.frequency, *pair[2:])
        offset, ends = [pair.dx[i], pair.dy[i], pair.z - pair.z_src], np.abs([network.observer, network.source])
        unshielded = min(np.abs(unbounded(case.frequency, offset, eps, mu)[name]).max() for eps, _, mu, _ in ends)
        cancelled, growth, shielded = TABLE_CANCELLED, FITTING, SHIELDED * unshielded
    has_cancelled = verdict.scale < max(1e-5, cancelled / case.tol) * verdict.size
    radians = 2 * np.pi * case.frequency / c * np.linalg.norm([pair.dx[i], pair.dy[i], pair.z - pair.z_src])
    return max(UNDERFLOW, shielded, has_cancelled * growth * SUM_ROUNDING * (1 + radians) * verdict.size)


def _row(case, where, verdict, got, via):
    """A value under a floor counts as missed unless the product's own error says so too."""
    (p, i, name, _), (value, scale, doubt, *_) = where, verdict
    error, claimed = np.abs(got[name][i] - value).max(), got.error[name][i]
    if error <= case.tol * scale + doubt:
        outcome = "met" if doubt <= case.tol * scale / 2 else "unjudged"
    else:
        floor = documented_floor(case, case.pairs[p], i, name, verdict, via)
        outcome = "floor" if error <= min(max(claimed, UNDERFLOW), floor) + doubt else "miss"
    errors = [float(size) / max(float(scale), 1e-290) for size in (error, claimed, doubt)]
    return Row(case.seed, case.regime, where, case.tol, outcome, *errors)


def _rows(case, p, verdicts, evaluate, via):
    pair = case.pairs[p]
    for part in ("total",) if via == "direct" else ("total", "regular", "scattered"):
        names = [name for name in case.kernels if part in ("total", PART_OF[name])]
        got = names and evaluate(kernels=names, part=part)
        for (i, found), name in product(enumerate(verdicts), names):
            verdict = found.get("total" if part == "regular" else part, {}).get(name)
            if verdict and part == "regular":
                verdict = regular_verdict(verdict, name, case.stack, case.frequency, pair.dx[i], pair.dy[i], *pair[2:])
            where = p, i, name, part
            yield (
                _row(case, where, verdict, got, via)
                if verdict
                else Row(case.seed, case.regime, where, case.tol, "unjudged")
            )


def trial(case, verdicts, via, device="auto", most_seconds=np.inf):
    """A call that takes more than `most_seconds` of processor time is unfinished, whatever it would have given."""
    for p, pair in enumerate(case.pairs):
        started = time.process_time()
        try:
            evaluate = evaluator(case, pair, via, device, stop_after(most_seconds))
            rows = list(_rows(case, p, verdicts[p], evaluate, via))
        except gt.AccuracyError as refusal:
            rows = [Row(case.seed, case.regime, (p,), case.tol, "refused", note=str(refusal))]
        except Unfinished:
            rows = []
        seconds = time.process_time() - started
        if seconds > most_seconds:
            rows.append(Row(case.seed, case.regime, (p,), case.tol, "unfinished", note=f"after {seconds:.0f} s"))
        yield from (row._replace(seconds=seconds) for row in rows)
