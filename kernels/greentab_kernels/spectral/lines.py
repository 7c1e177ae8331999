"""Green's functions of the TM and TE lines, in NumPy. include/greentab/lines.hpp is the compiled twin.

The network is that of Michalski (2005), sections 4 and 7, in the (u, q) form of `Medium`. Only decaying exponentials
occur, and 1 + Γ and 1 − Γ are carried beside Γ so that none of the three cancels over a conductor or at a weak
contrast.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greentab_kernels.columns import (
    CEILING_PLANE,
    DIFFERENCE_PLANE,
    INVERSE_P,
    K_SQUARED,
    NU,
    SERIES,
    SHUNT,
    THICKNESS,
    W_OFFSET,
    W_SLOPE,
)
from greentab_kernels.stack import Medium

# The four functions of a line: the observed quantity, then the one that the source couples to.
UU, UQ, QU, QQ = range(4)


class Reflection(NamedTuple):
    """Γ of u, with 1 + Γ and 1 − Γ."""

    gamma: np.ndarray
    plus: np.ndarray
    minus: np.ndarray

    def at(self, decay: np.ndarray, distance: np.ndarray | float) -> "Reflection":
        """As seen from a distance: (112) of Michalski (2005)."""
        phase = -2 * decay * distance
        change = self.gamma * np.expm1(phase)
        return Reflection(self.gamma * np.exp(phase), self.plus + change, self.minus - change)


class Region(NamedTuple):
    """One region of a line, looking toward one end."""

    decay: np.ndarray  # γ = j·k_z
    w: np.ndarray
    reflection: Reflection  # at the bound on that side
    transmission: np.ndarray | float  # of the wave that leaves through that bound


def decay_constant(layer: np.ndarray, k: np.ndarray) -> np.ndarray:
    """γ on the proper sheet. Without loss it is the root that carries power away."""
    root = np.sqrt(layer[..., NU] * (k * k) - layer[..., K_SQUARED])
    return np.where((root.real == 0) & ((root * layer[..., INVERSE_P]).imag < 0), -root, root)


def _end(wall: np.ndarray, w: np.ndarray) -> Reflection:
    if not wall.any():
        return Reflection(np.zeros_like(w), np.ones_like(w), np.ones_like(w))
    u, q = wall
    return Reflection((w * u - q) / (w * u + q), 2 * w * u / (w * u + q), 2 * q / (w * u + q))


def _either(condition: np.ndarray, chosen: Sequence[np.ndarray], otherwise: Sequence[np.ndarray]) -> list[np.ndarray]:
    return [np.where(condition, a, b) for a, b in zip(chosen, otherwise, strict=True)]


def _next_region(layers: np.ndarray, n: int, neighbour: int, far: Region, k: np.ndarray, decay: np.ndarray) -> Region:
    """Region n, looking toward its neighbour, which is `far` as it looks the same way."""
    here, beyond, sheet = layers[n], layers[neighbour], layers[max(n, neighbour)]
    seen = far.reflection.at(far.decay, beyond[THICKNESS].real)
    w = decay * here[INVERSE_P]
    series, shunt = sheet[SERIES] * far.w * seen.minus, sheet[SHUNT] * seen.plus
    u, q = seen.plus + series, far.w * seen.minus + shunt
    inverse = 2 / (w * u + q)
    strong = Reflection((w * u - q) * inverse / 2, w * u * inverse, q * inverse)

    # At a weak contrast w − far.w cancels, so it is found as the difference of their squares over their sum.
    both = w + far.w
    squares = (here[W_SLOPE] - beyond[W_SLOPE]) * (k * k) - (here[W_OFFSET] - beyond[W_OFFSET])
    alike = np.abs(squares) < np.abs(both) ** 2 / 2
    gamma = (squares / np.where(alike, both, 1) + both * seen.gamma + w * series - shunt) * inverse / 2
    weak = Reflection(gamma, 1 + gamma, 1 - gamma)

    # All three follow from one formula or all from the other: a mismatch would grow through a stop band.
    alike &= np.abs(gamma) < 0.5
    return Region(decay, w, Reflection(*_either(alike, weak, strong)), w * inverse)


def look(
    medium: Medium,
    line: int,
    k: np.ndarray,
    upward: bool,
    last: int,
    first: int | None = None,
    decays: np.ndarray | None = None,
) -> list[Region]:
    """Regions `first` to `last` (by default only `last`) looking up or down, starting nearest the end looked at.

    This is the recursion (114) and (122) of Michalski (2005), with sheets added. It starts from a wall's (123).
    `decays` gives γ by region, where the caller knows it better than k does, or wants another root.
    """
    layers, step = medium.layers[line], -1 if upward else 1
    start = medium.regions - 1 if upward else 0
    decay = decay_constant(layers[start], k) if decays is None else decays[start]
    w = decay * layers[start, INVERSE_P]
    kept = [Region(decay, w, _end(medium.walls[line, int(upward)], w), 0.0)]
    first = last if first is None else first
    for n in range(start + step, last + step, step):
        decay = decay_constant(layers[n], k) if decays is None else decays[n]
        region = _next_region(layers, n, n - step, kept[-1], k, decay)
        if (n - first) * step <= 0:  # all before it lie short of `first`
            kept.clear()
        kept.append(region)
    return kept


def _strength(down: Region, up: Region, thickness: float) -> np.ndarray:
    """1/2w over 1 − Γ·Γ·exp(−2γd): the wave that a source sends out in one region, with all its round trips.

    The denominator is (145) of Michalski (2005).
    """
    seen = down.reflection.at(down.decay, thickness)
    return 1 / (down.w * (seen.plus * up.reflection.minus + seen.minus * up.reflection.plus))


def _two_waves(
    w: np.ndarray, waves: list[tuple[np.ndarray, np.ndarray]], rising: list[np.ndarray] | None
) -> list[np.ndarray]:
    """The line functions, from u of the rising and the falling wave that each kind of source makes."""
    if rising is not None:
        rising += [*(a for a, _ in waves), *(w * a for a, _ in waves)]
    return [*(a + b for a, b in waves), *(w * (a - b) for a, b in waves)]


def plane_functions(
    medium: Medium,
    line: int,
    k: np.ndarray,
    region: int,
    plane: int,
    distance: np.ndarray,
    direct: bool = True,
    rising: list[np.ndarray] | None = None,
) -> list[np.ndarray]:
    """One plane's share of `line_functions` within a region of thickness d, which is the sum of two planes.

        plane        distance ζ                its waves have met
        DIFFERENCE   z − z' ≥ 0                the bounds an even number of times
        FLOOR        z + z' − 2·floor          them an odd number of times
        CEILING      2·ceiling − z − z'        the same; its ζ is 2d less the floor's, and exact near the ceiling

    In each, one wave has come ζ and the other 2d − ζ. `direct` and `rising` are as in `line_functions`.
    """
    (up,), (down,) = look(medium, line, k, True, region), look(medium, line, k, False, region)
    thickness, w = medium.thickness[region], down.w
    strength, floor, ceiling = _strength(down, up, thickness), down.reflection.gamma, up.reflection.gamma
    near, far = (strength * np.exp(-down.decay * way) for way in (distance, np.abs(2 * thickness - distance)))
    if plane == DIFFERENCE_PLANE:
        rise = near if direct else near * floor * ceiling * np.exp(-2 * down.decay * thickness)
        fall = far * floor * ceiling
        return _two_waves(w, [(rise, fall), (w * rise, -w * fall)], rising)
    rise, fall = (floor * far, ceiling * near) if plane == CEILING_PLANE else (floor * near, ceiling * far)
    return _two_waves(w, [(rise, fall), (-w * rise, w * fall)], rising)


def _gap(medium: Medium, height: np.ndarray, bound: int) -> np.ndarray:
    """From a height to a bound; 0 for an open end, where nothing is reflected."""
    return np.abs(height - medium.bounds[bound]) if np.isfinite(medium.bounds[bound]) else np.zeros_like(height)


def _scattered_waves(
    medium: Medium, region: int, down: Region, up: Region, strength: np.ndarray, z: np.ndarray, z_src: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each kind of source, u of the rising and the falling wave that the bounds of its own region send back."""

    def fall_off(height: np.ndarray, bound: int) -> np.ndarray:
        return np.exp(-down.decay * _gap(medium, height, bound))

    floor, ceiling = down.reflection.gamma, up.reflection.gamma
    off_both = floor * ceiling * np.exp(-down.decay * medium.thickness[region])
    from_floor, from_ceiling = fall_off(z, region), fall_off(z, region + 1)
    to_floor, to_ceiling = fall_off(z_src, region), fall_off(z_src, region + 1)
    even_source = strength * to_floor, strength * to_ceiling
    odd_source = -strength * down.w * to_floor, strength * down.w * to_ceiling

    waves = []
    for sent_down, sent_up in (even_source, odd_source):
        rise = from_floor * (floor * sent_down + off_both * sent_up)
        fall = from_ceiling * (ceiling * sent_up + off_both * sent_down)
        waves.append((rise, fall))
    return waves


