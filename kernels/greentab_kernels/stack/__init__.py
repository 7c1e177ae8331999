"""A layer stack with its materials, and the Medium that it is at one frequency."""

from greentab_kernels.stack import bare_numbers
from greentab_kernels.stack.convention import stack_in
from greentab_kernels.stack.doubts import doubting_once, note_doubts, resolve
from greentab_kernels.stack.ends import Wall, read_end
from greentab_kernels.stack.levels import read_height, with_levels
from greentab_kernels.stack.material import Material
from greentab_kernels.stack.medium import EPSILON_0, TE, TM, Media, Medium, resolve_each
from greentab_kernels.stack.models import MAX_ROWS
from greentab_kernels.stack.places import FAR_AWAY, Places
from greentab_kernels.stack.reading import Reading
from greentab_kernels.stack.regions import regions_of
from greentab_kernels.stack.resonances import band_cuts
from greentab_kernels.stack.sheets import Sheet
from greentab_kernels.stack.spellings import PLAIN_WORDS, SHORT_WORDS, SPELLINGS
from greentab_kernels.stack.stack import CONVENTIONS, MAX_LAYERS, Layer, Stack, read_stack, read_thickness

__all__ = [
    "CONVENTIONS",
    "EPSILON_0",
    "FAR_AWAY",
    "MAX_LAYERS",
    "MAX_ROWS",
    "PLAIN_WORDS",
    "SHORT_WORDS",
    "SPELLINGS",
    "TE",
    "TM",
    "Layer",
    "Material",
    "Media",
    "Medium",
    "Places",
    "Reading",
    "Sheet",
    "Stack",
    "Wall",
    "band_cuts",
    "bare_numbers",
    "doubting_once",
    "note_doubts",
    "read_end",
    "read_height",
    "read_stack",
    "read_thickness",
    "regions_of",
    "resolve",
    "resolve_each",
    "stack_in",
    "with_levels",
]
