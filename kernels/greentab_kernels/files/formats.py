"""Telling the formats of stack files apart, and reading any of them."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.files import kicad
from greentab_kernels.files.chip_xml import read_chip_xml
from greentab_kernels.files.documents import SYNTAXES, located, parse_document, syntax
from greentab_kernels.files.gerber_job import is_gerber_job, read_gerber_job
from greentab_kernels.files.heights import Imported, stack_of
from greentab_kernels.files.index_csv import has_index_header, is_index_header, read_index_csv
from greentab_kernels.files.layer_csv import read_layer_csv
from greentab_kernels.files.layer_headings import has_header, is_header
from greentab_kernels.files.refractive_index import read_refractive_index
from greentab_kernels.files.sliced_size import check_slices
from greentab_kernels.files.source_text import Source, decode, marked_encoding
from greentab_kernels.files.spreadsheet import find_header
from greentab_kernels.files.strata import read_strata
from greentab_kernels.files.workbook import is_workbook, read_workbook
from greentab_kernels.inputs import fields
from greentab_kernels.stack import read_stack

MATERIAL_SUFFIXES = (".yml", ".yaml", ".csv", ".tsv", ".xlsx")


def _one_material(source: Source, model: dict[str, Any]) -> dict[str, Any]:
    source.notes.append(f"{source.name} is one material; it is read as a half-space under vacuum")
    return {"bottom": {"eps_r": model}}


def _read_sheet(source: Source) -> Imported:
    if has_index_header(source) and not find_header(source, is_header):
        data = _one_material(source, read_index_csv(source))
        with source.at(None):
            return Imported(stack_of(source, data))
    return read_layer_csv(source)


_BY_SUFFIX = {".kicad_pcb": kicad.read_kicad, ".xml": read_chip_xml, ".csv": _read_sheet, ".tsv": _read_sheet}


def is_board(head: bytes) -> bool:
    return bool(kicad.START.match(head[:200].decode(marked_encoding(head) or "utf-8", errors="ignore")))


def stack_source(data: bytes, name: str, encoding: str | None) -> Source:
    """The text of a stack file. Of a large board only the start is needed, up to the end of a line."""
    if is_workbook(data):
        return read_workbook(data, name, is_header, is_index_header)
    if len(data) >= kicad.HEAD_BYTES and is_board(data):
        data = data[: kicad.HEAD_BYTES]
        data = data if marked_encoding(data) not in (None, "utf-8") else data[: data.rfind(b")") + 1]
    return decode(data, name, encoding)


def read_material(data: bytes, name: str) -> tuple[dict[str, Any], list[str]]:
    """The model of a permittivity in a file of n and k, and the notes on it."""
    source = read_workbook(data, name, is_index_header) if is_workbook(data) else decode(data, name)
    if source.suffix in SYNTAXES or re.search(r"""(^|["'])data["']?\s*:\s*[-\[#]""", source.text, re.I | re.M):
        return read_refractive_index(source, parse_document(source)), source.notes
    return read_index_csv(source), source.notes


def _importer(source: Source) -> Callable[[Source], Imported] | None:
    if source.is_sheet:
        return _read_sheet
    if kicad.START.match(source.text):
        return kicad.read_kicad
    if source.text.lstrip().startswith("<"):
        return read_chip_xml
    if source.suffix in (*_BY_SUFFIX, *SYNTAXES):
        return _BY_SUFFIX.get(source.suffix)
    return None if syntax(source) and not has_header(source) else _read_sheet  # a title row may look like YAML


def import_stack(source: Source, inline: Callable[[Any, str], Any]) -> Imported:
    """`inline(data, field)` puts the contents of any files that a stack's data names in their place."""
    if not source.text.strip():
        raise source.error(None, "is empty")
    if importer := _importer(source):
        return importer(source)
    data, field = parse_document(source), ""
    if fields.has_key(data, "dielectric_layers"):
        return read_strata(source, data)
    if is_gerber_job(data):
        return read_gerber_job(source, data)
    if fields.has_key(data, "DATA"):
        data = _one_material(source, read_refractive_index(source, data))
    elif key := fields.key_of(data, "stack"):  # a table request
        data, field = data[key], "stack"
    with located(source):
        if source.is_upload:
            check_slices(data, field)
        data = inline(data, field)
        if source.convention and isinstance(data, Mapping) and not fields.has_key(data, "convention"):
            data = {**data, "convention": source.convention}
        stack = read_stack(data, field)
        if source.convention not in (None, stack.convention):
            raise InputError("convention", f"is {source.convention!r}, but the file says {stack.convention!r}")
        return Imported(stack)
