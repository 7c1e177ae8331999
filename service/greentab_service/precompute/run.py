"""One pass over a manifest: build what is missing, and report."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from greentab_kernels.errors import ServiceError
from greentab_service.jobs import Job, Ledger, Priority
from greentab_service.logs import log
from greentab_service.precompute.manifest import Item, Manifest
from greentab_service.service import Service

Report = dict[str, Any]
_POLL = 0.2  # seconds, and as much again for every thousand tables that are still to come


def last_report(ledger: Ledger) -> Report | None:
    return ledger.note("report")


def pin(service: Service, manifest: Manifest) -> list[Item]:
    """Keep the manifest's tables from eviction. While an entry cannot be read, the earlier pins stay too."""
    items = list(manifest.items(service.settings))
    handles = {item.request.handle for item in items if item.request}
    service.ledger.pin(manifest.key, handles, replace=all(item.request for item in items))
    return items


def _line(item: Item, handle: str | None, before: Job | None, after: Job | None) -> dict[str, Any]:
    line: dict[str, Any] = {"name": item.name, "frequency": item.frequency, "handle": handle}
    if item.request:
        line["stored_as"] = item.request.handle
    if item.notes:
        line["notes"] = item.notes
    if item.frequency_min is not None:
        line |= {"frequency_min": item.frequency_min, "gaps": after.gap_list if after else []}
    if after is None:
        return {**line, "outcome": "failed", "reason": item.problem or "the job was cancelled"}
    if after.state == "failed":
        return {**line, "outcome": "failed", "reason": after.reason}
    outcome = "existing" if before and before.state == "ready" else "built"
    return {**line, "outcome": outcome, "error": after.error, "size": after.size, "build_seconds": after.build_seconds}


def _wait(service: Service, jobs: dict[str, Job], progress: Callable[[float, int], None]) -> dict[str, Job]:
    """The jobs as they ended, without the cancelled ones."""
    ended = {handle: job for handle, job in jobs.items() if not job.pending}
    pending = jobs.keys() - ended.keys()
    total = len(pending)
    while pending:
        if service.stopping.wait(_POLL * (1 + len(pending) / 1000)):
            raise ServiceError("the service stopped before the precomputation ended")
        latest = service.ledger.many(pending)
        ended.update({handle: job for handle, job in latest.items() if not job.pending})
        pending = latest.keys() - ended.keys()
        progress(total - sum(1 - latest[handle].progress for handle in pending), total)
    return ended


def build_missing(
    service: Service, manifest: Manifest, progress: Callable[[float, int], None] = lambda *_: None
) -> Report:
    """`progress` gets how many tables are done, in fractions, and how many had to be built."""
    started, items = datetime.now(UTC), pin(service, manifest)
    requests = [item.request for item in items if item.request]
    plans = {item.request.handle: item.plan for item in items if item.request}
    before = service.submit(requests, Priority.PRECOMPUTE, plans)
    handles = iter(service.library.handles.give(requests))
    after = _wait(service, before, progress)
    lines = []
    for item in items:
        handle, job = (next(handles), item.request.handle) if item.request else (None, "")
        lines.append(_line(item, handle, before.get(job), after.get(job)))
    counts = {name: sum(line["outcome"] == name for line in lines) for name in ("built", "existing", "failed")}
    times = {"started": started.isoformat(), "finished": datetime.now(UTC).isoformat()}
    report = {"version": 1, "manifest": manifest.path.name, **times, **counts, "tables": lines}
    service.ledger.keep_note("report", report)
    log("precomputation ended", manifest=manifest.path.name, **counts)
    return report
