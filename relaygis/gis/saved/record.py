"""What a saved plan keeps besides its layers: its rules, its ground and its summary.

This is the plan format, which docs/formats.md describes. Every later release must read it.
"""

from __future__ import annotations

import json
import os
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError

from ... import __version__
from ...core.errors import InputError
from ...core.model.results import Summary
from ...core.model.rules import Rules
from ..inputs import GROUND_OPTIONS, Ground, Input, Reader, Reading, paths_of
from ..read import read_layer
from ..source import File, local_path

FORMAT_VERSION = 1
NODE_LAYERS = ("sensors", "relays", "gateways")
LAYERS = ("links", *NODE_LAYERS)


@dataclass(frozen=True, eq=False)
class Record:
    """`ground` holds the areas, lines and terrain; gateways and existing relays are in layers."""

    rules: Rules
    crs: CRS | None
    summary: Summary
    ground: Ground = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)  # the options for reading the ground
    digests: dict[str, str] = field(default_factory=dict)  # of each node layer as it was written
    renamed: dict[str, dict[str, str]] = field(default_factory=dict)  # in each layer, new to old
    links: dict[str, list[Any]] | None = None  # the table, in a format that has no place for it

    def require_ground(self, unless: Collection[str] = ()) -> None:
        """A stored rule is never skipped for want of its file. `unless` are options given anew."""
        for option, sources in self.ground.items():
            for path in () if option in unless else paths_of(sources):
                if not path.is_file():
                    raise InputError(
                        f"The plan was made with --{option} {path}, which is no longer there. "
                        f"Put it back, or give its new place with --{option}."
                    )

    def to_json(self, folder: Path) -> dict[str, Any]:
        """For a plan that is saved in `folder`."""
        return {
            "format_version": FORMAT_VERSION,
            "written_by": f"relaygis {__version__}",
            "rules": asdict(self.rules),
            "crs": self.crs and self.crs.to_wkt(),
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
        unknown = set(stored["ground"]) - set(GROUND_OPTIONS)
        unknown |= set(stored["rules"]) - {rule.name for rule in fields(Rules)}
        if unknown:
            raise ValueError(f"{', '.join(sorted(unknown))} is not a rule")
        return Record(
            rules=Rules(**stored["rules"]),
            crs=stored["crs"] and CRS(stored["crs"]),
            summary=dict(stored["summary"]),
            ground={
                option: [_restored(entry, plan.parent) for entry in entries]
                for option, entries in stored["ground"].items()
            },
            reading=Reading(**stored["reading"]).for_every_input,
            digests=dict(stored["digests"]),
            renamed=dict(stored["renamed"]),
            links=stored["links"],
        )
    except (ValueError, LookupError, TypeError, AttributeError, ProjError, ShapelyError) as error:
        raise InputError(
            f"The rules stored with {plan} are damaged ({error!r}). Plan again, or check its "
            "layers with: relaygis verify SENSORS RELAYS -r RANGE"
        ) from error


def dump(value: object, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, default=np.generic.item)


def kept(source: Input, role: str, reader: Reader) -> Input:
    """A ground input as it is now, whatever becomes of the working folder or the user's frame."""
    if isinstance(source, File):
        return File(source.path.absolute(), source.layer)
    layer = read_layer(source, reader.request(source, role))
    return gpd.GeoDataFrame(geometry=layer.geometry.copy(), crs=layer.crs)


def _stored(source: Input, folder: Path) -> dict[str, Any]:
    """A file by its path from the plan's folder; a frame, which has no path, whole."""
    if isinstance(source, pd.DataFrame):
        shapes = source.geometry.dropna()
        return {"wkb": shapes.to_wkb(hex=True).tolist(), "crs": shapes.crs and shapes.crs.to_wkt()}
    whole = source.path.parent.resolve() / source.path.name
    same_drive = whole.drive == folder.resolve().drive
    relative = Path(os.path.relpath(whole, folder.resolve())) if same_drive else whole
    return {"path": relative.as_posix(), "full_path": whole.as_posix(), "layer": source.layer}


def _restored(entry: dict[str, Any], folder: Path) -> Input:
    """Beside the plan if they were moved together, or else where the file was at first."""
    if "wkb" in entry:
        return gpd.GeoDataFrame(geometry=gpd.GeoSeries.from_wkb(entry["wkb"], crs=entry["crs"]))
    near = Path(os.path.normpath(folder.resolve() / local_path(entry["path"])))
    original = local_path(entry["full_path"])
    return File(original if original.is_file() and not near.is_file() else near, entry["layer"])
