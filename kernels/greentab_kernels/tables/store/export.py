"""A table as one flat file, for the library in clients/c. docs/own-solver.md describes the format."""

import json
import struct
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from greentab_kernels.backends import Forest
from greentab_kernels.output import FilePath, replacing

if TYPE_CHECKING:
    from greentab_kernels.tables.table import Table

MAGIC = b"\x89GTAB\r\n\x1a"  # a transfer that changes line ends or drops the high bit spoils it
VERSION = 2
_HEADER_BYTES = 32  # MAGIC, the version, the checksum, the file's size and the number of families
_TREES = {  # spelt out, so that a change to Trees cannot change this format by accident
    "blocks": "<i4",
    "axes": "<i4",
    "splits": "<f8",
    "links": "<i4",
    "boxes": "<f8",
    "patches": "<i8",
    "rows": "u1",
    "coefficients": "<c16",
    "images": "<c16",
    "planes": "<i4",
    "mirrors": "<f8",
}


def _family(forest: Forest) -> Iterator[np.ndarray]:
    cover, functions = forest.cover, forest.functions
    spans = [(span.start, span.stop - span.start) for span in functions.spans.values()]
    yield np.array([cover.rounding, cover.rho_max, cover.r_min, functions.potential], "<f8")
    yield np.array(functions.kernels, "S8")
    yield np.hstack([forest.layouts(functions.kernels), spans]).astype("<i4")
    yield forest.traits.astype("<i4")
    yield from (np.asarray(segments, "<f8") for segments in (cover.z, cover.z_src))
    yield from (np.asarray(getattr(forest.trees, name), dtype) for name, dtype in _TREES.items())


def arrays_of(table: "Table") -> list[np.ndarray]:
    request = table.request
    texts = [np.frombuffer(f"{text}\0".encode(), "u1") for text in (table.handle, json.dumps(request.to_dict()))]
    facts = np.array([request.frequency, request.rho_max, request.tol, request.stack.convention == "physics"], "<f8")
    return [*texts, facts, *(array for forest in table._forests.values() for array in _family(forest))]


def write_arrays(path: FilePath, arrays: list[np.ndarray], families: int) -> None:
    pieces: list[bytes | memoryview] = []
    for array in arrays:
        pieces += [struct.pack("<Q", array.nbytes), array.ravel().view("u1").data, bytes(-array.nbytes % 8)]
    pieces.insert(0, struct.pack("<QQ", _HEADER_BYTES + sum(map(len, pieces)), families))
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    with replacing(path) as temporary, open(temporary, "wb") as file:
        file.writelines([MAGIC, struct.pack("<II", VERSION, checksum), *pieces])


def export_table(table: "Table", path: FilePath) -> None:
    write_arrays(path, arrays_of(table), len(table._forests))
