"""The waves of endless, coupled lines, from the interactions between one of their cells and all that follow it.

A wave varies as exp(∓θ·m) with the cell m. Its currents I see the series impedance Z(θ) = Σ a_m·cosh mθ, and the
current s = I_m − I_m+1 that it leaves in a cell raises the potential P(θ)·s, with P(θ) = Σ p_m·cosh mθ. The two agree
where Z = P·U, for U = 4·sinh²(θ/2). For several lines these are matrices, and U has an eigenvalue for each mode.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from greentab_kernels.errors import AccuracyError

_SETTLED = 1e-7  # the relative change of U; the tables are coarser, but a sweep's fit needs its values to be smooth
_MOST_STEPS = 100
_TESTED = 1 / 3  # of a cell: how far into the tail the triangles are centred whose potential is a port's voltage
_MOST_NEPERS = 3  # by which a lossy line's incoming wave may grow along the tail


class Couplings(NamedTuple):
    """Between the strands of one cell and those of the cell m further out."""

    impedances: np.ndarray  # (m, strands, strands)
    lanes: np.ndarray  # (strands, lines): 1 where a strand is part of a line

    def first(self, cells: int) -> "Couplings":
        return self._replace(impedances=self.impedances[:cells])


class _Modes:
    def __init__(self, u: np.ndarray) -> None:
        values, self._vectors = np.linalg.eig(u)
        self.u, self.theta = u, 2 * np.arcsinh(np.sqrt(values) / 2)

    def of(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """(…, lines, lines): an even function of θ, applied to each mode."""
        return self._vectors * function(self.theta)[..., None, :] @ np.linalg.inv(self._vectors)


class _Sum(NamedTuple):
    profile: np.ndarray  # (strands, lines): how each line's current or charge is shared
    terms: np.ndarray  # (m, lines, lines): the a_m or the p_m, for the cells m and −m together and faded
    total: np.ndarray  # Z or P


def _sum(couplings: Couplings, window: np.ndarray, modes: _Modes) -> _Sum:
    """The profile is the one that gives all strands of a line the same voltage."""
    cells = np.arange(len(window))
    weights = window * np.where(cells, 1, 0.5)  # the cell 0 is its own opposite
    one_side = np.tensordot(weights * np.cosh(np.outer(cells, modes.theta)).mean(axis=1), couplings.impedances, 1)
    spread = np.linalg.solve(one_side + one_side.T, couplings.lanes)
    profile = spread @ np.linalg.inv(couplings.lanes.T @ spread)
    halves = np.tensordot(couplings.impedances, profile, 1).mT @ profile * weights[:, None, None]
    terms = halves + halves.mT
    return _Sum(profile, terms, (terms @ modes.of(lambda theta: np.cosh(np.outer(cells, theta)))).sum(axis=0))


def _window(cells: int, whole: int, nepers_per_cell: float) -> np.ndarray:
    fading = 1 + (cells - whole - 1) / np.hypot(1, (cells - whole) * nepers_per_cell / _MOST_NEPERS)
    return np.sin(np.pi / 2 * (1 - (np.arange(cells) - whole) / fading).clip(0, 1)) ** 2


class LineWaves:
    """`series` holds the a_m and `shunt` the p_m. The first `whole` cells of the tail carry the waves unfaded.

    The attributes `series` and `shunt` are the impedance and the admittance of one cell in the telegrapher's equations.
    """

    def __init__(self, series: Couplings, shunt: Couplings, whole: int) -> None:
        modes = _Modes(np.zeros((series.lanes.shape[1],) * 2, complex))
        for _ in range(_MOST_STEPS):
            self._window = _window(len(series.impedances), whole, modes.theta.real.max())
            self._z, self._p = (_sum(couplings, self._window, modes) for couplings in (series, shunt))
            before, modes = modes.u, _Modes(np.linalg.solve(self._p.total, self._z.total))
            if np.abs(modes.u - before).max() < _SETTLED * np.abs(modes.u).max():
                break
        else:
            raise AccuracyError('the line of a port guides no wave of its own; make the port lumped with "to"')
        self._u, self.theta = modes.u, modes.theta

        # Rooftops overstate the smooth current that they stand for.
        self._smooth = modes.of(lambda theta: (2 * np.sinh(theta / 2) / theta) ** 2)
        # The voltage that gives the power is −½·d(Z − P·U)/dθ for each ampere of a wave, which is this times sinh θ.
        cells = np.arange(len(self._window))[:, None]
        slopes = (self._z.terms - self._p.terms @ self._u) @ modes.of(lambda t: cells * np.sinh(cells * t) / np.sinh(t))
        self._power = np.linalg.solve(self._smooth.T, self._p.total - slopes.sum(axis=0) / 2)
        self.series = self._power @ modes.of(lambda theta: theta * np.sinh(theta)) @ np.linalg.inv(self._smooth)
        self.shunt = self._smooth @ modes.of(lambda theta: theta / np.sinh(theta)) @ np.linalg.inv(self._power)

    @property
    def impedances(self) -> np.ndarray:
        """Characteristic, of each line."""
        return np.sqrt(self.series.diagonal() / self.shunt.diagonal())

    def tail(self) -> tuple[np.ndarray, np.ndarray]:
        """(m, strands, 2·lines): the outward current into each cell, and what it leaves there.

        The columns are for one volt on each line's first triangles, then for one ampere inward out of them.
        """
        unit, nothing = np.eye(len(self._u)), np.zeros_like(self._u)
        currents = [np.hstack([nothing, -unit])]
        left = [np.hstack([np.linalg.inv(self._p.total), self._u * (1 / 2 - _TESTED)])]
        for _ in self._window[1:]:
            currents.append(currents[-1] - left[-1])
            left.append(left[-1] - self._u @ currents[-1])
        window = self._window[:, None, None]
        return self._z.profile @ currents * window, self._p.profile @ left * window

    def chain(self, cells: np.ndarray) -> np.ndarray:
        """From those two to the voltages and inward currents further in. `cells` is how far each pair of lines runs."""
        nothing = np.zeros_like(self._u)
        voltages = [self._power @ np.linalg.inv(self._p.total), -self._power @ self._u * _TESTED]
        inward = expm(-np.block([[nothing, self.series * cells], [self.shunt * cells, nothing]]))
        return inward @ np.block([voltages, [nothing, self._smooth]])
