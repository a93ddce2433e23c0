"""Reading a saved plan as it now is, after whatever the user did to it in a GIS."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Callable, Optional

import numpy as np

from ...model.arrays import Points
from ...model.crs import LOCAL, WGS84, Crs
from ...model.errors import InputError, counted, name_rows
from ...model.files import File
from ...model.plan_fields import BASIC_FIELDS, CSV_POSITION, LAYERS, NODE_LAYERS
from ..fields import as_column
from ..geometry import from_points
from ..read import gpx, kml, read_layer
from ..read.markup import Element, Feature, feature_table, read_xml
from ..read.ogr import geopackage_layers
from ..reading import Reading
from ..record import RECORD_NAME, Record, damaged, parse_record
from ..survey.reader import Reader
from ..table import Table, as_links, the_short_way
from ..tables.attributes import typed_columns, unescaped
from ..tables.delimited import read_delimited
from ..tables.names import Pair
from ..tables.positions import from_wkt, pair_points
from . import files
from .contents import PlanContents
from .geopackage import record_in
from .markup import LAYER_OF_TYPE

Loaders = dict[str, Callable[[Reading], Table]]  # by layer
Opened = tuple[Loaders, Optional[str]]  # with the record's text


class NotAPlan(InputError):
    """The file has no record, and lacks a plan's layers."""


def read_plan(path: Path, reader: Reader) -> PlanContents:
    plan = files.plan_name(path)
    loaders, record = open_plan(plan, reader)
    for name in ("sensors", "relays", *(record.digests if record else ())):
        if name not in loaders:
            raise _incomplete(plan, name, is_plan=bool(record))
    is_apart = plan.suffix.lower() in files.FILE_A_LAYER
    planned_in = _stored_crs(record, plan, reader.reading) if record else None

    def load(name: str) -> tuple[Table, Reading]:
        origin = files.layer_path(plan, name).name if is_apart else File(plan, name).name
        crs = (planned_in or LOCAL) if record else reader.reading.crs
        reading = Reading(reader.reading.backend, crs=crs, origin=origin, warn=reader.warn)
        return _with_own_fields(loaders[name](reading), name, record), reading

    as_read = {
        name: reader.points(*load(name), name, may_be_empty=name != "sensors")
        for name in NODE_LAYERS
        if name in loaders
    }
    crs = as_read["sensors"].declared
    if planned_in and plan.suffix.lower() in files.ONLY_WGS84:
        crs = planned_in
    elif crs and planned_in and planned_in.anchor and crs.same_as(planned_in):
        crs = crs.anchored(planned_in.anchor)
    nodes = {name: table.in_crs(crs).of_plan(name, record) for name, table in as_read.items()}

    def read_links() -> Table:
        links = as_links(load("links")[0]) if "links" in loaders else _recorded_links(nodes, record)
        return replace(links, declared=links.crs or crs).in_crs(crs).of_plan("links", record)

    if record is None:
        return PlanContents(nodes, read_links, None, name=plan.name)
    edited = record.edited_layers({name: table.places for name, table in as_read.items()})
    paths = [file.path for file in record.files]
    return PlanContents(nodes, read_links, record, paths, edited, name=plan.name)


def open_plan(plan: Path, reader: Reader) -> tuple[Loaders, Record | None]:
    """Return what reads each layer that the plan has, and its record if that is there."""
    reading = reader.reading_for(File(plan), "plan")
    suffix = plan.suffix.lower()
    if suffix not in files.FILE_A_LAYER:
        reading.require_file(plan)
    loaders, text = _OPENERS[suffix](plan, reading) if suffix in _OPENERS else ({}, None)
    if text is None:
        return loaders, None
    record = parse_record(text, plan, reader.warn)
    if suffix == ".csv":
        made = {name: [*own, *CSV_POSITION] for name, own in record.fields.items() if "lon" in own}
        record = replace(record, fields=record.fields | made)
    return {name: loaders[name] for name in record.layers if name in loaders}, record


def _stored_crs(record: Record, plan: Path, reading: Reading) -> Crs | None:
    try:
        crs = reading.backend.crs(record.crs) if record.crs else None
    except (ValueError, TypeError) as error:
        raise damaged(plan, error) from error
    return crs.anchored(record.anchor) if crs else None


def _open_geopackage(plan: Path, reading: Reading) -> Opened:
    layers = (File(plan, name) for name in geopackage_layers(plan, reading) if name in LAYERS)
    sources = {str(file.layer): reading.backend.unsaved(file, ()) or file for file in layers}
    try:
        text = record_in(plan)
    except OSError as error:
        raise reading.unreadable("a GeoPackage", error) from error
    return {name: partial(read_layer, source) for name, source in sources.items()}, text


def _open_files(plan: Path, reading: Reading) -> Opened:
    text = files.record_beside(plan)
    loaders: Loaders = {}
    for name in LAYERS:
        path = files.layer_path(plan, name)
        if path.is_file():
            is_ours = text and path.suffix == ".csv"
            loaders[name] = (
                partial(_csv_layer, path) if is_ours else partial(read_layer, File(path))
            )
    if not (loaders or text):
        reading.require_file(plan)
    return loaders, text


