"""`greentab info`"""

import json
from typing import TYPE_CHECKING, Any

import typer

import greentab as gt
from greentab.cli._options import AsJson, TablePath, Token

if TYPE_CHECKING:
    from greentab_kernels.tables.table import Table

    from greentab_kernels.request.table_request import Heights


def facts_of(table: "Table") -> dict[str, Any]:
    request = table.request.to_dict()
    return {
        "handle": table.handle,
        "error": table.error,
        "nbytes": table.nbytes,
        "device": table.device,
        "request": request,
    }


def _heights(heights: "tuple[Heights, ...]") -> str:
    texts = [f"{low:g} to {high:g}" if low < high else f"{low:g}" + " (below)" * below for low, high, below in heights]
    return ", ".join(texts) + " m"


def info(table: TablePath, token: Token = None, as_json: AsJson = False) -> None:
    """Check a table, and show what it covers."""
    opened = gt.open_table(table, token=token)
    if as_json:
        return typer.echo(json.dumps(facts_of(opened)))
    request = opened.request
    samples = f", with samples at {len(request.rho_samples)} distances" if request.rho_samples else ""
    lines = {
        "handle": opened.handle,
        "frequency": f"{request.frequency:g} Hz",
        "interfaces": ", ".join(f"{height:g}" for height in request.stack.interfaces) + " m",
        "kernels": ", ".join(request.kernels),
        "rho": f"0 to {request.rho_max:g} m{samples}",
        "z": _heights(request.z),
        "z_src": _heights(request.z_src),
        "r_min": f"{request.r_min:g} m",
        "tol": f"{request.tol:g}",
        "error": f"{opened.error:.2g}",
        "size": f"{opened.nbytes / 1e6:.3g} MB in memory",
        "built on": opened.device,
    }
    for name, text in lines.items():
        typer.echo(f"{name:<12}{text}")
