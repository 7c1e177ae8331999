"""`greentab query`"""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import greentab as gt
from greentab.cli._options import AsJson, Frequency, TablePath, Token
from greentab.cli._tables import open_at

if TYPE_CHECKING:
    import numpy as np

    from greentab_kernels.tables import Table


def _length(purpose: str) -> Any:
    return typer.Option(metavar="LENGTH", help=purpose)


def _point(stack: "gt.Stack", given: dict[str, str | None]) -> dict[str, float]:
    from greentab_kernels.inputs import quantities
    from greentab_kernels.stack import read_height

    lateral = {
        name: quantities.real(text, f"--{name}", quantities.LENGTH)
        for name in ("rho", "dx", "dy")
        if (text := given[name]) is not None
    }
    if not lateral or ("rho" in lateral and len(lateral) > 1):
        raise gt.InputError("--rho", "give either --rho, or --dx and --dy")
    if lateral.get("rho", 0) < 0:
        raise gt.InputError("--rho", f"must not be negative, got {lateral['rho']:g}")
    if given["z"] is None:
        raise gt.InputError("--z", "is required")
    z = read_height(given["z"], "--z", stack)
    z_src = z if given["z_src"] is None else read_height(given["z_src"], "--z-src", stack)
    return {"dx": lateral.get("rho", lateral.get("dx", 0.0)), "dy": lateral.get("dy", 0.0), "z": z, "z_src": z_src}


def _show(values: "Mapping[str, np.ndarray]") -> None:
    for name, value in values.items():
        for i, row in enumerate(value if value.ndim else [[value]]):
            entries = "  ".join(f"{complex(entry) + 0: .9e}" for entry in row)  # adding zero turns −0 into 0
            typer.echo(f"{'' if i else name:<5}{entries}")


def _query_file(table: "Table", path: Path, output: Path | None, given: dict[str, str | None], **options: Any) -> None:
    from greentab_kernels.files import read_points, write_csv, write_values
    from greentab_kernels.stack import read_height

    if any(given[name] is not None for name in ("rho", "dx", "dy")):
        raise gt.InputError("--points", "gives the distances, so --rho, --dx and --dy do not apply")
    stack = table.request.stack
    fixed = {name: read_height(text, name, stack) for name, text in given.items() if text is not None}
    points = read_points(path, stack, fixed)
    values = table.evaluate(points["dx"], points["dy"], points["z"], points["z_src"], **options)
    if output is not None:
        write_values(output, points, values)
    else:
        write_csv(sys.stdout, points, values)


def query(
    table: TablePath,
    rho: Annotated[str | None, _length('Lateral distance along the x axis, such as 0.002 or "2 mm".')] = None,
    z: Annotated[str | None, _length("The observer's height, or the name of a level.")] = None,
    z_src: Annotated[str | None, _length("The source's height.  [default: z]")] = None,
    dx: Annotated[str | None, _length("x − x', instead of --rho.")] = None,
    dy: Annotated[str | None, _length("y − y'.")] = None,
    points: Annotated[Path | None, typer.Option(metavar="FILE", help="Many points, as CSV or .npy.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="For their values: CSV or .npy.  [default: print CSV]"),
    ] = None,
    kernels: Annotated[str | None, typer.Option(metavar="KA,Kphi", help="[default: all of the table's]")] = None,
    side: Annotated[str | None, typer.Option(help="On an interface: above or below.")] = None,
    side_src: Annotated[str | None, typer.Option(help="The same for the source.")] = None,
    part: Annotated[str, typer.Option(help="total, regular or scattered.")] = "total",
    frequency: Frequency = None,
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Look up a table's kernels at a point, or at a file of points."""
    import numpy as np

    opened = open_at(table, token, frequency)
    names = None if kernels is None else kernels.replace(",", " ").split()
    options: dict[str, Any] = {"kernels": names, "side": side, "side_src": side_src, "part": part}
    given = {"rho": rho, "dx": dx, "dy": dy, "z": z, "z_src": z_src}
    if (points and as_json) or (output and not points):
        raise gt.InputError("--points", "goes with --output, and a single point with --json")
    if points:
        return _query_file(opened, points, output, given, **options)
    point = _point(opened.request.stack, given)
    values = opened.evaluate(point["dx"], point["dy"], point["z"], point["z_src"], **options)
    if as_json:
        pairs = {name: np.stack([value.real, value.imag], -1).tolist() for name, value in values.items()}
        typer.echo(json.dumps({**point, "values": pairs, "tol": opened.request.tol}))
    else:
        _show(values)
