"""A mesh in a stack: its matrix, its right-hand sides and its currents."""

from contextlib import suppress
from functools import cached_property
from reprlib import repr as brief
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from greentab.mom._surface import loops, placing, rules, validity
from greentab.mom._surface import triangle_geometry as geometry
from greentab.mom._surface import work as w
from greentab.mom._surface.columns import AREA, MIDPOINTS, SEVEN, THREE, WAVE
from greentab.mom._surface.facets import Facets
from greentab.mom._surface.grounding import ground_heights, note_loose_contacts
from greentab.mom._surface.mesh import Mesh, read_mesh
from greentab.mom._surface.metal import metal_matrix, sheet_impedance
from greentab.mom._surface.ports import Port, gap_voltages, note_shorted
from greentab.mom._surface.rwg import GROUND, rwg_basis
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import complex_array, fields
from greentab_kernels.sources import Dipole
from greentab_kernels.tables import Table
from greentab_kernels.waves import PlaneWave, plane_wave

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Indices = slice | ArrayLike | None
MAX_ENTRIES = 2**32  # of one matrix or block: 69 GB
_FIELD_POINTS = 500_000  # at a time


def check_entries(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError("mesh", f"the matrix would take {entries * 16e-9:.0f} GB; fill it in blocks")


class Surface:
    """The RWG functions of a mesh in a table's stack, prepared once for any number of fills.

    ``len(surface)`` is the number of functions. Each carries 1 A/m across one edge.

    Parameters
    ----------
    table
        Of ``KA`` and ``Kphi``, covering the mesh. `table_request` asks for one.
    mesh
        The conductors.
    quadrature
        ``"standard"``, or ``"fine"`` to check it.
    device
        ``"auto"`` or ``"cpu"`` for the compiled loop, ``"numpy"``, or ``"cuda"``.

    Attributes
    ----------
    edges : numpy.ndarray
        (functions, 2): the vertices of the edge that each crosses.
    triangles : numpy.ndarray
        (functions, 2): the triangle that each flows out of, and the one that it flows into, or −1 for the ground.
    """

    def __init__(self, table: Table, mesh: Mesh, *, quadrature: str = "standard", device: str = "auto") -> None:
        if not isinstance(table, Table):
            raise InputError("table", f"expected a Table, as gt.tabulate gives; got {brief(table)}")
        quadrature, request = fields.choice(quadrature, "quadrature", rules.QUADRATURES), table.request
        self.table, self.mesh, loop = table, read_mesh(mesh), loops.select(device)
        levels = [z for side in request.segments for segment in side for z in (segment.low, segment.high)]
        self._corners = placing.settled(mesh, request.medium, levels)
        stitched, grounds = mesh._stitched, ground_heights(self._corners, request.medium)
        validity.note_unjoined(stitched.unjoined)
        note_loose_contacts(stitched.triangles, self._corners, request.medium, grounds)
        if quadrature != "fine":
            validity.note_close_plates(stitched.unjoined)
        self._basis = rwg_basis(stitched.triangles, self._corners, grounds)
        parts = self._basis.triangles  # of the user's triangles, where those were divided at a seam
        self.edges, self.triangles = self._basis.edges, np.where(parts == GROUND, GROUND, stitched.origins[parts])
        self.edges.flags.writeable = self.triangles.flags.writeable = False

        self._facets = Facets(table, self._corners, self._basis, quadrature, loop)
        self._work, self._parents = self._facets.work, self._facets.parents
        validity.note_size(self._facets.corners, self._corners, request.medium)

    def __len__(self) -> int:
        return len(self.edges)

    def __repr__(self) -> str:
        return f"<Surface of {len(self)} RWG functions at {self.table.request.frequency:.6g} Hz>"

    def fill(self, rows: Indices = None, columns: Indices = None) -> np.ndarray:
        """The impedance matrix, or a block of it, which costs only the triangles that it touches.

        Parameters
        ----------
        rows, columns
            The functions of a block: each a slice, a list of indices or a mask. By default all.

        Returns
        -------
        numpy.ndarray
            (rows, columns), complex, in Ω·m².
        """
        wanted = self._indices(rows, "rows"), self._indices(columns, "columns")
        check_entries(len(wanted[0]) * len(wanted[1]))
        distinct = [np.unique(indices, return_inverse=True) for indices in wanted]
        if any(len(indices) < len(again) for indices, again in distinct):
            return self.fill(*(indices for indices, _ in distinct))[np.ix_(*(again for _, again in distinct))]
        matrix = self._facets.impedances(*wanted)
        if self._metal is not None:
            block = self._metal[wanted[0]][:, wanted[1]].tocoo()
            matrix[block.coords] += block.data
        if self.table.request.stack.convention == "physics":
            np.conjugate(matrix, out=matrix)
        return matrix

    def excitation(self, source: Port | PlaneWave) -> np.ndarray:
        """A right-hand side for the matrix.

        Parameters
        ----------
        source
            A `Port`, for one volt across it, or a `greentab.PlaneWave`.

        Returns
        -------
        numpy.ndarray
            In V·m: one value for each function, with further axes for the shape of a wave's angles.
        """
        if isinstance(source, Port):
            voltages = gap_voltages(source, self._basis, self._corners, "source")
            note_shorted("the port", self._basis, self.mesh.vertices, voltages != 0, voltages != 0)
            return voltages
        if not isinstance(source, PlaneWave):
            raise InputError("source", f"expected a Port or a PlaneWave, got {brief(source)}")
        response = plane_wave(self.table.request.stack, self.table.request.frequency, source)
        shape, (points, currents) = np.shape(response.reflectance), self._samples(SEVEN)
        tested = np.zeros((len(self._corners), 3, *shape), complex)
        step = max(_FIELD_POINTS // (points.shape[1] * max(np.size(response.reflectance), 1)), 1)
        for some in (slice(first, first + step) for first in range(0, len(points), step)):
            electric, _ = response.fields(*np.moveaxis(points[some], 2, 0)[(..., *[None] * len(shape))])
            np.add.at(tested, self._parents[some], np.einsum("fpik,fp...k->fi...", currents[some], electric))
        return np.einsum("nh,nh...->n...", self._basis.weights, tested[self._basis.triangles, self._basis.corners])

    def dipoles(self, coefficients: ArrayLike) -> Dipole:
        """The current as a set of dipoles.

        Parameters
        ----------
        coefficients
            Of each function, in A/m.

        Returns
        -------
        greentab.Dipole
            For `greentab.far_field` and the other functions of sources.
        """
        coarse = self._work.facets[:, WAVE].max() > rules.QUADRATURES["standard"][MIDPOINTS]
        points, currents = self._samples(SEVEN if coarse else THREE)
        return Dipole(points, np.einsum("fpik,fi->fpk", currents, self._strengths(coefficients)[self._parents]))

    def current_density(self, coefficients: ArrayLike) -> np.ndarray:
        """The current on each triangle.

        Parameters
        ----------
        coefficients
            Of each function, in A/m.

        Returns
        -------
        numpy.ndarray
            (triangles, 3), in A/m at each one's centre. One that was divided at a seam has its mean.
        """
        arms = geometry.centre(self._corners)[:, None] - self._corners
        on_parts = np.einsum("tik,ti->tk", arms, self._strengths(coefficients))
        origins, areas = self.mesh._stitched.origins, geometry.area(self._corners)
        shares = areas / np.bincount(origins, areas)[origins]
        density = np.zeros((len(self.mesh.triangles), 3), complex)
        np.add.at(density, origins, on_parts * shares[:, None])
        return density

    @cached_property
    def _metal(self) -> "csr_array | None":
        """The share of the matrix that lossy metal adds, for exp(+jωt)."""
        origins, omega = self.mesh._stitched.origins, self.table.request.medium.omega
        impedances = sheet_impedance(self.mesh.conductivity[origins], self.mesh.thickness[origins], omega)
        if not len(lossy := np.flatnonzero(impedances)):
            return None
        return metal_matrix(self._basis, self._corners, lossy, lossy, impedances[lossy]).tocsr()

    def _indices(self, value: Any, field: str) -> np.ndarray:
        everything = np.arange(len(self))
        if value is None:
            return everything
        with suppress(IndexError, TypeError, ValueError):
            chosen = everything[value if isinstance(value, slice) else np.atleast_1d(value).tolist()]
            if chosen.ndim == 1:
                return chosen
        raise InputError(field, f"expected a slice, a mask or indices below {len(self)}; got {brief(value)}")

    def _samples(self, rule: int) -> tuple[np.ndarray, np.ndarray]:
        """(facets, points, 3) places, and (facets, points, corners, 3) currents r − corner, times the points' areas."""
        facets, (u, v, weight) = self._work.facets, self._work.rules[rule, : rules.POINT_COUNTS[rule]].T
        points = geometry.at(facets[:, w.CORNERS_XYZ].reshape(-1, 1, 3, 3), u, v)
        arms = points[:, :, None] - facets[:, w.PARENT_XYZ].reshape(-1, 1, 3, 3)
        return points, arms * np.outer(facets[:, AREA], weight)[..., None, None]

    def _strengths(self, coefficients: ArrayLike) -> np.ndarray:
        """(triangles, 3): of the currents r − corner."""
        values = complex_array(coefficients, "coefficients")
        if values.shape != (len(self),):
            raise InputError("coefficients", f"expected one for each of {len(self)} functions, got {values.shape}")
        strengths = np.zeros((len(self._corners), 3), complex)
        np.add.at(strengths, (self._basis.triangles, self._basis.corners), self._basis.weights * values[:, None])
        return strengths


def fill(
    table: Table,
    mesh: Mesh,
    *,
    rows: Indices = None,
    columns: Indices = None,
    quadrature: str = "standard",
    device: str = "auto",
) -> np.ndarray:
    """The Galerkin matrix Z = jωμ0⟨f, KA·f'⟩ + ⟨∇·f, Kphi·∇'·f'⟩/jωε0 of a mesh, with its metal's impedance.

    For many blocks of one mesh, make a `Surface` once.

    Parameters
    ----------
    table
        Of ``KA`` and ``Kphi``, covering the mesh. `table_request` asks for one.
    mesh
        The conductors.
    rows, columns
        The functions of a block: each a slice, a list of indices or a mask. By default all.
    quadrature
        ``"standard"``, or ``"fine"`` to check it.
    device
        ``"auto"`` or ``"cpu"`` for the compiled loop, ``"numpy"``, or ``"cuda"``.

    Returns
    -------
    numpy.ndarray
        (rows, columns), complex, in Ω·m², for RWG functions f that each carry 1 A/m across their edge.
    """
    return Surface(table, mesh, quadrature=quadrature, device=device).fill(rows, columns)
