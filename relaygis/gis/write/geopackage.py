"""A plan as one GeoPackage, with its rules and with styles that QGIS applies on loading."""

from __future__ import annotations

from ...core.outputs.fields import free_names
from ...core.outputs.geopackage import finish_draft
from .fields import to_arrow
from .ogr import write_layer
from .outgoing import OutgoingPlan


def write_geopackage(plan: OutgoingPlan) -> None:
    for name, features in plan.layers.items():
        # A user's field named fid or geom keeps its name, and the GeoPackage's own gives way.
        key, geometry = free_names(["fid", "geom"], features.table.columns)
        options = {"FID": key, "GEOMETRY_NAME": geometry}
        fields = to_arrow(features.table)
        version = {"VERSION": "1.2"}  # QGIS 3.22 warns about later ones
        write_layer(plan.path, name, features, fields, "GPKG", plan.engine, options, version)
    finish_draft(
        plan.path,
        {name: len(features) for name, features in plan.layers.items()},
        plan.record.to_json(plan.target.parent),
        {name: plan.style(name) for name in plan.layers},
    )
