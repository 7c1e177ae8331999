"""A stack's response to a plane wave."""

from collections.abc import Callable
from dataclasses import dataclass, field
from reprlib import repr as brief

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import Quantities, common_shape, quantities
from greentab_kernels.notes import note
from greentab_kernels.sources import MAX_POINTS, Fields
from greentab_kernels.stack import TE, TM, StackLike, stack_in
from greentab_kernels.waves import balance
from greentab_kernels.waves.incident import MAX_DIRECTIONS, PlaneWave
from greentab_kernels.waves.media import P_Z, Sweep, sweep
from greentab_kernels.waves.standing import Standing, rays, solve

_IMBALANCE = 1e-3  # of the incident power: what a plot would show. Catalogue glass stays below it at every angle.


@dataclass(frozen=True, eq=False)
class Response:
    """What a stack does to a plane wave. Arrays have the common shape of the frequency and the wave's angles.

    Attributes
    ----------
    reflectance : numpy.ndarray
        The share of the incident power that is reflected.
    transmittance : numpy.ndarray
        The share that enters the far half-space, even if that is lossy.
    absorptance : numpy.ndarray
        The share lost in the layers, the sheets and a wall together.
    layer_absorptance : numpy.ndarray
        The share of each layer and sheet, from top to bottom on a last axis.
    wall_absorptance : numpy.ndarray
        The share of a lossy wall.
    r_tm : numpy.ndarray
        The reflected tangential E over the incident one, on the first interface, for TM. A PEC gives −1.
    r_te : numpy.ndarray
        The same for TE. A PEC gives −1 here too.
    t_tm : numpy.ndarray
        The transmitted tangential E on the last interface, over the incident one on the first, for TM.
    t_te : numpy.ndarray
        The same for TE.
    """

    reflectance: np.ndarray
    transmittance: np.ndarray
    absorptance: np.ndarray
    layer_absorptance: np.ndarray
    wall_absorptance: np.ndarray
    r_tm: np.ndarray
    r_te: np.ndarray
    t_tm: np.ndarray
    t_te: np.ndarray
    _wave: PlaneWave = field(repr=False)
    _lines: tuple[Standing, Standing] = field(repr=False)
    _ray: np.ndarray = field(repr=False)

    @np.errstate(all="ignore")
    def fields(self, x: Quantities, y: Quantities, z: Quantities, *, side: str | None = None) -> Fields:
        """The total fields, the incident wave included.

        Parameters
        ----------
        x, y, z
            The points, in metres. They broadcast with each other and with the response's own shape.
        side
            ``"below"`` takes the lower limit for a point on an interface. The default is the upper.

        Returns
        -------
        Fields
            ``E`` and ``H``.

        Raises
        ------
        InputError
            If a coordinate cannot be used, or a point lies behind a wall.
        """
        x, y, z = (quantities.real_array(value, name) for value, name in ((x, "x"), (y, "y"), (z, "z")))
        shape = common_shape(MAX_POINTS, wave=np.shape(self.reflectance), x=x.shape, y=y.shape, z=z.shape)
        ray, stack = self._ray, self._lines[0].sweep.stack
        z, region = self._lines[0].sweep.geometry.locate(z, side, "z")
        cos, sin = np.cos(self._wave.phi), np.sin(self._wave.phi)
        totals = np.zeros((2, *shape, 3), complex)  # H, E: the field that each line's u stands for
        for line, strength in zip(self._lines, (self._wave.e_theta, self._wave.e_phi), strict=True):
            if not strength:
                continue
            u, q = line.at(ray, region, z)
            phase = stack.phasor(strength) * line.incident[ray] * np.exp(1j * line.k[ray] * (x * cos + y * sin))
            crossed = phase * (1 if line.line == TM else -1) / (1j * line.omega_p0[ray])
            upright = 1j * line.k[ray] * u / line.constant(P_Z)[region, ray]
            totals[line.line, ..., 0] -= phase * u * sin
            totals[line.line, ..., 1] += phase * u * cos
            for axis, part in enumerate((q * cos, q * sin, upright)):
                totals[1 - line.line, ..., axis] += crossed * part
        swept, frequency = self._lines[0].sweep, self._lines[0].rays.frequency[ray]
        magnetic, electric = stack.phasor(swept.finite(totals, frequency[..., None]))
        return Fields(electric, magnetic)


