"""What the orchestration needs of a device."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from greentab_kernels.medium import Medium
from greentab_kernels.quadrature.work import Array, Integrand, Jobs, Panels, Sums

if TYPE_CHECKING:
    from greentab_kernels.tables.forest import Forest, Lookup


class Backend(ABC):
    name: str
    xp: Any = np  # the array library of its results

    @abstractmethod
    def panel_sums(
        self, medium: Medium, integrand: Integrand, panels: Panels, first: np.ndarray, count: np.ndarray, jobs: Jobs
    ) -> Sums:
        """Each job, summed over `count` panels from `first` on."""

    @abstractmethod
    def look_up(self, forest: "Forest", lookup: "Lookup", out: Sequence[Array]) -> int:
        """Fill `out` with the kernels that `lookup` names. Returns the first point not covered, or -1."""

    def to_host(self, array: Array) -> np.ndarray:
        return array

    def fetch(self, groups: Sequence[Sequence[Array]]) -> list[tuple[np.ndarray, ...]]:
        """Many arrays at once, so that a device need wait only once."""
        return [tuple(map(self.to_host, arrays)) for arrays in groups]
