"""Routes that give values at points, from a table or directly."""

import math
from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import DEFAULT_TOL, distinct_frequencies, fields, read_tol
from greentab_kernels.notes import gathering_notes
from greentab_kernels.spectral import DEFAULT_KERNELS, PARTS, read_kernels
from greentab_kernels.stack import read_stack, resolve_each
from greentab_service import metrics
from greentab_service.api import schemas
from greentab_service.api.bodies import read_json
from greentab_service.api.forms import JSON, NPY, RAW, body_form, check_reply_size, for_orjson, reply, reply_form
from greentab_service.api.points import KEYS, OPTIONS, read_frequency, read_points, read_rows, shape_with
from greentab_service.api.shared import context
from greentab_service.limits import check_distance
from greentab_service.service import Service

router = APIRouter(prefix="/v1", tags=["values"])
_QUERY_POINTS_PER_EVALUATED = 10  # /v1/evaluate takes a tenth of --max-points
_TOL_SLACK = 0.999  # a table's own tol still passes when it comes back rounded
_BINARY = {form: {"schema": {"type": "string", "format": "binary"}} for form in (NPY, RAW)}
_REPLIES: dict[int | str, dict[str, Any]] = {200: {"model": schemas.Values, "content": _BINARY}}
_OPTIONS_IN_URL = [
    {"name": name, "in": "query", "schema": {"type": "string"}, "description": "For a binary body."} for name in OPTIONS
]


def _url_options(request: Request) -> dict[str, Any]:
    options = fields.mapping(dict(request.query_params), "", OPTIONS)
    if "kernels" in options:
        lists = request.query_params.getlist("kernels") or [options["kernels"]]  # the key may be repeated
        options["kernels"] = ",".join(lists).split(",")
    return options


def _choices(entries: dict[str, Any]) -> dict[str, Any]:
    known = {"side": ("above", "below"), "side_src": ("above", "below"), "part": PARTS}
    return {name: fields.choice(entries[name], name, known[name]) for name in known if name in entries}


def _query(service: Service, handle: str, request: Request, body: bytes) -> Response:
    service.library.ready(handle)  # before a long body is read
    given = body_form(request, body)
    most = service.settings.max_points
    entries = fields.mapping(read_json(body, most), "", KEYS) if given == JSON else {"points": read_rows(body)}
    entries = {**_url_options(request), **entries}
    table = service.library.table(handle, entries.get("frequency"))
    if read_tol(entries.get("tol", table.request.tol)) < table.request.tol * _TOL_SLACK:
        raise InputError("tol", f"this table was built to {table.request.tol:g}")
    kernels, form = read_kernels(entries.get("kernels", table.request.kernels)), reply_form(request, given)
    points = read_points(entries, table.request.stack, most)
    check_reply_size(points.shape, kernels, form)
    values = table.evaluate(*points, kernels=kernels, **_choices(entries))
    metrics.POINTS.labels("table").inc(math.prod(points.shape))
    return reply(form, points.shape, values, tol=table.request.tol)


def _evaluate(service: Service, request: Request, body: bytes, notes: list[str]) -> Response:
    most = max(service.settings.max_points // _QUERY_POINTS_PER_EVALUATED, 1)
    entries = fields.mapping(read_json(body, most), "", ("stack", *KEYS), required=("stack", "frequency"))
    stack, settings = read_stack(entries["stack"]), service.settings
    frequencies, which = distinct_frequencies(read_frequency(entries["frequency"], most))
    # Only the ends, since resolving thousands can take long. The worker does that, within its limit of time.
    ends = [frequencies[0], frequencies[-1]] if len(frequencies) > 2 else frequencies
    media = resolve_each(stack, ends)
    tol = read_tol(entries.get("tol", DEFAULT_TOL))
    kernels, form = read_kernels(entries.get("kernels", DEFAULT_KERNELS)), reply_form(request, JSON)
    points = read_points(entries, stack, most)
    shape = shape_with(points._asdict() | {"frequency": which}, most)
    check_reply_size(shape, kernels, form)
    with np.errstate(over="ignore"):
        rho = np.hypot(points.dx, points.dy).max(initial=0)
        height = np.abs(points.z - points.z_src).max(initial=0)
    for medium in media:
        check_distance(medium, rho, "rho", settings)
        check_distance(medium, height, "z", settings)
    frequency = np.array(frequencies)[which]
    values, errors, device, later_notes = service.evaluators.evaluate(
        stack=stack, frequency=frequency, kernels=kernels, tol=tol, **points._asdict(), **_choices(entries)
    )
    metrics.POINTS.labels("direct").inc(math.prod(shape))
    error = {name: for_orjson(np.asarray(array)) for name, array in errors.items()}
    distinct_notes = list(dict.fromkeys(notes + later_notes))
    return reply(form, shape, values, error=error, tol=tol, device=device, notes=distinct_notes)


@router.post(
    "/tables/{handle}/query",
    responses=_REPLIES,
    openapi_extra={**schemas.body(schemas.Query, **_BINARY), "parameters": _OPTIONS_IN_URL},
)
async def query_table(request: Request, handle: str) -> Response:
    """Values from a ready table or band. A binary body holds rows (dx, dy, z, z_src), and gets a binary reply."""
    shared, body = context(request), await request.body()
    return await shared.queries.run(lambda: _query(shared.service, handle, request, body))


@router.post("/evaluate", responses=_REPLIES, openapi_extra=schemas.body(schemas.Evaluation))
async def evaluate(request: Request) -> Response:
    """Values by direct integration, with their estimated errors. For small grids."""
    shared, body = context(request), await request.body()

    def answer() -> Response:
        with gathering_notes() as notes:
            return _evaluate(shared.service, request, body, notes)

    return await shared.evaluations.run(answer)
