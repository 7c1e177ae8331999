"""The arrays that describe work (panels, jobs, patches), and the NumPy and CPU arithmetic on them."""

from greentab_kernels.backends.allowed import dips, in_top_octave
from greentab_kernels.backends.base import Backend
from greentab_kernels.backends.cpu import CpuBackend, thread_count
from greentab_kernels.backends.error_bounds import as_constants, error_forest, pack_bounds
from greentab_kernels.backends.estimates import EPSILON, FLOOR_SLACK, UNDERFLOW_ERROR, least_scales
from greentab_kernels.backends.filon import LEAST_FILON_PHASE
from greentab_kernels.backends.fit_work import CORE_RULE, AxisRule, AxisRules, Fits, Fitted, axis_rule
from greentab_kernels.backends.fits import R_MIN_MARGIN
from greentab_kernels.backends.forest import (
    OPEN_END,
    Cover,
    Forest,
    Lookup,
    Segment,
    Trees,
    concatenate,
    empty_blocks,
    link_to,
    patch_of,
)
from greentab_kernels.backends.gather import Placed
from greentab_kernels.backends.lookup import find_segments
from greentab_kernels.backends.reference import NumpyBackend
from greentab_kernels.backends.rule import RULE
from greentab_kernels.backends.scales import OCTAVE, KernelSpans, functions_per_entry, share_top_octave
from greentab_kernels.backends.work import (
    LINE_FUNCTIONS,
    Array,
    Case,
    Estimates,
    Form,
    Integrals,
    Integrand,
    Jobs,
    Panels,
    Rounding,
    Sums,
    Trial,
    column_counts,
)

__all__ = [
    "CORE_RULE",
    "EPSILON",
    "FLOOR_SLACK",
    "LEAST_FILON_PHASE",
    "LINE_FUNCTIONS",
    "OCTAVE",
    "OPEN_END",
    "RULE",
    "R_MIN_MARGIN",
    "UNDERFLOW_ERROR",
    "Array",
    "AxisRule",
    "AxisRules",
    "Backend",
    "Case",
    "Cover",
    "CpuBackend",
    "Estimates",
    "Fits",
    "Fitted",
    "Forest",
    "Form",
    "Integrals",
    "Integrand",
    "Jobs",
    "KernelSpans",
    "Lookup",
    "NumpyBackend",
    "Panels",
    "Placed",
    "Rounding",
    "Segment",
    "Sums",
    "Trees",
    "Trial",
    "as_constants",
    "axis_rule",
    "column_counts",
    "concatenate",
    "dips",
    "empty_blocks",
    "error_forest",
    "find_segments",
    "functions_per_entry",
    "in_top_octave",
    "least_scales",
    "link_to",
    "pack_bounds",
    "patch_of",
    "share_top_octave",
    "thread_count",
]
