"""A layer stack, independent of frequency."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from os import PathLike
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.stack.ends import Wall, read_end
from greentab_kernels.stack.graded import GRADED_KEYS, read_slices
from greentab_kernels.stack.material import TYPED_KEYS, Material, note_blank_constants
from greentab_kernels.stack.reading import Reading
from greentab_kernels.stack.sheets import Sheet, read_sheet
from greentab_kernels.stack.spellings import SPELLINGS

MAX_LAYERS = 2000  # ten times the largest stacks in the accuracy campaign
_KEYS = ("top", "layers", "bottom", "z0", "allow_gain", "convention", "levels", "name")
_IF_BLANK = {"top": "vacuum", "bottom": "vacuum", "layers": "none", "z0": "0"}
_LAYER_KEYS = ("thickness", *TYPED_KEYS, *GRADED_KEYS, "sheet_impedance", "name")
CONVENTIONS = ("engineering", "physics")  # exp(+jωt) and exp(−iωt)


@dataclass(frozen=True)
class Layer:
    thickness: float
    material: Material
    name: str = ""
    typed_unit: str = dataclasses.field(default="m", compare=False, repr=False)  # empty for a bare thickness

    def to_dict(self, physics: bool = False) -> dict[str, Any]:
        name = {"name": self.name} if self.name else {}
        return {**name, "thickness": self.thickness, **self.material.to_dict(physics)}


def read_thickness(value: Any, field: str) -> float:
    thickness = quantities.real(value, field, quantities.THICKNESS)
    if thickness < 0:
        raise InputError(field, f"must be positive or zero, got {thickness:g}")
    return thickness


def _read_layer(value: Any, field: str, reading: Reading, most: int) -> list[Layer]:
    """A layer, the slices of a graded one, or nothing for one of no thickness."""
    entries = fields.mapping(value, field, _LAYER_KEYS, ("thickness",), SPELLINGS)
    thickness = read_thickness(entries["thickness"], f"{field}.thickness")
    name = fields.label(entries.get("name", ""), f"{field}.name")
    unit = quantities.typed_unit(entries["thickness"])
    note_blank_constants(value, entries, field)
    if entries.keys().isdisjoint(GRADED_KEYS):
        material = Material.from_entries(entries, field, reading)
        return [Layer(thickness, material, name, unit)] if thickness else []
    entries = fields.mapping(entries, field, _LAYER_KEYS, required=("profile", "slices"))
    slices = read_slices(entries, field, thickness, reading, most) if thickness else []
    return [Layer(thickness / len(slices), material, name, unit) for material in slices]


def _read_layers(value: Any, field: str, reading: Reading) -> tuple[Layer | Sheet, ...]:
    items = fields.sequence(value, field, MAX_LAYERS)
    layers: list[Layer | Sheet] = []
    for i, item in enumerate(items):
        if fields.has_key(item, "sheet_impedance", SPELLINGS):
            layers.append(read_sheet(item, f"{field}[{i}]", reading))
        else:
            layers += _read_layer(item, f"{field}[{i}]", reading, MAX_LAYERS - len(layers) - (len(items) - i - 1))
    return tuple(layers)


def _read_levels(value: Any, field: str) -> tuple[tuple[str, float], ...]:
    if not isinstance(value, Mapping) or len(value) > MAX_LAYERS:
        raise InputError(field, f"expected an object that maps at most {MAX_LAYERS} names to heights")
    names = [fields.label(name, field) for name in value]
    heights = [
        quantities.real(z, f"{field}.{name}", quantities.LENGTH) for name, z in zip(names, value.values(), strict=True)
    ]
    return tuple(zip(names, heights, strict=True))


@dataclass(frozen=True, repr=False)
class Stack:
    """Layers from top to bottom between two ends. Make one with `from_dict` or `load`."""

    layers: tuple[Layer | Sheet, ...]
    top: Material | Wall
    bottom: Material | Wall
    z0: float = 0.0
    allow_gain: bool = False
    levels: tuple[tuple[str, float], ...] = ()
    name: str = ""
    convention: str = "engineering"  # of what is read, written and returned; the parts always hold exp(+jωt) values

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], *, convention: str | None = None) -> "Stack":
        """`convention` stands for the key of that name, where the data has none."""
        if convention is not None:
            convention = fields.choice(convention, "convention", CONVENTIONS)
            data = with_convention(data, convention)
        stack = read_stack(data, "")
        if convention not in (None, stack.convention):
            raise InputError("convention", f"is {convention!r}, but the stack says {stack.convention!r}")
        return stack

    @classmethod
    def load(cls, path: str | PathLike[str], **options: Any) -> "Stack":
        """Read a stack file of any supported format. The options are `ground`, `keep`, `encoding`, `convention`."""
        from greentab_kernels.files import load_stack

        return load_stack(path, **options)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data in SI, which `from_dict` reads back to an equal stack."""
        physics = self.convention == "physics"
        optional = {"allow_gain": self.allow_gain, "levels": dict(self.levels), "name": self.name}
        return {
            "top": self.top.to_dict(physics),
            "layers": [layer.to_dict(physics) for layer in self.layers],
            "bottom": self.bottom.to_dict(physics),
            "z0": self.z0,
            **{key: value for key, value in optional.items() if value},
            **({"convention": "physics"} if physics else {}),
        }

    def __repr__(self) -> str:
        from greentab_kernels.display import stack_line

        return f"<Stack {stack_line(self)}>"

    def __str__(self) -> str:
        from greentab_kernels.display import stack_text

        return stack_text(self)

    def _repr_svg_(self) -> str:
        from greentab_kernels.display import stack_svg

        return stack_svg(self)

    def engineering(self) -> "Stack":
        """The same physical stack, with results for exp(+jωt)."""
        return replace(self, convention="engineering")

    def phasor(self, value: Any) -> Any:
        """A complex value taken from exp(+jωt) to this stack's convention, or back."""
        return value.conjugate() if self.convention == "physics" else value

    @property
    def interfaces(self) -> np.ndarray:
        """Heights of the interfaces and walls, ascending."""
        steps = [layer.thickness for layer in reversed(self.layers) if isinstance(layer, Layer)]
        return self.z0 + np.array([0.0, *accumulate(steps)])


