"""`greentab.evaluate_2d`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greentab_kernels import devices
from greentab_kernels.direct.blockwise import BLOCK_VALUES, Results, in_blocks, read_coordinate, read_heights
from greentab_kernels.direct.line_sources.engine import LineEngine
from greentab_kernels.direct.line_sources.sensitivity import ROUNDING, may_be_sensitive
from greentab_kernels.direct.line_sources.transform import FourierBackend, LineFunctions
from greentab_kernels.errors import AccuracyError, DeviceError, InputError
from greentab_kernels.inputs import DEFAULT_TOL, WAVENUMBER, Quantities, Quantity, fields, read_tol
from greentab_kernels.notes import note
from greentab_kernels.quadrature import radial_block
from greentab_kernels.spectral import DEFAULT_KERNELS, read_kernels, read_part, read_polarization
from greentab_kernels.stack import Medium, StackLike, resolve, stack_in
from greentab_kernels.values import Values

MAX_POINTS = 20_000_000


class _Block(NamedTuple):
    """Points that are integrated together, and what is asked of them."""

    part: str
    distance: np.ndarray
    z: np.ndarray
    z_src: np.ndarray
    sides: tuple[str | None, str | None]
    tol: float


def evaluate_2d(
    stack: StackLike,
    frequency: Quantity,
    dx: Quantities,
    z: Quantities,
    z_src: Quantities,
    beta: Quantities = 0.0,
    kernels: Sequence[str] = DEFAULT_KERNELS,
    tol: float = DEFAULT_TOL,
    device: str = "auto",
    *,
    side: str | None = None,
    side_src: str | None = None,
    part: str = "total",
    polarization: str | None = None,
    convention: str | None = None,
) -> Values:
    """The kernels of a line source along y that varies as exp(−jβy), in the plane y = 0.

    They are ∫ G(dx, dy)·exp(+jβ·dy) d(dy) for the kernels G of ``evaluate``, as in (29)–(32) of Michalski (2005). The
    coordinates and ``beta`` broadcast.

    Parameters
    ----------
    stack
        A ``Stack``, or the mapping that ``Stack.from_dict`` takes.
    frequency
        One frequency: in hertz, or text such as ``"30 GHz"`` or ``"633 nm"``.
    dx
        The observer's offset from the line, x − x', in metres.
    z, z_src
        The heights of the observer and the source, in metres or as names of the stack's levels.
    beta
        The real wavenumber along the line, in rad/m.
    kernels
        Names, as for ``evaluate``.
    tol
        The relative tolerance, as for ``evaluate`` with the size of ``dx`` for ρ.
    device
        ``"auto"``, ``"cpu"`` or ``"numpy"``. The sums run on NumPy whichever is named.
    side, side_src
        ``"below"`` takes the lower limit for an observer or a source on an interface. The default is the upper.
    part
        ``"total"``, or ``"scattered"`` for fields less the direct wave.
    polarization
        ``"TE"`` or ``"TM"`` keeps only that part of ``EJ``, ``HJ``, ``EM`` and ``HM``.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    Values
        Each kernel by name, in the unit that it has in ``evaluate`` times metres, and its estimated error.

    Raises
    ------
    InputError
        If an argument cannot be used, or a point lies behind a wall or on the line.
    AccuracyError
        If ``tol`` cannot be met, as when ``beta`` is the wavenumber of a lossless guided mode.
    DeviceError
        If a GPU is asked for.
    """
    stack, names, tol = stack_in(stack, convention), read_kernels(kernels), read_tol(tol)
    medium, functions = resolve(stack, frequency), LineFunctions(names, read_polarization(polarization, names))
    part = read_part(fields.choice(part, "part", ("total", "scattered")), names)
    if devices.read_device(device).startswith("cuda"):
        raise DeviceError('line sources are integrated on the host, by NumPy; use device="auto"')
    coordinates = {"dx": read_coordinate(dx, "dx"), **read_heights(z, z_src, stack)}
    betas = read_coordinate(beta, "beta", WAVENUMBER)
    results = Results(names, {**coordinates, "beta": betas}, MAX_POINTS)

    betas = betas.reshape((1,) * (len(results.shape) - betas.ndim) + betas.shape)
    blurred: list[float] = []
    for index, each in np.ndenumerate(betas):
        engine = LineEngine(medium, functions, float(each))
        is_sensitive = may_be_sensitive(medium, float(each), tol)
        served = tuple(slice(i, i + 1) if n > 1 else slice(None) for i, n in zip(index, betas.shape, strict=True))
        points = [np.broadcast_to(array, results.shape)[served] for array in coordinates.values()]
        for block, (x, heights, sources) in in_blocks(points, points[0].shape, BLOCK_VALUES // len(functions)):
            asked = _Block(part, np.abs(x), heights, sources, (side, side_src), tol)
            integrals, errors = _integrate(engine, asked)
            if is_sensitive:
                moved = _largest(functions, _moved_by_rounding(medium, functions, float(each), asked, integrals))
                if (moved > tol * _largest(functions, integrals) + errors).any():
                    blurred.append(float(each))
                errors = errors + moved
            for i, name in enumerate(names):
                results.kernels[name][served][block] = stack.phasor(functions.assemble(name, integrals, x))
                results.errors[name][served][block] = errors[..., i]
    if blurred:
        note(
            f"beta = {blurred[0]:.16g} rad/m is so near the wavenumber of a mode or a half-space that its own rounding "
            "moves the kernels by more than tol; `error` includes that. Move beta away, or add a little loss"
        )
    return results.values(tol, FourierBackend.name)


def _moved_by_rounding(
    medium: Medium, functions: LineFunctions, beta: float, block: _Block, integrals: np.ndarray
) -> np.ndarray:
    """How the integrals change with the last digit of β. If that reaches the mode, nothing of them is certain."""
    try:
        moved, _ = _integrate(LineEngine(medium, functions, beta * (1 + ROUNDING)), block)
        return moved - integrals
    except AccuracyError:
        return integrals


def _largest(functions: LineFunctions, integrals: np.ndarray) -> np.ndarray:
    """Each kernel's largest entry, along the last axis."""
    kernels = (np.abs(functions.assemble(name, integrals, np.ones(()))) for name in functions.kernels)
    return np.stack([entries.reshape(*integrals.shape[:-1], -1).max(-1) for entries in kernels], axis=-1)


def _integrate(engine: LineEngine, block: _Block) -> tuple[np.ndarray, np.ndarray]:
    """`radial_block`, whose refusal of R = 0 speaks of points."""
    try:
        placed = radial_block(engine, block.part, block.distance, block.z, block.z_src, block.sides, block.tol)
    except InputError as fault:
        if not fault.field.startswith("dx"):
            raise
        cause = "a point lies on the line source, where only a field's scattered part, off the interfaces, is finite"
        raise InputError("dx, z, z_src", cause) from None
    return placed.radial(), placed.entry_errors()
