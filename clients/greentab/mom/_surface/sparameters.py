"""S-parameters over a sweep, and Touchstone files."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from greentab.mom._surface.coverage import DEFAULT_TOL, table_request
from greentab.mom._surface.mesh import Mesh
from greentab.mom._surface.ports import Port
from greentab.mom._surface.solution import read_ports, solve_surface
from greentab.mom._surface.sweep_notes import SweepNotes
from greentab.mom._surface.sweep_tables import SweepTables, check_client
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import read_frequencies
from greentab_kernels.output import replacing
from greentab_kernels.stack import Stack, doubting_once, stack_in

if TYPE_CHECKING:
    from greentab._remote.client import Client

_PER_LINE = 4  # complex numbers, the most that Touchstone 1 allows


def _data_lines(frequency: float, s: np.ndarray) -> Iterator[str]:
    rows = [s.T.ravel()] if len(s) == 2 else s  # two ports alone go by columns, on one line
    lines = [row[first : first + _PER_LINE] for row in rows for first in range(0, len(row), _PER_LINE)]
    for i, line in enumerate(lines):
        yield " ".join([" " if i else repr(frequency), *(f"{x.real:.12e} {x.imag:.12e}" for x in line)])


def check_touchstone_name(path: str | PathLike[str], ports: int) -> None:
    suffix = Path(path).suffix.lower()
    if re.fullmatch(r"\.s\d+p", suffix) and suffix != f".s{ports}p":
        raise InputError(str(path), f"readers take the number of ports from the name; end it in .s{ports}p")


@dataclass(frozen=True, eq=False)
class Network:
    """Ports over a sweep.

    Attributes
    ----------
    frequency : numpy.ndarray
        In hertz, ascending.
    s, y : numpy.ndarray
        (frequencies, ports, ports): the S-parameters, and the admittances in siemens.
    impedance : numpy.ndarray
        The reference of each port, in ohms.
    convention : str
        The stack's: ``"engineering"`` for exp(+jωt), or ``"physics"``.
    """

    frequency: np.ndarray
    s: np.ndarray
    y: np.ndarray
    impedance: np.ndarray
    convention: str = "engineering"

    @property
    def z(self) -> np.ndarray:
        """(frequencies, ports, ports): the impedances, in ohms."""
        return np.linalg.inv(self.y)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a Touchstone file, always for exp(+jωt).

        Parameters
        ----------
        path
            Such as ``line.s2p``. The file has version 1, or 2 if the name ends in ``.ts`` or the references differ.
        """
        count, suffix = len(self.impedance), Path(path).suffix.lower()
        check_touchstone_name(path, count)
        references = [repr(ohms) for ohms in self.impedance.tolist()]
        head, tail = [f"# Hz S RI R {references[0]}"], []
        if suffix == ".ts" or len(set(references)) > 1:
            head = [
                "[Version] 2.0",
                *head,
                f"[Number of Ports] {count}",
                *["[Two-Port Data Order] 21_12"] * (count == 2),
            ]
            head += [f"[Number of Frequencies] {len(self.frequency)}", f"[Reference] {' '.join(references)}"]
            head, tail = [*head, "[Network Data]"], ["[End]"]
        s = self.s.conj() if self.convention == "physics" else self.s
        data = [line for point in zip(self.frequency.tolist(), s, strict=True) for line in _data_lines(*point)]
        with replacing(path) as temporary:
            temporary.write_text("\n".join(["! Written by greentab", *head, *data, *tail, ""]), "ascii")


@doubting_once
def s_parameters(
    stack: Stack | Mapping[str, Any],
    frequency: ArrayLike | Mapping[str, Any],
    mesh: Mesh,
    ports: Port | Sequence[Port],
    *,
    tol: float = DEFAULT_TOL,
    quadrature: str = "standard",
    device: str = "auto",
    progress: Callable[[float], None] | None = None,
    convention: str | None = None,
    client: "Client | None" = None,
) -> Network:
    """The ports of a mesh as a network, with a fill for each frequency. Nothing is de-embedded.

    Parameters
    ----------
    stack
        A `greentab.Stack`, or a mapping that describes one.
    frequency
        One in hertz or with a unit, a list of them, or a mapping of ``start``, ``stop`` and ``count``.
    mesh
        The conductors.
    ports
        One `Port` or several.
    tol
        The relative error of the tables, which come from one band where that is cheaper.
    quadrature
        ``"standard"``, or ``"fine"`` to check it.
    device
        ``"auto"`` or ``"cpu"`` for the compiled loop, ``"numpy"``, or ``"cuda"``.
    progress
        Is called with the fraction done, after each frequency.
    convention
        ``"physics"`` for exp(−iωt), or ``"engineering"``. By default the stack's.
    client
        A `greentab.Client`, whose service then builds the tables.

    Returns
    -------
    Network
    """
    stack, frequencies, ports = stack_in(stack, convention), np.unique(read_frequencies(frequency)), read_ports(ports)
    if not ports:
        raise InputError("ports", "needs at least one port")
    check_client(client)
    s, y = np.zeros((2, len(frequencies), len(ports), len(ports)), complex)
    notes, requests = SweepNotes(), []
    try:
        for each in frequencies.tolist():
            with notes.at(each):
                requests.append(table_request(stack, each, mesh, tol=tol))
        notes.give()  # before the tables, which a forgotten unit makes very slow
        tables = SweepTables(requests, device, client)
        for i, table in enumerate(map(tables.table, requests)):
            with notes.at(frequencies[i]):
                solution = solve_surface(table, mesh, ports=ports, quadrature=quadrature, device=device)
            s[i], y[i] = solution.s, solution.y
            if progress:
                progress((i + 1) / len(frequencies))
    finally:
        notes.give()  # they may explain an error
    return Network(frequencies, s, y, np.array([port.impedance for port in ports]), stack.convention)
