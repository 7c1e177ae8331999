"""Uniaxial materials, and the walls that may end a stack."""

import math
from dataclasses import dataclass
from typing import Any

from scipy.constants import epsilon_0

from greentab_kernels.errors import InputError
from greentab_kernels.request import fields, quantities

MATERIAL_KEYS = ("eps_r", "mu_r", "eps_z", "mu_z", "tan_delta", "sigma", "sigma_z")
_GAIN = (
    "means gain. With exp(+jωt), loss is a negative imaginary part of ε and μ, and a positive tan_delta, sigma "
    'or resistance. Set "allow_gain": true on the stack if gain is meant'
)


def refuse_gain(gain: bool, field: str, value: complex) -> None:
    if gain:
        raise InputError(field, f"{value:g} {_GAIN}")


def passive_impedance(value: Any, field: str, allow_gain: bool) -> complex:
    impedance = quantities.complex_number(value, field, quantities.IMPEDANCE)
    refuse_gain(impedance.real < 0 and not allow_gain, field, impedance)
    return impedance


@dataclass(frozen=True)
class Material:
    eps_r: complex = 1
    mu_r: complex = 1
    eps_z: complex = 1
    mu_z: complex = 1
    tan_delta: float = 0
    sigma: float = 0
    sigma_z: float = 0

    @classmethod
    def from_entries(cls, entries: dict[str, Any], field: str, allow_gain: bool) -> "Material":
        """From a mapping whose keys are already checked."""
        values: dict[str, Any] = {}
        for key, fallback in (("eps_r", None), ("mu_r", None), ("eps_z", "eps_r"), ("mu_z", "mu_r")):
            path = fields.child(field, key)
            values[key] = quantities.complex_number(entries.get(key, values[fallback] if fallback else 1), path)
            refuse_gain(values[key].imag > 0 and not allow_gain, path, values[key])
        for key, units in (("tan_delta", {}), ("sigma", quantities.CONDUCTIVITY), ("sigma_z", quantities.CONDUCTIVITY)):
            path = fields.child(field, key)
            values[key] = quantities.real(entries.get(key, values["sigma"] if key == "sigma_z" else 0), path, units)
            refuse_gain(values[key] < 0 and not allow_gain, path, values[key])
        for key, loss in (("eps_r", values["sigma"]), ("eps_z", values["sigma_z"]), ("mu_r", 0), ("mu_z", 0)):
            if values[key] == 0 and not loss:
                raise InputError(fields.child(field, key), "must not be zero")
        for key in ("eps_r", "eps_z"):
            if (values[key] * complex(1, -values["tan_delta"])).imag > 0 and not allow_gain:
                cause = f"on a negative {key} means gain; give the loss as a negative imaginary part of {key}"
                raise InputError(fields.child(field, "tan_delta"), cause)
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        defaults = {
            "mu_r": 1,
            "eps_z": self.eps_r,
            "mu_z": self.mu_r,
            "tan_delta": 0,
            "sigma": 0,
            "sigma_z": self.sigma,
        }
        values = {key: getattr(self, key) for key in MATERIAL_KEYS}
        return {key: quantities.to_json(value) for key, value in values.items() if value != defaults.get(key)}

    def at(self, frequency: float) -> tuple[complex, complex, complex, complex]:
        """Relative (ε, ε_z, μ, μ_z), with all losses."""
        loss, conduction = complex(1, -self.tan_delta), -1j / (2 * math.pi * frequency * epsilon_0)
        eps = self.eps_r * loss + self.sigma * conduction
        return eps, self.eps_z * loss + self.sigma_z * conduction, self.mu_r, self.mu_z


@dataclass(frozen=True)
class Wall:
    """An impenetrable end: `impedance` is 0 for a PEC and None for a PMC."""

    impedance: complex | None

    def to_dict(self) -> str | dict[str, Any]:
        if self.impedance is None:
            return "pmc"
        return {"surface_impedance": quantities.to_json(self.impedance)} if self.impedance else "pec"

    def at(self, frequency: float) -> tuple[complex, complex]:
        """Voltage and current into the wall, up to a common factor."""
        return (1, 0) if self.impedance is None else (self.impedance, 1)


def read_end(value: Any, field: str, allow_gain: bool) -> Material | Wall:
    """The `top` or `bottom` of a stack."""
    if isinstance(value, str):
        return Wall(0j if fields.choice(value, field, ("pec", "pmc")) == "pec" else None)
    if fields.has_key(value, "surface_impedance"):
        entries = fields.mapping(value, field, ("surface_impedance", "name"), required=("surface_impedance",))
        return Wall(passive_impedance(entries["surface_impedance"], f"{field}.surface_impedance", allow_gain))
    entries = fields.mapping(value, field, (*MATERIAL_KEYS, "surface_impedance", "name"))
    return Material.from_entries(entries, field, allow_gain)
