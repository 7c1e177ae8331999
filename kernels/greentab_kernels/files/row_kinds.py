"""Whether a row of a spreadsheet is metal, dielectric, mask or coating, from its words and its numbers."""

import math
import re
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.files.board import Kind, Ply
from greentab_kernels.files.source_text import Source

COPPER = r"copper|foil|(?<![a-z])cu(?![a-z])"
METAL = COPPER + r"|signal|plane|conductor|metal|power|mixed|routing|(?<![a-z])(gnd|pwr|sig|vcc|vdd)"
_METAL_OR_GROUND = f"{METAL}|ground"
OUTER = r"(top|bottom|bot|inner|in|mid|l|layer|ground)[ _-]*(layer)?[ _-]*\d*"
_DIELECTRIC = r"dielectric|core|prepreg|substrate|film|\bpp\b|(semi|non)[- ]?(conduct|metal)|oxide|insulat"
_ROCK = r"\b(ores?|deposits?|bod(y|ies)|zones?|veins?)\b|mineral|sul(f|ph)ide|porphyry|rock|soil|sand|clay|shale"
_COATING = r"silk|overlay|legend|paste|finish"
AIR = re.compile("air|vacuum|free space", re.IGNORECASE)
_METALLIC = 1e4  # S/m: above any soil or wafer, and below any metal
_FOIL = (4e-6, 220e-6)  # from an eighth of an ounce of copper to six
_USUAL_FOILS = (9e-6, 12e-6, 15.2e-6, 17.5e-6, 35e-6, 70e-6, 105e-6)
_SAME_FOIL = 0.04  # relative: half an ounce is written as anything from 17 to 18 µm


def _conducts_poorly(material: dict[str, Any]) -> bool:
    return 0 < abs(material.get("sigma", 0)) < _METALLIC


def _may_be_foil(described: str, thickness: float | None, material: dict[str, Any]) -> bool:
    """Board tools fill the Dk of copper with 1, so only a name or a thickness tells it from an air gap."""
    other = re.search(rf"{_DIELECTRIC}|\b({AIR.pattern})|gap|foam|spacer", described.lower())
    thin = not thickness or _FOIL[0] <= thickness <= _FOIL[1]
    return material.get("eps_r") == 1 and thin and not other and not _conducts_poorly(material)


def kind_of(stated: str, words: list[str], thickness: float | None, material: dict[str, Any]) -> Kind:
    """What the type column says; or else what the name and material suggest, unless the numbers say otherwise."""
    described = " ".join([stated, *words]).lower()
    eps_r = material.get("eps_r")
    lacks_dk = eps_r in (None, 0, 1)  # what board tools write where a row has none
    masks = re.search("mask|solder ?resist|coverlay", described) and "paste" not in described
    if masks and not re.fullmatch(METAL, stated.lower()):
        return "mask"
    measured = bool(material.keys() & {"eps_r", "sigma"})
    # Soil of the type "ground" is no plane.
    is_named_metal = re.search(METAL, described) and not re.search(_ROCK, described)
    resists = _conducts_poorly(material) and not is_named_metal
    if (measured and re.search(_DIELECTRIC, stated.lower())) or resists or "sheet_impedance" in material:
        return "dielectric"
    if re.search(_COATING, described) and lacks_dk and not re.search(COPPER, described):
        return "coating"
    if re.search(_METAL_OR_GROUND, stated.lower()) or (lacks_dk and re.search(COPPER, described)):
        return "metal"
    has_plain_dk = eps_r and eps_r.real > 0 and not eps_r.imag
    if has_plain_dk and any(re.fullmatch("copper( foil)?|cu", word.lower()) for word in words):
        return "metal"  # board tools give a copper row the Dk of the resin between its traces
    named = re.search(METAL, described) or any(re.fullmatch(OUTER, word.lower()) for word in words)
    if named and not any(material.values()) and not re.search(_DIELECTRIC, described):
        return "metal"
    if named and _may_be_foil(described, thickness, material):
        numbered = re.fullmatch(r"\s*l(ayer)?[ _-]*\d*\s*", described)  # as an air gap might be too
        if not numbered or any(math.isclose(thickness or 0, foil, rel_tol=_SAME_FOIL) for foil in _USUAL_FOILS):
            return "metal"
    if not measured:
        raise InputError("", "this row has no permittivity; give one, or the type 'copper' if it is a metal layer")
    return "dielectric"


def note_oddities(source: Source, ply: Ply, stated: str) -> None:
    if ply.kind == "metal":
        if ply.material.get("eps_r") == 1 and not re.search(_METAL_OR_GROUND, stated.lower()):
            source.notes.append(
                f"line {ply.line} has a Dk of 1 and is taken as metal; the type 'dielectric' undoes that"
            )
        return
    lossless = not ply.material.get("sigma")
    if lossless and ply.thickness and _may_be_foil(f"{stated} {ply.name}", ply.thickness, ply.material):
        source.notes.append(f"line {ply.line} has a Dk of 1 and is taken as vacuum; the type 'copper' makes it a level")
    elif lossless and ply.material.get("eps_r") == 1 and not stated and re.search(_METAL_OR_GROUND, ply.name.lower()):
        source.notes.append(f"line {ply.line} is named like a metal, but is vacuum; the type 'copper' makes it a level")
    if abs(ply.material.get("sigma", 0)) >= _METALLIC:
        source.notes.append(
            f"line {ply.line} is a conducting layer that fills the plane; the type 'metal' makes it a level"
        )
    if (loss := abs(ply.material.get("tan_delta", 0))) >= 1:
        source.notes.append(
            f"line {ply.line} has a loss tangent of {loss:g}; check for a percentage or a decimal comma"
        )
