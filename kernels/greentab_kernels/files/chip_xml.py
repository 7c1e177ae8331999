"""The stackup XML of IHP's open processes (SG13G2 and its kin), as their openEMS and Palace flows use it."""

import math
from decimal import Decimal

from greentab_kernels.files.drawn_metal import DrawnMetal, Metal, OnBareLevels, ViaLayer
from greentab_kernels.files.heights import Imported, Slab, converted_stack, pile
from greentab_kernels.files.source_text import Source, listed
from greentab_kernels.files.thick_metal import Drawn, choose_levels, fill_metal_gaps
from greentab_kernels.files.xml_elements import Element, by_name, parse_elements
from greentab_kernels.inputs import fields, quantities

_MATERIAL = {"permittivity": "eps_r", "dielectriclosstangent": "tan_delta", "conductivity": "sigma"}
_BUILT_IN = {"pec": {"type": "Conductor"}, "air": {"type": "Dielectric", "permittivity": "1"}}
_TOUCHING = Decimal("0.01")  # of its height, that a via may miss a metal by: files round their heights
_Span = tuple[Decimal, Decimal]


def _material_of(element: Element, materials: dict[str, Element]) -> Element:
    name = element.text("material")
    if name.lower() in materials:
        return materials[name.lower()]
    if name.lower() not in _BUILT_IN:
        raise element.source.error(element.line, f"the material {name!r} is not defined")
    return element._replace(attributes=_BUILT_IN[name.lower()])


def _span(element: Element, base: Decimal) -> _Span:
    low = base + (element.number("zmin") if "zmin" in element.attributes else 0)
    sized = "thickness" in element.attributes and "zmax" not in element.attributes
    high = low + element.number("thickness") if sized else base + element.number("zmax")
    if high < low:
        raise element.source.error(element.line, f"{element.text('name')} has a negative thickness")
    return low, high


def _place(elements: dict[str, Element], placed: dict[str, _Span], others: dict[str, _Span]) -> dict[str, _Span]:
    """Adds to `placed` the elements whose heights count from an edge of the one named in their Reference."""
    while waiting := [name for name in elements if name not in placed]:
        before = len(placed)
        for name in waiting:
            element = elements[name]
            reference = element.text("reference").lower()
            if span := others.get(reference) or placed.get(reference):
                stated = element.get("referenceedge")
                with element.source.at(element.line):
                    edge = fields.choice(stated or "Top", "ReferenceEdge", ("Bottom", "Top"))
                low, high = span
                placed[name] = _span(element, high if edge == "Top" else low)
        if len(placed) == before:
            stuck = elements[waiting[0]]
            raise stuck.source.error(stuck.line, f"the Reference {stuck.text('reference')!r} is unknown or circular")
    return placed


def _dielectric_spans(dielectrics: dict[str, Element]) -> dict[str, _Span]:
    """Those with only a thickness are listed from the top, and the last starts at zero."""
    placed, z = {}, Decimal(0)
    for name, element in reversed(dielectrics.items()):
        if element.get("reference"):
            continue
        if {"zmin", "zmax"} <= element.attributes.keys():
            placed[name] = _span(element, Decimal(0))
        else:
            top = z + element.number("thickness")
            placed[name] = z, top
            z = top
    return _place(dielectrics, placed, {})


def _slabs(
    dielectrics: dict[str, Element], spans: dict[str, _Span], materials: dict[str, Element], size: Decimal
) -> list[Slab]:
    slabs = []
    for key, element in dielectrics.items():
        source, name = element.source, element.text("name")
        material = _material_of(element, materials)
        if material.attributes is _BUILT_IN["pec"]:
            raise source.error(element.line, f"{name} is a <Dielectric> of PEC; make it a <Layer>, and a ground plane")
        entries = {ours: float(material.number(its)) for its, ours in _MATERIAL.items() if its in material.attributes}
        if "eps_r" not in entries and element.text("material").lower() not in ("air", "vacuum"):
            source.notes.append(f"the material of {name} (line {material.line}) has no Permittivity; 1 is assumed")
        low, high = spans[key]
        if low == high:
            source.notes.append(f"{name} (line {element.line}) has no thickness and is left out")
        else:
            slabs.append(Slab(element.line, low * size, high * size, {"name": name, **entries}))
    return slabs


def _conductivity(material: Element) -> float:
    """A metal that states none is perfect."""
    return (float(material.number("conductivity")) if material.get("conductivity") else 0) or math.inf


