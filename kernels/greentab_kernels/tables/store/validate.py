"""Checking arrays from elsewhere, before compiled code reads through their indices.

clients/c/src/check.cpp has the same rules, and tests/clients/c/test_bad_files.py holds the two together.
"""

import numpy as np

from greentab_kernels import columns
from greentab_kernels.backends import Forest, Trees, patch_of
from greentab_kernels.columns import IMAGE_COLUMNS, MAX_MODES, SEGMENT_COLUMNS
from greentab_kernels.errors import CorruptTableError

_MOST_ROWS = (2**31 - 1) // 16  # of an array that lookup.hpp indexes with an int


def _require(holds: bool | np.bool_, what: str) -> None:
    if not holds:
        raise CorruptTableError(f"the table is not consistent: {what}")


def _within(values: np.ndarray, low: int, high: int | np.ndarray) -> bool:
    return bool(((values >= low) & (values <= high)).all())


def _check_shapes(forest: Forest) -> None:
    cover, trees, functions = forest.cover, forest.trees, len(forest.functions)
    nodes, patches, sets = trees.axes.size, trees.boxes.size // 6, trees.mirrors.size // 2
    segments, source_segments = cover.z.size // SEGMENT_COLUMNS, cover.z_src.size // SEGMENT_COLUMNS
    expected = {
        "z": (np.float64, (max(segments, 1), SEGMENT_COLUMNS)),
        "z_src": (np.float64, (max(source_segments, 1), SEGMENT_COLUMNS)),
        "blocks": (np.int32, (segments, source_segments, columns.BLOCK_COLUMNS)),
        "axes": (np.int32, (nodes,)),
        "splits": (np.float64, (nodes,)),
        "links": (np.int32, (nodes, 2, 2)),
        "boxes": (np.float64, (patches, 3, 2)),
        "patches": (np.int64, (patches, columns.PATCH_COLUMNS)),
        "rows": (np.uint8, (trees.rows.size,)),
        "coefficients": (np.complex128, (trees.coefficients.size // functions, functions)),
        "images": (np.complex128, (trees.images.size // (IMAGE_COLUMNS + functions), IMAGE_COLUMNS + functions)),
        "planes": (np.int32, (sets, columns.PLANES, columns.BLOCK_COLUMNS)),
        "mirrors": (np.float64, (sets, 2)),
    }
    for name, array in {"z": cover.z, "z_src": cover.z_src, **trees._asdict()}.items():
        _require((array.dtype, array.shape) == expected[name], f"{name} has type {array.dtype} and shape {array.shape}")
        _require(array.flags.c_contiguous and np.isfinite(array).all(), f"{name} holds values that are not finite")


def _check_errors(forest: Forest) -> None:
    if (exponents := forest.error_exponents) is not None:
        shape = len(forest.trees.patches), len(forest.functions.kernels)
        _require((exponents.dtype, exponents.shape) == (np.int16, shape), "its errors do not fit its patches")


def _check_trees(trees: Trees) -> None:
    """The nodes, and the rows of the blocks and planes that lead into them."""
    rows = np.concatenate([array.reshape(-1, columns.BLOCK_COLUMNS) for array in (trees.blocks, trees.planes)])
    nodes, lowest = len(trees.axes), -1 - len(trees.patches)
    _require(_within(trees.axes, 0, 2), "a node splits no axis")
    _require(_within(rows[:, : columns.EXCHANGE], lowest, nodes - 1), "a root points outside the table")
    _require(_within(trees.links, lowest, nodes - 1), "a link points outside the table")
    leads_forward = (trees.links < 0) | (trees.links > np.arange(nodes)[:, None, None])
    _require(leads_forward.all(), "a tree links backward, and may loop")
    _require(_within(rows[:, columns.EXCHANGE], columns.NEVER, columns.IF_LOWER), "a block has an unknown symmetry")
    first, count = rows[:, [columns.BLOCK_FIRST_IMAGE, columns.BLOCK_IMAGE_COUNT]].T.astype(np.int64)
    _require(
        _within(first, 0, len(trees.images)) and _within(count, 0, len(trees.images) - first), "images are missing"
    )


def _check_patches(trees: Trees) -> None:
    form, modes_z, modes_src, first_row, first = trees.patches.T
    _require((trees.boxes[..., 0] <= trees.boxes[..., 1]).all(), "a box is inside out")
    _require(_within(form, 0, columns.FORM_PLANES), "a patch has an unknown form")
    _require(
        all(_within(modes, 0, MAX_MODES) for modes in (modes_z, modes_src, trees.rows)), "a patch has too many modes"
    )
    planar = form == columns.FORM_PLANES
    _require(not (modes_z[planar].any() or modes_src[planar].any()), "a patch of planes has modes")
    _require(_within(trees.patches[planar, columns.PLANE_SET], 0, len(trees.planes) - 1), "a set of planes is missing")
    first_row = np.where(planar, 0, first_row)  # there the column is PLANE_SET
    _require(_within(first_row, 0, len(trees.rows) - modes_z * modes_src), "a patch's rows are missing")
    before = np.concatenate([[0], np.cumsum(trees.rows, dtype=np.int64)])
    count = before[first_row + modes_z * modes_src] - before[first_row]
    _require(_within(first, 0, len(trees.coefficients) - count), "a patch's coefficients are missing")


def _patches_under(trees: Trees, links: np.ndarray) -> np.ndarray:
    """Which patches can be reached from these links, for either want."""
    reached, visited = np.zeros(len(trees.patches), bool), np.zeros(len(trees.axes), bool)
    while links.size:
        reached[patch_of(links[links < columns.UNCOVERED])] = True
        nodes = np.unique(links[links >= 0])
        nodes = nodes[~visited[nodes]]
        visited[nodes] = True
        links = trees.links[nodes]
    return reached


def _check_planes(trees: Trees) -> None:
    _require((trees.mirrors[:, 0] <= trees.mirrors[:, 1]).all(), "a floor is above its ceiling")
    _require((trees.planes[..., columns.ROOT_DIRECT] == columns.UNCOVERED).all(), "a plane has a direct wave")
    _require((trees.planes[..., columns.EXCHANGE] == columns.NEVER).all(), "a plane has a symmetry")
    forms = trees.patches[_patches_under(trees, trees.planes[..., : columns.ROOT_DIRECT]), columns.FORM]
    _require(_within(forms, columns.FORM_TOTAL, columns.FORM_PART), "a plane's patch needs a further lookup")


def validate(forest: Forest) -> None:
    _check_shapes(forest)
    cover, trees = forest.cover, forest.trees
    counts = [trees.blocks.size // columns.BLOCK_COLUMNS]
    counts += map(len, (trees.axes, trees.patches, trees.images, trees.planes))
    _require(max(counts) <= _MOST_ROWS, "it has too many blocks, nodes, patches, images or planes")
    _require(0 <= cover.rounding < np.inf and 0 < cover.r_min < cover.rho_max < np.inf, "its limits are out of order")
    for rows in (cover.z, cover.z_src):
        _require((np.diff(rows[:, :2].ravel()) >= 0).all(), "its heights are out of order")
    _check_errors(forest)
    _check_trees(trees)
    _check_patches(trees)
    _check_planes(trees)
