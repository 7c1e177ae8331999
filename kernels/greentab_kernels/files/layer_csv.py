"""A table of layers saved from a spreadsheet, one row a layer from top to bottom."""

import math
import re
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.files.board import Kind, Ply, assemble, note_total
from greentab_kernels.files.heights import Imported, check_layer
from greentab_kernels.files.source import Source, listed
from greentab_kernels.files.spreadsheet import Numerals, Row, find_header, split_heading
from greentab_kernels.request import quantities
from greentab_kernels.request.stack import MAX_LAYERS

_HEADINGS = {  # patterns for a heading in lower case, without spaces or punctuation
    "name": "(layer)?name|label",
    "layer": "layers?",
    "type": "(layer|material)?(type|kind|function|usage)",
    "material": "material(name)?|description",
    "unit": "(thickness)?units?",
    "thickness": "(layer|finished|final|dielectric)?(thickness|thick|thk)|height|h|t|d",
    "eps_r": "dk|(e|eps|epsilon|ε)r|eps|epsilon|ε|(rel|relative)?permittivity|(dielectric|diel)const(ant)?",
    "tan_delta": "df|(dielectric)?loss(tangent|tan|factor)|(tan|tg)(d|delta|δ)|dissipationfactor",
    "sigma": "sigma|σ|(electrical)?conductivity",
    "resistivity": "resistivity",
    "mu_r": "(mu|μ|u)r|mu|(rel|relative)?permeability",
    "eps_z": "(dk|er|eps|epsr|epsilon|ε)z",
    "mu_z": "(mu|mur|μ)z",
    "sigma_z": "(sigma|σ|conductivity)z",
    "sheet_impedance": "sheet(impedance|resistance)",
}
_WORDS = ("name", "layer", "type", "material", "unit")
_UNITS: dict[str, quantities.Units] = {
    "thickness": {**quantities.LENGTH, "inches": "0.0254", "oz": "34.8e-6"},  # an ounce of copper per square foot
    "tan_delta": {"%": "0.01"},
    "sigma": quantities.CONDUCTIVITY,
    "sigma_z": quantities.CONDUCTIVITY,
    "resistivity": {
        f"{ohm}{times}{length}": size
        for ohm in ("ohm", "Ω")
        for times in ("", " ", "·", "*", ".", "-")
        for length, size in (("m", "1"), ("cm", "0.01"))
    },
    "sheet_impedance": quantities.IMPEDANCE,
}
_SYMBOLS = {symbol.casefold() for units in _UNITS.values() for symbol in units} | {"μm"}
_BLANK = re.compile(r"[-–—/]*|n/?a|none", re.IGNORECASE)
_ENDLESS = re.compile(r"inf(inite|inity)?|∞|semi-?infinite|half[- ]?space", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(total|sum|overall|(board|finished) thickness)\b.*", re.IGNORECASE)
_COPPER = r"copper|foil|(?<![a-z])cu(?![a-z])"
_METAL = _COPPER + r"|signal|plane|conductor|metal|power|mixed|routing|\b(gnd|pwr|sig)"
_OUTER = r"(top|bottom|bot|inner|in|mid|l|layer|ground)[ _-]*(layer)?[ _-]*\d*"
_DIELECTRIC = r"dielectric|core|prepreg|substrate|film|\bpp\b"
_COATING = r"silk|overlay|legend|paste|finish"
_SURELY_METRES = 0.01  # bare thicknesses that are all below this are unlikely to mean mm, mil or µm


def _heading(cell: str) -> tuple[str | None, str]:
    cell = re.sub(r"tan ?\((δ|d|delta)\)", "tand", cell, flags=re.IGNORECASE)
    word, unit = split_heading(cell, lambda text: text.casefold() in _SYMBOLS)
    key = next((key for key, pattern in _HEADINGS.items() if re.fullmatch(pattern, word)), None)
    return key, unit if key in _UNITS and not re.fullmatch(f"{_HEADINGS[key]}|-", unit.casefold()) else ""


def _is_header(cells: list[str]) -> bool:
    keys = {_heading(cell)[0] for cell in cells[:200]}
    return "thickness" in keys and bool(keys & {"eps_r", "sigma", "resistivity"})


def has_header(source: Source) -> bool:
    """Whether a row is plainly a header: it could not be a line of JSON, YAML or TOML."""
    lines = source.text[:10_000].split("\n")
    return any(not re.search("[:=]|^ *#", line) and _is_header(re.split("[\t;,]", line)) for line in lines)


@dataclass(frozen=True)
class _Columns:
    index: dict[str, int]
    units: dict[str, str]
    numerals: Numerals

    def cell(self, row: Row, key: str) -> str:
        cell = row.cells[self.index[key]] if self.index.get(key, math.inf) < len(row.cells) else ""
        return "" if _BLANK.fullmatch(cell) else cell

    def quantity(self, row: Row, key: str) -> str:
        """A cell with its own unit, or else that of its row or column."""
        text = self.numerals.plain(self.cell(row, key), key)
        unit = (key == "thickness" and self.cell(row, "unit")) or self.units[key]
        return f"{text} {unit}" if re.search(r"[\d.][ij]?$", text) and unit else text

    def thickness(self, row: Row) -> float | None:
        if not (cell := self.cell(row, "thickness")):
            return None
        if _ENDLESS.fullmatch(cell):
            return math.inf
        return quantities.real(self.quantity(row, "thickness"), "thickness", _UNITS["thickness"])

    def material(self, row: Row) -> dict[str, Any]:
        keys = [key for key in self.index if key not in (*_WORDS, "thickness") and self.cell(row, key)]
        values = {key: quantities.complex_number(self.quantity(row, key), key, _UNITS.get(key, {})) for key in keys}
        if "resistivity" in values:
            if "sigma" in values:
                raise InputError("resistivity", "give either this or the conductivity")
            values["sigma"] = 1 / quantities.positive(values.pop("resistivity"), "resistivity")
        return values


def _read_header(source: Source, header: Row, body: list[Row]) -> tuple[_Columns, list[Row]]:
    """The columns, and the rows of layers: those below any row of units."""
    index: dict[str, int] = {}
    units, ignored = {}, []
    for i, cell in enumerate(header.cells):
        key, unit = _heading(cell)
        if key in index and key not in _WORDS:
            raise source.error(header.line, f"{header.cells[index[key]]!r} and {cell!r} both give {key}; keep one")
        if key is None or key in index:
            ignored += [cell] if cell.strip("#") else []
        else:
            index[key], units[key] = i, unit
    if ignored:
        source.notes.append(f"columns left out: {listed(map(repr, ignored))}")
    numeric = [i for key, i in index.items() if key not in _WORDS]
    columns = _Columns(index, units, Numerals.of(row.cells[i] for row in body for i in numeric if i < len(row.cells)))
    if body and columns.cell(body[0], "thickness").strip("()[]").casefold() in _SYMBOLS:
        below = {key: columns.cell(body[0], key).strip("()[]") for key in index if key in _UNITS}
        return replace(columns, units=units | {key: unit for key, unit in below.items() if unit}), body[1:]
    return columns, body


def _kind(stated: str, words: list[str], material: dict[str, Any]) -> Kind:
    """What the type column says; or else what the name and material suggest, unless the numbers say otherwise."""
    described = " ".join([stated, *words]).lower()
    eps_r = material.get("eps_r")
    if re.search("mask|solder ?resist|coverlay", described) and "paste" not in described:
        return "mask"
    measured = bool(material.keys() & {"eps_r", "sigma"})
    if (measured and re.search(_DIELECTRIC, stated.lower())) or "sheet_impedance" in material:
        return "dielectric"
    if re.search(_COATING, described) and eps_r in (None, 0, 1) and not re.search(_COPPER, described):
        return "coating"
    if re.search(f"{_METAL}|ground", stated.lower()) or (eps_r in (None, 0, 1) and re.search(_COPPER, described)):
        return "metal"
    named = re.search(_METAL, described) or any(re.fullmatch(_OUTER, word.lower()) for word in words)
    if named and not any(material.values()) and not re.search(_DIELECTRIC, described):
        return "metal"
    if not measured:
        raise InputError("", "this row has no permittivity; give one, or the type 'copper' if it is a metal layer")
    return "dielectric"


def _ply(columns: _Columns, row: Row) -> Ply:
    name, layer, substance = (columns.cell(row, key) for key in ("name", "layer", "material"))
    material = columns.material(row)
    kind = _kind(columns.cell(row, "type"), [name, layer, substance], material)
    if kind == "metal" and re.fullmatch(f"{_COPPER}|", name or layer, re.IGNORECASE):
        return Ply(row.line, kind, "", columns.thickness(row), material)
    return Ply(row.line, kind, name or layer or substance, columns.thickness(row), material)


def _end(source: Source, columns: _Columns, row: Row) -> str | dict[str, Any] | None:
    """The wall or half-space that a row stands for, if it is one."""
    walls = [cell.lower() for cell in row.cells if cell.lower() in ("pec", "pmc")]
    if walls:
        return walls[0]
    with source.at(row.line):
        if columns.thickness(row) != math.inf:
            return None
        material = _ply(columns, row).material
    if not material:
        raise source.error(row.line, "a half-space needs a permittivity or a conductivity; write PEC for a wall")
    check_layer(source, row.line, {**material, "thickness": 1})
    return material


def _check_bare_lengths(source: Source, columns: _Columns, body: list[Row]) -> None:
    for row in body:
        with source.at(row.line):
            if re.search(r"[\d.]$", text := columns.quantity(row, "thickness")):
                if (columns.thickness(row) or 0) >= _SURELY_METRES:
                    raise InputError("thickness", f"{text} has no unit; head the column 'Thickness (mm)' or the like")
                if columns.thickness(row) and not any("metres" in note for note in source.notes):
                    source.notes.append("thicknesses without a unit are read as metres")


def _layer_rows(source: Source, columns: _Columns, header: Row, body: list[Row]) -> list[Row]:
    """The rows, less repeated headers and remarks that fill only one cell."""
    kept = []
    for row in body:
        if any(row.cells[len(header.cells) :]):
            cause = f"has {len(row.cells)} cells under a header of {len(header.cells)}"
            raise source.error(row.line, f"{cause}; a decimal comma between commas needs quotes")
        filled = [cell for cell in row.cells if not _BLANK.fullmatch(cell)]
        remark = len(filled) == 1 and not re.fullmatch(f"pec|pmc|\\S*({_METAL})\\S*|{_OUTER}", filled[0].lower())
        if not filled or re.match(r"#\D", row.cells[0]):
            continue
        if remark and not re.fullmatch(r"[\d.,]+ ?\w*", columns.cell(row, "thickness")):
            source.notes.append(f"line {row.line} has no numbers and is left out: {filled[0][:60]!r}")
        elif row.cells != header.cells:
            kept.append(row)
    return kept


def read_layer_csv(source: Source) -> Imported:
    found = find_header(source, _is_header)
    if not found:
        raise source.error(None, "has no header row with a thickness and a permittivity, such as 'Thickness (mm), Dk'")
    header, remaining = found
    columns, body = _read_header(source, header, list(islice(remaining, MAX_LAYERS + 100)))
    body = _layer_rows(source, columns, header, body)
    totals = [row for row in body if any(_TOTAL.fullmatch(cell) for cell in row.cells)]
    _check_bare_lengths(source, columns, body)
    body = [row for row in body if row not in totals]
    ends, plies = {}, []
    for i, row in enumerate(body):
        if (end := _end(source, columns, row)) is None:
            with source.at(row.line):
                plies.append(_ply(columns, row))
        elif i in (0, len(body) - 1):
            ends["bottom" if i == len(body) - 1 else "top"] = end
        else:
            raise source.error(row.line, "only the first and last rows can be a half-space or a wall")
    imported = assemble(source, plies, ends)
    for row in totals:
        with source.at(row.line):
            if declared := columns.thickness(row):
                note_total(source, plies, declared)
    return imported
