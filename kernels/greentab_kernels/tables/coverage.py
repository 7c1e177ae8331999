"""Saying why a table does not answer for a point."""

import math

import numpy as np

from greentab_kernels.backends import Cover, Lookup, find_segments
from greentab_kernels.columns import ABOVE_OR_INSIDE, HIGH, HIGH_IS_BOUND, WANT_PART
from greentab_kernels.errors import GreentabError, InputError, RangeError

_LISTED = 12


def describe_segments(rows: np.ndarray) -> str:
    """Levels and ranges in words, with ranges that meet joined up."""
    spans: list[list[float]] = []
    for low, high in rows[:, :2].tolist():
        if spans and low <= spans[-1][1]:
            spans[-1][1] = high
        else:
            spans.append([low, high])
    words = [f"{low:.9g}" if low == high else f"{low:.9g} to {high:.9g}" for low, high in spans[:_LISTED]]
    return ", ".join(words) + " m" + (f" and {len(spans) - _LISTED} more" if len(spans) > _LISTED else "")


def refusal(cover: Cover, lookup: Lookup, point: int, shape: tuple[int, ...]) -> GreentabError:
    names = ("dx", "dy", "z", "z_src") if lookup.kernels else ("rho", "", "z", "z_src")
    at = {name: float(column[point]) for name, column in zip(names, lookup[:4], strict=True) if name}
    index = f" {list(map(int, np.unravel_index(point, shape)))}" if shape else ""
    for name, value in at.items():
        if name == "rho" and not 0 <= value < math.inf:
            return InputError(name, f"must be finite and not negative, got {value} at point{index}")
        if not math.isfinite(value):
            return InputError(name, f"must be finite, got {value} at point{index}")
    rho = at["rho"] if "rho" in at else math.hypot(at["dx"], at["dy"])
    where = f"point{index} (rho = {rho:.9g} m, z = {at['z']:.9g} m, z_src = {at['z_src']:.9g} m) is outside the table"
    if rho > cover.rho_max:
        return RangeError(f"{where}, which covers rho from 0 to {cover.rho_max:.9g} m")
    for name, rows, side in (("z", cover.z, lookup.side), ("z_src", cover.z_src, lookup.side_src)):
        asked, any_side = (
            find_segments(rows, cover.rounding, np.array([at[name]]), s)[0][0] for s in (side, ABOVE_OR_INSIDE)
        )
        if any_side < 0:
            return RangeError(f"{where}, which covers {name} = {describe_segments(rows)}")
        if asked < 0:
            return RangeError(
                f"{where}, which covers only the other side of the interface at that {name}. A request names the upper "
                'side by its height, and the lower as {"height": ..., "side": "below"}'
            )
    between = "from the source's image" if lookup.want == WANT_PART else "between observer and source"
    return RangeError(f"{where}, which needs a distance {between} of at least r_min = {cover.r_min:.3g} m")


def covered_sides(cover: Cover, lookup: Lookup) -> list[str]:
    """For a lookup of one point, the side of an interface from which the table answers for z and for z_src."""
    sides = []
    for rows, z, side in ((cover.z, lookup.z, lookup.side), (cover.z_src, lookup.z_src, lookup.side_src)):
        (index,), (height,) = find_segments(rows, cover.rounding, z, side)
        if index < 0:
            raise refusal(cover, lookup, 0, ())
        sides.append("below" if rows[index, HIGH_IS_BOUND] and height == rows[index, HIGH] else "above")
    return sides
