"""Arguments and options that several commands take."""

import os
from typing import Annotated

import typer

import greentab as gt

TablePath = Annotated[
    str, typer.Argument(metavar="TABLE", help="The folder of a table or a band, or its http(s):// or s3:// URL.")
]
Frequency = Annotated[str | None, typer.Option(help='For a band: the frequency of the table, such as "17.3 GHz".')]
Token = Annotated[
    str | None,
    typer.Option(help="The service's bearer token.  [default: GREENTAB_TOKEN, sent only to GREENTAB_SERVER]"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Device = Annotated[str, typer.Option(envvar="GREENTAB_DEVICE", help="auto, cuda, cuda:N, cpu or numpy.")]


def client_for(server: str, token: str | None) -> "gt.Client":
    if token is None and not os.environ.get("GREENTAB_SERVER"):  # then --server alone says which service is the user's
        token = os.environ.get("GREENTAB_TOKEN")
    return gt.Client(server, token)
