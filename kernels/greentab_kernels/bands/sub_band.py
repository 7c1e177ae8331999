"""The parts of a band: sub-bands that give tables, and gaps that do not."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greentab_kernels.backends import Forest
from greentab_kernels.fitting import block_regions, frequencies, with_images
from greentab_kernels.quadrature import ignore_progress
from greentab_kernels.tables import Table, TableRequest, sample_grid, tabulate


class Gap(NamedTuple):
    """Frequencies at which a band cannot meet its tolerance, as around a cut-off between lossless plates.

    Attributes
    ----------
    low : float
        The lower end, in hertz.
    high : float
        The upper end, in hertz.
    cause : str
        Why, in words.
    """

    low: float
    high: float
    cause: str


class SubBand(NamedTuple):
    """One tree of patches for a stretch of frequencies, with its coefficients at several of them."""

    low: float
    high: float
    middle: Table  # an ordinary one without samples, at the middle node; its error is that of the whole sub-band
    others: dict[str, list[np.ndarray]]  # by family, the coefficients at the other nodes; see Grown

    @property
    def nbytes(self) -> int:
        return self.middle.nbytes + sum(run.nbytes for runs in self.others.values() for run in runs)

    def at(self, request: TableRequest) -> Table:
        """The table for the band's request at one of the sub-band's frequencies."""
        middle, medium = self.middle, request.medium
        built = middle.request.medium.bounds  # perhaps for an equal stack whose thicknesses were summed another way
        if len(built) != len(medium.bounds) or not np.allclose(built, medium.bounds, rtol=0, atol=medium.rounding):
            return tabulate(request)  # two neighbours happen to be equal here, so the table has other blocks
        fraction = math.log(request.frequency / self.low) / math.log(self.high / self.low)
        regions, forests = block_regions(*request.segments), {}
        for family, forest in middle._forests.items():
            coefficients = frequencies.coefficients_at(forest.trees.coefficients, self.others[family], fraction)
            trees = with_images(forest.trees._replace(coefficients=coefficients), medium, forest.functions, regions)
            forests[family] = Forest(forest.functions, forest.cover, trees, forest.error_exponents)
        samples = sample_grid(request, "auto", ignore_progress)
        return replace(middle, request=request, handle=request.handle, _forests=forests, samples=samples)
