import json
import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

from relaygis import InputError
from relaygis.core.io import archive, reading
from relaygis.core.io.read import READERS
from relaygis.core.model.files import File

KML = """<?xml version="1.0" encoding="windows-1252"?>
<kml xmlns="http://earth.google.com/kml/2.1"><Document>
<Folder><name>North</name>
  <Placemark><name>007</name><Point><coordinates> 1.5, 2.5,30 </coordinates></Point></Placemark>
  <Folder><name>Inner</name><Placemark><name>Forêt</name>
    <ExtendedData><Data name="depth"><value>3</value></Data></ExtendedData>
    <Point><coordinates>3,4</coordinates></Point></Placemark></Folder>
</Folder>
<Folder><name>South</name>
  <Placemark><name>c</name><Point><coordinates>5,6</coordinates></Point></Placemark>
  <Placemark><LineString><coordinates>0,0 1,1</coordinates></LineString></Placemark>
</Folder></Document></kml>""".encode("cp1252")
GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/0">{}
<trk><trkseg><trkpt lat="9" lon="9"/><trkpt lat="8" lon="8"/></trkseg></trk></gpx>"""


def positions(frame):
    return frame.get_coordinates().to_numpy()


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "name", ["a.gpkg", "a.shp", "a.geojson", "a.fgb", "a.parquet", "wow!;#.gpkg"]
)
def test_gis_formats(read, field, tmp_path, engine, name):
    path = tmp_path / name.replace("wow!;#", "a")
    field.to_parquet(path) if name.endswith("parquet") else field.to_file(path)
    got = read(path.rename(tmp_path / name), engine=engine, id_column="code")
    order = pd.Series(got.ids).argsort()  # FlatGeobuf sorts its features by place
    assert_allclose(got.points[order], positions(field), rtol=1e-14)
    assert (sorted(got.ids), got.epsg, got.warnings) == (list(field.code), 32611, "")


def test_multipoints_heights_and_rows_that_are_not_points(read, tmp_path, engine):
    shapes = shapely.from_wkt(
        [
            "MULTIPOINT Z (1 2 3, 4 5 6)",
            None,
            "POINT Z (7 8 9)",
            "LINESTRING (0 0, 1 1)",
            "POINT EMPTY",
        ]
    )
    gpd.GeoDataFrame({"id": list("abcde")}, geometry=shapes, crs=4326).to_file(tmp_path / "a.gpkg")
    got = read(tmp_path / "a.gpkg", engine=engine, id_column="id")
    assert got.points.tolist() == [[1, 2], [4, 5], [7, 8]]
    assert (got.ids, got.table["z"].tolist(), got.left_out) == (["a-1", "a-2", "c"], [3, 6, 9], 3)
    assert "no position: rows 2, 5" in got.warnings
    assert "line or area: row 4" in got.warnings


def test_awkward_attributes_survive(read, tmp_path, engine):
    table = {"geometry": ["round", "flat"], "sim": pd.array([2**60 + 1, None], "Int64")}
    frame = gpd.GeoDataFrame(
        table | {"shape": shapely.points([1, 2], [3, 4])}, geometry="shape", crs=4326
    )
    frame.to_file(tmp_path / "a.gpkg")
    got = read(tmp_path / "a.gpkg", engine=engine, id_column="fid")
    assert got.columns_read["geometry"].tolist() == ["round", "flat"]
    assert (got.table["sim"][0], got.ids) == (2**60 + 1, ["1", "2"])


def test_choice_among_layers(read, field, tmp_path, engine):
    path = tmp_path / "a.gpkg"
    field.to_file(path, layer="probes")
    field.buffer(5).to_file(path, layer="plots")
    assert len(read(path, engine=engine).points) == 12
    field[:3].to_file(path, layer="traps")
    with pytest.raises(InputError, match=r"probes, traps.*--layer"):
        read(path, engine=engine)
    with pytest.raises(InputError, match=r"no layer 'trap'.*probes, plots, traps"):
        read(path, layer="trap")
    assert len(read(path, layer="Traps", engine=engine).points) == 3
    assert len(read(f"{path}|layername=traps", engine=engine).points) == 3


def test_a_shapefile_without_its_companions(read, field, tmp_path, engine):
    field.assign(name="Forêt").to_file(tmp_path / "a.shp", encoding="cp1252")
    for suffix in ("shx", "cpg", "prj"):
        (tmp_path / f"a.{suffix}").unlink()
    with pytest.raises(InputError, match="no CRS"):
        read(tmp_path / "a.shp", engine=engine)
    got = read(tmp_path / "a.shp", engine=engine, crs=32611)
    assert got.points.tolist() == positions(field).tolist()
    assert set(got.table["name"]) == {"Forêt"}
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.dbf", "a.shp"]
    (tmp_path / "a.dbf").unlink()
    got = read(tmp_path / "a.shp", engine=engine, crs=32611)
    assert (len(got.points), "no .dbf" in got.warnings) == (12, True)


@pytest.mark.parametrize("suffix", ["shp", "shx", "dbf"])
def test_a_shapefile_that_is_cut_short_loses_no_sensor_silently(read, field, tmp_path, suffix):
    field.to_file(tmp_path / "a.shp")
    part = tmp_path / f"a.{suffix}"
    part.write_bytes(part.read_bytes()[:-90])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a.shp")


def test_zipped_shapefiles(read, field, tmp_path, engine):
    field.to_file(tmp_path / "probes.shp")
    field.buffer(5).to_file(tmp_path / "plots.shp")
    files = {f"../survey/{file.name.upper()}": file.read_bytes() for file in tmp_path.iterdir()}
    extras = {"README.txt": "Hello", "__MACOSX/._probes.shp": "x"}
    got = read(zipped(tmp_path / "a.zip", files | extras), engine=engine)
    assert (len(got.points), got.epsg) == (12, 32611)


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
def test_kml_folders_are_read_together_unless_one_is_picked(read, tmp_path, name):
    path = tmp_path / name
    path.write_bytes(KML) if name == "a.kml" else zipped(path, {"doc.kml": KML})
    got = read(path, id_column="Name")
    assert got.points.tolist() == [[1.5, 2.5], [3, 4], [5, 6]]
    assert (got.ids, got.table["depth"][1], got.left_out) == (["007", "Forêt", "c"], 3, 1)
    assert len(read(path, layer="North").points) == 2


def test_gpx_gives_its_waypoints(read_text):
    got = read_text(GPX.format('<wpt lat="2" lon="1"><name>01</name></wpt>'), "a.gpx")
    assert (got.points.tolist(), got.table["name"].tolist()) == ([[1, 2]], ["01"])
    with pytest.raises(InputError, match=r"no waypoints.*track_points"):
        read_text(GPX.format(""), "a.gpx")
    assert len(read_text(GPX.format(""), "a.gpx", layer="track_points").points) == 2


def test_a_workbook_gives_the_sheet_with_coordinates(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey", 2024, 3])
    sheet = book.create_sheet("Probes")
    for row in (
        ["Probes"],
        [],
        [None, "id", "Lat", "Lon"],
        [None, 7, 46.5, "-117,25"],
        [None, "b"],
    ):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    got = read(tmp_path / "a.xlsx", id_column="id")
    assert (got.points.tolist(), got.ids) == ([[-117.25, 46.5]], ["007"])
    assert "row 5" in got.warnings
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"Probes, Probes Copy.*--layer"):
        read(tmp_path / "a.xlsx")


def collection(*coordinates, **members):
    features = [
        {
            "type": "feature",
            "id": 5,
            "geometry": {"type": "Point", "coordinates": place},
            "properties": {"day": "2024/01/02"},
        }
        for place in coordinates
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_geojson_keeps_every_feature_and_value(read_text, engine):
    got = read_text(collection([1, 2], [3, 4]).encode("utf-16"), "a.json", engine=engine)
    assert (got.points.tolist(), got.epsg) == ([[1, 2], [3, 4]], 4326)
    assert got.table.to_dict("list") == {"id": [5, 5], "day": ["2024/01/02"] * 2}


def test_geojson_that_is_not_in_degrees(read_text):
    content = collection([493000, 5180000])
    with pytest.raises(InputError, match="impossible in WGS 84"):
        read_text(content, "a.geojson")
    assert read_text(content, "a.geojson", crs=32611).epsg == 32611


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (collection([1, 2], ["3", "4"]), "a.geojson", "not GeoJSON: row 2"),
        (
            collection([1, 2], crs={"type": "link", "properties": {"href": "a.prj"}}),
            "a.geojson",
            "CRS",
        ),
        ('{"features": [{},]}', "a.geojson", "line 1 column"),
        (KML.replace(b"5,6", b"5;6"), "a.kml", r"Placemark 3 \(c\)"),
        ('<!DOCTYPE k [<!ENTITY a "b">]><kml>&a;</kml>', "a.kml", "cannot be read as KML"),
        (GPX.format('<wpt lat="2,5" lon="1"/>'), "a.gpx", "Number 1 of the waypoints"),
        ("<OGRVRTDataSource/>", "a.gpkg", "not a database"),
        ("x", "a.xls", r"save it as one of.*\.xlsx"),
    ],
)
def test_faulty_files_are_refused(read_text, content, name, message):
    with pytest.raises(InputError, match=message):
        read_text(content, name)


@pytest.mark.parametrize("suffix", [*READERS, ".zip"])
def test_junk_is_bad_input_in_every_format(read_text, suffix):
    with pytest.raises(InputError, match="junk"):
        read_text(bytes(range(256)) * 4, f"junk{suffix}")


@pytest.mark.parametrize("name", ["http://localhost/a.gpkg", "/vsicurl/a.gpkg", "zip+file://a.zip"])
def test_only_local_files_are_read(name):
    with pytest.raises(InputError, match="not a local file"):
        File.parse(name)


def test_limits_on_size(read, tmp_path, monkeypatch):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(reading.MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 1 GiB"):
        read(tmp_path / "a.csv")
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 1000)
    for name in ("a.zip", "a.kmz", "a.xlsx"):
        with pytest.raises(InputError, match="would unpack"):
            read(zipped(tmp_path / name, {"doc.kml": " " * 1001}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crs": 4326}, "does not reproject"),
        ({"crs": "local"}, "does not reproject"),
        ({"crs": "EPSG:0"}, "not a known map CRS"),
        ({"x_column": "code", "y_column": "code"}, "its own geometry"),
        ({"layer": "other"}, "no layer 'other'"),
        ({"id_column": "name"}, "no column 'name'. It has: fid, code, kind, gap"),
        ({"id_column": "kind"}, r"repeats ids.*'probe'.*rows 1, 2"),
        ({"id_column": "gap"}, "no 'gap' in row 12"),
        ({"engine": "gdal"}, "pyogrio, fiona"),
        ({"encoding": "klingon"}, "not known"),
    ],
)
def test_options_that_do_not_fit_the_file(read, field, tmp_path, options, message):
    field.assign(kind="probe", gap=[*range(11), None]).to_file(tmp_path / "a.shp")
    assert read(tmp_path / "a.shp", crs="epsg:32611").epsg == 32611
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.shp", **options)
