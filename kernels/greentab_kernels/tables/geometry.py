"""What to do with a box, judged from its place alone: halve it, or fit which form on how many nodes."""

import math
from typing import NamedTuple

import numpy as np

from greentab_kernels.medium import Medium
from greentab_kernels.quadrature.work import Form
from greentab_kernels.tables.blocks import Blocks, carried_wavenumber
from greentab_kernels.tables.boxes import BoxTree
from greentab_kernels.tables.forest import WANT_PART, WANT_TOTAL

_ASPECT = 2.01  # a patch's longest side over its distance from a singularity
# With the two error rows, these counts of distances fill whole vectors.
_RHO_NODES, _HEIGHT_NODES = np.array([6, 14, 22]), np.array([3, 5, 7, 9, 11, 13, 16, 19])
CORE_NODES = 2  # along each axis of the box that holds R = 0
CORE_SHARE = 1e-8  # of the finest length, the smallest that box gets: rounding outweighs what is left


class Verdict(NamedTuple):
    """The first axis of each is the box."""

    boxes: np.ndarray
    halve: np.ndarray  # the axis, or −1 to fit
    form: np.ndarray
    nodes: np.ndarray  # (boxes, 3)

    def take(self, index: np.ndarray | slice) -> "Verdict":
        return Verdict(*(column[index] for column in self))


def _convergence(u: np.ndarray) -> np.ndarray:
    """Per degree, of polynomials on [−1, 1] with a singularity at u."""
    return np.log(np.abs(u + np.sqrt(u - 1) * np.sqrt(u + 1)).clip(1.01))


