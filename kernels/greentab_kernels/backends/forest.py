"""One family of kernels as flat arrays: a tree of patches for each pair of covered segments.

docs/table-format.md describes the arrays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from greentab_kernels.backends.work import Array
from greentab_kernels.columns import (
    BLOCK_COLUMNS,
    BLOCK_FIRST_IMAGE,
    EXCHANGE,
    FIRST_COEFFICIENT,
    FIRST_ROW,
    FORM,
    FORM_PLANES,
    LAYOUT_COLUMNS,
    PLANE_SET,
    PLANES,
    UNCOVERED,
)
from greentab_kernels.spectral import KERNELS, Functions
from greentab_kernels.stack import Medium

_LAYOUT = ("tt", "t2", "zt", "tz", "zz")
OPEN_END = 1e300  # further than any mirror, yet the sum of two such distances is finite


class Segment(NamedTuple):
    """A level or a range within one region."""

    region: int
    low: float
    high: float


class Cover(NamedTuple):
    """What a table answers for."""

    z: np.ndarray  # (segments, SEGMENT_COLUMNS)
    z_src: np.ndarray
    rounding: float
    rho_max: float
    r_min: float

    @classmethod
    def of(
        cls, medium: Medium, z: Sequence[Segment], z_src: Sequence[Segment], rho_max: float, r_min: float
    ) -> "Cover":
        inner = np.concatenate([[np.nan], medium.bounds[1:-1], [np.nan]])
        rows = [np.array([(a, b, a == inner[n], b == inner[n + 1]) for n, a, b in side], float) for side in (z, z_src)]
        rounding = max(medium.rounding, 1e-14 * max(float(np.abs(side[:, :2]).max()) for side in rows))
        # The slack lets a caller's own arithmetic round past a limit.
        return cls(rows[0], rows[1], float(rounding), rho_max * (1 + 1e-12), r_min * (1 - 1e-9))


class Trees(NamedTuple):
    """The arrays of one family. Leave out the last two if no patch has FORM_PLANES."""

    blocks: np.ndarray  # int32 (z segments, z_src segments, BLOCK_COLUMNS)
    axes: np.ndarray  # int32 (nodes,)
    splits: np.ndarray  # (nodes,)
    links: np.ndarray  # int32 (nodes, 2 wants, 2 sides)
    boxes: np.ndarray  # (patches, 3 axes, 2 ends)
    patches: np.ndarray  # int64 (patches, PATCH_COLUMNS)
    rows: np.ndarray  # uint8
    coefficients: np.ndarray  # (coefficients, functions)
    images: np.ndarray  # see spectral/images.py
    planes: np.ndarray = np.zeros((0, PLANES, BLOCK_COLUMNS), np.int32)  # for each set; a plane is a row like a block's
    mirrors: np.ndarray = np.zeros((0, 2))  # for each set, its region's floor and ceiling; ∓OPEN_END if there is none


def link_to(patch: np.ndarray) -> np.ndarray:
    """Links from UNCOVERED up name nodes, so those to patches count down from there."""
    return UNCOVERED - 1 - patch


def patch_of(link: np.ndarray) -> np.ndarray:
    """The inverse of `link_to`."""
    return UNCOVERED - 1 - link


def empty_blocks(shape: tuple[int, ...]) -> np.ndarray:
    blocks = np.zeros((*shape, BLOCK_COLUMNS), np.int32)
    blocks[..., :EXCHANGE] = UNCOVERED  # the roots
    return blocks


def _moved_links(links: np.ndarray, nodes: int, patches: int) -> np.ndarray:
    """The links, once so many nodes and patches have been put in front of those that they name."""
    return np.select([links >= 0, links < UNCOVERED], [links + nodes, links - patches], links)


def _moved(part: Trees, earlier: Sequence[Trees]) -> Trees:
    """The part, with indices that hold once its arrays follow those of the earlier parts."""
    before = {name: sum(len(getattr(other, name)) for other in earlier) for name in Trees._fields}
    blocks, planes, patches = part.blocks.copy(), part.planes.copy(), part.patches.copy()
    for rows in (blocks, planes):
        rows[..., :EXCHANGE] = _moved_links(rows[..., :EXCHANGE], before["axes"], before["patches"])
        rows[..., BLOCK_FIRST_IMAGE] += before["images"]
    names_a_set = patches[:, FORM] == FORM_PLANES
    patches[names_a_set, PLANE_SET] += before["planes"]
    patches[~names_a_set, FIRST_ROW] += before["rows"]
    patches[:, FIRST_COEFFICIENT] += before["coefficients"]
    links = _moved_links(part.links, before["axes"], before["patches"])
    return part._replace(blocks=blocks, links=links, patches=patches, planes=planes)


def concatenate(parts: Sequence[Trees]) -> tuple[Trees, list[np.ndarray]]:
    """The parts' arrays end to end, with the first's blocks, and each part's blocks as they now point."""
    moved = [_moved(part, parts[:n]) for n, part in enumerate(parts)]
    blocks, *others = zip(*moved, strict=True)
    return Trees(blocks[0], *map(np.concatenate, others)), list(blocks)


class Lookup(NamedTuple):
    """Flat arrays of points. With no kernels named, `dx` is ρ and the radial functions are wanted."""

    dx: Array
    dy: Array
    z: Array
    z_src: Array
    side: int
    side_src: int
    want: int
    kernels: tuple[str, ...]

    @property
    def coordinates(self) -> tuple[Array, Array, Array, Array]:
        return self.dx, self.dy, self.z, self.z_src


@dataclass(frozen=True, eq=False)
class Forest:
    functions: Functions
    cover: Cover
    trees: Trees
    # int16 (patches, kernels): 16·log₂ of a bound on the error of an entry. Format 1 has none.
    error_exponents: np.ndarray | None = None
    resident: dict[str, Any] = field(default_factory=dict, repr=False)  # what each device keeps of it

    def __reduce__(self) -> tuple[Any, ...]:
        return Forest, (self.functions, self.cover, self.trees, self.error_exponents)

    @cached_property
    def traits(self) -> np.ndarray:
        return traits(self.functions)

    def layouts(self, kernels: Sequence[str]) -> np.ndarray:
        return layouts(self.functions, tuple(kernels))


@cache
def layouts(functions: Functions, kernels: tuple[str, ...]) -> np.ndarray:
    """int32 (kernels, LAYOUT_COLUMNS): where each kernel's functions stand, and whether it is a scalar or crossed."""
    rows = []
    for name in kernels:
        slots, start = [slot or "tt" for slot in KERNELS[name].slots], functions.spans[name].start
        places = [start + slots.index(slot) if slot in slots else -1 for slot in _LAYOUT]
        rows.append([*places, len(slots) == 1, KERNELS[name].crossed])
    return np.array(rows, np.int32).reshape(-1, LAYOUT_COLUMNS)


def traits(functions: Functions) -> np.ndarray:
    """int32 (functions, TRAIT_COLUMNS): the order; the direct wave's sign for z < z'; what swapping z and z' gives."""
    rows = []
    for name, span in functions.spans.items():
        kernel = KERNELS[name]
        for f, slot in enumerate(kernel.slots, span.start):
            vertical = slot in ("zt", "tz")
            exchanged = vertical and kernel.reciprocal
            partner = span.start + kernel.slots.index(slot[::-1]) if exchanged else f
            mirror_sign = -1 if vertical != kernel.crossed else 1
            rows.append([functions.orders[f], mirror_sign, partner, -1 if exchanged else 1])
    return np.array(rows, np.int32)
