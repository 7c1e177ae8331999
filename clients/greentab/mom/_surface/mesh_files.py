"""Mesh files, through meshio."""

import codecs
import io
import tempfile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError

# Elements of higher order list their corners first, and are taken as flat.
_TRIANGLES = {"triangle": [[0, 1, 2]], "quad": [[0, 1, 2], [0, 2, 3]]}
_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# The readers that need `_Ending`, by whether they take text or bytes.
_TEXT_READERS, _BYTE_READERS = ("off", "nastran", "tecplot"), ("ply", "ansys", "mdpa")
_MOST_EMPTY_READS = 100


class _Ending(io.FileIO):
    """Some of meshio's readers skip blank lines for ever at the end of a file that is cut short."""

    empty_reads = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self.empty_reads += not count
        if self.empty_reads > _MOST_EMPTY_READS:
            raise EOFError("the file ends too soon")
        return count


def _read_as(meshio: Any, kind: str, path: Path) -> Any:
    read = getattr(meshio, kind.partition("-")[0]).read
    if kind not in _TEXT_READERS + _BYTE_READERS:
        return read(str(path))
    with io.BufferedReader(_Ending(path)) as file:
        return read(io.TextIOWrapper(file, "utf-8", "replace") if kind in _TEXT_READERS else file)


def _read(path: Path, name: str) -> Any:
    """meshio.read prints and ends the process when it fails, so each format's own reader is called."""
    try:
        import meshio
    except ImportError:
        raise InputError(name, 'mesh files need meshio: pip install "greentab[mesh]"') from None
    known = meshio.extension_to_filetypes
    kinds = [kind for suffix in known if path.name.lower().endswith(suffix) for kind in reversed(known[suffix])]
    if not kinds:
        raise InputError(name, f"the format is not known from the name; use one of {', '.join(sorted(known))}")
    failures = []
    for kind in kinds:
        try:
            with np.errstate(over="ignore"):  # its test for binary STL overflows on text
                return _read_as(meshio, kind, path)
        except Exception as error:  # the readers raise whatever a damaged file leads to
            failures.append(f"{kind} ({str(error)[:200] or type(error).__name__})")
    raise InputError(name, f"cannot be read as {' or '.join(failures)}")


def _read_any_encoding(path: Path, name: str) -> Any:
    try:
        with path.open("rb") as file:
            start = file.read(3)
    except OSError as error:
        raise InputError(name, f"cannot be read: {error.strerror}") from None
    encoding = next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None:
        return _read(path, name)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, path.name)
        plain.write_text(path.read_text(encoding, "replace"), "utf-8")
        return _read(plain, name)


def read_mesh_file(path: str | PathLike[str]) -> tuple[np.ndarray, np.ndarray]:
    """Vertices, and triangles. A face that the file lists twice, as Gmsh does for each group, comes once."""
    found = _read_any_encoding(Path(path).expanduser(), str(path))
    faces = [np.zeros((0, 3), int)]
    for block in found.cells:
        if pattern := _TRIANGLES.get(block.type.rstrip("0123456789")):
            faces.append(block.data[:, pattern].reshape(-1, 3))
        elif block.type.startswith("polygon"):
            raise InputError(str(path), "has faces of more than four sides; divide them into triangles")
    triangles = np.concatenate(faces)
    if not len(triangles):
        raise InputError(str(path), "holds no triangles or quadrilaterals")
    vertices = np.asarray(found.points, float)
    first = np.sort(np.unique(np.sort(triangles), axis=0, return_index=True)[1])
    return np.pad(vertices, [(0, 0), (0, max(3 - vertices.shape[1], 0))]), triangles[first]
