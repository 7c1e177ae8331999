"""The tables for a mesh at each frequency of a sweep: from one band where that is cheaper."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from greentab_kernels.bands import Band, BandRequest, is_band_cheaper, tabulate_band
from greentab_kernels.errors import AccuracyError, InputError, ServiceError
from greentab_kernels.tables import Table, TableRequest, tabulate

if TYPE_CHECKING:
    from greentab._remote.client import Client


def check_client(client: object) -> None:
    if client is not None and not hasattr(client, "band"):
        raise InputError("client", f"expected a gt.Client, such as gt.Client(url), got {type(client).__name__}")


def _band(requests: Sequence[TableRequest], device: str, client: "Client | None") -> Band | None:
    """None also if the band is too large or cannot be had, as with a read-only token. Tables are then tried."""
    frequencies = [request.frequency for request in requests]
    with suppress(InputError, AccuracyError, ServiceError):
        span = {"min": frequencies[0], "max": frequencies[-1]}
        wanted = BandRequest.from_dict({**requests[-1].to_dict(), "frequency": span})
        if is_band_cheaper(wanted, frequencies):
            return client.band(wanted) if client else tabulate_band(wanted, device)
        if client and client._at_hand(wanted.handle):  # one that is built already costs nothing
            return client.band(wanted)
    return None


def _from_band(band: Band | None, request: TableRequest) -> Table | None:
    # An interface vanishes at a frequency where its two sides are equal, and the mesh then needs other heights.
    if band is not None and band.request.z == request.z:
        with suppress(AccuracyError):  # in a gap, a table of its own may still succeed
            return band.at(request.frequency)
    return None


class SweepTables:
    """For a sweep that expects to need the `likely` requests, in ascending order of frequency.

    `client` has the service build the tables.
    """

    def __init__(self, likely: Sequence[TableRequest], device: str, client: "Client | None") -> None:
        self._band, self._device, self._client = _band(likely, device, client), device, client

    def table(self, request: TableRequest) -> Table:
        if table := _from_band(self._band, request):
            return table
        return self._client.table(request) if self._client else tabulate(request, self._device)
