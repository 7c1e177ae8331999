"""Stacks and requests from files, with the files that they name in turn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from greentab_kernels.bands import AnyRequest, any_request_in
from greentab_kernels.errors import InputError
from greentab_kernels.files import kicad
from greentab_kernels.files.documents import SYNTAXES, located, parse_document
from greentab_kernels.files.drawn_metal import DrawnMetal, OnBareLevels
from greentab_kernels.files.foreign import naming_foreign, refuse_foreign_folder
from greentab_kernels.files.formats import MATERIAL_SUFFIXES, import_stack, is_board, read_material, stack_source
from greentab_kernels.files.grounds import with_grounds
from greentab_kernels.files.heights import Imported
from greentab_kernels.files.source_text import MAX_BYTES, read_start, read_text_file, warn
from greentab_kernels.inputs import fields
from greentab_kernels.output import FilePath
from greentab_kernels.stack import CONVENTIONS, SPELLINGS, Stack, read_stack

Names = str | Sequence[str]
_MAX_CHAIN = 8  # of files that name each other
_MAX_DEPTH = 5  # at which a stack's data can name a material


class Upload(NamedTuple):
    stack: Stack
    notes: list[str]
    levels: list[str]  # all that the file has, also those behind a ground plane
    text: str


@dataclass(frozen=True)
class _Files:
    """Follows the names of files from `folder`. Without one, as for an upload, no file is ever opened."""

    folder: Path | None
    notes: list[str]
    chain: int = 0
    convention: str | None = None
    metal: DrawnMetal = field(default_factory=lambda: DrawnMetal({}, {}))  # gathers what the files say of theirs
    materials: dict[Path, dict[str, Any]] = field(default_factory=dict)

    def _path(self, name: Any, where: str) -> Path:
        if self.folder is None:
            raise InputError(where, "cannot name another file here; `greentab stack FILE --json` writes it out in full")
        if not isinstance(name, str):
            raise InputError(where, "expected the name of a file")
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    def inline(self, data: Any, where: str) -> Any:
        if not isinstance(data, str) and not fields.has_key(data, "file"):
            return self._with_materials(data, where, 0)
        options = fields.mapping(
            {"file": data} if isinstance(data, str) else data, where, ("file", "ground", "keep", "encoding"), ("file",)
        )
        if self.chain >= _MAX_CHAIN:
            raise InputError(where, "the files name each other in a circle")
        path = self._path(options.pop("file"), where)
        try:
            stack, notes = _load(path, self.chain + 1, self.convention, self.metal, **options)
        except InputError as error:
            raise InputError(where, str(error)) from None
        self.notes.extend(notes)
        return stack

    def _with_materials(self, data: Any, where: str, depth: int) -> Any:
        if isinstance(data, list) and depth < _MAX_DEPTH:
            return [self._with_materials(item, f"{where}[{i}]", depth + 1) for i, item in enumerate(data)]
        if not isinstance(data, Mapping) or depth >= _MAX_DEPTH:
            return data
        filled = {}
        for key, item in data.items():
            path = fields.child(where, str(key))
            if not any(fields.spells(key, name, SPELLINGS) for name in ("eps_r", "eps_z")):
                filled[key] = self._with_materials(item, path, depth + 1)
            elif fields.has_key(item, "file"):
                filled[key] = self._material(fields.mapping(item, path, ("file",), ("file",))["file"], path)
            else:
                named = isinstance(item, str) and item.lower().endswith(MATERIAL_SUFFIXES)
                filled[key] = self._material(item, path) if named else item
        return filled

    def _material(self, name: Any, where: str) -> dict[str, Any]:
        path = self._path(name, where)
        if path not in self.materials:
            try:
                self.materials[path], notes = read_material(read_start(path), str(path))
            except InputError as error:
                raise InputError(where, str(error)) from None
            self.notes.extend(notes)
        return self.materials[path]


def _finish(imported: Imported, ground: Any, keep: Any, notes: list[str]) -> Stack:
    if ground is None or (isinstance(ground, Sequence) and not ground):
        if keep is not None:
            raise InputError("keep", "chooses a side of the ground planes, and none is named")
        if imported.floating and imported.stack.levels:
            notes.append('no layer is taken as a ground plane; name any that is with "ground"')
        return imported.stack
    return with_grounds(imported, ground, keep, notes)


def _load(
    path: FilePath,
    chain: int,
    convention: str | None,
    metal: DrawnMetal,
    *,
    ground: Any = None,
    keep: Any = None,
    encoding: Any = None,
) -> tuple[Stack, list[str]]:
    refuse_foreign_folder(path)
    data = read_start(path, lambda head: kicad.HEAD_BYTES if is_board(head) else MAX_BYTES + 1)
    with naming_foreign(data, str(path)):
        source = replace(stack_source(data, str(path), encoding), convention=convention)
        files = _Files(Path(path).expanduser().parent, source.notes, chain, convention, metal)
        imported = import_stack(source, files.inline)
    metal.levels.update(imported.metal.levels)
    metal.vias.update(imported.metal.vias)
    return _finish(imported, ground, keep, source.notes), source.notes


def load_stack(
    path: FilePath,
    *,
    ground: Names | None = None,
    keep: str | None = None,
    encoding: str | None = None,
    convention: str | None = None,
) -> Stack:
    """A stack from a file of any supported format. What was assumed or left out comes as `FileNote` warnings."""
    if convention is not None:
        convention = fields.choice(convention, "convention", CONVENTIONS)
    stack, notes = _load(path, 0, convention, DrawnMetal({}, {}), ground=ground, keep=keep, encoding=encoding)
    warn(notes)
    return stack


def stack_from_upload(data: bytes, name: str, *, ground: Names | None = None, keep: str | None = None) -> Upload:
    """A stack from the bytes of a file. Its name only tells the format: no file is opened."""
    with naming_foreign(data, name):
        source = replace(stack_source(data, name, None), is_upload=True)
        imported = import_stack(source, _Files(None, source.notes).inline)
    stack = _finish(imported, ground, keep, source.notes)
    return Upload(stack, source.notes, [name for name, _ in imported.stack.levels], kicad.without_artwork(source))


def _request(data: Any, folder: FilePath, notes: list[str]) -> AnyRequest:
    if key := fields.key_of(data, "stack"):
        data = {**data, key: _Files(Path(folder).expanduser(), notes).inline(data[key], "stack")}
    return any_request_in(data)


def request_from_document(data: Any, folder: FilePath) -> AnyRequest:
    """A request that may name files in `folder`. Not for data that came over the network."""
    notes: list[str] = []
    request = _request(data, folder, notes)
    warn(notes)
    return request


def stack_with_metal(data: Any, folder: FilePath) -> tuple[Stack, DrawnMetal]:
    """The stack of a layout, which may name files in `folder`, and what those say of its metal."""
    files = _Files(Path(folder).expanduser(), [])
    stack = read_stack(files.inline(data, "stack"))
    warn(text for text in files.notes if not isinstance(text, OnBareLevels))
    return stack, files.metal


def load_stack_or_request(path: FilePath, **options: Any) -> Stack | AnyRequest:
    """Whichever the file holds. With the options of `load_stack` it is read as a stack."""
    if not any(options.values()) and Path(path).suffix.lower() in SYNTAXES:
        data = parse_document(read_text_file(path))
        if fields.has_key(data, "stack") and fields.has_key(data, "frequency"):
            return load_request(path)
    return load_stack(path, **options)


def load_request(path: FilePath) -> AnyRequest:
    source = read_text_file(path)
    data = parse_document(source)
    with located(source):
        request = _request(data, Path(path).parent, source.notes)
    warn(source.notes)
    return request
