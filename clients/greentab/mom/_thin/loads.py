"""Reading lumped loads: an impedance, or R, L and C in series or in parallel, at a point of a wire."""

import cmath
from collections.abc import Mapping
from typing import Any, NamedTuple

from greentab.mom._thin.limits import MAX_LOADS
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.stack import EPSILON_0, Stack

_UNITS = {
    "resistance": quantities.IMPEDANCE,
    "inductance": quantities.INDUCTANCE,
    "capacitance": quantities.CAPACITANCE,
}
_KEYS = ("position", "impedance", *_UNITS, "parallel", "gap")
_SPELLINGS = {"at": "position", "z": "impedance", "r": "resistance", "l": "inductance", "c": "capacitance"}
# Times 1/(ωε₀·radius), the scale of a gap's own reactance. Such a load is open to about 1e-6, and a larger one would
# only drown the rest of the matrix in its rounding.
_OPEN = 1e6


class LumpedLoad(NamedTuple):
    """The position and the gap are as typed: they are read against the wires."""

    field: str
    position: Any
    gap: Any
    impedance: complex  # for exp(+jωt); infinite for a lossless trap at resonance

    def within_reach(self, omega: float, radius: float) -> complex:
        """The impedance, with its size cut to one that is already an open circuit."""
        most = _OPEN / (omega * EPSILON_0 * radius)
        if not cmath.isfinite(self.impedance):
            return -1j * most
        return self.impedance if abs(self.impedance) <= most else cmath.rect(most, cmath.phase(self.impedance))


def _read_part(name: str, value: Any, field: str, is_parallel: bool) -> float:
    size = quantities.real(value, field, _UNITS[name])
    if size < 0:
        raise InputError(field, f"must not be negative, got {size:g}")
    if size == 0 and is_parallel != (name == "capacitance"):
        effect = "short" if is_parallel else "open"
        raise InputError(field, f"is 0, which would {effect} the load; leave the key out if there is no such part")
    return size


def _read_circuit(entries: dict[str, Any], field: str, omega: float) -> complex:
    is_parallel = fields.flag(entries.get("parallel", False), f"{field}.parallel")
    parts = {
        name: _read_part(name, entries[name], f"{field}.{name}", is_parallel) for name in _UNITS if name in entries
    }
    if not parts:
        raise InputError(field, "needs an impedance, or one or more of resistance, inductance and capacitance")
    # The two circuits are duals: one adds impedances and the other admittances, with L and C changing places.
    rising, falling = ("capacitance", "inductance") if is_parallel else ("inductance", "capacitance")
    total = 1j * omega * parts.get(rising, 0)
    if falling in parts:
        total += 1 / (1j * omega) / parts[falling]
    if "resistance" in parts:
        total += 1 / parts["resistance"] if is_parallel else parts["resistance"]
    if not is_parallel:
        return total
    return 1 / total if total else complex(cmath.inf)


def _read_impedance(entries: dict[str, Any], field: str, stack: Stack) -> complex:
    for name in (*_UNITS, "parallel"):
        if name in entries:
            raise InputError(f"{field}.{name}", "cannot go with `impedance`; two loads at one position are in series")
    impedance = quantities.complex_number(entries["impedance"], f"{field}.impedance", quantities.IMPEDANCE)
    if impedance.real < 0:
        raise InputError(f"{field}.impedance", f"must not have a negative resistance, got {impedance.real:g} Ω")
    return stack.phasor(impedance)


def _read_one(value: Any, field: str, stack: Stack, omega: float) -> LumpedLoad:
    entries = fields.mapping(value, field, _KEYS, required=["position"], spellings=_SPELLINGS)
    is_given = "impedance" in entries
    impedance = _read_impedance(entries, field, stack) if is_given else _read_circuit(entries, field, omega)
    return LumpedLoad(field, entries["position"], entries.get("gap"), impedance)


def read_loads(value: Any, stack: Stack, omega: float) -> list[LumpedLoad]:
    """One mapping, or a list of them."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        return [_read_one(value, "loads", stack, omega)]
    if not fields.is_list(value):
        example = '[{"position": [0, 0, 1], "inductance": "2 uH"}]'
        raise InputError("loads", f"expected a list such as {example}; the receiver's impedance at the feed is `load`")
    items = fields.sequence(value, "loads", MAX_LOADS)
    return [_read_one(item, f"loads[{n}]", stack, omega) for n, item in enumerate(items)]
