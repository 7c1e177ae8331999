"""Figures to draw on. Matplotlib is an optional extra, and loads here."""

from importlib import import_module
from pathlib import Path
from typing import Any

from greentab_kernels.errors import GreentabError, InputError
from greentab_kernels.output import replacing

Figure = Any  # a Figure or SubFigure of Matplotlib
_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg")


def matplotlib(module: str) -> Any:
    try:
        return import_module(f"matplotlib.{module}")
    except ModuleNotFoundError as error:
        raise GreentabError("pictures need Matplotlib: pip install 'greentab[plot]'") from error


def figure_or_new(figure: Figure | None, width: float, height: float) -> Figure:
    """A new figure is known to pyplot, so that `plt.show()` and notebooks display it."""
    return figure if figure is not None else matplotlib("pyplot").figure(figsize=(width, height), layout="constrained")


def picture_format(path: Path, field: str) -> str:
    if (form := path.suffix.lower()[1:] or "png") not in _FORMATS:
        raise InputError(field, f"must end in one of {', '.join(_FORMATS)}")
    return form


def save_figure(figure: Figure, path: Path, field: str) -> None:
    form = picture_format(path, field)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=form, dpi=130)
