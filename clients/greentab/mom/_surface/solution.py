"""Solving for the current on a surface."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from reprlib import repr as brief
from typing import Any

import numpy as np

from greentab.mom._radar import cross_section
from greentab.mom._surface.facets import Potentials
from greentab.mom._surface.linear import solve_in_place
from greentab.mom._surface.mesh import Mesh
from greentab.mom._surface.plate_mode import note_plate_mode, plates_round
from greentab.mom._surface.ports import Port, gap_voltages, note_shorted
from greentab.mom._surface.surface import Surface, check_entries
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import Quantities, fields, quantities
from greentab_kernels.tables import Table
from greentab_kernels.waves import FarField, PlaneWave, far_field

_MAX_PORTS = 10_000
_LOW_FREQUENCY = 1e-4  # k0 times the shortest side; there a loop keeps 8 digits in the sum of the two potentials


@dataclass(frozen=True, eq=False)
class SurfaceSolution:
    """The current under one excitation, and the ports as a network, which does not depend on the excitation.

    Attributes
    ----------
    surface : Surface
        The functions that the current is made of.
    coefficients : numpy.ndarray
        Of each function, in A/m.
    voltages : numpy.ndarray
        Across each port, in peak volts.
    currents : numpy.ndarray
        Through each port, in peak amperes.
    y : numpy.ndarray
        (ports, ports): the admittances, in siemens.
    s : numpy.ndarray
        (ports, ports): the S-parameters, referred to each port's impedance.
    incidence : greentab.PlaneWave or None
        The wave that lights it.
    """

    surface: Surface
    coefficients: np.ndarray = field(repr=False)
    voltages: np.ndarray
    currents: np.ndarray
    y: np.ndarray
    s: np.ndarray
    incidence: PlaneWave | None

    @property
    def z(self) -> np.ndarray:
        """The impedances in ohms, with the shape of `y`."""
        return np.linalg.inv(self.y)

    @property
    def port_power(self) -> np.ndarray:
        """The watts that each port gives to the surface; negative where its load receives."""
        return (self.voltages * self.currents.conj()).real / 2

    def far_field(self, theta: Quantities, phi: Quantities = 0.0) -> FarField:
        """The far field of the current alone, without an incident wave and its reflection by the stack.

        Parameters
        ----------
        theta, phi
            The directions, from +z and from +x, in radians or as ``"30 deg"``. They broadcast.

        Returns
        -------
        FarField
            As from `greentab.far_field`.
        """
        request = self.surface.table.request
        return far_field(request.stack, request.frequency, theta, phi, self.surface.dipoles(self.coefficients))

    @cached_property
    def rcs(self) -> float:
        """Monostatic, in m², both polarizations together."""
        if (wave := self.incidence) is None:
            raise InputError("incidence", "a radar cross section needs an incident wave")
        back = self.far_field(wave.theta, wave.phi)
        per_unit_wave = np.hypot(abs(back.e_theta), abs(back.e_phi)) / np.hypot(abs(wave.e_theta), abs(wave.e_phi))
        return cross_section(float(per_unit_wave) ** 2)


def read_ports(value: Any) -> list[Port]:
    ports = fields.sequence(value, "ports", _MAX_PORTS) if fields.is_list(value) else [value]
    for i, port in enumerate(ports):
        if not isinstance(port, Port):
            raise InputError(f"ports[{i}]", f"expected a Port, got {brief(port)}")
    return ports


def _read_voltages(value: Any, count: int, lit: bool) -> list[complex | None]:
    if value is None:
        return [1 if i == 0 and not lit else None for i in range(count)]
    items = fields.sequence(value, "voltages", _MAX_PORTS) if fields.is_list(value) else [value]
    if len(items) != count:
        raise InputError("voltages", f"expected one for each of {count} ports, got {len(items)}")
    return [None if v is None else quantities.complex_number(v, f"voltages[{i}]") for i, v in enumerate(items)]


def _gaps(surface: Surface, ports: list[Port]) -> np.ndarray:
    """(functions, ports)"""
    gaps = np.zeros((len(surface), len(ports)))
    for i, port in enumerate(ports):
        gaps[:, i] = gap_voltages(port, surface._basis, surface._corners, f"ports[{i}]")
    if ports and np.linalg.matrix_rank(gaps) < len(ports):
        raise InputError("ports", "some lie on the same edges")
    cut = np.count_nonzero(gaps, axis=1) > 0
    for i, gap in enumerate(gaps.T):
        note_shorted(f"ports[{i}]", surface._basis, surface.mesh.vertices, gap != 0, cut)
    return gaps


def _note_leaks(surface: Surface, gaps: np.ndarray, per_volt: np.ndarray, volts_per_watt: np.ndarray) -> None:
    """Column i of `volts_per_watt` is across the ports when one watt is offered to port i, and the others are ended."""
    medium, between = surface.table.request.medium, defaultdict(list)
    for i, gap in enumerate(gaps.T):
        height = surface._corners[surface._basis.triangles[gap != 0, 0], :, 2].mean()
        if plates := plates_round(height, medium):
            between[plates].append(i)
    for plates, ports in between.items():
        note_plate_mode(medium, plates, ((i, surface.dipoles(per_volt @ volts_per_watt[:, i])) for i in ports))


def _responses(surface: Surface, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients for each column of `right`, and the reactions between the columns."""
    medium, basis, corners = surface.table.request.medium, surface._basis, surface._corners
    if medium.k0 * surface.mesh._shortest > _LOW_FREQUENCY:
        coefficients = solve_in_place(surface.fill(), right)
        return coefficients, right.T @ coefficients

    from greentab.mom._surface.loop_tree import LoopTree

    check_entries(len(surface) ** 2)
    vector, scalar = potentials = Potentials.zeros(len(surface), len(corners))
    surface._facets.add_half(np.ones(len(corners), bool), potentials)
    potentials.to_impedances(medium.omega, surface._metal)
    lengths = basis.lengths[:, None]  # a branch of the tree carries one ampere, not one per metre
    vector /= lengths
    vector /= lengths.T
    tree, phasor = LoopTree(basis.triangles, len(corners)), surface.table.request.stack.phasor
    voltages = tree.tested(phasor(right) / lengths)
    unknowns = solve_in_place(tree.matrix(vector, scalar), voltages)
    return phasor(tree.currents(unknowns) / lengths), phasor(voltages.T @ unknowns)


