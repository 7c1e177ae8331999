"""A Zarr v3 group of plain arrays, with checksums. docs/table-format.md describes it.

The zarr package spends milliseconds on each array, which for a small table is more than its build. Only a corner of
the specification is needed here, and the tests hold it to that package in both directions.
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import google_crc32c
import numpy as np

from greentab_kernels.errors import CorruptTableError

Fetch = Callable[[str], bytes | None]  # the content of a key, or None if there is no such key
METADATA = "zarr.json"
_CHUNK_BYTES = 4 << 20
_MOST_CHUNKS = 10_000
_CHUNKS_AT_ONCE = 8  # so that a distant server's delays overlap
_CODECS = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
_FILL = {"f": "NaN", "c": ["NaN", 0.0]}  # by kind, for other readers: a lost chunk must not look like numbers


def _little_endian(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<"))


def digest(array: np.ndarray) -> str:
    return hashlib.sha256(_little_endian(array).reshape(-1).view(np.uint8).data).hexdigest()


def seal(attributes: Mapping[str, Any]) -> str:
    others = {key: value for key, value in attributes.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(others, sort_keys=True).encode()).hexdigest()


def sealed(attributes: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The attributes, with a digest of each array and one of themselves."""
    listed = {**attributes, "sha256": {path: digest(array) for path, array in arrays.items()}}
    return {**listed, "checksum": seal(listed)}


def with_attributes(root: bytes, changes: Mapping[str, Any]) -> bytes:
    """A group's metadata with these attributes, sealed again. It stays byte for byte if it has them already."""
    metadata = json.loads(root)
    attributes = {**metadata["attributes"], **changes}
    if attributes == metadata["attributes"]:
        return root
    return json.dumps({**metadata, "attributes": {**attributes, "checksum": seal(attributes)}}).encode()


def _crc(data: bytes) -> bytes:
    return google_crc32c.value(data).to_bytes(4, "little")


