"""What a stack from the network grows to, once each slice of a graded layer has its own copy of the material."""

from collections.abc import Mapping
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.stack import MAX_LAYERS, SPELLINGS

MAX_COPIED = 2_000_000  # values: a few seconds to read, and some 40 MB as JSON
_CHARACTERS_OF_A_VALUE = 20  # a double in JSON; a longer text counts as several


def _values(data: Any) -> int:
    count, pending = 0, [data]
    while pending:
        item = pending.pop()
        count += 1 + (len(item) // _CHARACTERS_OF_A_VALUE if isinstance(item, str) else 0)
        if isinstance(item, Mapping | list):
            pending.extend(item.values() if isinstance(item, Mapping) else item)
    return count


def _copied(layer: Any) -> float:
    """Nothing for a layer that is not graded, or that its reader will refuse."""
    profile = fields.entry(layer, "profile", SPELLINGS)
    if not isinstance(profile, list) or not 0 < len(profile) <= MAX_LAYERS:
        return 0
    try:
        slices = quantities.positive(fields.entry(layer, "slices", SPELLINGS), "slices")
    except InputError:
        return 0
    if slices > MAX_LAYERS:
        return 0
    shared = _values([item for item in layer.values() if item is not profile])  # read again for each point
    return shared * max(slices, len(profile)) + max(map(_values, profile)) * slices


def check_slices(stack: Any, field: str) -> None:
    """For a stack as plain data, before it is read."""
    layers = fields.entry(stack, "layers", SPELLINGS)
    copied = 0.0
    for i, layer in enumerate(layers[:MAX_LAYERS] if isinstance(layers, list) else ()):
        copied += _copied(layer)
        if copied > MAX_COPIED:
            cause = f"a copy of the material for each slice makes more than the limit of {MAX_COPIED} values"
            raise InputError(fields.child(field, f"layers[{i}].slices"), f"{cause}; use fewer slices or rows")


def check_request_slices(request: Any) -> None:
    check_slices(fields.entry(request, "stack", SPELLINGS), "stack")
