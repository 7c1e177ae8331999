"""Films of no thickness, and the models of their impedance. Values are for exp(+jωt)."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from greentab_kernels.errors import InputError
from greentab_kernels.inputs import ON_END, fields, quantities
from greentab_kernels.stack.graphene import Graphene
from greentab_kernels.stack.material import write_constant
from greentab_kernels.stack.models import MAX_ROWS, model_name, read_column, read_loss
from greentab_kernels.stack.reading import Reading
from greentab_kernels.stack.spellings import SPELLINGS


@dataclass(frozen=True)
class SeriesCircuit:
    """R + jωL + 1/(jωC)"""

    resistance: float
    inductance: float
    capacitance: float | None

    @classmethod
    def read(cls, value: Any, field: str, reading: Reading) -> "SeriesCircuit":
        entries = fields.mapping(value, field, ("model", "resistance", "inductance", "capacitance"))
        fields.note_blanks(value, field, {"resistance": "0", "inductance": "0", "capacitance": "a short circuit"})
        resistance = read_loss(
            entries.get("resistance", 0), f"{field}.resistance", reading.allow_gain, quantities.IMPEDANCE
        )
        inductance = quantities.real(entries.get("inductance", 0), f"{field}.inductance", quantities.INDUCTANCE)
        capacitance = None
        if "capacitance" in entries:
            capacitance = quantities.positive(entries["capacitance"], f"{field}.capacitance", quantities.CAPACITANCE)
        model = cls(resistance, inductance, capacitance)
        if model.inductance < 0:
            raise InputError(f"{field}.inductance", f"must not be negative, got {model.inductance:g}")
        if not (model.resistance or model.inductance or model.capacitance):
            raise InputError(field, "needs a resistance, an inductance or a capacitance")
        return model

    def to_dict(self, physics: bool = False) -> dict[str, Any]:
        return {"model": "rlc", **{key: value for key, value in asdict(self).items() if value}}

    def admittance(self, frequency: np.ndarray) -> np.ndarray:
        omega = 2 * math.pi * frequency
        reactance = omega * self.inductance - (1 / (omega * self.capacitance) if self.capacitance else 0)
        return np.reciprocal(self.resistance + 1j * reactance)


@dataclass(frozen=True)
class ImpedanceTable:
    """An impedance that is linear in frequency between rows."""

    rows: tuple[float, ...]  # their frequencies, ascending
    impedance: tuple[complex, ...]

    @classmethod
    def read(cls, value: Any, field: str, reading: Reading) -> "ImpedanceTable":
        keys = ("model", "frequency", "impedance")
        entries = fields.mapping(value, field, keys, required=keys)
        frequency = read_column(entries["frequency"], f"{field}.frequency", quantities.FREQUENCY)
        quantities.positive(frequency.min(), f"{field}.frequency[{frequency.argmin()}]")
        items = fields.sequence(entries["impedance"], f"{field}.impedance", MAX_ROWS)
        if len(items) != len(frequency):
            raise InputError(f"{field}.impedance", f"has {len(items)} items, and frequency has {len(frequency)}")
        impedance = [reading.impedance(item, f"{field}.impedance[{i}]") for i, item in enumerate(items)]
        rows, order, counts = np.unique(frequency, return_index=True, return_counts=True)
        if counts.max() > 1:
            raise InputError(f"{field}.frequency", f"{rows[counts.argmax()]:g} is listed more than once")
        return cls(tuple(rows.tolist()), tuple(impedance[i] for i in order))

    def to_dict(self, physics: bool = False) -> dict[str, Any]:
        impedance = [write_constant(value, physics) for value in self.impedance]
        return {"model": "table", "frequency": list(self.rows), "impedance": impedance}

    @cached_property
    def _columns(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(self.rows), np.array(self.impedance)

    def admittance(self, frequency: np.ndarray) -> np.ndarray:
        low, high = self.rows[0], self.rows[-1]
        outside = (frequency < low * (1 - ON_END)) | (frequency > high * (1 + ON_END))
        if outside.any():
            cause = (
                f"{frequency[outside][0]:.6g} Hz is outside a sheet's table, which covers {low:.6g} to {high:.6g} Hz"
            )
            raise InputError("frequency", f"{cause} and is never extrapolated")
        return np.reciprocal(np.interp(frequency, *self._columns))


SheetModel = Graphene | SeriesCircuit | ImpedanceTable
_MODELS: dict[str, type[SheetModel]] = {"graphene": Graphene, "rlc": SeriesCircuit, "table": ImpedanceTable}


@dataclass(frozen=True)
class Sheet:
    """A film of no thickness.

    Attributes
    ----------
    impedance : complex or a model of frequency
        In ohms per square.
    name : str
        The user's name for it, or empty.
    """

    impedance: complex | SheetModel
    name: str = ""

    def to_dict(self, physics: bool = False) -> dict[str, Any]:
        name = {"name": self.name} if self.name else {}
        if isinstance(self.impedance, SheetModel):
            return {**name, "sheet_impedance": self.impedance.to_dict(physics)}
        return {**name, "sheet_impedance": write_constant(self.impedance, physics)}

    def admittance(self, frequency: Any) -> Any:
        """A complex, or for a model at an array of frequencies an array."""
        if not isinstance(self.impedance, SheetModel):
            return 1 / self.impedance
        frequency = np.asarray(frequency, float)
        with np.errstate(all="ignore"):
            value = np.asarray(self.impedance.admittance(frequency))
        if (shorted := ~np.isfinite(value)).any():
            raise InputError("frequency", f"a sheet's impedance is zero at {frequency[shorted][0]:.6g} Hz")
        return value if value.ndim else complex(value)


def read_sheet(value: Any, field: str, reading: Reading) -> Sheet:
    entries = fields.mapping(value, field, ("sheet_impedance", "name"), ("sheet_impedance",), SPELLINGS)
    name = fields.label(entries.get("name", ""), f"{field}.name")
    given, path = entries["sheet_impedance"], f"{field}.sheet_impedance"
    if isinstance(given, Mapping):
        return Sheet(_MODELS[model_name(given, path, _MODELS)].read(given, path, reading), name)
    if (impedance := reading.impedance(given, path)) == 0:
        raise InputError(path, 'must not be zero; end the stack there with "pec"')
    return Sheet(impedance, name)
