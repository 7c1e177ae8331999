"""Verdicts on the regular and scattered parts: the total's, less what the part leaves out."""

from dataclasses import replace

import numpy as np

import greentab as gt
from accuracy.closed_forms import unbounded
from accuracy.judge import KERNELS, RATIOS, judge
from accuracy.network import connect

PART_OF = dict.fromkeys(KERNELS[:4], "regular") | dict.fromkeys(KERNELS[4:], "scattered")


def _less(verdict, left_out, error=0.0, size=0.0, least_scale=0.0):
    samples = verdict.samples - np.array(left_out[: len(verdict.samples)])
    error += verdict.error + 10 * np.finfo(float).eps * np.abs(left_out[0]).max()
    scale = max(np.abs(samples).max(), least_scale)
    return verdict._replace(value=samples[0], scale=scale, error=error, size=verdict.size + size, samples=samples)


def scattered_verdicts(totals, stack, frequency, dx, dy, z, z_src, side, side_src):
    network = connect(stack, frequency, z, z_src, side, side_src)
    material = network.source
    if network.observer != material or any(other != material for other, _ in network.between):
        return {name: totals[name] for name in KERNELS[4:]}  # between two regions there is no direct wave
    eps, eps_z, mu, mu_z = material
    if (eps, mu) == (eps_z, mu_z) and min(eps.real, mu.real) > 0:
        waves = [unbounded(frequency, [ratio * dx, ratio * dy, z - z_src], eps, mu) for ratio in RATIOS]
        phase = np.finfo(float).eps * 10 * network.k0 * abs(eps * mu) ** 0.5 * np.linalg.norm([dx, dy, z - z_src])
        sizes = {name: np.abs(waves[0][name]).max() for name in KERNELS[4:]}
        return {name: _less(totals[name], [wave[name] for wave in waves], phase * sizes[name]) for name in sizes}
    medium = {key: [p.real, p.imag] for key, p in zip(("eps_r", "eps_z", "mu_r", "mu_z"), material, strict=True)}
    direct = judge({"top": medium, "bottom": medium}, frequency, dx, dy, z, z_src)
    return {
        name: _less(totals[name], direct[name].samples, direct[name].error, direct[name].size) for name in KERNELS[4:]
    }


def _like_terms_added(terms, z, z_src):
    """On a conductor a term and its image nearly cancel, so the sum of their values would be mostly rounding."""
    added = {}
    for term in terms:
        is_odd = term.order == 1 and term.mirror is None
        shape = term.function, complex(term.depth(z, z_src)), term.length, is_odd
        earlier = added[shape].coefficient if shape in added else 0
        added[shape] = replace(term, coefficient=earlier + term.coefficient)
    return list(added.values())


def _assembled(name, terms, dx, dy, z, z_src):
    rho, turn = np.hypot(dx, dy), np.arctan2(dy, dx)
    tt, zt, tz, zz, scalar = (
        sum(term(rho, z, z_src) for term in terms if term.function == name + slot)
        for slot in ("_tt", "_zt", "_tz", "_zz", "")
    )
    c, s = np.cos(turn), np.sin(turn)
    return scalar if name in ("Kphi", "Kpsi") else np.array([[tt, 0, c * tz], [0, tt, s * tz], [c * zt, s * zt, zz]])


def regular_verdict(total, name, stack, frequency, dx, dy, z, z_src, side, side_src):
    """The singular terms are the product's own: they are what the regular part is defined by."""
    terms = gt.singular_terms(stack, frequency, z, z_src, [name], side=side, side_src=side_src)
    network = connect(stack, frequency, z, z_src, side, side_src)
    k = min(network.k0 * abs(eps * mu) ** 0.5 for eps, _, mu, _ in (network.observer, network.source))
    strength = max((abs(term.coefficient) for term in terms if not term.length), default=0)
    least_scale = strength * min(k, 1 / np.linalg.norm([dx, dy, z - z_src])) / (4 * np.pi)  # docs/singular-parts.md
    terms = _like_terms_added(terms, z, z_src)
    left_out = [_assembled(name, terms, ratio * dx, ratio * dy, z, z_src) for ratio in RATIOS]
    return _less(total, left_out, least_scale=least_scale)
