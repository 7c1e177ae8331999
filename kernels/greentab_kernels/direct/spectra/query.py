"""`greentab.spectral`: line functions and kernels at given transverse wavenumbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from greentab_kernels.columns import INVERSE_P, K_SQUARED, NU
from greentab_kernels.direct.spectra.network import Line, line_values
from greentab_kernels.direct.spectra.radial import Pair, spectra
from greentab_kernels.errors import AccuracyError, InputError
from greentab_kernels.inputs import (
    WAVENUMBER,
    ComplexQuantities,
    Quantities,
    Quantity,
    common_shape,
    complex_array,
    fields,
    quantities,
)
from greentab_kernels.notes import note
from greentab_kernels.spectral import KERNELS, Functions, assemble, read_kernels, read_polarization
from greentab_kernels.spectral.poles import half_spaces
from greentab_kernels.stack import TE, TM, Medium, StackLike, resolve, stack_in

MAX_POINTS = 2_000_000  # with every kernel, a point takes 2 kB
_LARGEST = 1e40
_BLOCK = 1 << 14


@dataclass(frozen=True, eq=False)
class Spectrum(Mapping[str, np.ndarray]):
    """A read-only mapping from the names of kernels to their spectra, with the two transmission lines.

    Each spectrum is a complex128 array of the points' shape, with two more axes of length 3 for a dyadic. Its unit is
    that of the kernel times m².

    Attributes
    ----------
    tm : Line
        The voltages, currents and waves on the TM line.
    te : Line
        The same on the TE line.
    """

    tm: Line = field(repr=False)
    te: Line = field(repr=False)
    _kernels: dict[str, np.ndarray] = field(repr=False)

    def __getitem__(self, name: str) -> np.ndarray:
        return self._kernels[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._kernels)

    def __len__(self) -> int:
        return len(self._kernels)

    def __repr__(self) -> str:
        return f"<Spectrum of {', '.join(self)} at points of shape {np.shape(self.tm.V_i)}>"


def spectral(
    stack: StackLike,
    frequency: Quantity,
    k_rho: ComplexQuantities,
    z: Quantities,
    z_src: Quantities,
    kernels: Sequence[str] | None = None,
    *,
    angle: Quantities = 0.0,
    side: str | None = None,
    side_src: str | None = None,
    part: str = "total",
    polarization: str | None = None,
    convention: str | None = None,
) -> Spectrum:
    """The kernels and the transmission lines in the spectral domain, on the proper sheet.

    A kernel's spectrum is ∬ G·exp(+j(k_x·dx + k_y·dy)) d(dx) d(dy) at (k_x, k_y) = k_rho·(cos angle, sin angle). With
    ``angle=0`` the field dyadics are (47)–(50) of Michalski (2005), without the delta terms. The arrays broadcast, up
    to 2 million points.

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        One frequency: in hertz, or text such as ``"30 GHz"`` or ``"633 nm"``.
    k_rho
        The lateral wavenumber in rad/m, real or complex.
    z, z_src
        The heights of the observer and the source, in metres. Where they are equal, the observer is just above.
    kernels
        Names, as for ``evaluate``. The default is all of them, or with ``polarization`` the four field dyadics.
    angle
        The direction of the lateral wave vector from +x: in radians, or text such as ``"30 deg"``.
    side, side_src
        ``"below"`` takes the lower limit for an observer or a source on an interface. The default is the upper.
    part
        ``"total"``, or ``"scattered"`` to leave out the direct wave.
    polarization
        ``"TE"`` or ``"TM"`` keeps only that part of ``EJ``, ``HJ``, ``EM`` and ``HM``.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    Spectrum
        Each kernel by name, and the lines as ``tm`` and ``te``.

    Raises
    ------
    InputError
        If an argument cannot be used, or a height lies behind a wall.
    AccuracyError
        If a value is infinite, or too large for a double.
    """
    stack = stack_in(stack, convention)
    medium = resolve(stack, frequency)
    k = stack.phasor(complex_array(k_rho, "k_rho", WAVENUMBER))
    angle = quantities.real_array(angle, "angle", quantities.ANGLE)
    if (np.abs(k) > _LARGEST).any():
        raise InputError("k_rho", f"must not exceed {_LARGEST:g} rad/m in size")
    z, region = medium.locate(quantities.real_array(z, "z"), side, "z")
    z_src, region_src = medium.locate(quantities.real_array(z_src, "z_src"), side_src, "z_src")
    shape = common_shape(MAX_POINTS, k_rho=k.shape, z=z.shape, z_src=z_src.shape)
    full = common_shape(MAX_POINTS, k_rho=shape, angle=angle.shape)
    direct = fields.choice(part, "part", ("total", "scattered")) == "total"
    if kernels is None:
        kernels = [name for name, kernel in KERNELS.items() if polarization is None or not kernel.potential]
    names = read_kernels(kernels)
    functions = Functions(names, read_polarization(polarization, names))

    k, z, z_src, pairs = (
        np.broadcast_to(x, shape).ravel() for x in (k, z, z_src, region * medium.regions + region_src)
    )
    lines, radial = _at_points(medium, functions, k, z, z_src, pairs, direct)
    if (undefined := ~(np.isfinite(lines).all((0, 1)) & np.isfinite(radial).all(1))).any():
        raise AccuracyError(f"the spectrum is infinite or beyond doubles at k_rho = {stack.phasor(k[undefined][0]):g}")

    radial = np.broadcast_to(radial.reshape(*shape, len(functions)), (*full, len(functions)))
    found = {
        name: stack.phasor(np.array(assemble(name, radial[..., span], np.cos(angle), np.sin(angle))))[()]
        for name, span in functions.spans.items()
    }
    tm, te = (Line(*members.reshape(len(members), *shape)) for members in stack.phasor(lines))
    if _has_incoming_wave(medium, k):
        note(
            "a half-space has gain, so the wave that decays into it, which is that of the proper sheet, travels toward "
            "the stack; for an amplified wave that leaves, make the gain a layer of finite thickness"
        )
    return Spectrum(tm, te, found)


@np.errstate(all="ignore")
def _at_points(
    medium: Medium,
    functions: Functions,
    k: np.ndarray,
    z: np.ndarray,
    z_src: np.ndarray,
    pairs: np.ndarray,
    direct: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The members of both lines and the radial spectra. `pairs` numbers each point's pair of regions."""
    lines, radial = np.empty((2, len(Line._fields), len(k)), complex), np.empty((len(k), len(functions)), complex)
    for key in np.unique(pairs).tolist():
        members = np.flatnonzero(pairs == key)
        for rows in np.split(members, range(_BLOCK, len(members), _BLOCK)):
            pair = Pair(medium, divmod(key, medium.regions), z[rows], z_src[rows], direct)
            values = pair.lines(k[rows])
            lines[:, :, rows] = [line_values(pair, n, k[rows], values[n]) for n in (TM, TE)]
            radial[rows] = spectra(pair, functions.terms(medium, pair.regions), functions.orders, values, k[rows]).T
    return lines, radial * np.array([1, 1j, -1])[functions.orders]


def _has_incoming_wave(medium: Medium, k: np.ndarray) -> bool:
    """Whether, at some real k, gain makes the decaying wave of a half-space one that travels toward the stack."""
    real = k.real[k.imag == 0]
    for end in half_spaces(medium):
        if not (medium.materials[end].imag > 0).any():
            continue
        for layer in medium.layers[:, end]:
            squared = layer[NU] * real**2 - layer[K_SQUARED]
            flux = (np.sqrt(squared) * layer[INVERSE_P]).imag
            if ((squared.real < 0) & (flux < 0)).any():
                return True
    return False
