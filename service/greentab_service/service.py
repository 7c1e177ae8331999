"""One data folder at work: its ledger, its tables and the workers that build them."""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import Self

from greentab_kernels.bands import AnyRequest
from greentab_kernels.devices import read_device, release_gpu_memory, select
from greentab_kernels.errors import InputError, ServiceError
from greentab_service.costs import BandPlan
from greentab_service.jobs import Database, Dispatcher, Job, Ledger, Library, Priority
from greentab_service.logs import log_exception
from greentab_service.refusal import Refusal
from greentab_service.settings import Settings
from greentab_service.storage import open_store
from greentab_service.workers import Evaluators

_DAY = 86_400
_FAILURES_KEPT = 30 * _DAY


def _checked(settings: Settings) -> Settings:
    device = read_device(settings.device)
    if settings.scheduler and not find_spec("distributed"):
        raise ServiceError("--scheduler needs Dask: pip install 'greentab[cluster]'")
    if device != "auto" and not settings.scheduler:
        select(device)  # a missing device is better reported now than by every job
        release_gpu_memory()  # of the self-check; only workers compute from here on
    data = settings.data.expanduser().resolve()
    try:
        data.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError("data", f"cannot use the folder {data}: {error.strerror}") from None
    return replace(settings, data=data, device=device)


def _store_url(ledger: Ledger, given: str) -> str:
    """A data folder keeps to one store: against another, all its tables would look lost."""
    known, given = ledger.note("store") or "", given.rstrip("/")
    if given and given != known and ledger.totals().jobs_by_state.get("ready"):
        raise InputError("store", f"this data folder keeps its tables in {known or 'itself'}; use a new data folder")
    return given or known


class Service:
    """Builds run while it is entered as a context."""

    def __init__(self, settings: Settings, *, serving: bool) -> None:
        settings = _checked(settings)
        self.ledger = Ledger(Database(settings.data))
        self.settings = replace(settings, store=_store_url(self.ledger, settings.store))
        self.library = Library(self.ledger, open_store(self.settings.store, settings.data), settings.quota)
        if self.settings.store:
            self.ledger.keep_note("store", self.settings.store)
        self.dispatcher = Dispatcher(self.ledger, self.library, self.settings, warm=serving)
        self.evaluators = Evaluators(self.settings)
        self.stopping = threading.Event()
        self._serving = serving

    def __enter__(self) -> Self:
        self.dispatcher.start()
        if self._serving:
            threading.Thread(target=self._keep_house, name="housekeeping", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self.dispatcher.stop()
        self.evaluators.stop()

    def submit(
        self, requests: Sequence[AnyRequest], priority: Priority, plans: Mapping[str, BandPlan | None]
    ) -> dict[str, Job]:
        """Accept requests that have passed `check_table`; `plans` has what that returned, by handle.

        On return they are on disk, and ready ones are undamaged.
        """
        handles = {request.handle for request in requests}
        for job in self.ledger.many(handles).values():
            if job.state == "ready":
                self.library.touch(job.handle)
                self.library.audit(job, priority)
        jobs = self.ledger.many(handles)
        if len(jobs) < len(handles) or any(job.state != "ready" for job in jobs.values()):
            if self.dispatcher.draining:
                raise Refusal(503, "service", "the service is shutting down", retry_after=2)
            limit = None if priority == Priority.PRECOMPUTE else self.settings.max_queue
            to_build = [self.library.handles.as_first_asked(request) for request in requests]
            jobs = self.ledger.enqueue(to_build, priority, limit, plans)
            self.dispatcher.wake()
        return jobs

    def _keep_house(self) -> None:
        """At the start, look for tables that changed while the service was down. Then read every byte once a day."""
        thorough = False
        while True:
            try:
                self.ledger.forget_failures(time.time() - _FAILURES_KEPT)
                self.library.audit_all(thorough=thorough and not self.settings.store)
            except Exception:
                log_exception("housekeeping failed")
            if self.stopping.wait(_DAY):
                return
            thorough = True
