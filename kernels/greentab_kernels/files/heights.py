"""Placing slabs on the z axis in decimal arithmetic, so that 0.1 mm on 0.2 mm ends at exactly 0.3 mm."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from greentab_kernels.files.drawn_metal import DrawnMetal
from greentab_kernels.files.source_text import Source
from greentab_kernels.stack import Layer, Stack

_SEAM = Decimal("1e-9")  # of the whole height: neighbours that a program wrote may miss by rounding


@dataclass(frozen=True)
class Imported:
    """A stack from a file, with what is needed to end it on one of its metals."""

    stack: Stack
    faces: dict[str, tuple[float, float]] = field(default_factory=dict)  # of levels that stand for thick metal
    # A wall stands on its metal's face, so a level that faces it moves too: ground plane -> level -> height.
    beside_ground: dict[str, dict[str, float]] = field(default_factory=dict)
    floating: bool = False  # the file gives no heights, so z = 0 follows the lowest interface
    metal: DrawnMetal = field(default_factory=lambda: DrawnMetal({}, {}))


class Slab(NamedTuple):
    line: int | None
    low: Decimal
    high: Decimal
    entries: dict[str, Any]  # of a layer, less its thickness


def exact(number: float) -> Decimal:
    return Decimal(repr(float(number)))


def exact_interfaces(stack: Stack) -> list[Decimal]:
    steps = [exact(layer.thickness) for layer in reversed(stack.layers) if isinstance(layer, Layer)]
    return list(accumulate(steps, initial=exact(stack.z0)))


def stack_of(source: Source, data: dict[str, Any]) -> Stack:
    """The stack that an importer has gathered from a format that names no convention."""
    return Stack.from_dict(data, convention=source.convention)


def converted_stack(source: Source, data: dict[str, Any]) -> Stack:
    """As `stack_of`, for thicknesses that the importer has put in metres: none of them has lost its unit."""
    stack = stack_of(source, data)
    layers = (replace(layer, typed_unit="m") if isinstance(layer, Layer) else layer for layer in stack.layers)
    return replace(stack, layers=tuple(layers))


def check_layer(source: Source, line: int | None, entries: dict[str, Any]) -> dict[str, Any]:
    """The entries of a layer, or an error on the line that they came from."""
    with source.at(line, strip="layers[0]."):
        stack_of(source, {"layers": [entries]})
    return entries


def pile(source: Source, slabs: list[Slab]) -> dict[str, Any]:
    """`layers` and `z0` of slabs that come in any order, and must neither overlap nor leave a gap."""
    slabs = sorted(slabs, key=lambda slab: slab.low, reverse=True)
    layers = [check_layer(source, s.line, {**s.entries, "thickness": float(s.high - s.low)}) for s in slabs]
    for upper, lower in pairwise(slabs):
        gap = upper.low - lower.high
        if abs(gap) > _SEAM * (slabs[0].high - slabs[-1].low):
            fault = "leaves a gap of {:g} m above" if gap > 0 else "overlaps by {:g} m with"
            names = (repr(slab.entries["name"]) for slab in (upper, lower))
            cause = f" {fault.format(float(abs(gap)))} ".join(names)
            raise source.error(upper.line, f"{cause} (line {lower.line})")
    return {"layers": layers, "z0": float(slabs[-1].low)}
