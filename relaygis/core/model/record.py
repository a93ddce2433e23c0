"""What a saved plan keeps besides its layers: its rules, its ground and its summary.

This is the plan format, which docs/formats.md describes. Every later release must read it.
"""

from __future__ import annotations

import json
import os
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Union

import numpy as np

from .. import __version__
from ..errors import InputError
from .files import File, local_path
from .options import LAYER_OPTIONS, OPTIONS
from .results import Summary
from .rules import Rules

FORMAT_VERSION = 1
RECORD_NAME = "relaygis_plan"  # of the table, field or element that holds the record


@dataclass(frozen=True)
class StoredShapes:
    """A ground layer that had no file, kept whole: hexadecimal WKB, and its CRS as WKT."""

    wkb: list[str]
    crs: str | None
    fields: dict[str, list[str]] = field(default_factory=dict)  # the cost and height columns


StoredInput = Union[File, StoredShapes]


@dataclass(frozen=True, eq=False)
class Record:
    """`ground` holds the areas, lines and terrain; gateways and existing relays are in layers."""

    rules: Rules
    crs: str | None  # the sensors', as WKT
    summary: Summary
    ground: dict[str, list[StoredInput]] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)  # the options for reading the ground
    digests: dict[str, str] = field(default_factory=dict)  # of each node layer as it was written
    renamed: dict[str, dict[str, str]] = field(default_factory=dict)  # in each layer, new to old
    links: dict[str, list[Any]] | None = None  # the table, in a format that has no place for it

    @property
    def files(self) -> list[tuple[str, Path]]:
        """Each ground file, with its option."""
        return [
            (option, one.path)
            for option, many in self.ground.items()
            for one in many
            if isinstance(one, File)
        ]

    @property
    def marks_connected(self) -> bool:
        """Whether the sensors' field `connected` is the plan's own. If not, it is for them all."""
        return bool(self.summary.get("cut_off")) or self.rules.budget is not None

    def require_ground(self, unless: Collection[str] = ()) -> None:
        """A stored rule is never skipped for want of its file. `unless` are options given anew."""
        for option, path in self.files:
            if option not in unless and not path.exists():
                raise InputError(
                    f"The plan was made with {OPTIONS[option].flag} {path}, which is no longer "
                    f"there. Put it back, or give its new place with {OPTIONS[option].flag}."
                )

    def to_json(self, folder: Path) -> dict[str, Any]:
        """For a plan that is saved in `folder`."""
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
            "digests": self.digests,
            "renamed": self.renamed,
            "links": self.links,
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
        return Record(
            rules=Rules.restored(stored["rules"]),
            crs=stored["crs"],
            summary=dict(stored["summary"]),
            ground={
                option: [_restored(entry, plan.parent) for entry in entries]
                for option, entries in stored["ground"].items()
            },
            reading=dict(stored["reading"]),
            digests=dict(stored["digests"]),
            renamed=dict(stored["renamed"]),
            links=stored["links"],
        )
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged(plan, error) from error


def recorded_layers(text: str) -> list[str]:
    """The layers that were written with a record, even one that is damaged or of a later format."""
    try:
        has_gateways = "gateways" in json.loads(text)["digests"]
    except (ValueError, LookupError, TypeError):
        has_gateways = False
    return plan_layers(has_gateways)


def plan_layers(has_gateways: bool) -> list[str]:
    return ["sensors", "relays", "links", *["gateways"] * has_gateways]


def damaged(plan: Path, error: Exception) -> InputError:
    return InputError(
        f"The rules stored with {plan} are damaged ({error!r}). Plan again, or verify its sensors "
        "and relays as two layers, with --sensor-range."
    )


def dump(value: object, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, default=np.generic.item)


def _stored(source: StoredInput, folder: Path) -> dict[str, Any]:
    """A file by its path from the plan's folder, and shapes whole."""
    if isinstance(source, StoredShapes):
        return {name: value for name, value in asdict(source).items() if value != {}}
    whole = source.path.parent.resolve() / source.path.name
    same_drive = whole.drive == folder.resolve().drive
    relative = Path(os.path.relpath(whole, folder.resolve())) if same_drive else whole
    return {"path": relative.as_posix(), "full_path": whole.as_posix(), "layer": source.layer}


def _restored(entry: dict[str, Any], folder: Path) -> StoredInput:
    """Beside the plan if they were moved together, or else where the file was at first."""
    if "wkb" in entry:
        return StoredShapes(entry["wkb"], entry["crs"], entry.get("fields", {}))
    near = Path(os.path.normpath(folder.resolve() / local_path(entry["path"])))
    original = local_path(entry["full_path"])
    return File(original if original.exists() and not near.exists() else near, entry["layer"])
