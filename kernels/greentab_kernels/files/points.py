"""Lists of points, and of values at them, as CSV or .npy files."""

import csv
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.files.source_text import Source, listed, read_text_file, warn
from greentab_kernels.files.spreadsheet import Numerals, Row, find_header, refuse_factor, split_heading
from greentab_kernels.inputs import quantities
from greentab_kernels.output import FilePath, replacing
from greentab_kernels.stack import Stack, read_height

COLUMNS = ("dx", "dy", "z", "z_src")
MAX_POINTS = 10_000_000
_BY_COUNT = {1: ("rho",), 3: ("rho", "z", "z_src"), 4: COLUMNS}
_LAYOUTS = "columns dx, dy, z, z_src; or rho, z, z_src; or rho alone"
_NAMES = {
    **{name: name for name in ("dx", "dy", "x", "y", "z", "rho")},
    **{"ρ": "rho", "δx": "dx", "δy": "dy"},
    **{f"{axis}{end}": f"{axis}_src" for axis in "xyz" for end in ("src", "source", "s", "p", "prime", "0")},
    **{f"{axis}obs": axis for axis in "xyz"},
}
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?")


class _Column(NamedTuple):
    place: int
    unit: str


class _Layout(NamedTuple):
    columns: dict[str, _Column]
    width: int  # with the columns that are left out
    rows: Iterator[Row]


def _is_unit(text: str) -> bool:
    return text.casefold() in (*quantities.LENGTH, "μm")


def _heading(cell: str) -> tuple[str | None, str]:
    primed = re.sub("['′’]", "_src", cell.lstrip("# "))
    word, unit = split_heading(primed, _is_unit)
    return _NAMES.get(word), unit


def _is_header(cells: list[str]) -> bool:
    return not _is_joined(cells) and any(_heading(cell)[0] in ("dx", "rho", "x") for cell in cells[:500])


def _is_joined(cells: list[str]) -> bool:
    """Whether the cells of a header hold a delimiter that is yet to be tried."""
    return len(cells) == 1 and bool(re.search(r"[\t;,|]|[\w)\]] +[dxyz]", cells[0], re.IGNORECASE))


def _is_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and bool(_PLAIN.fullmatch(cells[0].replace(",", ".")))


def _named_layout(source: Source, header: Row, body: Iterator[Row]) -> _Layout:
    cells = header.cells
    if cells[0] == "#" and " ".join(cells[:2]) in source.text:  # as numpy.savetxt writes it
        cells = cells[1:]
    # Where spaces separate the columns, they also part `rho (mm)`.
    cells = re.sub(r"\0(?=[(\[])", " ", "\0".join(cells)).split("\0")
    below = next(body, None)
    if below and any(below.cells) and all(_is_unit(cell.strip("()[]")) for cell in below.cells if cell.strip("-")):
        units = [cell.strip("()[]-") for cell in below.cells]
    else:
        units, body = [], chain([below] if below else [], body)
    columns: dict[str, _Column] = {}
    for i, (name, unit) in enumerate(map(_heading, cells)):
        if name in columns:
            raise source.error(header.line, f"two columns give {name}")
        if name:
            refuse_factor(source, header.line, cells[i])
            columns[name] = _Column(i, "".join(units[i : i + 1]) or unit)
    if ignored := [cell for cell in cells if cell and not _heading(cell)[0]]:
        source.notes.append(f"columns left out: {listed(map(repr, ignored), 6)}")
    return _Layout(columns, len(cells), body)


def _names_coordinate_or_unit(cell: str) -> bool:
    name, unit = _heading(cell)
    return bool(name) or _is_unit(unit) or _is_unit(cell.strip("()[]"))


def _refuse_unknown_header(source: Source, first: Row) -> None:
    """Above bare numbers, only a title is passed over: a header may give another order or unit."""
    *above, numbers = source.text.split("\n", first.line)[: first.line]
    separator = next((mark for mark in "\t;,|" if mark in numbers), None)
    for line, text in enumerate(above, 1):
        cells = [cell.strip(' "') for cell in text.lstrip("# ").split(separator) if cell.strip(' "')]
        as_wide = len(cells) == len(first.cells) and not Row(line, text.split(separator) or [""]).is_comment
        if as_wide or any(map(_names_coordinate_or_unit, cells)):
            raise source.error(line, f"{text[:60]!r} is neither a known header nor bare numbers; name the {_LAYOUTS}")


def _layout(source: Source) -> _Layout:
    if found := find_header(source, _is_header):
        return _named_layout(source, *found)
    found = find_header(source, _is_numbers) or find_header(source, lambda cells: bool(_PLAIN.fullmatch(cells[0])))
    if not found or len(found[0].cells) not in _BY_COUNT:
        raise source.error(found and found[0].line, f"expected {_LAYOUTS}")
    first, body = found
    _refuse_unknown_header(source, first)
    names = _BY_COUNT[len(first.cells)]
    source.notes.append(
        f"no header is recognised; from line {first.line} the columns are {', '.join(names)}, in metres"
    )
    return _Layout({name: _Column(i, "") for i, name in enumerate(names)}, len(names), chain([first], body))


