"""The impedance of lossy metal, for exp(+jωt), and its share of a matrix."""

from typing import TYPE_CHECKING

import numpy as np

from greentab.mom._skin import propagation
from greentab.mom._surface import triangle_geometry as geometry
from greentab.mom._surface.rwg import GROUND, Basis

if TYPE_CHECKING:
    from scipy.sparse import coo_array

_OPAQUE = 40  # skin depths, beyond which more thickness changes no digit


def sheet_impedance(conductivity: np.ndarray, thickness: np.ndarray, omega: float) -> np.ndarray:
    """In ohms per square. A sheet carries current on both its faces; with infinite thickness, it is a solid's face."""
    lossy, impedance = np.isfinite(conductivity), np.zeros(len(conductivity), complex)
    gamma, thickness = propagation(conductivity[lossy], omega), thickness[lossy]
    half_depth = gamma * np.minimum(thickness, _OPAQUE / gamma.real) / 2
    impedance[lossy] = gamma / conductivity[lossy] * np.where(np.isinf(thickness), 1, 0.5 / np.tanh(half_depth))
    return impedance


def metal_matrix(
    basis: Basis, corners: np.ndarray, rows: np.ndarray, columns: np.ndarray, impedances: np.ndarray
) -> "coo_array":
    """⟨f, Z·f'⟩, where a current on the triangle `columns[n]` causes the field `impedances[n]` times it on `rows[n]`.

    The two are the same triangle, or lie one above the other.
    """
    from scipy.sparse import coo_array

    arms = geometry.centre(corners[rows])[:, None] - corners[rows]
    spread = (arms**2).sum(axis=(1, 2)) / 12  # the mean square of the distance from the centre
    blocks = (arms @ arms.mT + spread[:, None, None]) * (geometry.area(corners[rows]) * impedances)[:, None, None]
    down, across = np.broadcast_arrays(
        3 * rows[:, None, None] + np.arange(3)[:, None], 3 * columns[:, None, None] + np.arange(3)
    )
    size = 3 * len(corners)
    of_corners = coo_array((blocks.ravel(), (down.ravel(), across.ravel())), shape=(size, size))
    flows = basis.triangles != GROUND
    places = (3 * basis.triangles + basis.corners)[flows], np.nonzero(flows)[0]
    halves = coo_array((basis.weights[flows], places), shape=(size, len(basis.edges)))
    return (halves.T @ of_corners @ halves).tocoo()
