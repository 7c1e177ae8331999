"""Giving each note of a sweep once."""

from collections.abc import Iterator
from contextlib import contextmanager

from greentab_kernels.notes import gathering_notes, note


class SweepNotes:
    """A note that holds for only some of the frequencies says for which."""

    def __init__(self) -> None:
        self._taken: set[float] = set()
        self._frequencies: dict[str, list[float]] = {}
        self._given: set[str] = set()

    @contextmanager
    def at(self, frequency: float) -> Iterator[None]:
        """Holds back the notes of one frequency."""
        self._taken.add(frequency)
        with gathering_notes() as texts:
            try:
                yield
            finally:
                for text in texts:
                    self._frequencies.setdefault(text, []).append(frequency)

    def give(self) -> None:
        """Those that have not been given yet."""
        for text, frequencies in self._frequencies.items():
            if text not in self._given:
                self._given.add(text)
                note(text + self._range(frequencies))

    def _range(self, frequencies: list[float]) -> str:
        if set(frequencies) == self._taken:
            return ""
        low, high = min(frequencies), max(frequencies)
        return f" (at {low:g} Hz)" if low == high else f" (from {low:g} to {high:g} Hz)"
