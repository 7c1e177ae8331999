"""Run the accuracy campaign and print its report: PYTHONPATH=tests python -m accuracy.campaign --help"""

import argparse
import sys
from collections import Counter

import numpy as np

from accuracy.cases import case, verdicts, within_reach
from accuracy.stacks import REGIMES
from accuracy.trial import VIAS, WIDEST_BAND, trial

# How many seeds each way of calling takes unless told. A stack makes two calls.
STACKS = {"direct": 2016, "levels": 504, "ranges": 252, "level-bands": 2016, "range-bands": 2016}
# Bands are built for one stack in so many. No stride shares a factor with the 14 regimes, so each has its turn.
BAND_STRIDES = {"level-bands": 15, "range-bands": 33}
# Tighter and wider ones take too long to build by the hundred. Distances are in wavelengths.
TIGHTEST = {"direct": 1e-10, "levels": 1e-10, "ranges": 1e-5, "level-bands": 1e-8, "range-bands": 1e-4}
FARTHEST = {"direct": np.inf, "levels": 100, "ranges": 3, "level-bands": 10, "range-bands": 1}
MOST_SECONDS = 400  # of processor time for one call, after which it is unfinished


def seeds_for(via, first, count):
    """Every seed, but for bands, which take only some of the stacks that are within their reach as drawn."""
    seeds = range(first, first + count)
    if via not in BAND_STRIDES:
        return list(seeds)
    return [seed for seed in seeds[:: BAND_STRIDES[via]] if within_reach(case(seed), FARTHEST[via]) == case(seed)]


def case_for(seed, via):
    drawn = within_reach(case(seed), FARTHEST[via])
    drawn = drawn._replace(tol=max(drawn.tol, TIGHTEST[via]))
    if via in WIDEST_BAND:  # a band of all eight kernels takes as long as hundreds of tables
        drawn = drawn._replace(kernels=[drawn.kernels[seed // len(REGIMES) % len(drawn.kernels)]])
    return drawn


def run(seed, via, cache=None, device="auto", most_seconds=np.inf):
    drawn = case_for(seed, via)
    return list(trial(drawn, verdicts(drawn, cache), via, device, most_seconds))


def _calls(rows):
    """One table or band, or one call of `evaluate`, for each pair of heights."""
    return {(row.seed, row.where[0]) for row in rows}


def _refused(rows):
    return _calls(row for row in rows if row.outcome == "refused")


def _line(name, rows):
    counts = Counter(row.outcome for row in rows)
    outcomes = ("refused", "unfinished", "met", "miss", "floor", "unjudged")
    cells = [name, len(_calls(rows)), *(counts[key] for key in outcomes)]
    return "| " + " | ".join(map(str, cells)) + " |"


def understated(rows):
    """Those whose true error is surely above the product's `error`."""
    return [row for row in rows if row.error - row.doubt > row.claimed + np.finfo(float).eps]


def _estimates(rows):
    """How `error` compares with the true error, where the integrator is sharp enough to tell."""
    told = [row for row in rows if row.claimed > 0 and row.error > 10 * row.doubt]
    ratios = np.array([row.error / row.claimed for row in told])
    if len(ratios):
        middle, most, worst = np.percentile(ratios, [50, 99, 100])
        yield (
            f"True over estimated error, of {len(ratios)} values: median {middle:.1g}, 99th percentile {most:.2g}, "
            f"largest {worst:.2g}; above 1 in {(ratios > 1).sum()}."
        )


def report(rows):
    yield "| regime | calls | refused | unfinished | values met | missed | under the floor | not judged |"
    yield "| --- " * 8 + "|"
    for regime in dict.fromkeys(row.regime for row in rows):
        yield _line(regime.replace("_", " "), [row for row in rows if row.regime == regime])
    yield _line("all", rows)
    yield from _estimates(rows)
    slowest = max(rows, key=lambda row: row.seconds)
    yield f"The slowest was seed {slowest.seed}, with {slowest.seconds:.1f} s of processor time."
    faults = [row for row in rows if row.outcome in ("miss", "refused", "unfinished")] + understated(rows)
    for row in {(row.seed, row.where[0], row.outcome): row for row in faults}.values():
        detail = row.note or f"{row.where}: error {row.error:.1e}, stated as {row.claimed:.1e}"
        yield f"seed {row.seed} ({row.regime}, tol {row.tol:g}) {row.outcome}: {detail}"


def has_failed(rows, via):
    if any(row.outcome in ("miss", "unfinished") for row in rows):
        return True
    if via != "direct" and understated(rows):
        return True
    return len(_refused(rows)) > max(1, len(_calls(rows)) / 100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--stacks", type=int, help="how many seeds; by default as in docs/accuracy.md")
    parser.add_argument("--via", choices=VIAS, nargs="+", default=VIAS)
    parser.add_argument("--device", default="auto")
    parser.add_argument("--cache", help="a folder that keeps the slow integrator's values for the next run")
    parser.add_argument("--seconds", type=float, default=MOST_SECONDS, help="the processor time that one call may take")
    args = parser.parse_args()
    failed = False
    for via in args.via:
        seeds = seeds_for(via, args.first, args.stacks or STACKS[via])
        rows = [row for seed in seeds for row in run(seed, via, args.cache, args.device, args.seconds)]
        print(f"\n{via}", *report(rows), sep="\n", flush=True)
        failed |= has_failed(rows, via)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