class _StandingWaves(NamedTuple):
    """The two factors of the total line functions: [u, q] at the upper of the two points, and at the lower.

    `sign` is 1 if the observer is the upper point, and else −1. Within one region, their product still lacks
    exp(−γ|z − z'|).
    """

    medium: Medium
    low: int
    high: int
    down: Region  # the region `low`, looking down
    up: Region  # the region `high`, looking up
    strength: np.ndarray  # with all that the wave loses between the two regions

    def upper(self, height: np.ndarray, sign: int) -> list[np.ndarray]:
        travel = self._travel(self.up, height, self.high)
        return self._standing(self.up, height, self.high + 1, travel, sign)

    def lower(self, height: np.ndarray, sign: int) -> list[np.ndarray]:
        travel = self._travel(self.down, height, self.low + 1)
        return self._standing(self.down, height, self.low, self.strength * travel, sign)

    def _travel(self, region: Region, height: np.ndarray, bound: int) -> np.ndarray | float:
        """Between a point and the bound that faces the other region."""
        return 1.0 if self.low == self.high else np.exp(-region.decay * _gap(self.medium, height, bound))

    def _standing(
        self, region: Region, height: np.ndarray, bound: int, factor: np.ndarray | float, sign: int
    ) -> list[np.ndarray]:
        there = region.reflection.at(region.decay, _gap(self.medium, height, bound))
        return [factor * there.plus, sign * factor * region.w * there.minus]


