"""Every setting of the service. Each field is also a flag, and a GREENTAB_* variable."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from greentab_kernels.errors import InputError

_SIZE = re.compile(
    r"""(?P<number> \d+ (?:[.,]\d{0,2})? | \d+\.\d+ )  # not "1,500", whose comma may be meant either way
    (?P<exponent> e\+?\d\d? )? \s*
    (?: (?P<prefix>[kmgt]) (?P<binary>i?) )? b?""",
    re.VERBOSE,
)
_POWERS = {None: 0, "k": 1, "m": 2, "g": 3, "t": 4}


def read_size(text: str | int, name: str = "size") -> int:
    """Bytes, from a number or from text such as "500 MB" or "2GiB"."""
    if not (match := _SIZE.fullmatch(str(text).strip().lower())):
        raise InputError(name, f"expected a size such as 500MB or 2GiB, got {text!r}")
    number = float(match["number"].replace(",", ".") + (match["exponent"] or ""))
    base = 1024 if match["binary"] else 1000
    return round(number * base ** _POWERS[match["prefix"]])


def _setting(default: Any, purpose: str, *, serving: bool = False, shown: bool = True, **option: Any) -> Any:
    """`serving` marks what only `serve` takes; `option` goes to the command-line parser."""
    return field(default=default, repr=shown, metadata={"serving": serving, "option": {"help": purpose, **option}})


_BYTES: dict[str, Any] = {"parser": read_size, "metavar": "SIZE"}
_TOKENS: dict[str, Any] = {"serving": True, "shown": False, "metavar": "TOKEN[,…]"}


@dataclass(frozen=True)
class Settings:
    data: Path = field(metadata={"serving": False, "option": {"help": "Folder of the job database and the tables."}})
    host: str = _setting("127.0.0.1", "Address to listen on.", serving=True)
    port: int = _setting(8000, "Port to listen on; 0 picks a free one.", serving=True, min=0, max=65535)
    token: str = _setting("", "Bearer tokens that may read and write.", **_TOKENS)
    read_token: str = _setting("", "Bearer tokens that may only read.", **_TOKENS)
    no_auth: bool = _setting(False, "Serve anyone without a token, even beyond loopback.", serving=True)
    manifest: Path | None = _setting(None, "Manifest to precompute on its schedule.", serving=True)  # noqa: RUF009
    store: str = _setting("", "Keep tables at s3://BUCKET/PREFIX. The data folder remembers it.", metavar="URL")
    quota: int | None = _setting(None, "Evict the least recently used tables beyond this size.", **_BYTES)
    scheduler: str = _setting("", "Build on the Dask cluster at tcp://HOST:PORT.", metavar="ADDRESS")
    device: str = _setting("auto", "auto, cuda, cuda:N, cpu or numpy.")
    workers: int = _setting(2, "Builds that run at once.", min=1)
    max_paused_memory: int = _setting(4_000_000_000, "Most memory that paused builds may hold together.", **_BYTES)
    attempts: int = _setting(3, "Tries of a build whose worker dies, and of any job that loses its GPU.", min=1)
    build_timeout: float = _setting(6 * 3600, "Seconds after which a build fails.", min=0)
    evaluate_timeout: float = _setting(60, "Seconds after which /v1/evaluate gives up.", serving=True, min=0)
    drain_timeout: float = _setting(25, "Seconds that running builds get after SIGTERM.", serving=True, min=0)
    max_body: int = _setting(32 << 20, "Largest request body.", serving=True, **_BYTES)
    max_points: int = _setting(1_000_000, "Most points in a query; /v1/evaluate takes a tenth.", serving=True, min=1)
    max_queue: int = _setting(20_000, "Most jobs that may wait or run.", serving=True, min=1)
    max_wavelengths: float = _setting(10_000, "Largest electrical size of a request.", min=0)
    max_table_size: int = _setting(4_000_000_000, "Largest estimated size of a table.", **_BYTES)
    log_level: str = _setting("info", "debug, info, warning or error.")
