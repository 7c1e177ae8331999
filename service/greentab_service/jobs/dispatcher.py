"""Moves jobs from the ledger to workers, and their outcomes back.

Every process on a data folder has a dispatcher, and the one that holds the folder's lock builds for all of them.
"""

import logging
import shutil
import socket
import threading
import time
import uuid
from contextlib import suppress
from multiprocessing.connection import wait

from filelock import FileLock, Timeout

from greentab_kernels.errors import ServiceError
from greentab_kernels.tables.store import BucketUnreachable
from greentab_service import metrics
from greentab_service.building import PRELOAD, Build, store_outage
from greentab_service.costs import Length
from greentab_service.jobs.ledger import Job, Ledger, Priority
from greentab_service.jobs.library import Library
from greentab_service.jobs.policy import Contender, Debt, Room, choose, first_in_turn, rank_of
from greentab_service.jobs.run import Run, failure_of
from greentab_service.logs import log, log_exception
from greentab_service.settings import Settings
from greentab_service.storage import Record
from greentab_service.workers import Died, Raised, Returned, Worker

_TICK = 0.25  # seconds; how soon a change made by another process is seen
_FIRST_BACKOFF, _LONGEST_BACKOFF = 0.25, 60.0  # seconds before a failed build is tried again
_EVICT_AGAIN = 5.0  # seconds; trying a store that is away holds up this thread, so not at every tick


def _backoff(attempts: int) -> float:
    """Four times as long after each attempt."""
    steps = min(attempts - 1, 9)  # far past the longest; any more could overflow
    return min(_FIRST_BACKOFF * 4**steps, _LONGEST_BACKOFF)


