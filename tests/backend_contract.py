"""What the core expects of any `Backend`. The same clauses run on the wheels and inside QGIS.

Each takes a backend, that backend's copy of the core, and an empty folder.
"""

import datetime
import importlib
import json
import math
import sqlite3
import struct
import zipfile
from contextlib import closing
from types import SimpleNamespace

import numpy as np

UTM = "EPSG:32611"
X, Y = 500_000, 5_000_000  # on the zone's central meridian, at 117° W and 45.15348° N
VALUES = {
    "name": ["007", "Été ✓", None],
    "count": [2**40, None, -1],
    "height": [0.1, None, 1e-9],
    "works": [True, None, False],
    "day": [datetime.date(2024, 2, 29), None, datetime.date(1969, 1, 1)],
    "time": [datetime.datetime(2024, 2, 29, 23, 59, 58, tzinfo=datetime.timezone.utc), None, None],
}
TYPES = {"height": float, "day": "M8[D]"}


def core_of(backend):
    package = type(backend).__module__.partition(".")[0]
    names = ("backend", "fields", "geometry")
    modules = [importlib.import_module(f"{package}.core.io.{name}") for name in names]
    return SimpleNamespace(
        **{name: one for module in modules for name, one in vars(module).items()}
    )


def fails(error, call, *arguments):
    try:
        call(*arguments)
    except error:
        return True
    return False


def point(x, y):
    return struct.pack("<BIdd", 1, 1, x, y)


def poles(backend, core, name="poles"):
    columns = {name: core.as_column(values, TYPES.get(name)) for name, values in VALUES.items()}
    places = [point(X + 100 * row + 0.123456789, Y) for row in range(3)]
    return core.NewLayer(name, "Point", places, columns, backend.crs(UTM))


def a_geopackage_keeps_every_value(backend, core, folder):
    path = folder / "São João.gpkg"
    backend.write(path, "GPKG", poles(backend, core), {})
    backend.write(path, "GPKG", poles(backend, core, "more"), {})
    assert backend.layers(path, "GPKG") == {"poles": "Point", "more": "Point"}
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)

    table = backend.read(path, "GPKG", "more", core.everywhere)
    assert (table.rows.tolist(), table.key, table.fields) == ([1, 2, 3], "fid", list(VALUES))
    for name, values in VALUES.items():
        assert core.values_of(table.columns[name]) == values, table.columns[name]
    assert table.places.tolist() == [[X + 100 * row + 0.123456789, Y] for row in range(3)]
    assert table.crs.code == UTM


def a_box_limits_what_is_read(backend, core, folder):
    path = folder / "poles.gpkg"
    backend.write(path, "GPKG", poles(backend, core), {})
    asked = []

    def box_in(crs):
        asked.append(crs.code)
        return X + 50, Y - 1, X + 150, Y + 1

    table = backend.read(path, "GPKG", "poles", box_in)
    assert (asked, table.rows.tolist(), table.passed_over) == ([UTM], [2], 2)


def shapes_come_with_their_features(backend, core, folder):
    square = [[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]]
    hole = [[1, 1], [1, 2], [2, 2], [1, 1]]
    shapes = [
        {"type": "Polygon", "coordinates": [square, hole]},
        None,
        {"type": "MultiPoint", "coordinates": [[1, 2, 3], [4, 5, 6]]},
        {"type": "LineString", "coordinates": [[0, 0], [1, 1]]},
    ]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path = folder / "mixed.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    table = backend.read(path, "GeoJSON", None, core.everywhere)
    assert len(table) == 4
    assert table.geometry.owners.tolist() == [2, 2, 3, 0]
    assert table.geometry.z.tolist() == [3, 6]
    assert [ring.tolist() for ring in table.shapes.polygons[0]] == [square, hole]


def a_damaged_file_is_an_error_of_gdal_s(backend, core, folder):
    (folder / "bad.gpkg").write_bytes(b"SQLite format 3\0" + bytes(200))
    (folder / "bad.tif").write_bytes(b"II*\0" + bytes(20))
    assert fails(core.GdalError, backend.layers, folder / "bad.gpkg", "GPKG")
    assert fails(core.GdalError, backend.read, folder / "bad.gpkg", "GPKG", None, core.everywhere)
    assert fails(core.GdalError, backend.raster, str(folder / "bad.tif"), ["GTiff"])
    assert fails(core.GdalError, backend.sheets, folder / "bad.tif")
    nowhere = folder / "missing" / "plan.gpkg"
    assert fails(OSError, backend.write, nowhere, "GPKG", poles(backend, core), {})


