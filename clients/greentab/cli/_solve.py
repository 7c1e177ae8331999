"""`greentab solve`"""

import os
import time
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import greentab as gt
from greentab._progress import progress_bar
from greentab.cli._options import Device, Token, client_for

if TYPE_CHECKING:
    from greentab.mom import LayoutNetwork


def _check_writable(path: Path) -> None:
    """Before the work, which would be lost."""
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise gt.InputError(str(path), "cannot be written: it is a folder, or its folder is missing or read-only")


def _draw(network: "LayoutNetwork", path: Path) -> None:
    from greentab import mom
    from greentab._plots.canvas import matplotlib, save_figure

    figure = matplotlib("figure").Figure(figsize=(14, 12), layout="constrained")
    upper, lower = figure.subfigures(2, height_ratios=(7, 5))
    left, right = upper.subfigures(1, 2)
    mom.plot_layout(network, figure=left)
    mom.plot_network(network, figure=right)
    mom.plot_currents(network, figure=lower)
    save_figure(figure, path, "--plot")


def _summary(network: "LayoutNetwork", seconds: float) -> list[str]:
    import numpy as np

    from greentab_kernels.display import words

    fitted = "" if network.solved.all() else f", the rest fitted to about {network.error:.0e}"
    lines = [f"{network.solved.sum()} of {len(network.solved)} frequencies solved{fitted}, {seconds:.1f} s"]
    for port in np.flatnonzero(np.isfinite(network.line_impedance[-1])):
        impedance, permittivity = network.line_impedance[-1, port].real, network.effective_permittivity[-1, port].real
        at = words.quantity(network.frequency[-1], "Hz")
        lines.append(
            f"port {port + 1}: a line of {impedance:.3g} ohms and effective permittivity {permittivity:.3g} at {at}"
        )
    return lines


def solve(
    layout: Annotated[Path, typer.Argument(metavar="LAYOUT", help="A layout in JSON, YAML or TOML.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The Touchstone file.  [default: the layout's name, as .sNp]")
    ] = None,
    server: Annotated[
        str | None, typer.Option(metavar="URL", envvar="GREENTAB_SERVER", help="Have this service build the tables.")
    ] = None,
    token: Token = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the mesh, the currents, and S, L and Q: PNG, SVG or PDF.")
    ] = None,
    device: Device = "auto",
) -> None:
    """Solve a planar circuit, and write its S-parameters."""
    from greentab._plots.canvas import matplotlib, picture_format
    from greentab.mom._layout.solve import read_model, solve_model
    from greentab.mom._surface.sparameters import check_touchstone_name
    from greentab_kernels.display import words

    if plot:
        matplotlib("figure")
        picture_format(plot, "--plot")
        _check_writable(plot)
    started, model = time.perf_counter(), read_model(layout, device)
    ports = len(model.layout.ports)
    output = output or Path(f"{layout.stem}.s{ports}p")
    check_touchstone_name(output, ports)
    _check_writable(output)
    size, highest = words.quantity(model.layout.size, digits=3), words.quantity(model.layout.frequencies[-1], "Hz")
    typer.echo(f"solving: {size} across, {model.circuit.unknowns:,} unknowns, up to {highest}", err=True)
    with client_for(server, token) if server else nullcontext() as client, progress_bar(None) as bar:
        network = solve_model(model, device, lambda fraction: bar.update(fraction - bar.n), client)
    network.save(output)
    typer.echo(f"{output}: " + "\n".join(_summary(network, time.perf_counter() - started)))
    if plot:
        _draw(network, plot)
