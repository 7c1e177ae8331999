"""Figures to draw on. Matplotlib is an optional extra, and loads here."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from greentab_kernels.errors import GreentabError, InputError
from greentab_kernels.output import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
    from matplotlib.figure import SubFigure as SubFigure
else:
    # Stand-ins for signatures, so that `help` names the real classes and an import needs no Matplotlib.
    Figure = type("Figure", (), {"__module__": "matplotlib.figure"})
    SubFigure = type("SubFigure", (), {"__module__": "matplotlib.figure"})

GUIDE_LINE = "#9aa5b1"  # the grey of leaders and axes
_DOTS_PER_INCH = 130
_FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg")


def matplotlib(module: str) -> Any:
    try:
        return import_module(f"matplotlib.{module}")
    except ModuleNotFoundError as error:
        raise GreentabError("pictures need Matplotlib: pip install 'greentab[plot]'") from error


def figure_or_new(figure: Figure | SubFigure | None, width: float, height: float) -> Figure:
    """A new figure has this size in inches. It is known to pyplot, so that `plt.show()` and notebooks display it."""
    if figure is None:
        return matplotlib("pyplot").figure(figsize=(width, height), layout="constrained")
    return cast(Figure, figure)  # a subfigure has all that drawing needs


def picture_format(path: Path, field: str) -> str:
    if (form := path.suffix.lower()[1:] or "png") not in _FORMATS:
        raise InputError(field, f"must end in one of {', '.join(_FORMATS)}")
    return form


def save_figure(figure: Figure, path: Path, field: str) -> None:
    form = picture_format(path, field)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=form, dpi=_DOTS_PER_INCH)
