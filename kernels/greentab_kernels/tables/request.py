"""What a table should cover, and the handle that names it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from greentab_kernels.backends import Segment
from greentab_kernels.errors import InputError
from greentab_kernels.inputs import DEFAULT_TOL, fields, quantities, read_tol, split_sweep
from greentab_kernels.spectral import DEFAULT_KERNELS, read_kernels
from greentab_kernels.stack import Medium, Stack, read_height, read_stack, resolve_each, stack_in
from greentab_kernels.tables.request_notes import note_request

NUMERICS_REVISION = 1  # raise it when a correction changes what a table holds
MAX_HEIGHTS = 1000
MAX_DISTANCES = 1_000_000
MAX_SAMPLES = 20_000_000
_DEFAULT_R_MIN, _LEAST_R_MIN = 1e-6, 1e-15  # of the largest distance
_KEYS = ("stack", "frequency", "kernels", "rho", "z", "z_src", "tol", "r_min")


class Heights(NamedTuple):
    """One entry of a request's ``z`` or ``z_src``: a level or a range.

    Attributes
    ----------
    low : float
        The lower end, in metres.
    high : float
        The upper end, in metres. For a level it equals ``low``.
    below : bool
        Whether a level on an interface means its lower side.
    """

    low: float
    high: float
    below: bool = False

    def to_json(self) -> float | dict[str, Any]:
        """The entry as a request's mapping holds it."""
        if self.low < self.high:
            return {"min": self.low, "max": self.high}
        return {"height": self.low, "side": "below"} if self.below else self.low


def _read_heights(value: Any, field: str, stack: Stack) -> tuple[Heights, ...]:
    items = fields.sequence(value, field, MAX_HEIGHTS) if fields.is_list(value) else [value]
    if not items:
        raise InputError(field, "needs at least one height or range")
    found = []
    for i, item in enumerate(items):
        path = f"{field}[{i}]"
        if fields.has_key(item, "height"):
            entries = fields.mapping(item, path, ("height", "side"), required=("height",))
            z = read_height(entries["height"], f"{path}.height", stack)
            found.append(Heights(z, z, fields.is_below(entries.get("side"), f"{path}.side")))
        elif isinstance(item, Mapping):
            entries = fields.mapping(item, path, ("min", "max"), required=("min", "max"))
            low, high = (read_height(entries[key], f"{path}.{key}", stack) for key in ("min", "max"))
            if low > high:
                raise InputError(path, f"min ({low:g} m) is above max ({high:g} m)")
            found.append(Heights(low, high))
        else:
            z = read_height(item, path, stack)
            found.append(Heights(z, z))
    return tuple(found)


def _read_rho(value: Any) -> tuple[float, tuple[float, ...] | None]:
    if isinstance(value, Mapping):
        entries = fields.mapping(value, "rho", ("max",), required=("max",))
        return quantities.positive(entries["max"], "rho.max", quantities.LENGTH), None
    if not fields.is_list(value):
        return quantities.positive(value, "rho", quantities.LENGTH), None
    items = fields.sequence(value, "rho", MAX_DISTANCES)
    samples = tuple(quantities.real(item, f"rho[{i}]", quantities.LENGTH) for i, item in enumerate(items))
    if samples and min(samples) < 0:
        raise InputError(f"rho[{samples.index(min(samples))}]", f"must not be negative, got {min(samples):g}")
    if not any(samples):
        raise InputError("rho", "needs at least one positive distance")
    return max(samples), samples


def _default_r_min(rho_max: float, samples: Sequence[float]) -> float:
    """Small enough that the table covers every distance that the request lists."""
    nearest_sample = min((rho for rho in samples if rho), default=rho_max)
    return max(_LEAST_R_MIN * rho_max, min(_DEFAULT_R_MIN * rho_max, nearest_sample))


def _segments(medium: Medium, heights: tuple[Heights, ...], field: str) -> tuple[Segment, ...]:
    """The heights cut at interfaces, sorted, with overlaps merged."""
    pieces = []
    for i, item in enumerate(heights):
        (low,), (first,) = medium.locate(np.array([item.low]), "below" if item.below else "above", f"{field}[{i}]")
        (high,), (last,) = medium.locate(np.array([item.high]), "below", f"{field}[{i}]")
        for n in range(first, last + 1) if low < high else [first]:
            pieces.append(Segment(int(n), float(max(low, medium.bounds[n])), float(min(high, medium.bounds[n + 1]))))
    merged: list[Segment] = []
    for piece in sorted(pieces):
        if merged and merged[-1].region == piece.region and piece.low <= merged[-1].high + medium.rounding:
            if piece.high > merged[-1].high + medium.rounding:
                merged[-1] = merged[-1]._replace(high=piece.high)
        else:
            merged.append(piece)
    return tuple(merged)


