"""What an evaluation returns."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

Array = Any  # of NumPy, or of CuPy for a lookup on a GPU


class Values(Mapping[str, Array]):
    """A read-only mapping from the names of kernels to their values.

    Each value is a complex128 array of the points' shape, with two more axes of length 3 for a dyadic: the component
    observed, then the source's direction. After a lookup on a GPU, the arrays are CuPy's.

    Attributes
    ----------
    tol : float
        The relative tolerance that the values meet.
    device : str
        What computed them, such as ``"cpu"``.
    """

    def __init__(
        self,
        arrays: dict[str, Array],
        error: dict[str, Array] | Callable[[], dict[str, Array]],
        tol: float,
        device: str,
    ) -> None:
        self._arrays, self._error = arrays, error
        self.tol, self.device = tol, device

    @cached_property
    def error(self) -> dict[str, Array]:
        """By name, the estimated absolute error of each point's entries, in the kernel's unit and of the points' shape.

        After a lookup it costs a second lookup, so it is found when it is first read.
        """
        return self._error() if callable(self._error) else self._error

    def __getitem__(self, name: str) -> Array:
        if name not in self._arrays:
            raise KeyError(f"{name!r} was not computed; these values hold {', '.join(self._arrays)}")
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        return Values, (self._arrays, self.error, self.tol, self.device)

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in self._arrays.items())
        return f"<Values {shapes}; tol={self.tol:g}, device={self.device!r}>"
