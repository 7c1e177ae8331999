"""Text saved from a spreadsheet: its delimiter, its header row, and its way of writing numbers."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from greentab_kernels.errors import InputError
from greentab_kernels.files.source_text import Source

_DELIMITERS = "\t;,| "
TITLE_ROWS = 100  # how far down a header is looked for
_LONGEST_CELL = 500  # the rest is cut off; no number or name is nearly as long
_LONGEST_BARE = 28  # characters: the digits that Decimal keeps, so that both ways of reading agree
_MOST_UPLOADED_LINES = 500_000  # n and k in a block each, with a blank line after every row
_MOST_UPLOADED_CELLS = 2_000_000  # those two blocks, ten columns wide
_MOST_UPLOADED_COLUMNS = 1000  # ten times what is read of a workbook
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_FACTOR = re.compile(
    r"(?<![\w.])10 ?(\^|\*\*|-\d|[⁻⁺¹²³⁴-⁹])|\de[-+−]?\d|(?<![a-z])[x×*/] ?10+(?![\d.,])", re.IGNORECASE
)
_ERROR_VALUE = re.compile(r"#\S+[!?]|#N/?[ADV]")  # a failed formula, in any language
_DIGITS = re.compile(r"[+\-−]?(\d[\d.,' ]*\d|[.,]?\d+)(?![\d.,])")
_UNGROUPED = {mark: re.compile(rf"[+-]?[0-9]+(?:[{mark}][0-9]+)?(?:[eE][+-]?[0-9]{{1,2}})?") for mark in ".,"}
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in (".", ",", "' ")}


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not _ERROR_VALUE.fullmatch(self.cells[0])


def _check_upload(source: Source, line: int, columns: int, cells: int) -> None:
    if columns > _MOST_UPLOADED_COLUMNS:
        raise source.error(line, f"has more than the limit of {_MOST_UPLOADED_COLUMNS} columns")
    if cells > _MOST_UPLOADED_CELLS:
        raise source.error(line, f"has more than the limit of {_MOST_UPLOADED_CELLS} cells")


def rows(source: Source, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything."""
    if source.is_upload and source.text.count("\n") > _MOST_UPLOADED_LINES:
        raise source.error(None, f"has more than the limit of {_MOST_UPLOADED_LINES} lines")
    text = source.text.replace("\t", " ") if delimiter == " " else source.text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line, cells_read = 1, 0
    try:
        for cells in reader:
            cells_read += len(cells)
            if source.is_upload:
                _check_upload(source, line, len(cells), cells_read)
            if "".join(cells).strip():
                yield Row(line, [cell.strip()[:_LONGEST_CELL] for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(line, f"not valid CSV: {error}") from None


def find_header(source: Source, is_header: Callable[[list[str]], bool]) -> tuple[Row, Iterator[Row]] | None:
    """The first row that passes, under whichever delimiter makes one pass, and the rows below it."""
    for delimiter in _DELIMITERS:
        remaining = rows(source, delimiter)
        for row in islice(remaining, TITLE_ROWS):
            if is_header(row.cells):
                return row, remaining
    return None


def split_heading(cell: str, is_unit: Callable[[str], bool]) -> tuple[str, str]:
    """A heading as a key of bare letters and digits, and its unit: `Thickness (mm)`, `thickness_mm`, `Dk @ 1 GHz`."""
    cell = unicodedata.normalize("NFKC", cell[:200])
    unit = next((inner.strip() for inner in _BRACKETED.findall(cell) if not re.search(r"\d|Hz", inner)), "")
    name = re.split(r"@|\bat \d|\d[\d.,]* ?[kMG]Hz", _BRACKETED.sub(" ", cell), flags=re.IGNORECASE)[0].strip()
    for separator in re.finditer(r"\s+in\s+|[\s_,/]+", name):
        if not unit and separator.start() and is_unit(name[separator.end() :]):
            name, unit = name[: separator.start()], name[separator.end() :]
            break
    return re.sub(r"[\W_]", "", name.casefold()), unit.removeprefix("in ")


def refuse_factor(source: Source, line: int, heading: str) -> None:
    """`Df (x10^4)` is written both for values that were multiplied and for values that are to be."""
    if _FACTOR.search(re.sub(r"[\d.,e^+-]+ ?[kMGT]?Hz", "", heading, flags=re.IGNORECASE)):
        raise source.error(line, f"the factor in {heading!r} is ambiguous; write the values out, or give a unit")


def _marks(cell: str) -> str:
    """The decimal mark that a cell proves, if it proves one."""
    match = _DIGITS.match(cell)
    marks = re.findall("[.,]", match[1]) if match else []
    if not match or not marks:
        return ""
    has_exponent = cell[match.end() :].startswith(("e", "E"))
    may_mark_thousands = _GROUPED[marks[-1]].fullmatch(match[1]) and not has_exponent
    return "" if may_mark_thousands else marks[-1]


@dataclass(frozen=True)
class Numerals:
    """How one file writes numbers. `1,065` is read as the file's other numbers are, or refused."""

    proven: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Numerals":
        proven: set[str] = set()
        for cell in cells:
            if ("." in cell and "." not in proven) or ("," in cell and "," not in proven):
                proven.add(_marks(cell))
        return cls(frozenset(proven - {""}))

    def bare(self, cell: str) -> float | None:
        """The number in a cell that holds nothing else and leaves no doubt. A short cut for long tables."""
        mark = "," if "," in self.proven else "."
        if len(self.proven) > 1 or len(cell) > _LONGEST_BARE or not _UNGROUPED[mark].fullmatch(cell):
            return None
        return float(cell.replace(",", ".")) + 0.0

    def plain(self, cell: str, field: str) -> str:
        """The cell with a decimal point and no grouping."""
        match = _DIGITS.match(cell)
        if not match:
            return cell
        digits = match[1]
        whole, mark, fraction = re.split(r"([.,])(?=\d*$)|$", digits, maxsplit=1)
        if mark and _GROUPED[mark].fullmatch(digits) and not _marks(cell):
            if mark in whole:
                whole, mark, fraction = digits, "", ""
            elif self.proven != {mark} and (mark == "," or self.proven):
                either = f"{whole}{mark}{fraction}0 or {whole}{fraction}"
                raise InputError(
                    field, f"{digits!r} is ambiguous: {mark!r} may mark decimals or thousands; write {either}"
                )
        if any(pattern.fullmatch(whole) for pattern in _GROUPED.values()):
            whole = re.sub(r"\D", "", whole)
        return cell[: match.start(1)] + whole + (f".{fraction}" if mark else "") + cell[match.end(1) :]
