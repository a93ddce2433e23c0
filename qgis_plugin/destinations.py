"""Refuses, before any work, an output that would replace an input or another output."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsMapLayer,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
)

from relaygis.core.errors import InputError

from .job import Form


class Destination(NamedTuple):
    """A whole file, or one table of it."""

    path: Path
    table: str | None

    def overlaps(self, other: Destination) -> bool:
        whole = self.table is None or other.table is None
        return self.path == other.path and (whole or self.table == other.table)


def require_free(form: Form) -> None:
    taken = {place: name for name, layer in form.layers() if (place := _source(layer))}
    for output in form.algorithm.destinationParameterDefinitions():
        place = _destination(form, output.name())
        if place is None:
            continue
        for other, name in taken.items():
            if place.overlaps(other):
                raise InputError(
                    f"The output {output.description()!r} would overwrite {form.label(name)!r}, "
                    f"in {place.path}. Choose another file, or another layer of a GeoPackage."
                )
        taken[place] = output.name()


def _source(layer: QgsMapLayer) -> Destination | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if not parts.get("path"):
        return None
    return Destination(
        Path(parts["path"]).resolve(), (parts.get("layerName") or "").lower() or None
    )


def _destination(form: Form, name: str) -> Destination | None:
    value = form.values.get(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):  # from the dialog or a model
        value = value.sink.valueAsString(form.context.expressionContext())[0]
    if not isinstance(value, str) or not value or value.startswith(("memory:", "TEMPORARY_OUTPUT")):
        return None
    if table := re.match(r"""ogr:dbname='(.*)' table="([^"]*)\"""", value):
        return Destination(Path(table[1].replace("\\'", "'")).resolve(), table[2].lower())
    extension = "" if Path(value).suffix else f".{QgsProcessingUtils.defaultVectorExtension()}"
    return Destination(Path(value + extension).resolve(), None)
