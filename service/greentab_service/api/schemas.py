"""The shapes of requests and replies, for OpenAPI.

The request models only describe. `TableRequest` is the one validator, so every door takes the same input.
"""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import models_json_schema

from greentab_kernels.spectral import KERNELS
from greentab_service.jobs import State

Real = Annotated[float | str, Field(description='A number in SI, or text with a unit such as "0.7 mm" or "30 GHz".')]
Frequency = Annotated[float | str, Field(description='Hertz, or text such as "30 GHz" or "633 nm" (in vacuum).')]
Model = Annotated[dict[str, Any], Field(description="A model of the dependence on frequency.")]
Complex = Annotated[float | str | tuple[Real, Real], Field(description='A number, [re, im], or text like "10-0.5j".')]
Constant = Complex | Model
Reals = Annotated[Real | list[Any], Field(description="A length, or nested lists of them. All broadcast together.")]
Kernels = Annotated[list[str] | str, Field(description=f"Any of {', '.join(KERNELS)}.")]
Side = Literal["above", "below"]

_STACK = {"layers": [{"thickness": "1 mm", "eps_r": 12.6}], "bottom": "pec"}
_TABLE = {"stack": _STACK, "frequency": "10 GHz", "rho": {"max": "20 mm"}, "z": ["1 mm"]}
_POINTS = {"rho": ["1 mm", "5 mm"], "z": "1 mm", "z_src": "1 mm"}


def _example(body: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [body]})


class Material(BaseModel):
    """Relative constants with exp(+jωt): loss is a negative imaginary part."""

    name: str | None = None
    eps_r: Constant = 1
    mu_r: Constant = 1
    eps_z: Constant | None = None
    mu_z: Constant | None = None
    tan_delta: Real = 0
    sigma: Real = 0
    sigma_z: Real | None = None
    n: Real | None = Field(None, description="The refractive index, in place of eps_r.")
    k: Real | None = Field(None, description="Beside n; positive for loss.")
    resistivity: Real | Model | None = Field(None, description="In place of sigma.")
    resistivity_z: Real | Model | None = None


class Layer(Material):
    thickness: Real = Field(description="A layer of zero thickness is absent.")
    profile: list[dict[str, Any]] | None = Field(None, description="For a graded layer: materials from top to bottom.")
    slices: int | None = Field(None, description="How many even layers stand for a graded one.")
    interpolation: Literal["linear", "exponential"] | None = None


class Sheet(BaseModel):
    """A film of no thickness, in ohms per square."""

    name: str | None = None
    sheet_impedance: Constant


class Wall(BaseModel):
    surface_impedance: Complex | None = None
    conductivity: Real | None = Field(None, description="For metals. Ground or water is a Material with sigma.")


class Stack(BaseModel):
    """Layers run from top to bottom. `z0` is the height of the lowest interface."""

    name: str | None = None
    top: Literal["pec", "pmc"] | Material | Wall | None = None
    layers: list[Layer | Sheet] = []
    bottom: Literal["pec", "pmc"] | Material | Wall | None = None
    z0: Real = 0
    levels: dict[str, Real] = Field({}, description="Named heights, which may stand for z and z_src.")
    allow_gain: bool = False
    convention: Literal["engineering", "physics"] = Field("engineering", description="exp(+jωt), or exp(−iωt).")


class Distance(BaseModel):
    max: Real


class HeightRange(BaseModel):
    min: Real
    max: Real


class SidedHeight(BaseModel):
    height: Real
    side: Side = "above"


Height = Real | HeightRange | SidedHeight


class _Coverage(BaseModel):
    stack: Stack
    kernels: Kernels = ["KA", "Kphi"]
    rho: Distance | Real | list[Real]
    z: list[Height] | Height
    z_src: list[Height] | Height | None = None
    tol: Real = 1e-6
    r_min: Real | None = None


class Band(BaseModel):
    """Every frequency between the two."""

    min: Frequency
    max: Frequency


class TableRequest(_Coverage):
    model_config = _example(_TABLE)
    frequency: Frequency | Band


class Sweep(BaseModel):
    """Give `count` or `step`."""

    start: Frequency
    stop: Frequency
    count: int | None = None
    step: Real | None = None
    spacing: Literal["linear", "log"] = "linear"


