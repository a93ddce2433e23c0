"""File Geodatabases, MapInfo, kinds of JSON, and the slips and extensions of KML and GPX."""

import json
import shutil

import geopandas as gpd
import pytest
import shapely
from numpy.testing import assert_allclose

from relaygis import InputError
from relaygis.backend import Wheels
from relaygis.core.io.read import read_layer
from relaygis.core.io.reading import Reading
from relaygis.core.io.survey.reader import Reader
from relaygis.core.model.files import File
from relaygis.core.model.rules import Rules

GDB = "OpenFileGDB"
POINTS = [[8.53, 47.38], [8.54, 47.38]]
SENSORS = gpd.GeoDataFrame({"NAME": ["a", "b"]}, geometry=shapely.points(POINTS), crs=4326)
ESRI = [
    {"attributes": {"NAME": name}, "geometry": {"x": x, "y": y}}
    for name, (x, y) in zip("ab", POINTS)
]
LINES = [json.dumps(feature) for feature in SENSORS.iterfeatures(drop_id=True)]


def assert_sensors(got):
    assert_allclose(got.points, POINTS, atol=1e-6)
    assert got.table["NAME"].tolist() == ["a", "b"]
    assert (got.epsg, got.warnings) == (4326, "")


@pytest.mark.parametrize("suffix", ["gdb", "tab", "mif"])
def test_formats_of_several_files_loose_or_zipped(read, tmp_path, suffix, engine):
    folder = tmp_path / "crew #2!"
    SENSORS.to_file(tmp_path / f"sensors.{suffix}", driver=GDB if suffix == "gdb" else None)
    files = list(tmp_path.iterdir())
    folder.mkdir()
    for file in files:
        file.rename(folder / file.name)
    archive = shutil.make_archive(tmp_path / "sensors", "zip", folder)
    for path in (*folder.iterdir(), archive):
        assert_sensors(read(path, engine=engine))


def test_a_geodatabase_has_layers(read, tmp_path, engine):
    path = tmp_path / "farm.gdb"
    SENSORS.set_geometry([shapely.box(0, 0, 1, 1)] * 2, crs=4326).to_file(path, GDB, layer="fields")
    SENSORS.to_file(path, GDB, layer="probes")
    assert_sensors(read(path, engine=engine))
    assert read(path / "gdb", engine=engine, id_column="OBJECTID").ids == ["1", "2"]
    SENSORS[:1].to_file(path, GDB, layer="wells")
    archive = shutil.make_archive(tmp_path / "farm", "zip", path)
    for source in (path, archive):
        with pytest.raises(InputError, match=r"several layers.*probes.*wells"):
            read(source, engine=engine)
        assert_sensors(read(source, layer="probes", engine=engine))


@pytest.mark.parametrize(
    "body",
    [
        'Open Table "real.tab" Hide\nCreate View v As Select * From real',
        'Definition Table\n File "real.tif"\n Type "RASTER"',
        'Definition Table\n Type NATIVE\n Fields 1\nbegin_metadata\n"\\IsSeamless" = "TRUE"',
    ],
)
def test_a_mapinfo_table_that_names_other_files_is_refused(read_text, body):
    with pytest.raises(InputError, match="stands for other files"):
        read_text(f"!table\n!version 300\n{body}\n", "sensors.tab")


@pytest.mark.parametrize(
    "part", ["s.dat", "s.map", "s.id", "s.mif", "s.mid", "s.gdb/a00000009.gdbtable"]
)
def test_a_file_cut_short_is_refused(read, tmp_path, part, engine):
    path = tmp_path / {".mi": "s.mif", ".gd": "s.gdb"}.get(part[1:4], "s.tab")
    SENSORS.iloc[[0, 1] * 100].to_file(path, GDB if "gdb" in part else None, index=False)
    whole = (tmp_path / part).read_bytes()
    (tmp_path / part).write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="cannot be read"):
        read(path, engine=engine)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_mapinfo_text_in_no_stated_character_set(read, tmp_path, encoding, engine):
    SENSORS.assign(NAME=["Forest", "b"]).to_file(tmp_path / "s.mif")
    attributes = tmp_path / "s.mid"
    attributes.write_bytes(attributes.read_bytes().replace(b"Forest", "Forêt".encode(encoding)))
    assert read(tmp_path / "s.mif", engine=engine).table["NAME"].tolist() == ["Forêt", "b"]
    attributes.unlink()
    with pytest.raises(InputError, match=r"lacks s\.mid"):
        read(tmp_path / "s.mif", engine=engine)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"spatialReference": {"wkid": 4326}, "features": ESRI}),
        json.dumps(
            {"spatialReference": {"wkt": SENSORS.crs.to_wkt("WKT1_GDAL")}, "features": ESRI}
        ),
        "\n".join(LINES),
        "".join(f"\x1e{line}\r\n" for line in LINES),
        f"[{', '.join(LINES)}]",
    ],
)
def test_kinds_of_json(read_text, content, engine):
    assert_sensors(read_text(content, "sensors.json", engine=engine))


