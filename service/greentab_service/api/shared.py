"""What the routes share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

import anyio
from fastapi import Request

from greentab_service.precompute import Scheduler
from greentab_service.refusal import Refusal
from greentab_service.service import Service

T = TypeVar("T")
_MOST_WAITING = 256  # each holds its body in memory


class Lane:
    """Threads for one kind of slow request, so that a crowd of those holds up no other kind."""

    def __init__(self, threads: int) -> None:
        self._limiter = anyio.CapacityLimiter(threads)

    async def run(self, work: Callable[[], T]) -> T:
        if self._limiter.statistics().tasks_waiting >= _MOST_WAITING:
            raise Refusal(429, "queue", f"the limit of {_MOST_WAITING} waiting requests is reached", retry_after=1)
        return await anyio.to_thread.run_sync(work, limiter=self._limiter)


@dataclass(frozen=True)
class Context:
    service: Service
    scheduler: Scheduler | None
    submissions: Lane = field(default_factory=lambda: Lane(threads=4))
    queries: Lane = field(default_factory=lambda: Lane(threads=4))
    evaluations: Lane = field(default_factory=lambda: Lane(threads=2))


def context(request: Request) -> Context:
    return request.app.state.context
