"""A layer stack, independent of frequency."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.output import FilePath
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
    """A slab of one material.

    Attributes
    ----------
    thickness : float
        In metres.
    material : Material
        What fills it.
    name : str
        The user's name for it, or empty.
    typed_unit : str
        The unit that the thickness was written in; empty for a bare number. It serves the notes on forgotten units.
    """

    thickness: float
    material: Material
    name: str = ""
    typed_unit: str = dataclasses.field(default="m", compare=False, repr=False)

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
    """Planar layers between two half-spaces or walls, at any frequency. Make one with ``from_dict`` or ``load``.

    ``print(stack)`` lists the layers with their heights, and a notebook draws them.

    Attributes
    ----------
    layers : tuple of Layer or Sheet
        From top to bottom. A graded layer appears as its slices.
    top : Material or Wall
        The half-space or the wall above the layers.
    bottom : Material or Wall
        That below them.
    z0 : float
        The height of the lowest interface, in metres.
    allow_gain : bool
        Whether materials may amplify.
    levels : tuple of (str, float)
        Names for heights, each with its height in metres.
    name : str
        The user's name for the stack, or empty.
    convention : str
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). It applies to what is read, written and
        computed. The layers and ends themselves always hold values for exp(+jωt).
    """

    layers: tuple[Layer | Sheet, ...]
    top: Material | Wall
    bottom: Material | Wall
    z0: float = 0.0
    allow_gain: bool = False
    levels: tuple[tuple[str, float], ...] = ()
    name: str = ""
    convention: str = "engineering"

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], *, convention: str | None = None) -> "Stack":
        """Read and check a stack. Any quantity in it may be text with a unit, such as ``"0.7 mm"``.

        Parameters
        ----------
        data
            A mapping with any of these keys. An empty one is free space.

            - ``layers``: from top to bottom, each a material with a ``thickness`` in metres, or
              ``{"sheet_impedance": ...}`` in ohms per square;
            - ``top``, ``bottom``: a material, ``"pec"``, ``"pmc"``, ``{"surface_impedance": ...}`` in ohms, or
              ``{"conductivity": ...}`` in S/m;
            - ``levels``: a mapping from names to heights in metres;
            - ``z0``, ``allow_gain``, ``name``, ``convention``: as the attributes.

            A material has any of ``eps_r``, ``mu_r``, ``eps_z``, ``mu_z``, ``tan_delta``, and ``sigma`` and ``sigma_z``
            in S/m. The manual's page on materials has models of frequency and graded layers.
        convention
            ``"engineering"`` or ``"physics"``. It stands for the key of that name, where the data has none.

        Returns
        -------
        Stack
            The stack, in SI.

        Raises
        ------
        InputError
            If the data cannot be used, or names the other convention. The error names the key.
        """
        if convention is not None:
            convention = fields.choice(convention, "convention", CONVENTIONS)
            data = with_convention(data, convention)
        stack = read_stack(data, "")
        if convention not in (None, stack.convention):
            raise InputError("convention", f"is {convention!r}, but the stack says {stack.convention!r}")
        return stack

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        ground: str | Sequence[str] | None = None,
        keep: str | None = None,
        encoding: str | None = None,
        convention: str | None = None,
    ) -> "Stack":
        """Read a stack from a file. Whatever is assumed or left out comes as a ``FileNote`` warning.

        Parameters
        ----------
        path
            greentab's own JSON, YAML or TOML; a spreadsheet in CSV or ``.xlsx``; a KiCad board; a Gerber job file; an
            IHP stackup in XML; or a technology file of Strata. Metal layers become named levels.
        ground
            The names of the levels that are solid planes. Each becomes a perfect conductor, and one part of the stack
            is kept.
        keep
            The name of a level in the part to keep. The default is the highest part that has a level in it.
        encoding
            The code page of a file that is not Unicode, such as ``"cp1251"``. The default is Windows-1252.
        convention
            ``"physics"`` reads complex numbers for exp(−iωt).

        Returns
        -------
        Stack
            The stack, in SI.

        Raises
        ------
        InputError
            If the file cannot be read or is inconsistent. The error names the file and, where it can, the line.
        """
        from greentab_kernels.files import load_stack

        return load_stack(path, ground=ground, keep=keep, encoding=encoding, convention=convention)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data in SI, which ``from_dict`` reads back to an equal stack."""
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
        """The same physical stack, with results for exp(+jωt).

        :meta private:
        """
        return replace(self, convention="engineering")

    def phasor(self, value: Any) -> Any:
        """A complex value taken from exp(+jωt) to this stack's convention, or back.

        :meta private:
        """
        return value.conjugate() if self.convention == "physics" else value

    @property
    def interfaces(self) -> np.ndarray:
        """The heights of the interfaces and walls in metres, ascending."""
        steps = [layer.thickness for layer in reversed(self.layers) if isinstance(layer, Layer)]
        return self.z0 + np.array([0.0, *accumulate(steps)])


StackLike = Stack | Mapping[str, Any]  # a stack, or what `Stack.from_dict` makes one from


def with_convention(data: Any, convention: str) -> Any:
    """Plain data that names this convention, unless it names its own."""
    if not isinstance(data, Mapping):
        return data
    kept = {key: item for key, item in data.items() if item is not None or not fields.spells(key, "convention")}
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
