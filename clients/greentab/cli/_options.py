"""Arguments and options that several commands take."""

from typing import Annotated

import typer

TablePath = Annotated[str, typer.Argument(metavar="TABLE", help="A table's folder, or its http(s):// or s3:// URL.")]
Token = Annotated[str | None, typer.Option(envvar="GREENTAB_TOKEN", help="The service's bearer token.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
