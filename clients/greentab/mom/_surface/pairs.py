"""The outer integral: reactions between the currents on facets. include/mom/pairs.hpp is the compiled twin.

Entry (i, j) of a reaction couples the currents r − corner i of the observer's parent and r' − corner j of the source's.
"""

from collections.abc import Iterator

import numpy as np

from greentab.mom._surface import triangle_geometry as geometry
from greentab.mom._surface import work as w
from greentab.mom._surface.columns import (
    AREA,
    DEPTH,
    DETAIL,
    IS_FLAT,
    LEVEL,
    NO_LEVEL,
    OMEGA_EPSILON,
    OMEGA_MU,
    RADIUS,
    RANK,
    REGION,
    RIM,
    SEVEN,
    SHRINK,
    SIX,
    SMOOTH,
    TRIANGLE_RULES,
    TWELVE,
    WAVE,
)
from greentab.mom._surface.potentials import Pairs, Share, by_rule, near, sum_by
from greentab.mom._surface.rules import POINT_COUNTS
from greentab.mom._surface.triangle_geometry import length
from greentab_kernels.arrays import expand
from greentab_kernels.tables import Table

_NEAR_POINTS, _PRODUCT_POINTS = 20_000, 60_000  # at a time
# These are explained in include/mom/pairs.hpp.
_SLENDER, _VERY_SLENDER, _STEP_LIKE, _LEAF_SLACK = 2.7, 7.3, 7.7, 1.3


def _tested(pairs: Pairs, r: np.ndarray, weight: np.ndarray, potentials: np.ndarray) -> np.ndarray:
    tt, phi, zz, zx, zy, xz, yz, x, y, z = (potentials * weight[:, None]).T[..., None]
    arms = pairs.of_source(w.PARENT_XYZ).reshape(-1, 3, 3) - pairs.of_source(w.CENTRE_XYZ)[:, None]
    b_x, b_y, b_z = np.moveaxis(arms, 2, 0)
    fields = [x - tt * b_x - xz * b_z, y - tt * b_y - yz * b_z, z - zx * b_x - zy * b_y - zz * b_z]
    vector = (r[:, None] - pairs.of_observer(w.PARENT_XYZ).reshape(-1, 3, 3)) @ np.stack(fields, axis=1)
    settings = pairs.work.settings  # each current has a divergence of 2
    return 1j * (vector * settings[OMEGA_MU] - phi[..., None] * (4 / settings[OMEGA_EPSILON]))


