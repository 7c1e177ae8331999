"""The points and options of a query, from JSON or from an array."""

import io
import math
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.stack import Stack, read_height

COORDINATES = ("dx", "dy", "rho", "z", "z_src")
OPTIONS = ("kernels", "side", "side_src", "part", "tol", "frequency")
KEYS = (*COORDINATES, "points", *OPTIONS)
_ROWS = {4: ("dx", "dy", "z", "z_src"), 3: ("rho", "z", "z_src")}
_HEIGHTS = ("z", "z_src")
_RAW_ROW_BYTES = 32  # four doubles
_MOST_AXES = 16
_REMEMBERED_TEXTS = 4096  # lists repeat a few heights, and a stack has at most about half as many levels
_NPY_HEADERS = {(1, 0): np.lib.format.read_array_header_1_0, (2, 0): np.lib.format.read_array_header_2_0}


class Points(NamedTuple):
    """Left as given, not broadcast, so that a grid is still seen to be one."""

    dx: np.ndarray
    dy: np.ndarray
    z: np.ndarray
    z_src: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(array.shape for array in self))


def _too_many(count: int, field: str, most: int) -> InputError:
    return InputError(field, f"there are {count} points; the limit is {most}")


def _are_even_lists(rows: Any) -> bool:
    return set(map(type, rows)) == {list} and len(set(map(len, rows))) == 1


def _columns(rows: Any, most: int) -> dict[str, Any]:
    """From a list of points to a list for each coordinate."""
    if not fields.is_list(rows):
        raise InputError("points", "expected a list of points")
    if len(rows) > most:
        raise _too_many(len(rows), "points", most)
    if len(rows) == 0:
        return {name: [] for name in _ROWS[4]}
    if isinstance(rows, np.ndarray):
        return dict(zip(_ROWS[rows.shape[1]], rows.T, strict=True))
    if _are_even_lists(rows) and len(rows[0]) in _ROWS:  # the usual case, quickly
        return {name: [row[i] for row in rows] for i, name in enumerate(_ROWS[len(rows[0])])}
    columns: dict[str, list[Any]] = {}
    for i, row in enumerate(rows):
        if isinstance(row, list) and len(row) in _ROWS:
            point = dict(zip(_ROWS[len(row)], row, strict=True))
        elif isinstance(row, Mapping):
            point = fields.mapping(row, f"points[{i}]", COORDINATES)
        else:
            raise InputError(f"points[{i}]", "expected [dx, dy, z, z_src], [rho, z, z_src] or an object of those")
        if i and point.keys() != columns.keys():
            raise InputError(f"points[{i}]", "has other coordinates than the first point")
        for name, value in point.items():
            columns.setdefault(name, []).append(value)
    return columns


def _flattened(value: list[Any], field: str, most: int) -> tuple[list[Any], list[int]]:
    """The items of nested lists, and their shape."""
    items, shape = value, [len(value)]
    while len(items) <= most and list in set(map(type, items)):
        lengths = {len(item) if isinstance(item, list) else None for item in items}
        if len(lengths) > 1:
            raise InputError(field, "rows differ in length")
        shape.append(len(items[0]))
        items = [inner for item in items for inner in item]
    if len(items) > most:
        raise _too_many(len(items), field, most)
    return items, shape


def read_array(value: Any, field: str, most: int, read_text: Callable[[str], float]) -> Any:
    """Nested lists as an array. NumPy never sees their texts, since it would pad every item to the longest."""
    if not isinstance(value, list):
        return value
    items, shape = _flattened(value, field, most)
    if str in set(map(type, items)):
        remembered = lru_cache(_REMEMBERED_TEXTS)(read_text)
        items = [remembered(item) if isinstance(item, str) else quantities.real(item, field) for item in items]
    return quantities.real_array(items, field).reshape(shape)


def read_frequency(value: Any, most: int) -> Any:
    read_text = partial(quantities.real, field="frequency", units=quantities.FREQUENCY)
    return read_array(value, "frequency", most, read_text)


def _array(value: Any, field: str, stack: Stack, most: int) -> np.ndarray:
    levels = dict(stack.levels) if field in _HEIGHTS else {}

    def read_text(text: str) -> float:
        if field in _HEIGHTS and text.lstrip()[:1].isalpha():
            return read_height(text, field, stack)
        return levels[text] if text in levels else quantities.real(text, field, quantities.LENGTH)

    given = read_text(value) if isinstance(value, str) else read_array(value, field, most, read_text)
    return quantities.real_array(given, field)


def shape_with(arrays: Mapping[str, np.ndarray], most: int) -> tuple[int, ...]:
    """That of the points which these arrays give together."""
    for name, array in arrays.items():
        if array.ndim > _MOST_AXES:
            raise InputError(name, f"has {array.ndim} axes; the limit is {_MOST_AXES}")
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {list(array.shape)}" for name, array in arrays.items())
        remedy = "give lists of one length, or for a grid nest them, as in [[1], [2]] against [1, 2, 3]"
        raise InputError("points", f"the shapes do not broadcast: {shapes}; {remedy}") from None
    if (count := math.prod(max(n, 1) for n in shape)) > most:  # an empty axis does not make the others free
        raise _too_many(count, "points", most)
    return shape


def read_points(entries: dict[str, Any], stack: Stack, most: int) -> Points:
    given = {name: entries[name] for name in COORDINATES if name in entries}
    columns = _columns(entries["points"], most) if "points" in entries else {}
    for name, column in columns.items():
        if name in given:
            raise InputError(name, "is given both by itself and in points")
        given[name] = column
    if ("rho" in given) == ("dx" in given or "dy" in given):
        raise InputError("rho", "give either rho, or dx and dy")
    if "z" not in given:
        raise InputError("z", "is required")
    arrays = {name: _array(value, name, stack, most) for name, value in given.items()}
    zero = np.zeros(())
    if (arrays.get("rho", zero) < 0).any():
        raise InputError("rho", f"must not be negative, got {arrays['rho'].min():g}")
    dx = arrays.get("rho", arrays.get("dx", zero))
    shape_with(arrays, most)
    return Points(dx, arrays.get("dy", zero), arrays["z"], arrays.get("z_src", arrays["z"]))


def read_rows(body: bytes) -> np.ndarray:
    """A .npy file of rows, or bare little-endian doubles, four to a point. The header is not trusted to size memory."""
    if not body.startswith(np.lib.format.MAGIC_PREFIX):
        if len(body) % _RAW_ROW_BYTES:
            raise InputError("body", f"{len(body)} bytes are not rows of four doubles, nor a .npy file")
        return np.frombuffer(body, "<f8").reshape(-1, 4)
    file = io.BytesIO(body)
    try:
        shape, fortran_order, dtype = _NPY_HEADERS[np.lib.format.read_magic(file)](file)
    except Exception:  # NumPy reads the header as Python, and passes on whatever that raises
        raise InputError("body", "is not a valid .npy file") from None
    if dtype.kind not in "fiu" or len(shape) != 2 or shape[1] not in _ROWS:
        raise InputError("body", f"expected real numbers in rows of 4 (or 3, with rho), got {dtype} {list(shape)}")
    if math.prod(shape) * dtype.itemsize != len(body) - file.tell():
        raise InputError("body", "the .npy file is not as long as its header says")
    return np.frombuffer(body, dtype, offset=file.tell()).reshape(shape, order="F" if fortran_order else "C")
