"""Routes that submit, show and remove tables."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.routing import Route

from greentab_kernels.bands import AnyRequest, any_request_in
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import split_sweep
from greentab_kernels.notes import gathering_notes
from greentab_kernels.tables import TableRequest, read_sweep
from greentab_service.api import schemas
from greentab_service.api.bodies import read_json
from greentab_service.api.shared import context
from greentab_service.jobs import Job, Priority, State
from greentab_service.limits import check_table
from greentab_service.service import Service

router = APIRouter(prefix="/v1", tags=["tables"])


def _status(job: Job) -> schemas.Status:
    return schemas.Status.model_validate(job, from_attributes=True)


def _status_under(handle: str, job: Job) -> schemas.Status:
    """A caller who was given an alias goes on seeing it."""
    return _status(job).model_copy(update={"handle": handle})


def _submit(
    service: Service, read: Callable[[], Sequence[AnyRequest]], priority: Priority
) -> tuple[list[schemas.Submitted], list[str]]:
    """The statuses of the requests that `read` gives, and the notes on them."""
    with gathering_notes() as notes:
        requests = read()
        plans = {request.handle: check_table(request, service.settings) for request in requests}
        jobs = service.submit(requests, priority, plans)
    handles, statuses = service.library.handles, []
    for alias, request in zip(handles.give(requests), requests, strict=True):
        handle = request.handle if alias == request.handle or handles.has_same_levels(request) else alias
        status = schemas.Submitted.model_validate(jobs[request.handle], from_attributes=True)
        statuses.append(status.model_copy(update={"handle": handle, "alias": alias}))
    return statuses, notes


def _read_sweep(body: bytes, max_body: int) -> list[TableRequest]:
    """Each table of a sweep keeps its own copy of the request, so the limit on a body holds for them together."""
    data = read_json(body)
    shared, frequencies = split_sweep(data)
    with gathering_notes():  # `read_sweep` gives those of the whole sweep
        size = len(json.dumps(TableRequest.from_dict({**shared, "frequency": frequencies[0]}).to_dict()))
    if len(frequencies) * size > max_body:
        cause = f"{len(frequencies)} requests of {size} bytes each are over the limit of {max_body} bytes"
        raise InputError("frequency", f"{cause}; send the sweep in parts")
    return read_sweep(data)


def _or_ready(model: Any) -> dict[int | str, dict[str, Any]]:
    return {200: {"model": model, "description": "Already built"}}


@router.post(
    "/tables", status_code=202, responses=_or_ready(schemas.Accepted), openapi_extra=schemas.body(schemas.TableRequest)
)
async def submit_table(request: Request, response: Response) -> schemas.Accepted:
    """Ask for a table or a band. Requests that mean the same share one build. A failed job is tried again."""
    shared, body = context(request), await request.body()
    (status,), notes = await shared.submissions.run(
        lambda: _submit(shared.service, lambda: [any_request_in(read_json(body))], Priority.INTERACTIVE)
    )
    response.status_code = 200 if status.state == "ready" else 202
    response.headers["Location"] = f"/v1/tables/{status.handle}"
    return schemas.Accepted.model_construct(**vars(status), notes=notes)


@router.post(
    "/sweeps",
    status_code=202,
    responses=_or_ready(schemas.AcceptedSweep),
    openapi_extra=schemas.body(schemas.SweepRequest),
)
async def submit_sweep(request: Request, response: Response) -> schemas.AcceptedSweep:
    """Ask for a table at each of many frequencies. All are accepted, or none."""
    shared, body = context(request), await request.body()
    read = partial(_read_sweep, body, shared.service.settings.max_body)
    statuses, notes = await shared.submissions.run(lambda: _submit(shared.service, read, Priority.SWEEP))
    response.status_code = 200 if all(status.state == "ready" for status in statuses) else 202
    return schemas.AcceptedSweep(tables=statuses, notes=notes)


@router.get("/tables")
def list_tables(
    request: Request, limit: Annotated[int, Query(ge=1, le=1000)] = 100, after: str = "", state: State | None = None
) -> schemas.Page:
    """Jobs and tables in the order of their handles, a page at a time."""
    jobs = context(request).service.ledger.page(after, state, limit + 1)
    following = jobs[limit - 1].handle if len(jobs) > limit else None
    return schemas.Page(tables=[_status(job) for job in jobs[:limit]], next=following)


@router.get("/tables/{handle}")
async def table_status(request: Request, handle: str) -> schemas.Status:
    """The state of a job, its progress, and what it achieved or why it failed."""
    return _status_under(handle, context(request).service.library.job(handle))  # indexed reads: quicker than a thread


async def _polled_status(request: Request) -> Response:
    """The same as a bare route. Every waiting client polls it, and FastAPI's machinery costs more than the answer."""
    request.scope["route"] = polled_status  # for the log and the metrics; FastAPI notes only routes of its own
    status = await table_status(request, request.path_params["handle"])
    return Response(status.model_dump_json(), media_type="application/json")


polled_status = Route("/v1/tables/{handle}", _polled_status, include_in_schema=False)


@router.delete("/tables/{handle}", status_code=204)
def remove_table(request: Request, handle: str) -> None:
    """Cancel a job, or remove a table."""
    service = context(request).service
    service.library.remove(handle)
    service.dispatcher.wake()
