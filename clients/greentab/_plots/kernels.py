"""Kernels against the lateral distance."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from greentab._plots.canvas import Figure, SubFigure, figure_or_new
from greentab_kernels.display import Panel, sample_curves, words
from greentab_kernels.tables import Table, TableRequest

_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_LEAST_PHASE = 10  # degrees either way, so that the rounding in a constant phase does not fill the axis


def _draw(axes: Any, rho: np.ndarray, panel: Panel) -> None:
    magnitude, phase = axes
    for (name, curve), style in zip(panel.curves.items(), _STYLES, strict=False):
        magnitude.plot(rho, np.abs(curve.value), linestyle=style, label=name)
        phase.plot(rho, curve.phase, linestyle=style)
    if panel.curves:
        magnitude.set_yscale("log", nonpositive="mask")
        magnitude.legend(fontsize="small", ncols=2, handlelength=3.5)  # long enough for a whole pattern of dashes
    else:
        magnitude.text(0.5, 0.5, "zero at these heights", ha="center", transform=magnitude.transAxes)
    magnitude.set(xscale="log", xlim=rho[[0, -1]], ylabel=f"magnitude ({panel.unit})")
    low, high = phase.get_ylim()
    phase.set(ylabel="phase (°)", ylim=(min(low, -_LEAST_PHASE), max(high, _LEAST_PHASE)))
    for each in axes:
        each.grid(alpha=0.3)


def plot_kernels(
    subject: Table | TableRequest | Mapping[str, Any],
    *,
    z: float | str | None = None,
    z_src: float | str | None = None,
    kernels: Sequence[str] | None = None,
    part: str = "total",
    figure: Figure | SubFigure | None = None,
) -> Figure:
    """Draw the magnitude and unwrapped phase of kernels against the distance ρ along the x axis.

    Entries that vanish are left out. It needs the extra ``plot``.

    Parameters
    ----------
    subject
        A table; or a table request, whose values are then integrated directly.
    z, z_src
        The heights of the observer and the source: in metres, with a unit, or as the name of a level. By default the
        first that ``subject`` lists, or the middle of its first range.
    kernels
        Names such as ``"KA"`` and ``"Kphi"``. By default all that ``subject`` has.
    part
        ``"total"``; ``"regular"`` for potentials less their singular terms; or ``"scattered"`` for fields less the
        direct wave.
    figure
        An empty Matplotlib figure or subfigure to draw on. By default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The one that was drawn on.

    Raises
    ------
    InputError
        If an argument is not valid.
    RangeError
        If the table does not cover the heights.
    """
    curves = sample_curves(subject, z, z_src, kernels, part)
    rho, panels = curves.rho, curves.panels
    columns = 2 if len(panels) == 4 else min(len(panels), 3)  # four make a square
    rows = math.ceil(len(panels) / columns)
    figure = figure_or_new(figure, 2 + 4.5 * columns, 5 * rows)
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[2, 1] * rows)
    symbol, size = words.unit_for(rho[-1])
    for i, panel in enumerate(panels):
        row, column = divmod(i, columns)
        upper = figure.add_subplot(grid[2 * row, column])
        lower = figure.add_subplot(grid[2 * row + 1, column], sharex=upper, xlabel=f"ρ ({symbol})")
        upper.tick_params(labelbottom=False)
        _draw((upper, lower), rho / size, panel)
    figure.suptitle(curves.title, size="medium", parse_math=False)
    return figure
