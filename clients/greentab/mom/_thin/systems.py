"""The moment equations on one mesh, solved whole or mode by mode, with the error that the mesh leaves."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve

from greentab.mom._thin import galerkin
from greentab.mom._thin.limits import MAX_SEGMENTS
from greentab.mom._thin.segments import SHAPES, Segments
from greentab.mom._thin.symmetry import Symmetry
from greentab_kernels.errors import InputError


class Currents(NamedTuple):
    amplitudes: np.ndarray  # (shapes, sources)
    error: float  # the most that a source's reaction changes without the highest degree
    parts: np.ndarray  # the part of each segment in that, or of each family if there is a symmetry
    rounding: float  # the relative error of the feed's reaction that the rounding of the matrix leaves


def _solve(matrix: np.ndarray, sources: np.ndarray, last: int) -> tuple[np.ndarray, np.ndarray]:
    """The solution, and how much each of the `last` unknowns changes each source's reaction."""
    kept = len(matrix) - last
    factors = lu_factor(matrix[:kept, :kept], check_finite=False)
    coarse, coupled = lu_solve(factors, sources[:kept]), lu_solve(factors, matrix[:kept, kept:])
    residual = sources[kept:] - matrix[kept:, :kept] @ coarse
    extra = np.linalg.solve(matrix[kept:, kept:] - matrix[kept:, :kept] @ coupled, residual)
    return np.vstack([coarse - coupled @ extra, extra]), np.abs(residual * extra)


def _noise(matrix: np.ndarray, current: np.ndarray) -> float:
    """The rounding in a current's reaction. Round a small loop, the charges' large terms cancel to leave little."""
    return float(np.finfo(float).eps * np.linalg.norm(matrix.diagonal() * current**2))


def _judged(amplitudes: np.ndarray, reactions: np.ndarray, changes: np.ndarray, noise: float) -> Currents:
    """`reactions` are the terms of each source's reaction with its own current."""
    # An echo has nulls, so it is measured against the strongest, before its terms cancel.
    sizes = np.full(reactions.shape[1], np.abs(reactions[:, 1:]).sum(0).max(initial=1e-300))
    sizes[0] = abs(reactions[:, 0].sum())
    parts = changes / sizes
    return Currents(amplitudes, float(parts.sum(0).max()), parts.max(1), noise / sizes[0])


class WholeSystem:
    """`added` is what the metal and the loads add between shapes."""

    def __init__(self, segments: Segments, kernel: galerkin.Kernel, added: sparse.csr_array) -> None:
        self._segments = segments
        self.matrix = galerkin.matrix(segments, kernel)
        entries = (segments.basis.T @ added @ segments.basis).tocoo()
        np.add.at(self.matrix, (entries.row, entries.col), entries.data)

    def solve(self, sources: np.ndarray) -> Currents:
        basis, solid = self._segments.basis, self._segments.length > 0
        tested = basis.T @ sources
        changes = np.zeros((len(solid), sources.shape[1]))
        solution, changes[solid] = _solve(self.matrix, tested, solid.sum())
        return _judged(basis @ solution, tested * solution, changes, _noise(self.matrix, solution[:, 0]))


class SectorSystem:
    """Only the rows of one sector are filled. Their transform over the sectors gives each mode's matrix."""

    def __init__(
        self, segments: Segments, kernel: galerkin.Kernel, added: sparse.csr_array, symmetry: Symmetry
    ) -> None:
        self._segments, self._symmetry = segments, symmetry
        families = len(symmetry.first)
        rows = (symmetry.first[:, None] * SHAPES + np.arange(SHAPES)).ravel()
        self._rows = added[rows].toarray().astype(complex, copy=False).reshape(families, SHAPES, -1, SHAPES)
        self._rows += self._reactions(kernel)

    def _reactions(self, kernel: galerkin.Kernel) -> np.ndarray:
        """By reciprocity, a family meets an earlier one as that meets it, turned the other way."""
        symmetry, found = self._symmetry, np.zeros_like(self._rows)
        family, columns = np.nonzero(np.arange(len(symmetry.first))[:, None] <= symmetry.family)
        rows = symmetry.first[family]
        back = symmetry.turned(rows, -symmetry.sector[columns])
        for batch, blocks in galerkin.blocks(self._segments, kernel, rows, columns):
            found[symmetry.family[columns[batch]], :, back[batch]] = blocks.transpose(0, 2, 1)
            found[family[batch], :, columns[batch]] = blocks
        # A segment on the axis meets a whole family alike, but the above gave it only the first member.
        for axial in np.flatnonzero(symmetry.on_axis):
            found[axial] = found[axial][:, symmetry.first[symmetry.family]]
        return found

    @property
    def matrix(self) -> np.ndarray:
        """That of all unknowns, which the solution does not need."""
        symmetry, basis, count = self._symmetry, self._segments.basis, len(self._segments)
        if count > MAX_SEGMENTS:
            raise InputError("matrix", f"is not formed for {count} segments; the limit is {MAX_SEGMENTS}")
        expanded = np.empty((count, SHAPES, basis.shape[1]), complex)
        for segment, (family, sector) in enumerate(zip(symmetry.family, symmetry.sector, strict=True)):
            row = self._rows[family][:, symmetry.turned(np.arange(count), -sector)]
            expanded[segment] = row.reshape(SHAPES, -1) @ basis
        return basis.T @ expanded.reshape(count * SHAPES, -1)

    def _by_mode(self, values: np.ndarray) -> np.ndarray:
        """(modes, families, ...): the sums over each family of values·exp(−2πj·mode·sector/N), from (segments, ...)."""
        found = np.fft.fft(values[self._symmetry.members.T], axis=0)
        found[:, self._symmetry.on_axis] /= self._symmetry.order  # such a family lists its one member N times
        return found

    def solve(self, sources: np.ndarray) -> Currents:
        segments, symmetry = self._segments, self._symmetry
        size, count = len(symmetry.first) * SHAPES, sources.shape[1]
        couplings = self._by_mode(self._rows.transpose(2, 3, 0, 1))
        members = np.repeat(np.where(symmetry.on_axis, 1, symmetry.order), SHAPES)
        driven = self._by_mode(sources.reshape(-1, SHAPES, count)).reshape(-1, size, count)
        junctions, modes = symmetry.junctions(segments), np.zeros_like(driven)
        changes, noise = np.zeros((len(symmetry.first), count)), 0.0
        for mode in range(symmetry.order if count > 1 else 1):  # the feed is on the axis, and drives only the first
            basis = symmetry.basis(segments, junctions, mode)
            between_shapes = members[:, None] * couplings[-mode].reshape(size, size).T
            solid = symmetry.carrying(mode) & (segments.length[symmetry.first] > 0)
            testing = basis.conj().T
            matrix = testing @ between_shapes @ basis
            solution, change = _solve(matrix, testing @ driven[mode], solid.sum())
            noise += _noise(matrix, solution[:, 0])
            modes[mode] = basis @ solution
            changes[solid] += change
        by_sector = np.fft.ifft(modes, axis=0, norm="forward").reshape(symmetry.order, -1, SHAPES, count)
        amplitudes = by_sector[symmetry.sector, symmetry.family].reshape(-1, count)
        return _judged(amplitudes, sources * amplitudes, changes, noise)
