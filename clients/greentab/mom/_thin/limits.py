"""How large an antenna may be. Each limit is checked before any table is built."""

from greentab.mom._thin.scales import PER_WAVELENGTH
from greentab.mom._thin.segments import Segments
from greentab.mom._thin.symmetry import Symmetry
from greentab_kernels.errors import InputError
from greentab_kernels.waves import PlaneWave

MAX_POINTS = 1000  # every pair of runs is checked for crossings
MAX_LOADS = 500  # more would not fit in the segments
MAX_SEGMENTS = 2000  # 8,000 unknowns, whose matrix takes 1 GB, and its assembly nearly four times that
MAX_SYMMETRIC = 20_000  # segments, of which only one sector's rows are held
MAX_SECTOR_PAIRS = 2_000_000  # segments in a sector times all: as many pairs as MAX_SEGMENTS have
_MAX_EXCITATIONS = 10_000_000  # segments times directions: 0.8 GB for each copy of the currents
_ADVICE = f"or {MAX_SYMMETRIC} for like radials, evenly spaced round a vertical wire that holds the feed"


def check_count(segments: float, field: str, is_symmetric: bool = False) -> None:
    limit = MAX_SYMMETRIC if is_symmetric else MAX_SEGMENTS
    if segments > limit:
        cause = f"needs {segments:.0f} segments or more, at {PER_WAVELENGTH} a wavelength; the limit is {limit}"
        raise InputError(field, cause)


def excess(segments: Segments, symmetry: Symmetry | None) -> str | None:
    """Why a mesh is too large, if it is."""
    count = len(segments)
    if count <= MAX_SEGMENTS:
        return None
    if symmetry is None:
        return f"needs {count} segments; the limit is {MAX_SEGMENTS}, {_ADVICE}"
    sector = len(symmetry.first)
    limit = min(MAX_SYMMETRIC, MAX_SECTOR_PAIRS // sector)
    return f"needs {count} segments; with {sector} in each sector, the limit is {limit}" if count > limit else None


def check_mesh(segments: Segments, symmetry: Symmetry | None) -> None:
    if cause := excess(segments, symmetry):
        raise InputError("points", cause)


def check_directions(segments: Segments, wave: PlaneWave | None) -> None:
    most = _MAX_EXCITATIONS // len(segments)
    if wave and wave.theta.size > most:
        cause = f"has {wave.theta.size} directions; with {len(segments)} segments, the limit is {most}"
        raise InputError("incidence", cause)
