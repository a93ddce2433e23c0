"""The files that make up a saved plan."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from ...core.io.record import Record
from ...core.model.plan_fields import LAYERS
from .record import read_record

FILE_A_LAYER = (".shp", ".geojson", ".csv")
ONLY_WGS84 = (".geojson", ".kml", ".kmz", ".gpx")

# The other parts of a file, and what a GIS may have left beside it.
_COMPANIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qml", ".qix", ".qpj", ".sbn", ".sbx"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm", ".gpkg-journal"),
}


def layer_path(plan: Path, layer: str) -> Path:
    return plan.with_name(f"{plan.stem}_{layer}{plan.suffix.lower()}")


def record_path(plan: Path) -> Path:
    """Return the record's path. It names the format, so plan.shp and plan.csv share a folder."""
    return plan.with_name(f"{plan.stem}{plan.suffix.lower()}.json")


def record_beside(plan: Path) -> Record | None:
    path = record_path(plan)
    return read_record(path.read_text("utf-8-sig", "replace"), plan) if path.is_file() else None


def main_files(plan: Path, layers: Iterable[str] = LAYERS) -> list[Path]:
    if plan.suffix.lower() not in FILE_A_LAYER:
        return [plan]
    return [*(layer_path(plan, layer) for layer in layers), record_path(plan)]


def with_companions(files: list[Path]) -> list[Path]:
    ends = {file: _COMPANIONS.get(file.suffix.lower(), ()) for file in files}
    return [*files, *(file.with_suffix(end) for file in files for end in ends[file])]


def plan_name(path: Path) -> Path:
    """Return plan.shp, given that or one of its files: plan_relays.shp, plan.shp.json."""
    if path.suffix == ".json" and Path(path.stem).suffix in FILE_A_LAYER:
        return path.with_suffix("")
    stem, _, layer = path.stem.rpartition("_")
    is_part = path.suffix.lower() in FILE_A_LAYER and stem and layer in LAYERS
    return path.with_stem(stem) if is_part and not layer_path(path, "sensors").exists() else path
