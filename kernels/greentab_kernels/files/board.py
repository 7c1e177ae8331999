"""Circuit boards, however they were written down: dielectrics become layers, and copper becomes named levels."""

from decimal import Decimal
from typing import Any, Literal, NamedTuple

from greentab_kernels.files.drawn_metal import DrawnMetal, Metal, OnBareLevels
from greentab_kernels.files.heights import Imported, check_layer, converted_stack, exact
from greentab_kernels.files.source_text import Source, listed
from greentab_kernels.stack import MAX_LAYERS

Kind = Literal["metal", "dielectric", "mask", "coating"]
MASK_EPS_R = 3.3  # what KiCad uses for a solder mask of unnamed material
FR4 = {"eps_r": 4.5, "tan_delta": 0.02}  # KiCad's defaults, like the next two
COPPER_THICKNESS = 35e-6
MASK_THICKNESS = 10e-6
_SAME_TOTAL = 1e-3  # of a board's thickness
_COPPER_CONDUCTIVITY = 5.8e7  # S/m, the international standard for annealed copper


class Ply(NamedTuple):
    """One row of a stackup."""

    line: int | None
    kind: Kind
    name: str
    thickness: float | None
    material: dict[str, Any]


def _label(ply: Ply) -> str:
    return (ply.name or "a layer") + (f" (line {ply.line})" if ply.line else "")


def _layer(source: Source, ply: Ply) -> dict[str, Any] | None:
    if "sheet_impedance" in ply.material:
        thickness = {"thickness": ply.thickness} if ply.thickness else {}
        return check_layer(source, ply.line, {"name": ply.name, **thickness, **ply.material})
    if ply.thickness is None and ply.kind == "dielectric":
        raise source.error(ply.line, f"{ply.name or 'the layer'} has no thickness")
    if not ply.thickness:
        source.notes.append(f"{_label(ply)} has no thickness and is left out")
        return None
    material = ply.material
    if ply.kind == "mask" and "eps_r" not in material:
        source.notes.append(f"{_label(ply)} has no permittivity; {MASK_EPS_R} is assumed")
        material = {**material, "eps_r": MASK_EPS_R}
    return check_layer(source, ply.line, {"name": ply.name, "thickness": ply.thickness, **material})


def _metal(ply: Ply) -> Metal:
    """An ounce of copper, but for what the row says."""
    return Metal(abs(ply.material.get("sigma", 0)) or _COPPER_CONDUCTIVITY, ply.thickness or COPPER_THICKNESS)


def share_thickness(source: Source, plies: list[Ply], total: float) -> list[Ply]:
    """Dielectrics with no thickness share equally what the other plies leave of the board's, as they do in KiCad."""
    lacking = {i: ply for i, ply in enumerate(plies) if ply.kind == "dielectric" and ply.thickness is None}
    copper = sum(exact(COPPER_THICKNESS) for ply in plies if ply.kind == "metal" and ply.thickness is None)
    taken = copper + sum(exact(ply.thickness or 0) for ply in plies if ply.kind != "coating")
    share = float((exact(total) - taken) / len(lacking))
    if share <= 0:
        raise source.error(None, f"the board's thickness of {total * 1e3:g} mm leaves no room for its dielectrics")
    each, warning = (" each", "; real boards are seldom divided evenly") if len(lacking) > 1 else ("", "")
    source.notes.append(
        f"no thickness is given for {listed(ply.name for ply in lacking.values())}; {share * 1e3:.4g} mm{each} is "
        f"assumed, what the other layers leave of the board's {total * 1e3:g} mm{warning}"
    )
    return [ply._replace(thickness=share) if i in lacking else ply for i, ply in enumerate(plies)]


def note_total(source: Source, plies: list[Ply], declared: float) -> None:
    """Say so if the plies do not add up to the thickness that the file states, with or without the masks."""
    total = sum(ply.thickness or 0 for ply in plies if ply.kind != "coating")
    bare = total - sum(ply.thickness or 0 for ply in plies if ply.kind == "mask")
    if min(abs(total - declared), abs(bare - declared)) > _SAME_TOTAL * declared:
        source.notes.append(
            f"the layers add up to {total * 1e3:g} mm, but the file states {declared * 1e3:g} mm; the layers count"
        )


def stack_of_plies(source: Source, plies: list[Ply], ends: dict[str, Any]) -> Imported:
    """Plies run from top to bottom; `ends` may hold the stack's `top` and `bottom`."""
    if len(plies) > MAX_LAYERS:
        raise source.error(plies[MAX_LAYERS].line, f"has more than the limit of {MAX_LAYERS} layers")
    layers: list[dict[str, Any]] = []
    depths: dict[str, Decimal] = {}
    metals: dict[str, Metal] = {}
    depth = Decimal(0)
    for ply in plies:
        if ply.thickness is not None and ply.thickness < 0:
            raise source.error(ply.line, f"the thickness must not be negative, got {ply.thickness:g} m")
        if ply.kind == "metal":
            name = ply.name or f"L{len(depths) + 1}"
            if name in depths:
                raise source.error(ply.line, f"there are two metal layers named {name!r}")
            depths[name] = depth
            if ply.thickness != 0:
                metals[name] = _metal(ply)
        elif ply.kind != "coating" and (layer := _layer(source, ply)):
            layers.append(layer)
            depth += exact(layer.get("thickness", 0))
    if not layers and not ends:
        raise source.error(None, "has no dielectric layers")
    if depths:
        metal = sum(ply.thickness or 0 for ply in plies if ply.kind == "metal")
        dropped = f"; {metal * 1e6:g} µm of copper thickness in all is left out" if metal else ""
        source.notes.append(OnBareLevels(f"metal layers are levels of no thickness ({listed(depths)}){dropped}"))
    if coatings := [ply.name for ply in plies if ply.kind == "coating"]:
        source.notes.append(f"silk screen, paste and finishes are left out ({listed(coatings)})")
    levels = {name: float(depth - below_top) for name, below_top in depths.items()}
    with source.at(None):
        stack = converted_stack(source, {**ends, "layers": layers, "levels": levels})
    return Imported(stack, floating=True, metal=DrawnMetal(metals, {}))
