"""Keeping a build's tasks on a Dask cluster, through pauses and outages, until each has given its result."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import Any, Generic, TypeVar

import distributed

from greentab_kernels.errors import ServiceError
from greentab_service.building.outages import delays, sit_out
from greentab_service.workers import Reporter

T = TypeVar("T")
_ANSWER_SECONDS = 5  # of silence from the scheduler before the status tells of it; the build tries again
_FETCH_SECONDS = 10  # for a result that was lost with its worker; then the others get their turn
_POLL = 0.2  # seconds; how soon a pause is passed on


class _Disconnected(Exception):
    pass


class Submitter(Generic[T]):
    def __init__(
        self, task: Callable[..., T | None], shares: Mapping[Any, float], address: str, rank: int, reporter: Reporter
    ) -> None:
        """`task(share, pause_event=NAME)` gives None if it must be submitted again.

        `shares` gives their weights in the progress. The tasks of the lowest `rank` start first.
        """
        self._task = task
        self._left = dict(shares)
        self._total = sum(shares.values())
        self._fetch_seconds = _FETCH_SECONDS
        self._address = address
        self._rank = rank
        self._reporter = reporter

    def as_they_end(self) -> Iterator[tuple[Any, T]]:
        """Results are fetched as they end, so the loss of a worker or the scheduler costs only the running tasks."""
        waits = delays()
        while self._left:
            try:
                with closing(self._connect()) as client:
                    yield from self._while_connected(client)
            except (_Disconnected, OSError, distributed.CancelledError) as error:
                cause = str(error).partition("\n")[0]
                sit_out(f"the cluster at {self._address} cannot be reached: {cause}", next(waits), self._reporter)
        self._reporter.hindered(None)

    def _connect(self) -> distributed.Client:
        return distributed.Client(self._address, timeout=_ANSWER_SECONDS)

    def _while_connected(self, client: distributed.Client) -> Iterator[tuple[Any, T]]:
        try:
            pause = distributed.Event(f"greentab-pause-{uuid.uuid4().hex}", client)
            with self._reporter.passing_on_pauses(partial(_signal, pause)):
                yield from self._results(client, pause.name)
        except Exception:
            if client.status != "running":  # such a client raises errors of many types
                raise _Disconnected("the connection to its scheduler was lost") from None
            raise

    def _results(self, client: distributed.Client, pause_event: str) -> Iterator[tuple[Any, T]]:
        submit = partial(client.submit, self._task, pause_event=pause_event, pure=False, priority=-self._rank)
        waiting = {submit(share): share for share in self._left}
        while waiting:
            self._reporter.hindered(self._hindrance(client))
            for future, result in self._fetch(list(waiting)):
                share = waiting.pop(future)
                future.release()
                if result is None:
                    self._reporter.obey()
                    waiting[submit(share)] = share
                else:
                    del self._left[share]
                    yield share, result
            self._reporter(1 - sum(self._left.values()) / self._total)

    def _fetch(self, futures: list[distributed.Future]) -> Iterator[tuple[distributed.Future, T | None]]:
        with suppress(TimeoutError):
            for future in distributed.wait(futures, _POLL, "FIRST_COMPLETED").done:
                error = future.exception() if future.status == "error" else None
                if isinstance(error, OSError | distributed.KilledWorker):  # the task's own fault, and no outage
                    raise ServiceError(f"the cluster at {self._address} failed: {error}")
                try:
                    result = future.result(self._fetch_seconds)
                except Exception:
                    self._fetch_seconds *= 2  # a large result may need more
                    raise
                yield future, result

    def _hindrance(self, client: distributed.Client) -> str | None:
        try:
            workers = client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except TimeoutError:  # connecting anew would cancel tasks that may well be running
            return f"the cluster at {self._address} does not answer"
        return None if workers else f"the cluster at {self._address} has no worker"


def _signal(pause: distributed.Event, is_paused: bool) -> None:
    if is_paused:
        with suppress(Exception):  # the build must stand still all the same; clearing meets the fault again
            pause.set()
    else:
        pause.clear()
