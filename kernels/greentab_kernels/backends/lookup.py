"""Table lookups in NumPy. include/greentab/lookup.hpp is the compiled twin."""

from collections.abc import Sequence

import numpy as np

from greentab_kernels import columns
from greentab_kernels.backends import basis
from greentab_kernels.backends.forest import Forest, Lookup, Trees, patch_of
from greentab_kernels.columns import UNCOVERED, WANT_PART, WANT_TOTAL
from greentab_kernels.spectral import assemble, image_sum

_BLOCK = 100_000  # points


def find_segments(rows: np.ndarray, rounding: float, z: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The segment of each height, or −1; and the heights, moved onto an end where within rounding of it."""
    low, high, low_is_bound, high_is_bound = rows.T
    index = (np.searchsorted(low, z + rounding, side="right") - 1).clip(0)
    if side == columns.BELOW:
        index = index - ((low_is_bound[index] > 0) & (z <= low[index] + rounding))
    inside = (index >= 0) & (z >= low[index] - rounding) & (z <= high[index] + rounding)
    at_top = z >= high[index] - rounding
    if side == columns.ABOVE:
        inside &= ~(at_top & (high_is_bound[index] > 0))
    at_bottom = z <= low[index] + rounding
    moved = np.where(at_top, high[index], np.where(at_bottom, low[index], z))
    return np.where(inside, index, -1), moved


def _leaves(trees: Trees, link: np.ndarray, x: np.ndarray, want: int) -> np.ndarray:
    link = link.copy()
    while len(going := np.flatnonzero(link >= 0)):
        node = link[going]
        link[going] = trees.links[node, want, (x[going, trees.axes[node]] >= trees.splits[node]).astype(int)]
    return link


def _by_value(keys: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def _polynomials(trees: Trees, patch: np.ndarray, x: np.ndarray) -> np.ndarray:
    values = np.zeros((len(patch), trees.coefficients.shape[1]), complex)
    for points in _by_value(patch):
        _, modes_z, modes_src, first_row, first = trees.patches[patch[points[0]]]
        rows = trees.rows[first_row : first_row + modes_z * modes_src].reshape(modes_z, modes_src)
        j, m, n = np.nonzero(np.arange(columns.MAX_MODES) < rows[..., None])
        product = np.ones((len(points), len(n)))
        for (low, high), t, mode in zip(trees.boxes[patch[points[0]]], x[points].T, (n, j, m), strict=True):
            if low < high:
                modes = basis.modes((high - t) / (high - low), (t - low) / (high - low), mode.max(initial=0) + 1)
                product *= modes[:, mode]
        values[points] = product @ trees.coefficients[first : first + len(n)]
    return values


def _patch_values(forest: Forest, blocks: np.ndarray, patch: np.ndarray, x: np.ndarray, want: int) -> np.ndarray:
    """The patches' polynomials, with the images of their blocks or planes added or taken away as `want` needs."""
    trees = forest.trees
    values, form = _polynomials(trees, patch, x), trees.patches[patch, columns.FORM]
    holds_the_other = (form != columns.FORM_PLANES) & ((form == columns.FORM_TOTAL) != (want == WANT_TOTAL))
    other = np.flatnonzero(holds_the_other & (blocks[:, columns.BLOCK_IMAGE_COUNT] > 0))
    first, count = blocks[:, [columns.BLOCK_FIRST_IMAGE, columns.BLOCK_IMAGE_COUNT]].T.astype(np.int64)
    image_list = first * (len(trees.images) + 1) + count  # a number for each: two lists may start together
    for points in (other[some] for some in _by_value(image_list[other])):
        rows = trees.images[first[points[0]] :][: count[points[0]]]
        images = image_sum(rows, forest.functions.orders, *x[points].T)
        values[points] += images if want == WANT_TOTAL else -images
    return values


def _plane_values(
    forest: Forest, planes: np.ndarray, rho: np.ndarray, zeta: np.ndarray, want: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's plane at (ρ, ζ), and whether it covers the point."""
    x = np.stack([rho, zeta, np.zeros_like(rho)], axis=1)
    leaf = _leaves(forest.trees, planes[:, columns.ROOT_TOTAL + want], x, want)
    covered = leaf != UNCOVERED
    values = np.zeros((len(x), len(forest.functions)), complex)
    values[covered] = _patch_values(forest, planes[covered], patch_of(leaf[covered]), x[covered], want)
    return values, covered


def _mirror_signs(forest: Forest, z: np.ndarray, z_src: np.ndarray) -> np.ndarray:
    """What turns functions of |z − z'| into those of z − z'."""
    return np.where((z < z_src)[:, None], forest.traits[:, columns.MIRROR_SIGN], 1)


def _sum_of_planes(forest: Forest, sets: np.ndarray, x: np.ndarray, want: int) -> tuple[np.ndarray, np.ndarray]:
    """The difference plane plus that of the nearer mirror, and whether both cover each point."""
    planes, (floor, ceiling), (rho, z, z_src) = forest.trees.planes, forest.trees.mirrors[sets].T, x.T
    below, above = (z - floor) + (z_src - floor), (ceiling - z) + (ceiling - z_src)
    nearer = np.where(below <= above, columns.FLOOR_PLANE, columns.CEILING_PLANE)
    reflected, has_reflected = _plane_values(forest, planes[sets, nearer], rho, np.minimum(below, above), want)
    apart, has_apart = _plane_values(forest, planes[sets, columns.DIFFERENCE_PLANE], rho, np.abs(z - z_src), want)
    return apart * _mirror_signs(forest, z, z_src) + reflected, has_apart & has_reflected


def _direct_wave(forest: Forest, blocks: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a patch of FORM_SMOOTH leaves out, and whether it covers each point. It is a plane with no images."""
    want, (rho, z, z_src) = WANT_PART if forest.functions.potential else WANT_TOTAL, x.T
    planes = np.zeros_like(blocks)
    planes[:, columns.ROOT_TOTAL + want] = blocks[:, columns.ROOT_DIRECT]
    values, covered = _plane_values(forest, planes, rho, np.abs(z - z_src), want)
    return values * _mirror_signs(forest, z, z_src), covered


def _radial(forest: Forest, rho: np.ndarray, lookup: Lookup) -> np.ndarray | int:
    """The radial functions, or the first point that is not covered."""
    cover, trees, want = forest.cover, forest.trees, lookup.want
    i, z = find_segments(cover.z, cover.rounding, lookup.z, lookup.side)
    j, z_src = find_segments(cover.z_src, cover.rounding, lookup.z_src, lookup.side_src)
    covered = (i >= 0) & (j >= 0) & (rho >= 0) & (rho <= cover.rho_max)
    covered &= (want == WANT_PART) | (np.hypot(rho, z - z_src) >= cover.r_min)
    blocks = trees.blocks[i, j]
    exchange = blocks[:, columns.EXCHANGE]
    exchanged = (exchange == columns.ALWAYS) | ((exchange == columns.IF_LOWER) & (z < z_src))
    x = np.stack([rho, np.where(exchanged, z_src, z), np.where(exchanged, z, z_src)], axis=1)
    leaf = _leaves(trees, np.where(covered, blocks[:, columns.ROOT_TOTAL + want], UNCOVERED), x, want)
    if (leaf == UNCOVERED).any():
        return int(np.argmax(leaf == UNCOVERED))
    patch = patch_of(leaf)
    values, form = _patch_values(forest, blocks, patch, x, want), trees.patches[patch, columns.FORM]

    planar = np.flatnonzero(form == columns.FORM_PLANES)
    sets = trees.patches[patch[planar], columns.PLANE_SET]
    values[planar], covered[planar] = _sum_of_planes(forest, sets, x[planar], want)

    smooth = np.flatnonzero((form == columns.FORM_SMOOTH) & (forest.functions.potential or want == WANT_TOTAL))
    direct, covered[smooth] = _direct_wave(forest, blocks[smooth], x[smooth])
    values[smooth] += direct
    if not covered.all():
        return int(np.argmin(covered))
    partners = values[:, forest.traits[:, columns.PARTNER]] * forest.traits[:, columns.PARTNER_SIGN]
    return np.where(exchanged[:, None], partners, values)


def look_up(forest: Forest, lookup: Lookup, out: Sequence[np.ndarray]) -> int:
    for start in range(0, len(lookup.dx), _BLOCK):
        some = slice(start, start + _BLOCK)
        dx, dy = lookup.dx[some], lookup.dy[some]
        with np.errstate(invalid="ignore", over="ignore"):
            values = _radial(
                forest,
                np.hypot(dx, dy) if lookup.kernels else dx,
                lookup._replace(z=lookup.z[some], z_src=lookup.z_src[some]),
            )
        if isinstance(values, int):
            return start + values
        found = [assemble(name, values[:, forest.functions.spans[name]], dx, dy) for name in lookup.kernels] or [values]
        for array, result in zip(out, found, strict=True):
            array.reshape(-1, *result.shape[1:])[some] = result
    return -1
