"""Writing a plan. The extension chooses the format."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Callable

from ...core.io.output import Output
from ...core.io.record import Record
from ...core.io.saved.geopackage import GeoPackageOutput
from ...core.model.errors import InputError
from ..crs import WGS84
from ..features import Features
from ..layer import Warn
from ..saved.files import FILE_A_LAYER, ONLY_WGS84, with_companions
from ..source import confuses_engines
from .delimited import write_csv
from .markup import write_gpx, write_kml, write_kmz
from .ogr import require_room_in_dbf, write_geojson, write_geopackage, write_shapefiles
from .outgoing import OutgoingPlan
from .replacing import LayerFilesOutput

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


def plan_output(
    target: Path, layers: Sequence[str], inputs: Sequence[Path], overwrite: bool
) -> Output:
    """Return where a plan with these layers goes, in the format that the extension chooses."""
    kinds = {".gpkg": GeoPackageOutput, **dict.fromkeys(FILE_A_LAYER, LayerFilesOutput)}
    kind = kinds.get(target.suffix.lower(), Output)
    return kind(target, overwrite, with_companions(list(inputs)), layers)


def write_plan(
    output: Output, layers: dict[str, Features], record: Record, engine: str, warn: Warn
) -> list[Path]:
    """Write the plan, and return its main files."""
    suffix = output.path.suffix.lower()
    if suffix in ONLY_WGS84:
        layers = {name: features.to_crs(WGS84) for name, features in layers.items()}
    record = record.saved_with({name: one.coordinates for name, one in layers.items()})

    def write(draft: Path) -> None:
        WRITERS[suffix](OutgoingPlan(draft, output.path, layers, record, engine, warn))

    def write_elsewhere(draft: Path) -> None:
        with TemporaryDirectory() as scratch:
            write(Path(scratch, draft.name))
            for file in Path(scratch).iterdir():  # a copy takes its new folder's permissions
                shutil.copyfile(file, draft.with_name(file.name))

    writer = write_elsewhere if confuses_engines(output.path.parent) else write
    return replace(output, layers=list(layers)).save(writer, warn)
