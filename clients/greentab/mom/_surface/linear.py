"""Solving a dense, symmetric system."""

import numpy as np

from greentab_kernels.errors import AccuracyError

_WORST_CONDITION = 1e14


def solve_in_place(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix is symmetric, so its transpose is the same matrix in LAPACK's order."""
    from scipy.linalg import lapack

    scale = np.abs(matrix.diagonal()) ** -0.5
    matrix *= scale
    matrix *= scale[:, None]
    norm = lapack.dlange("1", matrix.view(float).T)  # within √2 of the complex norm, with no square roots
    factors, pivots, _ = lapack.zgetrf(matrix.T, overwrite_a=True)
    if not lapack.zgecon(factors, norm)[0] * _WORST_CONDITION > 1:
        raise AccuracyError("the matrix is singular to rounding: some triangles overlap, or differ too much in size")
    return lapack.zgetrs(factors, pivots, right * scale[:, None])[0] * scale[:, None]
