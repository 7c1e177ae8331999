"""Getting tables and bands into the cache: waiting for their builds, and downloading them once they are ready."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from itertools import islice
from pathlib import Path
from typing import cast

from greentab._remote.cache import Cache
from greentab._remote.connection import Connection
from greentab._remote.download import download
from greentab._remote.meanings import Asked, Meanings
from greentab._remote.replies import Status, json_of, status_from
from greentab._remote.submitting import Submitter
from greentab._remote.waiting import Waiting
from greentab_kernels.bands import Band, BandRequest, Stored
from greentab_kernels.errors import AccuracyError, ServiceError
from greentab_kernels.tables.store import MOST_HANDLES

_ROUNDS = 3  # of waiting and downloading: a table may be evicted, or found damaged, in between


def _failure(status: Status) -> Exception:
    kind = AccuracyError if status.get("reason_type") == "AccuracyError" else ServiceError
    return kind(f"the build of {status['handle']} failed: {status.get('reason')}")


@dataclass(frozen=True)
class Fetcher:
    """Gives the cache's copies, which have the names of whichever request they were built from."""

    connection: Connection
    cache: Cache
    meanings: Meanings
    submitter: Submitter
    shows_progress: bool | None

    def at_hand(self, handle: str) -> Stored | None:
        """From the cache, or in one request if the service has it ready. Nothing is built."""
        return self.cache.find(handle) or self._download([handle], wait=False).get(handle)

    def one(self, handle: str, ask: Callable[[], Status], timeout: float | None) -> Stored:
        """`ask` submits the request or gets its status. It is not called for what is at hand."""
        with Waiting(1, timeout, self.shows_progress) as waiting:
            return self.at_hand(handle) or self._wait_and_download(ask, waiting)

    def sweep(self, wanted: Sequence[Asked], timeout: float | None) -> list[Stored]:
        """The tables of distinct requests, in order: from the cache, else ready on the service, else built."""
        handles = [asked.request.handle for asked in wanted]
        tables = {handle: table for handle in handles if (table := self.cache.find(handle))}
        uncached = [handle for handle in handles if handle not in tables]
        for start in range(0, len(uncached), MOST_HANDLES):
            tables |= self._download(uncached[start : start + MOST_HANDLES])
        unbuilt = [asked for asked in wanted if asked.request.handle not in tables]
        with Waiting(len(unbuilt), timeout, self.shows_progress) as waiting:
            if unbuilt:
                tables |= self._build_sweep(unbuilt, waiting)
        return [tables[handle] for handle in handles]

    def band_again(self, request: BandRequest, timeout: float | None) -> Band:
        """Replace a cached copy that has turned out to be damaged."""
        with Waiting(1, timeout, self.shows_progress) as waiting:
            handle = self._when_ready(self.submitter.submit(Asked(request)), waiting)
        return cast(Band, self.cache.renew(handle, partial(download, self.connection)))

    def status(self, handle: str) -> Status:
        """Under the handle that was given, although the service is asked by that of the copy."""
        response = self.connection.send("GET", f"/v1/tables/{self.meanings.copy_of(handle)}")
        return status_from(json_of(response)) | {"handle": handle}

    def _status_or_submit(self, asked: Asked, handle: str) -> Status:
        """Submitting a sweep's table again would put it ahead of others' requests, so only if it is gone."""
        response = self.connection.send("GET", f"/v1/tables/{handle}")
        if response.status_code == HTTPStatus.NOT_FOUND:
            return self.submitter.submit(asked)
        return status_from(json_of(response))

    def _build_sweep(self, wanted: Sequence[Asked], waiting: Waiting) -> dict[str, Stored]:
        """The service builds in order. So wait for the first, and take with it all others that are ready by then."""
        pending = dict(zip(self.submitter.submit_sweep(wanted), wanted, strict=True))
        found: dict[str, Stored] = {}
        while pending:
            first, *others = islice(pending, MOST_HANDLES)
            ask = partial(self._status_or_submit, pending[first], first)
            self._when_ready(ask(), waiting)
            arrived = self._download([first, *others])
            if first not in arrived:
                arrived[first] = self._wait_and_download(ask, waiting)
            for handle, table in arrived.items():
                found[pending.pop(handle).request.handle] = table
            waiting.done = len(found)
            if pending and len(arrived) < MOST_HANDLES:
                waiting.let_more_gather()
        return found

    def _download(self, handles: Sequence[str], *, wait: bool = True) -> dict[str, Stored]:
        """Those that are ready. Unless `wait`, none if another process is downloading them."""
        downloaded: list[str] = []

        def fetch(missing: Sequence[str], folder: Path) -> Iterator[str]:
            for handle in download(self.connection, missing, folder):
                downloaded.append(handle)
                yield handle

        found = self.cache.fill(handles, fetch, wait=wait)
        for handle in downloaded:
            if not self.meanings.of(handle):
                self.meanings.note(handle, Asked(found[handle].request), copy=handle)
        return found

    def _when_ready(self, status: Status, waiting: Waiting) -> str:
        """The handle to download by: a server of another release may name a request differently."""
        while status["state"] in ("queued", "running"):
            waiting.pause(status)
            status = self.status(status["handle"])
        if status["state"] != "ready":
            raise _failure(status)
        return self.meanings.copy_of(status["handle"])

    def _wait_and_download(self, ask: Callable[[], Status], waiting: Waiting) -> Stored:
        for _ in range(_ROUNDS):
            handle = self._when_ready(ask(), waiting)
            if stored := self._download([handle]).get(handle):
                return stored
        raise ServiceError(f"the table {handle} was lost {_ROUNDS} times before it could be downloaded")
