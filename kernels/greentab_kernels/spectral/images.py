"""The quasi-static terms of the potentials: what is unbounded as source and observer meet.

An image is a row: the columns named here, then one coefficient c for each radial function. Its depth is
ζ = STRETCH·|z − HEIGHT| + STRETCH_SRC·|z' − HEIGHT|, or STRETCH·|z − z'| for the direct term, and R² = ρ² + ζ².

    LENGTH   spectrum                          order 0                         order 1
    0        c·exp(−kζ)/2k                     c/4πR                           cρ/4πR(R + ζ)
    L        that times (1 − exp(−kL))/k       the line above, integrated over depths from ζ to ζ + L

Lines of images arise at sheets and impedance walls, whose reflection tends to its limit only as 1/k.
include/greentab/images.hpp is the compiled twin.
"""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from greentab_kernels.columns import (
    CEILING_PLANE,
    DIFFERENCE_PLANE,
    HEIGHT,
    IMAGE_COLUMNS,
    INVERSE_P,
    IS_DIRECT,
    K_SQUARED,
    LENGTH,
    NU,
    SERIES,
    SHUNT,
    STRETCH,
    STRETCH_SRC,
)
from greentab_kernels.errors import AccuracyError
from greentab_kernels.spectral.kernels import KERNELS, Functions
from greentab_kernels.stack import TE, TM, Medium

GROWTH = (-1, 0, 0, 1)  # the power of k that each line function follows at large k
# Of the direct term, what an image may leave. The floor for rounding has a margin that covers any milder cancellation.
_NEARLY_OPPOSITE = 0.03

Quadratic = tuple[complex, complex, complex]  # the coefficients of k², k and 1


def _stretch_and_slope(medium: Medium, line: int, region: int) -> tuple[complex, complex]:
    """γ/k and w/k at large k."""
    stretch = cmath.sqrt(medium.layers[line, region, NU])
    return stretch, stretch * complex(medium.layers[line, region, INVERSE_P])


def _load(medium: Medium, line: int, region: int, bound: int) -> tuple[Quadratic, Quadratic]:
    """w·u and q at one of a region's bounds, at large k."""
    w = _stretch_and_slope(medium, line, region)[1]
    if bound in (0, medium.regions):
        u, q = medium.walls[line, int(bound > 0)].tolist()
        return (0, w * u, 0), (0, 0, q)
    beyond = _stretch_and_slope(medium, line, bound - (bound == region))[1]
    series, shunt = medium.layers[line, bound, [SERIES, SHUNT]].tolist()
    return (w * series * beyond, w, 0), (0, beyond, shunt)


def _expand(top: Quadratic, wu: Quadratic, q: Quadratic) -> tuple[complex, complex, float]:
    """c0, c1 and k_c such that top/(wu + q) ≈ c0 + c1/k well beyond k = k_c."""
    tops, bottoms = [*top, 0], [*(a + b for a, b in zip(wu, q, strict=True)), 0]
    lead = next(i for i in range(3) if wu[i] or q[i])
    if not bottoms[lead]:
        raise AccuracyError(
            "two lossless neighbours have opposite ε or μ, so their surface mode has no finite wavenumber; "
            "add a little loss"
        )
    limit = tops[lead] / bottoms[lead]
    return limit, (tops[lead + 1] - limit * bottoms[lead + 1]) / bottoms[lead], abs(bottoms[lead + 1] / bottoms[lead])


