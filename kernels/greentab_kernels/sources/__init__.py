"""Dipoles and the coaxial frill: their fields and their power."""

from greentab_kernels.sources.clear import has_trace_of_loss, is_transparent, loss_tangent
from greentab_kernels.sources.dipoles import Currents, Dipole, Dipoles, read_source
from greentab_kernels.sources.field_values import MAX_POINTS, Fields, IntegratedFields
from greentab_kernels.sources.frill import frill_fields
from greentab_kernels.sources.power import supplied_power
from greentab_kernels.sources.superposition import source_fields, superpose

__all__ = [
    "MAX_POINTS",
    "Currents",
    "Dipole",
    "Dipoles",
    "Fields",
    "IntegratedFields",
    "frill_fields",
    "has_trace_of_loss",
    "is_transparent",
    "loss_tangent",
    "read_source",
    "source_fields",
    "superpose",
    "supplied_power",
]
