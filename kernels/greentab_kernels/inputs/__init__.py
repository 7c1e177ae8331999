"""Numbers, units and mappings as users type them, read with errors that name the field."""

from greentab_kernels.inputs import fields, quantities
from greentab_kernels.inputs.phasors import WAVENUMBER, complex_array
from greentab_kernels.inputs.shapes import MAX_POINTS, common_shape
from greentab_kernels.inputs.sweep import ON_END, distinct_frequencies, frequency_range, read_frequencies, split_sweep
from greentab_kernels.inputs.tol import DEFAULT_TOL, read_tol
from greentab_kernels.inputs.typed import ComplexQuantities, ComplexQuantity, Numbers, Quantities, Quantity

__all__ = [
    "DEFAULT_TOL",
    "MAX_POINTS",
    "ON_END",
    "WAVENUMBER",
    "ComplexQuantities",
    "ComplexQuantity",
    "Numbers",
    "Quantities",
    "Quantity",
    "common_shape",
    "complex_array",
    "distinct_frequencies",
    "fields",
    "frequency_range",
    "quantities",
    "read_frequencies",
    "read_tol",
    "split_sweep",
]