def _digits(values: Any) -> list[str]:
    """Twelve digits, so that rounding in a change of units does not change a handle."""
    return [f"{x + 0.0:.11e}" for x in np.asarray(values, complex).ravel().view(float).tolist()]


@dataclass(frozen=True)
class TableRequest:
    """What a table should cover, checked and in SI. Make one with ``from_dict``.

    Attributes
    ----------
    stack : Stack
        The medium.
    frequency : float
        In hertz.
    kernels : tuple of str
        The names of the kernels.
    rho_max : float
        The largest lateral distance, in metres.
    z : tuple of Heights
        The observer's levels and ranges.
    z_src : tuple of Heights
        The source's levels and ranges.
    tol : float
        The relative tolerance, as for ``evaluate``.
    r_min : float
        The least distance between observer and source, in metres.
    rho_samples : tuple of float or None
        The distances in metres at which ``Table.samples`` holds values, if the request lists any.
    """

    stack: Stack
    frequency: float
    kernels: tuple[str, ...]
    rho_max: float
    z: tuple[Heights, ...]
    z_src: tuple[Heights, ...]
    tol: float
    r_min: float
    rho_samples: tuple[float, ...] | None = None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "TableRequest":
        """Read and check a request. Any length or frequency in it may be text with a unit.

        Parameters
        ----------
        data
            A mapping with these keys, of which the first four are required:

            - ``stack``: a ``Stack`` or its mapping;
            - ``frequency``: in hertz;
            - ``rho``: the largest distance in metres, alone or as ``{"max": ...}``, or a list of distances to sample;
            - ``z``: a list of heights in metres, names of levels, ranges ``{"min": ..., "max": ...}``, or
              ``{"height": ..., "side": "below"}``;
            - ``z_src``: likewise, and by default the same;
            - ``kernels``: by default ``KA`` and ``Kphi``;
            - ``tol``: from 1e-10 to 1e-2, and by default 1e-6;
            - ``r_min``: in metres, and by default 1e-6 of the largest distance.

        Returns
        -------
        TableRequest
            The request, in SI.

        Raises
        ------
        InputError
            If it cannot be used. The error names the key.
        """
        request = cls._read(data)
        request._note_doubts(data, [request.medium])
        return request

    @classmethod
    def _read(cls, data: Mapping[str, Any]) -> "TableRequest":
        """Without the notes that depend on the frequency, which a band or a sweep gives once for all of its own."""
        entries = fields.mapping(data, "", _KEYS, required=("stack", "frequency", "rho", "z"))
        if fields.has_key(entries["frequency"], "min") or fields.has_key(entries["frequency"], "max"):
            raise InputError("frequency", "a table has one; a band is for gt.tabulate_band or a client's `band`")
        stack = read_stack(entries["stack"])
        rho_max, samples = _read_rho(entries["rho"])
        z = _read_heights(entries["z"], "z", stack)
        request = cls(
            stack,
            quantities.positive(entries["frequency"], "frequency", quantities.FREQUENCY),
            read_kernels(entries.get("kernels", DEFAULT_KERNELS)),
            rho_max,
            z,
            _read_heights(entries["z_src"], "z_src", stack) if "z_src" in entries else z,
            read_tol(entries.get("tol", DEFAULT_TOL)),
            quantities.positive(
                entries.get("r_min", _default_r_min(rho_max, samples or ())), "r_min", quantities.LENGTH
            ),
            samples,
        )
        request._check()
        return request

    def _note_doubts(self, data: Mapping[str, Any], media: Sequence[Medium]) -> None:
        note_request(fields.mapping(data, "", _KEYS), self.stack, media, self.rho_max, self.z, self.z_src)

    def _check(self) -> None:
        if not quantities.SHORTEST <= self.rho_max <= quantities.LONGEST:
            raise InputError("rho", f"the largest distance must be between 1e-20 and 1e20 m, got {self.rho_max:g}")
        if not _LEAST_R_MIN * self.rho_max <= self.r_min < self.rho_max:
            raise InputError("r_min", f"must be below rho.max and at least 1e-15 of it, got {self.r_min:g} m")
        for field, heights in (("z", self.z), ("z_src", self.z_src)):
            if any(max(-item.low, item.high) > quantities.LONGEST for item in heights):
                raise InputError(field, "is beyond the limit of 1e20 m")
        observers, sources = self.segments
        if self.rho_samples is None:
            return
        for field, heights in (("z", self.z), ("z_src", self.z_src)):
            if any(item.low < item.high for item in heights):
                raise InputError(field, 'a list of distances needs single heights; for ranges give rho as {"max": ...}')
        if (count := len(self.rho_samples) * len(self.z) * len(self.z_src)) > MAX_SAMPLES:
            raise InputError("rho", f"the grid has {count} points; the limit is {MAX_SAMPLES}")
        if 0 in self.rho_samples and {s.low for s in observers} & {s.low for s in sources}:
            cause = "is 0 and z shares a height with z_src: the kernels are infinite at R = 0"
            raise InputError(f"rho[{self.rho_samples.index(0)}]", cause)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data in SI, which ``from_dict`` reads back."""
        return {
            "stack": self.stack.to_dict(),
            "frequency": self.frequency,
            "kernels": list(self.kernels),
            "rho": {"max": self.rho_max} if self.rho_samples is None else list(self.rho_samples),
            "z": [item.to_json() for item in self.z],
            "z_src": [item.to_json() for item in self.z_src],
            "tol": self.tol,
            "r_min": self.r_min,
        }

    @cached_property
    def medium(self) -> Medium:
        """The stack at the request's frequency.

        :meta private:
        """
        return resolve_each(self.stack, [self.frequency])[0]

    @cached_property
    def segments(self) -> tuple[tuple[Segment, ...], tuple[Segment, ...]]:
        """What is covered in z and in z_src.

        :meta private:
        """
        return _segments(self.medium, self.z, "z"), _segments(self.medium, self.z_src, "z_src")

    @cached_property
    def handle(self) -> str:
        """The table's name in 32 hexadecimal digits. Other units, key order or layer names give the same one."""
        medium = self.medium
        bounds = np.where(np.abs(medium.bounds) <= medium.rounding, 0.0, medium.bounds)
        numbers = [bounds, medium.thickness, medium.materials, medium.sheets, medium.ends, *self.segments]
        numbers.append([self.frequency, self.rho_max, self.r_min, self.tol])
        if self.rho_samples is not None:
            numbers += [self.rho_samples, self.z, self.z_src]
        meaning = [NUMERICS_REVISION, self.kernels, *map(_digits, numbers)]
        if self.stack.convention == "physics":
            meaning.append("physics")
        return hashlib.sha256(json.dumps(meaning).encode()).hexdigest()[:32]


