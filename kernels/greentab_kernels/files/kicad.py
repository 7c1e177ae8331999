"""The stackup of a KiCad board. Its lengths are in millimetres."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from greentab_kernels.files.board import FR4, MASK_THICKNESS, Kind, Ply, note_total, share_thickness, stack_of_plies
from greentab_kernels.files.heights import Imported
from greentab_kernels.files.source_text import Source
from greentab_kernels.inputs import quantities

START = re.compile(r"\s*\(\s*kicad_pcb\b", re.IGNORECASE)
HEAD_BYTES = 4 << 20  # the setup stands before the artwork, which may run to hundreds of megabytes
_TOKEN = re.compile(r'[()]|"(?:[^"\\]|\\.)*+"|[^\s()]+|\n')
_MAX_DEPTH = 50
_MOST_UPLOADED = 200_000  # words, brackets and lines up to the end of the setup: 100 for each of the most layers
_COPPER_TYPES = ("signal", "power", "mixed", "jumper")
_PROPERTIES = {"epsilon_r": "eps_r", "loss_tangent": "tan_delta"}


@dataclass
class _Node:
    line: int
    items: list["_Node | str"] = field(default_factory=list)

    def word(self, index: int) -> str:
        item = self.items[index] if index < len(self.items) else ""
        return item if isinstance(item, str) else ""

    def children(self, head: str | None = None) -> list["_Node"]:
        nodes = [item for item in self.items if isinstance(item, _Node)]
        return [node for node in nodes if head in (None, node.word(0).lower())]

    def find(self, *path: str) -> list["_Node"]:
        return [found for node in self.children(path[0]) for found in node.find(*path[1:])] if path else [self]


def _parse_head(source: Source) -> tuple[_Node, str]:
    """The board and its text, up to the end of its setup."""
    enclosing, line = [_Node(0)], 1
    for count, match in enumerate(_TOKEN.finditer(source.text)):
        if source.is_upload and count >= _MOST_UPLOADED:
            raise source.error(line, f"the setup does not end within the limit of {_MOST_UPLOADED} words and brackets")
        token = match[0]
        if token == "(":
            enclosing[-1].items.append(node := _Node(line))
            enclosing.append(node)
            if len(enclosing) > _MAX_DEPTH:
                raise source.error(line, f"is nested deeper than the limit of {_MAX_DEPTH}")
        elif token == ")":
            closed = enclosing.pop()
            if len(enclosing) == 1 or (len(enclosing) == 2 and closed.word(0).lower() == "setup"):
                return enclosing[0].children()[0], source.text[: match.end()] + "\n)" * (len(enclosing) - 1)
        elif token != "\n":
            enclosing[-1].items.append(re.sub(r"\\(.)", r"\1", token[1:-1]) if token[0] == '"' else token)
        line += token.count("\n")
    raise source.error(enclosing[-1].line, "a bracket opened here is never closed; the file may be cut short")


def without_artwork(source: Source) -> str:
    return _parse_head(source)[1] if START.match(source.text) else source.text


def _number(source: Source, node: _Node, unit: str = "") -> float:
    with source.at(node.line):
        return quantities.real(f"{node.word(1)} {unit}", node.word(0), quantities.LENGTH if unit else quantities.PURE)


def _kind(layer: _Node) -> Kind:
    name, stated = layer.word(1).lower(), " ".join(node.word(1) for node in layer.children("type")).lower()
    if stated == "copper" or name.endswith(".cu"):
        return "metal"
    if "mask" in stated or name.endswith(".mask"):
        return "mask"
    return "coating" if re.search("silk|paste", f"{name} {stated}") else "dielectric"


def _sublayers(source: Source, layer: _Node) -> list[Ply]:
    groups = [_Node(layer.line)]
    for item in layer.items[2:]:
        if isinstance(item, _Node):
            groups[-1].items.append(item)
        elif item.lower() == "addsublayer":
            groups.append(_Node(0))
    plies = []
    for i, group in enumerate(groups):
        values: dict[str, Any] = {}
        for key in ("thickness", *_PROPERTIES):
            for node in group.children(key):
                if _PROPERTIES.get(key, key) in values:
                    raise source.error(node.line, f"{key} is given twice")
                values[_PROPERTIES.get(key, key)] = _number(source, node, "mm" if key == "thickness" else "")
        line = group.line or next((node.line for node in group.children()), layer.line)
        name = layer.word(1) + (f" ({i + 1}/{len(groups)})" if len(groups) > 1 else "")
        plies.append(Ply(line, _kind(layer), name, values.pop("thickness", None), values))
    return plies


def _completed(source: Source, plies: list[Ply]) -> list[Ply]:
    """A sublayer takes what it lacks from the one before it, and a dielectric from FR4."""
    done, fallback, origin = [], FR4, "KiCad's default for FR4"
    for ply in plies:
        lacking = {key: value for key, value in fallback.items() if key not in ply.material}
        if ply.kind == "dielectric" and ply.thickness:
            if lacking:
                values = " and ".join(f"{key} {value:g}" for key, value in lacking.items())
                source.notes.append(f"{ply.name} (line {ply.line}): {values} assumed, {origin}")
            ply = ply._replace(material={**ply.material, **lacking})
            fallback, origin = ply.material, "as in the sublayer above"
        done.append(ply)
    return done


def _one_copy(source: Source, layers: list[list[Ply]]) -> list[list[Ply]]:
    """Some boards hold their whole stackup several times over, with the dielectrics numbered on."""
    starts = [i for i, plies in enumerate(layers) if plies[0].name == layers[0][0].name]
    if len(starts) == 1:
        return layers

    def meaning(plies: list[Ply]) -> list[Ply]:
        return [ply._replace(line=0, name="" if ply.kind == "dielectric" else ply.name) for ply in plies]

    period = starts[1]
    for i, plies in enumerate(layers):
        first = layers[i % period]
        if meaning(plies) != meaning(first):
            cause = f"the stackup is repeated, and {plies[0].name} differs from its first copy on line {first[0].line}"
            raise source.error(plies[0].line, cause)
    cut_short = ", the last time cut short" if len(layers) % period else ""
    source.notes.append(f"the stackup is written {len(starts)} times over{cut_short}; one copy is used")
    return layers[:period]


def _own_names(source: Source, board: _Node, plies: list[Ply]) -> dict[str, str]:
    """The designer's names for copper layers. The board's list of layers must agree with the stackup."""
    copper = {ply.name.lower(): ply for ply in plies if ply.kind == "metal"}
    entries = [node for table in board.find("layers") for node in table.children()]
    names = {node.word(1).lower(): node for node in entries}
    declared = {name: node for name, node in names.items() if name.endswith(".cu") or name in copper}
    for name, node in declared.items():
        if name not in copper:
            raise source.error(node.line, f"the copper layer {node.word(1)} is missing from the stackup")
    for name, ply in copper.items():
        if declared and name not in declared:
            raise source.error(ply.line, f"{ply.name} is in the stackup but not among the board's layers")
    return {node.word(3): copper[name].name for name, node in declared.items() if node.word(3)}


def _default_plies(source: Source, board: _Node) -> list[Ply]:
    """What KiCad shows for a two-layer board whose stackup was never edited, and so never saved."""
    entries = [node for table in board.find("layers") for node in table.children()]
    copper = [node for node in entries if node.word(2).lower() in _COPPER_TYPES]
    totals = board.find("general", "thickness")
    if len(copper) != 2 or not totals:
        reason = (
            f"the spacing of its {len(copper)} copper layers is unknown" if len(copper) > 2 else "no two-layer core"
        )
        advice = "in KiCad 6 or later, fill in Board Setup > Physical Stackup and save the board"
        raise source.error(None, f"has no stackup, and {reason if totals else 'no thickness'}; {advice}")
    source.notes.append("the board has no stackup; KiCad's default is assumed, with 35 µm of copper and 10 µm of mask")
    front, back = sorted(copper, key=lambda node: node.word(1).lower() == "b.cu")  # old versions allow other names
    masks = {
        node.word(1).lower(): [Ply(node.line, "mask", node.word(1), MASK_THICKNESS, {})]
        for node in entries
        if node.word(1).lower().endswith(".mask")
    }
    plies = [
        *masks.get("f.mask", []),
        Ply(front.line, "metal", front.word(1), None, {}),
        Ply(totals[0].line, "dielectric", "dielectric 1", None, {}),
        Ply(back.line, "metal", back.word(1), None, {}),
        *masks.get("b.mask", []),
    ]
    return _completed(source, share_thickness(source, plies, _number(source, totals[0], "mm")))


def read_kicad(source: Source) -> Imported:
    if not START.match(source.text):
        raise source.error(1, "a KiCad board starts with (kicad_pcb")
    board, _ = _parse_head(source)
    layers = [_sublayers(source, layer) for layer in board.find("setup", "stackup", "layer")]
    if layers:
        plies = [ply for layer in _one_copy(source, layers) for ply in _completed(source, layer)]
    else:
        plies = _default_plies(source, board)
    own_names = _own_names(source, board, plies)
    imported = stack_of_plies(source, plies, {})
    for node in board.find("general", "thickness") if layers else ():
        note_total(source, plies, _number(source, node, "mm"))
    levels = dict(imported.stack.levels)
    levels |= {own: levels[name] for own, name in own_names.items() if own not in levels}
    return replace(imported, stack=replace(imported.stack, levels=tuple(levels.items())))
