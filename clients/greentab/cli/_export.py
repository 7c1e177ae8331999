"""`greentab export`"""

from pathlib import Path
from typing import Annotated

import typer

import greentab as gt
from greentab.cli._options import TablePath, Token


def export(
    table: TablePath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="TABLE.gtab", help="The file to write.")],
    token: Token = None,
) -> None:
    """Write a table as one checksummed file, for the C and Fortran library."""
    opened = gt.open_table(table, token=token)
    opened.export(output)
    typer.echo(f"{output}: handle {opened.handle}, kernels {', '.join(opened.request.kernels)}", err=True)
