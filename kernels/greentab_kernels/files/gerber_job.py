"""The stackup in a Gerber job file, which is JSON. Its lengths are in millimetres."""

import re
from collections.abc import Mapping
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.files.board import FR4, Kind, Ply, note_total, share_thickness, stack_of_plies
from greentab_kernels.files.documents import located
from greentab_kernels.files.heights import Imported
from greentab_kernels.files.source_text import Source, listed
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.stack import MAX_LAYERS

_KINDS: dict[str, Kind] = {"copper": "metal", "dielectric": "dielectric", "soldermask": "mask", "coverlay": "mask"}
_PROPERTIES = {"DielectricConstant": "eps_r", "LossTangent": "tan_delta"}


def is_gerber_job(data: Any) -> bool:
    return any(fields.has_key(data, key) for key in ("MaterialStackup", "GeneralSpecs", "FilesAttributes"))


def _entries(value: Any, field: str) -> dict[str, Any]:
    """By their keys in lower case. The format has many more than are read."""
    if not isinstance(value, Mapping):
        raise InputError(field, "expected an object")
    return {str(key).lower(): item for key, item in value.items() if item not in (None, "")}


def _length(value: Any, field: str) -> float | None:
    if value is None:
        return None
    bare = re.search(r"[\d.]\s*$", str(value))
    length = quantities.real(f"{value} mm" if bare else value, field, quantities.LENGTH)
    if length < 0:
        raise InputError(field, f"must not be negative, got {value}")
    return length


def _ply(value: Any, field: str) -> Ply:
    entries = _entries(value, field)
    if "type" not in entries:
        raise InputError(f"{field}.Type", "is required")
    stated = fields.label(entries["type"], f"{field}.Type")
    material = {
        ours: quantities.real(entries[its.lower()], f"{field}.{its}")
        for its, ours in _PROPERTIES.items()
        if its.lower() in entries
    }
    kind = _KINDS.get(stated.lower(), "coating")
    if kind == "coating" and "eps_r" in material and not re.search("legend|paste", stated.lower()):
        kind = "dielectric"  # such as an adhesive
    # KiCad 5 names a layer only in its notes.
    noted = re.fullmatch(r"Layers? (\S+)", str(entries.get("notes", "")), re.IGNORECASE)
    unnamed = "" if kind == "metal" else stated
    name = fields.label(entries.get("name", noted[1] if noted else unnamed), f"{field}.Name")
    return Ply(None, kind, name, _length(entries.get("thickness"), f"{field}.Thickness"), material)


def _plies(source: Source, job: dict[str, Any], specs: dict[str, Any]) -> list[Ply]:
    declared = quantities.real(specs.get("layernumber", 0), "GeneralSpecs.LayerNumber")
    items = fields.sequence(job.get("materialstackup", []), "MaterialStackup", MAX_LAYERS)
    if not items and declared == 2:
        source.notes.append("the job has no MaterialStackup; one core between two layers of copper is assumed")
        items = [{"Type": "Copper"}, {"Type": "Dielectric"}, {"Type": "Copper"}]
    if not items:
        raise InputError("MaterialStackup", "is required, unless the board has two layers")
    plies = [_ply(item, f"MaterialStackup[{i}]") for i, item in enumerate(items)]
    copper = sum(ply.kind == "metal" for ply in plies)
    if declared not in (0, copper):
        source.notes.append(f"the job states {declared:g} copper layers, but its stackup has {copper}; those count")
    if any(fields.has_key(item, "Substacks") for item in items):
        source.notes.append("the Substacks of a rigid-flex board are not told apart: every layer is read")
    return plies


def _with_fr4(source: Source, plies: list[Ply]) -> list[Ply]:
    for key, value in FR4.items():
        if lacking := [ply.name for ply in plies if ply.kind == "dielectric" and key not in ply.material]:
            source.notes.append(f"{listed(lacking)}: {key} {value:g} assumed, as for FR4")
    return [ply._replace(material=FR4 | ply.material) if ply.kind == "dielectric" else ply for ply in plies]


def read_gerber_job(source: Source, data: Any) -> Imported:
    with located(source):
        job = _entries(data, "")
        specs = _entries(job.get("generalspecs", {}), "GeneralSpecs")
        total = _length(specs.get("boardthickness"), "GeneralSpecs.BoardThickness")
        plies = _with_fr4(source, _plies(source, job, specs))
    if total and any(ply.kind == "dielectric" and ply.thickness is None for ply in plies):
        plies = share_thickness(source, plies, total)
    elif total:
        note_total(source, plies, total)
    return stack_of_plies(source, plies, {})
