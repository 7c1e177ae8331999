"""`greentab.supplied_power`, and what it gives where the plain integral has no value."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from greentab_kernels.errors import AccuracyError, InputError
from greentab_kernels.inputs import DEFAULT_TOL, Quantities, quantities, read_tol
from greentab_kernels.notes import note
from greentab_kernels.quadrature import naming
from greentab_kernels.sources.clear import has_trace_of_loss, loss_tangent
from greentab_kernels.sources.dipoles import Currents, Dipoles, read_source
from greentab_kernels.sources.reaction import Power, reaction
from greentab_kernels.stack import Medium, StackLike, doubting_once, resolve, stack_in

_MOST_DIPOLES = 5000  # the work grows as their square
_FINEST_TOL = 1e-12
_FLOOR = 1e-11  # of the power in vacuum: the error allowed where the power vanishes, as on a PEC or below cut-off
_DETUNING = 0.01  # of tol: beside a cut-off, a power may vary 50 times as fast as the frequency and still meet tol
_PLAIN_LOSS = 1e-4  # a loss tangent whose heat stands well above rounding, and is still in proportion to it


@doubting_once
def supplied_power(
    stack: StackLike, frequency: Quantities, source: Dipoles, *, tol: float = DEFAULT_TOL, convention: str | None = None
) -> float | np.ndarray:
    """The power that dipoles put into radiation, guided waves and loss together.

    A point dipole supplies unbounded power to any loss that it touches. A loss tangent of up to 0.0016 in such a
    material is left out, with a note; more is refused.

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        In hertz, or text such as ``"30 GHz"``; one, or an array.
    source
        A ``Dipole`` or a list of them, with at most 5,000 elements in all.
    tol
        The relative error allowed, from 1e-10 to 1e-2. Where the power vanishes, the error is at most 1e-11 of the
        power in vacuum.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    float or numpy.ndarray
        The time average in watts, of the frequency's shape.

    Raises
    ------
    InputError
        If an argument cannot be used, or a dipole touches a lossy material, sheet or wall.
    AccuracyError
        If ``tol`` cannot be met, or the source excites a mode that is exactly at cut-off.
    """
    stack, tol = stack_in(stack, convention), read_tol(tol)
    frequency = quantities.real_array(frequency, "frequency", quantities.FREQUENCY)
    currents = read_source(source, stack)
    if len(currents.side) > _MOST_DIPOLES:
        raise InputError("source", f"has {len(currents.side)} dipoles; the limit here is {_MOST_DIPOLES}")
    if not (currents.electric.any() or currents.magnetic.any()):
        return np.zeros(frequency.shape)[()]
    powers, left_out = [], 0.0
    for each in frequency.flat:
        medium = resolve(stack, each)
        touched = _touched_traces(medium, currents)
        left_out = loss_tangent(medium.materials[touched].T).max(initial=left_out)
        with naming(each):
            powers.append(_supplied(_with_loss_scaled(medium, touched, 0), currents, tol))
    if left_out:
        note(
            f"a dipole touches a material with a trace of loss (loss tangent {left_out:.2g}), which a point would heat "
            "without bound, so the power is that with this material lossless; to count the heat, keep the dipole "
            "its own radius away, with a gap or a thin lossless layer"
        )
    return np.reshape(powers, frequency.shape)[()]


def _touched_traces(medium: Medium, currents: Currents) -> np.ndarray:
    """By region: whether it has a trace of loss and a dipole in it or on it."""
    z = currents.locate(medium)[0][:, None]
    touched = ((medium.bounds[:-1] <= z) & (z <= medium.bounds[1:])).any(0)
    return touched & has_trace_of_loss(medium.materials.T)


def _with_loss_scaled(medium: Medium, regions: np.ndarray, factor: float) -> Medium:
    materials = medium.materials.copy()
    materials.imag[regions] *= factor
    return replace(medium, materials=materials)


def _clearance(medium: Medium, z: np.ndarray) -> float:
    """The least distance from a dipole to anything that absorbs."""
    lossy = medium.materials.imag.any(1)
    films = medium.sheets.real != 0
    films[[0, -1]] |= medium.ends.prod(1).real != 0  # voltage times current: nothing for a PEC or a PMC
    for end in (0, -1):
        films[end] &= medium.ends[end, 0] != 0  # a sheet on a PEC carries no current
    low = np.concatenate([medium.bounds[:-1][lossy], medium.bounds[films]])
    high = np.concatenate([medium.bounds[1:][lossy], medium.bounds[films]])
    gaps = np.maximum(low - z[:, None], z[:, None] - high).min(1, initial=math.inf)
    if gaps.min() <= 0:
        raise InputError(
            "source.position",
            f"z = {z[gaps.argmin()]:g} m touches a lossy material, sheet or wall, to which a point dipole supplies "
            "unbounded power; keep the dipole its own radius away, with a gap or a thin lossless layer, or take the "
            "loss out of what it touches",
        )
    return float(gaps.min())


def _supplied(medium: Medium, currents: Currents, tol: float) -> float:
    try:
        power = _integrated(medium, currents, tol)
    except AccuracyError as refusal:
        power = _across_cut_off(medium, currents, tol, refusal)
    if not _meets(power, medium, currents, tol):
        with suppress(AccuracyError):
            power = min(power, _from_plainer_loss(medium, currents, tol), key=lambda found: found.error)
    if not _meets(power, medium, currents, tol):
        raise AccuracyError(
            f"the power is {power.watts:.3g} ± {power.error:.1g} W: it is lost in the rounding of far larger reactive "
            "terms; a larger tol would help"
        )
    return max(power.watts, 0.0)


def _meets(power: Power, medium: Medium, currents: Currents, tol: float) -> bool:
    return power.error <= max(tol * power.watts, _FLOOR * currents.vacuum_power(medium.k0))


def _integrated(medium: Medium, currents: Currents, tol: float) -> Power:
    clearance = _clearance(medium, currents.locate(medium)[0])
    power = reaction(medium, currents, clearance, tol / 10)
    if _meets(power, medium, currents, tol):
        return power
    return reaction(medium, currents, clearance, _FINEST_TOL)  # the dipoles' terms cancel


def _across_cut_off(medium: Medium, currents: Currents, tol: float, refusal: AccuracyError) -> Power:
    """The common limit from both sides, or else the refusal.

    Between walls the kernels are infinite at a mode's cut-off. The power only steps there, and not even that if the
    source does not excite the mode.
    """
    if not np.isfinite(medium.bounds).all():
        raise refusal
    sides = [replace(medium, frequency=medium.frequency * (1 + sign * _DETUNING * tol)) for sign in (-1, 1)]
    try:
        below, above = (_integrated(side, currents, tol) for side in sides)
    except AccuracyError:
        raise refusal from None
    if not all(_meets(side, medium, currents, tol) for side in (below, above)):
        raise refusal
    step = abs(above.watts - below.watts)
    power = Power((below.watts + above.watts) / 2, (step + below.error + above.error) / 2)
    if not _meets(power, medium, currents, tol):
        raise AccuracyError(
            f"the source excites a mode that is at cut-off, where the power steps from {max(below.watts, 0):.7g} to "
            f"{above.watts:.7g} W; shift the frequency slightly or add a little loss"
        )
    return power


def _from_plainer_loss(medium: Medium, currents: Currents, tol: float) -> Power:
    """Close to a trace of loss, rounding in the reactive field hides the heat. So find it for more loss, and scale it.

    Two such losses are tried, and their disagreement counts as error.
    """
    faint = has_trace_of_loss(medium.materials.T)
    if not faint.any():
        return Power(0.0, math.inf)
    factor = _PLAIN_LOSS / loss_tangent(medium.materials[faint].T).max()
    lossless = _integrated(_with_loss_scaled(medium, faint, 0), currents, tol)

    def scaled_from(factor: float) -> Power:
        lossier = _integrated(_with_loss_scaled(medium, faint, factor), currents, tol)
        heat = (lossier.watts - lossless.watts) / factor
        return Power(lossless.watts + heat, lossless.error + (lossier.error + lossless.error) / factor)

    first, second = scaled_from(factor), scaled_from(2 * factor)
    return Power(first.watts, first.error + 2 * abs(second.watts - first.watts))
