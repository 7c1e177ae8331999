"""Stacks and requests from files."""

from pathlib import Path
from typing import Any

from greentab_kernels.files.documents import located, parse_document
from greentab_kernels.files.source import FilePath, read_source, warn
from greentab_kernels.request.stack import Stack, read_stack
from greentab_kernels.request.table_request import TableRequest


def load_stack(path: FilePath, *, encoding: str | None = None) -> Stack:
    source = read_source(path, encoding)
    data = parse_document(source)
    with located(source):
        stack = read_stack(data, "")
    warn(source.notes)
    return stack


def request_from_document(data: Any, folder: FilePath) -> TableRequest:
    """A request whose "stack" may name a file in `folder`. Not for data that came over the network."""
    if isinstance(data, dict) and isinstance(data.get("stack"), str):
        data = {**data, "stack": load_stack(Path(folder, data["stack"]))}
    return TableRequest.from_dict(data)


def load_request(path: FilePath) -> TableRequest:
    source = read_source(path)
    data = parse_document(source)
    with located(source):
        request = request_from_document(data, Path(path).parent)
    warn(source.notes)
    return request
