"""`greentab info`"""

import json
from typing import TYPE_CHECKING, Any

import typer

import greentab as gt
from greentab.cli._options import AsJson, TablePath, Token

if TYPE_CHECKING:
    from greentab_kernels.bands import Stored


def facts_of(stored: "Stored") -> dict[str, Any]:
    facts = {
        "handle": stored.handle,
        "error": stored.error,
        "nbytes": stored.nbytes,
        "device": stored.device,
        "request": stored.request.to_dict(),
    }
    if isinstance(stored, gt.Band):
        facts["gaps"] = [gap._asdict() for gap in stored.gaps]
    return facts


def info(table: TablePath, token: Token = None, as_json: AsJson = False) -> None:
    """Check all of a table or a band, and show what it covers."""
    from greentab._remote.opening import open_either
    from greentab_kernels.bands import check_parts
    from greentab_kernels.display import table_facts

    opened = open_either(table, token)
    if isinstance(opened, gt.Band):
        check_parts(opened)
    if as_json:
        return typer.echo(json.dumps(facts_of(opened)))
    for name, text in table_facts(opened, full=True).items():
        typer.echo(f"{name:<12}{text}")
