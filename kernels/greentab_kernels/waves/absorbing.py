"""What a pattern and a radiated power mean in a half-space that absorbs.

With a trace of loss they are those of the wave as it sets out: the lossless limit. With more there is no far zone,
and they are zero.
"""

import math
from dataclasses import replace

import numpy as np

from greentab_kernels.sources import Currents, has_trace_of_loss, is_transparent, loss_tangent
from greentab_kernels.waves.media import Sweep

# A wave falls to 1/e of its power within a wavelength, as in a metal or in soil at HF. Nobody counts that as radiation.
_CONDUCTOR = 1 / (2 * math.pi)
_FADING = 1e-3  # of a wave's power: what a plot would show


def has_trace(sweep: Sweep, top: bool) -> np.ndarray:
    """By frequency: whether that end is a half-space with a trace of loss."""
    return has_trace_of_loss(sweep.half_space(top)) & sweep.is_open(top)


def _name(top: bool) -> str:
    return "top" if top else "bottom"


def seen_from(sweep: Sweep, top: bool) -> Sweep:
    """The sweep in which to find what goes into one half-space. It is the same object if that has no trace of loss."""
    faint = has_trace(sweep, top)
    if not faint.any():
        return sweep
    materials = sweep.materials.copy()
    for end in (True, False):  # both, or one glass on either side would reflect at grazing angles
        materials.imag[:, -1 if end else 0, faint & has_trace(sweep, end)] = 0
    return replace(sweep, materials=materials)


def too_lossy(sweep: Sweep, top: bool, asked: np.ndarray) -> str:
    """A note if a half-space has no far zone at some of the frequencies `asked`, which is a mask."""
    tangent = loss_tangent(sweep.half_space(top))
    opaque = asked & (tangent > 0) & ~has_trace(sweep, top) & sweep.is_open(top)
    if not opaque.any():
        return ""
    first = opaque.argmax()
    remedy = "; to count it as radiation, take the loss out" if is_transparent(sweep.half_space(top))[first] else ""
    return (
        f"the {_name(top)} half-space has no far zone at {sweep.frequency[first]:.6g} Hz (loss tangent "
        f"{tangent[first]:.2g}), so its intensity and power are 0 and what enters it counts as absorbed. That is part "
        f"of what supplied_power has over radiated_power{remedy}"
    )


def seems_clear(sweep: Sweep, top: bool) -> np.ndarray:
    """By frequency: whether waves go far enough in a half-space that a user may expect them in the radiated power."""
    constants = sweep.half_space(top)
    return is_transparent(constants) & (loss_tangent(constants) < _CONDUCTOR)


def too_deep(sweep: Sweep, currents: Currents, top: bool, asked: np.ndarray) -> str:
    """A note if the trace of loss that `seen_from` leaves out would show between the stack and a dipole."""
    heights, interfaces = currents.position[:, 2], sweep.stack.interfaces
    for end, depth in ((True, heights.max() - interfaces[-1]), (False, interfaces[0] - heights.min())):
        eps, _, mu, _ = sweep.half_space(end)
        left_out = asked & has_trace(sweep, top) & has_trace(sweep, end)
        e_folds = 2 * np.abs(np.sqrt(eps * mu).imag) * sweep.k0 * depth * left_out
        if e_folds.max() > _FADING:
            return (
                f"a dipole lies so deep in the {_name(end)} half-space that {-100 * math.expm1(-e_folds.max()):.2g} % "
                f"of a wave is absorbed between it and the stack, which the {_name(top)} half-space's intensity and "
                "power leave out; to count that, put the dipole in a layer of the same material"
            )
    return ""