def solve_surface(
    table: Table,
    mesh: Mesh,
    *,
    ports: Port | Sequence[Port] = (),
    voltages: complex | Sequence[complex | None] | np.ndarray | None = None,
    incidence: PlaneWave | None = None,
    quadrature: str = "standard",
    device: str = "auto",
) -> SurfaceSolution:
    """The current that ports, a plane wave or both drive on a mesh.

    Parameters
    ----------
    table
        Of ``KA`` and ``Kphi``, covering the mesh. `table_request` asks for one.
    mesh
        The conductors.
    ports
        One `Port` or several.
    voltages
        Volts for each port, or None for one that ends in its impedance. By default all do, except that without a wave
        the first has 1 V.
    incidence
        A plane wave from one direction.
    quadrature
        ``"standard"``, or ``"fine"`` to check it.
    device
        ``"auto"`` or ``"cpu"`` for the compiled loop, ``"numpy"``, or ``"cuda"``.

    Returns
    -------
    SurfaceSolution
    """
    ports = read_ports(ports)
    if incidence is None and not ports:
        raise InputError("ports", "give a port, or a plane wave as incidence")
    if incidence is not None and (not isinstance(incidence, PlaneWave) or np.ndim(incidence.theta + incidence.phi)):
        raise InputError("incidence", "expected a PlaneWave from one direction; Surface.excitation takes many")
    given = _read_voltages(voltages, len(ports), incidence is not None)
    surface = Surface(table, mesh, quadrature=quadrature, device=device)
    gaps, wave = _gaps(surface, ports), np.zeros(len(surface)) if incidence is None else surface.excitation(incidence)
    responses, reactions = _responses(surface, np.column_stack([gaps, wave]))

    y, shorted = reactions[:-1, :-1], reactions[:-1, -1]
    impedance, unit = np.array([port.impedance for port in ports]), np.eye(len(ports))
    loads = impedance * [v is None for v in given]
    across = np.linalg.solve(unit + loads[:, None] * y, np.array([v or 0 for v in given]) - loads * shorted)
    normalised = y * np.sqrt(np.outer(impedance, impedance))
    s = np.linalg.solve(unit + normalised, unit - normalised)
    _note_leaks(surface, gaps, responses[:, :-1], np.sqrt(2 * impedance)[:, None] * (unit + s))
    return SurfaceSolution(surface, responses @ np.append(across, 1), across, y @ across + shorted, y, s, incidence)