def _line_images(
    medium: Medium, line: int, regions: tuple[int, int]
) -> Iterator[tuple[tuple[complex, ...], list[complex]]]:
    """The columns of each image, and its amplitude in the four line functions."""
    (stretch, w), (stretch_src, w_src) = (_stretch_and_slope(medium, line, n) for n in regions)
    low, high = sorted(regions)
    if low == high:
        yield (0, 0, 1, stretch, stretch), [1 / w, 1, 1, w]
    for bound in (low, low + 1) if low == high else [high] * (high == low + 1):
        if not np.isfinite(medium.bounds[bound]):
            continue
        wu, q = _load(medium, line, low, bound)
        arriving, leaving = (1 if bound == n else -1 for n in regions)  # 1 for a point above the bound
        if low == high:
            limit, slope, crossover = _expand((wu[0] - q[0], wu[1] - q[1], wu[2] - q[2]), wu, q)
        else:
            limit, slope, crossover = _expand((0, 2 * w_src, 0), wu, q)
        pattern = [1 / w_src, -leaving, arriving * w / w_src, -arriving * leaving * w]
        for length, amplitude in ((0, limit), (1 / max(crossover, medium.k0), slope)):
            yield (medium.bounds[bound], length, 0, stretch, stretch_src), [amplitude * a for a in pattern]


def find_images(medium: Medium, functions: Functions, regions: tuple[int, int]) -> np.ndarray:
    """(images, IMAGE_COLUMNS + functions). Field dyadics have none, and nor have regions that do not touch."""
    return _images(_Statics(medium.static_key, medium), functions, regions)


@dataclass(frozen=True)
class _Statics:
    key: tuple[float | bytes, ...]
    medium: Medium = field(compare=False)


@lru_cache(maxsize=1024)  # a build asks for each several times, and many stacks have the same at all frequencies
def _images(statics: _Statics, functions: Functions, regions: tuple[int, int]) -> np.ndarray:
    medium = statics.medium
    is_potential = [KERNELS[name].potential for name in functions.kernels for _ in KERNELS[name].slots]
    found: dict[tuple[complex, ...], list[complex]] = {}
    if any(is_potential) and abs(regions[0] - regions[1]) <= 1:
        spectra = enumerate(functions.terms(medium, regions))
        # Only a term that falls as 1/k is unbounded in space.
        leading = [
            (f, t) for f, terms in spectra for t in terms if is_potential[f] and t.power + GROWTH[t.function] == -1
        ]
        for line in (TM, TE):
            for columns, amplitudes in _line_images(medium, line, regions):
                coefficients = found.setdefault(columns, [0j] * len(functions))
                for f, term in leading:
                    if term.line == line:
                        coefficients[f] += term.coefficient * amplitudes[term.function]
    rows = [[*columns, *coefficients] for columns, coefficients in found.items() if any(coefficients)]
    images = np.array(rows, complex).reshape(-1, IMAGE_COLUMNS + len(functions))
    images.flags.writeable = False
    return images


def plane_images(medium: Medium, images: np.ndarray, region: int, plane: int) -> np.ndarray:
    """Those of a region's images that belong to one of its planes, for z = the plane's distance and z' = 0."""
    own = images[(images[:, IS_DIRECT] != 0) == (plane == DIFFERENCE_PLANE)]
    if plane != DIFFERENCE_PLANE:
        is_near = own[:, HEIGHT] == medium.bounds[region + (plane == CEILING_PLANE)]
        # The far mirror's depth is 2d − z. As |z − d| + |z' − d| it would have a kink at d, which a plane reaches past.
        own[:, HEIGHT] = np.where(is_near, 0, 2 * medium.thickness[region])
        own[~is_near, STRETCH_SRC] = 0
    return own


def _twins(images: np.ndarray, mirror: float) -> Iterator[tuple[int, int]]:
    """The row of each direct term, with that of its point image in a mirror."""
    is_direct = images[:, IS_DIRECT] != 0
    is_reflected = ~is_direct & (images[:, HEIGHT] == mirror) & (images[:, LENGTH] == 0)
    are_alike = images[:, STRETCH, None] == images[:, STRETCH]
    direct, reflected = (is_direct[:, None] & is_reflected & are_alike).nonzero()
    return zip(direct.tolist(), reflected.tolist(), strict=True)


def cancels_direct_term(images: np.ndarray, mirror: float) -> bool:
    """Whether some function's image in that mirror is nearly opposite to its direct term, as over a conductor."""
    coefficients = images[:, IMAGE_COLUMNS:]
    return any(
        (np.abs(coefficients[direct] + coefficients[reflected]) < _NEARLY_OPPOSITE * np.abs(coefficients[direct])).any()
        for direct, reflected in _twins(images, mirror)
    )


