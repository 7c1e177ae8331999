"""An interpolation table, and looking values up in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from greentab_kernels import devices
from greentab_kernels.backends import Backend, Forest, Lookup
from greentab_kernels.columns import WANT_PART, WANT_TOTAL
from greentab_kernels.direct import SingularTerm, singular_terms
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import Quantities, Quantity
from greentab_kernels.output import FilePath
from greentab_kernels.spectral import KERNELS, read_kernels, read_part
from greentab_kernels.stack import read_height, with_levels
from greentab_kernels.tables.coverage import covered_sides, refusal
from greentab_kernels.tables.lookup_arrays import (
    conjugate_in_place,
    flat_coordinates,
    hand_back,
    output_array,
    read_side,
)
from greentab_kernels.tables.lookup_errors import Points, error_bounds, errors_at_points
from greentab_kernels.tables.request import TableRequest
from greentab_kernels.values import Array, Values

if TYPE_CHECKING:
    import xarray


def _kernel_numbers(forest: Forest) -> dict[str, int]:
    """By each name that a result may hold: a kernel's, or that of one of its radial functions."""
    functions = forest.functions
    spans = enumerate(functions.spans.items())
    return {name: n for n, (kernel, span) in spans for name in (kernel, *functions.names[span])}


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Kernels over a (ρ, z, z') domain, as piecewise polynomials. Lookups are thread-safe.

    ``tabulate``, ``open_table``, ``Band.at`` and ``Client`` make one.

    Attributes
    ----------
    request : TableRequest
        What it was built for.
    handle : str
        Its name in caches and on a service: a hash of the request.
    error : float
        The largest error found at points that were not fitted, relative to the kernel's size there.
    device : str
        What built it, such as ``"cpu"``.
    samples : dict
        For a request that lists distances: ``rho``, ``z`` and ``z_src`` in metres, and each kernel on that grid, along
        the x axis. Otherwise it is empty.
    """

    request: TableRequest
    handle: str
    _forests: dict[str, Forest]  # by family
    error: float
    device: str
    samples: dict[str, np.ndarray]

    @property
    def nbytes(self) -> int:
        """The size in memory, in bytes."""
        arrays = [*self.samples.values(), *(array for forest in self._forests.values() for array in forest.trees)]
        exponents = [forest.error_exponents for forest in self._forests.values()]
        return sum(array.nbytes for array in (*arrays, *exponents) if array is not None)

    def evaluate(
        self,
        dx: Quantities,
        dy: Quantities,
        z: Quantities,
        z_src: Quantities,
        kernels: Sequence[str] | None = None,
        out: Mapping[str, Array] | None = None,
        *,
        side: str | None = None,
        side_src: str | None = None,
        part: str = "total",
    ) -> Values:
        """Look up the kernels, as ``greentab.evaluate`` would give them. The coordinates broadcast.

        If a coordinate is on a GPU (an array of CuPy, or any with DLPack or ``__cuda_array_interface__``), the lookup
        runs there and gives CuPy arrays.

        Parameters
        ----------
        dx, dy
            The observer's offset from the source, x − x' and y − y', in metres.
        z, z_src
            The heights of the observer and the source, in metres or as names of the stack's levels.
        kernels
            The names of those wanted. The default is all that the table holds.
        out
            Arrays to fill, by the kernel's name: writable, C-contiguous and complex128. An earlier result will do.
        side, side_src
            ``"above"`` or ``"below"``, for an observer or a source on an interface. The default is the side that the
            table covers, or the upper if it covers both.
        part
            ``"total"``; ``"regular"`` for potentials less their singular terms; or ``"scattered"`` for fields less the
            direct wave.

        Returns
        -------
        Values
            Each kernel by name, and a bound on its error.

        Raises
        ------
        RangeError
            If a point lies outside the table.
        InputError
            If an argument cannot be used, or the table lacks a kernel.
        """
        names = self._kernels(kernels)
        lookup, shape = self._lookup({"dx": dx, "dy": dy, "z": z, "z_src": z_src}, side, side_src, part, names)
        backend = self._backend(lookup)
        found = {name: output_array(backend, out, name, shape + KERNELS[name].shape) for name in names}
        for forest in self._forests.values():
            if wanted := tuple(name for name in names if name in forest.functions.kernels):
                self._look_up(forest, lookup._replace(kernels=wanted), shape, [found[name] for name in wanted])
        if out is not None:
            hand_back(backend, out, found)
        return self._values(lookup, found, shape, is_radial=False)

    def radial(
        self,
        rho: Quantities,
        z: Quantities,
        z_src: Quantities,
        kernels: Sequence[str] | None = None,
        *,
        side: str | None = None,
        side_src: str | None = None,
        part: str = "total",
    ) -> Values:
        """Look up only the distinct functions of (ρ, z, z') that the kernels are made of. The coordinates broadcast.

        Parameters
        ----------
        rho
            The lateral distance in metres.
        z, z_src
            The heights of the observer and the source, in metres or as names of the stack's levels.
        kernels
            The names of those wanted. The default is all that the table holds.
        side, side_src
            ``"above"`` or ``"below"``, for an observer or a source on an interface. The default is the side that the
            table covers, or the upper if it covers both.
        part
            ``"total"``; ``"regular"`` for potentials less their singular terms; or ``"scattered"`` for fields less the
            direct wave.

        Returns
        -------
        Values
            Arrays of the points' shape, under names such as ``KA_tt``, ``KA_zt``, ``KA_tz``, ``KA_zz`` and ``Kphi``.
            The manual's page on conventions shows how they make up each dyadic.

        Raises
        ------
        RangeError
            If a point lies outside the table.
        InputError
            If an argument cannot be used, or the table lacks a kernel.
        """
        names = self._kernels(kernels)
        lookup, shape = self._lookup({"rho": rho, "z": z, "z_src": z_src}, side, side_src, part, names)
        found: dict[str, Array] = {}
        backend = self._backend(lookup)
        for forest in self._forests.values():
            functions = forest.functions
            if spans := [span for name, span in functions.spans.items() if name in names]:
                values: Array = backend.output((*shape, len(functions)))
                self._look_up(forest, lookup, shape, [values])
                found |= {functions.names[f]: values[..., f] for span in spans for f in range(span.start, span.stop)}
        return self._values(lookup, found, shape, is_radial=True)

    def singular_terms(
        self, z: Quantity, z_src: Quantity, *, side: str | None = None, side_src: str | None = None
    ) -> list[SingularTerm]:
        """The terms that ``part="regular"`` leaves out of the table's potentials.

        Parameters
        ----------
        z, z_src
            One height each, in metres or as the name of a level. They only pick the two regions.
        side, side_src
            ``"above"`` or ``"below"``, for an observer or a source on an interface. The default is the side that the
            table covers, or the upper if it covers both.

        Returns
        -------
        list of SingularTerm
            As from ``greentab.singular_terms``.

        Raises
        ------
        InputError
            If a height cannot be used, or the table holds no potential.
        """
        request = self.request
        potentials = [name for name in request.kernels if KERNELS[name].potential] or request.kernels
        z, z_src = read_height(z, "z", request.stack), read_height(z_src, "z_src", request.stack)
        lookup, _ = self._lookup({"rho": 0.0, "z": z, "z_src": z_src}, side, side_src, "regular", potentials)
        side, side_src = covered_sides(next(iter(self._forests.values())).cover, lookup)
        return singular_terms(request.stack, request.frequency, z, z_src, potentials, side=side, side_src=side_src)

    def forest(self, kernel: str) -> Forest:
        """The arrays that hold a kernel and its family, as greentab/lookup.hpp reads them; always for exp(+jωt).

        :meta private:
        """
        return self._forests[KERNELS[self._kernels([kernel])[0]].family]

    def save(self, path: FilePath) -> None:
        """Write the table as a Zarr v3 store, which ``open_table`` reads.

        Parameters
        ----------
        path
            The folder. It appears whole or not at all.

        Raises
        ------
        InputError
            If the path holds anything but a table, a band or an empty folder. Those are replaced.
        OSError
            If the folder cannot be written.
        """
        from greentab_kernels.tables.store import table_files, write_folder

        write_folder(table_files(self), path)

    def export(self, path: FilePath) -> None:
        """Write the table as one checksummed file, for the C and Fortran library.

        Parameters
        ----------
        path
            The file. It appears whole or not at all.

        Raises
        ------
        InputError
            If it cannot be written.
        """
        from greentab_kernels.tables.store import export_table

        export_table(self, path)

    def to_xarray(
        self,
        rho: Quantities,
        z: Quantities,
        z_src: Quantities,
        kernels: Sequence[str] | None = None,
        *,
        side: str | None = None,
        side_src: str | None = None,
        part: str = "total",
    ) -> "xarray.Dataset":
        """Look up the kernels on a labelled grid, along the x axis. It needs the extra ``xarray``.

        Parameters
        ----------
        rho
            One lateral distance or a list, in metres.
        z, z_src
            One height or a list for each, in metres or as names of the stack's levels.
        kernels
            The names of those wanted. The default is all that the table holds.
        side, side_src
            ``"above"`` or ``"below"``, for an observer or a source on an interface. The default is the side that the
            table covers, or the upper if it covers both.
        part
            ``"total"``; ``"regular"`` for potentials less their singular terms; or ``"scattered"`` for fields less the
            direct wave.

        Returns
        -------
        xarray.Dataset
            A variable for each kernel, with its unit, over ``rho``, ``z`` and ``z_src``.

        Raises
        ------
        RangeError
            If a point lies outside the table.
        InputError
            If an argument cannot be used, or the table lacks a kernel.
        """
        from greentab_kernels.display import sample_table

        return sample_table(self, rho, z, z_src, kernels, side=side, side_src=side_src, part=part)

    def __repr__(self) -> str:
        from greentab_kernels.display import table_line

        return f"<Table {table_line(self)}>"

    def _repr_html_(self) -> str:
        from greentab_kernels.display import table_html

        return table_html(self)

    def _kernels(self, kernels: Sequence[str] | None) -> tuple[str, ...]:
        names = self.request.kernels if kernels is None else read_kernels(kernels)
        if missing := [name for name in names if name not in self.request.kernels]:
            raise InputError("kernels", f"the table holds {', '.join(self.request.kernels)}, not {', '.join(missing)}")
        return names

    def _lookup(
        self, given: dict[str, Any], side: str | None, side_src: str | None, part: str, names: Sequence[str]
    ) -> tuple[Lookup, tuple[int, ...]]:
        for name in ("z", "z_src"):
            given[name] = with_levels(given[name], name, self.request.stack)
        gpu = devices.holding(given)
        flat, shape = gpu.columns(given) if gpu else flat_coordinates(given)
        want = WANT_TOTAL if read_part(part, names) == "total" else WANT_PART
        *lateral, z, z_src = flat
        dx, dy = lateral[0], lateral[-1]  # a radial lookup has only rho, and does not read dy
        sides = read_side(side, "side"), read_side(side_src, "side_src")
        return Lookup(dx, dy, z, z_src, *sides, want, ()), shape

    def _backend(self, lookup: Lookup | None = None) -> Backend:
        if lookup and (gpu := devices.holding({"dx": lookup.dx})):
            return gpu
        return devices.select("numpy") if self.device == "numpy" else devices.host()

    def _look_up(self, forest: Forest, lookup: Lookup, shape: tuple[int, ...], out: list[Array]) -> None:
        backend = self._backend(lookup)
        if len(lookup.dx) and (point := backend.look_up(forest, lookup, out)) >= 0:
            raise refusal(forest.cover, lookup, point, shape)
        if self.request.stack.convention == "physics":  # the patches are always for exp(+jωt)
            backend.run(lambda: conjugate_in_place(out))

    def _values(self, lookup: Lookup, found: dict[str, Array], shape: tuple[int, ...], *, is_radial: bool) -> Values:
        backend, points = self._backend(lookup), Points(lookup)

        def errors() -> dict[str, Array]:
            again, bounds = points.again(), dict[str, Array]()
            if again and not is_radial:
                again = again._replace(dx=(again.dx * again.dx + again.dy * again.dy) ** 0.5)
            for family, forest in self._forests.items():
                if names := {name: n for name, n in _kernel_numbers(forest).items() if name in found}:
                    own = error_bounds(backend, forest, again, partial(self._rebuilt_forest, family))
                    bounds |= {name: own[n] for name, n in names.items()}
            return {
                name: errors_at_points(bounds[name], array, shape, self.request.tol) for name, array in found.items()
            }

        arrays = {name: array if array.ndim else array[()] for name, array in found.items()}
        return Values(arrays, lambda: backend.run(errors), self.request.tol, backend.name)

    def _rebuilt_forest(self, family: str) -> Forest:
        from greentab_kernels.tables.build import tabulate

        if "rebuilt" not in (resident := self._forests[family].resident):
            request = replace(self.request, kernels=self._forests[family].functions.kernels, rho_samples=None)
            resident["rebuilt"] = tabulate(request)._forests[family]
        return resident["rebuilt"]
