"""What one service means by its handles, noted in the cache.

The cache holds one copy for all requests of equal physics, with the names of whichever came first to the service that
it was downloaded from. These notes give each handle its own request back, also without the service.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from greentab_kernels.bands import AnyRequest, alias_of
from greentab_kernels.errors import GreentabError
from greentab_kernels.output import replacing
from greentab_kernels.tables.store import is_handle


@dataclass(frozen=True)
class Asked:
    """A request as one caller wrote it, with that caller's names of levels and layers."""

    request: AnyRequest

    @cached_property
    def alias(self) -> str:
        """A hash of all that it says, where `request.handle` is a hash of its physics. It is slow to work out."""
        return alias_of(self.request)


class Meaning(NamedTuple):
    copy: str  # the handle under which the service and the cache keep the values
    alias: str  # of the request
    request: dict[str, Any]
    is_registered: bool  # False if the service could not be told: it was absent, or the token may only read


class Meanings:
    def __init__(self, cache: Path, service: str) -> None:
        self._folder = cache / "names" / hashlib.sha256(service.rstrip("/").encode()).hexdigest()[:16]

    def of(self, handle: str) -> Meaning | None:
        """A damaged note counts as none."""
        with suppress(OSError, ValueError, TypeError):
            meaning = Meaning(**json.loads((self._folder / f"{handle}.json").read_bytes()))
            if is_handle(meaning.copy):
                return meaning
        return None

    def note(self, handle: str, asked: Asked, *, copy: str, is_registered: bool = True) -> None:
        """A cache that cannot be written is still read, so that is no error here."""
        meaning = Meaning(copy, asked.alias, asked.request.to_dict(), is_registered)
        with suppress(OSError, GreentabError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._folder / f"{handle}.json") as temporary:
                temporary.write_text(json.dumps(meaning._asdict()))

    def copy_of(self, handle: str) -> str:
        meaning = self.of(handle)
        return meaning.copy if meaning else handle
