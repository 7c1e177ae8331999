"""Telling the user what was assumed, corrected or left out, where a call still gives a result."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from greentab_kernels.errors import inert

_PACKAGES = ("greentab", "greentab_kernels", "greentab_service")
_WRAPPERS = ("numpy", "contextlib", "functools")  # whose decorators put frames between those of the packages
_gathered: ContextVar[list[str] | None] = ContextVar("gathered", default=None)


class Note(UserWarning):
    """A warning that the result may not be what was meant: something was assumed, corrected or left out.

    ``warnings.simplefilter("error", gt.Note)`` turns every note into an exception.
    """


def _levels_to_caller() -> int:
    """The `stacklevel` at which `note` names the user's own line."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (*_PACKAGES, *_WRAPPERS):
        frame, level = frame.f_back, level + 1
    return level


def note(text: str, kind: type[Note] = Note) -> None:
    """A warning, unless `gathering_notes` takes it."""
    if (gathered := _gathered.get()) is None:
        warnings.warn(inert(text), kind, stacklevel=_levels_to_caller())
    elif inert(text) not in gathered:
        gathered.append(inert(text))


@contextmanager
def gathering_notes() -> Iterator[list[str]]:
    """The distinct notes of this thread, in place of warnings. `warnings.catch_warnings` would take every thread's."""
    gathered: list[str] = []
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)
