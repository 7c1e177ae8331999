"""The TM and TE lines of a plain stack (SI numbers only), by chain matrices and a Wronskian.

The product works with reflection coefficients. Here (V, I) is carried from each end to the two heights instead.
"""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from scipy.constants import c, mu_0

epsilon_0 = 1 / (mu_0 * c * c)  # SciPy's is rounded at 1e-12, which shows in the phase at a thousand wavelengths


def number(value):
    return complex(*value) if isinstance(value, list | tuple) else complex(value)


def is_wall(end):
    return isinstance(end, str) or "surface_impedance" in end


def constants(entry, omega):
    """Relative (ε, ε_z, μ, μ_z)."""
    eps, mu, sigma = entry.get("eps_r", 1), entry.get("mu_r", 1), entry.get("sigma", 0)
    loss, conduction = 1 - 1j * entry.get("tan_delta", 0), -1j / (omega * epsilon_0)
    return (
        number(eps) * loss + sigma * conduction,
        number(entry.get("eps_z", eps)) * loss + entry.get("sigma_z", sigma) * conduction,
        number(mu),
        number(entry.get("mu_z", mu)),
    )


def interfaces(stack):
    steps = [layer["thickness"] for layer in reversed(stack.get("layers", [])) if "thickness" in layer]
    return stack.get("z0", 0.0) + np.array([0.0, *accumulate(steps)])


@dataclass(frozen=True)
class Network:
    """Sections in order from the bottom up: (material, thickness), or (None, admittance) for a sheet."""

    omega: float
    ends: tuple  # (material, None) for a half-space, or (None, (V, I)) for a wall
    below: tuple
    between: tuple
    above: tuple
    observer: tuple
    source: tuple
    observer_is_upper: bool

    @property
    def k0(self):
        return self.omega * np.sqrt(epsilon_0 * mu_0)

    @property
    def sections(self):
        return (*self.below, *self.between, *self.above)

    @property
    def materials(self):
        return np.array(list({material for material, _ in (*self.ends, *self.sections) if material}))

    def damped(self, loss):
        """With a loss tangent added to every negative constant."""

        def lossy(material):
            return material and tuple(p - 1j * loss * abs(p) * (p.real < 0) for p in material)

        chains = ("ends", "below", "between", "above")
        changed = {name: tuple((lossy(m), rest) for m, rest in getattr(self, name)) for name in chains}
        return replace(self, **changed, observer=lossy(self.observer), source=lossy(self.source))

    def gamma(self, material, k):
        """j·k_z as (TM, TE), or once if both are alike."""
        eps, eps_z, mu, mu_z = material
        ratios = [[1.0]] if (eps, mu) == (eps_z, mu_z) else [[eps / eps_z], [mu / mu_z]]
        return np.sqrt(np.array(ratios) * (k * k) - self.k0**2 * eps * mu)

    def attenuation(self, k):
        """Nepers along the straight way between the two heights, by line."""
        return sum((self.gamma(m, k).real * d for m, d in self.between if m), np.zeros((2, len(k))))

    def _per_metre(self, material, gamma):
        """Series impedance and shunt admittance."""
        y, z = 1j * self.omega * epsilon_0 * material[0], 1j * self.omega * mu_0 * material[2]
        series, shunt = np.empty((2, 2, gamma.shape[1]), complex)
        series[0], series[1], shunt[0], shunt[1] = gamma[0] ** 2 / y, z, y, gamma[-1] ** 2 / z
        return series, shunt

    def _start(self, end, k):
        material, wall = end
        if not material:
            return tuple(np.full((2, len(k)), value, complex) for value in wall)
        gamma = self.gamma(material, k)
        series, shunt = self._per_metre(material, gamma)
        return np.array([gamma[0], series[1]]), np.array([shunt[0], gamma[-1]])

    def _carry(self, state, sections, k):
        """(V, I toward the end that it came from) after some sections, and the log of the factor taken out."""
        (v, i), taken = state, np.zeros((2, len(k)), complex)
        for count, (material, size) in enumerate(sections):
            if material:
                gamma = self.gamma(material, k)
                series, shunt = self._per_metre(material, gamma)
                half = np.expm1(-2 * size * gamma) / 2
                cosh, sinh = 1 + half, -half / gamma
                v, i = cosh * v + sinh * series * i, cosh * i + sinh * shunt * v
                taken += gamma * size
            else:
                i = i + size * v
            if count % 4 == 3:
                norm = np.abs(v) + np.abs(i)
                v, i, taken = v / norm, i / norm, taken + np.log(norm)
        return (v, i), taken

    def solve(self, k):
        """V_i, I_i, V_v and I_v as (line, function, k), and log|Wronskian|, which dips at every pole."""
        (v_low, i_low), under = self._carry(self._start(self.ends[0], k), self.below, k)
        (v_high, i_high), over = self._carry(self._start(self.ends[1], k), self.above[::-1], k)
        (v, i), across = self._carry((v_high, i_high), self.between[::-1], k)
        wronskian = v_low * i + v * i_low
        lower, upper = (v_low, -i_low), (v_high, i_high)
        seen, (v_src, i_src) = (upper, lower) if self.observer_is_upper else (lower, upper)
        factor = np.exp(-across) / wronskian
        functions = [field * drive * factor for drive in (v_src, -i_src) for field in seen]
        return np.stack(functions, axis=1), np.log(np.abs(wronskian)) + (under + over + across).real


def _end(entry, omega):
    if not is_wall(entry):
        return constants(entry, omega), None
    return None, {"pec": (0, 1), "pmc": (1, 0)}[entry] if isinstance(entry, str) else (number(*entry.values()), 1)


def place(stack, z, side):
    """A height, moved onto an interface within rounding, and how many interfaces lie under it."""
    heights = interfaces(stack)
    nearest = heights[np.abs(heights - z).argmin()]
    z = nearest if abs(z - nearest) <= 1e-12 * max(np.abs(heights).max(), np.ptp(heights)) else z
    slab = int(np.searchsorted(heights, z, side="left" if side == "below" else "right"))
    return min(max(slab, int(is_wall(stack.get("bottom", {})))), len(heights) - is_wall(stack.get("top", {}))), z


def connect(stack, frequency, z, z_src, side=None, side_src=None):
    omega, heights = 2 * np.pi * frequency, interfaces(stack)
    ends = tuple(_end(stack.get(name, {}), omega) for name in ("bottom", "top"))
    slabs, sheets = [ends[0][0]], [0j]
    for layer in reversed(stack.get("layers", [])):
        if "thickness" in layer:
            slabs.append(constants(layer, omega))
            sheets.append(0j)
        else:
            sheets[-1] += 1 / number(layer["sheet_impedance"])
    slabs.append(ends[1][0])

    def chain(start, stop):
        sections, height = [], start[1]
        for slab in range(start[0], stop[0]):
            sections += [(slabs[slab], heights[slab] - height), (None, sheets[slab])]
            height = heights[slab]
        sections.append((slabs[stop[0]], stop[1] - height))
        return tuple(section for section in sections if section[1] != 0)

    observer, source = place(stack, z, side), place(stack, z_src, side_src)
    low, high = sorted([observer, source])
    first, last = (0, min(heights[0], low[1])), (len(heights), max(heights[-1], high[1]))
    chains = chain(first, low), chain(low, high), chain(high, last)
    return Network(omega, ends, *chains, slabs[observer[0]], slabs[source[0]], observer >= source)
