"""A plan as shapefiles or GeoJSON: one file a layer, and the rules beside them."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...core.outputs.fields import free_names, renamed
from ..saved.files import layer_path
from .fields import to_arrow
from .ogr import WIDTH, write_layer
from .outgoing import OutgoingPlan
from .whole import require_whole_geojson, require_whole_shapefile

# A .dbf file's limits
MOST_FIELDS = 255
LONGEST_NAME = 10
LONGEST_TEXT = 254
_SHORT_NAMES = {"clearance_m": "clear_m", "elevation_m": "elev_m", "reliability": "reliab"}


def write_geojson(plan: OutgoingPlan) -> None:
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "15"}
    for name, features in plan.layers.items():
        fields = to_arrow(features.table, plain=True)
        path = layer_path(plan.path, name)
        write_layer(path, name, features, fields, "GeoJSON", plan.engine, options)
        require_whole_geojson(path, features)
    plan.write_record_beside()


def write_shapefiles(plan: OutgoingPlan) -> None:
    for name, features in plan.layers.items():
        fields = _for_dbf(to_arrow(features.table, plain=True), name, plan)
        path = layer_path(plan.path, name)
        options = {"ENCODING": "UTF-8"}
        write_layer(path, path.stem, features, fields, "ESRI Shapefile", plan.engine, options)
        require_whole_shapefile(path, features)
        path.with_suffix(".qml").write_text(plan.style(name), encoding="utf-8")
    plan.write_record_beside()


def require_room_in_dbf(count: int, layer: str) -> None:
    if count > MOST_FIELDS:
        raise InputError(
            f"The {layer} would have {count} fields, and a shapefile holds {MOST_FIELDS}. "
            "Write a GeoPackage: end --output with .gpkg."
        )


def _for_dbf(fields: pa.Table, layer: str, plan: OutgoingPlan) -> pa.Table:
    require_room_in_dbf(fields.num_columns, layer)
    old = fields.column_names
    new = free_names([_SHORT_NAMES.get(name, name).strip() for name in old], limit=LONGEST_NAME)
    if new != old:
        plan.warn(renamed(layer, old, new, "a shapefile allows ten characters"))
        plan.record.renamed[layer] = {short: name for short, name in zip(new, old) if short != name}
    # Widths are set now. GDAL could shrink them afterwards, but that would hide a failed write.
    schema = []
    for name, short, column in zip(old, new, fields.columns):
        field = pa.field(short, column.type)
        if column.type == pa.string():
            longest = pc.max(pc.binary_length(column)).as_py() or 1
            field = field.with_metadata({WIDTH: str(min(longest, LONGEST_TEXT))})
            if longest > LONGEST_TEXT:
                plan.warn(
                    f"Cut text in {name!r} of the {layer} to the {LONGEST_TEXT} bytes that a "
                    "shapefile allows. A GeoPackage keeps it whole."
                )
        schema.append(field)
    return pa.table(fields.columns, schema=pa.schema(schema))
