"""The kernel of a tube of current, from a table.

It is the mean of the table's kernel over the chords b of the tube's circle, with ρ² + b² for ρ². That is exact for a
vertical wire in any stack, and for a straight one in an isotropic space. Unlike the kernel of a filament on the axis, it
converges however short the segments are.
"""

from dataclasses import dataclass

import numpy as np
from scipy.constants import mu_0

from greentab.mom._thin.options import TABLE_TOL
from greentab.mom._thin.rules import chords
from greentab.mom._thin.segments import Segments
from greentab_kernels.errors import AccuracyError
from greentab_kernels.medium import EPSILON_0, NU, Medium
from greentab_kernels.request.stack import Stack
from greentab_kernels.tables.build import tabulate
from greentab_kernels.tables.table import Table

_NEAREST = 1e-5  # of the radius: the kernel is only logarithmic there
_LEAST_ISOTROPY = 0.01


@dataclass(frozen=True, eq=False)
class Tube:
    table: Table
    radius: float
    isotropy: float
    least_chords: int

    def __call__(self, point: np.ndarray, source: np.ndarray, step: np.ndarray, step_src: np.ndarray) -> np.ndarray:
        apart, diameter = point - source, 2 * self.radius
        distance = np.linalg.norm(apart, axis=1) * self.isotropy
        rule = chords((distance / diameter).clip(_NEAREST), self.least_chords)
        lateral = np.hypot(apart[:, 0], apart[:, 1])
        rho = np.hypot(lateral[rule.owner], diameter * rule.x).clip(_NEAREST * self.radius)
        found = self.table.radial(rho, point[rule.owner, 2], source[rule.owner, 2])
        tt, zz, scalar = (rule.sums(found[name]) for name in ("KA_tt", "KA_zz", "Kphi"))
        zt, tz = (rule.sums(found[name] / rho) for name in ("KA_zt", "KA_tz"))
        outward, outward_src = (np.einsum("ni,ni->n", apart[:, :2], each[:, :2]) for each in (step, step_src))
        vector = tt * np.einsum("ni,ni->n", step[:, :2], step_src[:, :2]) + tz * outward * step_src[:, 2]
        vector += step[:, 2] * (zt * outward_src + zz * step_src[:, 2])
        jw = 2j * np.pi * self.table.request.frequency
        return np.array([vector * (jw * mu_0), scalar / (jw * EPSILON_0)])


def regions(segments: Segments, medium: Medium) -> np.ndarray:
    return medium.locate(segments.start[:, 2] + segments.step[:, 2] / 2, None, "points")[1]


def tube(stack: Stack, medium: Medium, segments: Segments, radius: float, wavenumber: float) -> Tube:
    """The kernel for these segments, and for any made by dividing them."""
    stretch = np.sqrt(medium.layers[:, regions(segments, medium), NU])
    isotropy = float((stretch.real.clip(max=1) / np.abs(stretch).clip(1)).min())
    if isotropy < _LEAST_ISOTROPY:
        raise AccuracyError("the wire lies in a material too anisotropic, or too nearly hyperbolic, to integrate over")
    spans = np.unique(np.sort(segments.nodes[segments.ends, 2]), axis=0)
    request = {
        "stack": stack,
        "frequency": medium.frequency,
        "rho": {"max": np.hypot(*np.ptp(segments.nodes[:, :2], axis=0)) + 2 * radius},
        "z": [{"min": low, "max": high} for low, high in spans.tolist()],
        "r_min": _NEAREST * radius / 2,
        "tol": TABLE_TOL,
    }
    return Tube(tabulate(request), radius, isotropy, 1 + int(min(10 * wavenumber * radius, 5)))
