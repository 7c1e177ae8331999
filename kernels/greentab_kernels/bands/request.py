"""What a band should cover, and the handle that names it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from greentab_kernels.errors import InputError, RangeError
from greentab_kernels.inputs import ON_END, fields, frequency_range, quantities
from greentab_kernels.notes import gathering_notes
from greentab_kernels.stack import Material, Stack, regions_of, resolve_each
from greentab_kernels.tables import Heights, TableRequest, request_in, with_stack_in

_NARROWEST = 1e-9  # of its frequency: the nodes of a narrower band would hardly be distinct


def is_band_request(data: Any) -> bool:
    """Whether plain data asks for a band, and not for a table or a sweep."""
    frequency = fields.entry(data, "frequency")
    return isinstance(data, BandRequest) or fields.has_key(frequency, "min") or fields.has_key(frequency, "max")


def rounded(data: Any) -> Any:
    """Plain data with twelve digits, so that rounding in a change of units does not change a handle."""
    if isinstance(data, Mapping):
        return {key: rounded(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [rounded(item) for item in data]
    return f"{data + 0.0:.11e}" if isinstance(data, int | float) else data


def _hidden_places(stack: Stack, ends: tuple[float, float]) -> list[float]:
    """The heights of dispersive regions that equal a plain one at both ends, where the two could change places."""

    def at_ends(material: Material) -> str:
        constants = [constant for frequency in ends for constant in material.at(frequency)]
        return str(rounded([(constant.real, constant.imag) for constant in constants]))

    regions = regions_of(stack)
    dispersive = [n for n, material in enumerate(regions.materials) if material.is_dispersive]
    plain = {at_ends(material) for material in regions.materials if dispersive and not material.is_dispersive}
    return [regions.bounds[n] for n in dispersive if at_ends(regions.materials[n]) in plain]


@dataclass(frozen=True)
class BandRequest:
    """What a band should cover, checked and in SI.

    Attributes
    ----------
    frequency_min : float
        The lowest frequency, in hertz.
    top : TableRequest
        The request for the table at the highest frequency.
    """

    frequency_min: float
    top: TableRequest

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "BandRequest":
        """Read and check a band's request.

        Parameters
        ----------
        data
            As for ``TableRequest.from_dict``, with ``{"min": ..., "max": ...}`` for the ``frequency``.

        Returns
        -------
        BandRequest
            The request, in SI.

        Raises
        ------
        InputError
            If it cannot be used. The error names the key.
        """
        key = fields.key_of(data, "frequency")
        if key is None or not isinstance(data[key], Mapping):
            raise InputError("frequency", 'a band needs it as {"min": ..., "max": ...}')
        ends = fields.mapping(data[key], "frequency", ("min", "max"), required=("min", "max"))
        low, high = frequency_range(ends, ("min", "max"), "frequency")
        if not low * (1 + _NARROWEST) < high:
            raise InputError("frequency", f"min ({low:.9g} Hz) must be below max ({high:.9g} Hz)")
        request = cls(low, TableRequest._read({**data, key: high}))
        (lowest,) = resolve_each(request.stack, [low])  # a material's data may end within the band
        request.top._note_doubts(data, [lowest, request.top.medium])
        return request

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON data in SI, which ``from_dict`` reads back."""
        return self.top.to_dict() | {"frequency": {"min": self.frequency_min, "max": self.frequency_max}}

    def at(self, frequency: float) -> TableRequest:
        """The request for the table at a frequency in hertz, which is not checked.

        :meta private:
        """
        return replace(self.top, frequency=frequency)

    @property
    def frequency_max(self) -> float:
        """The highest frequency, in hertz."""
        return self.top.frequency

    @property
    def stack(self) -> Stack:
        """The medium."""
        return self.top.stack

    @property
    def kernels(self) -> tuple[str, ...]:
        """The names of the kernels."""
        return self.top.kernels

    @property
    def rho_max(self) -> float:
        """The largest lateral distance, in metres."""
        return self.top.rho_max

    @property
    def z(self) -> tuple[Heights, ...]:
        """The observer's levels and ranges."""
        return self.top.z

    @property
    def z_src(self) -> tuple[Heights, ...]:
        """The source's levels and ranges."""
        return self.top.z_src

    @property
    def tol(self) -> float:
        """The relative tolerance of every table from the band."""
        return self.top.tol

    @property
    def r_min(self) -> float:
        """The least distance between observer and source, in metres."""
        return self.top.r_min

    @cached_property
    def handle(self) -> str:
        """The band's name in caches and on a service, which is a hash of the request's values.

        The tables at its ends say all of that, except how the materials and sheets change between them.
        """
        regions = regions_of(self.stack)
        changing: list[Any] = [
            (material.to_dict(), thickness)
            for material, thickness in zip(regions.materials, regions.thickness, strict=True)
            if material.is_dispersive
        ]
        changing += [(replace(sheet, name="").to_dict(), regions.bounds[n]) for n, sheet in regions.varying_sheets]
        changing += _hidden_places(self.stack, (self.frequency_min, self.frequency_max))
        meaning = ["band", self.at(self.frequency_min).handle, self.top.handle, rounded(changing)]
        return hashlib.sha256(json.dumps(meaning, sort_keys=True).encode()).hexdigest()[:32]


def band_request_in(value: Any, convention: str | None = None) -> BandRequest:
    """A BandRequest from one, or from its plain data. `convention` is as for `tabulate`."""
    if isinstance(value, BandRequest):
        return replace(value, top=request_in(value.top, convention))
    return BandRequest.from_dict(with_stack_in(value, convention))


AnyRequest = TableRequest | BandRequest


def any_request_in(value: Any, convention: str | None = None) -> AnyRequest:
    """For a band or for a table, as its frequency says."""
    return (band_request_in if is_band_request(value) else request_in)(value, convention)


def recorded_request(data: Any) -> AnyRequest:
    """One that was accepted earlier, read again. Its notes were given then, so they are not repeated."""
    with gathering_notes():
        return any_request_in(data)


def top_of(request: AnyRequest) -> TableRequest:
    """The request for the table at its highest frequency, which says all the rest."""
    return request.top if isinstance(request, BandRequest) else request


def frequency_within(request: BandRequest, value: Any, field: str = "frequency") -> float:
    """In Hz, or RangeError."""
    low, high = request.frequency_min, request.frequency_max
    if value is None:
        raise InputError(field, f"is required for a band; this one covers {low:.12g} to {high:.12g} Hz")
    frequency = quantities.positive(value, field, quantities.FREQUENCY)
    if not low * (1 - ON_END) <= frequency <= high * (1 + ON_END):
        raise RangeError(f"{frequency:.12g} Hz is outside the band, which covers {low:.12g} to {high:.12g} Hz")
    return min(max(frequency, low), high)