def _rule_for(work: w.Work, facet: np.ndarray, other: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """The cheapest rule on `facet` for a kernel that is singular on `other`; TRIANGLE_RULES if they are too close."""
    limits, facets = work.settings[:TRIANGLE_RULES], work.facets
    clear = (distance - facets[other, RADIUS]) * work.settings[SHRINK]
    by_distance = (facets[facet, RADIUS, None] > limits * clear[:, None]).sum(axis=1)
    return np.maximum(by_distance, np.searchsorted(limits[:TWELVE], facets[facet, WAVE]))


def _runs(costs: np.ndarray, most: int) -> list[np.ndarray]:
    return np.split(np.arange(len(costs)), np.flatnonzero(np.diff(np.cumsum(costs) // most)) + 1)


def _product(pairs: Pairs, outer: np.ndarray, inner: np.ndarray, part: str) -> np.ndarray:
    found = np.zeros((len(pairs), 3, 3), complex)
    for some in _runs(POINT_COUNTS[outer] * POINT_COUNTS[inner], _PRODUCT_POINTS):
        owner, i = expand(POINT_COUNTS[outer[some]])
        (u, v, weight), each = pairs.work.rules[outer[some][owner], i].T, pairs[some[owner]]
        r = geometry.at(each.of_observer(w.CORNERS_XYZ).reshape(-1, 3, 3), u, v)
        values = _tested(each, r, weight * each.of_observer(AREA), by_rule(each, r, inner[some][owner], part))
        found[some] = sum_by(owner, values, len(some))
    return found


def _leaf_limit(work: w.Work, distance: np.ndarray) -> np.ndarray:
    """The largest radius of a leaf, which is a piece of the observer, at this distance from a kink."""
    return _LEAF_SLACK * work.settings[TWELVE] * work.settings[SHRINK] * distance


def _resolves_regular_part(pairs: Pairs, leaves: np.ndarray, detail: np.ndarray) -> np.ndarray:
    """Whether the regular part's potential needs no more halving, though the leaves are not clear of the rim.

    Across a side of the source it changes over `detail`, but along it only toward the ends. So a sliver beside a side
    may be long.
    """
    work, centre, radius = pairs.work, geometry.centre(leaves), geometry.radius(leaves)
    resolved = np.ones(len(leaves), bool)
    for a, b in geometry.sides(pairs.corners):
        clear = radius < _leaf_limit(work, length(centre - geometry.nearest_on_segment(a, b, centre)))
        breadth = length(np.cross(leaves - centre[:, None], (b - a)[:, None])).max(axis=1) / length(b - a)
        to_end = np.minimum(length(centre - a), length(centre - b))
        resolved &= clear | ((breadth < work.settings[SMOOTH] * detail) & (radius < _leaf_limit(work, to_end + detail)))
    return resolved


def _leaves(
    pairs: Pairs, depth: np.ndarray, sharp: bool, detail: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, int, Share]]:
    """Owners, corners, level and share. Observers are halved toward the source's rim, where potentials have kinks."""
    owner, leaves = np.arange(len(pairs)), pairs.of_observer(w.CORNERS_XYZ).reshape(-1, 3, 3)
    owes_regular = np.full(len(pairs), sharp and not pairs.on_levels)
    for level in range(depth.max(initial=-1) + 1):
        each, centre = pairs[owner], geometry.centre(leaves)
        limit = _leaf_limit(pairs.work, length(centre - geometry.nearest_on_rim(each.corners, centre)))
        done = (depth[owner] == level) | (geometry.radius(leaves) < limit)
        resolved = owes_regular & ~done & _resolves_regular_part(each, leaves, detail[owner])
        shares: dict[Share, np.ndarray] = {
            "both": done & owes_regular,
            "singular": done & ~owes_regular,
            "regular": resolved,
        }
        yield from ((owner[some], leaves[some], level, share) for share, some in shares.items() if some.any())
        owes_regular = np.tile((owes_regular & ~resolved)[~done], 2)
        owner, leaves = np.tile(owner[~done], 2), geometry.halves(leaves[~done])


def _near(pairs: Pairs, sharp: bool, detail: np.ndarray) -> np.ndarray:
    radius, found = pairs.of_observer(RADIUS), np.zeros((len(pairs), 3, 3), complex)
    slender = radius**2 / pairs.of_observer(AREA)
    for_detail = sharp * np.where(_STEP_LIKE * detail < radius, 1, -1)  # rays are dear, until a rim is a step
    depth = int(pairs.work.settings[DEPTH]) + np.searchsorted([_SLENDER, _VERY_SLENDER], slender) + for_detail
    for owners, leaves, level, share in _leaves(pairs, depth, sharp, detail):
        for some in _runs(np.full(len(owners), POINT_COUNTS[SEVEN]), _NEAR_POINTS):
            leaf, i = expand(np.full(len(some), POINT_COUNTS[SEVEN]))
            owner = owners[some[leaf]]
            u, v, weight = pairs.work.rules[np.where(depth[owner] == level, RIM, SEVEN), i].T
            each, r = pairs[owner], geometry.at(leaves[some[leaf]], u, v)
            weight = weight * each.of_observer(AREA) / 2**level
            np.add.at(found, owner, _tested(each, r, weight, near(each, r, share, detail[owner])))
    return found


def _alike(pairs: Pairs, steps: int) -> np.ndarray:
    """`steps` counts the interfaces between observers and sources."""
    work, found = pairs.work, np.zeros((len(pairs), 3, 3), complex)
    distance = length(pairs.of_observer(w.CENTRE_XYZ) - pairs.of_source(w.CENTRE_XYZ))
    outer = _rule_for(work, pairs.observer, pairs.source, distance)
    inner = _rule_for(work, pairs.source, pairs.observer, distance)
    far = np.maximum(outer, inner) < TRIANGLE_RULES
    found[far] = _product(pairs[far], outer[far], inner[far], "total")

    # Between regions the nearest hidden image is half as far, and regions that do not touch hide the source itself.
    detail = np.minimum(pairs.of_observer(DETAIL), pairs.of_source(DETAIL)) * (1, 0.5, 0)[min(steps, 2)]
    ratio = np.maximum(pairs.of_observer(RADIUS), pairs.of_source(RADIUS)) / work.settings[SMOOTH]
    sharp, smooth = ~far & (ratio > detail), ~far & (ratio <= detail)
    found[sharp] = _near(pairs[sharp], True, detail[sharp])
    if pairs.on_levels:
        found[smooth] = _near(pairs[smooth], False, detail[smooth])
        return found
    # Two different rules keep their points off the kink that the regular part has at R = 0.
    outer = np.where(ratio > 0.5 * detail, TWELVE, SIX)[smooth]
    regular = _product(pairs[smooth], outer, np.full_like(outer, SEVEN), "regular")
    found[smooth] = _near(pairs[smooth], False, detail[smooth]) + regular
    return found


def reactions(work: w.Work, table: Table, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(pairs, 3, 3). The facet of lower rank observes, so that every block of a matrix agrees with its transpose."""
    facets, found = work.facets, np.empty((len(rows), 3, 3), complex)
    transposed = facets[rows, RANK] > facets[columns, RANK]
    observer, source = np.where(transposed, columns, rows), np.where(transposed, rows, columns)
    flat = facets[observer, IS_FLAT] * facets[source, IS_FLAT]
    on_levels = (facets[observer, LEVEL] != NO_LEVEL) & (facets[source, LEVEL] != NO_LEVEL)
    traits = np.array([facets[observer, REGION], facets[source, REGION], flat, on_levels], int)
    kinds = np.ravel_multi_index(tuple(traits), (*work.terms.shape[:2], 2, 2))
    for kind, example in zip(*np.unique(kinds, return_index=True), strict=True):
        some, (m, n, are_flat, are_on_levels) = kinds == kind, traits[:, example].tolist()
        pairs = Pairs(work, table, observer[some], source[some], work.terms[m, n], bool(are_flat), bool(are_on_levels))
        found[some] = _alike(pairs, abs(m - n))
    found[transposed] = found[transposed].mT
    found[rows == columns] = (found[rows == columns] + found[rows == columns].mT) / 2
    return found
