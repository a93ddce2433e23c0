"""What a saved plan keeps besides its layers: its rules, its ground and its summary.

This is the plan format, which docs/internals/record.md describes. Every later release reads it.
"""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Union

import numpy as np

from .. import __version__
from ..model.arrays import Floats
from ..model.crs import Crs, Place
from ..model.errors import InputError, Warn
from ..model.files import File, local_path
from ..model.ledger import Ledger
from ..model.options import LAYER_OPTIONS
from ..model.plan_fields import NODE_LAYERS, PlanFields, plan_layers
from ..model.results import PlanTables, Summary
from ..model.rules import Rules
from .upgrade import upgrade

FORMAT_VERSION = 2
RECORD_NAME = "relaygis_plan"  # of the table, field or element that holds the record
READING = ("crs", "encoding", "decimal", "dem_unit")  # the options that the ground files may need


@dataclass(frozen=True)
class StoredShapes:
    """A ground layer that had no file is kept whole, as hexadecimal WKB and its CRS as WKT."""

    wkb: list[str]
    crs: str | None
    fields: dict[str, list[str]] = field(default_factory=dict)  # the cost and height columns


Ground = dict[str, list[Union[File, StoredShapes]]]  # by option


@dataclass(frozen=True, eq=False)
class Record:
    """A record's `ground` is areas, lines and terrain. Gateways and existing relays are layers."""

    rules: Rules
    crs: str | None  # the sensors', as WKT
    anchor: Place | None
    ground: Ground
    reading: dict[str, Any]
    summary: Summary
    fields: PlanFields  # those that the plan made; any other is the user's
    ledger: Ledger
    basis: list[str]  # digests of what its verdict rests on, besides the nodes' places
    digests: dict[str, str] = field(default_factory=dict)  # of each node layer as it was written
    renamed: dict[str, dict[str, str]] = field(default_factory=dict)  # in each layer, new to old
    links: dict[str, list[Any]] | None = None  # the table, in a format that has no place for it

    @classmethod
    def of(
        cls, tables: PlanTables, crs: Crs | None, ground: Ground, reading: dict[str, Any]
    ) -> Record:
        """Return the record of these tables, on the ground files as they are now."""
        return cls(
            Rules.restored(tables.summary["rules"]),
            crs.wkt if crs else None,
            crs.anchor if crs else None,
            ground,
            reading,
            tables.summary,
            tables.fields,
            tables.ledger,
            _basis(tables, ground),
        )

    @property
    def files(self) -> list[File]:
        return _files(self.ground)

    @property
    def layers(self) -> list[str]:
        """The names of the layers that were saved with the record."""
        return plan_layers("gateways" in self.digests)

    def rests_on(self, tables: PlanTables) -> bool:
        """Return whether all that it knows of its basis is still so, for the same plan's tables."""
        return self.basis == _basis(tables, self.ground)[: len(self.basis)]

    def saved_with(self, coordinates: Mapping[str, Floats]) -> Record:
        """Return the record to save beside layers that have these coordinates."""
        digests = {name: digest(coordinates[name]) for name in NODE_LAYERS if name in coordinates}
        return replace(self, digests=digests, renamed={}, links=None)

    def edited_layers(self, coordinates: Mapping[str, Floats]) -> list[str]:
        """Return the layers whose nodes are no longer where they were saved."""
        now = self.saved_with(coordinates).digests
        return [name for name, saved in self.digests.items() if now.get(name) != saved]

    def to_json(self, folder: Path | None) -> dict[str, Any]:
        """Return the record as it is stored with a plan in `folder`, a resolved path.

        With none, the plan is one that never leaves this computer, and has full paths.
        """
        return {
            "format_version": FORMAT_VERSION,
            "written_by": f"relaygis {__version__}",
            **vars(self),
            "rules": self.rules.stored(),
            "ground": {
                option: [_stored(source, folder) for source in sources]
                for option, sources in self.ground.items()
            },
            "summary": {key: value for key, value in self.summary.items() if key != "files"},
            "ledger": asdict(self.ledger),
        }


def parse_record(text: str, plan: Path, warn: Warn) -> Record:
    try:
        stored = json.loads(text)
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{plan} is a plan of format {stored['format_version']}, and this relaygis reads "
                f"up to format {FORMAT_VERSION}. Upgrade relaygis."
            )
        folder = plan.resolve().parent
        stored = upgrade(stored, folder, warn)
        if unknown := {*stored["ground"], *stored["reading"]} - {*LAYER_OPTIONS, *READING}:
            raise ValueError(f"{', '.join(sorted(unknown))} is not a rule")
        return Record(
            rules=Rules.restored(stored["rules"]),
            crs=stored["crs"],
            anchor=stored["anchor"] and (float(stored["anchor"][0]), float(stored["anchor"][1])),
            ground={
                option: [_restored(entry, folder) for entry in entries]
                for option, entries in stored["ground"].items()
            },
            reading=dict(stored["reading"]),
            summary=dict(stored["summary"]),
            fields={layer: list(names) for layer, names in stored["fields"].items()},
            ledger=Ledger.restored(stored["ledger"]),
            basis=list(stored["basis"]),
            digests=dict(stored["digests"]),
            renamed=dict(stored["renamed"]),
            links=stored["links"],
        )
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged(plan, error) from error


def recorded_layers(text: str) -> list[str]:
    """Return the layers that were written with a record, even a damaged or a later one."""
    try:
        has_gateways = "gateways" in json.loads(text)["digests"]
    except (ValueError, LookupError, TypeError):
        has_gateways = False
    return plan_layers(has_gateways)


def digest(coordinates: Floats) -> str:
    """Return a CRC-32 of the coordinates to 7 decimals. It is part of the plan format."""
    rounded = np.round(coordinates, 7) + 0.0  # adding zero turns −0 into 0
    return f"{zlib.crc32(rounded.astype('<f8').tobytes()):08x}"


def damaged(plan: object, error: Exception) -> InputError:
    return InputError(
        f"The rules stored with {plan} are damaged ({error!r}). Plan again, or verify its sensors "
        "and relays as two layers, with --sensor-range."
    )


def dump(value: object, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, default=np.generic.item)


def _files(ground: Ground) -> list[File]:
    return [one for name in sorted(ground) for one in ground[name] if isinstance(one, File)]


def _basis(tables: PlanTables, ground: Ground) -> list[str]:
    return [tables.given, *(file.digest for file in _files(ground))]


def _stored(source: File | StoredShapes, folder: Path | None) -> dict[str, Any]:
    """Store a file by its path from the plan's folder or, on another drive, by its name."""
    if isinstance(source, StoredShapes):
        return asdict(source)
    path = source.path.parent.resolve() / source.path.name
    if folder is not None:
        # Where it was named through a link, the shorter way names fewer folders.
        ways = [path] if ".." in source.path.parts else [source.path, path]
        near = [Path(os.path.relpath(way, folder)) for way in ways if way.drive == folder.drive]
        path = min(near, key=lambda way: len(way.parts), default=Path(path.name))
    return {"path": path.as_posix(), "layer": source.layer}


def _restored(entry: dict[str, Any], folder: Path) -> File | StoredShapes:
    if "wkb" in entry:
        return StoredShapes(**entry)
    path = os.path.normpath(folder / local_path(entry["path"]))
    return File(Path(path), entry["layer"])