def _rows_in_chunk(array: np.ndarray) -> int:
    return max(1, min(len(array), _CHUNK_BYTES // max(1, array[:1].nbytes)))


def _array_metadata(array: np.ndarray, dimensions: Sequence[str] | None) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": array.shape,
        "data_type": array.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": (_rows_in_chunk(array), *array.shape[1:])}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": _FILL.get(array.dtype.kind, 0),
        "codecs": _CODECS,
        "attributes": {},
        **({"dimension_names": dimensions} if dimensions else {}),
    }


def group_metadata(attributes: Mapping[str, Any], members: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """`members` repeats the metadata of what the group holds, since HTTP cannot list it."""
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    if members is not None:
        group["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": members}
    return group


def _chunks(path: str, array: np.ndarray) -> Iterator[tuple[str, bytes]]:
    rows = _rows_in_chunk(array)
    for number, first in enumerate(range(0, len(array), rows)):
        # Zarr's last chunk is as long as the others.
        data = _little_endian(array[first : first + rows]).tobytes().ljust(rows * array[:1].nbytes, b"\0")
        yield f"{path}/c/{number}" + "/0" * (array.ndim - 1), data + _crc(data)


def files_of(
    attributes: Mapping[str, Any], arrays: Mapping[str, np.ndarray], dimensions: Mapping[str, Sequence[str]]
) -> Iterator[tuple[str, bytes]]:
    """Each key of the store and its content. An array's path is GROUP/NAME; `dimensions` names the axes of some."""
    nodes = {path: _array_metadata(array, dimensions.get(path)) for path, array in arrays.items()}
    groups: dict[str, dict[str, Any]] = {}
    for path, array in arrays.items():
        group, name = path.split("/")
        groups.setdefault(group, {})[name] = nodes[path]
        yield f"{path}/{METADATA}", json.dumps(nodes[path]).encode()
        yield from _chunks(path, array)
    for group, members in groups.items():
        yield f"{group}/{METADATA}", json.dumps(group_metadata({}, members)).encode()
    all_members = {**dict.fromkeys(groups, group_metadata({}, {})), **nodes}
    yield METADATA, json.dumps(group_metadata(attributes, all_members)).encode()


class Group:
    """A stored group. Metadata that makes no sense raises whatever Python makes of it."""

    def __init__(self, fetch: Fetch, root: bytes) -> None:
        metadata = json.loads(root)
        self._fetch = fetch
        self._members = (metadata.get("consolidated_metadata") or {}).get("metadata", {})
        self.attributes: dict[str, Any] = dict(metadata.get("attributes", {}))

    def check(self, newest_version: int) -> None:
        if (version := self.attributes["format_version"]) not in range(1, newest_version + 1):
            cause = f"it has format version {version!r}, and this release reads up to {newest_version}"
            raise CorruptTableError(f"{cause}; upgrade greentab")
        if self.attributes["checksum"] != seal(self.attributes):
            raise CorruptTableError("its attributes do not match their checksum")

    def arrays(self, room: int) -> dict[str, np.ndarray]:
        """All that the attributes list, checked. Together they may take `room` bytes."""
        found = {}
        for path, expected in self.attributes["sha256"].items():
            found[path] = array = self._array(path, room)
            room -= array.nbytes
            if digest(array) != expected:
                raise CorruptTableError(f"{path} does not match its checksum: a chunk is damaged")
        return found

    def _file(self, key: str) -> bytes:
        if (data := self._fetch(key)) is None:
            raise CorruptTableError(f"the file {key} is missing")
        return data

    def _chunk(self, key: str, codecs: Sequence[str]) -> bytes:
        data = self._file(key)
        if "crc32c" in codecs:
            data, crc = data[:-4], data[-4:]
            if _crc(data) != crc:
                raise CorruptTableError(f"the chunk {key} does not match its checksum")
        return data

    def _array(self, path: str, room: int) -> np.ndarray:
        """Another program may have copied the array into other chunks, so any regular grid of them is read."""
        about = self._members.get(path) or json.loads(self._file(f"{path}/{METADATA}"))
        if about["node_type"] != "array" or (dtype := np.dtype(about["data_type"])).kind not in "iufc":
            raise CorruptTableError(f"{path} is not an array of numbers")
        shape, chunk_shape = about["shape"], about["chunk_grid"]["configuration"]["chunk_shape"]
        grid = [(length + step - 1) // step for length, step in zip(shape, chunk_shape, strict=True)]
        codecs = [codec["name"] for codec in about["codecs"]]
        is_plain = codecs in (["bytes"], ["bytes", "crc32c"])
        if not is_plain or math.prod(shape) * dtype.itemsize > room or math.prod(grid) > _MOST_CHUNKS:
            raise CorruptTableError(f"{path} is larger than a table can be, or has codecs that tables do not use")
        is_big_endian = about["codecs"][0].get("configuration", {}).get("endian") == "big"
        stored_type, array = dtype.newbyteorder(">" if is_big_endian else "<"), np.empty(shape, dtype)

        def read_chunk(place: tuple[int, ...]) -> None:
            data = self._chunk(f"{path}/{_chunk_key(about['chunk_key_encoding'], place)}", codecs)
            part = array[tuple(slice(i * step, (i + 1) * step) for i, step in zip(place, chunk_shape, strict=True))]
            part[...] = np.frombuffer(data, stored_type).reshape(chunk_shape)[tuple(map(slice, part.shape))]

        if math.prod(grid) == 1:
            read_chunk((0,) * len(grid))
        elif array.size:
            with ThreadPoolExecutor(_CHUNKS_AT_ONCE) as pool:
                list(pool.map(read_chunk, np.ndindex(*grid)))
        return array


def _chunk_key(encoding: Mapping[str, Any], place: tuple[int, ...]) -> str:
    prefix, separator = (["c"], "/") if encoding["name"] == "default" else ([], ".")
    return encoding.get("configuration", {}).get("separator", separator).join([*prefix, *map(str, place)])
