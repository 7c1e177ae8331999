"""The handles that callers were given, each with the request that it stands for.

Requests of equal physics share one job. The first of them is given the job's own handle, and each that is worded
differently is given its alias. A handle never passes to another request, so these records outlive their tables:
otherwise whoever kept a handle through an eviction would be answered with the next caller's level names.
"""

import hashlib
import json
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from sqlite3 import Connection
from typing import Any, NamedTuple

from cachetools import LRUCache

from greentab_kernels.bands import AnyRequest, alias_of, recorded_request
from greentab_kernels.errors import InputError
from greentab_service.jobs.database import Database

# A wording is a request without its frequency, so that a sweep keeps one copy of its stack.
_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS wordings (digest TEXT PRIMARY KEY, text TEXT NOT NULL)",
    """CREATE TABLE IF NOT EXISTS handles (
        handle TEXT PRIMARY KEY, job TEXT NOT NULL, frequency TEXT NOT NULL, digest TEXT NOT NULL REFERENCES wordings
    )""",
)
_PARSED_BYTES = 16 << 20  # of requests as text, which are kept parsed for queries


class _Parsed(NamedTuple):
    request: AnyRequest
    size: int  # of its text


def _record(connection: Connection, handle: str, job: str, request: Mapping[str, Any]) -> None:
    text = json.dumps({**request, "frequency": None})
    digest = hashlib.sha256(text.encode()).hexdigest()
    frequency = json.dumps(request["frequency"])
    connection.execute("INSERT OR IGNORE INTO wordings VALUES (?, ?)", (digest, text))
    connection.execute("INSERT OR IGNORE INTO handles VALUES (?, ?, ?, ?)", (handle, job, frequency, digest))


def _prepare(connection: Connection) -> None:
    """A job that an earlier release accepted stands for the request that it was built from."""
    for statement in _SCHEMA:
        connection.execute(statement)
    unrecorded = "SELECT handle, request FROM documents WHERE handle NOT IN (SELECT handle FROM handles)"
    for handle, text in connection.execute(unrecorded):
        _record(connection, handle, handle, json.loads(text))


def _handle_after(first: Mapping[str, Any] | None, request: AnyRequest) -> str:
    """The hash of its physics if it is worded like the `first` request of that physics, and else its alias."""
    if first is None or json.dumps(first) == json.dumps(request.to_dict()):  # the usual cases, and much quicker
        return request.handle
    alias = alias_of(request)
    with suppress(InputError):  # an earlier release took the first, and this one does not
        if alias_of(recorded_request(first)) == alias:
            return request.handle
    return alias


class Handles:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._parsed: LRUCache[str, _Parsed] = LRUCache(_PARSED_BYTES, lambda parsed: parsed.size)
        self._lock = threading.Lock()
        database.transact(_prepare)

    def give(self, requests: Sequence[AnyRequest]) -> list[str]:
        """The handle for each caller's request. Only one that is new costs a write."""
        # Comparing requests is slow, so it is done before the lock, and again only if someone else came first.
        firsts = [self.data(request.handle) for request in requests]
        handles = [_handle_after(first, request) for first, request in zip(firsts, requests, strict=True)]
        new = [n for n, handle in enumerate(handles) if firsts[n] is None or self.job_of(handle) != requests[n].handle]

        def work(connection: Connection) -> None:
            for n in new:
                if firsts[n] is None:
                    handles[n] = _handle_after(self.data(requests[n].handle), requests[n])
                _record(connection, handles[n], requests[n].handle, requests[n].to_dict())

        if new:
            self._database.transact(work)
        return handles

    def has_same_levels(self, request: AnyRequest) -> bool:
        """Whether the hash of its physics stands for the same names of heights."""
        first = self.data(request.handle)
        return first is not None and dict(request.stack.levels) == first["stack"].get("levels", {})

    def as_first_asked(self, request: AnyRequest) -> AnyRequest:
        """The stored copy has the names that its handle stands for, whoever has it built again."""
        with suppress(InputError):  # an earlier release took it, and this one does not
            if (first := self.request(request.handle)) and first.handle == request.handle:
                return first
        return request

    def job_of(self, handle: str) -> str:
        """The handle under which the ledger and the store keep its table."""
        rows = self._database.rows("SELECT job FROM handles WHERE handle = ?", handle)
        return rows[0][0] if rows else handle

    def data(self, handle: str) -> dict[str, Any] | None:
        """Its request as plain data, or None if no one has been given this handle."""
        rows = self._database.rows(
            "SELECT text, frequency FROM handles JOIN wordings USING (digest) WHERE handle = ?", handle
        )
        return {**json.loads(rows[0]["text"]), "frequency": json.loads(rows[0]["frequency"])} if rows else None

    def request(self, handle: str) -> AnyRequest | None:
        with self._lock:
            if handle in self._parsed:
                return self._parsed[handle].request
        if (data := self.data(handle)) is None:
            return None
        request, size = recorded_request(data), min(len(json.dumps(data)), _PARSED_BYTES)
        with self._lock:
            self._parsed[handle] = _Parsed(request, size)
        return request
