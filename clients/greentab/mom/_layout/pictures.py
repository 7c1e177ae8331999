"""Pictures of layouts and networks. Each needs the extra `plot`, and returns the Matplotlib figure."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from greentab._plots.canvas import Figure, SubFigure, figure_or_new
from greentab.mom._layout.solve import LayoutNetwork, read_model
from greentab.mom._surface.sparameters import Network
from greentab_kernels.display import words
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import quantities

_MOST_CURVES = 10
_LOGARITHMIC = 300  # a sweep that spans more than this, in uneven steps, gets a logarithmic axis
_LOWEST_DECIBELS = -80


def plot_layout(
    layout: Mapping[str, Any] | str | PathLike[str] | LayoutNetwork, *, figure: Figure | SubFigure | None = None
) -> Figure:
    """Draw a layout from above, with its mesh, vias and ports. Nothing is solved.

    Parameters
    ----------
    layout
        As `solve_layout` takes it, or its result.
    figure
        An empty Matplotlib figure or subfigure to draw on. By default a new one.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if isinstance(layout, LayoutNetwork):
        return layout._drawing.mesh(figure)
    return read_model(layout).drawing({}).mesh(figure)


def plot_currents(
    network: LayoutNetwork,
    frequency: float | str | None = None,
    *,
    port: int = 1,
    figure: Figure | SubFigure | None = None,
) -> Figure:
    """Draw the current density on each level, summed over the metal's thickness.

    Parameters
    ----------
    network
        The result of `solve_layout`.
    frequency
        In hertz, or with a unit. The nearest frequency that was solved is drawn; by default the highest.
    port
        The one that is driven, counted from 1. All ports end in their impedance.
    figure
        An empty Matplotlib figure or subfigure to draw on. By default a new one.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(network, LayoutNetwork):
        raise InputError("network", f"expected the result of solve_layout, got {type(network).__name__}")
    if port not in range(1, len(network.impedance) + 1):
        raise InputError("port", f"must be a number from 1 to {len(network.impedance)}, got {port!r}")
    solved = network.frequency[network.solved]
    wanted = solved[-1] if frequency is None else quantities.positive(frequency, "frequency", quantities.FREQUENCY)
    return network._drawing.currents(solved[np.abs(solved - wanted).argmin()], int(port) - 1, figure)


def _as_inductor(network: Network) -> np.ndarray:
    """The impedance into the only port, or between the first two with any others open, for exp(+jωt)."""
    between = np.array([1, -1, *np.zeros(len(network.impedance))])[: len(network.impedance)]
    impedance = np.linalg.pinv(network.y, rtol=1e-14) @ between @ between
    return impedance.conj() if network.convention == "physics" else impedance


def plot_network(network: Network, *, figure: Figure | SubFigure | None = None) -> Figure:
    """Draw S in decibels, and the inductance and quality factor, against frequency.

    L and Q are those of the impedance Z11 of one port, or else of Z11 − Z12 − Z21 + Z22 between the first two.

    Parameters
    ----------
    network
        From `solve_layout` or `s_parameters`. Dots mark the frequencies that were solved.
    figure
        An empty Matplotlib figure or subfigure to draw on. By default a new one.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(network, Network):
        raise InputError("network", f"expected a Network, got {type(network).__name__}")
    figure = figure_or_new(figure, 7, 7)
    of_s, of_l, of_q = figure.subplots(3, sharex=True, height_ratios=(2, 1, 1))
    frequency, impedance = network.frequency, _as_inductor(network)
    unit, size = words.unit_for(frequency[-1], "Hz")
    x = frequency / size
    style = {"marker": ".", "markevery": list(getattr(network, "solved", np.ones(len(x), bool)))}
    with np.errstate(divide="ignore", invalid="ignore"):
        for source, port in list(zip(*np.triu_indices(len(network.impedance)), strict=True))[:_MOST_CURVES]:
            of_s.plot(x, 20 * np.log10(np.abs(network.s[:, port, source])), label=f"S{port + 1},{source + 1}", **style)
        of_l.plot(x, impedance.imag / (2 * np.pi * frequency) * 1e9, **style)
        of_q.plot(x, impedance.imag / impedance.real, **style)
    of_s.set(ylabel="|S| (dB)", ylim=(max(of_s.get_ylim()[0], _LOWEST_DECIBELS), None))
    of_s.legend(frameon=False, ncols=2)
    of_l.set_ylabel("L (nH)")
    is_wide = frequency[-1] > _LOGARITHMIC * frequency[0] and np.median(frequency) < frequency[-1] / 10
    of_q.set(ylabel="Q", xlabel=f"frequency ({unit})", xscale="log" if is_wide else "linear")
    for axes in (of_s, of_l, of_q):
        axes.grid(alpha=0.3)
    return figure
