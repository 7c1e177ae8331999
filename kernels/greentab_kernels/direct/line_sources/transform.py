"""The Fourier integral over k_x, (32) of Michalski (2005), put in the form that the engine integrates.

A spectrum's even and odd parts in k_x go with cos and sin, which split along the rays just as J does.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from greentab_kernels.backends import Integrand, Jobs, NumpyBackend, Panels
from greentab_kernels.columns import BESSEL_J, DIRECT, HALF_HANKEL_2, KIND_MASK, LOWEST_POWER, NODES, TAIL
from greentab_kernels.spectral import KERNELS, SLOTS, Functions, Term, assemble, line_functions
from greentab_kernels.stack import TE, TM, Medium

# The angular factors that a slot of each Bessel order has: whether each is odd in k_x, and the direction in which
# `assemble` gives it the weight 1.
_PARTS = {0: ("1",), 1: ("cos", "sin"), 2: ("cos2", "sin2")}
_ODD = ("cos", "sin2")
_DIRECTIONS = {(1.0, 0.0): ("1", "cos", "cos2"), (0.0, 1.0): ("sin",), (1.0, 1.0): ("sin2",)}


def _even_rule() -> np.ndarray:
    """Abscissas, weights and error weights on [0, 1], from the Gauss rules of 24 and 16 points on [−1, 1].

    Integrands are even in k_x, and at β = 0 a potential's is a difference that cancels as k_x². Nodes that keep
    away from 0 lose a hundred times less to rounding than Kronrod's, which crowd toward it.
    """
    fine, coarse = (np.array(leggauss(2 * n))[:, n:] for n in (12, 8))
    rule = np.zeros((3, NODES))
    rule[0] = 0.5
    rule[:, :20] = np.hstack([fine[[0, 1, 1]], coarse[[0, 1, 1]] * [[1], [0], [-1]]])
    return rule


_EVEN_RULE = _even_rule()


@dataclass(frozen=True)
class LineFunctions(Functions):
    """Each radial function once for each of its angular factors. An order of 0 stands for cos, and 1 for sin."""

    @cached_property
    def parts(self) -> list[tuple[str, int, str]]:
        """Kernel, position among its slots, and angular factor."""
        slots = [(name, i, SLOTS[slot]) for name in self.kernels for i, slot in enumerate(KERNELS[name].slots)]
        return [(name, i, part) for name, i, order in slots for part in _PARTS[order]]

    @cached_property
    def names(self) -> list[str]:
        return [f"{name}_{KERNELS[name].slots[i]}_{part}" for name, i, part in self.parts]

    @cached_property
    def orders(self) -> np.ndarray:
        return np.array([part in _ODD for *_, part in self.parts], np.int32)

    @cached_property
    def spans(self) -> dict[str, slice]:
        owners = [name for name, *_ in self.parts]
        return {name: slice(owners.index(name), owners.index(name) + owners.count(name)) for name in self.kernels}

    def terms(self, medium: Medium, regions: tuple[int, int]) -> list[list[Term]]:
        radial = {name: Functions((name,), self.line).terms(medium, regions) for name in self.kernels}
        return [radial[name][i] for name, i, _ in self.parts]

    def assemble(self, name: str, integrals: np.ndarray, dx: np.ndarray) -> np.ndarray:
        """A kernel from the integrals of all functions at |dx|, which lie along the last axis."""
        total = np.zeros(())
        for (x, y), factors in _DIRECTIONS.items():
            radial = np.zeros((*integrals.shape[:-1], len(KERNELS[name].slots)), complex)
            for f, (owner, i, part) in enumerate(self.parts):
                if owner == name and part in factors:
                    radial[..., i] = integrals[..., f] * (np.sign(dx) if part in _ODD else 1)
            total = total + assemble(name, radial, x, y)
        return total


class FourierBackend(NumpyBackend):
    def __init__(self, functions: LineFunctions, beta: float) -> None:
        self.functions, self.beta = functions, beta

    def nodes(self, panels: Panels) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        k, weight, error = super().nodes(panels)
        first = (panels.ends[..., 0] == 0) & (panels.flags & (KIND_MASK | TAIL) == BESSEL_J)
        length = panels.ends[first][:, 1:]
        k[first] = length * _EVEN_RULE[0]
        weight[first], error[first] = _EVEN_RULE[1:, None] * length * k[first] / (2 * np.pi)
        return k, weight, error

    def bessel(self, panels: Panels, k: np.ndarray, rho: np.ndarray, orders: int) -> np.ndarray:
        """cos and sin, or one exponential of each; 2/k turns the rule's measure k·dk/2π into dk/π."""
        kind = panels.flags & KIND_MASK
        x = k[..., None] * rho[:, None, None, :]
        values, whole = np.empty((2, *x.shape), complex), kind == BESSEL_J
        values[:, whole] = np.cos(x[whole]), np.sin(x[whole])
        turn = np.where(kind[~whole] == HALF_HANKEL_2, -1j, 1j)[:, None, None]
        half = np.exp(turn * x[~whole]) / 2
        values[:, ~whole] = half, half / turn
        return values * (2 / k[..., None])

    def spectra(self, integrand: Integrand, k: np.ndarray, jobs: Jobs) -> tuple[np.ndarray, np.ndarray]:
        medium = integrand.medium
        shape = (len(self.functions), *k.shape, jobs.z.shape[1], jobs.z_src.shape[1])
        spectra, sizes = np.zeros(shape, complex), np.zeros(shape)
        for case in np.unique(jobs.case):
            chosen = jobs.case == case
            observer, source, direct = integrand.cases[case, : DIRECT + 1].tolist()
            k_x = k[chosen, :, :, None, None]
            at = (observer, source), jobs.z[chosen, None, None, :, None], jobs.z_src[chosen, None, None, None, :]
            rising: list[np.ndarray] = []
            lines = [g for line in (TM, TE) for g in line_functions(medium, line, k_x, *at, direct, rising)]
            k_rho = np.sqrt(k_x * k_x + self.beta**2)
            cos, sin = k_x / k_rho, self.beta / k_rho
            # j^order, and −j where the factor is odd
            angular = {"1": 1, "cos": cos, "sin": 1j * sin, "cos2": sin * sin - cos * cos, "sin2": 2j * cos * sin}
            for f, (*_, part) in enumerate(self.functions.parts):
                if not self.beta and part.startswith("sin"):
                    continue
                pairs = zip(integrand.coefficients[case, f], integrand.factors[case, f].tolist(), strict=True)
                factors = [(c * angular[part] * k_rho ** (power + LOWEST_POWER), g) for c, (power, g) in pairs if c]
                terms = [factor * lines[g] for factor, g in factors]
                shares = [factor * rising[g] for factor, g in factors if rising]
                spectra[f, chosen], sizes[f, chosen] = sum(terms), sum(np.abs(term) ** 2 for term in terms + shares)
        return spectra.reshape(*shape[:4], -1), sizes.reshape(*shape[:4], -1)
