"""Every job and its state. Several processes may share one ledger: each change is one transaction."""

import json
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from sqlite3 import Connection
from typing import Any, Literal, NamedTuple

from greentab_kernels.bands import AnyRequest, BandRequest, Gap, top_of
from greentab_kernels.tables.store import Inventory
from greentab_service.costs import BandPlan, Length, estimate_seconds, length_of
from greentab_service.jobs.database import Database
from greentab_service.refusal import Refusal
from greentab_service.storage import Record

State = Literal["queued", "running", "ready", "failed"]
_JOBS = """SELECT *, handle IN (SELECT handle FROM pins) AS pinned,
    CASE state WHEN 'queued' THEN
        (SELECT outage FROM jobs WHERE state = 'running' AND outage IS NOT NULL AND NOT paused)
    END AS outage_ahead FROM jobs"""
_AFRESH = """state = 'queued', attempts = 0, progress = 0, run = NULL, reason = NULL, reason_type = NULL,
    error = NULL, size = NULL, nbytes = NULL, device = NULL, build_seconds = NULL, signature = NULL, gaps = NULL"""


class Priority(IntEnum):
    """The lowest goes first."""

    INTERACTIVE = 0
    SWEEP = 1
    PRECOMPUTE = 2


# A lane is the jobs of one class and length. Each is read from the index, so the length of the queue does not matter.
_LANE = """SELECT * FROM (SELECT handle, priority, length, due FROM jobs INDEXED BY jobs_in_lanes
    WHERE state = 'queued' AND priority = {:d} AND length = {:d} AND due <= ?1 ORDER BY due LIMIT ?2)"""
_LANES = " UNION ALL ".join(_LANE.format(priority, length) for priority in Priority for length in Length)


class Queued(NamedTuple):
    handle: str
    priority: int
    length: int
    due: float


class Totals(NamedTuple):
    jobs_by_state: dict[str, int]
    stored_bytes: int


@dataclass(frozen=True)
class Job:
    handle: str
    state: State
    priority: int
    frequency: float  # a band's highest
    frequency_min: float | None  # only a band has one
    created: float
    due: float  # its turn in the queue; in the future while it waits for another try
    used: float
    attempts: int
    run: str | None  # names the attempt that is running, or that made the stored table
    progress: float
    reason: str | None
    reason_type: str | None
    error: float | None
    size: int | None
    nbytes: int | None
    device: str | None
    build_seconds: float | None
    signature: str | None  # of the stored files, when they were last found sound
    gaps: str | None  # of a band, as JSON: a list of [low, high, cause]
    estimated_seconds: float | None  # None for a job that a release without estimates accepted
    length: int  # a Length, by that estimate
    paused: bool  # this and `outage` hold only while it is running
    outage: str | None  # what its build cannot reach
    outage_ahead: str | None  # of a queued job: what the running builds cannot reach
    pinned: bool

    @property
    def waiting(self) -> str | None:
        if self.state != "running":
            return self.outage_ahead
        return "paused while more urgent builds run" if self.paused else self.outage

    @property
    def gap_list(self) -> list[dict[str, Any]]:
        return [Gap(*gap)._asdict() for gap in json.loads(self.gaps or "[]")]

    @property
    def pending(self) -> bool:
        return self.state in ("queued", "running")


def _row(request: AnyRequest, plan: BandPlan | None) -> dict[str, Any]:
    seconds = estimate_seconds(request, plan)
    return {
        "handle": request.handle,
        "frequency": top_of(request).frequency,
        "frequency_min": request.frequency_min if isinstance(request, BandRequest) else None,
        "seconds": float(f"{seconds:.2g}"),
        "length": length_of(seconds),
        "text": json.dumps(request.to_dict()),
    }


