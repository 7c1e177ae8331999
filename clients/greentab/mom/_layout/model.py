"""A layout, meshed, with the feeds of its ports."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from threadpoolctl import ThreadpoolController

from greentab.mom._layout.circuit import Circuit
from greentab.mom._layout.doubts import note_network
from greentab.mom._layout.drawing import Drawing
from greentab.mom._layout.feeds import feeds_of
from greentab.mom._layout.pieces import largest_cell, pieces_of
from greentab.mom._layout.plan import plan_of
from greentab.mom._layout.reading import Layout
from greentab.mom._surface import placing
from greentab.mom._surface.coverage import DEFAULT_TOL, request_for
from greentab.mom._surface.loops import Loop
from greentab_kernels.errors import InputError
from greentab_kernels.stack import resolve
from greentab_kernels.tables import Table, TableRequest

_BYTES_PER_ENTRY = 7 * 16  # at its peak a solution holds five matrices, and the geometry takes about two more
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_UNKNOWNS_PER_CELL = 3
_FEW_UNKNOWNS = 1200  # below this, the threads of BLAS cost more as they spin beside the fill than they save


class Solution(NamedTuple):
    """At one frequency, for exp(+jωt). Column i is for a wave of 1 √W into port i, with all ports ended."""

    s: np.ndarray
    y: np.ndarray
    series: np.ndarray  # of each port's line, per metre; NaN for a lumped port
    shunt: np.ndarray
    densities: np.ndarray  # (triangles of the plan, x and y, ports)


def _memory() -> float:
    limit = _CONTAINER_LIMIT.read_text().strip() if _CONTAINER_LIMIT.exists() else ""
    return min(psutil.virtual_memory().total, int(limit) if limit.isdecimal() else math.inf)


def _check_size(layout: Layout, unknowns: float, how_many: str) -> None:
    if (needed := _BYTES_PER_ENTRY * unknowns**2) > (memory := _memory()):
        raise InputError(
            "metal",
            f"needs {how_many} {unknowns:,.0f} unknowns and {needed / 1e9:.3g} GB, but there are "
            f"{memory / 1e9:.3g} GB. It is {layout.size:.3g} m across, in cells of up to {largest_cell(layout):.3g} m: "
            "check `unit`, lower `refine` or the highest frequency, or leave out metal such as fill and planes",
        )


class Model:
    def __init__(self, layout: Layout, loop: Loop) -> None:
        self.layout = layout
        area = sum(metal.area for metal in layout.metal.values())
        piece_count = sum(len(metal.geoms) for metal in layout.metal.values())
        fewest_cells = max(area / largest_cell(layout) ** 2 / 2, 5 * piece_count + 4 * len(layout.vias))
        _check_size(layout, _UNKNOWNS_PER_CELL * fewest_cells, "over")  # before the mesh, which could take long itself
        self._plan = plan_of(layout, pieces_of(layout))
        _check_size(layout, len(self._plan.triangles), "over")
        self.circuit = Circuit(layout, self._plan, feeds_of(layout, self._plan), loop)
        _check_size(layout, len(self.circuit), "its")
        self._pools = ThreadpoolController()
        self._width = placing.width(self.circuit.extent)

    def drawing(self, solutions: dict[float, Solution]) -> Drawing:
        return Drawing(self.layout, self._plan, {frequency: each.densities for frequency, each in solutions.items()})

    def request(self, frequency: float) -> TableRequest:
        stack = self.layout.stack
        return request_for(stack, resolve(stack, frequency), self.circuit.extent, self._width, DEFAULT_TOL)

    def solve(self, table: Table) -> Solution:
        with self._pools.limit(limits=1 if self.circuit.unknowns < _FEW_UNKNOWNS else None, user_api="blas"):
            voltage, current, densities, series, shunt = self.circuit.solve(table)
        root = np.sqrt([[port.impedance] for port in self.layout.ports])
        per_wave = np.linalg.inv((voltage / root + current * root) / 2)
        s, y = (voltage / root - current * root) / 2 @ per_wave, current @ np.linalg.inv(voltage)
        note_network(self.layout, s)
        # The tails are not solved for, which leaves these short of reciprocal by about their error.
        return Solution((s + s.T) / 2, (y + y.T) / 2, series, shunt, densities @ per_wave * math.sqrt(2))
