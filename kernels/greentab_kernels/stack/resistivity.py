"""The resistivity of chargeable ground, for exp(+jωt)."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import fields, quantities
from greentab_kernels.stack.models import model_name


@dataclass(frozen=True)
class Pelton:
    """value·(1 − chargeability·(1 − 1/(1 + (jωτ)^c))): the Cole–Cole form of Pelton and others (1978)."""

    value: float  # at zero frequency
    chargeability: float
    tau: float
    c: float

    @classmethod
    def read(cls, value: Any, field: str) -> "Pelton":
        model_name(value, field, ("pelton", "cole_cole"))
        keys = ("model", "value", "chargeability", "tau", "c")
        entries = fields.mapping(value, field, keys, required=keys)
        model = cls(
            quantities.positive(entries["value"], f"{field}.value", quantities.RESISTIVITY),
            quantities.real(entries["chargeability"], f"{field}.chargeability", {"mV/V": "1e-3", "%": "0.01"}),
            quantities.positive(entries["tau"], f"{field}.tau", quantities.TIME),
            quantities.positive(entries["c"], f"{field}.c"),
        )
        if not 0 <= model.chargeability < 1:
            cause = f'must be at least 0 and below 1, or have a unit as in "50 mV/V"; got {model.chargeability:g}'
            raise InputError(f"{field}.chargeability", cause)
        if model.c > 1:
            raise InputError(f"{field}.c", f"must not exceed 1, got {model.c:g}")
        return model

    def to_dict(self) -> dict[str, Any]:
        return {"model": "pelton", **asdict(self)}

    def at(self, frequency: Any) -> Any:
        power = (2 * math.pi * frequency) ** self.c * self.tau**self.c * 1j**self.c
        return self.value * (1 - self.chargeability + self.chargeability / (1 + power))
