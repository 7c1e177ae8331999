"""Guided and leaky modes: the poles of the TM and TE lines."""

from dataclasses import dataclass

from greentab_kernels.direct.mode_search import find_modes, has_endless_row
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import WAVENUMBER, Quantity, fields, quantities
from greentab_kernels.notes import note
from greentab_kernels.stack import TE, TM, StackLike, resolve, stack_in

_LINES = {"TM": TM, "TE": TE}
_LEAST_K_MAX, _LARGEST_K_MAX = 1e-12, 1e20  # over k0


@dataclass(frozen=True)
class Mode:
    """A field that varies as exp(∓j·k_rho·x) with no source.

    Attributes
    ----------
    polarization : str
        ``"TE"`` or ``"TM"``, to z. The TEM mode between plates is ``"TM"``.
    k_rho : complex
        The lateral wavenumber in rad/m. Its real part is not negative.
    effective_index : complex
        ``k_rho`` over the wavenumber of vacuum.
    leaky : bool
        Whether the field grows into a half-space.
    """

    polarization: str
    k_rho: complex
    effective_index: complex
    leaky: bool


def guided_modes(
    stack: StackLike,
    frequency: Quantity,
    *,
    k_max: Quantity | None = None,
    polarization: str | None = None,
    leaky: bool = False,
    convention: str | None = None,
) -> list[Mode]:
    """The modes of a stack: surface waves, parallel-plate modes and plasmons.

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        One frequency: in hertz, or text such as ``"30 GHz"`` or ``"633 nm"``.
    k_max
        In rad/m: find every mode with ``abs(k_rho) <= k_max``, evanescent ones included. The default finds those that
        travel, ``abs(k_rho.imag) < 0.9 * k_rho.real``, however slow they are. A hyperbolic layer has no last such mode,
        so about the first ten are given, with a note.
    polarization
        ``"TE"`` or ``"TM"`` for one family only.
    leaky
        Whether to add the modes that radiate into a half-space.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    list of Mode
        By falling real part of ``k_rho``.

    Raises
    ------
    InputError
        If an argument cannot be used.
    AccuracyError
        If the region holds more than 2,000 modes, or they cannot be counted. A smaller ``k_max`` helps.

    Notes
    -----
    The modes are counted by the argument principle before they are located, so none is missed (Delves and Lyness
    1967). The search runs in a variable that has no branch cuts (Smith, Houde-Walter and Forbes 1992).
    """
    stack = stack_in(stack, convention)
    medium, leaky = resolve(stack, frequency), fields.flag(leaky, "leaky")
    names = _LINES if polarization is None else [fields.choice(polarization, "polarization", _LINES)]
    if k_max is not None:
        k_max = quantities.positive(k_max, "k_max", WAVENUMBER)
        if not _LEAST_K_MAX <= k_max / medium.k0 <= _LARGEST_K_MAX:
            raise InputError("k_max", f"must be from 1e-12 to 1e20 times k0, which is {medium.k0:.6g} rad/m")
    modes = []
    for name in names:
        for pole in find_modes(medium, _LINES[name], k_max, leaky):
            k_rho = stack.phasor(pole.k)
            modes.append(Mode(name, k_rho, k_rho / medium.k0, pole.leaky))
    if k_max is None and any(has_endless_row(medium, _LINES[name]) for name in names):
        note("a hyperbolic layer has no last mode, so only the first few are listed; give k_max to get all up to it")
    return sorted(modes, key=lambda mode: (-mode.k_rho.real, abs(mode.k_rho.imag), mode.polarization))
