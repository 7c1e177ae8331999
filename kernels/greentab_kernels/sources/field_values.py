"""E and H at some points."""

from typing import Any, NamedTuple

import numpy as np

from greentab_kernels.inputs import common_shape, quantities

MAX_POINTS = 20_000_000


class Fields(NamedTuple):
    """The electric and the magnetic field at some points. It unpacks as ``E, H``.

    Attributes
    ----------
    E : numpy.ndarray
        Complex peak values in V/m, of the points' shape with (x, y, z) on a last axis.
    H : numpy.ndarray
        The same in A/m.
    """

    E: np.ndarray
    H: np.ndarray


class IntegratedFields(Fields):
    """``Fields`` with their errors. It unpacks as ``E, H``.

    Attributes
    ----------
    E : numpy.ndarray
        As in ``Fields``. From ``table_fields``, it is None if the table lacks its kernels.
    H : numpy.ndarray
        Likewise.
    error : dict
        For ``"E"`` and ``"H"``, the estimated absolute error of each point's components, in V/m and A/m.
    """

    error: dict[str, np.ndarray]

    @classmethod
    def of(
        cls, shape: tuple[int, ...], values: dict[str, np.ndarray], error: dict[str, np.ndarray]
    ) -> "IntegratedFields":
        """From flat arrays. A field that is left out is None.

        :meta private:
        """
        found = cls._make(values[name].reshape(*shape, 3) if name in values else None for name in cls._fields)
        found.error = {name: array.reshape(shape)[()] for name, array in error.items()}
        return found


def read_xyz(x: Any, y: Any, z: Any, **others: tuple[int, ...]) -> tuple[tuple[int, ...], np.ndarray]:
    """The common shape of the coordinates and of the `others`, and (3, points)."""
    arrays = {name: quantities.real_array(value, name) for name, value in zip("xyz", (x, y, z), strict=True)}
    shape = common_shape(MAX_POINTS, **{name: array.shape for name, array in arrays.items()}, **others)
    return shape, np.array([np.broadcast_to(array, shape).ravel() for array in arrays.values()])
