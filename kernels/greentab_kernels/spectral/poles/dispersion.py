"""The function whose zeros are the poles of a line: its guided modes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from greentab_kernels.columns import INVERSE_P, K_SQUARED, NU, SERIES, SHUNT
from greentab_kernels.stack import Medium


class Samples(NamedTuple):
    """The dispersion function is exp(log + Σ phases): `log` stays of modest size however thick the layers are."""

    log: np.ndarray  # (points,)
    phases: np.ndarray  # (points, finite layers): γ·thickness, with a real part that is not negative


@dataclass(frozen=True)
class Dispersion:
    """The Wronskian of the two solutions that meet the bottom and the top condition.

    That is (44) of Michalski (2005), found here by the layers' transfer matrices, his (137). It has no poles, and no
    branch points but those of the half-spaces.
    """

    medium: Medium
    line: int

    @cached_property
    def _kinds(self) -> tuple[list[int], list[int]]:
        """One region of each kind, and the kind of each region: a periodic stack needs few exponentials."""
        seen: dict[bytes, int] = {}
        kinds = [seen.setdefault(layer.tobytes(), len(seen)) for layer in self.medium.layers[self.line]]
        return [kinds.index(kind) for kind in range(len(seen))], kinds

    def decays(self, k: np.ndarray) -> np.ndarray:
        """γ in each region, (points, regions), on the proper sheet."""
        layers = self.medium.layers[self.line]
        return np.sqrt(layers[:, NU] * (k * k)[:, None] - layers[:, K_SQUARED])

    def __call__(self, k: np.ndarray) -> Samples:
        medium, layers = self.medium, self.medium.layers[self.line]
        decays, (first, kind) = np.ascontiguousarray(self.decays(k).T), self._kinds
        w, phases = decays * layers[:, INVERSE_P, None], decays * medium.thickness[:, None]
        # exp(−γd) times the transfer matrix of each layer, in a form where rounding does not couple guides far apart
        kept, to_q = np.exp(-2 * phases[first]), -np.expm1(-2 * phases[first]) / 2
        flat = w[first] == 0
        to_u = np.where(flat, (medium.thickness / layers[:, INVERSE_P])[first, None], to_q / (w[first] + flat))
        bottom, top = medium.walls[self.line]
        u, q = bottom if bottom.any() else (1, w[0])
        log = np.zeros(len(k), complex)
        for n, layer in enumerate(layers):
            if n and (layer[SERIES] or layer[SHUNT]):
                u, q = u + layer[SERIES] * q, q + layer[SHUNT] * u
            growing, i = w[n] * u + q, kind[n]
            u, q = kept[i] * u + to_u[i] * growing, kept[i] * q + to_q[i] * growing
            if n % 4 == 3:  # contrast after contrast would overflow
                size = np.abs(u) + np.abs(q / np.where(w[n] == 0, 1, w[n]))
                u, q, log = u / size, q / size, log + np.log(size)
        u_top, q_top = top if top.any() else (1, w[-1])
        return Samples(log + np.log(u * q_top + q * u_top), phases[medium.thickness > 0].T)
