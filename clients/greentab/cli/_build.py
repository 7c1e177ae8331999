"""`greentab build`"""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import greentab as gt
from greentab._progress import progress_bar
from greentab.cli._info import facts_of
from greentab.cli._options import AsJson, Device, Token, client_for

if TYPE_CHECKING:
    from greentab_kernels.bands import AnyRequest, Stored


def _from_service(request: "AnyRequest", output: Path, server: str, token: str | None) -> "Stored":
    with client_for(server, token) as client:
        built = client.table(request) if isinstance(request, gt.TableRequest) else client.band(request)
        built.save(output)
    return built


def _here(request: "AnyRequest", output: Path, device: str) -> "Stored":
    from greentab_kernels.bands import band_files, build_parts
    from greentab_kernels.tables.store import write_folder

    with progress_bar(None) as bar:

        def show(fraction: float) -> None:
            bar.update(fraction - bar.n)

        if isinstance(request, gt.TableRequest):
            table = gt.tabulate(request, device, progress=show)
            table.save(output)
            return table
        # Each sub-band is written as it is finished, so the band need not fit in memory.
        write_folder(band_files(request, build_parts(request, device, show), request.handle), output)
        return gt.open_band(output)


def build(
    request: Annotated[
        Path, typer.Argument(metavar="REQUEST", help="A request for a table or a band, in JSON, YAML or TOML.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="TABLE.zarr", help="Where to write the table.")],
    server: Annotated[
        str | None, typer.Option(metavar="URL", envvar="GREENTAB_SERVER", help="Have this service build it.")
    ] = None,
    token: Token = None,
    device: Device = "auto",
    as_json: AsJson = False,
) -> None:
    """Build the table or the band of a request, here or on a service."""
    from greentab_kernels.display import words
    from greentab_kernels.files import load_request
    from greentab_kernels.tables.store import check_target

    check_target(output)
    wanted, started = load_request(request), time.perf_counter()
    typer.echo(f"building: {words.request_line(wanted)}", err=True)
    built = _from_service(wanted, output, server, token) if server else _here(wanted, output, device)
    seconds = time.perf_counter() - started
    for low, high, cause in built.gaps if isinstance(built, gt.Band) else ():
        typer.echo(f"gap: from {low:.9g} to {high:.9g} Hz: {cause}", err=True)
    if as_json:
        typer.echo(json.dumps({"path": str(output), "seconds": seconds, **facts_of(built)}))
    else:
        summary = f"error {built.error:.1e}, {built.nbytes / 1e6:.3g} MB, built on {built.device}, {seconds:.2f} s"
        typer.echo(f"{output}: handle {built.handle}, {summary}")
