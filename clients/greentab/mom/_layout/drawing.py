"""Pictures of a layout's mesh, and of its currents."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from greentab._plots.canvas import Figure, SubFigure, figure_or_new, matplotlib
from greentab.mom._layout import polygons
from greentab.mom._layout.conductors import Conductor
from greentab.mom._layout.plan import Plan
from greentab.mom._layout.reading import Layout
from greentab_kernels.display import INK, words

_COLOURS = ("#e8a33d", "#5b9bd5", "#70b77e", "#b98ad1", "#d9776b", "#8d9aa5")  # of the levels, from the top
_PORT = "#c81e1e"
_DECADES = 2.5  # of current density, in a picture
_PANELS_ACROSS = 3


class Drawing(NamedTuple):
    layout: Layout
    plan: Plan
    densities: dict[float, np.ndarray]  # as in Solution, at each solved frequency

    @property
    def unit(self) -> tuple[str, float]:
        return words.unit_for(self.layout.size)

    def mesh(self, figure: Figure | SubFigure | None) -> Figure:
        figure = figure_or_new(figure, 7, 6)
        axes = figure.subplots()
        for depth, level in enumerate(reversed(self.layout.metal)):
            style = {"facecolor": _COLOURS[depth % len(_COLOURS)], "edgecolor": INK, "linewidth": 0.25, "alpha": 0.7}
            self._add_triangles(axes, level, zorder=-depth, label=_label(level), **style)
        self._mark(axes, self.layout.metal)
        figure.legend(loc="outside right upper", frameon=False)
        axes.set_title(f"{len(self.plan.triangles):,} triangles")
        return figure

    def currents(self, frequency: float, port: int, figure: Figure | SubFigure | None) -> Figure:
        density = np.linalg.norm(self.densities[frequency][..., port], axis=1)
        scale = matplotlib("colors").LogNorm(density.max() / 10**_DECADES, density.max(), clip=True)
        levels = list(reversed(self.layout.metal))
        across, down = min(len(levels), _PANELS_ACROSS), -(-len(levels) // _PANELS_ACROSS)
        figure = figure_or_new(figure, 5 * across + 1, 5 * down)
        panels = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
        for axes, level in zip(panels, levels, strict=False):
            style = {"array": density[self.plan.on(level)], "norm": scale, "cmap": "inferno", "edgecolor": "face"}
            triangles = self._add_triangles(axes, level, linewidth=0.2, **style)
            self._mark(axes, [level])
            axes.set_title(_label(level))
        for axes in panels[len(levels) :]:
            axes.set_axis_off()
        figure.colorbar(triangles, ax=panels, label="A/m, peak", shrink=0.8)
        figure.suptitle(f"Current at {words.quantity(frequency, 'Hz')}, with 1 W offered to port {port + 1}")
        return figure

    def _add_triangles(self, axes: Any, level: Conductor, **style: Any) -> Any:
        corners = self.plan.points[self.plan.triangles[self.plan.on(level)]] / self.unit[1]
        return axes.add_collection(matplotlib("collections").PolyCollection(corners, **style))

    def _mark(self, axes: Any, levels: Any) -> None:
        """The vias and ports of these levels."""
        unit, scale = self.unit
        for via in self.layout.vias:
            if via.lower in levels or via.upper in levels:
                axes.fill(*np.array(via.outline.exterior.coords).T / scale, fill=False, hatch="////", edgecolor=INK)
        for number, lines in self._port_lines(levels):
            for line in lines:
                axes.plot(*line.T / scale, color=_PORT, linewidth=2, solid_capstyle="butt")
            box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": _PORT}
            axes.annotate(number, lines[0][0] / scale, (8, 8), textcoords="offset points", color=_PORT, bbox=box)
        axes.autoscale()
        axes.set(aspect="equal", xlabel=f"x ({unit})", ylabel=f"y ({unit})")

    def _port_lines(self, levels: Any) -> Iterator[tuple[int, list[np.ndarray]]]:
        """The number of each port as Touchstone counts, and its reference plane or its two terminals."""
        for number, port in enumerate(self.layout.ports, 1):
            if port.plus.level in levels:
                plane = port.plus.line - port.shift * polygons.outward(port.plus.line)
                yield number, [plane, port.minus.line] if port.minus else [plane]


def _label(level: Conductor) -> str:
    """Matplotlib would read a dollar sign as mathematics, and hide a name that starts with an underscore."""
    return " " + words.printable(level.name, 40).replace("$", r"\$")