class SweepRequest(_Coverage):
    model_config = _example({**_TABLE, "frequency": {"start": "1 GHz", "stop": "3 GHz", "count": 3}})
    frequency: Sweep | list[Frequency | Sweep] | Frequency


class _Points(BaseModel):
    """Give `rho` (along the x axis), or `dx` and `dy`, with `z` and `z_src`; or give `points`."""

    rho: Reals | None = None
    dx: Reals | None = None
    dy: Reals | None = None
    z: Reals | None = None
    z_src: Reals | None = None
    points: list[list[Real] | dict[str, Real]] | None = Field(
        None, description="Rows [dx, dy, z, z_src] or [rho, z, z_src], or objects with those keys."
    )
    kernels: Kernels | None = None
    side: Side | None = None
    side_src: Side | None = None
    part: Literal["total", "regular", "scattered"] = "total"
    tol: Real | None = None


class Query(_Points):
    __doc__ = _Points.__doc__
    model_config = _example(_POINTS)
    frequency: Frequency | None = Field(None, description="Required for a band.")


class Evaluation(_Points):
    model_config = _example({"stack": _STACK, "frequency": "10 GHz", **_POINTS})
    stack: Stack
    frequency: Frequency | list[Any] = Field(description="One, or nested lists that broadcast with the coordinates.")


class Problem(BaseModel):
    type: str = Field(description="The class of the error in Python, such as InputError.")
    field: str = Field(description="The path of what is wrong, such as stack.layers[2].thickness.")
    cause: str
    detail: str = Field(description="The field and the cause as one line.")


class Gap(BaseModel):
    """Frequencies at which a band cannot meet its tolerance."""

    low: float
    high: float
    cause: str


class Status(BaseModel):
    handle: str
    stored_as: str = Field(validation_alias="handle", description="The name of its copy in the store.")
    state: State
    progress: float = Field(description="From 0 to 1.")
    frequency: float = Field(description="Of a band, the highest.")
    frequency_min: float | None = Field(description="Of a band, the lowest; null for a table.")
    gaps: list[Gap] = Field(validation_alias="gap_list", description="Where a ready band refuses.")
    error: float | None = Field(description="The largest error that the table's check found, over scale.")
    size: int | None = Field(description="Bytes in storage.")
    nbytes: int | None = Field(description="Bytes in memory.")
    device: str | None
    build_seconds: float | None
    reason: str | None = Field(description="Why the build, or its latest attempt, failed.")
    reason_type: str | None
    attempts: int
    waiting: str | None = Field(description="Why a job stands still: a pause, or a store or cluster that is away.")
    estimated_seconds: float | None = Field(description="A rough guess at the time of the build on one core.")
    pinned: bool = Field(description="Named by a manifest, and so never evicted.")
    created: datetime


Notes = Annotated[list[str], Field(description="What was assumed or is doubtful in the request.")]


class Submitted(Status):
    alias: str = Field("", description="A handle for just this request, with its own names of layers too.")


class Accepted(Submitted):
    notes: Notes = []


class AcceptedSweep(BaseModel):
    tables: list[Submitted]
    notes: Notes = []


class Page(BaseModel):
    tables: list[Status]
    next: str | None = Field(description="Pass it as `after` for the next page; null on the last.")


class File(BaseModel):
    size: int
    sha256: str


class Files(BaseModel):
    files: dict[str, File]


class Values(BaseModel):
    shape: list[int] = Field(description="Of the points.")
    values: dict[str, list[Any]] = Field(description="By kernel: the points' shape, 3×3 for a dyadic, then [re, im].")
    error: dict[str, Any] | None = Field(None, description="By kernel: estimated absolute errors. Not for a table.")
    tol: float
    device: str | None = None
    notes: Notes = []


class Health(BaseModel):
    status: Literal["ok", "draining"]
    version: str


class Schedule(BaseModel):
    schedule: str | None = Field(description="The manifest's cron expression.")
    timezone: str | None
    next_run: datetime | None
    running: bool
    problem: str | None = Field(description="Why the manifest cannot be read at present.")
    last_report: dict[str, Any] | None


_REFERENCE = "#/components/schemas/{model}"


def request_components() -> dict[str, Any]:
    models = (TableRequest, SweepRequest, Query, Evaluation)
    return models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE)[1]["$defs"]


def body(model: type[BaseModel], **other_forms: Any) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its body by itself."""
    content = {"application/json": {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}, **other_forms}
    return {"requestBody": {"required": True, "content": content}}