def _read_column(
    source: Source, body: list[Row], name: str, where: _Column, numerals: Numerals, stack: Stack
) -> np.ndarray:
    index, unit = where
    with source.at(None):
        size = quantities.unit_size(unit, name, quantities.LENGTH)
    levels, values = dict(stack.levels), np.empty(len(body))
    for i, row in enumerate(body):
        cell = row.cells[index] if index < len(row.cells) else ""
        if "," not in numerals.proven and _PLAIN.fullmatch(cell):
            values[i] = float(Decimal(cell) * size)
            continue
        with source.at(row.line):
            if name.startswith("z") and (cell in levels or cell[:1].isalpha()):
                values[i] = read_height(cell, name, stack)
            else:
                text = numerals.plain(cell, name)
                values[i] = quantities.real(f"{text} {unit}" if text[-1:].isdigit() else text, name, quantities.LENGTH)
    return values


def _read_csv(path: FilePath, stack: Stack) -> dict[str, np.ndarray]:
    source = read_text_file(path)
    columns, width, remaining = _layout(source)
    body = [row for row in islice(remaining, MAX_POINTS + 1) if not row.is_comment]
    for row in body:
        if any(row.cells[width:]):
            raise source.error(row.line, f"has {len(row.cells)} cells; expected {width}")
    numerals = Numerals.of({row.cells[i] for row in body for i, _ in columns.values() if i < len(row.cells)})
    found = {name: _read_column(source, body, name, where, numerals, stack) for name, where in columns.items()}
    warn(source.notes)
    return found


def _read_npy(path: FilePath) -> dict[str, np.ndarray]:
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # which checks the shape against the size of the file
    except (OSError, ValueError, EOFError) as error:
        raise InputError(str(path), f"cannot be read as a .npy file: {getattr(error, 'strerror', error)}") from None
    if array.ndim and len(array) > MAX_POINTS:
        raise InputError(str(path), f"has more than the limit of {MAX_POINTS} points")
    width = array.shape[1] if array.ndim == 2 else 1
    if array.dtype.names and array.ndim == 1:
        columns = {name: array[key] for key in array.dtype.names if (name := _heading(key)[0]) and array[key].ndim == 1}
    elif array.ndim in (1, 2) and width in _BY_COUNT:
        columns = dict(zip(_BY_COUNT[width], array.reshape(-1, width).T, strict=True))
    else:
        raise InputError(str(path), f"has the shape {array.shape}; expected a row for each point, with {_LAYOUTS}")
    return {name: np.array(quantities.real_array(column, f"{path}, {name}")) for name, column in columns.items()}


def is_npy(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".npy"


def read_points(path: FilePath, stack: Stack, fixed: Mapping[str, float]) -> dict[str, np.ndarray]:
    """dx, dy, z and z_src in metres. `fixed` gives those that the file has no column for."""
    found: dict[str, Any] = _read_npy(path) if is_npy(path) else _read_csv(path, stack)
    count = len(next(iter(found.values()), ()))
    if not 0 < count <= MAX_POINTS:
        raise InputError(str(path), f"has {count} points; expected 1 to {MAX_POINTS}")
    for axis in "xy":
        if f"d{axis}" not in found and (axis in found or (f"{axis}_src" in found and found.keys() & {"x", "dx"})):
            found[f"d{axis}"] = found.get(axis, 0.0) - found.get(f"{axis}_src", 0.0)
    if "rho" in found and "dx" not in found:
        if "dy" in found or found["rho"].min() < 0:
            raise InputError(str(path), "rho is a distance: it cannot be negative, or go with y or dy")
        found["dx"] = found["rho"]
    for name in COLUMNS:
        if name in found and name in fixed:
            raise InputError(name, f"is given both as an option and as a column of {path}")
        if name not in found and name not in fixed and name in ("dx", "z"):
            raise InputError(name, f"is neither a column of {path} nor given as an option")
    found = {"dy": 0.0, **fixed, **found}
    if "z_src" not in found:
        warn([f"{path} has no column z_src; the source is taken at the height z"])
    return {name: np.broadcast_to(found.get(name, found["z"]), count) for name in COLUMNS}


def write_csv(file: IO[str], points: Mapping[str, np.ndarray], values: Mapping[str, np.ndarray]) -> None:
    """A row for each point, with the real and imaginary part of every entry in digits that read back exactly."""
    header = list(points)
    for name, array in values.items():
        entries = [f"{name}_{row}{column}" for row in "xyz" for column in "xyz"] if array.ndim > 1 else [name]
        header += [f"{entry}_{part}" for entry in entries for part in ("re", "im")]
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    parts = [np.ascontiguousarray(array).reshape(len(array), -1).view(float) for array in values.values()]
    writer.writerows(row.tolist() for row in np.column_stack([*points.values(), *parts]))


def write_values(path: FilePath, points: Mapping[str, np.ndarray], values: Mapping[str, np.ndarray]) -> None:
    """A .npy file of records with a field for each coordinate and kernel, or else CSV."""
    with replacing(path) as temporary:
        if is_npy(path):
            columns = {**points, **values}
            layout = [(name, array.dtype, array.shape[1:]) for name, array in columns.items()]
            with open(temporary, "wb") as binary:
                np.save(binary, np.rec.fromarrays(list(columns.values()), dtype=layout))
        else:
            with open(temporary, "w", encoding="utf-8", newline="") as text:
                write_csv(text, points, values)
