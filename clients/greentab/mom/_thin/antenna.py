"""A solved antenna: its port, currents, pattern and echo."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from greentab.mom._radar import cross_section
from greentab.mom._thin.options import Load, read_load
from greentab.mom._thin.radiators import facing
from greentab.mom._thin.segments import SHAPES, shapes
from greentab.mom._thin.solution import Solution
from greentab_kernels.errors import AccuracyError, InputError
from greentab_kernels.inputs import Quantities
from greentab_kernels.notes import note
from greentab_kernels.sources import Dipole
from greentab_kernels.stack import Medium, Stack, resolve
from greentab_kernels.waves import PlaneWave, far_field, read_direction

_SAMPLES = np.linspace(0, 1, 9)  # of the current, on each segment
_ROUNDING = 1e-15  # of the impedance


def _only_radiates(medium: Medium) -> bool:
    """Whether there is neither loss nor a layer to guide waves."""
    has_resistive_wall = medium.ends.all(axis=1).any()
    return not (medium.thickness.any() or medium.materials.imag.any() or medium.sheets.any() or has_resistive_wall)


@dataclass(frozen=True, eq=False)
class AntennaPattern:
    """The far field for 1 V at the feed: E = (e_theta·θ̂ + e_phi·φ̂)·exp(−jkr)/r, with r from the origin.

    `Antenna.pattern` makes it. Arrays have the shape of the directions.

    Attributes
    ----------
    e_theta : numpy.ndarray
        The θ component: complex peak values in V, in the stack's convention.
    e_phi : numpy.ndarray
        The φ component, likewise.
    intensity : numpy.ndarray
        In W/sr.
    """

    e_theta: np.ndarray
    e_phi: np.ndarray
    intensity: np.ndarray
    _antenna: "Antenna" = field(repr=False)

    @property
    def gain(self) -> np.ndarray:
        """4π times the intensity over the input power, as a plain ratio. Every loss lowers it; mismatch does not.

        Raises
        ------
        AccuracyError
            If the antenna takes no power.
        """
        return self._over(self._antenna.input_power, "the antenna takes no power, so its gain")

    @property
    def directivity(self) -> np.ndarray:
        """4π times the intensity over the radiated power, as a plain ratio.

        Raises
        ------
        AccuracyError
            If no power reaches infinity.
        """
        return self._over(self._antenna.radiated_power, "no power reaches infinity, so the directivity")

    def _over(self, power: float, cause: str) -> np.ndarray:
        if power <= 0:
            raise AccuracyError(f"{cause} is not defined")
        return 4 * math.pi * self.intensity / power


@dataclass(frozen=True, eq=False, repr=False)
class Antenna:
    """A solved antenna, as `solve_wire` and `solve_slot` return it.

    Transmitting, it has 1 V across its feed, without `load`. Receiving, it has `load` there; those results have the
    shape of the wave's angles, and are None if there is no wave. A wire's metal and `loads` count in both.
    Phasors are peak values, in the stack's convention. A slot's current is magnetic: the voltage across it.

    Attributes
    ----------
    stack : Stack
        The medium; for a slot, that above the ground plane.
    frequency : float
        In Hz.
    gap : float
        The width of the feed's gap, in m.
    """

    stack: Stack
    frequency: float
    gap: float
    _solution: Solution
    _load: Load
    _wave: PlaneWave | None
    _shape: tuple[int, ...]

    def __repr__(self) -> str:
        unknowns = self._solution.segments.basis.shape[1]
        return f"<Antenna {self.input_impedance:.4g} Ω at {self.frequency:g} Hz, {unknowns} unknowns>"

    @property
    def input_impedance(self) -> complex:
        """At the feed, in Ω, with the metal and `loads`, and without `load`."""
        return self.stack.phasor(self._impedance)

    @property
    def error(self) -> float:
        """An estimate of the relative error that the mesh leaves."""
        return self._solution.error

    @property
    def matrix(self) -> np.ndarray:
        """The symmetric moment matrix, in Ω for a wire and S for a slot. It has the metal and `loads`, and not `load`.

        Raises
        ------
        InputError
            If the antenna has over 2,000 segments, as one with many radials may.
        """
        return self.stack.phasor(self._solution.system.matrix)

    @property
    def points(self) -> np.ndarray:
        """Where the currents are given, in order along each wire, as (n, 3) points in m."""
        segments = self._solution.segments
        return segments.at(np.arange(len(segments))[:, None], _SAMPLES)[self._sampled]

    @property
    def wire(self) -> np.ndarray:
        """The index of the wire that each of `points` is on."""
        return self._solution.segments.wire[np.nonzero(self._sampled)[0]]

    @property
    def current(self) -> np.ndarray:
        """At `points`, for 1 V at the feed, in A along the wire as it was listed, or in V for a slot."""
        return self._sample(self._sending)

    @property
    def input_power(self) -> float:
        """What the feed delivers at 1 V, in W."""
        return (1 / self._impedance).real / 2

    @cached_property
    def radiated_power(self) -> float:
        """What reaches infinity in both half-spaces, in W.

        The rest of `input_power` is `metal_loss`, `load_loss`, and what the stack absorbs or guides.
        """
        return self._radiated(self._sending)

    @property
    def metal_loss(self) -> float:
        """The heat in the wires' metal for 1 V at the feed, in W."""
        return self._solution.loading.metal_loss(self._solution.segments, self._sending)

    @property
    def load_loss(self) -> np.ndarray:
        """The heat in each of `loads` for 1 V at the feed, in W."""
        return self._solution.loading.load_loss(self._solution.segments, self._sending)

    @property
    def efficiency(self) -> float:
        """`radiated_power` over `input_power`, which is also gain over directivity.

        Raises
        ------
        AccuracyError
            If the antenna takes no power.
        """
        if self.input_power <= 0:
            raise AccuracyError("the antenna takes no power, so its efficiency is not defined")
        return self.radiated_power / self.input_power

    @property
    def dipoles(self) -> Dipole:
        """The transmitting current as a source in `stack`, for near fields. It is in A·m, or V·m for a slot."""
        source = self._solution.radiators[0].dipoles(self._sending)
        return Dipole(source.position, self.stack.phasor(source.moment), source.kind)

    def pattern(self, theta: Quantities, phi: Quantities = 0.0) -> AntennaPattern:
        """The transmitted far field.

        Parameters
        ----------
        theta, phi : array_like or str
            The directions, from +z and from +x, in radians or as text such as ``"60 deg"``. They broadcast.

        Returns
        -------
        AntennaPattern
            The field, intensity, gain and directivity for 1 V at the feed.

        Raises
        ------
        InputError
            If an angle is wrong.
        """
        e_theta, e_phi, intensity = self._far(self._sending, theta, phi)
        return AntennaPattern(self.stack.phasor(e_theta), self.stack.phasor(e_phi), intensity.real, self)

    def with_load(self, load: complex | str | Sequence[float] | None) -> "Antenna":
        """The same antenna with another receiver at its feed. Nothing is solved again.

        Parameters
        ----------
        load : complex or {"short", "open", "matched"} or None
            In Ω. None leaves a wire shorted and a slot open.

        Returns
        -------
        Antenna
            A copy, in which only the receiving results differ.

        Raises
        ------
        InputError
            If `load` is not an impedance, or has a negative resistance.
        """
        return replace(self, _load=read_load(load, self.stack, "open" if self._is_slot else "short"))

    @property
    def induced_current(self) -> np.ndarray | None:
        """At `points`, under the incident wave, with the shape (..., n). It is in A, or in V for a slot."""
        return None if self._wave is None else self._sample(self._receiving.reshape(*self._shape, -1))

    @property
    def received_power(self) -> float | np.ndarray | None:
        """What `load` takes from the incident wave, in W."""
        if self._wave is None:
            return None
        return ((self._port[0] * self._port[1].conj()).real / 2).clip(0).reshape(self._shape)[()]

    @cached_property
    def rcs(self) -> float | np.ndarray | None:
        """The monostatic radar cross section in m², of both polarizations. The stack's own reflection is left out."""
        if self._wave is None:
            return None
        waves = zip(self._receiving, self._wave.theta, self._wave.phi, strict=True)
        return np.reshape([self._echo(self._wave, *wave) for wave in waves], self._shape)[()]

    def bistatic_rcs(self, theta: Quantities, phi: Quantities = 0.0) -> np.ndarray:
        """The radar cross section toward other directions, for a wave from one.

        Parameters
        ----------
        theta, phi : array_like or str
            The directions, from +z and from +x, in radians or as text such as ``"60 deg"``. They broadcast.

        Returns
        -------
        numpy.ndarray
            In m², of both polarizations, with the shape of the directions.

        Raises
        ------
        InputError
            If an angle is wrong, or `incidence` was not a wave from one direction.
        """
        if self._wave is None or self._wave.theta.size > 1:
            raise InputError("incidence", "a bistatic cross section needs a wave from one direction")
        return self._echo(self._wave, self._receiving[0], theta, phi)

    @property
    def _is_slot(self) -> bool:
        return self._solution.radiators[0].kind == "magnetic"

    @cached_property
    def _impedance(self) -> complex:
        """A tiny antenna's resistance drowns in the rounding of its reactance, but its powers still give it."""
        response = complex(self._solution.at_port[0])
        z = response if self._is_slot else 1 / response
        if abs(z.real) > 1000 * _ROUNDING * abs(z):
            return z
        segments, loading = self._solution.segments, self._solution.loading
        one_ampere = self._solution.amplitudes[:, 0] * (1 if self._is_slot else z)
        heat = loading.metal_loss(segments, one_ampere) + loading.load_loss(segments, one_ampere).sum()
        resistance = 2 * (self._radiated(one_ampere) + heat)
        if z.real >= resistance + _ROUNDING * abs(z):
            return z
        if not all(_only_radiates(resolve(part.stack, self.frequency)) for part in self._solution.radiators):
            note(
                f"the resistance is under {_ROUNDING:g} of the reactance, so it was taken from the radiated power, and "
                "leaves out the stack's loss and guided waves"
            )
        return complex(resistance, z.imag)

    def _radiated(self, amplitudes: np.ndarray) -> float:
        return sum(part.power(self.frequency, amplitudes) for part in self._solution.radiators)

    @property
    def _sending(self) -> np.ndarray:
        return self._solution.amplitudes[:, 0] / (self._impedance if self._is_slot else 1)

    @cached_property
    def _port(self) -> tuple[np.ndarray, np.ndarray]:
        """The load's voltage and current, by Thévenin's theorem."""
        emf = self._solution.at_port[1:] * (1 if self._is_slot else self._impedance)
        load = self._impedance.conjugate() if self._load is None else self._load
        if load == math.inf:
            return emf, np.zeros_like(emf)
        current = emf / (self._impedance + load)
        return load * current, current

    @cached_property
    def _receiving(self) -> np.ndarray:
        """(directions, shapes). The load acts as a source: of voltage in a wire, and of current across a slot."""
        amplitudes = self._solution.amplitudes
        return amplitudes[:, 1:].T - np.outer(self._port[self._is_slot], amplitudes[:, 0])

    @property
    def _sampled(self) -> np.ndarray:
        """(segments, samples): all but contacts, and points that the segment before has given."""
        segments = self._solution.segments
        wanted = np.repeat(segments.length[:, None] > 0, len(_SAMPLES), axis=1)
        wanted[1:, 0] &= np.diff(segments.wire) != 0
        return wanted

    def _sample(self, amplitudes: np.ndarray) -> np.ndarray:
        values = amplitudes.reshape(*amplitudes.shape[:-1], -1, SHAPES) @ shapes(_SAMPLES)[0]
        return self.stack.phasor(values[..., self._sampled])

    def _far(self, amplitudes: np.ndarray, theta: Quantities, phi: Quantities) -> np.ndarray:
        """E_theta, E_phi and the intensity, on a first axis."""
        theta, phi = np.broadcast_arrays(*read_direction(theta, phi))
        found = np.zeros((3, theta.size), complex)
        for part, chosen in facing(self._solution.radiators, theta.ravel()):
            far = far_field(part.stack, self.frequency, theta.flat[chosen], phi.flat[chosen], part.dipoles(amplitudes))
            found[:, chosen] = far.e_theta, far.e_phi, far.intensity
        return found.reshape(3, *theta.shape)

    def _echo(self, wave: PlaneWave, amplitudes: np.ndarray, theta: Quantities, phi: Quantities) -> np.ndarray:
        scattered = (np.abs(self._far(amplitudes, theta, phi)[:2]) ** 2).sum(0)
        return cross_section(scattered, abs(wave.e_theta) ** 2 + abs(wave.e_phi) ** 2)
