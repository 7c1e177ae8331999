"""Figures to draw on. Matplotlib is an optional extra, and loads here."""

from importlib import import_module
from typing import Any

from greentab_kernels.errors import GreentabError

Figure = Any  # a Figure or SubFigure of Matplotlib


def matplotlib(module: str) -> Any:
    try:
        return import_module(f"matplotlib.{module}")
    except ModuleNotFoundError as error:
        raise GreentabError("pictures need Matplotlib: pip install 'greentab[plot]'") from error


def figure_or_new(figure: Figure | None, width: float, height: float) -> Figure:
    """A new figure is known to pyplot, so that `plt.show()` and notebooks display it."""
    return figure if figure is not None else matplotlib("pyplot").figure(figsize=(width, height), layout="constrained")
