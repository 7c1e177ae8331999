"""What a stack's file says of the metal that layouts draw, which a Stack does not hold."""

from typing import NamedTuple


class Metal(NamedTuple):
    """Of one level. Lengths are in metres."""

    conductivity: float  # S/m; infinite if the metal is perfect
    thickness: float
    bottom: float | None = None  # the height of its lower face, if the file has heights
    mask: str = ""  # its layer number in a layout


class ViaLayer(NamedTuple):
    conductivity: float
    lower: str  # the levels that it joins
    upper: str
    mask: str


class DrawnMetal(NamedTuple):
    levels: dict[str, Metal]
    vias: dict[str, ViaLayer]


class OnBareLevels(str):
    """A note that does not hold for a layout, whose metal keeps its thickness and its vias."""
