"""A plan's GeoPackage, whichever front end wrote it, and its layers in the project."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from relaygis.core.io.record import Record, parse_record
from relaygis.core.io.saved.geopackage import record_in
from relaygis.core.model.errors import InputError
from relaygis.core.model.files import File
from relaygis.core.model.plan_fields import LAYERS

from ..backend.layers import file_of


@dataclass(frozen=True, eq=False)
class SavedPlan:
    path: Path
    record: Record

    @classmethod
    def open(cls, path: Path) -> SavedPlan:
        try:
            text = record_in(path)
            cause = "it has no stored rules"
        except OSError as error:
            text = None
            cause = str(error)
        if text is None:
            raise InputError(
                f"{path} is not a plan's GeoPackage that can be read: {cause}. "
                "Choose the file that “Place relays” or the command wrote."
            )
        return cls(path.resolve(), parse_record(text, path, lambda _said_by_every_run: None))


def is_plan(path: Path) -> bool:
    with suppress(OSError):
        return record_in(path) is not None
    return False


def plan_table_of(layer: QgsMapLayer | None) -> File | None:
    """Return a layer's file and table, if that is named like one of a plan's."""
    if not isinstance(layer, QgsVectorLayer):
        return None
    is_named = any(f"|layername={name}" in layer.source() for name in LAYERS)
    file = file_of(layer) if is_named else None
    return file if file and file.layer in LAYERS else None


def loaded_layers(path: Path, project: QgsProject | None) -> dict[str, list[QgsVectorLayer]]:
    """Return the project's layers that come from a plan's tables in this file, by table."""
    found: dict[str, list[QgsVectorLayer]] = {}
    for layer in project.mapLayers().values() if project else ():
        file = plan_table_of(layer)
        if file and file.path == path.resolve():
            found.setdefault(str(file.layer), []).append(layer)
    return found
