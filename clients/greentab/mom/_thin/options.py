"""Reading what wires and slots have in common: the load, the incident wave and the tolerance."""

import math
from collections.abc import Mapping
from reprlib import repr as brief
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import Quantities, fields, quantities
from greentab_kernels.stack import Material, Stack, Wall
from greentab_kernels.waves import PlaneWave

DEFAULT_TOL = 1e-3
MAX_DIRECTIONS = 10_000
GAP_RADII = 4  # the default gap: between the equivalents of 50 Ω coaxial feeds filled with air and with PTFE

Position = Quantities  # metres, or text with units
Load = complex | None  # ohms for exp(+jωt), infinite if open; None is the conjugate match
_LOADS: dict[str, Load] = {"short": 0.0, "open": math.inf, "matched": None}


def for_each_wire(value: Any, field: str, count: int) -> list[tuple[str, Any]]:
    """Each wire's field and item, from one value for all or a list."""
    if not fields.is_list(value):
        return [(field, value)] * count
    if len(value) != count:
        raise InputError(field, f"expected one value, or one for each wire; got {len(value)} for {count} in `points`")
    return [(f"{field}[{n}]", item) for n, item in enumerate(value)]


def read_load(value: Any, stack: Stack, unloaded: str) -> Load:
    """`unloaded` names the load that leaves the antenna as it is, which None stands for."""
    if value is None:
        return _LOADS[unloaded]
    if any(isinstance(item, Mapping) for item in (value if fields.is_list(value) else [value])):
        raise InputError("load", "is the impedance at the feed when receiving; parts placed on a wire go in `loads`")
    if isinstance(value, float) and value == math.inf:
        return value
    if isinstance(value, str) and value.strip()[:2].isalpha():
        return _LOADS[fields.choice(value, "load", _LOADS)]
    load = stack.phasor(quantities.complex_number(value, "load", quantities.IMPEDANCE))
    if load.real < 0:
        raise InputError("load", f"must not have a negative resistance, got {load.real:g} Ω")
    return load


def read_incidence(value: Any, stack: Stack, bottom: Material | Wall) -> tuple[PlaneWave | None, tuple[int, ...]]:
    """The wave for exp(+jωt) with its directions in a row, and their shape."""
    if value is None:
        return None, ()
    if not isinstance(value, PlaneWave):
        raise InputError("incidence", f'expected a wave such as gt.PlaneWave("60 deg", 0, "TM"), got {brief(value)}')
    theta, phi = np.broadcast_arrays(value.theta, value.phi)
    if not 0 < theta.size <= MAX_DIRECTIONS:
        raise InputError("incidence", f"has {theta.size} directions; it takes from 1 to {MAX_DIRECTIONS}")
    tilt = np.abs(theta) / (math.pi / 2)
    for end, behind in ((stack.top, tilt < 1 - 1e-12), (bottom, tilt > 1 + 1e-12)):
        if isinstance(end, Wall) and behind.any():
            raise InputError("incidence", f"a wave from θ = {math.degrees(theta[behind][0]):g}° comes through a wall")
    pair = [stack.phasor(part) for part in (value.e_theta, value.e_phi)]
    return PlaneWave(theta.ravel(), phi.ravel(), pair, amplitude=math.hypot(*map(abs, pair))), theta.shape


def read_tol(value: Any) -> float:
    tol = quantities.real(value, "tol")
    if not 0.999e-4 <= tol <= 0.1001:
        raise InputError("tol", f"must be between 1e-4 and 0.1, got {tol:g}")
    return tol


def read_gap(value: Any, radius: float, length: float, field: str = "gap") -> float:
    if value is None:
        return min(GAP_RADII * radius, length / 4)
    gap = quantities.positive(value, field, quantities.LENGTH)
    if gap < radius / 100:
        raise InputError(field, f"must be at least {radius / 100:g} m: a gap's capacitance has no limit as it closes")
    return gap
