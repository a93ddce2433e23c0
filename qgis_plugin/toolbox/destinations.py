"""An output is refused before any work if it would fail, or replace an input or another output."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
)

from relaygis.core.io.output import Output
from relaygis.core.io.table import Table
from relaygis.core.model.crs import WGS84
from relaygis.core.model.errors import InputError, Warn
from relaygis.core.model.files import File

from ..backend.crs import Systems
from ..backend.features import features_of, fields_of, geometry_type
from ..backend.layers import file_of, has_own_crs, is_temporary
from ..project.plans import loaded_layers
from .form import Form


def plan_path(form: Form, output: str, warn: Warn) -> Path | None:
    """Return the file of the output that takes a whole plan, if any. Use the main thread."""
    if not form.given(output):
        require_free(form)
        return None
    path = Path(form.read("FileOutput", output)).absolute()
    if path.suffix.lower() != ".gpkg":
        raise InputError(
            f"{path} is not a GeoPackage. Save the plan as .gpkg, and then use “Export waypoints” "
            "for .gpx or .kml."
        )
    require_free(form, (output, File(path.resolve())))
    loaded = loaded_layers(path, form.context.project()).values()
    if any(layer.isEditable() for layers in loaded for layer in layers):
        raise InputError(f"The plan in {path} is being edited. Stop that, or choose another file.")
    if form.given("DEM"):
        _require_storable(form.read("RasterLayer", "DEM"), warn)
    for dem in form.read("LayerList", "MORE_DEM") if form.given("MORE_DEM") else ():
        _require_storable(dem, warn)
    return path


def require_free(form: Form, *plan: tuple[str, File]) -> None:
    """Refuse an output that is an input or another output."""
    taken = [
        (form.label(name), file)
        for name, sources in form.sources.items()
        for source in sources
        if (file := source if isinstance(source, File) else source.file)
    ]
    if form.has_plan:
        record = form.plan.record
        layers = [File(form.plan.path, name) for name in record.layers]
        taken += [(form.label("PLAN"), file) for file in (*layers, *record.files)]
    for name, file in [*plan, *sink_files(form)]:
        for label, other in taken:
            tables = {one.layer and one.layer.lower() for one in (file, other)}
            if file.path == other.path and (None in tables or len(tables) == 1):
                place = "file" if (name, file) in plan else "file, or another layer of a GeoPackage"
                raise InputError(
                    f"The output {form.label(name)!r} would overwrite {label!r}, in {file.path}. "
                    f"Choose another {place}."
                )
        taken.append((form.label(name), file))


def _require_storable(dem: QgsRasterLayer, warn: Warn) -> None:
    file = file_of(dem)
    if file is None:
        raise InputError(
            f"The raster {dem.name()!r} is not a local file, so a plan cannot name it among its "
            "rules. Export the area as a GeoTIFF, and choose that."
        )
    if is_temporary(file) or dem.dataProvider().userNoDataValues(1) or not has_own_crs(dem):
        warn(
            f"The raster {dem.name()!r} is temporary, or has a CRS or no-data values that were set "
            "in QGIS. The plan names only its file: export it as a GeoTIFF to check the plan later."
        )


def require_writable(form: Form) -> None:
    """Refuse a sink whose folder takes no file, or whose format cannot hold a plan's fields."""
    for name, file in sink_files(form):
        Output(file.path, overwrite=True).checked()
        with TemporaryDirectory() as folder:
            holds_plan = _takes_a_feature(Path(folder, f"trial{file.path.suffix}"), "LINKS" in name)
        if not holds_plan:
            raise InputError(
                f"The output {form.label(name)!r} cannot be saved as {file.path.suffix}, which "
                "does not hold its fields. Choose .gpkg, and use “Export waypoints” for a GPS."
            )


def sink_files(form: Form) -> Iterator[tuple[str, File]]:
    """Yield each sink that goes to a file, or to one table of it."""
    for output in form.algorithm.destinationParameterDefinitions():
        value = form.values.get(output.name())
        if isinstance(value, QgsProcessingOutputLayerDefinition):  # from the dialog or a model
            value = value.sink.valueAsString(form.context.expressionContext())[0]
        if output.type() != "sink" or not isinstance(value, str):
            continue
        if table := re.match(r"""ogr:dbname='(.*)' table="([^"]*)\"""", value):
            yield output.name(), File(Path(table[1].replace("\\'", "'")).resolve(), table[2])
        elif value and not re.match(r"\w{2,}:|/vsi|TEMPORARY_OUTPUT", value):  # or not a file
            ending = "" if Path(value).suffix else f".{QgsProcessingUtils.defaultVectorExtension()}"
            yield output.name(), File(Path(value + ending).resolve())


def _takes_a_feature(path: Path, are_links: bool) -> bool:
    places = np.array([[(0.0, 0.0), (1.0, 1.0)]] if are_links else [(0.0, 0.0)])
    trial = Table.of(places, {"node_id": np.array(["R1"], dtype=object), "hops": np.ones(1)}, None)
    context = QgsProcessingContext()
    crs = Systems(context.transformContext())(WGS84).reference
    try:
        sink, _ = QgsProcessingUtils.createFeatureSink(
            str(path), context, fields_of(trial), geometry_type(trial), crs
        )
    except QgsProcessingException:
        return False
    return sink is not None and all(map(sink.addFeature, features_of(trial)))
