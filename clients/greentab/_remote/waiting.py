"""Waiting for the service to build tables: the pace of the polling, its deadline and its progress bar."""

import math
import time
from typing import Any, Self

from greentab._progress import progress_bar
from greentab_kernels.errors import ServiceError, inert
from greentab_kernels.inputs import quantities

_SHORTEST, _LONGEST = 0.01, 1.0  # seconds between polls
_GATHERING = 0.2  # seconds between two downloads of a sweep, at most
_OVERSHOOT = 0.1  # a pause between polls is this share of the time waited so far


class Waiting:
    def __init__(self, count: int, timeout: float | None, shown: bool | None) -> None:
        self.done = 0
        self._count = count
        self._shown = shown
        self._timeout = math.inf if timeout is None else quantities.real(timeout, "timeout")
        self._started = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def pause(self, status: dict[str, Any]) -> None:
        waited = time.monotonic() - self._started
        if waited > self._timeout:
            why = f" ({inert(str(status['waiting']))})" if status.get("waiting") else ""
            cause = f"is still {status['state']} after {self._timeout:g} s{why}; the service carries on with it"
            raise ServiceError(f"the table {status['handle']} {cause}")
        if self._bar is None:
            self._bar = progress_bar(self._shown, self._count)
        self._bar.set_description("waiting" if status.get("waiting") else status["state"], refresh=False)
        self._bar.update(self.done + status.get("progress", 0) - self._bar.n)
        time.sleep(min(max(_SHORTEST, _OVERSHOOT * waited), _LONGEST))

    def let_more_gather(self) -> None:
        """Between two downloads of a sweep, so that each brings many tables. Near the end, the pauses shorten."""
        to_come = (time.monotonic() - self._started) * (self._count - self.done) / self.done
        time.sleep(min(_GATHERING, to_come / 2))
