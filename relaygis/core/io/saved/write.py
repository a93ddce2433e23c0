"""Writing a plan. The extension chooses the format.

GDAL loses the errors that it meets while closing a file, so whatever it writes is read back.
"""

from __future__ import annotations

import csv
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable

from ...model.crs import WGS84, Crs, lon_lat
from ...model.errors import InputError, Warn, listing
from ...model.files import PathLike
from ...model.results import Columns
from ..backend import Backend, NewLayer, Options, everywhere
from ..fields import (
    as_column,
    as_text,
    beside,
    cut,
    field_type,
    free_names,
    limited_to,
    renamed,
    values_of,
)
from ..geometry import to_wkb
from ..output import Output, named
from ..read.shapefile import read_shapefile
from ..reading import Reading
from ..record import Record, dump
from ..show.styles import plan_style
from ..sqlite import require_whole
from ..table import Table, the_short_way
from ..tables.attributes import FORMULA
from .contents import PlanContents
from .files import (
    FILE_A_LAYER,
    ONLY_WGS84,
    LayerFilesOutput,
    layer_path,
    record_path,
    with_companions,
)
from .geopackage import GeoPackageOutput, store
from .markup import gpx_document, kml_document

PLAIN_TYPES = ("int", "float", "bool", "date", "str")
ALL_TYPES = (*PLAIN_TYPES, "datetime", "bytes")
# A .dbf file's limits
MOST_FIELDS = 255
LONGEST_NAME = 10
LONGEST_TEXT = 254
_SHORT_NAMES = {"clearance_m": "clear_m", "elevation_m": "elev_m", "reliability": "reliab"}
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def plan_output(
    given: PathLike, sensors: Table, layers: Sequence[str], inputs: Sequence[Path], overwrite: bool
) -> Output:
    """Return where a plan with these layers goes. A format that cannot hold it is refused."""
    path = named(given, WRITERS, "--output")
    suffix = path.suffix.lower()
    if suffix == ".shp":
        _require_room_in_dbf(len(sensors.fields) + 1, "sensors")
    if sensors.crs is None and suffix in ONLY_WGS84:
        raise InputError(
            f"{path} would need longitude and latitude, and plain metres or a local grid have no "
            "place on earth. Write .gpkg, .shp or .csv, or give the sensors' real --crs."
        )
    kinds = {".gpkg": GeoPackageOutput, **dict.fromkeys(FILE_A_LAYER, LayerFilesOutput)}
    kind = kinds.get(suffix, Output)
    return kind(path, overwrite, with_companions(list(inputs)), layers).checked()


def write_plan(
    plan: PlanContents, output: Output, backend: Backend, warn: Warn, *, is_temporary: bool = False
) -> list[Path]:
    """Write the plan, and return its main files. One that is temporary is never passed on."""
    suffix = output.path.suffix.lower()
    layers = plan.layers
    if suffix in ONLY_WGS84:
        layers = {name: _in_degrees(table, backend.crs(WGS84)) for name, table in layers.items()}
    record = plan.record.saved_with({name: table.places for name, table in layers.items()})
    stays_linked = isinstance(output, GeoPackageOutput)  # any other replaces a link to a file
    folder = (output.path.resolve() if stays_linked else output.path).parent.resolve()
    far = [file.name for file in record.files if file.path.resolve().drive != folder.drive]
    if far and not is_temporary:
        warn(
            f"The plan can store only the name of {listing(far)}, on another drive. To check it "
            "later, copy that into the plan's folder, or save the plan on the same drive."
        )

    def write(path: Path) -> None:
        home = None if is_temporary else folder
        WRITERS[suffix](_Draft(path, output.path.stem, home, layers, record, backend, warn))

    return replace(output, layers=list(layers)).save(write, warn)


