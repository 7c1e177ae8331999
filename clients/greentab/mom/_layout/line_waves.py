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
_PROFILE_PASSES = 2  # U is stationary in the profiles, so those of a rough wave will do
_SHORTER = 0.6  # of the tail, for a second opinion on the line
_TESTED = 1 / 3  # of a cell: how far into the tail the triangles are centred whose potential is a port's voltage
_MOST_NEPERS = 3  # by which a lossy line's incoming wave may grow along the tail


class Couplings(NamedTuple):
    """Between the strands of one cell and those of the cell m further out."""

    impedances: np.ndarray  # (m, strands, strands)
    lanes: np.ndarray  # (strands, lines): 1 where a strand is part of a line


class _Modes:
    def __init__(self, u: np.ndarray) -> None:
        values, self._vectors = np.linalg.eig(u)
        self.u, self.theta, self._inverse = u, 2 * np.arcsinh(np.sqrt(values) / 2), np.linalg.inv(self._vectors)

    def of(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """(…, lines, lines): an even function of θ, applied to each mode."""
        return self._vectors * function(self.theta)[..., None, :] @ self._inverse


def _window(cells: int, whole: int, modes: _Modes) -> np.ndarray:
    """The first `whole` cells of a tail carry the waves unfaded."""
    fading = 1 + (cells - whole - 1) / np.hypot(1, (cells - whole) * modes.theta.real.max() / _MOST_NEPERS)
    return np.sin(np.pi / 2 * (1 - (np.arange(cells) - whole) / fading).clip(0, 1)) ** 2


def _reduced(couplings: Couplings, whole: int, modes: _Modes) -> tuple[np.ndarray, np.ndarray]:
    """The (strands, lines) profile that gives all strands of a line one voltage, and with it the a_m or the p_m.

    Those are (m, lines, lines), for the cells m and −m together.
    """
    cells = np.arange(len(couplings.impedances))
    once = np.where(cells, 1, 0.5)  # the cell 0 is its own opposite
    weights = once * _window(len(cells), whole, modes) * np.cosh(np.outer(cells, modes.theta)).mean(axis=1)
    one_side = np.tensordot(weights, couplings.impedances, 1)
    spread = np.linalg.solve(one_side + one_side.T, couplings.lanes)
    profile = spread @ np.linalg.inv(couplings.lanes.T @ spread)
    halves = np.tensordot(couplings.impedances, profile, 1).mT @ profile * once[:, None, None]
    return profile, halves + halves.mT


class _Dispersion:
    """The solution of Z = P·U, by iteration from a guess.

    `series` and `shunt` are the impedance and the admittance of one cell in the telegrapher's equations.
    """

    def __init__(self, a: np.ndarray, p: np.ndarray, whole: int, modes: _Modes) -> None:
        cells = np.arange(len(a))[:, None]
        for _ in range(_MOST_STEPS):
            window = _window(len(a), whole, modes)[:, None, None]
            faded = window * modes.of(lambda theta: np.cosh(cells * theta))
            self.p, z = (np.einsum("mij,mjk->ik", terms, faded) for terms in (p, a))
            before, modes = modes.u, _Modes(np.linalg.solve(self.p, z))
            if np.abs(modes.u - before).max() < _SETTLED * np.abs(modes.u).max():
                break
        else:
            raise AccuracyError('the line of a port guides no wave of its own; make the port lumped with "to"')
        self.modes, self.window = modes, window

        # Rooftops overstate the smooth current that they stand for.
        self.smooth = modes.of(lambda theta: (2 * np.sinh(theta / 2) / theta) ** 2)
        # The voltage that gives the power is −½·d(Z − P·U)/dθ for each ampere of a wave, which is this times sinh θ.
        slopes = window * (a - p @ modes.u) @ modes.of(lambda theta: cells * np.sinh(cells * theta) / np.sinh(theta))
        self.power = np.linalg.solve(self.smooth.T, self.p - slopes.sum(axis=0) / 2)
        self.series = self.power @ modes.of(lambda theta: theta * np.sinh(theta)) @ np.linalg.inv(self.smooth)
        self.shunt = self.smooth @ modes.of(lambda theta: theta / np.sinh(theta)) @ np.linalg.inv(self.power)

    @property
    def impedances(self) -> np.ndarray:
        """Characteristic, of each line."""
        return np.sqrt(self.series.diagonal() / self.shunt.diagonal())


class LineWaves:
    """From the couplings of the currents and of the charges, along a tail whose first `whole` cells are meshed.

    `series` and `shunt` are those of one cell, and `doubt` is about the relative error of the lines' impedances.
    """

    def __init__(self, of_currents: Couplings, of_charges: Couplings, whole: int) -> None:
        modes = _Modes(np.zeros((of_currents.lanes.shape[1],) * 2, complex))
        for _ in range(_PROFILE_PASSES):
            self._currents, a = _reduced(of_currents, whole, modes)
            self._charges, p = _reduced(of_charges, whole, modes)
            self._line = _Dispersion(a, p, whole, modes)
            modes = self._line.modes
        self.theta, self.series, self.shunt = modes.theta, self._line.series, self._line.shunt
        # A line that guides a wave of its own gives the same one from a shorter tail.
        shorter = whole + round(_SHORTER * (len(a) - whole))
        again = _Dispersion(a[:shorter], p[:shorter], whole, modes)
        self.doubt = float(np.abs(again.impedances / self._line.impedances - 1).max())

    def tail(self) -> tuple[np.ndarray, np.ndarray]:
        """(m, strands, 2·lines): the outward current into each cell, and what it leaves there.

        The columns are for one volt on each line's first triangles, then for one ampere inward out of them.
        """
        u, window = self._line.modes.u, self._line.window
        currents = [np.hstack([np.zeros_like(u), -np.eye(len(u))])]
        left = [np.hstack([np.linalg.inv(self._line.p), u * (1 / 2 - _TESTED)])]
        for _ in window[1:]:
            currents.append(currents[-1] - left[-1])
            left.append(left[-1] - u @ currents[-1])
        return self._currents @ currents * window, self._charges @ left * window

    def chain(self, cells: np.ndarray) -> np.ndarray:
        """From those two to the voltages and inward currents further in. `cells` is how far each pair of lines runs."""
        line, nothing = self._line, np.zeros_like(self.series)
        voltages = [line.power @ np.linalg.inv(line.p), -line.power @ line.modes.u * _TESTED]
        inward = expm(-np.block([[nothing, self.series * cells], [self.shunt * cells, nothing]]))
        return inward @ np.block([voltages, [nothing, line.smooth]])
