"""The cross-section of a stack, laid out for any way of drawing it. Depths are in points, down from the top."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from greentab_kernels.display import words
from greentab_kernels.stack import Layer, Material, Stack, Wall

LINE = 15.0  # the height of a label
INK, METAL = "#1f2933", "#b4530a"
_BODY, _HALF_SPACE, _WALL = 240.0, 34.0, 12.0
_THINNEST = 4.0
_MOST_LABELS = 40
_COPPER_COLOURED = 1e5  # S/m: a better conductor is drawn as a metal
_FILLS = ("#b9d7ea", "#cfe5b8", "#f6dd9f", "#d5c6e8", "#f4c3b4", "#a9dcd3", "#e4cfb2", "#c3cde0")


class Stripe(NamedTuple):
    top: float
    bottom: float
    fill: str


class Rule(NamedTuple):
    depth: float
    kind: Literal["sheet", "level"]


class Label(NamedTuple):
    depth: float  # of what it names
    text: str
    at: float = 0.0  # where it stands, clear of its neighbours
    metal: bool = False


@dataclass(frozen=True)
class Section:
    height: float
    bands: list[Stripe]
    rules: list[Rule]
    names: list[Label]
    heights: list[Label]
    caption: str


def _spread(labels: list[Label], height: float) -> list[Label]:
    """The labels as near to their places as they can be, a line apart. Of too many, an even selection."""
    labels = sorted(labels)
    if len(labels) > _MOST_LABELS:
        labels = [labels[i] for i in np.linspace(0, len(labels) - 1, _MOST_LABELS).round().astype(int)]
    steps = LINE * np.arange(len(labels))
    wanted = np.array([label.depth for label in labels]) - steps  # clear of each other if this never falls
    rising = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
    places = rising.clip(LINE / 2, height - LINE / 2 - steps[-1]) + steps
    return [label._replace(at=at) for label, at in zip(labels, places.tolist(), strict=True)]


def _fill(part: Material | Wall, fills: dict[Material, str]) -> str:
    if isinstance(part, Wall):
        return "#9aa5b1" if part.impedance is None else "#52606d"
    if part == Material():
        return "#f7f9fb"
    return fills.setdefault(part, "#e0a878" if part.sigma > _COPPER_COLOURED else _FILLS[len(fills) % len(_FILLS)])


def _named(name: str, text: str) -> str:
    return f"{words.printable(name, 28)}: {text}" if name else text


def cross_section(stack: Stack) -> Section:
    """To scale, except that no layer, and no gap between levels, is drawn too thin to see."""
    interfaces = words.interfaces(stack)
    marks = np.unique([*interfaces, *(z for _, z in stack.levels)])[::-1]
    marks = marks[np.diff(marks, prepend=math.inf) < -1e-12 * (marks[0] - marks[-1])]
    count = min(len(stack.layers) + len(stack.levels) + 2, _MOST_LABELS)
    body = max(_BODY, LINE * count) if len(marks) > 1 else LINE * (count - 2)
    true = -np.diff(marks) / ((marks[0] - marks[-1]) or 1) * body
    drawn = true.clip(min(_THINNEST, 2 * body / len(marks)))
    above, below = (_WALL if isinstance(end, Wall) else _HALF_SPACE for end in (stack.top, stack.bottom))
    depths = above + np.concatenate([[0], np.cumsum(drawn)])
    height = float(max(depths[-1] + below, LINE * count))

    def depth(z: float) -> float:
        return float(np.interp(-z, -marks, depths))

    fills: dict[Material, str] = {}
    upper = depth(interfaces[0])
    bands = [Stripe(0, upper, _fill(stack.top, fills))]
    rules = [Rule(depth(z), "level") for _, z in stack.levels]
    names = [Label(depth(z), words.printable(name), metal=True) for name, z in stack.levels]
    names.append(Label(upper / 2, words.substance(stack.top, stack)))
    floors = iter(interfaces[1:])
    for layer in stack.layers:
        if isinstance(layer, Layer):
            bands.append(Stripe(upper, lower := depth(next(floors)), _fill(layer.material, fills)))
            text = f"{words.quantity(layer.thickness)}, {words.substance(layer.material, stack)}"
        else:
            rules.append(Rule(lower := upper, "sheet"))
            text = words.substance(layer, stack)
        names.append(Label((upper + lower) / 2, _named(layer.name, text)))
        upper = lower
    bands.append(Stripe(upper, height, _fill(stack.bottom, fills)))
    names.append(Label((upper + height) / 2, words.substance(stack.bottom, stack)))
    remarks = ["To scale, with thin parts widened" if (drawn > true).any() else "To scale"]
    if len(names) > _MOST_LABELS:
        remarks.append("not every layer is labelled")
    ticks = [Label(depth(z), words.quantity(z)) for z in marks.tolist()]
    return Section(height, bands, rules, _spread(names, height), _spread(ticks, height), "; ".join(remarks) + ".")
