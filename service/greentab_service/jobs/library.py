"""The ready tables: read with every byte checked, rebuilt when damaged, evicted beyond the quota.

Each is shown with the request of the handle that it is asked for by, whichever request it was built from.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from cachetools import LRUCache

from greentab_kernels.bands import AnyRequest, Band, Stored, read_stored, table_at, top_of, without_samples
from greentab_kernels.errors import AccuracyError, CorruptTableError, RangeError
from greentab_kernels.inputs import quantities
from greentab_kernels.tables import Table
from greentab_kernels.tables.store import METADATA, Inventory, Source, entry_of, with_attributes
from greentab_service import metrics
from greentab_service.jobs.handles import Handles
from greentab_service.jobs.ledger import Job, Ledger, Priority
from greentab_service.logs import log
from greentab_service.refusal import Refusal
from greentab_service.storage import Store

_OPEN_BYTES = 1 << 30  # of tables kept in memory for queries; a larger one is kept alone


def _not_ready(job: Job) -> Refusal:
    if job.state == "failed":
        return Refusal(409, "handle", f"the build failed: {job.reason}")
    return Refusal(409, "handle", f"the table is not ready: it is {job.state}", retry_after=1)


def _bytes_held(stored: Stored) -> int:
    """A band holds only the sub-bands that it read last, so it leaves room for the tables that are made from it."""
    return min(stored.nbytes, _OPEN_BYTES // 4 if isinstance(stored, Band) else _OPEN_BYTES)


def _as_asked(table: Table, request: AnyRequest) -> Table:
    """It keeps its own frequency, since it may be one of a band's."""
    own = top_of(request)
    return replace(table, request=replace(table.request, stack=own.stack, z=own.z, z_src=own.z_src))


