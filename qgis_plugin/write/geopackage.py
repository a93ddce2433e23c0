"""A plan as one GeoPackage, as the command writes it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsVectorFileWriter,
)

from relaygis.core.io.output import Stage
from relaygis.core.io.record import Record, StoredInput
from relaygis.core.io.saved.geopackage import GeoPackageOutput, finish_draft, replace_plan
from relaygis.core.io.show.styles import plan_style
from relaygis.core.model.errors import InputError, Warn
from relaygis.core.model.options import SHAPE_OPTIONS
from relaygis.core.model.plan_fields import plan_layers
from relaygis.core.model.results import PlanTables
from relaygis.core.model.rules import Rules

from ..read.crs import wkt_of
from ..read.inputs import Inputs
from ..read.saved import stored_text
from ..read.sources import Sources
from ..read.stored_ground import raster_to_store, vector_to_store
from .tables import Table


class PlanOutput(GeoPackageOutput):
    """An older plan is always replaced within its file, which QGIS may well have open."""

    def _install(self, stage: Stage, warn: Warn) -> None:
        if stored_text(self.path):
            replace_plan(self.path, stage.new / self.path.name)
        else:
            super()._install(stage, warn)


def checked_output(path: Path, sources: Sources, rules: Rules, warn: Warn) -> GeoPackageOutput:
    """Return where a plan of these sources will go.

    What would fail after the search is refused now.
    """
    if path.suffix.lower() != ".gpkg":
        raise InputError(
            f"{path} is not a GeoPackage. Save the plan as .gpkg, and then use “Export waypoints” "
            "for .gpx or .kml."
        )
    for raster in sources.dem:
        raster_to_store(raster, warn)
    files = [file.path for _, file in sources.files]
    # QGIS itself asks before it lets a file be chosen that exists.
    has_gateways = "gateways" in sources.layers or rules.gateway_cost is not None
    output = PlanOutput(path, True, files, plan_layers(has_gateways))
    output.check(warn)
    return output


def new_record(inputs: Inputs, plan: PlanTables, warn: Warn) -> Record:
    sources = inputs.sources
    crs = inputs.crs
    ground: dict[str, list[StoredInput]] = {
        option: [
            vector_to_store(one, inputs.term_columns(one.source)) for one in inputs.layers[option]
        ]
        for option in filter(inputs.layers.get, SHAPE_OPTIONS)
    }
    if sources.dem:
        ground["dem"] = [raster_to_store(raster, warn) for raster in sources.dem]
    given = (
        sources.crs.authid() if sources.crs.authid().startswith("EPSG:") else wkt_of(sources.crs)
    )
    reading = {"crs": given or "local"} if given or sources.local else {}
    if saved := sources.record:  # whose ground stays as it is stored, unless it was replaced
        ground |= saved.ground_except(sources.new_ground)
        reading = saved.reading | reading if sources.new_ground else saved.reading
    return Record.of(plan, wkt_of(crs) or None, ground, reading)


def with_digests(record: Record, tables: dict[str, Table]) -> Record:
    return record.saved_with({name: table.coordinates for name, table in tables.items()})


def save_plan(
    output: GeoPackageOutput,
    tables: dict[str, Table],
    crs: QgsCoordinateReferenceSystem,
    record: Record,
    warn: Warn,
) -> Path:
    """Save the plan, and return the file that was written."""

    def write(draft: Path) -> None:
        for name, table in tables.items():
            _write_layer(draft, name, table, crs)
        finish_draft(
            draft,
            {name: len(table.rows) for name, table in tables.items()},
            with_digests(record, tables).to_json(output.path.parent),
            {name: plan_style(name, table.names, record) for name, table in tables.items()},
        )

    return replace(output, layers=list(tables)).save(write, warn)[0]


def _write_layer(path: Path, name: str, table: Table, crs: QgsCoordinateReferenceSystem) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerName = name
    options.fileEncoding = "UTF-8"
    options.datasourceOptions = ["VERSION=1.2"]  # QGIS 3.22 warns about later ones
    if path.exists():
        action = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        options.actionOnExistingFile = action
    writer = QgsVectorFileWriter.create(
        str(path), table.fields, table.geometry_type, crs, QgsCoordinateTransformContext(), options
    )
    is_open = writer.hasError() == QgsVectorFileWriter.WriterError.NoError
    is_whole = is_open and all(map(writer.addFeature, table.features()))
    reason = writer.errorMessage()
    del writer  # which closes the file
    if not is_whole:
        raise OSError(reason)