class Dispatcher:
    def __init__(self, ledger: Ledger, library: Library, settings: Settings, *, warm: bool) -> None:
        """If `warm`, a worker is kept ready, so that an interactive request does not wait for Python to start."""
        self._ledger = ledger
        self._library = library
        self._settings = settings
        self._warm = warm
        self._scratch = settings.data / "scratch"
        self._lock = FileLock(settings.data / "dispatcher.lock", thread_local=False)
        self._leading = False
        self._runs: list[Run] = []
        self._room = Room(settings.workers, settings.max_paused_memory)
        self._debt = Debt()
        self._is_passing = False  # whether the job whose turn it is has no worker
        self._idle: list[Worker] = []
        self._bell, self._ear = socket.socketpair()  # a byte sent to one ends the loop's wait on the other
        self._bell.setblocking(False)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="dispatcher", daemon=True)
        self.draining = False

    @property
    def busy(self) -> bool:
        return any(not run.paused for run in self._runs)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        with suppress(OSError):
            self._bell.send(b".")

    def stop(self) -> None:
        """End the workers. What they were building stays in the queue."""
        self._stopping.set()
        self.wake()
        self._thread.join()
        self._bell.close()
        self._ear.close()

    def _loop(self) -> None:
        last = time.monotonic()
        while not self._stopping.is_set():
            elapsed, last = time.monotonic() - last, time.monotonic()
            try:
                if self._leading or self._take_over():
                    self._tick(elapsed)
                self._library.record_use()
            except Exception:  # such as a disk or a bucket that fails; every step can be tried again
                log_exception("dispatcher stalled")
                self._stopping.wait(1)
            pipes = [run.worker.pipe for run in self._runs if run.outcome is None]
            if self._ear in wait([self._ear, *pipes], _TICK):
                self._ear.recv(4096)
        for worker in [*self._idle, *(run.worker for run in self._runs)]:
            worker.kill()
        with suppress(Exception):  # the next start does the same
            self._library.record_use()
            if self._leading:
                self._recover()
        self._lock.release(force=True)

    def _take_over(self) -> bool:
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            return False
        self._recover()
        self._leading = True
        self._keep_warm()
        self._library.make_room(0, pinned=True)  # the quota may have been lowered
        return True

    def _recover(self) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)
        if count := self._ledger.requeue_running():
            log("interrupted jobs queued again", count=count)

    def _new_worker(self) -> Worker:
        worker = Worker(self._settings.log_level, PRELOAD)
        log("worker started", pid=worker.pid)
        return worker

    def _keep_warm(self) -> None:
        if self._warm and not self._idle:
            self._idle.append(self._new_worker())

    def _tick(self, elapsed: float) -> None:
        self._idle = [worker for worker in self._idle if worker.alive]
        for run in list(self._runs):
            job = self._ledger.get(run.job.handle)
            if job is None or job.run != run.name:
                self._cancel(run)
                continue
            run.job = job  # its priority rises if someone asks for the same table
            run.listen(elapsed, self._settings.build_timeout)
            if run.outcome is not None and time.monotonic() >= run.settle_at:
                self._settle(run, run.outcome)
        if not self.draining:
            self._debt = self._debt.after(elapsed, was_passed=self._is_passing)
            self._schedule()
        for run in self._runs:
            self._publish(run)
        metrics.PAUSED.set(sum(run.paused for run in self._runs))
        metrics.HINDERED.set(sum(run.outage is not None for run in self._runs))

    def _publish(self, run: Run) -> None:
        """Bring the job's status up to date. Each write waits for the disk, so only a change is written."""
        job = run.job
        if job.run != run.name:  # it has only just begun
            return
        if (run.progress, run.outage, run.paused) != (job.progress, job.outage, job.paused):
            self._ledger.report(job.handle, run.name, run.progress, run.outage, paused=run.paused)
        if run.outage and run.outage != job.outage:
            log("build waiting", logging.WARNING, handle=job.handle, reason=run.outage)

    def _cancel(self, run: Run) -> None:
        run.worker.kill()
        self._release(run)
        metrics.BUILDS.labels("cancelled").inc()
        log("build cancelled", handle=run.job.handle)
        self._keep_warm()
        self._library.store.remove(run.job.handle)

    def _release(self, run: Run) -> None:
        shutil.rmtree(run.scratch, ignore_errors=True)
        self._runs.remove(run)
        if run.worker.alive and len(self._idle) <= self._settings.workers:
            self._idle.append(run.worker)
        else:
            run.worker.kill()

    def _settle(self, run: Run, outcome: Returned | Raised | Died) -> None:
        shutil.rmtree(run.scratch, ignore_errors=True)  # first, since the disk may be full
        if isinstance(outcome, Returned):
            recorded = self._accept(run, *outcome.value)
        else:
            recorded = self._fail(run.job, run.name, outcome)
        if recorded:  # else it was cancelled just now or the store is away, and a later tick sees to it
            self._release(run)

    def _accept(self, run: Run, record: Record, signature: str) -> bool:
        handle = run.job.handle
        try:
            self._library.make_room(record.size, pinned=run.job.pinned)
        except BucketUnreachable as error:
            run.outage = store_outage(error)
            run.settle_at = time.monotonic() + _EVICT_AGAIN
            return False
        except ServiceError as refusal:
            return self._fail(run.job, run.name, Raised(refusal))
        if not self._ledger.finish(handle, run.name, record, signature):
            return False
        self._ledger.database.restore_reserve()
        metrics.BUILDS.labels("ready").inc()
        metrics.BUILD_SECONDS.observe(run.seconds)
        log("table ready", handle=handle, seconds=round(run.seconds, 3), size=record.size, device=record.device)
        return True

    def _fail(self, job: Job, name: str, outcome: Raised | Died) -> bool:
        kind, reason, is_transient = failure_of(outcome)
        again = is_transient and job.attempts < self._settings.attempts
        if is_transient:
            reason += f" (attempt {job.attempts} of {self._settings.attempts})"
        if not again:
            with suppress(ServiceError):  # the store may be what failed
                self._library.store.remove(job.handle)
        backoff = _backoff(job.attempts) if again else None
        if not self._ledger.fail(job.handle, name, kind, reason, backoff):
            return False
        metrics.BUILDS.labels("retried" if again else "failed").inc()
        log("build failed", logging.WARNING, handle=job.handle, reason=reason, will_retry=again)
        return True

    def _schedule(self) -> None:
        """Builds that lose their worker stand still, and keep what they have done."""
        queued = [Contender(*job) for job in self._ledger.next_due(self._settings.workers)]
        contenders = [*(run.contender() for run in self._runs), *queued]
        chosen = choose(contenders, self._room, self._debt)
        self._is_passing = bool(contenders) and first_in_turn(contenders) not in chosen
        handles = {contender.handle for contender in chosen}
        for run in self._runs:
            should_pause = run.job.handle not in handles
            if run.paused != should_pause:
                run.paused = should_pause
                run.worker.send(run.paused)
                log("build paused" if run.paused else "build resumed", handle=run.job.handle)
        for contender in chosen:
            if contender.state == "queued" and (job := self._ledger.get(contender.handle)):
                self._begin(job)

    def _begin(self, job: Job) -> None:
        if not self._idle:
            self._idle.append(self._new_worker())
        name = uuid.uuid4().hex
        if not self._ledger.start(job.handle, name):
            return
        worker = self._idle.pop()
        run = Run(name, job, worker, self._scratch / name)
        self._runs.append(run)
        try:
            # By file: a long request would fill the pipe of a worker that is still starting, and stall this thread.
            run.scratch.mkdir(parents=True)
            (run.scratch / "request.json").write_text(self._ledger.request(job.handle) or "")
        except OSError as error:
            run.outcome = Raised(error)
            return
        worker.send(Build(job.handle, rank_of(job.priority, job.length), run.scratch, self._settings))
        log("build started", handle=job.handle, attempt=job.attempts + 1, pid=worker.pid)
        if job.priority > Priority.INTERACTIVE or job.length > Length.SHORT:  # another may have to pass it
            self._keep_warm()
