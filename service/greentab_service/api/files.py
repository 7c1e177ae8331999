"""Routes that serve a table as a plain Zarr store, file by file or all at once."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from greentab_kernels.tables.store import MOST_HANDLES, TAR, read_handles
from greentab_service.api import archives, schemas
from greentab_service.api.problems import problem
from greentab_service.api.shared import context

router = APIRouter(prefix="/v1", tags=["tables"])
_RANGE = re.compile(r"bytes=\s*([0-9]{0,19})-([0-9]{0,19})\s*", re.IGNORECASE)
_BYTES: dict[str, Any] = {"content": {"application/octet-stream": {}, "application/json": {}}}
_ARCHIVE: dict[str, Any] = {"content": {TAR: {}}}


def _span(header: str, size: int) -> range | None:
    """None for the whole file, which RFC 9110 allows in answer to a malformed range or to several."""
    match = _RANGE.fullmatch(header)
    if not match or not (match[1] or match[2]):
        return None
    if not match[1]:  # the last so many bytes
        return range(max(size - int(match[2]), 0), size)
    first = int(match[1])
    if not match[2]:
        return range(first, size)
    last = int(match[2])
    return range(first, min(last + 1, size)) if first <= last else None


def _is_current(etag: str, if_none_match: str) -> bool:
    """Whether the client says that it has this version already."""
    held = {tag.strip().removeprefix("W/") for tag in if_none_match.split(",")}
    return etag in held or "*" in held


@router.get("/tables/{handle}/files", response_model=schemas.Files, responses={200: _ARCHIVE})
def list_files(request: Request, handle: str) -> Response:
    """Every key of the table's Zarr store with its size and digest. Accept application/x-tar to get the files too."""
    library = context(request).service.library
    if TAR in request.headers.get("accept", "").lower():
        return archives.archive(archives.members(handle, *library.whole(handle)))
    return JSONResponse({"files": library.files(handle)}, headers={"Vary": "Accept"})


@router.get("/files", response_class=Response, responses={200: _ARCHIVE})
def read_tables(
    request: Request, handles: Annotated[str, Query(description=f"Up to {MOST_HANDLES}, between commas.")]
) -> Response:
    """Those of these tables that are ready, as one tar file."""
    return archives.archive(archives.members_of_ready(context(request).service.library, read_handles(handles)))


@router.head("/tables/{handle}/zarr/{key:path}", include_in_schema=False)
@router.get(
    "/tables/{handle}/zarr/{key:path}",
    response_class=Response,
    responses={200: _BYTES, 206: {**_BYTES, "description": "A range"}, 304: {"description": "Not modified"}},
)
def read_file(request: Request, handle: str, key: str) -> Response:
    """One key of the Zarr v3 store, with Range and ETag. A lost file is a 409: Zarr reads a 404 as fill values."""
    data, digest = context(request).service.library.read(handle, key)
    etag = f'"{digest}"'
    headers = {"ETag": etag, "Accept-Ranges": "bytes"}
    if _is_current(etag, request.headers.get("if-none-match", "")):
        return Response(status_code=304, headers=headers)
    kind = "application/json" if key.endswith(".json") else "application/octet-stream"
    span = _span(request.headers.get("range", ""), len(data))
    if span is None or request.headers.get("if-range", etag) != etag:
        return Response(data, 200, headers, kind)
    if not span:
        return problem(
            416, "InputError", "Range", f"the file has {len(data)} bytes", {"Content-Range": f"bytes */{len(data)}"}
        )
    headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{len(data)}"
    return Response(data[span.start : span.stop], 206, headers, kind)