class Ledger:
    def __init__(self, database: Database) -> None:
        self.database = database

    def _jobs(self, clause: str, *parameters: Any) -> list[Job]:
        return [Job(**row) for row in self.database.rows(f"{_JOBS} {clause}", *parameters)]

    def get(self, handle: str) -> Job | None:
        return next(iter(self._jobs("WHERE handle = ?", handle)), None)

    def many(self, handles: Collection[str]) -> dict[str, Job]:
        jobs = self._jobs("WHERE handle IN (SELECT value FROM json_each(?))", json.dumps(list(handles)))
        return {job.handle: job for job in jobs}

    def page(self, after: str, state: State | None, limit: int) -> list[Job]:
        return self._jobs(
            "WHERE handle > ? AND state = coalesce(?, state) ORDER BY handle LIMIT ?", after, state, limit
        )

    def newest(self, before: int, state: State | None, limit: int) -> tuple[list[Job], int | None]:
        """A page of jobs, newest first, and the `before` of the next page if there is one.

        SQLite numbers rows as they are added, so this order needs neither an index nor a sort.
        """
        query = "SELECT rowid, handle FROM jobs WHERE rowid < ? AND state = coalesce(?, state) ORDER BY rowid DESC"
        rows = self.database.rows(f"{query} LIMIT ?", before, state, limit + 1)
        following = rows[limit - 1]["rowid"] if len(rows) > limit else None
        handles = [row["handle"] for row in rows[:limit]]
        jobs = self.many(handles)
        return [jobs[handle] for handle in handles if handle in jobs], following

    def next_due(self, limit: int) -> list[Queued]:
        """The first few queued jobs of each class and length."""
        return [Queued(*row) for row in self.database.rows(_LANES, time.time(), limit)]

    def ready_by_last_use(self) -> list[Job]:
        return self._jobs("WHERE state = 'ready' ORDER BY used")

    def totals(self) -> Totals:
        rows = self.database.rows("SELECT state, count(*) AS jobs, total(size) AS size FROM jobs GROUP BY state")
        return Totals({row["state"]: row["jobs"] for row in rows}, int(sum(row["size"] for row in rows)))

    def request(self, handle: str) -> str | None:
        rows = self.database.rows("SELECT request FROM documents WHERE handle = ?", handle)
        return rows[0][0] if rows else None

    def files(self, handle: str) -> Inventory:
        rows = self.database.rows("SELECT files FROM documents WHERE handle = ? AND files IS NOT NULL", handle)
        return json.loads(rows[0][0]) if rows else {}

    def enqueue(
        self,
        requests: Sequence[AnyRequest],
        priority: Priority,
        limit: int | None,
        plans: Mapping[str, BandPlan | None] | None = None,
    ) -> dict[str, Job]:
        """Queue all that are new or failed, or none if over `limit` would wait. Equal requests are one job.

        `plans` has, by handle, those of bands that are planned already.
        """
        plans = plans or {}
        rows = {request.handle: _row(request, plans.get(request.handle)) for request in requests}
        now = time.time()

        def work(connection: Connection) -> dict[str, Job]:
            added = 0
            for given in rows.values():
                row = {**given, "priority": priority, "now": now}
                added += connection.execute(
                    f"""INSERT INTO jobs
                    (handle, state, priority, frequency, frequency_min, created, due, used, estimated_seconds, length)
                    VALUES (:handle, 'queued', :priority, :frequency, :frequency_min, :now, :now, :now,
                        :seconds, :length)
                    ON CONFLICT (handle)
                    DO UPDATE SET {_AFRESH}, priority = :priority, due = :now, used = :now,
                        estimated_seconds = :seconds, length = :length WHERE state = 'failed'""",
                    row,
                ).rowcount
                connection.execute("UPDATE jobs SET priority = min(priority, :priority) WHERE handle = :handle", row)
                connection.execute("INSERT OR IGNORE INTO documents (handle, request) VALUES (:handle, :text)", row)
            # Precomputation must not fill the queue against people.
            waiting = "SELECT count(*) FROM jobs WHERE state IN ('queued', 'running') AND priority < ?"
            if added and limit and connection.execute(waiting, [Priority.PRECOMPUTE]).fetchone()[0] > limit:
                raise Refusal(429, "queue", f"the queue is full: the limit is {limit} jobs", retry_after=5)
            return self.many(rows)

        return self.database.transact(work)

    def start(self, handle: str, run: str) -> bool:
        statement = """UPDATE jobs SET state = 'running', run = ?, attempts = attempts + 1, progress = 0,
            paused = 0, outage = NULL WHERE handle = ? AND state = 'queued'"""
        return bool(self.database.change(statement, run, handle))

    def _update_run(self, handle: str, run: str, changes: str, *values: Any) -> bool:
        """False if the job was cancelled meanwhile."""
        statement = f"UPDATE jobs SET {changes} WHERE handle = ? AND run = ? AND state = 'running'"
        return bool(self.database.change(statement, *values, handle, run))

    def report(self, handle: str, run: str, progress: float, outage: str | None, *, paused: bool) -> None:
        self._update_run(handle, run, "progress = ?, outage = ?, paused = ?", progress, outage, paused)

    def fail(self, handle: str, run: str, kind: str, reason: str, retry_in: float | None) -> bool:
        changes = "state = ?, due = ?, used = ?, reason = ?, reason_type = ?, run = NULL"
        state, now = "failed" if retry_in is None else "queued", time.time()
        return self._update_run(handle, run, changes, state, now + (retry_in or 0), now, reason, kind)

    def finish(self, handle: str, run: str, record: Record, signature: str) -> bool:
        def work(connection: Connection) -> bool:
            facts = (record.error, record.size, record.nbytes, record.device, record.build_seconds, signature)
            changed = connection.execute(
                """UPDATE jobs SET state = 'ready', progress = 1, reason = NULL, reason_type = NULL,
                error = ?, size = ?, nbytes = ?, device = ?, build_seconds = ?, signature = ?, gaps = ?, used = ?
                WHERE handle = ? AND run = ? AND state = 'running'""",
                (*facts, json.dumps(record.gaps), time.time(), handle, run),
            ).rowcount
            connection.execute("UPDATE documents SET files = ? WHERE handle = ?", (json.dumps(record.files), handle))
            return bool(changed)

        return self.database.transact(work)

    def requeue_running(self) -> int:
        """A stop of the service is no fault of the job's, so it costs no attempt.

        The job goes to the back, in case it is what brought the service down.
        """
        changes = "state = 'queued', run = NULL, progress = 0, attempts = attempts - 1, due = ?"
        return self.database.change(f"UPDATE jobs SET {changes} WHERE state = 'running'", time.time())

    def rebuild(self, job: Job, priority: Priority) -> bool:
        """Queue a ready job again, unless someone else has dealt with it."""
        statement = f"UPDATE jobs SET {_AFRESH}, priority = ?, due = ? WHERE handle = ? AND run = ? AND state = 'ready'"
        return bool(self.database.change(statement, priority, time.time(), job.handle, job.run))

    def sign(self, job: Job, signature: str) -> None:
        self.database.change(
            "UPDATE jobs SET signature = ? WHERE handle = ? AND run = ?", signature, job.handle, job.run
        )

    def delete(self, job: Job) -> bool:
        """False if the job has moved on to another state."""
        return bool(self.database.change("DELETE FROM jobs WHERE handle = ? AND state = ?", job.handle, job.state))

    def forget_failures(self, before: float) -> None:
        self.database.change("DELETE FROM jobs WHERE state = 'failed' AND used < ?", before)

    def mark_used(self, times: dict[str, float]) -> None:
        statement = "UPDATE jobs SET used = max(used, ?) WHERE handle = ?"
        rows = [(moment, handle) for handle, moment in times.items()]
        self.database.transact(lambda connection: connection.executemany(statement, rows))

    def pin(self, manifest: str, handles: Collection[str], *, replace: bool) -> None:
        def work(connection: Connection) -> None:
            if replace:
                connection.execute("DELETE FROM pins WHERE manifest = ?", [manifest])
            connection.executemany("INSERT OR IGNORE INTO pins VALUES (?, ?)", [(h, manifest) for h in handles])

        self.database.transact(work)

    def note(self, name: str) -> Any:
        """What `keep_note` last kept under a name, or None."""
        rows = self.database.rows("SELECT value FROM notes WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def keep_note(self, name: str, value: Any) -> None:
        self.database.change("INSERT OR REPLACE INTO notes VALUES (?, ?)", name, json.dumps(value))