def plane_wave(stack: StackLike, frequency: Quantities, wave: PlaneWave, *, convention: str | None = None) -> Response:
    """A stack's response to a plane wave, in closed form, by section 10 of Michalski (2005).

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        In hertz, or text such as ``"30 GHz"`` or ``"633 nm"``. An array broadcasts with the wave's angles.
    wave
        The incident wave.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    Response
        Reflection, transmission and absorption, and the fields anywhere.

    Raises
    ------
    InputError
        If an argument cannot be used, or the wave would arrive through a wall or a metal.
    """
    if not isinstance(wave, PlaneWave):
        raise InputError("wave", f"expected a PlaneWave, got {brief(wave)}")
    stack = stack_in(stack, convention)
    swept, frequencies = sweep(stack, frequency)
    most = MAX_DIRECTIONS // max(len(stack.layers) // 4, 1)
    shape = common_shape(most, theta=wave.theta.shape, phi=wave.phi.shape, frequency=frequencies.shape)
    response = _respond(swept, frequencies, wave, shape)
    if doubt := _doubt(response, swept, frequencies):
        note(doubt)
    return response


@np.errstate(all="ignore")
def _respond(swept: Sweep, frequencies: np.ndarray, wave: PlaneWave, shape: tuple[int, ...]) -> Response:
    distinct, ray = rays(swept, frequencies, wave.theta)
    lines = solve(swept, distinct, TM), solve(swept, distinct, TE)
    spread = np.broadcast_to(ray, shape)
    brought = [abs(wave.e_theta / lines[TM].impedance) ** 2, np.full(len(distinct.top), abs(wave.e_phi) ** 2)]
    weights = np.array([size * balance.incident_flux(line) for size, line in zip(brought, lines, strict=True)])
    weights /= weights.sum(0)

    def share(of: Callable[[Standing], np.ndarray]) -> np.ndarray:
        weighted = np.sum([weight * of(line).T for weight, line in zip(weights, lines, strict=True)], axis=0)
        return swept.finite(weighted, distinct.frequency).T[spread]

    layers, wall = share(balance.absorbed_by_layer), share(balance.absorbed_by_wall)
    (r_tm, t_tm), (r_te, t_te) = (
        swept.stack.phasor(swept.finite(np.array(balance.coefficients(line)), distinct.frequency))[:, spread]
        for line in lines
    )
    reflectance, transmittance = share(balance.reflected), share(balance.transmitted)
    return Response(
        reflectance, transmittance, layers.sum(-1) + wall, layers, wall, r_tm, r_te, t_tm, t_te, wave, lines, ray
    )


def _doubt(response: Response, swept: Sweep, frequencies: np.ndarray) -> str:
    """Why the shares of power cannot be taken at face value, if they cannot."""
    total = response.reflectance + response.transmittance + response.absorptance
    imbalance = np.abs(total - 1)

    def where(worst: np.intp) -> str:
        frequency = swept.frequency[np.broadcast_to(frequencies, total.shape).flat[worst]]
        theta = np.broadcast_to(response._wave.theta, total.shape).flat[worst]
        return f"at {frequency:.6g} Hz and theta = {np.degrees(theta):.4g} deg"

    if (imbalance > _IMBALANCE).any():
        return (
            "the wave arrives through an absorbing half-space, where incident and reflected power cannot be told "
            f"apart: reflectance, transmittance and absorptance add up to {total.flat[imbalance.argmax()]:.4g} "
            f"{where(imbalance.argmax())}. r, t and the fields are exact; for shares that add up, make the absorber "
            "a layer behind a lossless half-space"
        )
    if (response.transmittance < -_IMBALANCE).any():
        return (
            "the far half-space has gain, and the wave that decays into it brings power back: the transmittance is "
            f"negative {where(response.transmittance.argmin())}. For an amplified wave that leaves, make the gain a "
            "layer of finite thickness"
        )
    return ""