def test_esri_json_is_not_assumed_to_be_whole_or_in_degrees(read_text):
    content = {"features": ESRI}
    with pytest.raises(InputError, match="no CRS"):
        read_text(json.dumps(content), "s.json")
    content["spatialReference"] = {"wkid": 102100}
    assert read_text(json.dumps(content), "s.json").epsg == 3857
    with pytest.raises(InputError, match="only some"):
        read_text(json.dumps(content | {"exceededTransferLimit": True}), "s.json")


def test_esri_rings_may_come_in_any_order(tmp_path):
    boxes = [(4, 4, 6, 6), (20, 0, 21, 1), (0, 0, 10, 10)]
    rings = [list(shapely.box(*box).exterior.coords) for box in boxes]
    path = tmp_path / "areas.json"
    path.write_text(json.dumps({"features": [{"attributes": {}, "geometry": {"rings": rings}}]}))
    areas = Reader(Reading(Wheels(), crs="local"), print).shapes(
        File(path), "avoid", None, Rules(1)
    )
    assert sum(shapely.Polygon(outer, holes).area for outer, *holes in areas.shapes.polygons) == 97


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"name": "a", "depth": 47.38}]', "Found no coordinates.*name, depth"),
        ('{"type": "Topology", "arcs": []}', "TopoJSON"),
        (f'{LINES[0]}\n{{"name": "b"}}', "row 2"),
        (f"{LINES[0]}\n{LINES[1][:-9]}", "line 2"),
        ('{"features": [{"attributes": {}, "geometry": {"curveRings": []}}]}', "straight edges"),
    ],
)
def test_other_json_is_refused_by_its_name(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content, "sensors.json")


@pytest.mark.parametrize(
    ("shape", "vertices"),
    [
        ("<Point><coordinates>1,2,</coordinates></Point>", [[1, 2]]),
        ("<Point><coordinates>1,2 1,2</coordinates></Point>", [[1, 2]]),
        ("<LineString><coordinates>1,2,0,3,4,0</coordinates></LineString>", [[1, 2], [3, 4]]),
        (
            "<gx:Track><gx:coord>1 2 0</gx:coord><gx:coord>3 4 0</gx:coord></gx:Track>",
            [[1, 2], [3, 4]],
        ),
        ("<Point><coordinates>8,53,47,38</coordinates></Point>", None),
        ("<LineString><coordinates>1,2, 3,4, 5,6</coordinates></LineString>", None),
    ],
)
def test_slips_in_kml_that_leave_no_doubt(tmp_path, shape, vertices):
    path = tmp_path / "places.kml"
    path.write_text(
        '<!-- <a> --><kml><Document xsi:schemaLocation="ogckml22.xsd"><atom:link/>'
        f"<Placemark>{shape}</Placemark></Document></kml>"
    )
    if vertices is None:
        with pytest.raises(InputError, match="Placemark 1"):
            read_layer(File(path), Reading(Wheels()))
    else:
        layer = read_layer(File(path), Reading(Wheels()))
        assert layer.shapes.vertices.tolist() == vertices


@pytest.mark.parametrize(
    "fields",
    [
        "<extensions><ogr:serial>P-01</ogr:serial><ogr:name>other</ogr:name></extensions>",
        "<extensions><gpxx:More><gpxx:serial>P-01</gpxx:serial></gpxx:More></extensions>",
        "<own:serial>P-01</own:serial>",
    ],
)
def test_fields_in_gpx_extensions(read_text, fields):
    content = f'<gpx><wpt lat="47" lon="8"><name>a</name>{fields}</wpt></gpx>'
    got = read_text(content, "sensors.gpx", id_column="serial")
    assert (got.ids, got.table["name"][0]) == (["P-01"], "a")


@pytest.mark.parametrize(
    "node",
    [
        '{{"NAME": "{}", "type": 2, "adv_lon": {}, "adv_lat": {}}}',
        '{{"NAME": "{}", "position": {{"longitude": {}, "latitude": "{}"}}}}',
        '{{"properties": {{"NAME": "{}"}}, '
        '"geometry": {{"type": "Point", "coordinates": [{}, {}, "NaN"]}}}}',
    ],
)
def test_a_json_list_of_nodes(read_text, node):
    nodes = ", ".join(node.format(name, *point) for name, point in zip("ab", POINTS))
    assert_sensors(read_text(f"[{nodes}]", "nodes.json"))


def test_columns_aligned_by_spaces_whose_names_have_spaces_are_refused(read_text):
    text = """device ID   make and model      latitude (N)   longitude(E)   distance (m)
---------   -----------------   ------------   ------------   ------------
gateway-01  Acme Mast One kit   50.000000      10.000000      0
probe-01    Acme SM-5           50.000300      10.000400      44
probe-02    Acme SM-5           50.001200      10.001000      151"""
    with pytest.raises(InputError, match="Save it with commas or tabs"):
        read_text(text, "aligned.txt")
