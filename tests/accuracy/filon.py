"""Hankel transforms of the line functions by adaptive Filon quadrature.

The line functions are fitted by polynomials on panels, out to far beyond every scale of the stack, and the polynomials
are integrated against the Bessel functions' oscillation exactly. No pole is looked for and no tail is extrapolated.

The path is all but the real axis. An energy identity shows that a passive stack has no pole or branch cut in
0 < arg k < (π + arg p_z)/2, with p_z the ε_z or μ_z of most negative phase, so the path rises inside that wedge.

Panels are laid out in x = kρ, with ends that are short binary fractions: the phases of neighbours then agree exactly.
"""

from functools import cache
from math import factorial, prod

import numpy as np
from scipy.special import jv, spherical_jn, spherical_yn

from accuracy.network import epsilon_0, mu_0

TRANSFORMS = ((0, 0), (2, 0), (1, 1), (0, 2), (1, -1), (0, -2))  # (order, power of k)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)
TO_LEGENDRE = np.linalg.inv(np.polynomial.legendre.legvander(NODES, 23))
ASYMPTOTIC = 25  # from here on, twenty terms of Hankel's expansion reach rounding
SMOOTH = 64  # past panels of this half-width, what is left of the integral is the contribution of its lower limit
MOST_PANELS = 12_000
_HANKEL = np.array([
    [prod((4 * n * n - (2 * i + 1) ** 2) / (8 * i + 8) for i in range(m)) * (-1) ** (m // 2) for m in range(20)]
    for n in range(3)
])  # fmt: skip
_TAYLOR = np.array([[(-1) ** m / (factorial(m) * factorial(m + n)) for m in range(13)] for n in range(3)])
_KNOWN = {}


class Unresolved(Exception):
    """The integrator gives no verdict."""


def wedge(network):
    return (np.pi - np.abs(np.angle(network.materials[:, [1, 3]])).max()) / 2


def _branch_points(network, materials):
    eps, eps_z, mu, mu_z = np.reshape(materials, (-1, 4)).T
    return network.k0 * np.sqrt(np.concatenate([eps_z * mu, mu_z * eps]) + 0j)


def _scales(network):
    """Every wavenumber at which the line functions could change their behaviour."""
    eps, mu = (np.abs(network.materials[:, columns]) for columns in ([0, 1], [2, 3]))
    impedances = [1 / abs(size) for material, size in network.sections if not material]
    impedances += [abs(wall[0]) for material, wall in network.ends if not material and all(wall)]
    return [
        *np.abs(_branch_points(network, network.materials)),
        *(1 / (d * abs(m[n] / m[n + 1]) ** 0.5) for m, d in network.sections if m for n in (0, 2)),
        *(z * network.omega * epsilon_0 * eps.max() for z in impedances),
        *(network.omega * mu_0 * mu.max() / z for z in impedances),
    ]


def _layout(network, unit, oscillates, variant):
    """The ends of the first panels, as complex x."""
    scales, base = np.array(_scales(network)) * unit, (1.0, 1.5)[variant]
    lowest, highest = np.log2([min(scales.min(), 1) / 8, max(scales.max(), 1) * 4096]).astype(int)
    x = base * 2.0 ** np.arange(lowest, highest + 1)
    slope = 2 ** np.floor(np.log2(0.7 * wedge(network))).clip(max=-1) * (1.0, 0.75)[variant]
    height = np.inf
    if oscillates:
        height = slope * base * 2 ** np.floor(np.log2(1 / (slope * base)))
        x = np.union1d(x, base * np.arange(8, 65, 8))
    x = np.r_[0, x] + 1j * np.minimum(np.r_[0, x] * slope, height)
    nepers = network.attenuation(x / unit)
    alive = (nepers - nepers.min(axis=1, keepdims=True) < 80).any(axis=0)
    stop = np.flatnonzero(alive)[-1] + 2
    if stop > len(x) and not oscillates:
        raise Unresolved("the integrand neither decays nor oscillates")
    return x[:stop]


def _is_fitted(values, log_wronskian, centre, half, negligible):
    """By panel. A pole too weak to show in the values still shows in the Wronskian."""
    series = np.abs(values @ TO_LEGENDRE[12:].T)
    size, middle, tail = np.abs(values).max(axis=-1), series[..., :4].max(axis=-1), series[..., -3:].max(axis=-1)
    noise = (tail < (1e-9 + 1e-14 * np.abs(centre / half)) * size) & (tail > middle / 6)
    fitted = ((tail <= 1e-14 * size + negligible) | noise).all(axis=0)
    dip = np.abs(log_wronskian @ TO_LEGENDRE[-3:].T).max(axis=-1) - 1e-13 * np.abs(log_wronskian).max(axis=-1)
    return fitted & ((dip < 1e-7).all(axis=0) | (half.real <= 4))


def _negligible(network, k, sizes, least):
    """Fewer digits will do where the way between the two heights costs 20 nepers more than it does at best."""
    excess = (network.attenuation(k) - least - 20).clip(0, 30)
    return 1e-14 * sizes * np.expm1(excess).repeat(4, axis=0) + 1e-280


def _fit(network, unit, ends):
    """Centres, half-widths and values (function, panel, node) of panels that resolve the line functions."""
    branches = _branch_points(network, [material for material, _ in network.ends if material]) * unit
    centre, half, kept, count = (ends[1:] + ends[:-1]) / 2, np.diff(ends) / 2, [], 0
    least = network.attenuation(ends / unit).min(axis=1, keepdims=True)
    # At normal incidence a function may have a zero, as behind a quarter-wave layer, and be all rounding around it.
    steep = np.abs(_branch_points(network, network.materials)).min() / 8 * np.exp(0.5j * wedge(network))
    beside = 1e-12 * np.abs(network.solve(np.array([steep]))[0]).reshape(8, 1)
    while len(centre):
        count += len(centre)
        if count > MOST_PANELS or (np.abs(half) < 1e-13 * np.abs(centre) + 1e-13 * abs(ends[1])).any():
            raise Unresolved("too many panels")
        values, log_wronskian = network.solve((centre[:, None] + half[:, None] * NODES).ravel() / unit)
        values = values.reshape(8, len(centre), -1)
        negligible = _negligible(network, centre / unit, np.abs(values).max(axis=-1), least)
        negligible += beside * (np.abs(centre / unit / steep) < 0.1)
        good = _is_fitted(values, log_wronskian.reshape(2, len(centre), -1), centre, half, negligible)
        good &= (np.abs(centre[:, None] - branches) > 1.5 * np.abs(half[:, None])).all(axis=1)
        kept.append((centre[good], half[good], values[:, good]))
        centre, half = centre[~good], half[~good] / 2
        centre, half = np.r_[centre - half, centre + half], np.r_[half, half]
    centre, half, values = (np.concatenate(part, axis=-min(part[0].ndim, 2)) for part in zip(*kept, strict=True))
    order = np.argsort(centre.real)
    return centre[order], half[order], values[:, order]


@cache
def _filon_weights(omega, endless):
    """For ∫ p(t) exp(jωt) dt from −1 to 1, or to infinity in Abel's sense."""
    if omega <= 4 and not endless:
        return WEIGHTS * np.exp(1j * omega * NODES)
    n = np.arange(len(NODES))
    moments = spherical_jn(n, omega) - 1j * spherical_yn(n, omega) if endless else 2 * spherical_jn(n, omega)
    return (np.array([1, 1j, -1, -1j])[n % 4] * moments) @ TO_LEGENDRE


def _polynomials(coefficients, x):
    powers = np.empty((coefficients.shape[1], x.size), complex)
    powers[0] = 1
    for m in range(1, len(powers)):
        powers[m] = powers[m - 1] * x.ravel()
    return (coefficients @ powers.view(float)).view(complex).reshape(len(coefficients), *x.shape)


def _bessel(x):
    small = np.abs(x) < 2
    out, half, rest = np.empty((3, *x.shape), complex), x[small] / 2, x[~small]
    out[:, small] = _polynomials(_TAYLOR, half * half) * [np.ones_like(half), half, half * half]
    j0, j1 = jv(0, rest), jv(1, rest)
    out[:, ~small] = j0, j1, 2 * j1 / rest - j0
    return out


def _bessel_weights(centre, half, endless):
    """(order, panel, node) weights for ∫ p(x) J_order(x) dx."""
    x = centre[:, None] + half[:, None] * NODES
    far = (centre - half).real >= ASYMPTOTIC
    weights = np.empty((3, *x.shape), complex)
    weights[:, ~far] = _bessel(x[~far]) * WEIGHTS
    if far.any():
        x, rules = x[far], zip(half[far].real.tolist(), endless[far].tolist(), strict=True)
        wave = np.array([_filon_weights(*rule) for rule in rules]) * np.exp(1j * centre[far].real)[:, None]
        wave = wave * np.exp(-0.25j * np.pi * np.array([1, 3, 5]))[:, None, None]
        p, q = np.split(_polynomials(np.r_[_HANKEL[:, ::2], _HANKEL[:, 1::2]], 1 / (x * x)), 2)
        q, damping = q * (1j / x), np.exp(-x.imag)
        weights[:, far] = ((p + q) * wave * damping + (p - q) * wave.conj() / damping) / np.sqrt(2 * np.pi * x)
    return weights * half[:, None]


def _remembered_weights(centre, half, endless):
    """The same panels come up in stack after stack."""
    if len(_KNOWN) > 100_000:
        _KNOWN.clear()
    keys = list(zip(centre.tolist(), half.tolist(), endless.tolist(), strict=True))
    if new := [i for i, key in enumerate(keys) if key not in _KNOWN]:
        weights = _bessel_weights(centre[new], half[new], endless[new])
        _KNOWN.update((keys[i], weights[:, n]) for n, i in enumerate(new))
    return np.array([_KNOWN[key] for key in keys]).swapaxes(0, 1)


def transform(network, rho, ratios, variant):
    """(1/2π) ∫ f k^power J_order(k·ρ·ratio) k dk as (ratio, transform, line, function), and the rounding of the first.

    The two variants have different paths and no node in common.
    """
    unit = rho or sum(size for material, size in network.between if material)
    centre, half, values = _fit(network, unit, _layout(network, unit, rho > 0, variant))
    endless = np.zeros(len(centre), bool)
    if rho > 0 and (last := np.flatnonzero(half.real < SMOOTH)[-1] + 1) < len(centre):
        centre, half, values, endless = centre[: last + 1], half[: last + 1], values[:, : last + 1], endless[: last + 1]
        endless[last] = True
    noise = np.abs(values @ TO_LEGENDRE[-3:].T).max(axis=-1, keepdims=True)
    noise = np.finfo(float).eps * np.abs(values) + noise * (noise > 1e-12 * np.abs(values).max(axis=-1, keepdims=True))
    k, values = (centre[:, None] + half[:, None] * NODES) / unit, values.reshape(8, -1).T
    powers = np.array([k ** (power + 1) for _, power in TRANSFORMS]) / (2 * np.pi * unit)
    results, rounding = [], None
    for ratio in ratios:
        if rho > 0:
            bessel = _remembered_weights(centre * ratio, half * ratio, endless) / ratio
        else:
            bessel = np.multiply.outer([1, 0, 0], half[:, None] * WEIGHTS)
        weights = (bessel[[order for order, _ in TRANSFORMS]] * powers).reshape(len(TRANSFORMS), -1)
        results.append(weights @ values)
        if rounding is None:
            rounding = np.abs(weights) @ noise.reshape(8, -1).T
    return np.reshape(results, (len(ratios), -1, 2, 4)), rounding.reshape(-1, 2, 4)
