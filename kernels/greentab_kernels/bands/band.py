"""A band: the table for any frequency within it."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

from greentab_kernels.bands.request import BandRequest, frequency_within
from greentab_kernels.bands.sub_band import Gap, SubBand
from greentab_kernels.errors import AccuracyError, InputError
from greentab_kernels.inputs import ON_END, Quantity, quantities
from greentab_kernels.output import FilePath
from greentab_kernels.tables import Table
from greentab_kernels.tables.store import write_folder


class Summary(NamedTuple):
    """What is known of a sub-band without reading it."""

    low: float
    high: float
    nbytes: int
    error: float
    device: str

    @classmethod
    def of(cls, part: SubBand) -> "Summary":
        return cls(part.low, part.high, part.nbytes, part.middle.error, part.middle.device)


def joined_gaps(gaps: Sequence[Gap]) -> tuple[Gap, ...]:
    """Ascending, and with those that touch as one."""
    found: list[Gap] = []
    for gap in sorted(gaps):
        if found and found[-1].high == gap.low:
            found[-1] = found[-1]._replace(high=gap.high)
        else:
            found.append(gap)
    return tuple(found)


def refuse_if_empty(summaries: Sequence[Summary], gaps: Sequence[Gap]) -> None:
    if not summaries:
        raise AccuracyError(f"no part of the band meets tol: {min(gaps).cause}")


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """The tables for a range of frequencies. ``tabulate_band``, ``open_band`` and ``Client.band`` make one.

    Attributes
    ----------
    request : BandRequest
        What it was built for.
    handle : str
        Its name in caches and on a service: a hash of the request.
    gaps : tuple of Gap
        The stretches of frequency that it cannot serve, ascending.
    """

    request: BandRequest
    handle: str
    gaps: tuple[Gap, ...]
    _summaries: Sequence[Summary]  # ascending
    _read: Callable[[int], SubBand]  # by its place among those

    @classmethod
    def of(cls, request: BandRequest, parts: Sequence[SubBand | Gap]) -> "Band":
        """A band that is held in memory.

        :meta private:
        """
        held = sorted((part for part in parts if isinstance(part, SubBand)), key=lambda part: part.low)
        summaries, gaps = [*map(Summary.of, held)], joined_gaps([part for part in parts if isinstance(part, Gap)])
        refuse_if_empty(summaries, gaps)
        return cls(request, request.handle, gaps, summaries, held.__getitem__)

    @property
    def error(self) -> float:
        """The largest error found at points and frequencies that were not fitted, relative to the kernel's size."""
        return max(summary.error for summary in self._summaries)

    @property
    def nbytes(self) -> int:
        """The size that all of it takes in memory, in bytes."""
        return sum(summary.nbytes for summary in self._summaries)

    @property
    def device(self) -> str:
        """What built it, such as ``"cpu"``."""
        return ", ".join(sorted({summary.device for summary in self._summaries}))

    def at(self, frequency: Quantity) -> Table:
        """The table for one frequency.

        Parameters
        ----------
        frequency
            In hertz, or text such as ``"17.3 GHz"``.

        Returns
        -------
        Table
            An ordinary table, which meets the request's ``tol``.

        Raises
        ------
        RangeError
            If the frequency is outside the band.
        AccuracyError
            If it is in one of the ``gaps``.
        CorruptTableError
            If the band is read from a store, and the part that is needed is damaged.
        """
        frequency = frequency_within(self.request, frequency)
        place = bisect_left(self._summaries, frequency, key=lambda summary: summary.high)
        if place == len(self._summaries) or frequency < self._summaries[place].low:
            gap = next(gap for gap in self.gaps if gap.low <= frequency <= gap.high)
            raise AccuracyError(
                f"{frequency:.12g} Hz is in a gap of the band, from {gap.low:.12g} to {gap.high:.12g} Hz: {gap.cause}"
            )
        return self._read(place).at(self.request.at(frequency))

    def save(self, path: FilePath) -> None:
        """Write the band as a Zarr v3 store, which ``open_band`` reads.

        Parameters
        ----------
        path
            The folder. It appears whole or not at all.

        Raises
        ------
        InputError
            If the path holds anything but a table, a band or an empty folder. Those are replaced.
        OSError
            If the folder cannot be written.
        """
        from greentab_kernels.bands.store import band_files

        parts = map(self._read, range(len(self._summaries)))
        write_folder(band_files(self.request, chain(parts, self.gaps), self.handle), path)

    def __repr__(self) -> str:
        from greentab_kernels.display import table_line

        return f"<Band {table_line(self)}>"


Stored = Table | Band


def table_at(stored: Stored, frequency: Any, field: str = "frequency") -> Table:
    """For commands and routes that take either. A band needs a frequency, and a table takes only its own."""
    if isinstance(stored, Band):
        return stored.at(frequency_within(stored.request, frequency, field))
    own = stored.request.frequency
    if frequency is not None and abs(quantities.positive(frequency, field, quantities.FREQUENCY) / own - 1) > ON_END:
        raise InputError(field, f"this is a table at {own:.12g} Hz alone, and not a band")
    return stored


def without_samples(band: Band) -> Band:
    """The same, but `at` does not compute the values at a request's listed distances."""
    return replace(band, request=replace(band.request, top=replace(band.request.top, rho_samples=None)))


def check_parts(band: Band) -> None:
    """Read every sub-band, so that damage shows now."""
    for place in range(len(band._summaries)):
        band._read(place)
