"""A layer stack, independent of frequency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from os import PathLike
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.request import fields, quantities
from greentab_kernels.request.material import MATERIAL_KEYS, Material, Wall, passive_impedance, read_end

MAX_LAYERS = 2000  # ten times the largest stacks in the accuracy campaign
_KEYS = ("top", "layers", "bottom", "z0", "allow_gain", "levels", "name")


@dataclass(frozen=True)
class Layer:
    thickness: float
    material: Material
    name: str = ""

    def to_dict(self) -> dict[str, Any]:
        return {**({"name": self.name} if self.name else {}), "thickness": self.thickness, **self.material.to_dict()}


@dataclass(frozen=True)
class Sheet:
    """A film of no thickness, in ohms per square."""

    impedance: complex
    name: str = ""

    def to_dict(self) -> dict[str, Any]:
        return {**({"name": self.name} if self.name else {}), "sheet_impedance": quantities.to_json(self.impedance)}


def _read_layer(value: Any, field: str, allow_gain: bool) -> Layer | Sheet:
    if fields.has_key(value, "sheet_impedance"):
        entries = fields.mapping(value, field, ("sheet_impedance", "name"), required=("sheet_impedance",))
        impedance = passive_impedance(entries["sheet_impedance"], f"{field}.sheet_impedance", allow_gain)
        if impedance == 0:
            raise InputError(f"{field}.sheet_impedance", 'must not be zero; end the stack there with "pec"')
        return Sheet(impedance, fields.label(entries.get("name", ""), f"{field}.name"))
    entries = fields.mapping(value, field, ("thickness", *MATERIAL_KEYS, "sheet_impedance", "name"), ("thickness",))
    return Layer(
        quantities.positive(entries["thickness"], f"{field}.thickness", quantities.LENGTH),
        Material.from_entries(entries, field, allow_gain),
        fields.label(entries.get("name", ""), f"{field}.name"),
    )


def _read_levels(value: Any, field: str) -> tuple[tuple[str, float], ...]:
    if not isinstance(value, Mapping) or len(value) > MAX_LAYERS:
        raise InputError(field, f"expected an object that maps at most {MAX_LAYERS} names to heights")
    names = [fields.label(name, field) for name in value]
    heights = [
        quantities.real(z, f"{field}.{name}", quantities.LENGTH) for name, z in zip(names, value.values(), strict=True)
    ]
    return tuple(zip(names, heights, strict=True))


@dataclass(frozen=True)
class Stack:
    """Layers from top to bottom between two ends. Make one with `from_dict` or `load`."""

    layers: tuple[Layer | Sheet, ...]
    top: Material | Wall
    bottom: Material | Wall
    z0: float = 0.0
    allow_gain: bool = False
    levels: tuple[tuple[str, float], ...] = ()
    name: str = ""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Stack":
        return read_stack(data, "")

    @classmethod
    def load(cls, path: str | PathLike[str], **options: Any) -> "Stack":
        """Read a stack file of any supported format."""
        from greentab_kernels.files import load_stack

        return load_stack(path, **options)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data in SI, which `from_dict` reads back to an equal stack."""
        optional = {"allow_gain": self.allow_gain, "levels": dict(self.levels), "name": self.name}
        return {
            "top": self.top.to_dict(),
            "layers": [layer.to_dict() for layer in self.layers],
            "bottom": self.bottom.to_dict(),
            "z0": self.z0,
            **{key: value for key, value in optional.items() if value},
        }

    @property
    def interfaces(self) -> np.ndarray:
        """Heights of the interfaces and walls, ascending."""
        steps = [layer.thickness for layer in reversed(self.layers) if isinstance(layer, Layer)]
        return self.z0 + np.array([0.0, *accumulate(steps)])


def read_stack(value: Any, field: str = "stack") -> Stack:
    """A Stack as it is, or one checked and built from plain data."""
    if isinstance(value, Stack):
        return value
    entries = fields.mapping(value, field, _KEYS)
    path = {key: fields.child(field, key) for key in _KEYS}
    allow_gain = fields.flag(entries.get("allow_gain", False), path["allow_gain"])
    items = fields.sequence(entries.get("layers", ()), path["layers"], MAX_LAYERS)
    stack = Stack(
        tuple(_read_layer(item, f"{path['layers']}[{i}]", allow_gain) for i, item in enumerate(items)),
        read_end(entries.get("top", {}), path["top"], allow_gain),
        read_end(entries.get("bottom", {}), path["bottom"], allow_gain),
        quantities.real(entries.get("z0", 0), path["z0"], quantities.LENGTH),
        allow_gain,
        _read_levels(entries.get("levels", {}), path["levels"]),
        fields.label(entries.get("name", ""), path["name"]),
    )
    heights = stack.interfaces
    if not math.isfinite(heights[-1]) or (np.diff(heights) <= 0).any():
        raise InputError(
            path["layers"], "the thicknesses and z0 differ too much in size for doubles to place every layer"
        )
    if isinstance(stack.top, Wall) and isinstance(stack.bottom, Wall) and len(heights) == 1:
        raise InputError(path["layers"], "two walls need a layer between them")
    return stack
