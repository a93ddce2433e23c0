"""Reading a saved plan as it now is, after whatever the user did to it in a GIS."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Callable
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely

from ...core.io.output import recover
from ...core.io.record import RECORD_NAME, Record
from ...core.io.saved.geopackage import record_text, roll_back
from ...core.io.saved.markup import LAYER_OF_TYPE
from ...core.model.arrays import Points
from ...core.model.errors import InputError, counted, name_rows
from ...core.model.files import File
from ...core.model.plan_fields import BASIC_FIELDS, CSV_POSITION, LAYERS, NODE_LAYERS
from ..crs import LOCAL, WGS84, reproject
from ..features import Features, as_links
from ..inputs import Reader
from ..layer import RawLayer, Reading
from ..read import gpx, kml, read_layer
from ..read.delimited import read_grid
from ..read.markup import Feature, feature_layer, read_xml
from ..read.ogr import geopackage_layers, open_geopackage
from ..source import require_readable, unreadable
from ..tables.attributes import typed_table, unescaped
from ..tables.names import Pair
from ..tables.positions import from_points, from_wkt, pair_points
from . import files
from .record import read_record, stored_crs

Loader = Callable[[Reading], RawLayer]
_Contents = tuple[dict[str, Loader], "Record | None"]


class NotAPlan(InputError):
    """The file has no record, and lacks a plan's layers."""


@dataclass(frozen=True, eq=False)
class Saved:
    """This is a plan as it was read. `edited` names the layers whose nodes have changed."""

    layers: dict[str, Features]
    record: Record | None
    edited: list[str]
    links: Callable[[], Features]  # read only when asked for


def read_saved(path: Path, reader: Reader) -> Saved:
    recover(path.parent, reader.warn)
    plan = files.plan_name(path)
    loaders, record = _open(plan, reader.reading_for(File(plan), "plan"))
    needed = ["sensors", "relays", *(record.digests if record else ())]
    for name in needed:
        if name not in loaders:
            raise _incomplete(plan, name, is_plan=bool(record))
    layers = {}
    as_read = {}
    for name in (name for name in NODE_LAYERS if name in loaders):
        reading = _reading(plan, name, record, reader)
        layer = _with_own_fields(loaders[name](reading), name, record)
        features = reader.points(layer, reading, name, may_be_empty=name != "sensors")
        as_read[name] = features.coordinates
        if name == "sensors":  # formats in WGS 84 go back to the CRS that the plan was made in
            goes_back = record and plan.suffix.lower() in files.ONLY_WGS84
            crs = stored_crs(record) if record and goes_back else features.crs
        layers[name] = features.in_crs(crs).of_plan(name, record)
    edited = record.edited_layers(as_read) if record else []
    reading = _reading(plan, "links", record, reader)
    return Saved(
        layers, record, edited, partial(_links, loaders.get("links"), reading, layers, record)
    )


def record_of(plan: Path, reader: Reader) -> Record | None:
    """Return the record of a plan, or None if the file is no plan."""
    return _open(plan, reader.reading_for(File(plan), "plan"))[1]


def _reading(plan: Path, name: str, record: Record | None, reader: Reader) -> Reading:
    apart = plan.suffix.lower() in files.FILE_A_LAYER
    origin = str(files.layer_path(plan, name) if apart else File(plan, name))
    crs = (record.crs or LOCAL) if record else reader.reading.crs
    return Reading(crs=crs, engine=reader.reading.engine, origin=origin, warn=reader.warn)


def _open(plan: Path, reading: Reading) -> _Contents:
    suffix = plan.suffix.lower()
    if suffix in files.FILE_A_LAYER:
        return _open_files(plan)
    require_readable(plan)
    openers = {".gpkg": _open_geopackage, ".kml": _open_kml, ".kmz": _open_kml, ".gpx": _open_gpx}
    return openers[suffix](plan, reading) if suffix in openers else ({}, None)


def _open_geopackage(plan: Path, reading: Reading) -> _Contents:
    roll_back(plan)
    with closing(open_geopackage(plan, reading.origin)) as database:
        present = geopackage_layers(database, reading.origin)
        try:
            text = record_text(database)
        except sqlite3.DatabaseError as error:
            raise unreadable(reading.origin, "a plan", error) from error
    record = read_record(text, plan) if text else None
    own = record.layers if record else LAYERS
    return {name: partial(read_layer, File(plan, name)) for name in own if name in present}, record


def _open_files(plan: Path) -> _Contents:
    record = files.record_beside(plan)
    if record and plan.suffix.lower() == ".csv":
        made = dict.fromkeys([*record.fields["relays"], *CSV_POSITION])
        record = replace(record, fields=record.fields | {"relays": list(made)})
    loaders: dict[str, Loader] = {}
    for name in ("links", *record.digests) if record else LAYERS:
        path = files.layer_path(plan, name)
        if path.is_file():
            is_ours = record and path.suffix == ".csv"
            loaders[name] = (
                partial(_csv_layer, path) if is_ours else partial(read_layer, File(path))
            )
    if not loaders and not record:
        require_readable(plan)
    return loaders, record