def _drawn(
    layers: dict[str, Element], spans: dict[str, _Span], materials: dict[str, Element], size: Decimal
) -> tuple[list[Drawn], list[Drawn], list[Drawn]]:
    """The planar metals from the top down, the drawn dielectrics, and the vias."""
    metals, films, vias = [], [], []
    for key, layer in layers.items():
        planar = layer.text("type").lower() in ("conductor", "sheet")
        if not planar and layer.get("material").lower() not in (*materials, "pec"):
            continue
        material = _material_of(layer, materials)
        low, high = spans[key]
        drawn = Drawn(layer.text("name"), low * size, high * size, layer.get("layer"))
        if planar and material.text("type").lower() not in ("dielectric", "semiconductor"):
            metals.append(drawn._replace(conductivity=_conductivity(material)))
        elif material.get("type").lower() == "dielectric" and material.get("permittivity"):
            films.append(drawn._replace(eps_r=float(material.number("permittivity"))))
        elif material.get("type").lower() == "conductor":
            vias.append(drawn._replace(conductivity=_conductivity(material)))
    return sorted(metals, key=lambda metal: (metal.low, metal.high), reverse=True), films, vias


def _drawn_metal(metals: list[Drawn], vias: list[Drawn], bottoms: dict[str, float]) -> DrawnMetal:
    """A via joins the metals whose faces are nearest to its ends."""
    levels = {m.name: Metal(m.conductivity, float(m.high - m.low), bottoms[m.name], m.mask) for m in metals}
    via_layers = {}
    for via in vias:
        slack = _TOUCHING * (via.high - via.low)
        below = [metal for metal in metals if metal.low - slack <= via.low <= metal.high + slack]
        above = [metal for metal in metals if metal.low - slack <= via.high <= metal.high + slack]
        if below and above:
            lower = min(below, key=lambda metal: abs(metal.high - via.low))
            upper = min(above, key=lambda metal: abs(metal.low - via.high))
            via_layers[via.name] = ViaLayer(via.conductivity, lower.name, upper.name, via.mask)
    return DrawnMetal(levels, via_layers)


def _unit(source: Source, elements: list[Element]) -> Decimal:
    for element in elements:
        if unit := element.get("lengthunit"):
            with source.at(element.line):
                return quantities.unit_size(unit, "LengthUnit", quantities.LENGTH)
    source.notes.append("no LengthUnit is given; µm is assumed")
    return Decimal("1e-6")


def read_chip_xml(source: Source) -> Imported:
    elements = parse_elements(source)
    if not elements["stackup"] or not elements["dielectric"]:
        raise source.error(None, "expected a <Stackup> with <Materials> and <Dielectrics>, as for IHP's SG13G2")
    materials, size = by_name(elements["material"]), _unit(source, elements["elayers"])
    offset = elements["substrate"][-1].number("offset") if elements["substrate"] else Decimal(0)
    # Two dielectrics may share a name, as long as nothing refers to it.
    names = [element.text("name").lower() for element in elements["dielectric"]]
    keys = [name if names.count(name) == 1 else f"{name}\0{i}" for i, name in enumerate(names)]
    dielectrics = dict(zip(keys, elements["dielectric"], strict=True))
    spans = {key: (low - offset, high - offset) for key, (low, high) in _dielectric_spans(dielectrics).items()}
    slabs = _slabs(dielectrics, spans, materials, size)
    if not slabs:
        raise source.error(None, "no <Dielectric> has a thickness")
    layers = by_name(elements["layer"])
    absolute = {key: _span(layer, Decimal(0)) for key, layer in layers.items() if not layer.get("reference")}
    metals, films, vias = _drawn(layers, _place(layers, absolute, spans), materials, size)
    slabs = fill_metal_gaps(source, slabs, metals)
    piled = pile(source, slabs)
    levels, beside_ground, bottoms = choose_levels(source, slabs, metals, films)
    with source.at(None):
        stack = converted_stack(source, {**piled, "levels": levels})
    if drawn := [layer.text("name") for layer in elements["layer"] if layer.text("name") not in levels]:
        text = f"vias and drawn dielectrics do not fill a plane, and are left out ({listed(drawn)})"
        source.notes.append(OnBareLevels(text))
    if bounded := [element.text("name") for element in dielectrics.values() if "boundary" in element.attributes]:
        source.notes.append(f"the Boundary of {listed(bounded)} is ignored: layers have no edge")
    source.notes.append("the file does not say what lies above and below; vacuum is assumed")
    faces = {metal.name: (float(metal.low), float(metal.high)) for metal in metals}
    return Imported(stack, faces, beside_ground, metal=_drawn_metal(metals, vias, bottoms))
