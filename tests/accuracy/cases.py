"""Seeded cases: a stack, a tolerance, kernels, and two pairs of heights with two lateral offsets each."""

import hashlib
import json
import math
import pickle
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.constants import c

from accuracy.filon import Unresolved
from accuracy.judge import KERNELS, judge
from accuracy.network import interfaces, is_wall
from accuracy.parts import scattered_verdicts
from accuracy.stacks import REGIMES, Dice

JUDGE_REVISION = 2  # part of the key of stored verdicts


class Pair(NamedTuple):
    dx: list
    dy: list
    z: float
    z_src: float
    side: str | None
    side_src: str | None


class Case(NamedTuple):
    seed: int
    regime: str
    stack: dict
    frequency: float
    pairs: list
    tol: float
    kernels: list


def _on_a_binary_grid(stack):
    """With thicknesses whose sums are exact, so that the heights of the interfaces are not a matter of rounding."""
    grid = 2.0 ** (math.frexp(np.abs(interfaces(stack)).max())[1] - 48)
    layers = [
        {**layer, "thickness": round(layer["thickness"] / grid) * grid} if "thickness" in layer else layer
        for layer in stack.get("layers", [])
    ]
    return {**stack, "layers": layers, "z0": round(stack.get("z0", 0) / grid) * grid}


def _height(d, stack, shortest, longest):
    """On an interface, just beside one, anywhere in a layer, or out in a half-space."""
    heights = interfaces(stack)
    n = d.pick(len(heights) - 1, d.count(0, len(heights) - 1))
    ways = [way for way, end, last in ((-1, "bottom", 0), (1, "top", len(heights) - 1))
            if n != last or not is_wall(stack.get(end, {}))]  # fmt: skip
    way = d.pick(*ways)
    if d.chance(0.45):
        return float(heights[n]), "below" if way < 0 and d.chance(0.6) else None
    if 0 <= n + way < len(heights):
        gap = abs(heights[n + way] - heights[n]) * d.pick(d.between(0, 1), d.between(0, 1), d.log(1e-4, 1))
    else:
        gap = d.log(min(shortest * 10, longest / 300), longest / 100)
    return float(heights[n] + way * gap), None


def _pair(d, stack, shortest, longest):
    z, side = _height(d, stack, shortest, longest)
    z_src, side_src = (z, d.pick(side, side, None)) if d.chance(0.35) else _height(d, stack, shortest, longest)
    middle = (shortest * longest**2) ** (1 / 3)
    rho = [0.0 if abs(z - z_src) > shortest and d.chance(0.3) else d.log(shortest, longest), d.log(middle, longest)]
    turns = [d.between(0, 2 * math.pi) for _ in rho]
    dx, dy = ([r * f(turn) for r, turn in zip(rho, turns, strict=True)] for f in (math.cos, math.sin))
    return Pair(dx, dy, z, z_src, side, side_src)


def case(seed):
    d, regime = Dice(seed), REGIMES[seed % len(REGIMES)]
    stack, frequency, shortest, longest = regime(d)
    stack = _on_a_binary_grid(stack)
    pairs = [_pair(d, stack, shortest, longest) for _ in range(2)]
    # One kernel alone cannot lean on the refinement that the others ask for.
    kernels = d.pick(KERNELS, KERNELS, KERNELS, ("KA", "Kphi"), (d.pick(*KERNELS),))
    return Case(seed, regime.__name__, stack, frequency, pairs, 10.0 ** -d.count(2, 10), list(kernels))


def within_reach(case, wavelengths):
    """With each offset that is longer than that halved until it is not."""
    reach = wavelengths * c / case.frequency

    def nearer(pair):
        halvings = np.ceil(np.log2(np.maximum(np.hypot(pair.dx, pair.dy) / reach, 1)))
        return pair._replace(dx=(pair.dx / 2**halvings).tolist(), dy=(pair.dy / 2**halvings).tolist())

    return case._replace(pairs=[nearer(pair) for pair in case.pairs])


def _judged(case, pair, i):
    point, found = (case.stack, case.frequency, pair.dx[i], pair.dy[i], *pair[2:]), {}
    with suppress(Unresolved):
        found["total"] = judge(*point)
        found["scattered"] = scattered_verdicts(found["total"], *point)
    return found


def verdicts(case, cache=None):
    """By pair, offset, "total" or "scattered", and kernel, where there is one. `cache` is a folder that keeps them."""
    key = hashlib.sha256(json.dumps([JUDGE_REVISION, case.stack, case.frequency, case.pairs]).encode()).hexdigest()
    path = cache and Path(cache, f"{case.seed}-{key[:16]}.pickle")
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    found = [[_judged(case, pair, i) for i in range(len(pair.dx))] for pair in case.pairs]
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_bytes(pickle.dumps(found))
        path.with_suffix(".part").replace(path)
    return found