def with_convention(data: Any, convention: str) -> Any:
    """Plain data that names this convention, unless it names its own."""
    if not isinstance(data, Mapping):
        return data
    kept = {key: item for key, item in data.items() if item is not None or not fields.has_key({key: 0}, "convention")}
    return kept if fields.has_key(kept, "convention") else {**kept, "convention": convention}


def read_stack(value: Any, field: str = "stack") -> Stack:
    """A Stack as it is, or one checked and built from plain data."""
    if isinstance(value, Stack):
        return value
    entries = fields.mapping(value, field, _KEYS)
    fields.note_blanks(value, field, _IF_BLANK)
    path = {key: fields.child(field, key) for key in _KEYS}
    allow_gain = fields.flag(entries.get("allow_gain", False), path["allow_gain"])
    convention = fields.choice(entries.get("convention", "engineering"), path["convention"], CONVENTIONS)
    reading = Reading(allow_gain, convention == "physics")
    stack = Stack(
        _read_layers(entries.get("layers", ()), path["layers"], reading),
        read_end(entries.get("top", {}), path["top"], reading),
        read_end(entries.get("bottom", {}), path["bottom"], reading),
        quantities.real(entries.get("z0", 0), path["z0"], quantities.LENGTH),
        allow_gain,
        _read_levels(entries.get("levels", {}), path["levels"]),
        fields.label(entries.get("name", ""), path["name"]),
        convention,
    )
    heights = stack.interfaces
    if not math.isfinite(heights[-1]) or (np.diff(heights) <= 0).any():
        raise InputError(
            path["layers"], "the thicknesses and z0 differ too much in size for doubles to place every layer"
        )
    if isinstance(stack.top, Wall) and isinstance(stack.bottom, Wall) and len(heights) == 1:
        raise InputError(path["layers"], "two walls need a layer between them")
    return stack
