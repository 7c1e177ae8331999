"""The fields of a coaxial line that opens into the ground plane."""

import math

import numpy as np

from greentab_kernels.backends import Case, Form, Jobs
from greentab_kernels.errors import AccuracyError, InputError
from greentab_kernels.inputs import DEFAULT_TOL, ComplexQuantity, Quantities, Quantity, quantities, read_tol
from greentab_kernels.notes import note
from greentab_kernels.sources.annulus import FrillEngine
from greentab_kernels.sources.field_values import IntegratedFields, read_xyz
from greentab_kernels.stack import StackLike, Wall, resolve, stack_in

_RATIOS = (1.001, 1e4)  # of the radii: beyond them the rims' terms cancel, or dwarf each other, past the tolerances
_ON_RIM = 1e-6  # of the outer radius
_BLOCK = 2048
_WALL_DROP = 0.01  # of the aperture's field: about what the TEM model itself leaves out in a thin line
_ROUGH = 1e-3  # a tolerance good enough to judge that


def frill_fields(
    stack: StackLike,
    frequency: Quantity,
    x: Quantities,
    y: Quantities,
    z: Quantities,
    *,
    inner: Quantity,
    outer: Quantity,
    voltage: ComplexQuantity = 1.0,
    tol: float = DEFAULT_TOL,
    side: str | None = None,
    convention: str | None = None,
) -> IntegratedFields:
    """The fields above a coaxial line that opens into the bottom wall at x = y = 0.

    The aperture holds the line's TEM field, as in (55)–(64) of Michalski (2005). A note says if the line is too wide
    for that, or the wall too poor a conductor.

    Parameters
    ----------
    stack
        A ``Stack`` or its mapping, whose bottom is ``"pec"``, a conductivity or a surface impedance.
    frequency
        One frequency: in hertz, or text such as ``"30 GHz"`` or ``"633 nm"``.
    x, y, z
        The points, in metres. They broadcast.
    inner, outer
        The aperture's radii in metres. Their ratio may be from 1.001 to 10,000.
    voltage
        The complex peak voltage of the inner conductor, in volts.
    tol
        The error allowed in each of E and H, relative to its size at the point: from 1e-10 to 1e-2.
    side
        ``"below"`` takes the lower limit for a point on an interface. The default is the upper.
    convention
        ``"engineering"`` for exp(+jωt), or ``"physics"`` for exp(−iωt). The default is the stack's own.

    Returns
    -------
    IntegratedFields
        ``E``, ``H`` and their estimated errors.

    Raises
    ------
    InputError
        If an argument cannot be used, or a point lies on a rim of the aperture, where E is infinite.
    AccuracyError
        If ``tol`` cannot be met.
    """
    stack, tol = stack_in(stack, convention), read_tol(tol)
    medium = resolve(stack, frequency)
    if not isinstance(stack.bottom, Wall) or stack.bottom.impedance is None:
        raise InputError("stack.bottom", 'the aperture needs a ground plane: "pec", a conductivity or an impedance')
    inner, outer = (quantities.positive(r, name, quantities.LENGTH) for r, name in ((inner, "inner"), (outer, "outer")))
    if not _RATIOS[0] <= outer / inner <= _RATIOS[1]:
        raise InputError(
            "outer", f"must be {_RATIOS[0]:g} to {_RATIOS[1]:g} times inner, got {outer / inner:.6g} times"
        )
    strength = stack.phasor(quantities.complex_number(voltage, "voltage", {"V": "1", "mV": "1e-3"}))
    strength /= math.log(outer / inner)
    shape, (x, y, z) = read_xyz(x, y, z)
    rho, (z, region) = np.hypot(x, y), medium.locate(z, side, "z")
    if max(rho.max(initial=outer), z.max(initial=0)) > quantities.LONGEST or outer < quantities.SHORTEST:
        raise InputError("x, y, z, outer", "a length is outside the limits of 1e-20 to 1e20 m")
    gap = np.hypot(np.minimum(np.abs(rho - inner), np.abs(rho - outer)), z - medium.bounds[0])
    if (on_rim := gap < _ON_RIM * outer).any():
        raise InputError("x, y, z", f"rho = {rho[on_rim][0]:g} m is on a rim of the aperture, where E is infinite")

    # The engine is given ρ + outer, which rounds a small ρ; what is odd in ρ is scaled back below.
    rounded = (np.maximum(rho, 1e-12 * outer) + outer) - outer
    points, index = np.unique(np.stack([rounded, z, region], 1), axis=0, return_inverse=True)
    engine, index = FrillEngine(medium, inner, outer), index.ravel()
    values, errors = np.empty((len(points), 3), complex), np.empty((len(points), 3))
    for rows in (slice(start, start + _BLOCK) for start in range(0, len(points), _BLOCK)):
        values[rows], errors[rows] = _integrate(engine, points[rows], tol)
    (radial, upright, around), errors = stack.phasor(strength * values[index]).T, abs(strength) * errors[index]
    cos, sin = np.array([x, y]) / rounded
    fields = {
        "E": np.stack([radial * cos, radial * sin, upright], 1),
        "H": np.stack([-around * sin, around * cos, 0 * around], 1),
    }
    if doubt := _too_wide(medium.k0, inner, outer) or _poor_wall(engine, inner, outer):
        note(doubt)
    return IntegratedFields.of(shape, fields, {"E": errors[:, :2].max(1), "H": errors[:, 2] * rho / rounded})


def _too_wide(k0: float, inner: float, outer: float) -> str:
    """TM01, the first mode that the aperture can reflect into, travels once the gap is half a wavelength."""
    wavelengths = k0 * (outer - inner) / (2 * math.pi)
    if wavelengths < 0.5:
        return ""
    return (
        f"the aperture's gap is {wavelengths:.2g} wavelengths wide, so a coaxial line would carry higher modes too; "
        "these are the fields of the TEM part alone. Check the units of inner and outer, or use a narrower line"
    )


def _poor_wall(engine: FrillEngine, inner: float, outer: float) -> str:
    """The wall's impedance runs on under the frill, and adds its own drop to the aperture's field."""
    impedance, middle = engine.medium.ends[0, 0], (inner + outer) / 2
    if not impedance:
        return ""
    try:
        values, _ = _integrate(engine, np.array([[middle, engine.medium.bounds[0], 0]]), _ROUGH)
    except AccuracyError:  # of a point that nobody asked for
        return ""
    drop = abs(values[0, 0] * middle - 1)
    if drop < _WALL_DROP:
        return ""
    return (
        f"the bottom wall's impedance of {abs(impedance):.3g} ohms also lies across the aperture, where it moves E by "
        f'{100 * drop:.3g} % from the TEM field; the model needs a good conductor, such as "pec"'
    )


def _integrate(engine: FrillEngine, points: np.ndarray, tol: float) -> tuple[np.ndarray, np.ndarray]:
    """A job for each point: the error is probed only at a job's ends, and a rim may lie between any two distances."""
    regions, case = np.unique(points[:, 2].astype(int), return_inverse=True)
    floor = np.full((len(points), 1), engine.medium.bounds[0])
    jobs = Jobs.full(case, points[:, :1] + engine.outer, points[:, 1:2], floor)
    integrals = engine.integrate(engine.integrand([Case(n, 0, Form.TOTAL) for n in regions.tolist()]), jobs, tol)
    return integrals.value, integrals.error
