"""`greentab plot`"""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import greentab as gt
from greentab.cli._options import Token
from greentab.cli._stack import Encoding, Ground, Keep

_OPTIONS = {  # that each kind of picture takes
    "kernels": ("z", "z_src", "kernels", "part"),
    "field": ("entry", "z_src", "rho"),
    "poles": ("frequency", "rho"),
    "stack": (),
}


def _subject(name: str, token: str | None, reading: dict[str, Any]) -> Any:
    """A table, a band, a request for either, or a stack."""
    from greentab._remote.opening import open_either
    from greentab_kernels.files import load_stack_or_request

    if "://" not in name and not Path(name).is_dir():
        return load_stack_or_request(name, **reading)
    if given := [option for option, value in reading.items() if value]:
        raise gt.InputError(f"--{given[0]}", "applies to a stack file, not to a table")
    return open_either(name, token)


def _within_band(subject: Any, frequency: str | None) -> Any:
    """The table or table request at one frequency of a band or band request."""
    from greentab_kernels.bands import frequency_within, table_at

    if isinstance(subject, gt.Band):
        return table_at(subject, frequency, "--frequency")
    return subject.at(frequency_within(subject, frequency, "--frequency"))


def _draw(kind: str, subject: Any, options: dict[str, Any]) -> Any:
    from greentab_kernels.display import wavelength

    request = None if isinstance(subject, gt.Stack) else getattr(subject, "request", subject)
    stack = request.stack if request else subject
    if kind == "stack":
        return gt.plot_stack(stack)
    if kind == "poles":
        if "frequency" in options:
            return gt.plot_poles(stack, **options)
        if not request:
            raise gt.InputError("--frequency", "is required for the poles of a stack file")
        rho = options.get("rho", min(request.rho_max, 4 * wavelength(request)))
        return gt.plot_poles(stack, request.frequency, rho=rho)
    if not request:
        raise gt.InputError("--kind", f"{kind} needs a table or a table request, and this file is a stack")
    if kind == "field":
        return gt.plot_field(subject, rho_max=options.pop("rho", None), **options)
    return gt.plot_kernels(subject, **options)


def _default_output(source: str, kind: str) -> Path:
    """Named after the file or folder, or after the handle in a service's URL."""
    stem = Path(re.sub("/zarr/?$", "", source)).stem or "table"
    return Path(f"{stem}-{kind}.png")


def plot(
    source: Annotated[str, typer.Argument(metavar="TABLE", help="A table, a band, a request or a stack file.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="PNG, SVG or PDF.  [default: NAME-KIND.png]")
    ] = None,
    kind: Annotated[
        str | None, typer.Option(help="kernels, field, poles or stack.  [default: kernels, or stack for a stack file]")
    ] = None,
    z: Annotated[str | None, typer.Option(metavar="LENGTH", help="The observer's height or level.")] = None,
    z_src: Annotated[str | None, typer.Option(metavar="LENGTH", help="The source's height or level.")] = None,
    kernels: Annotated[str | None, typer.Option(metavar="KA,Kphi", help="[default: all of the table's]")] = None,
    part: Annotated[str | None, typer.Option(help="total, regular or scattered.")] = None,
    entry: Annotated[str | None, typer.Option(help="What a field map shows.  [default: EJ_zx]")] = None,
    rho: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The width of a field map, or the distance a path is for.")
    ] = None,
    frequency: Annotated[str | None, typer.Option(help="Within a band, or for poles.  [default: the table's]")] = None,
    ground: Ground = None,
    keep: Keep = None,
    encoding: Encoding = None,
    show: Annotated[bool, typer.Option("--show", help="Open a window; write a file only if -o is given.")] = False,
    token: Token = None,
) -> None:
    """Draw kernels against distance, a field map, poles with the integration path, or the stack."""
    from greentab._plots.canvas import matplotlib, save_figure
    from greentab_kernels.bands import BandRequest
    from greentab_kernels.inputs import fields

    pyplot = matplotlib("pyplot")
    if not show:
        pyplot.switch_backend("agg")
    subject = _subject(source, token, {"ground": ground, "keep": keep, "encoding": encoding})
    kind = fields.choice(kind or ("stack" if isinstance(subject, gt.Stack) else "kernels"), "--kind", _OPTIONS)
    names = kernels and kernels.replace(",", " ").split()
    given = {"z": z, "z_src": z_src, "kernels": names, "part": part, "entry": entry, "rho": rho, "frequency": frequency}
    options = {name: value for name, value in given.items() if value is not None}
    request = getattr(subject, "request", subject)
    if isinstance(request, BandRequest) and kind != "stack":
        subject = _within_band(request if kind == "poles" else subject, frequency)
        options.pop("frequency")
    if misplaced := [name for name in options if name not in _OPTIONS[kind]]:
        raise gt.InputError(f"--{misplaced[0].replace('_', '-')}", f"does not apply to --kind {kind}")
    figure = _draw(kind, subject, options)
    if output or not show:
        output = output or _default_output(source, kind)
        save_figure(figure, output, "--output")
        typer.echo(output)
    if show:
        pyplot.show()
