"""Far fields of dipoles anywhere in a stack: section 9 of Michalski (2005)."""

from dataclasses import dataclass, field

import numpy as np

from greentab_kernels.errors import AccuracyError
from greentab_kernels.inputs import DEFAULT_TOL, Quantities, common_shape, read_tol
from greentab_kernels.notes import note
from greentab_kernels.quadrature import at_frequency, naming
from greentab_kernels.sources import Currents, Dipoles, read_source
from greentab_kernels.stack import StackLike, stack_in
from greentab_kernels.waves.absorbing import has_trace, seems_clear, seen_from, too_deep, too_lossy
from greentab_kernels.waves.incident import MAX_DIRECTIONS, read_direction
from greentab_kernels.waves.media import Sweep, sweep
from greentab_kernels.waves.pattern import Pattern, pattern
from greentab_kernels.waves.radiation import radiated
from greentab_kernels.waves.standing import Rays, rays


@dataclass(frozen=True, eq=False)
class FarField:
    """The space wave of some dipoles: E = (e_theta·θ̂ + e_phi·φ̂)·exp(−jkr)/r, with r from the origin.

    The powers are integrated when they are first read, and raise ``AccuracyError`` if they cannot meet ``tol``. In a
    half-space with a loss tangent of up to 0.0016, intensity and power are those of the wave before it fades. With
    more loss they are zero.

    Attributes
    ----------
    e_theta : numpy.ndarray
        The complex peak value along θ̂ in volts, of the common shape of the frequency and the angles.
    e_phi : numpy.ndarray
        The same along φ̂.
    intensity : numpy.ndarray
        The radiation intensity in W/sr, of the same shape.
    tol : float
        The relative tolerance of the powers.
    """

    e_theta: np.ndarray
    e_phi: np.ndarray
    intensity: np.ndarray
    tol: float
    _sweep: Sweep = field(repr=False)
    _frequencies: np.ndarray = field(repr=False)
    _currents: Currents = field(repr=False)
    _powers: dict[bool, np.ndarray] = field(default_factory=dict, repr=False)  # by whether into the top
    _notes: list[str] = field(default_factory=list, repr=False)

    def _explain(self, top: bool, asked: np.ndarray) -> None:
        """One note at most for a result, however many of its members are read. `asked` masks the frequencies."""
        text = too_lossy(self._sweep, top, asked) or too_deep(self._sweep, self._currents, top, asked)
        if text and not self._notes:
            self._notes.append(text)
            note(text)

    def _power(self, top: bool) -> np.ndarray:
        if top not in self._powers:
            self._powers[top] = self._integrate(top)[self._frequencies]
        return self._powers[top]

    def _integrate(self, top: bool) -> np.ndarray:
        """By distinct frequency. Where a lossless limit cannot be had, what enters the half-space is absorbed."""
        seen, faint = seen_from(self._sweep, top), has_trace(self._sweep, top)
        powers, refusals = np.zeros(len(seen.frequency)), []
        for i, frequency in enumerate(seen.frequency):
            try:
                with naming(frequency):
                    powers[i] = radiated(seen, self._currents, i, top, self.tol)
            except AccuracyError as refusal:
                if not faint[i]:
                    raise
                refusals.append(refusal)
        if refusals:
            note(f"the power into a half-space with a trace of loss counts as absorbed, and is 0, since {refusals[0]}")
        return powers

    @property
    def power_top(self) -> np.ndarray:
        """The watts radiated into the top half-space, of the frequency's shape."""
        self._explain(True, np.full(len(self._sweep.frequency), True))
        return self._power(True)

    @property
    def power_bottom(self) -> np.ndarray:
        """The watts radiated into the bottom half-space, of the frequency's shape."""
        self._explain(False, np.full(len(self._sweep.frequency), True))
        return self._power(False)

    @property
    def radiated_power(self) -> np.ndarray:
        """The watts into both half-spaces, without guided waves, losses, or what enters a lossy ground."""
        for top in (True, False):
            self._explain(top, seems_clear(self._sweep, top))
        return self._power(True) + self._power(False)

    @property
    def directivity(self) -> np.ndarray:
        """4π times the intensity over the radiated power, as a plain ratio. ``AccuracyError`` if nothing radiates."""
        power = self.radiated_power
        if not power.all():
            frequency = self._sweep.frequency[self._frequencies].flat[power.argmin()]
            raise AccuracyError(at_frequency(frequency, "no power reaches infinity, so the directivity is not defined"))
        return 4 * np.pi * self.intensity / power


def far_field(
    stack: StackLike,
    frequency: Quantities,
    theta: Quantities,
    phi: Quantities,
    source: Dipoles,
    *,
    tol: float = DEFAULT_TOL,
    convention: str | None = None,
) -> FarField:
    """The far field of a set of dipoles, by section 9 of Michalski (2005).

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        In hertz, or text such as ``"30 GHz"`` or ``"633 nm"``. An array broadcasts with the other arrays.
    theta, phi
        The directions, from +z and from +x: in radians, or text such as ``"30 deg"``. Where ``theta`` is over 90°, they
        look into the bottom half-space.
    source
        A ``Dipole``, or a list of them.
    tol
        The relative tolerance of the result's powers, from 1e-10 to 1e-2. The field itself is in closed form.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    FarField
        The field and the intensity in those directions, the radiated power and the directivity.

    Raises
    ------
    InputError
        If an argument cannot be used, or a direction lies behind a wall.
    """
    stack, tol = stack_in(stack, convention), read_tol(tol)
    swept, frequencies = sweep(stack, frequency)
    theta, phi = read_direction(theta, phi)
    shape = common_shape(MAX_DIRECTIONS, theta=theta.shape, phi=phi.shape, frequency=frequencies.shape)
    currents = read_source(source, stack)
    distinct, ray = rays(swept, frequencies, theta)
    ray, phi = (np.broadcast_to(part, shape).ravel() for part in (ray, phi))
    found = _launched(swept, currents, distinct, ray, phi)
    e_theta, e_phi = stack.phasor(swept.finite(found.field, distinct.frequency[ray])).reshape(2, *shape)
    intensity = swept.finite(found.intensity, distinct.frequency[ray]).reshape(shape)[()]
    far = FarField(e_theta, e_phi, intensity, tol, swept, frequencies, currents)
    for top in (True, False):
        far._explain(top, np.isin(np.arange(len(swept.frequency)), distinct.frequency[distinct.top == top]))
    return far


@np.errstate(all="ignore")
def _launched(swept: Sweep, currents: Currents, distinct: Rays, ray: np.ndarray, phi: np.ndarray) -> Pattern:
    """The exact field, with the intensity that it has before a trace of loss takes its toll."""
    found = pattern(swept, currents, distinct, ray, phi)
    for top in (True, False):
        seen, chosen = seen_from(swept, top), distinct.top[ray] == top
        if seen is not swept and chosen.any():
            found.intensity[chosen] = pattern(seen, currents, distinct, ray[chosen], phi[chosen]).intensity
    return found