def text_becomes_geometry_and_a_bow_tie_is_repaired(backend, core, folder):
    bow_tie, nothing = backend.wkb(["POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))", "POINT (1"])
    assert nothing is None
    halves = core.from_wkb(backend.repaired([bow_tie])).shapes.polygons
    assert [len(rings[0]) for rings in halves] == [4, 4]


def a_geotiff_is_read_as_it_was_made(backend, core, folder):
    cells = np.arange(12.0).reshape(3, 4)
    cells[1, 2] = math.nan
    transform = (X, 5, 0, Y, 0, -2.5)
    bands = [core.Band(cells, "height", "ft"), core.Band(-cells, "depth", "")]
    (folder / "made.tif").write_bytes(backend.geotiff(bands, transform, backend.crs(UTM)))
    raster = backend.raster(str(folder / "made.tif"), ["GTiff"])
    assert (raster.shape, raster.bands, raster.unit, raster.in_bytes) == ((3, 4), 2, "ft", False)
    assert (tuple(raster.transform), raster.crs.code) == (transform, UTM)
    np.testing.assert_array_equal(raster.read(slice(1, 3), slice(1, 4)), cells[1:, 1:])
    assert fails(core.GdalError, backend.raster, str(folder / "made.tif"), ["AAIGrid"])


def a_workbook_gives_text_by_row(backend, core, folder):
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    package = "http://schemas.openxmlformats.org/package/2006"
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml"

    def related(name, target):
        link = f'<Relationship Id="rId1" Type="{office}/{name}" Target="{target}"/>'
        return f'<Relationships xmlns="{package}/relationships">{link}</Relationships>'

    def text(place, value):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'

    parts = {
        "[Content_Types].xml": f'<Types xmlns="{package}/content-types">'
        f'<Override PartName="/xl/workbook.xml" ContentType="{kind}.sheet.main+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{kind}.worksheet+xml"/>'
        "</Types>",
        "_rels/.rels": related("officeDocument", "xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": related("worksheet", "worksheets/sheet1.xml"),
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{office}"><sheets>'
        '<sheet name="Poles" sheetId="1" r:id="rId1"/></sheets></workbook>',
        "xl/worksheets/sheet1.xml": f'<worksheet xmlns="{main}"><sheetData>'
        f'<row r="1">{text("A1", "id")}{text("B1", "lat")}</row>'
        f'<row r="3">{text("A3", "007")}<c r="B3"><v>46.78125</v></c></row>'
        "</sheetData></worksheet>",
    }
    with zipfile.ZipFile(folder / "book.xlsx", "w") as book:
        for name, part in parts.items():
            book.writestr(name, part)
    [(name, rows)] = backend.sheets(folder / "book.xlsx").items()
    found = [(number, list(cells)) for number, cells in rows()]
    assert (name, found) == ("Poles", [(1, ["id", "lat"]), (3, ["007", "46.78125"])])


def a_crs_knows_its_units_and_transforms_x_first(backend, core, folder):
    degrees, utm, feet = map(backend.crs, ("EPSG:4326", UTM, "EPSG:2263"))
    assert (degrees.is_geographic, utm.is_projected, utm.metres_per_unit) == (True, True, 1)
    assert math.isclose(feet.metres_per_unit, 1200 / 3937)
    assert utm.name == "WGS 84 / UTM zone 11N (EPSG:32611)"
    assert backend.crs("+proj=utm +zone=11 +datum=WGS84").same_as(utm)
    assert not feet.same_as(utm)
    assert math.isclose(backend.crs("EPSG:32611+6360").height_unit, 1200 / 3937)
    for text in ("EPSG:99999", "no such system", "http://127.0.0.1:9/crs"):
        assert fails(ValueError, backend.crs, text), text

    moved = degrees.into(utm)(np.array([[-117, 45.153477], [-117, 99]]))
    np.testing.assert_allclose(moved[0], (X, Y), atol=0.1, rtol=0)
    assert not np.isfinite(moved[1]).any()


CLAUSES = [
    a_geopackage_keeps_every_value,
    a_box_limits_what_is_read,
    shapes_come_with_their_features,
    a_damaged_file_is_an_error_of_gdal_s,
    text_becomes_geometry_and_a_bow_tie_is_repaired,
    a_geotiff_is_read_as_it_was_made,
    a_workbook_gives_text_by_row,
    a_crs_knows_its_units_and_transforms_x_first,
]
