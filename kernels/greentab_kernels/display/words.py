"""Stacks and tables as plain text."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from greentab_kernels.bands import AnyRequest, Band, BandRequest, top_of
from greentab_kernels.stack import Layer, Material, Sheet, Stack, Wall
from greentab_kernels.tables import Heights, Table

_PREFIXES = {
    "m": {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1.0, "km": 1e3},
    "Hz": {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12},
    "B": {"B": 1.0, "kB": 1e3, "MB": 1e6, "GB": 1e9},
}
_SYMBOLS = {
    "eps_r": "εr {}",
    "mu_r": "μr {}",
    "eps_z": "εz {}",
    "mu_z": "μz {}",
    "tan_delta": "tan δ {}",
    "sigma": "σ {} S/m",
    "sigma_z": "σz {} S/m",
    "resistivity": "ρ {}",
    "resistivity_z": "ρz {}",
    "conductivity": "wall of {} S/m",
    "surface_impedance": "wall of {} Ω",
    "sheet_impedance": "sheet of {} Ω/sq",
}
_MOST_IN_REPR = 8
_ROUNDING = 1e-9  # a value this little under a unit's size is printed as 1 of it


def unit_for(value: float, base: str = "m") -> tuple[str, float]:
    """The symbol and size of the unit in which a value reads best."""
    if not value:
        return base, 1.0
    units = list(_PREFIXES[base].items())
    reached = [(symbol, size) for symbol, size in units if abs(value) >= size * (1 - _ROUNDING)]
    return reached[-1] if reached else units[0]


def quantity(value: float, base: str = "m", digits: int = 6) -> str:
    symbol, size = unit_for(value, base)
    return f"{value / size + 0.0:.{digits}g} {symbol}"


def printable(name: str, most: int = 40) -> str:
    """A user's name on one short line, with nothing that a terminal or an XML parser would act on."""
    text = "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else "\ufffd" for c in name[: most + 1])
    return text if len(text) <= most else text[: most - 1] + "…"


def _constant(value: Any) -> str:
    if isinstance(value, dict):
        return f"({value['model']} model)"
    return f"{complex(*value):.6g}" if isinstance(value, list) else f"{value:.6g}"


def substance(part: Material | Wall | Sheet, stack: Stack) -> str:
    data = part.to_dict(stack.convention == "physics")
    if isinstance(data, str):
        return data.upper()
    if isinstance(model := data.get("sheet_impedance"), dict):
        return f"sheet {_constant(model)}"
    if data == {"eps_r": 1}:
        return "vacuum"
    return ", ".join(_SYMBOLS[key].format(_constant(value)) for key, value in data.items() if key in _SYMBOLS)


def interfaces(stack: Stack) -> list[float]:
    """Heights from the top down, without the rounding left where z0 and the thicknesses cancel."""
    heights = stack.interfaces[::-1]
    return [z if abs(z) > 1e-12 * (heights[0] - heights[-1]) else 0.0 for z in heights.tolist()]


