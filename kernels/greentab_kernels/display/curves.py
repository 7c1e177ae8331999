"""What a picture of kernels shows, for Matplotlib and the web page alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from greentab_kernels.direct import evaluate
from greentab_kernels.display import words
from greentab_kernels.display.phase import Samples, unwrapped_phase
from greentab_kernels.spectral import KERNELS, families, read_kernels
from greentab_kernels.stack import read_height
from greentab_kernels.tables import Heights, TableRequest, read_request

if TYPE_CHECKING:
    from greentab_kernels.tables import Table

Subject: TypeAlias = "Table | TableRequest | Mapping[str, Any]"  # a request's values are integrated on the spot
PICTURE_TOL = 1e-4  # finer than a line is thick
_MOST_DISTANCES = 8000
_NEAREST = 1e-4  # of the largest distance
_ON_LOG_SCALE, _PER_WAVELENGTH = 400, 32  # distances
_AT_ONCE = 20_000  # distances, which bounds the memory that whole dyadics take
_UNITS = {"EJ": "V/m per A·m", "HJ": "A/m per A·m", "EM": "V/m per V·m", "HM": "A/m per V·m"}
_ALONG_X = {"tt": "xx", "t2": "yy", "zt": "zx", "tz": "xz", "zz": "zz"}
_CROSSED_ALONG_X = {"tt": "xy", "t2": "yx", "zt": "zy", "tz": "yz"}


class Curve(NamedTuple):
    value: np.ndarray
    phase: np.ndarray  # unwrapped, in degrees; NaN where the value is lost in its error


class Panel(NamedTuple):
    """One family of kernels."""

    kernels: Sequence[str]
    unit: str
    curves: dict[str, Curve]  # the entries that do not vanish


class Curves(NamedTuple):
    title: str
    z: float
    z_src: float
    rho: np.ndarray
    panels: list[Panel]


def request_of(subject: Subject) -> TableRequest:
    return read_request(getattr(subject, "request", subject))


def chosen_height(value: Any, field: str, request: TableRequest) -> tuple[float, str | None]:
    """A height and its side: the one given, or the request's first level, or the middle of its first range."""
    covered: tuple[Heights, ...] = getattr(request, field)
    if value is None:
        return (covered[0].low + covered[0].high) / 2, "below" if covered[0].below else None
    z = read_height(value, field, request.stack)
    levels = [item for item in covered if item.low == item.high == z]
    return z, "below" if levels and all(level.below for level in levels) else None


def wavelength(request: TableRequest) -> float:
    """The shortest in a region where waves travel, so not in a metal."""
    eps, _, mu, _ = request.medium.materials.T
    index = np.sqrt(eps * mu)
    return 2 * math.pi / request.medium.k0 / index.real[np.abs(index.imag) < 0.5 * index.real].max(initial=1)


def unit_of(kernel: str) -> str:
    return "1/m" if KERNELS[kernel].potential else _UNITS[kernel]


def entries(kernel: str) -> dict[str, tuple[int, ...]]:
    """The distinct entries along the x axis, with their indices."""
    about = KERNELS[kernel]
    if about.slots == ("",):
        return {kernel: ()}
    names = _CROSSED_ALONG_X if about.crossed else _ALONG_X
    return {f"{kernel}_{names[slot]}": tuple(map("xyz".index, names[slot])) for slot in about.slots}


def _distances(request: TableRequest) -> np.ndarray:
    """Four decades, and far out close enough to show the beat of two waves."""
    first, last = max(request.rho_max * _NEAREST, request.r_min * (1 + 1e-9)), request.rho_max
    even = np.linspace(first, last, int(min(_PER_WAVELENGTH * last / wavelength(request), _MOST_DISTANCES)) + 2)
    return np.union1d(np.geomspace(first, last, _ON_LOG_SCALE), even).clip(max=last)


def _entry(values: Any, kernel: str, name: str) -> np.ndarray:
    return np.moveaxis(values[kernel], 0, -1)[entries(kernel)[name]]


def _visible(values: Any, kernel: str) -> list[str]:
    """The entries that stand out of the tolerance somewhere."""
    noise = values.tol * np.abs(values[kernel]).reshape(len(values[kernel]), -1).max(axis=1)
    return [name for name in entries(kernel) if (np.abs(_entry(values, kernel, name)) > noise).any()]


def _side_by_side(values: Any, kernel_of: Mapping[str, str]) -> Samples:
    found = np.transpose([_entry(values, kernel, name) for name, kernel in kernel_of.items()])
    error = np.transpose([values.error[kernel] for kernel in kernel_of.values()])
    return Samples(found, np.abs(found) > error)


def _curves(values_at: Callable[[np.ndarray], Any], rho: np.ndarray, wavenumber: float) -> dict[str, Curve]:
    values = values_at(rho)
    kernel_of = {name: kernel for kernel in values for name in _visible(values, kernel)}
    if not kernel_of:
        return {}

    def sample(distances: np.ndarray) -> Samples:
        batches = np.array_split(distances, math.ceil(len(distances) / _AT_ONCE))
        each = [_side_by_side(values_at(batch), kernel_of) for batch in batches]
        return Samples(np.vstack([part.values for part in each]), np.vstack([part.has_phase for part in each]))

    found = _side_by_side(values, kernel_of)
    phase = unwrapped_phase(sample, rho, found, wavenumber)
    return {name: Curve(found.values[:, i], phase[:, i]) for i, name in enumerate(kernel_of)}


def sample_curves(
    subject: Subject, z: Any, z_src: Any, kernels: Sequence[str] | None = None, part: str = "total"
) -> Curves:
    request = request_of(subject)
    stack, names = request.stack, read_kernels(request.kernels if kernels is None else kernels)
    (z, side), (z_src, side_src) = chosen_height(z, "z", request), chosen_height(z_src, "z_src", request)
    rho, direct = _distances(request), partial(evaluate, stack, request.frequency, tol=PICTURE_TOL)
    source = getattr(subject, "evaluate", direct)
    values_at = partial(source, dy=0, z=z, z_src=z_src, side=side, side_src=side_src, part=part)
    wavenumber = 2 * math.pi / wavelength(request)
    panels = []
    for family in families(names).values():
        curves = _curves(partial(values_at, kernels=family.kernels), rho, wavenumber)
        panels.append(Panel(family.kernels, unit_of(family.kernels[0]), curves))
    heights = f"z = {words.height(z, stack)}, z′ = {words.height(z_src, stack)}"
    title = f"{words.quantity(request.frequency, 'Hz')}, {heights}"
    if part != "total":
        title += f", {part} part"
    return Curves(title, z, z_src, rho, panels)
