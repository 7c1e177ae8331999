"""Running a manifest on its schedule, inside the server."""

import logging
import threading
from datetime import UTC, datetime
from pathlib import Path

from greentab_kernels.errors import InputError
from greentab_service.logs import log, log_exception
from greentab_service.precompute.manifest import load_manifest
from greentab_service.precompute.run import build_missing, pin
from greentab_service.service import Service

_LOOK_EVERY = 10.0  # seconds between looks at the file and the clock, which may both be changed
_RETRY_AFTER = 60.0  # seconds after a run that raised an error


class Scheduler:
    """Only the start of the last whole run is stored. So however many runs were missed, one is then due."""

    def __init__(self, service: Service, path: Path) -> None:
        self._service = service
        self.manifest = load_manifest(path)
        self.running = False
        self.problem: str | None = None
        self._note = f"last run of {self.manifest.key}"
        self._started = datetime.now(UTC)
        pin(service, self.manifest)  # before anything can be evicted

    def start(self) -> None:
        threading.Thread(target=self._loop, name="schedule", daemon=True).start()

    def next_run(self) -> datetime | None:
        """A manifest that never ran is due at once. One without a schedule runs once at each start."""
        stored = self._service.ledger.note(self._note)
        if stored is None:
            return self._started
        last = datetime.fromisoformat(stored)
        if self.manifest.timetable is None:
            return self._started if last < self._started else None
        return self.manifest.timetable.after(min(last, datetime.now(UTC)))  # the clock may once have been ahead

    def _reload(self) -> None:
        """A manifest that was broken by an edit leaves the last good one in force."""
        try:
            self.manifest, self.problem = load_manifest(self.manifest.path), None
        except InputError as error:
            if self.problem != str(error):
                log("manifest cannot be read", logging.ERROR, reason=str(error))
            self.problem = str(error)

    def _step(self) -> float:
        """Run if it is time, and say how long to sleep."""
        self._reload()
        now, due = datetime.now(UTC), self.next_run()
        if due is None:
            return _LOOK_EVERY
        if due > now:
            return min((due - now).total_seconds(), _LOOK_EVERY)
        self.running = True
        try:
            build_missing(self._service, self.manifest)
            self._service.ledger.keep_note(self._note, now.isoformat())
        finally:
            self.running = False
        return 0

    def _loop(self) -> None:
        pause = 0.0
        while not self._service.stopping.wait(pause):
            try:
                pause = self._step()
            except Exception:
                if not self._service.dispatcher.draining:
                    log_exception("precomputation failed")
                pause = _RETRY_AFTER