def _open_kml(plan: Path, reading: Reading) -> Opened:
    root = kml.kml_root(plan, reading)
    marks = {
        name: kml.placemarks(found, reading, _plan_fields)
        for name, found in kml.folders(root, ("Folder",)).items()
        if name in LAYERS
    }
    loose = len(root.findall(".//Placemark")) - sum(map(len, marks.values()))
    if loose > 0 and marks:
        reading.warn(
            f"{counted(loose, 'placemark')} of {plan.name} lie outside the plan's folders and are "
            "not used. Move new relays into the folder 'relays'."
        )
    text = root.findtext(f".//Data[@name='{RECORD_NAME}']/value")
    return {name: partial(feature_table, found) for name, found in marks.items()}, text or None


def _plan_fields(mark: Element) -> dict[str, str]:
    """Return a placemark's fields. One that was added in Google Earth has only its name."""
    return kml.extended_data(mark) or {"node_id": mark.findtext("name", "")}


def _open_gpx(plan: Path, reading: Reading) -> Opened:
    root = read_xml(plan, reading, "GPX")
    layers: dict[str, list[Feature]] = {"relays": []}
    for (point, _), element in zip(gpx.gpx_features(root, "waypoints", reading), root.iter("wpt")):
        kind = element.findtext("type", "")
        name = element.findtext("name", "")
        fields = {"node_id": name} | gpx.own_fields(element)
        if kind == "existing relay":
            fields["role"] = "existing"
        layers.setdefault(LAYER_OF_TYPE.get(kind, "relays"), []).append((point, fields))
        if kind not in LAYER_OF_TYPE and root.find("wpt[type='sensor']") is not None:
            reading.warn(f"Took the waypoint {name!r} of {plan.name} for a relay.")
    text = root.findtext(f".//{RECORD_NAME}")
    return {name: partial(feature_table, found) for name, found in layers.items()}, text or None


_OPENERS = {
    ".gpkg": _open_geopackage,
    ".kml": _open_kml,
    ".kmz": _open_kml,
    ".gpx": _open_gpx,
    **dict.fromkeys(files.FILE_A_LAYER, _open_files),
}


def _csv_layer(path: Path, reading: Reading) -> Table:
    """Read a layer whose rows have lon and lat, x and y, or both, which must be one place."""
    grid = read_delimited(path, replace(reading, is_header=any))
    cells = {unescaped(name): list(map(unescaped, one)) for name, one in grid.by_name.items()}
    names = list(cells)
    crs = reading.given_crs
    if "WKT" in names and "from_id" in names:
        del cells["WKT"]
        lines = from_wkt(grid, names.index("WKT"), reading).geometry
        return Table(grid.rows, typed_columns(cells), lines, crs)

    def read(x: str, y: str) -> Points:
        if x not in names or y not in names:
            return np.full((len(grid.rows), 2), np.nan)
        return pair_points(grid, Pair(names.index(x), names.index(y), x == "lon"), reading)

    points = read("lon", "lat")
    if crs is None or not crs.equals(reading.wgs84):
        by_degrees = np.full_like(points, np.nan)
        if crs and not crs.is_local:
            by_degrees = crs.to(WGS84)[1](points)
        points = read("x", "y")
        tolerance = 1e-6 if crs and crs.is_geographic else 0.1
        apart = (np.abs(points - by_degrees) > tolerance).any(axis=1)
        apart &= np.isfinite(by_degrees).all(axis=1)
        if apart.any():
            raise InputError(
                f"In {path}, x and y are not the same place as lon and lat: "
                f"{name_rows(grid.rows[apart])}. Empty the pair that is out of date."
            )
        points = np.where(np.isnan(points).any(axis=1, keepdims=True), by_degrees, points)
    return Table(grid.rows, typed_columns(cells), from_points(points), crs)


def _with_own_fields(table: Table, name: str, record: Record | None) -> Table:
    """Restore the names that a shapefile cut short, and those that XML loses with its last row."""
    renamed = record.renamed.get(name, {}) if record else {}
    columns = {renamed.get(field, field): table.columns[field] for field in table.fields}
    if not len(table):
        columns = dict.fromkeys(BASIC_FIELDS[name], as_column([])) | columns
    return replace(table, columns=columns, key="")


def _recorded_links(nodes: dict[str, Table], record: Record | None) -> Table:
    """Return the links that the record holds, if any, between the nodes where they now stand."""
    stored = (record and record.links) or {name: [] for name in BASIC_FIELDS["links"]}
    places = {
        name: point
        for table in nodes.values()
        for name, point in zip(table.text_or_blank("node_id"), table.places)
    }
    ends = list(zip(stored["from_id"], stored["to_id"]))
    kept = [row for row, pair in enumerate(ends) if set(pair) <= places.keys()]
    lines = np.reshape([[places[end] for end in ends[row]] for row in kept], (-1, 2, 2))
    columns = {name: as_column(values)[kept] for name, values in stored.items()}
    crs = nodes["sensors"].declared
    return Table.of(the_short_way(lines, crs), columns, crs)


def _incomplete(plan: Path, layer: str, *, is_plan: bool) -> InputError:
    apart = plan.suffix.lower() in files.FILE_A_LAYER
    missing = f"file {files.layer_path(plan, layer).name}" if apart else f"layer {layer!r}"
    if is_plan:
        return InputError(f"The plan {plan} has lost its {missing}. Restore it, or plan again.")
    return NotAPlan(
        f"{plan} is not a plan: it has no {missing}. To check relays against sensors, give both, "
        "with --sensor-range."
    )
