"""Writing a plan. The extension chooses the format."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Callable

from ...core.errors import InputError
from ...core.model.record import Record
from ..crs import WGS84
from ..features import Features
from ..layer import Warn
from ..saved.files import ONLY_WGS84, main_files, record_beside, with_companions
from ..saved.record import NODE_LAYERS
from .delimited import write_csv
from .geopackage import write_geopackage
from .gpx import write_gpx
from .kml import write_kml, write_kmz
from .layer_files import require_room_in_dbf, write_geojson, write_shapefiles
from .outgoing import OutgoingPlan
from .staging import staged

WRITERS: dict[str, Callable[[OutgoingPlan], None]] = {
    ".gpkg": write_geopackage,
    ".shp": write_shapefiles,
    ".geojson": write_geojson,
    ".kml": write_kml,
    ".kmz": write_kmz,
    ".gpx": write_gpx,
    ".csv": write_csv,
}


def require_format_for(target: Path, sensors: Features) -> None:
    """Refuse a format that cannot hold these sensors."""
    if target.suffix.lower() == ".shp":
        require_room_in_dbf(sensors.table.shape[1] + 1, "sensors")
    if sensors.crs is None and target.suffix.lower() in ONLY_WGS84:
        raise InputError(
            f"{target} would need longitude and latitude, and plain metres have no place on earth. "
            "Write .gpkg, .shp or .csv, or give the sensors' real --crs."
        )


def write_plan(
    target: Path, layers: dict[str, Features], record: Record, engine: str, warn: Warn
) -> list[Path]:
    """Returns the main files that were written."""
    suffix = target.suffix.lower()
    if suffix in ONLY_WGS84:
        layers = {name: features.to_crs(WGS84) for name, features in layers.items()}
    digests = {name: layers[name].digest for name in NODE_LAYERS if name in layers}
    record = replace(record, digests=digests, renamed={}, links=None)
    replaced = main_files(target, {*layers, *_old_layers(target)})
    with staged(target, with_companions(replaced)) as path:
        WRITERS[suffix](OutgoingPlan(path, target, layers, record, engine, warn))
    return main_files(target, layers)


def _old_layers(target: Path) -> list[str]:
    """Those of the plan that is being replaced. Any other file of such a name is the user's."""
    try:
        old = record_beside(target)
    except InputError:
        return []
    return [name for name in NODE_LAYERS if old and name in old.digests]
