"""A plan as shapefiles or GeoJSON: one file a layer, and the rules beside them."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...core.outputs.fields import free_names, renamed
from ..saved.files import layer_path
from .fields import to_arrow
from .ogr import write_layer
from .outgoing import OutgoingPlan

# A .dbf file's limits
MOST_FIELDS = 255
LONGEST_NAME = 10
LONGEST_TEXT = 254
_SHORT_NAMES = {"clearance_m": "clear_m", "elevation_m": "elev_m"}


def write_geojson(plan: OutgoingPlan) -> None:
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "15"}
    for name, features in plan.layers.items():
        fields = to_arrow(features.table, plain=True)
        path = layer_path(plan.path, name)
        write_layer(path, name, features, fields, "GeoJSON", plan.engine, options)
    plan.write_record_beside()


def write_shapefiles(plan: OutgoingPlan) -> None:
    for name, features in plan.layers.items():
        fields = _for_dbf(to_arrow(features.table, plain=True), name, plan)
        path = layer_path(plan.path, name)
        options = {"ENCODING": "UTF-8", "RESIZE": "YES"}
        write_layer(path, path.stem, features, fields, "ESRI Shapefile", plan.engine, options)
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
    for name, column in zip(old, fields.columns):
        if (
            column.type == pa.string()
            and (pc.max(pc.binary_length(column)).as_py() or 0) > LONGEST_TEXT
        ):
            plan.warn(
                f"Cut text in {name!r} of the {layer} to the {LONGEST_TEXT} bytes that a "
                "shapefile allows. A GeoPackage keeps it whole."
            )
    return fields.rename_columns(new)
