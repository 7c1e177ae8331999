"""Stacks and tables made ready for the page, so that it repeats none of the library's reading or sampling."""

import json
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from greentab_kernels.bands import BandRequest, any_request_in, top_of
from greentab_kernels.display import Curve, Panel, chosen_height, sample_curves, stack_svg, words
from greentab_kernels.files import stack_from_upload
from greentab_kernels.notes import gathering_notes
from greentab_service.api import context
from greentab_service.jobs import Job
from greentab_service.refusal import Refusal
from greentab_service.service import Service
from greentab_service.web.meanings import MEANINGS

router = APIRouter(prefix="/v1")
_MAX_FILE = 4 << 20  # a stack file; of a board, its start is enough
_FILE = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}


class StackFile(BaseModel):
    stack: dict[str, Any] = Field(description="In SI, ready for a table request.")
    notes: list[str] = Field(description="What was assumed or left out.")
    levels: list[str] = Field(description="All that the file names, also those behind a ground plane.")
    text: str = Field(description="The file as text; of a board, only up to its stackup.")
    svg: str = Field(description="A drawing of the stack.")


def _json(content: dict[str, Any]) -> Response:
    return Response(orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")


def _stack_file(body: bytes, name: str, ground: list[str] | None, keep: str | None) -> Response:
    if len(body) > _MAX_FILE:
        raise Refusal(413, "body", f"is larger than the limit of {_MAX_FILE} bytes; of a board, send only the start")
    with gathering_notes() as notes:
        upload = stack_from_upload(body, name, ground=ground, keep=keep)
    content = upload._asdict() | {
        "stack": upload.stack.to_dict(),
        "notes": upload.notes + notes,
        "svg": stack_svg(upload.stack),
    }
    return Response(json.dumps(content), media_type="application/json")  # ASCII, whatever the file held


@router.post("/stacks", tags=["stacks"], response_model=StackFile, openapi_extra={"requestBody": _FILE})
async def read_stack_file(
    request: Request,
    name: Annotated[
        str, Query(max_length=255, description="The file's name, for its suffix and for messages.")
    ] = "file",
    ground: Annotated[list[str] | None, Query(description="Levels that are ground planes.")] = None,
    keep: Annotated[str | None, Query(description="A level on the side of them that is wanted.")] = None,
) -> Response:
    """Read a stack file of any supported format, sent as the body. Nothing is stored."""
    body = await request.body()
    return await context(request).submissions.run(lambda: _stack_file(body, name, ground, keep))


def _served_frequency(job: Job) -> float | None:
    """One to show a band at: the middle of its highest stretch between gaps."""
    if job.frequency_min is None:
        return None
    ends = [job.frequency_min, *(gap[end] for gap in job.gap_list for end in ("low", "high")), job.frequency]
    return max((low + high) / 2 for low, high in zip(ends[::2], ends[1::2], strict=True) if low < high)


def _summary(service: Service, handle: str) -> Response:
    job = service.library.job(handle)
    if (data := service.library.handles.data(handle)) is None:
        raise Refusal(404, "handle", "no such table")
    with gathering_notes() as notes:
        wanted = any_request_in(data)
    z, side = chosen_height(None, "z", top_of(wanted))
    z_src, side_src = chosen_height(None, "z_src", top_of(wanted))
    query = {"rho": [wanted.rho_max], "z": z, "z_src": z_src, "side": side, "side_src": side_src}
    if isinstance(wanted, BandRequest):
        query["frequency"] = _served_frequency(job)
    return _json(
        {
            "facts": words.request_facts(wanted),
            "notes": notes,
            "svg": stack_svg(wanted.stack),
            "query": {key: value for key, value in query.items() if value is not None},
        }
    )


def _line(name: str, curve: Curve) -> dict[str, Any]:
    """Copies, since orjson takes only contiguous arrays. It writes a phase of NaN as null."""
    return {"name": name, "re": curve.value.real.copy(), "im": curve.value.imag.copy(), "phase": curve.phase.copy()}


def _panel(panel: Panel) -> dict[str, Any]:
    return {
        "unit": panel.unit,
        "meanings": {kernel: MEANINGS[kernel] for kernel in panel.kernels},
        "lines": [_line(name, curve) for name, curve in panel.curves.items()],
    }


def _curves(service: Service, handle: str, z: str | None, z_src: str | None, frequency: str | None) -> Response:
    table = service.library.table(handle, frequency or _served_frequency(service.library.ready(handle)))
    curves = sample_curves(table, z or None, z_src or None)
    symbol, size = words.unit_for(curves.rho[-1])
    return _json(
        {
            "title": curves.title,
            "at": {"z": curves.z, "z_src": curves.z_src, "frequency": table.request.frequency},
            "rho": curves.rho,
            "unit": {"symbol": symbol, "size": size},
            "panels": [_panel(panel) for panel in curves.panels],
        }
    )


# These two serve the page alone, and change with it.
@router.get("/page/{handle}", include_in_schema=False)
async def table_summary(request: Request, handle: str) -> Response:
    shared = context(request)
    return await shared.queries.run(lambda: _summary(shared.service, handle))


@router.get("/page/{handle}/curves", include_in_schema=False)
async def table_curves(
    request: Request, handle: str, z: str | None = None, z_src: str | None = None, frequency: str | None = None
) -> Response:
    shared = context(request)
    return await shared.queries.run(lambda: _curves(shared.service, handle, z, z_src, frequency))
