"""Opening a table or a band wherever it is."""

import re
import weakref
from os import PathLike
from typing import TYPE_CHECKING

from greentab_kernels.bands import Band, Stored, read_band, read_stored
from greentab_kernels.errors import InputError
from greentab_kernels.tables import Table
from greentab_kernels.tables.store import Bucket, Source, read_table, source_at

if TYPE_CHECKING:
    from zarr.abc.store import Store

_RETRY_FOR = 30.0  # seconds


class _WebFolder:
    """Fetches the files under a URL. Its connection stays open as long as a band may read through it."""

    def __init__(self, url: str, token: str | None) -> None:
        from greentab._remote.connection import Connection

        url = re.sub(r"(/v1/tables/[0-9a-f]{32})/?$", r"\1/zarr", url)  # a Location names the table too
        self.connection = Connection(url, token, _RETRY_FOR)
        weakref.finalize(self, self.connection.close)

    def __call__(self, key: str) -> bytes | None:
        from greentab._remote.connection import checked

        response = self.connection.send("GET", key)
        return None if response.status_code == 404 else checked(response).content


def _source(path: "str | PathLike[str] | Store", token: str | None) -> Source:
    if not isinstance(path, str) or "://" not in path:
        return source_at(path)
    scheme = path.partition("://")[0].lower()
    if scheme in ("http", "https"):
        folder = _WebFolder(path, token)
        return Source(folder, str(folder.connection))
    if scheme == "s3":
        return Source(Bucket(path).read, path)
    if scheme == "file":
        from urllib.parse import urlsplit
        from urllib.request import url2pathname

        return source_at(url2pathname(urlsplit(path).path))
    if scheme:
        raise InputError("path", f"cannot read {scheme}:// URLs; use a folder, http://, https:// or s3://")
    return source_at(path)


def open_table(path: "str | PathLike[str] | Store", *, token: str | None = None) -> Table:
    """Read a stored table, and check all of it. Nothing is cached; `Client` does that.

    Parameters
    ----------
    path
        A folder; an ``http://``, ``https://``, ``s3://`` or ``file://`` URL; or a Zarr store. On a greentab service
        the URL ends in ``/v1/tables/HANDLE``. S3 needs the extra ``s3``, and takes the usual AWS settings.
    token
        The bearer token of a greentab service. By default ``GREENTAB_TOKEN``, if ``GREENTAB_SERVER`` names the service.

    Returns
    -------
    Table
        In memory, so it no longer needs ``path``.

    Raises
    ------
    InputError
        If there is no table at ``path``.
    CorruptTableError
        If what is there is damaged.
    ServiceError
        If the server or the bucket cannot be reached, or refuses.
    """
    source = _source(path, token)
    return read_table(source, source.root())


def open_band(path: "str | PathLike[str] | Store", *, token: str | None = None) -> Band:
    """Open a stored band. Nothing is cached; `Client` does that.

    Parameters
    ----------
    path
        A folder; an ``http://``, ``https://``, ``s3://`` or ``file://`` URL; or a Zarr store. On a greentab service
        the URL ends in ``/v1/tables/HANDLE``. S3 needs the extra ``s3``, and takes the usual AWS settings.
    token
        The bearer token of a greentab service. By default ``GREENTAB_TOKEN``, if ``GREENTAB_SERVER`` names the service.

    Returns
    -------
    Band
        `Band.at` reads and checks only the part that it needs, so ``path`` must stay readable.

    Raises
    ------
    InputError
        If there is no band at ``path``.
    CorruptTableError
        If what is there is damaged.
    ServiceError
        If the server or the bucket cannot be reached, or refuses.
    """
    source = _source(path, token)
    return read_band(source, source.root())


def open_either(path: str, token: str | None) -> Stored:
    return read_stored(_source(path, token))
