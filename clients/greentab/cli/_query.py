"""`greentab query`"""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

import greentab as gt
from greentab.cli._options import AsJson, TablePath, Token

if TYPE_CHECKING:
    import numpy as np


def _length(purpose: str) -> Any:
    return typer.Option(metavar="LENGTH", help=purpose)


def _point(stack: "gt.Stack", given: dict[str, str | None]) -> dict[str, float]:
    from greentab_kernels.request import quantities
    from greentab_kernels.request.table_request import read_height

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
        for i, row in enumerate(value.reshape(3, 3) if value.ndim else [[value]]):
            typer.echo(f"{'' if i else name:<5}" + "  ".join(f"{complex(entry) + 0: .9e}" for entry in row))


def query(
    table: TablePath,
    rho: Annotated[str | None, _length('Lateral distance along the x axis, such as 0.002 or "2 mm".')] = None,
    z: Annotated[str | None, _length("The observer's height, or the name of a level.")] = None,
    z_src: Annotated[str | None, _length("The source's height.  [default: z]")] = None,
    dx: Annotated[str | None, _length("x − x', instead of --rho.")] = None,
    dy: Annotated[str | None, _length("y − y'.")] = None,
    kernels: Annotated[str | None, typer.Option(metavar="KA,Kphi", help="[default: all of the table's]")] = None,
    side: Annotated[str | None, typer.Option(help="On an interface: above or below.")] = None,
    side_src: Annotated[str | None, typer.Option(help="The same for the source.")] = None,
    part: Annotated[str, typer.Option(help="total, regular or scattered.")] = "total",
    token: Token = None,
    as_json: AsJson = False,
) -> None:
    """Look up a table's kernels at a point."""
    import numpy as np

    opened = gt.open_table(table, token=token)
    names = None if kernels is None else kernels.replace(",", " ").split()
    options = {"kernels": names, "side": side, "side_src": side_src, "part": part}
    point = _point(opened.request.stack, {"rho": rho, "dx": dx, "dy": dy, "z": z, "z_src": z_src})
    values = opened.evaluate(*point.values(), **options)
    if as_json:
        pairs = {name: np.stack([value.real, value.imag], -1).tolist() for name, value in values.items()}
        typer.echo(json.dumps({**point, "values": pairs, "tol": opened.request.tol}))
    else:
        _show(values)
