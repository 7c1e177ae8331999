"""The errors of a lookup, which are found only when they are asked for."""

import math
from collections.abc import Callable

import numpy as np

from greentab_kernels.backends import Backend, Forest, Lookup, error_forest
from greentab_kernels.errors import AccuracyError
from greentab_kernels.values import Array

_KEPT_POINTS = 4096  # of a lookup's coordinates; copying all of a large one would cost a tenth of its time
_TERMS = 2  # whose errors may add: two radial functions in an entry, or two planes in a value
_IMAGES_SHARE = 0.25  # of tol; the accuracy campaign finds less, and that only beside sheets


class Points:
    """A lookup's points, as far as they can be had again. The caller may have used their arrays for others since."""

    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._step = max(math.ceil(len(lookup.dx) / _KEPT_POINTS), 1)
        self._kept = [column[:: self._step].copy() for column in lookup[:4] if isinstance(column, np.ndarray)]

    def again(self) -> Lookup | None:
        if self._kept and self._step == 1:
            return Lookup._make([*self._kept, *self._lookup[4:]])
        same = (
            np.array_equal(kept, now[:: self._step]) for kept, now in zip(self._kept, self._lookup[:4], strict=False)
        )
        return self._lookup if all(same) else None


def _radial(backend: Backend, forest: Forest, lookup: Lookup) -> Array:
    values = backend.output((len(lookup.dx), len(forest.functions)))
    if len(lookup.dx) and backend.look_up(forest, lookup, [values]) >= 0:
        raise AccuracyError("a point lies within rounding of the table's limits, where its error is not known")
    return values


def error_bounds(backend: Backend, forest: Forest, lookup: Lookup | None, rebuilt: Callable[[], Forest]) -> list[Array]:
    """For each kernel, at the points of a lookup of radial functions. Without those, one number that holds anywhere.

    A forest of format 1 has no bounds, so it is compared with one that is `rebuilt` for the same request.
    """
    spans = forest.functions.spans.values()
    if forest.error_exponents is None:
        if lookup is None:
            return [np.inf for _ in spans]
        apart = abs(_radial(backend, forest, lookup) - _radial(backend, rebuilt(), lookup))
        own = error_bounds(backend, rebuilt(), lookup, rebuilt)
        return [_TERMS * apart[:, span].max(axis=1) + bound for span, bound in zip(spans, own, strict=True)]
    bounds = error_forest(forest)
    if lookup is None:
        return [_TERMS * float(bounds.trees.coefficients[:, span].real.max()) for span in spans]
    found = _radial(backend, bounds, lookup).real
    return [found[:, span.stop - 1] for span in spans]


def errors_at_points(bound: Array, values: Array, shape: tuple[int, ...], tol: float) -> Array:
    """The error at each point of that shape, from a flat `bound` on its patch's.

    Adding or taking off images loses digits that no patch knows of. The build kept that to a share of tol.
    """
    size = abs(values).max(axis=(-2, -1)) if values.ndim > len(shape) else abs(values)
    return (_IMAGES_SHARE * tol * size.reshape(-1) + bound).reshape(shape)[()]
