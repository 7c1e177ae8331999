"""A stack in cross-section."""

from collections.abc import Mapping
from typing import Any

from greentab._plots.canvas import GUIDE_LINE, Figure, SubFigure, figure_or_new
from greentab_kernels.display import INK, METAL, cross_section, words
from greentab_kernels.stack import Stack, read_stack

_POINTS_PER_INCH = 80  # of the cross-section's vertical unit
# Widths in inches.
_LEFT = 1.2  # the column of heights
_WIDTH = 1.5  # the stack itself
_LEADER = 0.2  # the line from the stack to a label
_CHARACTER = 0.072  # one letter of a label
_MOST_OUTLINED = 100  # layers; the outlines of more would hide their colours


def plot_stack(stack: Stack | Mapping[str, Any], *, figure: Figure | SubFigure | None = None) -> Figure:
    """Draw a stack in cross-section, to scale, with thin films widened until they show.

    It needs the extra ``plot``.

    Parameters
    ----------
    stack
        A `Stack`, or a dict that describes one.
    figure
        An empty Matplotlib figure or subfigure to draw on. By default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The one that was drawn on.

    Raises
    ------
    InputError
        If the stack is not valid.
    """
    stack = read_stack(stack)
    drawing = cross_section(stack)
    right = _WIDTH + _LEADER + _CHARACTER * max(20, *(len(label.text) for label in drawing.names))
    figure = figure_or_new(figure, _LEFT + right + 0.2, drawing.height / _POINTS_PER_INCH + 0.7)
    axes = figure.subplots()
    tops, bottoms, fills = zip(*drawing.bands, strict=True)
    heights = [bottom - top for top, bottom in zip(tops, bottoms, strict=True)]
    outline = 0.4 if len(tops) < _MOST_OUTLINED else 0
    axes.barh(tops, _WIDTH, heights, align="edge", color=fills, edgecolor=INK, linewidth=outline)
    for depth, kind in drawing.rules:
        style: dict[str, Any] = {"color": METAL, "dashes": (5, 3)} if kind == "level" else {"color": INK}
        axes.plot([0, _WIDTH], [depth, depth], linewidth=1.8, **style)
    for labels, edge, direction, align in ((drawing.heights, 0, -1, "right"), (drawing.names, _WIDTH, 1, "left")):
        for label in labels:
            end, colour = edge + direction * _LEADER, METAL if label.metal else INK
            axes.plot([edge, end], [label.depth, label.at], color=GUIDE_LINE, linewidth=0.6)
            axes.text(
                end + 0.04 * direction,
                label.at,
                label.text,
                ha=align,
                va="center",
                size=9,
                color=colour,
                parse_math=False,
            )
    axes.text(0, drawing.height + 8, drawing.caption, va="top", size=8, color="#616e7c")
    axes.set(xlim=(-_LEFT, right), ylim=(drawing.height + 22, -2))
    axes.set_title(words.printable(stack.name, 80), parse_math=False)
    axes.set_axis_off()
    return figure
