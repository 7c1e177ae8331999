"""Copying tables from the service into a folder, with every file checked against its digest.

They come as one stream of tar. Whatever that lacks, because it broke off or because the service sends only a list, is
fetched file by file.
"""

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import httpx

from greentab._remote.connection import Connection, checked
from greentab_kernels.errors import CorruptTableError, ServiceError
from greentab_kernels.tables.store import TAR, Entry, Inventory, entry_of, is_key, tar_members, write_file

_LARGEST_MEMBER = 1 << 28  # bytes; far more than a chunk or a list of files
_NOT_READY = (404, 409)
_AT_ONCE = 4  # single files
_TRIES = 3  # of a file whose digest does not match


class _Lost(Exception):
    """The table was ready a moment ago, and has since been evicted, removed or found damaged."""


def _members(response: httpx.Response) -> Iterator[tuple[str, bytes]]:
    """As many as arrive."""
    with suppress(httpx.HTTPError):
        yield from tar_members(response.iter_bytes(), _LARGEST_MEMBER)


def _inventory(listing: bytes, connection: Connection) -> Inventory:
    try:
        entries = json.loads(listing)["files"].items()
        files = {key: Entry(size=item["size"], sha256=item["sha256"]) for key, item in entries}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ServiceError(f"{connection} sent no usable list of the table's files") from None
    if strange := [key for key in files if not is_key(key)]:
        raise CorruptTableError(f"{connection} lists a file outside the table: {strange[0]!r}")
    return files


def _unpack(
    response: httpx.Response, handles: Sequence[str], folder: Path, connection: Connection
) -> dict[str, Inventory]:
    """For each table that the archive lists, the files that it did not bring. Only listed files are written."""
    lacking: dict[str, Inventory] = {}
    for name, data in _members(response):
        if (handle := name.removesuffix(".json")) in handles:
            lacking[handle] = _inventory(data, connection)
            continue
        handle, _, key = name.partition(".zarr/")
        if lacking.get(handle, {}).get(key) == entry_of(data):
            write_file(folder / handle, key, data)
            del lacking[handle][key]
    return lacking


def _all_at_once(connection: Connection, handles: Sequence[str], folder: Path) -> dict[str, Inventory]:
    path = f"/v1/tables/{handles[0]}/files" if len(handles) == 1 else f"/v1/files?handles={','.join(handles)}"
    with closing(connection.send("GET", path, stream=True, headers={"Accept": f"{TAR}, */*;q=0.5"})) as response:
        if response.status_code in _NOT_READY:
            return {}
        if checked(response).headers.get("content-type", "").startswith(TAR) or len(handles) > 1:
            return _unpack(response, handles, folder, connection)
        try:
            return {handles[0]: _inventory(response.read(), connection)}
        except httpx.HTTPError:
            return {}


def _one_file(connection: Connection, handle: str, folder: Path, key: str, entry: Entry) -> None:
    for _ in range(_TRIES):
        response = connection.send("GET", f"/v1/tables/{handle}/zarr/{key}")
        if response.status_code in _NOT_READY:
            raise _Lost
        if entry_of(checked(response).content) == entry:
            return write_file(folder / handle, key, response.content)
    raise CorruptTableError(f"the file {key} from {connection} did not match its checksum in {_TRIES} downloads")


def download(connection: Connection, handles: Sequence[str], folder: Path) -> Iterator[str]:
    """Those of the tables that are ready, each into a subfolder with its handle for a name. Gives their handles."""
    for handle, lacking in _all_at_once(connection, handles, folder).items():
        with suppress(_Lost):
            with ThreadPoolExecutor(_AT_ONCE) as pool:
                list(pool.map(partial(_one_file, connection, handle, folder), lacking, lacking.values()))
            yield handle
