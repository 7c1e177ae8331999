"""From bytes to text: the one place that knows about size limits, encodings and line ends."""

import codecs
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from greentab_kernels.errors import InputError
from greentab_kernels.notes import Note, note
from greentab_kernels.output import FilePath

MAX_BYTES = 64 << 20  # twice a request with the longest list of distances
_MARKS = (  # UTF-32 first: its little-endian mark starts like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']((?:iso|win|cp|latin|koi|gb|big|shift|euc)[\w.-]*)", re.I)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_SPACES = re.compile("[\u00a0\u2007\u2009\u202f]")  # no-break and thin spaces, as pasted from data sheets


class FileNote(Note):
    """A ``Note`` on something that was assumed or left out in reading a file."""


@dataclass(frozen=True)
class Source:
    """The text of a file, and the notes that its readers leave for the user."""

    name: str
    text: str
    notes: list[str] = field(default_factory=list)
    convention: str | None = None  # in which to read complex numbers, unless the file names one
    bad_byte_line: int | None = None  # where the file first is not UTF-8, if its encoding had to be guessed
    is_sheet: bool = False  # the text stands for a sheet of a workbook
    is_upload: bool = False  # it came over the network, so its readers bound what they build from it

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def place(self, line: int | None) -> str:
        return f"{self.name}, line {line}" if line else self.name

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(self.place(line), cause + self.encoding_doubt)

    @property
    def encoding_doubt(self) -> str:
        """An ending for errors: a wrong guess at the encoding shows up as bad syntax, or as an unknown unit."""
        if not self.bad_byte_line:
            return ""
        return f". The encoding may be the cause: line {self.bad_byte_line} is not UTF-8; save the file as UTF-8"

    @contextmanager
    def at(self, line: int | None, strip: str = "") -> Iterator[None]:
        """Errors raised within are placed on this line; `strip` is a start of their field that the file lacks."""
        try:
            yield
        except InputError as error:
            raise self.error(line, str(error).removeprefix(strip).removesuffix(self.encoding_doubt)) from None


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names for a message."""
    names = list(dict.fromkeys(names))
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def warn(notes: Iterable[str]) -> None:
    for text in notes:
        note(text, FileNote)


def read_start(path: FilePath, wanted: Callable[[bytes], int] = lambda head: MAX_BYTES + 1) -> bytes:
    """As many bytes as are wanted of a file that begins as this one does. A pipe will do."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("path", f"expected the path of a file, got {type(path).__name__}")
    try:
        with open(os.path.expanduser(path), "rb") as file:
            head = file.read(256)
            return head + file.read(wanted(head) - len(head))
    except (OSError, ValueError) as error:
        raise InputError(str(path), f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def read_text_file(path: FilePath) -> Source:
    return decode(read_start(path), str(path))


def marked_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0{3}){2}", data):
        return "utf-32-le"
    if re.match(rb"(?:\0{3}[^\0]){2}", data):
        return "utf-32-be"
    if re.match(rb"(?:[^\0]\0){2}", data):
        return "utf-16-le"
    if re.match(rb"(?:\0[^\0]){2}", data):
        return "utf-16-be"
    return None


def refuse_too_large(data: bytes, name: str) -> None:
    if len(data) > MAX_BYTES:
        raise InputError(name, f"is larger than the limit of {MAX_BYTES >> 20} MiB")


def decode(data: bytes, name: str, encoding: str | None = None) -> Source:
    """Text with plain spaces and line ends. An encoding that had to be guessed is noted."""
    refuse_too_large(data, name)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(name, "is a workbook or an archive, not text; save the sheet as CSV")
    notes, bad_byte_line = [], None
    encoding = marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise InputError("encoding", f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        offset = getattr(error, "start", 0)
        if encoding:
            cause = f"has a bad encoding: it is not valid {encoding} text at byte {offset}; save it as UTF-8"
            raise InputError(name, cause) from None
        if declared := _DECLARED.match(data):
            return decode(data, name, declared[1].decode())
        bad_byte_line = len(data[: offset + 1].splitlines())
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
        notes.append(f"{name}: what is not UTF-8 is read as Windows-1252; if names look wrong, give the encoding")
    if "\0" in text:
        raise InputError(name, "is not a text file, or mixes encodings: it holds zero bytes")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return Source(name, _SPACES.sub(" ", text), notes, bad_byte_line=bad_byte_line)
