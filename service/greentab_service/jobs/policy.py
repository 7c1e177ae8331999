"""Which builds should have a worker. Nothing here reads a clock, a process or the ledger.

One worker takes jobs in turn: by class, then by age. So no job is passed for ever by shorter ones. The other workers
take the shortest first. A lone worker does each for a part of its time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from greentab_service.costs import Length, length_of
from greentab_service.jobs.ledger import Priority

PATIENCE = 4.0  # seconds for which a lone worker lets short jobs pass: enough for a sweep of a few hundred
TURN = 2.0  # seconds that the job they passed then gets: a third of the time, and a wait that a person hardly minds
_OVERRUN = 3  # a build counts as longer once it has run this many times its bound; less would pause many near the end
_PAUSED_PER_WORKER = 2  # a manifest's build under a sweep's, under a single request's


@dataclass(frozen=True)
class Contender:
    """A job that has a worker or is waiting for one."""

    handle: str
    priority: int
    length: int  # as estimated
    due: float
    state: Literal["queued", "running", "paused"] = "queued"
    seconds: float = 0  # that it has computed
    memory: int = 0  # bytes that its process holds

    @property
    def apparent_length(self) -> int:
        """As estimated, or longer if it has run far past that."""
        return max(self.length, length_of(self.seconds / _OVERRUN))


class Room(NamedTuple):
    """How many builds may run, and how much the paused ones may hold."""

    workers: int
    paused_memory: int  # bytes, for all paused builds together


class Debt(NamedTuple):
    """The time that a lone worker owes the job whose turn it is, for having let shorter ones go ahead."""

    passed: float = 0  # seconds for which others went ahead, less those made up for
    is_due: bool = False  # from when `passed` reaches PATIENCE until it is back at zero

    def after(self, seconds: float, *, was_passed: bool) -> "Debt":
        if was_passed:
            passed = min(self.passed + seconds, PATIENCE)
            return Debt(passed, self.is_due or passed == PATIENCE)
        passed = max(self.passed - seconds * PATIENCE / TURN, 0)
        return Debt(passed, self.is_due and passed > 0)


def first_in_turn(contenders: Sequence[Contender]) -> Contender:
    return min(contenders, key=lambda job: (job.priority, job.due, job.state == "queued"))


def rank_of(priority: int, length: int) -> int:
    """By length and then by class, the lowest first. Nobody waits for the manifest, so its builds pass nothing."""
    if priority == Priority.PRECOMPUTE:
        length = Length.LONG
    return length * len(Priority) + priority


def _shortest_first(job: Contender) -> tuple[int, bool, float, bool]:
    """Among equals, what has begun is finished."""
    return rank_of(job.priority, job.apparent_length), job.state == "queued", job.due, job.state == "paused"


def _may_swap(newcomer: Contender, displaced: Contender, paused: Sequence[Contender], room: Room) -> bool:
    """Whether the paused builds stay within their bounds."""
    is_single = newcomer.priority == Priority.INTERACTIVE
    is_sibling = (newcomer.priority, newcomer.length) == (displaced.priority, displaced.length)
    if is_sibling and newcomer.state == "queued" and not is_single:
        return False  # it will outrun its estimate too, and a sweep would so use up all room for pauses
    afterwards = [job for job in [*paused, displaced] if job is not newcomer]
    if sum(job.memory for job in afterwards) > room.paused_memory:
        return False
    kept_for_short = 1 if is_single and newcomer.length == Length.SHORT else 0
    most = _PAUSED_PER_WORKER * room.workers + kept_for_short
    return len(afterwards) <= max(most, len(paused))


def choose(contenders: Sequence[Contender], room: Room, debt: Debt) -> list[Contender]:
    """Those that should run now, the most urgent first. Any other that has begun is to be paused."""
    order = sorted(contenders, key=_shortest_first)
    if order and (room.workers > 1 or debt.is_due):
        first = first_in_turn(order)
        order.remove(first)
        order.insert(0, first)
    running = {job for job in order if job.state == "running"}
    paused = [job for job in order if job.state == "paused"]
    for place, job in enumerate(order):
        if job in running:
            continue
        if len(running) >= room.workers:
            behind = (other for other in reversed(order[place:]) if other in running)
            displaced = next((other for other in behind if _may_swap(job, other, paused, room)), None)
            if displaced is None:
                continue
            running.remove(displaced)
            paused.append(displaced)
        running.add(job)
        paused = [other for other in paused if other is not job]
    return [job for job in order if job in running]
