"""A table of layers saved from a spreadsheet, one row a layer from top to bottom."""

import math
import re
from itertools import islice
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.files.board import Ply, note_total, stack_of_plies
from greentab_kernels.files.heights import Imported, check_layer
from greentab_kernels.files.layer_columns import BLANK, Columns, read_header
from greentab_kernels.files.layer_headings import is_header
from greentab_kernels.files.row_kinds import AIR, COPPER, METAL, OUTER, kind_of, note_oddities
from greentab_kernels.files.source_text import Source, listed
from greentab_kernels.files.spreadsheet import Row, find_header
from greentab_kernels.stack import MAX_LAYERS

_TOTAL = re.compile(r"(grand )?(total|sum|overall|(board|finished) thickness)\b.*", re.IGNORECASE)
_LABELS = ("name", "layer", "type", "material")
_SURELY_METRES = 0.01  # bare thicknesses that are all below this are unlikely to mean mm, mil or µm


def _ply(columns: Columns, row: Row) -> Ply:
    name, layer, substance = (columns.cell(row, key) for key in ("name", "layer", "material"))
    material = columns.material(row)
    kind = kind_of(columns.cell(row, "type"), [name, layer, substance], columns.thickness(row), material)
    if kind == "metal" and re.fullmatch(f"{COPPER}|", name or layer, re.IGNORECASE):
        return Ply(row.line, kind, "", columns.thickness(row), material)
    return Ply(row.line, kind, name or layer or substance, columns.thickness(row), material)


def _is_air(columns: Columns, row: Row) -> bool:
    return any(AIR.fullmatch(columns.cell(row, key)) for key in _LABELS)


def _end(source: Source, columns: Columns, row: Row, outer: bool) -> str | dict[str, Any] | None:
    """The wall or half-space that a row stands for, if it is one."""
    walls = [cell.lower() for cell in row.cells if cell.lower() in ("pec", "pmc")]
    if walls:
        if re.search(r"\d", columns.cell(row, "thickness")):
            source.notes.append(
                f"line {row.line} is a wall that ends the stack, not a level; its thickness is left out"
            )
        return walls[0]
    with source.at(row.line):
        thickness = columns.thickness(row)
        air = _is_air(columns, row)
        if thickness != math.inf and not (air and outer and not thickness):
            return None
        material = columns.material(row) or ({"eps_r": 1} if air else {})
    if not material:
        raise source.error(row.line, "a half-space needs a permittivity or a conductivity; write PEC for a wall")
    check_layer(source, row.line, {**material, "thickness": 1})
    return material


def _open_ends(source: Source, columns: Columns, plies: list[Ply], body: list[Row]) -> dict[str, Ply]:
    """Earth models and coatings give their half-spaces no thickness. On a board, that is a slip."""
    if any(ply.kind != "dielectric" for ply in plies):
        return {}
    # Beside a Dk alone, zero is as likely a layer that is switched off.
    zero_is_endless = {"top": {"n"}, "bottom": {"n", "sigma", "resistivity"}}
    found: dict[str, Ply] = {}
    for side, i in (("bottom", -1), ("top", 0)):
        if len(plies) <= len(found) or plies[i].line != body[i].line or "sheet_impedance" in plies[i].material:
            continue
        closed_below = not found and plies[-1].line == body[-1].line
        if side == "top" and closed_below:
            continue
        ply = plies[i]
        if ply.thickness is None or (ply.thickness == 0 and columns.index.keys() & zero_is_endless[side]):
            check_layer(source, ply.line, {**ply.material, "thickness": 1})
            source.notes.append(f"line {ply.line} has no thickness, and is read as the half-space at the {side}")
            found[side] = ply
    return found


def _note_blanks(source: Source, columns: Columns, rows: list[Row]) -> None:
    lines: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        if not _is_air(columns, row) and not columns.cell(row, "sheet_impedance"):
            for taken in columns.defaults_taken(row).items():
                lines.setdefault(taken, []).append(str(row.line))
    for (key, default), where in lines.items():
        source.notes.append(f"{key} is blank on line {listed(where)}; it is taken as {default}")


