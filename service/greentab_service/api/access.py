"""Who may do what."""

import hashlib
import hmac
import ipaddress
import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from greentab_kernels.errors import InputError
from greentab_service.refusal import Refusal
from greentab_service.settings import Settings

_GUARDED = ("/v1/", "/metrics")
_READING_POSTS = re.compile(r"/v1/(evaluate|stacks|tables/[^/]+/query)/?")  # they change nothing on the server


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()  # of one length, so that timing does not give a token's away


def _digests(tokens: str, field: str) -> list[bytes]:
    if not tokens.isascii():
        raise InputError(field, "a token must be ASCII text")
    return [_digest(token) for token in tokens.replace(",", " ").split()]


def _is_among(offered: bytes, digests: list[bytes]) -> bool:
    """Every one is compared, so that the time taken does not tell which matched."""
    matches = [hmac.compare_digest(offered, digest) for digest in digests]
    return any(matches)


def _only_reads(method: str, path: str) -> bool:
    return method in ("GET", "HEAD") or (method == "POST" and _READING_POSTS.fullmatch(path) is not None)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


class Access:
    def __init__(self, settings: Settings, address: str) -> None:
        """`address` is the one that the service is about to listen on."""
        self._writers = _digests(settings.token, "token")
        self._readers = _digests(settings.read_token, "read-token")
        self._open = settings.no_auth
        self._name = settings.host.lower()
        self.needs_token = bool(self._writers or self._readers)
        if self._open and self.needs_token:
            raise InputError("no-auth", "cannot be combined with tokens")
        if not (self._open or self.needs_token or _is_loopback(address)):
            remedy = "set GREENTAB_TOKEN or GREENTAB_READ_TOKEN (--token, --read-token), or pass --no-auth"
            raise InputError("host", f"{settings.host or address} is open to other machines: {remedy}")

    def check(self, method: str, path: str, headers: Headers) -> None:
        if self._open or not path.startswith(_GUARDED):
            return
        if not self.needs_token:
            return self._check_local(headers)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        offered = _digest(token.strip() if scheme.lower() == "bearer" else "")
        may_write, may_read = _is_among(offered, self._writers), _is_among(offered, self._readers)
        if not may_write and not may_read:
            raise Refusal(401, "token", "a valid bearer token is required")
        if not may_write and not _only_reads(method, path):
            raise Refusal(403, "token", "this token may only read")

    def _check_local(self, headers: Headers) -> None:
        """Without tokens, a web page from elsewhere must not reach the service through a browser on this machine."""
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        if not (_is_loopback(name) or name == self._name):
            raise Refusal(403, "host", "without tokens the service answers only to localhost; see --token, --no-auth")
        if origin is not None and origin.partition("://")[2] != host:
            raise Refusal(403, "origin", "without tokens the service takes no requests from other sites")
