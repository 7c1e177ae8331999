"""The client of a greentab service."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from http import HTTPStatus
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from greentab._remote.cache import Cache
from greentab._remote.connection import Connection, checked
from greentab._remote.fetching import Fetcher
from greentab._remote.meanings import Asked, Meanings
from greentab._remote.query import query
from greentab._remote.renewing import renewing
from greentab._remote.submitting import Submitter
from greentab_kernels.bands import (
    AnyRequest,
    Band,
    BandRequest,
    Stored,
    any_request_in,
    band_request_in,
    is_band_request,
)
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import quantities
from greentab_kernels.tables import Table, TableRequest, read_sweep, request_in
from greentab_kernels.tables.store import read_handle


class Client:
    """Gets tables and bands from a greentab service, and keeps them in a cache on disk.

    What is in the cache opens without the service. Any number of processes may share one cache. As a context manager,
    a client closes its connections on leaving.

    Parameters
    ----------
    url
        The service's address, such as ``"http://localhost:8000"``. Nothing is sent until a method needs it.
    token
        The bearer token; ``""`` sends none. By default ``GREENTAB_TOKEN``, if ``GREENTAB_SERVER`` names this service.
    cache
        The cache's folder. By default ``GREENTAB_CACHE``, or else the user's cache folder.
    retry_for
        For how many seconds a request is repeated while the service is busy or absent. A service that has never
        answered gets at most 10.
    progress
        Whether to show a progress bar while waiting for a build. By default only on a terminal or in a notebook.

    Raises
    ------
    InputError
        If ``url`` is not an HTTP address, or the token is not printable ASCII.

    Examples
    --------
    >>> stack = {"layers": [{"thickness": "1 mm", "eps_r": 4.4}], "bottom": "pec"}
    >>> request = {"stack": stack, "frequency": "5 GHz", "rho": {"max": "30 mm"}, "z": ["1 mm"]}
    >>> with greentab.Client("http://localhost:8000") as client:  # doctest: +SKIP
    ...     table = client.table(request)
    """

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        cache: str | os.PathLike[str] | None = None,
        retry_for: float = 120,
        progress: bool | None = None,
    ) -> None:
        self._connection = Connection(url, token, quantities.real(retry_for, "retry_for"))
        copies = Cache(cache)
        self._meanings = Meanings(copies.folder, str(self._connection))
        self._submitter = Submitter(self._connection, self._meanings)
        self._fetcher = Fetcher(self._connection, copies, self._meanings, self._submitter, progress)

    def __repr__(self) -> str:
        return f"Client({str(self._connection)!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections to the service. A later call opens new ones."""
        self._connection.close()

    def submit(self, request: Mapping[str, Any] | TableRequest | BandRequest, *, convention: str | None = None) -> str:
        """Ask the service to build a table or a band, without waiting for it.

        Parameters
        ----------
        request
            As `table` or `band` takes it.
        convention
            ``"engineering"`` for exp(+jωt) or ``"physics"`` for exp(−iωt). By default the stack's own.

        Returns
        -------
        str
            The handle, 32 hexadecimal digits, which `status`, `open`, `query` and `delete` take.

        Raises
        ------
        InputError
            If the request is not valid, or is over one of the service's limits.
        ServiceError
            If the service cannot be reached, refuses the token, or has a full queue for longer than ``retry_for``.
        """
        return self._submitter.submit(Asked(any_request_in(request, convention)))["handle"]

    def status(self, handle: str) -> dict[str, Any]:
        """Ask how far a build has come.

        Parameters
        ----------
        handle
            As `submit` gave it, or the ``handle`` of a table or a band from this service.

        Returns
        -------
        dict
            The service's reply. ``state`` is ``"queued"``, ``"running"``, ``"ready"`` or ``"failed"``, and ``progress``
            runs from 0 to 1. A ready table has ``error``, the largest relative error that its check found, and
            ``size``, in bytes. A failed one has a ``reason``.

        Raises
        ------
        ServiceError
            If the service cannot be reached, refuses the token, or does not know the handle.
        """
        return self._fetcher.status(read_handle(handle))

    def delete(self, handle: str) -> None:
        """Cancel a build, or remove a table or a band from the service, for all its users. A cached copy stays.

        Parameters
        ----------
        handle
            As `submit` gave it, or the ``handle`` of a table or a band from this service.
            One that the service does not know is no error.

        Raises
        ------
        ServiceError
            If the service cannot be reached, or the token may not write.
        """
        response = self._connection.send("DELETE", f"/v1/tables/{self._stored_as(handle)}")
        if response.status_code != HTTPStatus.NOT_FOUND:  # a retry after a lost reply finds it gone
            checked(response)

    def open(self, handle: str, *, timeout: float | None = None) -> Table | Band:
        """Get the table or band of a handle: from the cache, or else from the service once that has built it.

        Parameters
        ----------
        handle
            As `submit` gave it, or the ``handle`` of a table or a band from this service.
        timeout
            The longest wait for the build, in seconds; by default there is no limit. The service builds on after it.

        Returns
        -------
        Table or Band
            Whichever was asked for.

        Raises
        ------
        AccuracyError
            If the build cannot meet the request's ``tol``.
        ServiceError
            If the service cannot be reached, does not know the handle or fails to build, or if ``timeout`` passes.
        """
        stored = self._fetcher.one(self._stored_as(handle), partial(self.status, handle), timeout)
        request = self._submitter.request_of(handle) or stored.request
        return self._as_asked(stored, request, handle, timeout)

    def table(
        self, request: Mapping[str, Any] | TableRequest, *, timeout: float | None = None, convention: str | None = None
    ) -> Table:
        """Get a table: from the cache, or else have the service build it, wait, and download it.

        Parameters
        ----------
        request
            As `tabulate` takes it: a dict with the keys ``stack``, ``frequency``, ``rho`` and ``z``, and optionally
            ``z_src``, ``kernels``, ``tol`` and ``r_min``. Bare numbers are in metres and hertz.
        timeout
            The longest wait for the build, in seconds; by default there is no limit. The service builds on after it.
        convention
            ``"engineering"`` for exp(+jωt) or ``"physics"`` for exp(−iωt). By default the stack's own.

        Returns
        -------
        Table
            Checked and in memory, so its lookups need no service.

        Raises
        ------
        InputError
            If the request is not valid, or is over one of the service's limits.
        AccuracyError
            If the build cannot meet the request's ``tol``.
        ServiceError
            If the service cannot be reached, refuses the token or fails to build, or if ``timeout`` passes.
        """
        return self._get(request_in(request, convention), timeout)

    def band(
        self, request: Mapping[str, Any] | BandRequest, *, timeout: float | None = None, convention: str | None = None
    ) -> Band:
        """Get a band, which gives a table at any frequency of a range, in the same way as `table`.

        Parameters
        ----------
        request
            As for `table`, with a ``frequency`` such as ``{"min": "1 GHz", "max": "40 GHz"}``.
        timeout
            The longest wait for the build, in seconds; by default there is no limit. The service builds on after it.
        convention
            ``"engineering"`` for exp(+jωt) or ``"physics"`` for exp(−iωt). By default the stack's own.

        Returns
        -------
        Band
            It reads its parts from the cache as they are needed, and is downloaded again if one is damaged.

        Raises
        ------
        InputError
            If the request is not valid, or is over one of the service's limits.
        AccuracyError
            If the build cannot meet the request's ``tol``.
        ServiceError
            If the service cannot be reached, refuses the token or fails to build, or if ``timeout`` passes.
        """
        return self._get(band_request_in(request, convention), timeout)

    def sweep(
        self, request: Mapping[str, Any], *, timeout: float | None = None, convention: str | None = None
    ) -> list[Table]:
        """Get a table for each of several frequencies. Only those that the cache lacks are asked for.

        Parameters
        ----------
        request
            As for `table`, with a ``frequency`` that is a list, or a sweep such as
            ``{"start": "1 GHz", "stop": "40 GHz", "count": 40}``. A sweep may have ``step`` in place of ``count``,
            and ``"spacing": "log"``.
        timeout
            The longest wait for all the builds together, in seconds; by default there is no limit.
        convention
            ``"engineering"`` for exp(+jωt) or ``"physics"`` for exp(−iωt). By default the stack's own.

        Returns
        -------
        list of Table
            In the order of the frequencies.

        Raises
        ------
        InputError
            If the request is not valid, or is over one of the service's limits.
        AccuracyError
            If the build cannot meet the request's ``tol``.
        ServiceError
            If the service cannot be reached, refuses the token or fails to build, or if ``timeout`` passes.
        """
        if is_band_request(request):
            raise InputError("frequency", "a sweep has start, stop and count; min and max are for the client's `band`")
        requests = read_sweep(request, convention)
        distinct = list({item.handle: Asked(item) for item in requests}.values())
        copies = self._fetcher.sweep(distinct, timeout)
        handles = self._submitter.own_handles(distinct, copies)
        tables = {
            asked.request.handle: self._as_asked(copy, asked.request, handle, timeout)
            for asked, copy, handle in zip(distinct, copies, handles, strict=True)
        }
        return [tables[item.handle] for item in requests]

    def query(
        self,
        handle: str,
        dx: ArrayLike,
        dy: ArrayLike,
        z: ArrayLike,
        z_src: ArrayLike,
        kernels: Sequence[str] | None = None,
        *,
        side: str | None = None,
        side_src: str | None = None,
        part: str = "total",
        frequency: float | str | None = None,
    ) -> dict[str, np.ndarray]:
        """Look up values in a ready table or band on the service, without downloading it.

        Parameters
        ----------
        handle
            As `submit` gave it, or the ``handle`` of a table or a band from this service.
        dx, dy : array_like
            The observer's x and y less the source's, in metres or with a unit.
        z, z_src : array_like
            The heights of the observer and the source, likewise. All four coordinates broadcast together.
        kernels
            Names such as ``"KA"`` and ``"Kphi"``. By default all that the table has.
        side, side_src
            For a height on an interface: ``"above"`` or ``"below"``, as in `Table.evaluate`.
        part
            ``"total"``; ``"regular"`` for potentials less their singular terms; or ``"scattered"`` for fields less the
            direct wave.
        frequency
            In hertz, or with a unit. A band needs it, and a table takes only its own.

        Returns
        -------
        dict of str to numpy.ndarray
            Complex values by kernel, in the units of `Table.evaluate`. Each has the points' shape, followed by (3, 3)
            for a dyadic.

        Raises
        ------
        InputError
            If an argument is not valid, or the coordinates do not broadcast.
        RangeError
            If a point is outside the table, or the frequency is outside the band.
        AccuracyError
            If the frequency is in a gap of the band.
        ServiceError
            If the service cannot be reached or does not know the handle, or the table is not ready.
        """
        coordinates = {"dx": dx, "dy": dy, "z": z, "z_src": z_src}
        options = {"kernels": kernels, "side": side, "side_src": side_src, "part": part, "frequency": frequency}
        return query(self._connection, self._stored_as(handle), coordinates, options)

    def _stored_as(self, handle: str) -> str:
        return self._meanings.copy_of(read_handle(handle))

    def _at_hand(self, handle: str) -> Stored | None:
        """For `greentab.mom`, which takes a band that is built already even where it would not ask for one."""
        return self._fetcher.at_hand(handle)

    def _get(self, request: AnyRequest, timeout: float | None) -> Any:
        """A Table for a table's request, and a Band for a band's."""
        asked = Asked(request)
        stored = self._fetcher.one(request.handle, partial(self._submitter.submit, asked), timeout)
        (handle,) = self._submitter.own_handles([asked], [stored])
        return self._as_asked(stored, request, handle, timeout)

    def _as_asked(self, stored: Stored, request: Any, handle: str, timeout: float | None) -> Any:
        """The shared copy, with the caller's request in place of the one that it was built from."""
        own = replace(stored, request=request, handle=handle)
        return renewing(own, partial(self._fetcher.band_again, request, timeout)) if isinstance(own, Band) else own
