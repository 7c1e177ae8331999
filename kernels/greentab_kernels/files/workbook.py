"""One sheet of an Excel workbook, as the text that saving it with tabs would give."""

import csv
import io
import re
import threading
import warnings
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.files.source_text import Source, decode, listed, refuse_too_large
from greentab_kernels.files.spreadsheet import TITLE_ROWS
from greentab_kernels.inputs import quantities

MAX_UNPACKED = 4 << 20  # of XML: a few seconds of parsing, and a hundred times a fabricator's workbook
MAX_SHEETS = 50
MAX_ROWS = 10_000
_MAX_PARTS = 1000
_MOST_CELL_TAGS = 400_000  # rows, cells, values and strings: what 4 MiB of filled cells hold, and a third more
_MOST_OTHER_TAGS = 50_000  # such as styles, which openpyxl reads ten times more slowly; a workbook has hundreds
_MOST_PASSES = 8  # a sheet is read for its size, its header and its rows, as values and as formulas: six times
_CELL_TAG = re.compile(rb"<(?:\w{1,20}:)?(?:row|c|v|f|is|si|t)[\s/>]")
_COLUMNS = 100  # those further right are not looked at
_LONGEST_CELL = 500  # one long shared string may fill every cell
_SHOWN_UNIT = re.compile(r'"\s*([^"\s]+)\s*"$')  # in a number format, such as 0.000" mm"
_UNITS = {*quantities.LENGTH, "µm", "μm", "oz"}
_FILTERS = threading.Lock()  # two threads in `catch_warnings` would restore each other's filters

IsHeader = Callable[[list[str]], bool]


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


class _Metered(io.BytesIO):
    """Many sheets may name one part, which is then parsed again for each."""

    def __init__(self, data: bytes, name: str) -> None:
        super().__init__(data)
        self._name = name
        self._room = _MOST_PASSES * len(data) + MAX_UNPACKED // 4  # small parts are read more often

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._room -= len(data)
        if self._room < 0:
            raise InputError(self._name, f"needs more than the limit of {_MOST_PASSES} readings; save the sheet as CSV")
        return data


def _check_tags(xml: bytes, name: str) -> None:
    of_cells = sum(1 for _ in islice(_CELL_TAG.finditer(xml), _MOST_CELL_TAGS + 1))
    if of_cells > _MOST_CELL_TAGS:
        raise InputError(name, f"has more than the limit of {_MOST_CELL_TAGS} XML elements in cells; save it as CSV")
    if xml.count(b"<") - xml.count(b"</") - of_cells > _MOST_OTHER_TAGS:
        raise InputError(name, f"has more than the limit of {_MOST_OTHER_TAGS} styles and the like; save it as CSV")


def _bounded_copy(data: bytes, name: str) -> io.BytesIO:
    """The XML parts, unpacked piece by piece: the sizes that an archive declares need not be true."""
    copy, room, sheets = io.BytesIO(), MAX_UNPACKED, 0
    searched = []
    if data.count(b"PK\x01\x02") > _MAX_PARTS:
        raise InputError(name, f"has more than the limit of {_MAX_PARTS} parts")
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as plain:
        for part in archive.infolist():
            if not part.filename.lower().endswith((".xml", ".rels")):
                continue
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(name, "is packed in a way that workbooks are not")
            with archive.open(part) as file:
                content = file.read(room + 1)
            room -= len(content)
            if room < 0:
                raise InputError(
                    name, f"unpacks to more than the limit of {MAX_UNPACKED >> 20} MiB; save the sheet as CSV"
                )
            narrow = content.replace(b"\0", b"")  # so that UTF-16 is searched too
            if b"<!ENTITY" in narrow:
                raise InputError(name, "XML entities are not accepted")
            sheets += len(re.findall(rb"[<:]sheet\s", narrow))
            if sheets > MAX_SHEETS:
                raise InputError(name, f"has more than the limit of {MAX_SHEETS} sheets")
            searched.append(narrow)
            plain.writestr(part.filename, content)
    _check_tags(b"".join(searched), name)
    return _Metered(copy.getvalue(), name)


def _number_text(value: float, number_format: str) -> str:
    if re.sub(r'"[^"]*"|\\.', "", number_format).endswith("%"):
        return f"{Decimal(f'{value:.15g}') * 100:.15e}%"  # as shown, so that a heading's % is not applied again
    text = f"{value:.15g}"  # all the digits that a spreadsheet keeps
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
        text += "0"  # 1.065 would be ambiguous beside text with decimal commas
    shown = _SHOWN_UNIT.search(number_format)
    return f"{text} {shown[1]}" if shown and shown[1] in _UNITS else text


def _text(cell: Any, as_typed: Any) -> str:
    if cell.value is None:
        # A workbook that a script wrote holds formulas without results. They must not pass for blanks.
        return "uncalculated formula" if as_typed.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        return _number_text(cell.value, cell.number_format)
    return " ".join(str(cell.value)[:_LONGEST_CELL].split())


def _rows(values: Any, formulas: Any) -> Iterator[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for cells, typed in zip(values.iter_rows(max_col=_COLUMNS), formulas.iter_rows(max_col=_COLUMNS), strict=True):
        row = [_text(*pair) for pair in zip(cells, typed, strict=True)]
        while row and not row[-1]:
            row.pop()
        yield row


def _chosen_sheet(file: io.BytesIO, name: str, headers: tuple[IsHeader, ...]) -> tuple[list[list[str]], list[str]]:
    """The rows of the first sheet with a header, visible ones first, and notes on what is not read."""
    import openpyxl  # takes a third of a second

    values, formulas = (
        openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False) for results in (True, False)
    )
    sheets = sorted(values.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    titles = [sheet.title for sheet in sheets]
    tops = {title: list(islice(_rows(values[title], formulas[title]), TITLE_ROWS)) for title in titles}
    headed = (title for is_header in headers for title in titles if any(map(is_header, tops[title])))
    chosen = next(headed, titles[0])
    rows = list(islice(_rows(values[chosen], formulas[chosen]), MAX_ROWS + 1))
    if any(any(row) for row in rows[MAX_ROWS:]):
        raise InputError(name, f"has more than the limit of {MAX_ROWS} rows; save the sheet as CSV")
    others = [repr(title) for title in titles if title != chosen and any(tops[title])]
    notes = [f"{name}: the sheet {chosen!r} is read, and not {listed(others)}"] if others else []
    if len(rows) > MAX_ROWS:
        notes.append(f"{name}: whatever lies below row {MAX_ROWS} is not read")
    return rows, notes


def read_workbook(data: bytes, name: str, *headers: IsHeader) -> Source:
    """Each row is one line, so that messages give the sheet's own row numbers. `headers` are tried in turn."""
    refuse_too_large(data, name)
    try:
        with _FILTERS, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
            rows, notes = _chosen_sheet(_bounded_copy(data, name), name, headers)
    except InputError:
        raise
    except ImportError:
        raise InputError(name, "a workbook needs openpyxl; install it, or save the sheet as CSV") from None
    except Exception as error:  # a damaged part fails in any way, deep in the library
        raise InputError(name, f"is a damaged workbook ({type(error).__name__}); save the sheet as CSV") from None
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return Source(name, decode(text.getvalue().encode(errors="replace"), name, "utf-8").text, notes, is_sheet=True)