class Library:
    def __init__(self, ledger: Ledger, store: Store, quota: int | None) -> None:
        self.store = store
        self.handles = Handles(ledger.database)
        self._ledger = ledger
        self._quota = quota
        self._used: dict[str, float] = {}  # written in batches, so that reading a table never waits for the disk
        # By the run that made it, and for a table from a band also by its frequency.
        self._open: LRUCache[tuple[str | None, float | None], Stored] = LRUCache(_OPEN_BYTES, _bytes_held)
        self._lock = threading.Lock()
        self._loading = threading.Lock()

    def touch(self, handle: str) -> None:
        with self._lock:
            self._used[handle] = time.time()

    def record_use(self) -> None:
        with self._lock:
            used, self._used = self._used, {}
        if used:
            self._ledger.mark_used(used)

    def job(self, handle: str) -> Job:
        """The one that builds its table, or a refusal. For an alias, that job has another handle."""
        job = self._ledger.get(handle) or self._ledger.get(self.handles.job_of(handle))
        if job is None:
            raise Refusal(404, "handle", "no such table: it was never requested, or was cancelled, removed or evicted")
        return job

    def ready(self, handle: str) -> Job:
        """Its job, or a refusal that says why it cannot be used."""
        job = self.job(handle)
        if job.state != "ready":
            raise _not_ready(job)
        self.touch(job.handle)
        return job

    @contextmanager
    def _rebuilding_if_damaged(self, job: Job, priority: Priority = Priority.INTERACTIVE) -> Iterator[None]:
        try:
            yield
        except CorruptTableError as error:
            if self._ledger.rebuild(job, priority):
                metrics.DAMAGED.inc()
                log("table damaged", logging.WARNING, handle=job.handle, reason=str(error))
            cause = f"the stored table is damaged and is being rebuilt: {error}"
            raise Refusal(409, "handle", cause, retry_after=1) from None

    def audit(self, job: Job, priority: Priority, *, thorough: bool = False) -> None:
        """Queue a ready table again if it is damaged. Unless `thorough`, only files that look changed are read."""
        signature = self.store.signature(job.handle)
        if thorough or signature != job.signature:
            with suppress(Refusal), self._rebuilding_if_damaged(job, priority):
                self.store.verify(job.handle, self._ledger.files(job.handle))
                if signature != job.signature:
                    self._ledger.sign(job, signature)

    def audit_all(self, *, thorough: bool) -> None:
        """A table that cannot be read does not keep the others from being looked at."""
        for job in self._ledger.ready_by_last_use():
            try:
                self.audit(job, Priority.PRECOMPUTE, thorough=thorough)
            except OSError as error:
                log("table cannot be read", logging.ERROR, handle=job.handle, reason=str(error))

    def _root(self, handle: str, job: Job, files: Inventory) -> bytes:
        """The one file that differs between the handles of a table."""
        if METADATA not in files:  # it was removed a moment ago
            raise Refusal(409, "handle", "the table is no longer ready", retry_after=1)
        with self._rebuilding_if_damaged(job):
            stored = self.store.read(job.handle, METADATA, files)
        request = self.handles.data(handle)
        return with_attributes(stored, {"handle": handle, "request": request}) if request else stored

    def files(self, handle: str) -> Inventory:
        inventory, _ = self.whole(handle)
        return inventory

    def read(self, handle: str, key: str) -> tuple[bytes, str]:
        """A file and its digest. Only what the inventory lists is looked for, so no key can leave the table."""
        job = self.ready(handle)
        files = self._ledger.files(job.handle)
        if key not in files:
            raise Refusal(404, "key", "the table has no such file")
        if key == METADATA:
            root = self._root(handle, job, files)
            return root, entry_of(root)["sha256"]
        with self._rebuilding_if_damaged(job):
            return self.store.read(job.handle, key, files), files[key]["sha256"]

    def whole(self, handle: str) -> tuple[Inventory, Iterator[bytes]]:
        """Its inventory, and those files one by one."""
        job = self.ready(handle)
        files = self._ledger.files(job.handle)
        root = self._root(handle, job, files)
        others = {key: entry for key, entry in files.items() if key != METADATA}

        def contents() -> Iterator[bytes]:
            with self._rebuilding_if_damaged(job):
                yield from self.store.read_all(job.handle, others)
            yield root

        return {**others, METADATA: entry_of(root)}, contents()

    def _remembered(self, job: Job, frequency: float | None, load: Callable[[], Stored]) -> Stored:
        key = job.run, frequency
        with self._lock:
            found = self._open.get(key)
        if found is None:
            with self._loading, self._rebuilding_if_damaged(job):  # a crowd that wants one table loads it once
                with self._lock:
                    found = self._open.get(key)
                found = found or load()
                with self._lock:
                    self._open[key] = found
        return found

    def _load(self, handle: str) -> Stored:
        files = self._ledger.files(handle)

        def fetch(key: str) -> bytes | None:
            return self.store.read(handle, key, files) if key in files else None

        stored = read_stored(Source(fetch, handle, is_there=True))
        return without_samples(stored) if isinstance(stored, Band) else stored  # a query has no use for them

    def table(self, handle: str, frequency: Any = None) -> Table:
        """A band needs a frequency, and a table takes only its own."""
        table = self._table(self.ready(handle), frequency)
        request = self.handles.request(handle)
        return _as_asked(table, request) if request else table

    def _table(self, job: Job, frequency: Any) -> Table:
        stored = self._remembered(job, None, lambda: self._load(job.handle))
        if isinstance(stored, Table) or frequency is None:
            return table_at(stored, frequency)
        hertz = quantities.positive(frequency, "frequency", quantities.FREQUENCY)
        try:
            return table_at(self._remembered(job, hertz, lambda: stored.at(hertz)), hertz)
        except (RangeError, AccuracyError) as error:
            raise Refusal(422, "frequency", str(error), kind=type(error).__name__) from None

    def remove(self, handle: str) -> None:
        """Cancel a job or remove its table. Files go first: a crash in between leaves damage, which heals."""
        job: Job | None = self.job(handle)
        while job is not None:
            self.store.remove(job.handle)
            job = None if self._ledger.delete(job) else self._ledger.get(job.handle)

    def make_room(self, size: int, *, pinned: bool) -> None:
        """Evict until a new table of this size fits. Pinned tables stay, and may themselves exceed the quota."""
        if self._quota is None:
            return
        self.record_use()
        ready = self._ledger.ready_by_last_use()
        held = sum(job.size or 0 for job in ready if job.pinned)
        if held + size > self._quota:
            cause = f"{size} bytes do not fit in the storage quota of {self._quota}, of which pinned tables hold {held}"
            if not pinned:
                raise Refusal(507, "quota", f"the table's {cause}")
            log("quota exceeded", logging.WARNING, reason=cause)
        total = size + sum(job.size or 0 for job in ready)
        for job in ready:
            if total > self._quota and not job.pinned:
                with suppress(Refusal):  # someone removed it first
                    self.remove(job.handle)
                total -= job.size or 0
                metrics.EVICTIONS.inc()
                log("table evicted", handle=job.handle, size=job.size)