def _columns(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if i in right else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def stack_text(stack: Stack) -> str:
    """Every layer from the top down, then the levels."""
    heights, i = interfaces(stack), 0
    rows = [("", "from z", "thickness", "material"), ("top", quantity(heights[0]), "", substance(stack.top, stack))]
    for n, layer in enumerate(stack.layers):
        name = printable(layer.name) or f"layers[{n}]"
        if isinstance(layer, Layer):
            i += 1
            rows.append((name, quantity(heights[i]), quantity(layer.thickness), substance(layer.material, stack)))
        else:
            rows.append((name, quantity(heights[i]), "", substance(layer, stack)))
    rows.append(("bottom", "", "", substance(stack.bottom, stack)))
    lines = [printable(stack.name, 100)] if stack.name else []
    lines += _columns(rows, right=(1, 2))
    if stack.levels:
        levels = [(printable(name), quantity(z)) for name, z in sorted(stack.levels, key=lambda level: -level[1])]
        lines += ["", *_columns([("level", "z"), *levels], right=(1,))]
    if stack.convention == "physics":
        lines += ["", "time factor exp(−iωt)"]
    return "\n".join(lines)


def _some(items: list[str], separator: str = ", ") -> str:
    if len(items) <= _MOST_IN_REPR:
        return separator.join(items)
    half = _MOST_IN_REPR // 2
    return separator.join([*items[:half], f"… {len(items) - 2 * half} more …", *items[-half:]])


def stack_line(stack: Stack) -> str:
    """From the top down, on one line."""
    layers = [
        f"{quantity(layer.thickness)} {substance(layer.material, stack)}"
        if isinstance(layer, Layer)
        else substance(layer, stack)
        for layer in stack.layers
    ]
    facts = [_some([substance(stack.top, stack), *layers, substance(stack.bottom, stack)], " | ")]
    if stack.z0:
        facts.append(f"z0 {quantity(stack.z0)}")
    if stack.levels:
        facts.append(f"levels {_some([printable(name) for name, _ in stack.levels])}")
    if stack.convention == "physics":
        facts.append("exp(−iωt)")
    return (f"{printable(stack.name)}: " if stack.name else "") + "; ".join(facts)


def height(z: float, stack: Stack) -> str:
    """With the name of its level, if it has one."""
    name = next((name for name, level in stack.levels if level == z), None)
    return f"{printable(name)} ({quantity(z)})" if name else quantity(z)


def _coverage(items: Sequence[Heights], stack: Stack) -> str:
    def in_words(item: Heights) -> str:
        if item.low < item.high:
            return f"{quantity(item.low)} to {quantity(item.high)}"
        return height(item.low, stack) + (" from below" if item.below else "")

    return _some([in_words(item) for item in items])


def _stretch(low: float, high: float, digits: int = 6) -> str:
    return f"{quantity(low, 'Hz', digits)} to {quantity(high, 'Hz', digits)}"


def describe_gaps(gaps: Sequence[Sequence[Any]]) -> str:
    return _some([_stretch(gap[0], gap[1], 7) for gap in gaps])


def request_facts(request: AnyRequest) -> dict[str, str]:
    top = top_of(request)
    frequency = quantity(top.frequency, "Hz")
    if isinstance(request, BandRequest):
        frequency = _stretch(request.frequency_min, request.frequency_max)
    return {
        "kernels": ", ".join(top.kernels),
        "frequency": frequency,
        "rho": f"0 to {quantity(top.rho_max)}",
        "z": _coverage(top.z, top.stack),
        "z_src": _coverage(top.z_src, top.stack),
        "tol": f"{top.tol:g}",
    }


def request_line(request: AnyRequest) -> str:
    """The sizes that show a forgotten unit."""
    facts, stack = request_facts(request), request.stack
    count, heights = sum(isinstance(layer, Layer) for layer in stack.layers), interfaces(stack)
    layers = f"{count} layer{'s' * (count > 1)}, {quantity(heights[0] - heights[-1])} thick" if count else "no layers"
    return f"{facts['frequency']}; {layers}; rho {facts['rho']}"


def table_facts(table: Table | Band, *, full: bool = False) -> dict[str, str]:
    """`full` adds what a repr has no room for."""
    facts = {"handle": table.handle, **request_facts(table.request)}
    if isinstance(table, Band) and table.gaps:
        facts["gaps"] = describe_gaps(table.gaps)
    facts |= {"error": f"{table.error:.2g}", "size": quantity(table.nbytes, "B", 3)}
    if full:
        request = top_of(table.request)
        facts |= {"r_min": quantity(request.r_min), "built on": table.device, "stack": stack_line(request.stack)}
        facts["interfaces"] = ", ".join(map(quantity, interfaces(request.stack)))
        if request.rho_samples:
            facts["samples"] = f"at {len(request.rho_samples)} distances"
    return facts


def table_line(table: Table | Band) -> str:
    return "; ".join(f"{name} {text}" for name, text in table_facts(table).items())