def _open_kml(plan: Path, reading: Reading) -> _Contents:
    root = kml.kml_root(plan, reading)
    text = root.findtext(f".//Data[@name='{RECORD_NAME}']/value")
    folders = {name: found for name, found in kml.folders(root).items() if name in LAYERS}
    folders = {name: [f for f in found if f.tag == "Folder"] for name, found in folders.items()}
    marks = {
        name: kml.placemarks(found, reading, _plan_fields)
        for name, found in folders.items()
        if found
    }
    loose = len(root.findall(".//Placemark")) - sum(map(len, marks.values()))
    if loose > 0 and marks:
        reading.warn(
            f"{counted(loose, 'placemark')} of {plan} lie outside the plan's folders and are not "
            "used. Move new relays into the folder 'relays'."
        )
    loaders = {name: partial(feature_layer, features) for name, features in marks.items()}
    return dict(loaders), read_record(text, plan) if text else None


def _plan_fields(mark: Element) -> dict[str, str]:
    """Return a placemark's fields. One that was added in Google Earth has only its name."""
    return kml.extended_data(mark) or {"node_id": mark.findtext("name", "")}


def _open_gpx(plan: Path, reading: Reading) -> _Contents:
    root = read_xml(plan, reading, "GPX")
    waypoints = gpx.gpx_features(root, "waypoints", reading)
    layers: dict[str, list[Feature]] = {"relays": []}
    for (point, tags), element in zip(waypoints, root.iter("wpt")):
        kind = element.findtext("type", "")
        fields = {"node_id": element.findtext("name", "")} | gpx.own_fields(element)
        if kind == "existing relay":
            fields["role"] = "existing"
        layers.setdefault(LAYER_OF_TYPE.get(kind, "relays"), []).append((point, fields))
        if kind not in LAYER_OF_TYPE and root.find("wpt[type='sensor']") is not None:
            reading.warn(f"Took the waypoint {tags.get('name', '')!r} of {plan} for a relay.")
    loaders = {name: partial(feature_layer, found) for name, found in layers.items()}
    text = root.findtext(f".//{RECORD_NAME}")
    return dict(loaders), read_record(text, plan) if text else None


def _csv_layer(path: Path, reading: Reading) -> RawLayer:
    """Read a layer whose rows have lon and lat, x and y, or both, which must be one place."""
    grid = read_grid(path, reading, any)
    names = [unescaped(name) for name in grid.field_names]
    columns = {name: list(map(unescaped, cells)) for name, cells in zip(names, grid.columns)}
    crs = reading.given_crs
    if names[-1:] == ["WKT"] and "from_id" in names:
        del columns["WKT"]
        lines = from_wkt(grid, len(names) - 1, reading).geometry
        return RawLayer(lines, typed_table(columns, len(lines)), grid.rows, crs)

    def read(x: str, y: str) -> Points:
        if x not in names or y not in names:
            return np.full((len(grid.rows), 2), np.nan)
        return pair_points(grid, Pair(names.index(x), names.index(y), x == "lon"), reading)

    points = read("lon", "lat")
    if crs is None or not crs.equals(WGS84):
        by_degrees = reproject(points, WGS84, crs) if crs else np.full_like(points, np.nan)
        points = read("x", "y")
        tolerance = 0.1 if crs is None or crs.is_projected else 1e-6
        apart = (np.abs(points - by_degrees) > tolerance).any(axis=1)
        apart &= np.isfinite(by_degrees).all(axis=1)
        if apart.any():
            raise InputError(
                f"In {path}, x and y are not the same place as lon and lat: "
                f"{name_rows(grid.rows[apart])}. Empty the pair that is out of date."
            )
        points = np.where(np.isnan(points).any(axis=1, keepdims=True), by_degrees, points)
    geometry = from_points(points, (), is_wgs84=False).geometry
    return RawLayer(geometry, typed_table(columns, len(points)), grid.rows, crs)


def _with_own_fields(layer: RawLayer, name: str, record: Record | None) -> RawLayer:
    """Restore the names that a shapefile cut short, and those that XML loses with its last row."""
    table = layer.table.rename(columns=record.renamed.get(name, {}) if record else {})
    if not len(table):
        table = table.reindex(columns=list(dict.fromkeys([*BASIC_FIELDS[name], *table.columns])))
    return replace(layer, table=table)


def _links(
    loader: Loader | None, reading: Reading, layers: dict[str, Features], record: Record | None
) -> Features:
    crs = layers["sensors"].crs
    if loader is not None:
        layer = _with_own_fields(loader(reading), "links", record)
        return (
            as_links(layer.geometry, layer.table, layer.crs or crs)
            .to_crs(crs)
            .of_plan("links", record)
        )
    table = pd.DataFrame((record and record.links) or {name: [] for name in BASIC_FIELDS["links"]})
    places = {
        node: point
        for nodes in layers.values()
        if "node_id" in nodes.table
        for node, point in zip(nodes.text("node_id"), nodes.coordinates)
    }
    lines = [
        shapely.LineString([places[a], places[b]]) if a in places and b in places else None
        for a, b in zip(table["from_id"], table["to_id"])
    ]
    return as_links(np.array(lines, dtype=object), table, crs).of_plan("links", record)


def _incomplete(plan: Path, layer: str, *, is_plan: bool) -> InputError:
    apart = plan.suffix.lower() in files.FILE_A_LAYER
    missing = f"file {files.layer_path(plan, layer).name}" if apart else f"layer {layer!r}"
    if is_plan:
        return InputError(f"The plan {plan} has lost its {missing}. Restore it, or plan again.")
    return NotAPlan(
        f"{plan} is not a plan: it has no {missing}. To check relays against sensors, give both, "
        "with --sensor-range."
    )
