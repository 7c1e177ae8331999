"""JSON, YAML and TOML files as plain data."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.files.json_size import json_excess
from greentab_kernels.files.sizes import UPLOAD
from greentab_kernels.files.source_text import Source, read_text_file, warn
from greentab_kernels.files.toml_size import toml_excess
from greentab_kernels.files.yaml_text import MAX_DEPTH, line_of, parse_yaml
from greentab_kernels.output import FilePath

SYNTAXES = {".json": "json", ".gbrjob": "json", ".yaml": "yaml", ".yml": "yaml", ".toml": "toml"}
_JSON_TOKEN = re.compile(r'("(?:[^"\\]|\\.)*+")(\s*:)?|[{}\[\]]')


def _check_json(source: Source) -> None:
    """Refuse what the parser lets through: repeated keys and deep nesting."""
    enclosing: list[set[str]] = []
    for token in _JSON_TOKEN.finditer(source.text):
        cause = None
        if token[0] in "{[":
            enclosing.append(set())
            cause = len(enclosing) > MAX_DEPTH and f"is nested deeper than the limit of {MAX_DEPTH}"
        elif token[0] in "}]":
            enclosing.pop()
        elif token[2]:
            key = json.loads(token[1])
            cause = key in enclosing[-1] and f"{key!r} is given twice"
            enclosing[-1].add(key)
        if cause:
            raise source.error(source.text.count("\n", 0, token.start()) + 1, cause)


def _parse_json(source: Source) -> Any:
    if source.is_upload and (cause := json_excess(source.text, UPLOAD, MAX_DEPTH)):
        raise source.error(None, cause)
    try:
        data = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"not valid JSON at column {error.colno}: {error.msg}") from None
    _check_json(source)
    return data


def _parse_toml(source: Source) -> Any:
    if source.is_upload and (excess := toml_excess(source.text, UPLOAD, MAX_DEPTH)):
        raise source.error(None, excess)
    try:
        return tomllib.loads(source.text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        cause = str(error).partition(" (at line")[0]
        raise source.error(int(line[1]) if line else None, f"not valid TOML: {cause}") from None


def syntax(source: Source) -> str | None:
    """Which of the three a file is, by its suffix or else by its first statement."""
    if source.suffix in SYNTAXES:
        return SYNTAXES[source.suffix]
    first = re.search(r"^[ \t]*+([^#\s].{0,200})", source.text, re.MULTILINE)
    patterns = {"toml": r"\[\[?[A-Za-z_][\w.]*\]|[\w.]+ *=", "json": r"[{\[]", "yaml": r"---|%YAML|- |[\w\"']+ *:"}
    return next((name for name, pattern in patterns.items() if first and re.match(pattern, first[1])), None)


def parse_document(source: Source) -> Any:
    parse = {"json": _parse_json, "toml": _parse_toml}.get(syntax(source) or "", parse_yaml)
    try:
        data = parse(source) if source.text.strip() else None
    except InputError:
        raise
    except RecursionError:
        raise source.error(None, f"is nested deeper than the limit of {MAX_DEPTH}") from None
    except ValueError as error:  # such as an integer of thousands of digits
        raise source.error(None, f"holds a value that cannot be read: {str(error).partition(':')[0]}") from None
    if data is None:
        raise source.error(None, "is empty")
    return data


def read_document(path: FilePath) -> Any:
    """The data in a JSON, YAML or TOML file."""
    source = read_text_file(path)
    data = parse_document(source)
    warn(source.notes)
    return data


@contextmanager
def located(source: Source) -> Iterator[None]:
    """Errors about a field of the document keep that field, and gain the file and line."""
    try:
        yield
    except InputError as error:
        steps = re.findall(r"\[(\d+)\]|([^.\[\]]+)", error.field)
        line = None if syntax(source) == "toml" else line_of(source, [key or int(index) for index, key in steps])
        raise InputError(error.field, f"{error.cause} ({source.place(line)}){source.encoding_doubt}") from None


@contextmanager
def located_document(path: FilePath) -> Iterator[Any]:
    """As `read_document`, for reading on within `located`."""
    source = read_text_file(path)
    data = parse_document(source)
    warn(source.notes)
    with located(source):
        yield data