def _check_bare_lengths(source: Source, columns: Columns, body: list[Row]) -> None:
    for row in body:
        with source.at(row.line):
            if re.search(r"[\d.]$", text := columns.quantity(row, "thickness")):
                if (columns.thickness(row) or 0) >= _SURELY_METRES:
                    raise InputError("thickness", f"{text} has no unit; head the column 'Thickness (mm)' or the like")
                if columns.thickness(row) and not any("metres" in note for note in source.notes):
                    source.notes.append("thicknesses without a unit are read as metres")


def _is_remark(columns: Columns, row: Row, filled: list[str]) -> bool:
    """Whether a row fills only one cell, and that with no wall, name of a metal or quantity."""
    if len(filled) != 1 or re.fullmatch(rf"pec|pmc|\S*({METAL})\S*|{OUTER}", filled[0].lower()):
        return False
    # Where rows have no names, a half-space fills only one cell.
    keys = ["thickness"] if columns.index.keys() & _LABELS else ["thickness", "eps_r", "n", "sigma", "resistivity"]
    return not any(re.fullmatch(r"[\d.,]+([eE][+-]\d+)? ?\w*", columns.cell(row, key)) for key in keys)


def _layer_rows(source: Source, columns: Columns, header: Row, body: list[Row]) -> list[Row]:
    """The rows, less repeated headers and remarks that fill only one cell."""
    kept = []
    for row in body:
        if any(row.cells[len(header.cells) :]):
            cause = f"has {len(row.cells)} cells under a header of {len(header.cells)}"
            raise source.error(row.line, f"{cause}; a decimal comma between commas needs quotes")
        filled = [cell for cell in row.cells if not BLANK.fullmatch(cell)]
        if not filled or (row.is_comment and not re.fullmatch(r"# ?\d*", row.cells[0])):
            continue
        if _is_remark(columns, row, filled):
            source.notes.append(f"line {row.line} has no numbers and is left out: {filled[0][:60]!r}")
        elif row.cells == header.cells:
            source.notes.append(f"line {row.line} repeats the header; the rows below it continue the same stack")
        else:
            kept.append(row)
    return kept


def _is_total(columns: Columns, row: Row) -> bool:
    """By its label; a remark that starts with "total" beside a layer does not count."""
    labels = [next(filter(None, row.cells)), *(columns.cell(row, key) for key in _LABELS)]
    return any(map(_TOTAL.fullmatch, labels))


def _sorted_rows(source: Source, columns: Columns, body: list[Row]) -> tuple[dict[str, Any], list[Ply], list[Row]]:
    """The stack's ends by side, the plies between them, and the rows that describe a material of the medium."""
    ends, plies, media = {}, [], []
    for i, row in enumerate(body):
        is_last = i == len(body) - 1
        is_outer = i == 0 or is_last
        end = _end(source, columns, row, is_outer)
        if end is None:
            with source.at(row.line):
                ply = _ply(columns, row)
            plies.append(ply)
            if ply.thickness or ply.kind == "metal":
                note_oddities(source, ply, columns.cell(row, "type"))
            if ply.kind == "dielectric" or (ply.kind == "mask" and "eps_r" in ply.material):
                media.append(row)
        elif is_outer:
            ends["bottom" if is_last else "top"] = end
            if isinstance(end, dict):
                media.append(row)
        else:
            raise source.error(row.line, "only the first and last rows can be a half-space or a wall")
    return ends, plies, media


def read_layer_csv(source: Source) -> Imported:
    found = find_header(source, is_header)
    if not found:
        raise source.error(None, "has no header row with a thickness and a permittivity, such as 'Thickness (mm), Dk'")
    header, remaining = found
    columns, body = read_header(source, header, list(islice(remaining, MAX_LAYERS + 100)))
    body = _layer_rows(source, columns, header, body)
    totals = [row for row in body if _is_total(columns, row)]
    _check_bare_lengths(source, columns, body)
    body = [row for row in body if row not in totals]
    ends, plies, media = _sorted_rows(source, columns, body)
    for side, ply in _open_ends(source, columns, plies, body).items():
        ends[side] = ply.material
        plies.remove(ply)
    _note_blanks(source, columns, media)
    if "bottom" not in ends and not columns.index.keys() & {"eps_r", "n"}:
        source.notes.append("vacuum lies under the last row; to make that row a half-space, leave its thickness out")
    imported = stack_of_plies(source, plies, ends)
    for row in totals:
        with source.at(row.line):
            if declared := columns.thickness(row):
                note_total(source, plies, declared)
    return imported
