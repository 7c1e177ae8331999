"""A map of one entry of a kernel over (ρ, z)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from greentab._plots.canvas import Figure, SubFigure, figure_or_new, matplotlib
from greentab_kernels.direct import evaluate
from greentab_kernels.display import (
    PICTURE_TOL,
    chosen_height,
    degrees,
    entries,
    request_of,
    unit_of,
    wavelength,
    words,
)
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.spectral import KERNELS
from greentab_kernels.stack import read_height
from greentab_kernels.tables import Table, TableRequest

_COLUMNS, _ROWS = 240, 120
_WAVELENGTHS = 8  # across the map by default
_DECADES = 7  # of magnitude that the colours span, at most
_FAINTEST, _BRIGHTEST = (
    0.01,
    0.999,
)  # quantiles at the ends of the colours, so that nulls and the source do not set them
_ENTRIES = {name: (kernel, index) for kernel in KERNELS for name, index in entries(kernel).items()}


def _window(request: TableRequest, z_range: Any, z_src: float, rho_max: float) -> tuple[float, float]:
    """The lowest and highest z of the map: as given, or else around all heights of interest and within any walls."""
    if z_range is not None:
        ends = [read_height(z, "z_range", request.stack) for z in fields.sequence(z_range, "z_range", 2)]
        if len(ends) < 2 or ends[0] >= ends[1]:
            raise InputError("z_range", "expected a lower and an upper height")
        return ends[0], ends[1]
    heights = [z_src, *request.stack.interfaces, *(z for item in request.z for z in item[:2])]
    low, high = min(heights), max(heights)
    span, margin = high - low, rho_max / 6
    if span:  # the layers fill between a seventh and three fifths of the map
        margin = min(max(margin, span / 3), 3 * span)
    return max(low - margin, request.medium.bounds[0]), min(high + margin, request.medium.bounds[-1])


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def plot_field(
    subject: Table | TableRequest | Mapping[str, Any],
    *,
    entry: str = "EJ_zx",
    z_src: float | str | None = None,
    rho_max: float | str | None = None,
    z_range: Sequence[float | str] | None = None,
    figure: Figure | SubFigure | None = None,
) -> Figure:
    """Draw the magnitude and phase of one entry of a kernel, in the plane y = 0 through the source.

    The values are integrated directly, so any kernel and any heights will do. It needs the extra ``plot``.

    Parameters
    ----------
    subject
        A table or a table request. It gives the stack, the frequency and the defaults below.
    entry
        A scalar kernel such as ``"Kphi"``, or an entry of a dyadic such as ``"EJ_zx"``, which is the z component of
        the field of a source along x.
    z_src
        The source's height: in metres, with a unit, or as the name of a level. By default the first that ``subject``
        lists, or the middle of its first range.
    rho_max
        The width of the map, in metres or with a unit. By default that of ``subject``, up to eight wavelengths.
    z_range
        The lowest and the highest z of the map, each given like ``z_src``. By default all layers, with a margin.
    figure
        An empty Matplotlib figure or subfigure to draw on. By default a new one.

    Returns
    -------
    matplotlib.figure.Figure
        The one that was drawn on.

    Raises
    ------
    InputError
        If an argument is not valid, or the entry is zero everywhere.
    """
    request, entry = request_of(subject), fields.choice(entry, "entry", _ENTRIES)
    kernel, index = _ENTRIES[entry]
    z_src, side_src = chosen_height(z_src, "z_src", request)
    if rho_max is None:
        rho_max = min(request.rho_max, _WAVELENGTHS * wavelength(request))
    rho_max = quantities.positive(rho_max, "rho_max", quantities.LENGTH)
    low, high = _window(request, z_range, z_src, rho_max)
    interfaces = request.medium.bounds[(request.medium.bounds > low) & (request.medium.bounds < high)]
    rho, z = np.linspace(0, rho_max, _COLUMNS + 1), np.linspace(low, high, _ROWS + 1)
    z = np.union1d(z, interfaces) if len(interfaces) < _ROWS else z  # no cell straddles a jump of the field
    points = _middles(rho), 0, _middles(z)[:, None], z_src
    values = evaluate(request.stack, request.frequency, *points, [kernel], PICTURE_TOL, side_src=side_src)
    value = values[kernel][:, :, *index]
    peak = np.quantile(np.abs(value), _BRIGHTEST)
    if not peak > 0:
        raise InputError("entry", f"{entry} is zero everywhere for a source at this height")

    figure = figure_or_new(figure, 7.5, 5.5)
    rho_symbol, rho_size = words.unit_for(rho_max)
    z_symbol, z_size = words.unit_for(max(-low, high))
    least = max(peak * 10.0**-_DECADES, np.quantile(np.abs(value), _FAINTEST))
    scale = matplotlib("colors").LogNorm(least, peak)
    has_phase = np.abs(value) > values.error[kernel]
    colours = matplotlib("cm").magma.with_extremes(bad="black")  # for zero, deep in a metal
    panels = [
        (np.abs(value), f"magnitude ({unit_of(kernel)})", {"norm": scale, "cmap": colours}),
        (np.where(has_phase, degrees(value), np.nan), "phase (°)", {"vmin": -180, "vmax": 180, "cmap": "twilight"}),
    ]
    for axes, (data, label, style) in zip(figure.subplots(2, sharex=True, sharey=True), panels, strict=True):
        figure.colorbar(axes.pcolormesh(rho / rho_size, z / z_size, data, rasterized=True, **style), label=label)
        axes.hlines(interfaces / z_size, 0, rho_max / rho_size, colors="white", linewidths=0.6, alpha=0.8)
        if low <= z_src <= high:
            axes.plot(0, z_src / z_size, "o", color="white", markeredgecolor="black", clip_on=False)
        axes.set(ylabel=f"z ({z_symbol})")
    axes.set(xlabel=f"ρ ({rho_symbol})")
    title = f"{entry} at {words.quantity(request.frequency, 'Hz')}, z′ = {words.height(z_src, request.stack)}"
    figure.suptitle(title, size="medium", parse_math=False)
    return figure