def merged_on_mirror(images: np.ndarray, orders: np.ndarray, mirror: float) -> np.ndarray:
    """Rows with the same sum wherever z or z' is on the mirror, so that a direct term and its image have one depth.

    Their coefficients are added first. Taken off a spectrum one by one, each would leave its own rounding error.
    """
    merged, even = images.copy(), IMAGE_COLUMNS + np.flatnonzero(orders == 0)
    for direct, reflected in _twins(images, mirror):
        merged[reflected, even] += images[direct, even]
        merged[direct, even] = 0
    return merged


def crossovers(medium: Medium, region: int) -> list[float]:
    """The wavenumbers beyond which the sheets and walls that bound a region reflect as they do in the limit."""
    bounds = [
        n
        for n in (region, region + 1)
        if medium.sheets[n] or (n in (0, medium.regions) and np.isfinite(medium.bounds[n]))
    ]
    return [_expand((0, 0, 0), *_load(medium, line, region, bound))[2] for line in (TM, TE) for bound in bounds]


def finest_wavenumber(medium: Medium, regions: tuple[int, int]) -> float:
    """The inverse of the shortest length over which a regular part changes."""
    near = sorted({n + step for n in regions for step in (-1, 0, 1) if 0 <= n + step < medium.regions})
    layers, thickness = medium.layers[:, near], medium.thickness[near]
    waves = np.sqrt(np.abs(layers[..., K_SQUARED]) / np.abs(layers[..., NU]).clip(max=1))
    return max(waves.max(), *1 / thickness[thickness > 0], *(k for n in regions for k in crossovers(medium, n)), 0.0)


def image_depth(image: np.ndarray, z: np.ndarray, z_src: np.ndarray) -> np.ndarray:
    height, _, is_direct, stretch, stretch_src = (c if c.imag else c.real for c in image[:IMAGE_COLUMNS].tolist())
    return stretch * abs(z - z_src) if is_direct else stretch * abs(z - height) + stretch_src * abs(z_src - height)


def image_sign(image: np.ndarray, z: np.ndarray, z_src: np.ndarray) -> np.ndarray:
    """Of the functions of order 1: the direct term's are odd in z − z'."""
    return 1.0 - 2.0 * (z < z_src) if image[IS_DIRECT] else np.ones(())


def image_spectrum(image: np.ndarray, k: np.ndarray, z: np.ndarray, z_src: np.ndarray) -> np.ndarray:
    point = np.exp(-k * image_depth(image, z, z_src)) / (2 * k)
    return point * -np.expm1(-k * image[LENGTH]) / k if image[LENGTH] else point


def image_shapes(image: np.ndarray, rho: np.ndarray, z: np.ndarray, z_src: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The image in space, for functions of order 0 and 1. It is 0 on the image itself."""
    depth, length = image_depth(image, z, z_src), float(image[LENGTH].real)
    apart = (rho != 0) | (depth != 0)
    distance = np.where(apart, np.sqrt(rho * rho + depth * depth), 1.0)
    near = distance + depth
    if length:
        far = np.sqrt(rho * rho + (depth + length) ** 2) + depth + length
        even, odd = np.log(far / near), rho / near - rho / far
    else:
        even, odd = 1 / distance, rho / (distance * near)
    return even * apart / (4 * np.pi), odd * image_sign(image, z, z_src) / (4 * np.pi)


def image_sum(rows: np.ndarray, orders: np.ndarray, rho: np.ndarray, z: np.ndarray, z_src: np.ndarray) -> np.ndarray:
    """All images in space, with the radial functions on a last axis."""
    total = np.zeros((*np.broadcast_shapes(rho.shape, z.shape, z_src.shape), len(orders)), dtype=complex)
    for image in rows:
        shapes = image_shapes(image, rho, z, z_src)
        for f in np.flatnonzero(image[IMAGE_COLUMNS:]).tolist():
            total[..., f] += complex(image[IMAGE_COLUMNS + f]) * shapes[orders[f]]
    return total