def write_layer(
    path: Path, driver: str, name: str, table: Table, backend: Backend, options: Options
) -> None:
    """Write a table of points or links."""
    columns = limited_to(ALL_TYPES if driver == "GPKG" else PLAIN_TYPES, table.columns)
    kind = "Point" if table.places.ndim == 2 else "LineString"
    layer = NewLayer(name, kind, to_wkb(table.shapes), columns, table.declared)
    backend.write(path, driver, layer, options)


def write_rows(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, bom: bool = True
) -> bool:
    """Write CSV, and return whether a cell that a spreadsheet would run was escaped.

    The `bom` tells Excel of UTF-8.
    """
    escapes = 0

    def cell(value: object) -> object:
        nonlocal escapes
        if isinstance(value, (float, int)):  # which the writer is quicker with
            return value
        if isinstance(value, str) and FORMULA.match(value) and not _NUMBER.fullmatch(value):
            escapes += 1
            return f"'{value}"
        return as_text(value)

    with path.open("w", encoding="utf-8-sig" if bom else "utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(cell, header))
        writer.writerows(map(cell, row) for row in rows)
    return escapes > 0


@dataclass(frozen=True, eq=False)
class _Draft:
    """A plan on its way into files at `path`, which will be saved in `folder` under `title`."""

    path: Path
    title: str
    folder: Path | None
    layers: dict[str, Table]
    record: Record
    backend: Backend
    warn: Warn

    @property
    def record_text(self) -> str:
        return dump(self.record.to_json(self.folder), indent=1)

    def style(self, layer: str) -> str:
        return plan_style(layer, self.layers[layer].columns, self.record)

    def geopackage(self) -> None:
        for name, table in self.layers.items():
            # A user's field named fid or geom keeps its name, and the GeoPackage's own gives way.
            key, geometry = free_names(["fid", "geom"], table.columns)
            options = {"FID": key, "GEOMETRY_NAME": geometry}
            write_layer(self.path, "GPKG", name, table, self.backend, options)
        require_whole(self.path, {name: len(table) for name, table in self.layers.items()})
        styles = {name: self.style(name) for name in self.layers}
        store(self.path, self.record.to_json(self.folder), styles)

    def geojson(self) -> None:
        options = {"RFC7946": "YES", "COORDINATE_PRECISION": "15"}
        for name, table, path in self._files():
            write_layer(path, "GeoJSON", name, table, self.backend, options)
            if len(self.backend.read(path, "GeoJSON", None, everywhere)) != len(table):
                raise OSError("a file was cut short")

    def shapefiles(self) -> None:
        options = {"ENCODING": "UTF-8"}
        for name, table, path in self._files():
            table = replace(table, columns=self._for_dbf(name))
            write_layer(path, "ESRI Shapefile", path.stem, table, self.backend, options)
            if not _is_whole_shapefile(path, table, self.backend):
                raise OSError("a file was cut short")
            path.with_suffix(".qml").write_text(self.style(name), "utf-8")

    def csv(self) -> None:
        for name, table, path in self._files():
            columns = _with_positions(table, name, self.warn)
            if write_rows(path, list(columns), zip(*map(values_of, columns.values()))):
                self.warn(
                    f"Put ' before text in the {name} that starts with =, +, - or @, so that a "
                    "spreadsheet does not run it as a formula."
                )

    def kml(self) -> None:
        with self.path.open("w", encoding="utf-8") as file:
            file.writelines(kml_document(self.title, self.layers, self.record_text, self.warn))

    def kmz(self) -> None:
        pieces = kml_document(self.title, self.layers, self.record_text, self.warn)
        with zipfile.ZipFile(self.path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", "".join(pieces))

    def gpx(self) -> None:
        """Links would crowd a GPS, so only the record has them."""
        columns = limited_to(("int", "float", "bool"), self.layers["links"].columns)
        links = {name: values_of(column) for name, column in columns.items()}
        text = replace(self, record=replace(self.record, links=links)).record_text
        with self.path.open("w", encoding="utf-8") as file:
            file.writelines(gpx_document(self.title, self.layers, text, self.warn))

    def _files(self) -> Iterator[tuple[str, Table, Path]]:
        """Yield each layer with a file of its own, and then write the record beside them."""
        for name, table in self.layers.items():
            yield name, table, layer_path(self.path, name)
        record_path(self.path).write_text(self.record_text + "\n", "utf-8")

    def _for_dbf(self, layer: str) -> Columns:
        columns = limited_to(PLAIN_TYPES, self.layers[layer].columns)
        _require_room_in_dbf(len(columns), layer)
        old = list(columns)
        new = free_names([_SHORT_NAMES.get(name, name).strip() for name in old], limit=LONGEST_NAME)
        if new != old:
            self.warn(renamed(layer, old, new, "a shapefile allows ten characters"))
            self.record.renamed[layer] = {
                short: was for short, was in zip(new, old) if short != was
            }
        for name, column in columns.items():
            texts = set(column) - {None} if field_type(column) == "str" else ()
            if any(len(text.encode()) > LONGEST_TEXT for text in texts):
                columns[name] = as_column([text and cut(text, LONGEST_TEXT) for text in column])
                self.warn(
                    f"Cut text in {name!r} of the {layer} to the {LONGEST_TEXT} bytes that a "
                    "shapefile allows. A GeoPackage keeps it whole."
                )
        return dict(zip(new, columns.values()))


WRITERS: dict[str, Callable[[_Draft], None]] = {
    ".gpkg": _Draft.geopackage,
    ".shp": _Draft.shapefiles,
    ".geojson": _Draft.geojson,
    ".kml": _Draft.kml,
    ".kmz": _Draft.kmz,
    ".gpx": _Draft.gpx,
    ".csv": _Draft.csv,
}


def _in_degrees(table: Table, wgs84: Crs) -> Table:
    """Return a layer with longitudes from −180 up to, but not including, 180, as GPX has them."""
    points = lon_lat(table.places.reshape(-1, 2), table.crs)
    points[points[:, 0] >= 180, 0] -= 360
    return table.moved_to(the_short_way(points.reshape(table.places.shape), wgs84), wgs84)


def _with_positions(table: Table, name: str, warn: Warn) -> Columns:
    """Return the columns with WKT for links, or lon and lat, and x and y in any other CRS."""
    columns = dict(table.columns)
    if name == "links":
        lines = table.places.reshape(-1, 4).tolist()
        wkt = ["LINESTRING ({} {}, {} {})".format(*line) for line in lines]
        return beside(columns, {"WKT": as_column(wkt)}, name, warn)
    ours = {"node_id": columns.pop("node_id")}
    if table.crs:
        ours["lon"], ours["lat"] = lon_lat(table.places, table.crs).T
    if not (table.crs and table.crs.equals(table.crs.parse(WGS84))):
        ours["x"], ours["y"] = table.places.T
    if "lon" in table.plan_fields:
        columns = {field: one for field, one in columns.items() if field not in ("lon", "lat")}
    return beside(ours, columns, name, warn)


def _require_room_in_dbf(count: int, layer: str) -> None:
    if count > MOST_FIELDS:
        raise InputError(
            f"The {layer} would have {count} fields, and a shapefile holds {MOST_FIELDS}. "
            "Write a GeoPackage: end --output with .gpkg."
        )


def _is_whole_shapefile(path: Path, table: Table, backend: Backend) -> bool:
    try:
        back = read_shapefile(path, Reading(backend))
    except InputError:
        return False
    has_lost_crs = path.with_suffix(".prj").exists() and not back.declared
    if has_lost_crs or (back.shapes.count, len(back.fields)) != (len(table), len(table.fields)):
        return False
    # GDAL widens a field by rewriting the .dbf file, and may then lose text. It trims spaces.
    return all(
        list(map(str.strip, back.text(read))) == list(map(str.strip, table.text(name)))
        for read, name in zip(back.fields, table.fields)
        if field_type(table.columns[name]) == "str"
    )