def line_functions(
    medium: Medium,
    line: int,
    k: np.ndarray,
    regions: tuple[int, int],
    z: np.ndarray,
    z_src: np.ndarray,
    direct: bool = True,
    rising: list[np.ndarray] | None = None,
) -> list[np.ndarray]:
    """[UU, UQ, QU, QQ] for an observer and a source in the given regions; arrays broadcast.

    Within one region they have the product form (146) of Michalski (2005).
    On the TE line these are V_i/(jωμ0), V_v, I_i and jωμ0·I_v; on the TM line I_v/(jωε0), I_i, V_v and jωε0·V_i.
    `direct=False` leaves out the wave that goes straight from the source to an observer in the same region. Then
    the up-going wave's share is added to the list `rising`: where the two waves cancel, it shows the rounding error.
    """
    low, high = sorted(regions)
    ups, (down,) = look(medium, line, k, True, low, high), look(medium, line, k, False, low)
    strength = _strength(down, ups[-1], medium.thickness[low])
    if low == high and not direct:
        return _two_waves(down.w, _scattered_waves(medium, low, down, ups[0], strength, z, z_src), rising)

    for n, region in enumerate(reversed(ups[1:]), low):
        is_crossed = n > low  # the way within the lowest region depends on the height there
        strength = strength * region.transmission * np.exp(-region.decay * medium.thickness[n] * is_crossed)
    waves = _StandingWaves(medium, low, high, down, ups[0], strength)

    observer_region, source_region = regions
    if observer_region > source_region:
        observer, source = waves.upper(z, 1), waves.lower(z_src, 1)
    elif observer_region < source_region:
        observer, source = waves.lower(z, -1), waves.upper(z_src, -1)
    else:
        is_above, travel = z >= z_src, np.exp(-down.decay * np.abs(z - z_src))
        observer = [travel * each for each in _either(is_above, waves.upper(z, 1), waves.lower(z, -1))]
        source = _either(is_above, waves.lower(z_src, 1), waves.upper(z_src, -1))
    return [a * b for a in observer for b in source]
