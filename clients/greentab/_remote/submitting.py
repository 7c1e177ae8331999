"""Posting requests, so that each caller ends up with a handle that stands for their own names."""

from collections.abc import Sequence
from contextlib import suppress
from http import HTTPStatus

import httpx

from greentab._remote.connection import Connection
from greentab._remote.meanings import Asked, Meanings
from greentab._remote.replies import Status, json_of, status_from
from greentab_kernels.bands import AnyRequest, Stored, alias_of, recorded_request, top_of
from greentab_kernels.errors import GreentabError, InputError
from greentab_kernels.tables.store import METADATA


class Submitter:
    def __init__(self, connection: Connection, meanings: Meanings) -> None:
        self._connection = connection
        self._meanings = meanings

    def submit(self, asked: Asked) -> Status:
        response = self._post(asked)
        if response.status_code == HTTPStatus.FORBIDDEN:  # a read-only token may still have a table that is there
            found = self._connection.send("GET", f"/v1/tables/{asked.request.handle}")
            if found.is_success:
                return status_from(json_of(found)) | {"handle": self._handle_for_reader(asked)}
        return self._noted(asked, json_of(response))

    def submit_sweep(self, wanted: Sequence[Asked]) -> list[str]:
        """The handles to download them by."""
        response = self._post_sweep(wanted)
        if response.status_code == HTTPStatus.FORBIDDEN:
            return [asked.request.handle for asked in wanted]
        return [self._meanings.copy_of(status["handle"]) for status in self._noted_sweep(wanted, response)]

    def request_of(self, handle: str) -> AnyRequest | None:
        """What this service means by a handle. A cached copy cannot say, since it may have come from another."""
        if meaning := self._meanings.of(handle):
            with suppress(InputError):
                return recorded_request(meaning.request)
        with suppress(GreentabError, LookupError, TypeError):
            root = json_of(self._connection.send("GET", f"/v1/tables/{handle}/zarr/{METADATA}", once=True))
            request = recorded_request(root["attributes"]["request"])
            self._meanings.note(handle, Asked(request), copy=handle)
            return request
        return None

    def own_handles(self, wanted: Sequence[Asked], copies: Sequence[Stored]) -> list[str]:
        """The handles that stand for these requests, one or those of a sweep, whose tables are in the cache."""
        pairs = list(zip(wanted, copies, strict=True))
        handles = [self._known(asked, copy) for asked, copy in pairs]
        if unknown := [asked for asked, handle in zip(wanted, handles, strict=True) if not handle]:
            self._register(unknown)
        return [
            handle or self._known(asked, copy) or self._without_service(asked, copy)
            for handle, (asked, copy) in zip(handles, pairs, strict=True)
        ]

    def _post(self, asked: Asked, *, once: bool = False) -> httpx.Response:
        return self._connection.send("POST", "/v1/tables", json=asked.request.to_dict(), once=once)

    def _post_sweep(self, wanted: Sequence[Asked], *, once: bool = False) -> httpx.Response:
        frequencies = [top_of(asked.request).frequency for asked in wanted]
        body = {**wanted[0].request.to_dict(), "frequency": frequencies}
        return self._connection.send("POST", "/v1/sweeps", json=body, once=once)

    def _noted(self, asked: Asked, reply: object) -> Status:
        """The status in a reply to a POST, under the caller's own handle, whose meaning is noted in the cache."""
        status = status_from(reply)
        status = status_from(status | {"handle": status.get("alias") or status["handle"]})  # an older service has none
        handle = status["handle"]
        self._meanings.note(handle, asked, copy=asked.request.handle if handle == asked.alias else handle)
        return status

    def _noted_sweep(self, wanted: Sequence[Asked], response: httpx.Response) -> list[Status]:
        replies = (json_of(response) or {}).get("tables", [None])
        return [self._noted(asked, reply) for asked, reply in zip(wanted, replies, strict=True)]

    def _register(self, wanted: Sequence[Asked]) -> None:
        """Tell the service of new names for cached tables. Those must open without it, so this may fail."""
        with suppress(GreentabError):
            if len(wanted) == 1:
                self._noted(wanted[0], json_of(self._post(wanted[0], once=True)))
            else:
                self._noted_sweep(wanted, self._post_sweep(wanted, once=True))

    def _known(self, asked: Asked, copy: Stored) -> str | None:
        """The caller's handle, if it can be told without asking the service."""
        own = self._meanings.of(asked.alias)
        if own and own.is_registered:  # this comes first, since a service may have lost its records
            return asked.alias
        if first := self._meanings.of(copy.handle):
            return copy.handle if first.alias == asked.alias else None
        if asked.request.stack.levels:  # the service may have other heights under these names
            return None
        return copy.handle if alias_of(copy.request) == asked.alias else None

    def _without_service(self, asked: Asked, copy: Stored) -> str:
        is_own = not self._meanings.of(copy.handle) and alias_of(copy.request) == asked.alias
        return copy.handle if is_own else self._unregistered(asked)

    def _handle_for_reader(self, asked: Asked) -> str:
        """With a read-only token, which cannot give the service new names."""
        first = self.request_of(asked.request.handle)
        is_own = alias_of(first) == asked.alias if first else not asked.request.stack.levels
        return asked.request.handle if is_own else self._unregistered(asked)

    def _unregistered(self, asked: Asked) -> str:
        """A handle that only this cache knows. The service refuses it, rather than answer with another's names."""
        self._meanings.note(asked.alias, asked, copy=asked.request.handle, is_registered=False)
        return asked.alias
