"""One attempt at a job: its worker, and what that has reported."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from greentab_kernels.errors import GreentabError, ServiceError
from greentab_service.jobs.ledger import Job
from greentab_service.jobs.policy import Contender
from greentab_service.workers import Advanced, Died, Hindered, Raised, Returned, Worker

_COMPUTING = 0.98  # its share of the progress; the rest is storing


@dataclass
class Run:
    name: str
    job: Job
    worker: Worker
    scratch: Path
    seconds: float = 0  # while neither paused nor waiting out an outage
    computed: float | None = None  # those since its first report, and so without the start of its process
    progress: float = 0
    paused: bool = False
    outage: str | None = None  # what it cannot reach
    outcome: Returned | Raised | Died | None = None  # kept until the ledger has taken it
    settle_at: float = 0  # on the monotonic clock; later if the store was away when the outcome came

    def listen(self, elapsed: float, timeout: float) -> None:
        """Take in the worker's messages, and end a build that has run for too long."""
        if not self.paused and self.outage is None:
            self.seconds += elapsed
            if self.computed is not None:
                self.computed += elapsed
        while self.outcome is None and (message := self.worker.receive()) is not None:
            if isinstance(message, Advanced):
                self.progress = message.fraction * _COMPUTING
                self.computed = self.computed or 0
            elif isinstance(message, Hindered):
                self.outage = message.reason
            else:
                self.outcome = message
        if self.outcome is None and self.seconds > timeout:
            self.worker.kill()
            self.outcome = Raised(RuntimeError(f"the build ran past the limit of {timeout:g} s"))

    def contender(self) -> Contender:
        return Contender(
            self.job.handle,
            self.job.priority,
            self.job.length,
            self.job.due,
            state="paused" if self.paused else "running",
            seconds=self.computed or 0,
            memory=self.worker.memory,
        )


class Failure(NamedTuple):
    kind: str  # the name of the error that a client raises
    reason: str
    is_transient: bool  # whether another attempt might succeed


def failure_of(outcome: Raised | Died) -> Failure:
    if isinstance(outcome, Died):
        return Failure("ServiceError", outcome.reason, is_transient=True)
    error = outcome.error
    if isinstance(error, OSError):
        reason = f"the table could not be written to disk: {error.strerror or error}"
        return Failure("ServiceError", reason, is_transient=False)
    if isinstance(error, GreentabError) and not isinstance(error, ServiceError):
        return Failure(type(error).__name__, str(error), is_transient=False)
    return Failure("ServiceError", str(error), is_transient=type(error) in (ServiceError, MemoryError))
