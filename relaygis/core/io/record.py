"""What a saved plan keeps besides its layers: its rules, its ground and its summary.

This is the plan format, which docs/formats.md describes. Every later release must read it.
"""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Union

import numpy as np

from .. import __version__
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.files import File, local_path
from ..model.ledger import Ledger
from ..model.options import LAYER_OPTIONS, OPTIONS
from ..model.plan_fields import NODE_LAYERS, PlanFields, implied_fields, plan_layers
from ..model.results import PlanTables, Summary
from ..model.rules import Rules

FORMAT_VERSION = 1
RECORD_NAME = "relaygis_plan"  # of the table, field or element that holds the record


@dataclass(frozen=True)
class StoredShapes:
    """A ground layer that had no file is kept whole, as hexadecimal WKB and its CRS as WKT."""

    wkb: list[str]
    crs: str | None
    fields: dict[str, list[str]] = field(default_factory=dict)  # the cost and height columns


StoredInput = Union[File, StoredShapes]


@dataclass(frozen=True, eq=False)
class Record:
    """A record's `ground` is areas, lines and terrain. Gateways and existing relays are layers."""

    rules: Rules
    crs: str | None  # the sensors', as WKT
    summary: Summary
    fields: PlanFields  # those that the plan made; any other is the user's
    ground: dict[str, list[StoredInput]] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)  # the options for reading the ground
    digests: dict[str, str] = field(default_factory=dict)  # of each node layer as it was written
    renamed: dict[str, dict[str, str]] = field(default_factory=dict)  # in each layer, new to old
    links: dict[str, list[Any]] | None = None  # the table, in a format that has no place for it
    ledger: Ledger = field(default_factory=Ledger)
    basis: list[str] | None = None  # digests of what its verdict rests on, besides nodes' places

    @classmethod
    def of(
        cls,
        tables: PlanTables,
        crs: str | None,
        ground: dict[str, list[StoredInput]],
        reading: dict[str, Any],
    ) -> Record:
        """Return the record of these tables, on the ground files as they are now."""
        rules = Rules.restored(tables.summary["rules"])
        files = [one for name in sorted(ground) for one in ground[name] if isinstance(one, File)]
        basis = [tables.given, *(file.digest for file in files)]
        known = (rules, crs, tables.summary, tables.fields, ground, reading)
        return cls(*known, ledger=tables.ledger, basis=basis)

    def renewed(self, tables: PlanTables) -> Record:
        """Return the record of the same plan's tables, built anew on the same ground."""
        return Record.of(tables, self.crs, self.ground, self.reading)

    @property
    def needs_gateways(self) -> bool:
        """Return whether the plan is refused if it has lost all its gateways.

        One that may add gateways is then merely not valid.
        """
        return bool(self.summary.get("gateways")) and self.rules.gateway_cost is None

    @property
    def files(self) -> list[tuple[str, Path]]:
        """Return each ground file, with its option."""
        return [
            (option, one.path)
            for option, many in self.ground.items()
            for one in many
            if isinstance(one, File)
        ]

    @property
    def layers(self) -> list[str]:
        """Return the names of the layers that were saved with the record."""
        return plan_layers("gateways" in self.digests)

    @property
    def marks_connected(self) -> bool:
        """Return whether the sensors' field `connected` is the plan's own.

        If not, it is for them all.
        """
        return "connected" in self.fields["sensors"]

    def ground_except(self, given: Collection[str] = ()) -> dict[str, list[StoredInput]]:
        """Return the ground of the options that are not given anew. Its files must be there."""
        for option, path in self.files:
            if option not in given and not path.exists():
                raise InputError(
                    f"The plan was made with {OPTIONS[option].flag} {path}, which is no longer "
                    f"there. Put it back, or give its new place with {OPTIONS[option].flag}."
                )
        return {option: many for option, many in self.ground.items() if option not in given}

    def saved_with(self, coordinates: Mapping[str, Floats]) -> Record:
        """Return the record to save beside layers that have these coordinates."""
        digests = {name: digest(coordinates[name]) for name in NODE_LAYERS if name in coordinates}
        return replace(self, digests=digests, renamed={}, links=None)

    def edited_layers(self, coordinates: Mapping[str, Floats]) -> list[str]:
        """Return the layers whose nodes are no longer where they were saved."""
        now = self.saved_with(coordinates).digests
        return [name for name, saved in self.digests.items() if now.get(name) != saved]

    def to_json(self, folder: Path) -> dict[str, Any]:
        """Return the record as it is stored with a plan that is saved in `folder`."""
        return {
            "format_version": FORMAT_VERSION,
            "written_by": f"relaygis {__version__}",
            "rules": self.rules.stored(),
            "crs": self.crs,
            "ground": {
                option: [_stored(source, folder) for source in sources]
                for option, sources in self.ground.items()
            },
            "reading": self.reading,
            "summary": {key: value for key, value in self.summary.items() if key != "files"},
            "fields": self.fields,
            "digests": self.digests,
            "renamed": self.renamed,
            "links": self.links,
            "ledger": asdict(self.ledger),
            "basis": self.basis,
        }


def parse_record(text: str, plan: Path) -> Record:
    try:
        stored = json.loads(text)
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{plan} is a plan of format {stored['format_version']}, and this relaygis reads "
                f"up to format {FORMAT_VERSION}. Upgrade relaygis."
            )
        unknown = set(stored["ground"]) - set(LAYER_OPTIONS)
        if unknown:
            raise ValueError(f"{', '.join(sorted(unknown))} is not a rule")
        rules = Rules.restored(stored["rules"])
        summary = dict(stored["summary"])
        fields = implied_fields(rules, summary) | stored.get("fields", {})
        if "ledger" in stored:
            ledger = Ledger.restored(stored["ledger"])
        else:
            ledger = Ledger.implied(summary, rules.height_column is not None)
        return Record(
            rules=rules,
            crs=stored["crs"],
            summary=summary,
            fields={layer: list(names) for layer, names in fields.items()},
            ground={
                option: [_restored(entry, plan.parent) for entry in entries]
                for option, entries in stored["ground"].items()
            },
            reading=dict(stored["reading"]),
            digests=dict(stored["digests"]),
            renamed=dict(stored["renamed"]),
            links=stored["links"],
            ledger=ledger,
            basis=stored.get("basis"),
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


def damaged(plan: Path, error: Exception) -> InputError:
    return InputError(
        f"The rules stored with {plan} are damaged ({error!r}). Plan again, or verify its sensors "
        "and relays as two layers, with --sensor-range."
    )


def dump(value: object, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, default=np.generic.item)


def _stored(source: StoredInput, folder: Path) -> dict[str, Any]:
    """Store a file by its path from the plan's folder, and shapes whole."""
    if isinstance(source, StoredShapes):
        return {name: value for name, value in asdict(source).items() if value != {}}
    whole = source.path.parent.resolve() / source.path.name
    same_drive = whole.drive == folder.resolve().drive
    relative = Path(os.path.relpath(whole, folder.resolve())) if same_drive else whole
    return {"path": relative.as_posix(), "full_path": whole.as_posix(), "layer": source.layer}


def _restored(entry: dict[str, Any], folder: Path) -> StoredInput:
    """A file is beside the plan if they were moved together, or else where it was at first."""
    if "wkb" in entry:
        return StoredShapes(entry["wkb"], entry["crs"], entry.get("fields", {}))
    near = Path(os.path.normpath(folder.resolve() / local_path(entry["path"])))
    original = local_path(entry["full_path"])
    return File(original if original.exists() and not near.exists() else near, entry["layer"])
