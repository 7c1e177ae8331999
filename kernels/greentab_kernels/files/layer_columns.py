"""The columns of a spreadsheet of layers: where each is, and its cells as numbers."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.files.layer_headings import LOSSES, SYMBOLS, UNITS, WORDS, read_headings
from greentab_kernels.files.source_text import Source, listed
from greentab_kernels.files.spreadsheet import Numerals, Row, refuse_factor
from greentab_kernels.inputs import quantities

_DEFAULTS = {
    "eps_r": "1",
    "mu_r": "1",
    "tan_delta": "0",
    "sigma": "0",
    "resistivity": "an insulator",
    "n": "1",
    "k": "0",
    "eps''": "0",
    "mu''": "0",
    "eps_z": "eps_r",
    "mu_z": "mu_r",
    "sigma_z": "sigma",
}
_EITHER = {"sigma": "resistivity", "resistivity": "sigma", "tan_delta": "eps''", "eps''": "tan_delta"}
_SAME_THICKNESS = 0.05  # 0.0152 mm is printed as 0.6 mil, and 0.018 mm as 0.7
BLANK = re.compile(r"[-–—/]*|n/?a|none", re.IGNORECASE)
_ENDLESS = re.compile(r"inf(inite|inity)?|∞|semi-?infinite|half[- ]?space", re.IGNORECASE)
_PER_AREA = re.compile(r"oz\.? ?(/ ?(ft\^?[2²]|sq\.? ?ft)|cu|copper)$", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    index: dict[str, int]
    units: dict[str, str]
    numerals: Numerals
    physics: bool  # loss is a positive imaginary part

    def cell(self, row: Row, key: str) -> str:
        cell = row.cells[self.index[key]] if self.index.get(key, math.inf) < len(row.cells) else ""
        return "" if BLANK.fullmatch(cell) else cell

    def quantity(self, row: Row, key: str) -> str:
        """A cell with its own unit, or else that of its row or column."""
        text = self.cell(row, key)
        unit = (key == "thickness" and self.cell(row, "unit")) or self.units[key]
        if key == "thickness":
            text, unit = _PER_AREA.sub("oz", text), _PER_AREA.sub("oz", unit)
            text = quantities.without_fraction(text, unit)
        text = self.numerals.plain(text, key)
        return f"{text} {unit}" if re.search(r"[\d.][ij]?$", text) and unit else text

    def thickness(self, row: Row) -> float | None:
        if not (cell := self.cell(row, "thickness")):
            return None
        if _ENDLESS.fullmatch(cell):
            return math.inf
        return quantities.real(self.quantity(row, "thickness"), "thickness", UNITS["thickness"])

    def material(self, row: Row) -> dict[str, Any]:
        keys = [key for key in self.index if key not in (*WORDS, "thickness") and self.cell(row, key)]
        values = {key: quantities.complex_number(self.quantity(row, key), key, UNITS.get(key, {})) for key in keys}
        if "n" in values or "k" in values:
            values["eps_r"] = self._permittivity(values.pop("n", None), values.pop("k", 0))
        for key, name in LOSSES.items():
            if loss := values.pop(name, 0):
                if key not in values or values[key].imag or loss.imag or (key == "eps_r" and values.get("tan_delta")):
                    raise InputError(name, f"needs a real {key} beside it, and no loss tangent")
                values[key] += abs(loss) * (1j if self.physics else -1j)
        if "resistivity" in values:
            if "sigma" in values:
                raise InputError("resistivity", "give either this or the conductivity")
            values["sigma"] = 1 / quantities.positive(values.pop("resistivity"), "resistivity")
        return values

    def _permittivity(self, n: complex | None, k: complex) -> complex:
        if n is None or n.real < 0 or k.imag or (k and n.imag):
            raise InputError("n", "must be given and not negative; beside a k, both must be real")
        index = n + abs(k) * (1j if self.physics else -1j)
        return index * index

    def defaults_taken(self, row: Row) -> dict[str, str]:
        """What each blank cell of a material stands for."""
        blank = [key for key in self.index if key in _DEFAULTS and not self.cell(row, key)]
        return {key: _DEFAULTS[key] for key in blank if not self.cell(row, _EITHER.get(key, ""))}


def _check_same_thickness(source: Source, columns: Columns, body: list[Row], index: int, unit: str) -> None:
    """Of a second column that gives the thickness in another unit."""
    other = replace(columns, index=columns.index | {"thickness": index}, units=columns.units | {"thickness": unit})
    for row in body:
        if re.search(r"\d", other.cell(row, "thickness")):
            with source.at(row.line):
                if not math.isclose(columns.thickness(row) or 0, other.thickness(row) or 0, rel_tol=_SAME_THICKNESS):
                    raise InputError("thickness", "the two columns disagree; keep one")


def _counts_rows(body: list[Row], column: int) -> bool:
    return len(body) > 1 and all(row.cells[column : column + 1] == [str(i)] for i, row in enumerate(body, 1))


def read_header(source: Source, header: Row, body: list[Row]) -> tuple[Columns, list[Row]]:
    """The columns, and the rows of layers: those below any row of units."""
    index: dict[str, int] = {}
    units: dict[str, str] = {}
    ignored, second_thicknesses = [], []
    for i, (cell, (key, unit)) in enumerate(zip(header.cells, read_headings(header.cells), strict=True)):
        if key not in (None, *WORDS):
            refuse_factor(source, header.line, cell)
        if key == "thickness" and unit and units.get(key, "") not in ("", unit):
            second_thicknesses.append((i, unit))
        elif key in index and key not in WORDS:
            raise source.error(header.line, f"{header.cells[index[key]]!r} and {cell!r} both give {key}; keep one")
        if key is None or key in index:
            ignored += [cell] if cell.strip("#") else []
        else:
            index[key], units[key] = i, unit
    if ignored:
        source.notes.append(f"columns left out: {listed(map(repr, ignored))}")
    if any(re.match(r"z ?_?(min|max|top|bottom|0)?\b|elevation", cell, re.IGNORECASE) for cell in ignored):
        source.notes.append("heights are not read: the first row is the top layer, and z = 0 is the lowest interface")
    if "n" in index and _counts_rows(body, index["n"]):
        source.notes.append(
            f"the column {header.cells[index['n']]!r} is read as a refractive index, not as row numbers"
        )
    numeric = [i for key, i in index.items() if key not in WORDS]
    numerals = Numerals.of(row.cells[i] for row in body for i in numeric if i < len(row.cells))
    columns = Columns(index, units, numerals, source.convention == "physics")
    if body and columns.cell(body[0], "thickness").strip("()[]").casefold() in SYMBOLS:
        below = {key: columns.cell(body[0], key).strip("()[]") for key in index if key in UNITS}
        columns, body = replace(columns, units=units | {key: unit for key, unit in below.items() if unit}), body[1:]
    for i, unit in second_thicknesses:
        _check_same_thickness(source, columns, body, i, unit)
    return columns, body