class Geometry:
    def __init__(self, medium: Medium, blocks: Blocks, potential: bool, tol: float) -> None:
        self.medium, self.blocks, self.potential, self.tol = medium, blocks, potential, tol
        self.carried = carried_wavenumber(medium)
        # Higher degrees make smaller tables and slower lookups.
        self.most = np.array([14, 13, 13] if tol > 3e-8 else [22, 19, 19])
        # Half the phase of a wave that n nodes resolve.
        self._phases = np.array([2 * (tol / 10 * math.factorial(n)) ** (1 / n) for n in range(1, 40)])

    def _gaps(self, bounds: np.ndarray, regions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(boxes, 2) each: the least and the greatest vertical distance, straight and by way of an interface."""
        z, z_src = bounds[:, 1], bounds[:, 2]
        rise = z - z_src[:, ::-1]
        straight = np.stack([np.maximum(rise[:, 0], -rise[:, 1]).clip(0), np.abs(rise).max(axis=1)], axis=1)
        bottom, top = self.medium.bounds[regions[:, :1]], self.medium.bounds[regions[:, :1] + 1]
        reflected = np.minimum((z - bottom) + (z_src - bottom), ((top - z) + (top - z_src))[:, ::-1])
        return straight, np.where(regions[:, :1] == regions[:, 1:], reflected.clip(max=1e100), straight)

    def judge(self, tree: BoxTree, boxes: np.ndarray) -> Verdict:
        """Also drops the needs that lie outside the table, and the boxes that have none left."""
        blocks, block, bounds = self.blocks, tree.block[boxes], tree.bounds[boxes]
        pair = blocks.pair[block]
        regions, rho, extent = blocks.pairs.regions[pair], bounds[:, 0], bounds[..., 1] - bounds[..., 0]
        straight, reflected = self._gaps(bounds, regions)
        direct, image, size = np.hypot(rho, straight), np.hypot(rho, reflected), extent.max(axis=1)

        needs = tree.needs[boxes] & ~(blocks.symmetric[block] & (bounds[:, 1, 1] <= bounds[:, 2, 0]))[:, None]
        needs[:, WANT_TOTAL] &= direct[:, 1] >= blocks.r_min
        needs[:, WANT_PART] &= self.potential | (image[:, 1] >= blocks.r_min)
        tree.needs[boxes] = needs
        total, part = needs.T

        smooth = (size > _ASPECT * direct[:, 0]) & (blocks.smooth_within[block] > 0) & (total | self.potential)
        if self.potential:
            as_part = ~total | (part & (direct[:, 0] < 0.3 * blocks.pairs.static_within[pair]))
        else:
            as_part = part & (regions[:, 0] == regions[:, 1])
        form = np.where(smooth, Form.SMOOTH, np.where(as_part, Form.PART, Form.TOTAL))
        gap = np.where(smooth | (as_part & (not self.potential)), reflected[:, 0], straight[:, 0])
        distance, finest = np.hypot(rho[:, 0], gap), blocks.pairs.finest[pair]

        # A total that its part could not give has cancelled against an interface; only boxes off the diagonal can.
        walls = self.medium.bounds[regions[:, :1] + [0, 1]]
        cancels = smooth & ~part & (bounds[:, 1:] == walls[:, None]).any(axis=(1, 2))
        aspect = np.where(
            self.potential & (form == Form.TOTAL) & ~part & (finest > 0) & (extent[:, 1:].min(axis=1) > 0),
            _ASPECT / 2,
            _ASPECT,
        )
        close = (size > aspect * distance) | (smooth & (size > blocks.smooth_within[block])) | cancels
        least = 1e3 * np.spacing(np.abs(bounds[:, 1:]).max(axis=(1, 2))) * (extent[:, 1:].max(axis=1) > 0)
        core = close & ~total & self.potential & ((size * finest <= max(self.tol / 30, CORE_SHARE)) | (size < least))
        form = np.where(core, Form.PART, form)

        halve = np.where(close & ~core, np.argmax(extent * [1.001, 1.0005, 1], axis=1), -1)
        waves = extent * self.carried / 2 / self._phases[self.most - 1]
        halve = np.where((halve < 0) & (waves.max(axis=1) > 1.3), np.argmax(waves, axis=1), halve)

        nodes = np.zeros((len(boxes), 3), int)
        if len(fit := np.flatnonzero(halve < 0)):
            weight = (
                np.where(form == Form.TOTAL, 1, (0.5 * finest * distance).clip(self.tol, 1))
                if self.potential
                else np.full(len(size), 30.0)
            )
            weight = weight * np.where(aspect < _ASPECT, 300, 1)
            wavenumber = np.maximum(self.carried, blocks.pairs.wavenumber[pair[fit]][:, [0, 0, 1]] * [0, 1, 1])
            nodes[fit] = self._nodes(
                extent[fit], rho[fit, 0], gap[fit], weight[fit], wavenumber, tree.least_nodes[boxes[fit]]
            )
            nodes[core] = np.minimum(nodes[core], CORE_NODES)
        return Verdict(boxes, halve, form, nodes).take(needs.any(axis=1))

    def _nodes(
        self,
        extent: np.ndarray,
        rho: np.ndarray,
        gap: np.ndarray,
        weight: np.ndarray,
        wavenumber: np.ndarray,
        least: np.ndarray,
    ) -> np.ndarray:
        """A guess at the nodes needed, from the nearest singularity, its weight, and the waves across the box."""
        half = np.where(extent > 0, extent, 1) / 2
        u = 1 + np.stack([rho + 1j * gap, gap + 1j * rho, gap + 1j * rho], axis=1) / half
        wanted = np.maximum(
            1.5 + np.log(weight / self.tol)[:, None] / _convergence(u),
            3 + np.searchsorted(self._phases, wavenumber * half),
        )
        wanted = np.clip(wanted, least[:, [0, 1, 1]], self.most) * (extent > 0)
        along_rho = _RHO_NODES[np.searchsorted(_RHO_NODES, wanted[:, 0])]
        heights = _HEIGHT_NODES[np.searchsorted(_HEIGHT_NODES, wanted[:, 1:].max(axis=1))]
        return np.where(extent > 0, np.stack([along_rho, heights, heights], axis=1), 1)
