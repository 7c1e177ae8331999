"""A manifest: the tables to keep built, and when."""

import os
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from greentab_kernels.bands import AnyRequest, BandRequest, is_band_request
from greentab_kernels.errors import InputError
from greentab_kernels.files import read_document, request_from_document
from greentab_kernels.inputs import fields, split_sweep
from greentab_kernels.notes import gathering_notes
from greentab_service.costs import BandPlan
from greentab_service.limits import check_table
from greentab_service.precompute.timetable import Timetable, read_timetable
from greentab_service.settings import Settings

_MOST_ENTRIES = 10_000


@dataclass(frozen=True)
class Item:
    """One table of an entry, or its band, or the reason why it cannot be one."""

    name: str
    frequency: float | None  # a band's highest
    request: AnyRequest | None = None
    problem: str | None = None
    frequency_min: float | None = None  # only a band has one
    plan: BandPlan | None = None  # likewise
    notes: tuple[str, ...] = ()  # on its whole entry, with the entry's first item


@dataclass(frozen=True)
class Manifest:
    path: Path
    timetable: Timetable | None
    defaults: dict[str, Any]
    entries: list[Any]

    @property
    def key(self) -> str:
        """What its pins and its last run are kept under, from whichever folder it was named."""
        return os.path.normpath(self.path)  # links stay as they are: a deployment may point them elsewhere

    def _band(self, name: str, entry: dict[str, Any], settings: Settings) -> Item:
        request = request_from_document(entry, self.path.parent)
        assert isinstance(request, BandRequest)
        plan = check_table(request, settings)
        return Item(name, request.frequency_max, request, frequency_min=request.frequency_min, plan=plan)

    def _sweep(self, name: str, entry: dict[str, Any], settings: Settings) -> list[Item]:
        """From the highest frequency down, since the notes on that one stand for all."""
        shared, frequencies = split_sweep(entry)
        items: dict[float, Item] = {}
        for frequency in sorted(set(frequencies), reverse=True):
            with gathering_notes() if items else nullcontext():
                try:
                    request = request_from_document({**shared, "frequency": frequency}, self.path.parent)
                    shared["stack"] = request.stack  # so that its files are read once
                    check_table(request, settings)
                    items[frequency] = Item(name, frequency, request)
                except InputError as error:
                    items[frequency] = Item(name, frequency, problem=str(error))
        return [items[frequency] for frequency in frequencies]

    def items(self, settings: Settings) -> Iterator[Item]:
        """Stack files are read now. A bad entry, or a bad frequency of one, does not stop the others."""
        for index, entry in enumerate(self.entries):
            name = f"tables[{index}]"
            with gathering_notes() as notes:
                try:
                    entry = {**self.defaults, **_spelt_alike(entry, name)}
                    name = fields.label(entry.pop("name", name), "name")
                    is_band = is_band_request(entry)
                    found = [self._band(name, entry, settings)] if is_band else self._sweep(name, entry, settings)
                except InputError as error:
                    found = [Item(name, None, problem=str(error))]
            yield replace(found[0], notes=tuple(notes))
            yield from found[1:]


def _spelt_alike(entry: Any, field: str) -> dict[str, Any]:
    """So that an entry's key replaces the default's, however either is written."""
    if not isinstance(entry, Mapping):
        raise InputError(field, "expected a table request")
    alike = {str(key).strip().lower().replace("frequencies", "frequency"): value for key, value in entry.items()}
    if len(alike) < len(entry):
        raise InputError(field, "a key is given twice")
    return alike


def load_manifest(path: Path) -> Manifest:
    path = path.expanduser().absolute()
    data = read_document(path)
    keys = ("tables", "defaults", "schedule", "timezone")
    entries = fields.mapping({"tables": data} if isinstance(data, list) else data, "", keys, required=("tables",))
    return Manifest(
        path,
        read_timetable(entries["schedule"], entries.get("timezone", "UTC")) if "schedule" in entries else None,
        _spelt_alike(entries.get("defaults", {}), "defaults"),
        fields.sequence(entries["tables"], "tables", _MOST_ENTRIES),
    )
