"""The rule of Filon (1930), for a level panel that spans many periods of H2(kρ).

include/greentab/filon.hpp is the compiled twin.

There H2 is exp(−jkρ) times a smooth envelope. The envelope and the spectrum are interpolated at the panel's nodes by
Legendre polynomials, and each of those is integrated against the exponential exactly:

    ½ ∫ P_n(t)·exp(−jθt) dt over [−1, 1] = (−j)^n·j_n(θ),   where θ is half the phase across the panel.

So a panel need only resolve the spectrum, and a path has a few panels for each doubling of ρ near each pole. Kronrod
minus Gauss, taken without the exponential, is the interpolant's highest coefficient: it still measures the error, and
it cannot overlook a pole that the oscillation would hide.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from greentab_kernels.backends.rule import RULE
from greentab_kernels.columns import ABSCISSA, MOMENTS, NODES

# Of kρ across a panel. Below it the plain rule is as good, and the compiled recurrence for j_n would be unstable.
LEAST_FILON_PHASE = 16.0


def _filon_rule() -> np.ndarray:
    """(NODES, MOMENTS): what each node adds to each Legendre coefficient, times the sign in (−j)^n."""
    to_coefficients = np.linalg.inv(legvander(2 * RULE[ABSCISSA, :MOMENTS] - 1, MOMENTS - 1))
    rule = np.zeros((NODES, MOMENTS))
    rule[:MOMENTS] = to_coefficients.T * (-1.0) ** (np.arange(MOMENTS) // 2)
    return rule


FILON_RULE = _filon_rule()


def filon_weights(half_phase: np.ndarray) -> np.ndarray:
    """(..., NODES): the weights on [0, 1]."""
    from scipy.special import spherical_jn

    degrees = np.arange(MOMENTS)
    return (spherical_jn(degrees, half_phase[..., None]) * np.where(degrees % 2, -1j, 1)) @ FILON_RULE.T
