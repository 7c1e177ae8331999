"""Notes on a solution that is less exact than usual. No text names the frequency, so a sweep gives each once."""

import numpy as np

from greentab.mom._layout.feeds import Feed
from greentab.mom._layout.pieces import largest_cell
from greentab.mom._layout.reading import Layout
from greentab_kernels.notes import note

_UNSURE_LINE = 0.04  # twice what usual microstrip shows
_UNPHYSICAL = 0.015  # of S, by which it gains power or is not reciprocal
_LONGEST_CELL = 1.0  # radians or nepers of a line's wave; the error of its phase is then 4 %
_LUMPED = 'lumped ports, with "to" or "to_level", need no such wave'


def note_line(layout: Layout, feed: Feed, theta: np.ndarray, doubt: float) -> None:
    """`theta` holds the propagation constants of the feed's waves, per cell."""
    name = f"the line of ports[{feed.lanes[0].port}]"
    if doubt > _UNSURE_LINE:
        note(f"{name} radiates or leaks its wave, so its de-embedding may be off by over 2 %; {_LUMPED}")
    if np.abs(theta).max() * largest_cell(layout) / feed.cell > _LONGEST_CELL:
        note(f"{name} is so slow or lossy that the cells cannot follow its wave; raise `refine`")


def note_network(layout: Layout, s: np.ndarray) -> None:
    gain = 0 if layout.stack.allow_gain else np.linalg.norm(s, 2) - 1
    if max(gain, np.abs(s - s.T).max() / 2) > _UNPHYSICAL:
        note(
            f"S gains power or is not reciprocal, by over {100 * _UNPHYSICAL:g} %, and is at least that far off. "
            f"Mostly the line of a port leaks its wave; {_LUMPED}"
        )
