"""The files that make up a saved plan, and replacing them among files that are the user's."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from pathlib import Path

from ...model.errors import Warn
from ...model.plan_fields import LAYERS
from ..output import Output, Taken, numbered
from ..record import recorded_layers
from ..show.styles import every_style

FILE_A_LAYER = (".shp", ".geojson", ".csv")
ONLY_WGS84 = (".geojson", ".kml", ".kmz", ".gpx")
# What a GIS adds to a shapefile. Beside a new one, these would hide or misplace its features.
_STALE = (".qix", ".sbn", ".sbx", ".qpj")
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg", ".qml", *_STALE)}


def layer_path(plan: Path, layer: str) -> Path:
    return plan.with_name(f"{plan.stem}_{layer}{plan.suffix.lower()}")


def record_path(plan: Path) -> Path:
    """Return the record's path. It names the format, so plan.shp and plan.csv share a folder."""
    return plan.with_name(f"{plan.stem}{plan.suffix.lower()}.json")


def record_beside(plan: Path) -> str | None:
    path = record_path(plan)
    return path.read_text("utf-8-sig", "replace") if path.is_file() else None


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


class LayerFilesOutput(Output):
    """Only the files that the older plan's record names are replaced or removed."""

    @property
    def main_files(self) -> list[Path]:
        return main_files(self.path, self.layers)

    def _files(self) -> list[Path]:
        return with_companions(main_files(self.path, self._old_and_new_layers()))

    def _require_replaceable(self) -> None:
        old = self._old_layers()
        own = with_companions(main_files(self.path, old)) if old else []
        for file in self._files():
            if file.exists() and file not in own and file.suffix not in (".qml", *_STALE):
                raise Taken(
                    f"{file} is not part of a plan that {record_path(self.path).name} records, "
                    "and is never overwritten. Move it, or choose another name."
                )

    def _install(self, drafts: dict[Path, Path], warn: Warn) -> None:
        """With no sensors it is no plan, and with the record its files are known to be a plan's.

        So the sensors leave first and come last, and the record leaves last and comes first.
        """
        replaced = [file for file in self._files() if file.exists()]
        for layer in self._old_and_new_layers():
            style = layer_path(self.path, layer).with_suffix(".qml")
            if style in replaced and style.read_text("utf-8", "replace") not in every_style(layer):
                replaced.remove(style)
                drafts.pop(style, None)
        sensors = layer_path(self.path, "sensors")
        turns = {sensors: -1, record_path(self.path): 1}
        spares = {file: _spare_name(file) for file in replaced if file.suffix in _STALE}
        for file, spare in spares.items():
            drafts[spare] = Path(shutil.copy(file, drafts[sensors].with_name(spare.name)))
        coming = dict(sorted(drafts.items(), key=lambda draft: -turns.get(draft[0], 0)))
        self._swap(coming, sorted(replaced, key=lambda file: turns.get(file, 0)))
        for file, spare in spares.items():
            warn(f"Renamed {file} to {spare.name}, since it describes the older plan.")

    def _old_layers(self) -> list[str]:
        text = record_beside(self.path) or ""
        return recorded_layers(text) if '"format_version"' in text else []

    def _old_and_new_layers(self) -> list[str]:
        return list(dict.fromkeys([*self.layers, *self._old_layers()]))


def _spare_name(path: Path) -> Path:
    """Return a free name under which to keep a file, where no GIS takes it for the file."""
    first = path.with_name(f"{path.name}.old")
    return next(one for one in numbered(first) if not one.exists()) if first.exists() else first