def read_request(value: Any) -> TableRequest:
    if hasattr(value, "frequency_min"):  # a band's request, which `from_dict` tells where to go
        value = value.to_dict()
    return value if isinstance(value, TableRequest) else TableRequest.from_dict(value)


def with_stack_in(value: Any, convention: str | None) -> Any:
    if convention is None or not isinstance(value, Mapping):
        return value
    return {key: stack_in(item, convention) if fields.spells(key, "stack") else item for key, item in value.items()}


def request_in(value: Any, convention: str | None) -> TableRequest:
    if convention is not None and isinstance(value, TableRequest):
        return replace(value, stack=stack_in(value.stack, convention))
    return read_request(with_stack_in(value, convention))


def read_sweep(data: Any, convention: str | None = None) -> list[TableRequest]:
    shared, frequencies = split_sweep(data)
    first = TableRequest._read({**with_stack_in(shared, convention), "frequency": frequencies[0]})
    requests = [first, *(replace(first, frequency=frequency) for frequency in frequencies[1:])]
    for request in requests[1:]:
        request._check()  # which resolves the stack at its frequency
    media = sorted((request.medium for request in requests), key=lambda medium: medium.frequency)
    (typed,) = (item for key, item in data.items() if key not in shared)
    first._note_doubts({**shared, "frequency": _last_typed(typed)}, media)
    return requests


def _last_typed(sweep: Any) -> Any:
    """The last frequency of a list or a sweep, as it was given."""
    if isinstance(sweep, Mapping):
        return fields.entry(sweep, "stop")
    return _last_typed(sweep[-1]) if fields.is_list(sweep) else sweep
