"""Buildings, poles, roads and water are the same from the server and from an extract."""

import shlex
import zlib
from itertools import accumulate, islice
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import relaygis
from relaygis import cli
from relaygis.core.runs.fetch.osm import height_of

HERE = [(10.5, 45.5), (10.504, 45.5)]


def layer(name):
    return gpd.read_file("out/ground.gpkg", layer=name)


@pytest.fixture
def village(services):
    town = services.map
    town.square(10.5018, 45.4998, 0.0004, {"building": "barn", "height": "12 m"})
    town.square(10.51, 45.51, 0.0002, {"building": "yes", "building:levels": "2"})
    town.square(10.511, 45.51, 0.0002, {"building": "no", "highway": "no"})
    town.square(10.6, 45.6, 0.0002, {"building": "distant"})
    rings = [
        ("outer", town.square(10.49, 45.49, 0.003)),
        ("inner", town.square(10.491, 45.491, 0.001)),
    ]
    town.add("relation", rings, {"type": "multipolygon", "building": "school"})
    town.square(10.5, 45.505, 0.002, {"natural": "water"})
    town.square(10.505, 45.505, 0.002, {"natural": "wood"})
    town.way([(10.5, 45.499), (10.9, 45.499)], {"highway": "track"})
    town.square(10.495, 45.5, 0.001, {"highway": "primary", "junction": "roundabout"})
    town.add("node", (10.501, 45.501), {"power": "pole", "height": "30'"})
    town.add("node", (10.502, 45.501), {"highway": "street_lamp"})
    town.add("node", (10.503, 45.501), {"highway": "bus_stop", "man_made": "mast"})
    town.add("node", (10.504, 45.501), {"power": "transformer"})
    return town


@pytest.mark.parametrize("source", ["", "--osm village.osm"])
def test_each_layer_has_its_own_features(fetch, village, services, source):
    Path("village.osm").write_text(village.xml())
    done = fetch(HERE, f"--only osm {source}")
    assert (done.status, done.files) == (0, ["CREDITS.txt", "ground.gpkg"])
    assert len(services.requests) == (0 if source else 1)
    buildings = layer("buildings").set_index("kind")
    assert buildings["height"].fillna(-1).to_dict() == {"barn": 12, "yes": 6, "school": -1}
    assert buildings.geometry["school"].area == pytest.approx(8e-6)
    poles = layer("poles").set_index("kind")
    assert poles["height"].fillna(-1).to_dict() == {"pole": 9.14, "street_lamp": -1, "mast": -1}
    assert sorted(layer("roads")["kind"]) == ["primary", "track"]
    assert list(layer("water")["kind"]) == ["water"]
    assert "© OpenStreetMap contributors" in Path("out/CREDITS.txt").read_text("utf-8")


@pytest.mark.parametrize(
    ("height", "levels", "metres"),
    [
        ("12", "9", 12),
        ("12.5m", None, 12.5),
        ("12,5", None, 12.5),
        ("8 metres", None, 8),
        ("40 ft", None, 12.19),
        ("7'4\"", None, 2.24),
        ("7′ 4″", None, 2.24),
        ("tall", "2.5", 7.5),
        ("0", "2", 6),
        ("-3", None, None),
        ("10;12", "3;4", None),
        ("1e999", "1200", None),
        (None, None, None),
    ],
)
def test_a_height_is_in_metres_or_unknown(height, levels, metres):
    assert height_of({"height": height, "building:levels": levels}) == metres


def test_both_sides_of_180_degrees_come_in_one_request(fetch, services):
    for x in (179.99, -179.99, 0):
        services.map.square(x, -17, 0.0002, {"building": "yes"})
    assert fetch([(179.995, -17), (-179.995, -17)], "--only osm").status == 0
    assert sorted(layer("buildings").bounds["minx"].round(2)) == [-179.99, 179.99]
    assert len(services.requests) == 1


def test_the_printed_options_plan_with_the_heights(fetch, village, tile, capsys):
    tile("N45_00_E010", heights=lambda x, y: 0 * x * y)
    lines = fetch(HERE).out.splitlines()
    options = shlex.split(lines[lines.index("To plan on this ground, give relaygis place:") + 1])
    assert options == ["--ground", "out"]
    assert shlex.split(lines[-2]) == ["--sites", f"{Path('out/ground.gpkg')}|layername=poles"]
    signals = []
    for height in ("11", "13"):  # under and over the barn's roof
        rules = f"--radio meshtastic-longfast-eu --environment open --sensor-height {height}"
        outputs = ["-o", f"{height}.gpkg"]
        assert cli.run(["place", "sensors.csv", *options, *rules.split(), *outputs]) == 0
        signals.append(relaygis.Plan.read(outputs[1]).links["rssi_dbm"].item())
    assert signals[1] - signals[0] > 4


def test_empty_country_has_empty_layers(fetch):
    done = fetch(HERE, "--only osm --json")
    assert done.status == 0
    assert list(layer("poles").columns) == ["kind", "height", "geometry"]


def test_an_editor_s_file_with_negative_ids_is_read(fetch, village):
    text = village.xml().replace(' id="', ' id="-').replace(' ref="', ' ref="-')
    Path("drawn.osm").write_text(text)
    assert fetch(HERE, "--only osm --osm drawn.osm").status == 0
    assert len(layer("buildings")) == 3


@pytest.mark.parametrize(
    "damage", [lambda text: text[:-200], lambda text: text[:900] + "<<" + text[900:], lambda _: ""]
)
def test_a_damaged_extract_is_refused_before_any_request(fetch, village, services, damage):
    Path("village.osm").write_text(damage(village.xml()))
    done = fetch(HERE, "--osm village.osm")
    assert (done.status, done.files, services.requests) == (2, [], [])
    assert "village.osm cannot be read" in done.err


def test_what_an_extract_has_cut_to_a_stub_is_left_out(fetch, village):
    for corner in [(10.5018, 45.4998), (10.491, 45.491)]:  # of the barn, and of the school's yard
        nodes = village.elements["node"]
        first = next(number for number, (place, _) in nodes.items() if place == corner)
        del nodes[first + 1], nodes[first + 2]
    Path("village.osm").write_text(village.xml())
    assert fetch(HERE, "--only osm --osm village.osm").status == 0
    assert sorted(layer("buildings")["kind"]) == ["school", "yes"]
    assert layer("buildings").is_valid.all()


def test_an_extract_of_another_place_is_doubted(fetch, village):
    Path("village.osm").write_text(village.xml())
    assert "has nothing in the area" in fetch([(20, 50)], "--only osm --osm village.osm").err


def test_a_real_extract_that_is_cut_short_is_refused(fetch, public_data):
    Path("cut.osm.pbf").write_bytes((public_data / "open/helsinki.osm.pbf").read_bytes()[:-5000])
    done = fetch([(24.94, 60.17)], "--only osm --osm cut.osm.pbf")
    assert (done.status, done.files) == (2, [])


@pytest.mark.parametrize("by_server", [False, True])
def test_helsinki_s_buildings_cover_the_known_area(services, public_data, tmp_path, by_server):
    extract = public_data / "open/helsinki.osm.pbf"
    sensors = gpd.read_file(public_data / "ground/helsinki/sensors.gpkg")
    if by_server:
        load_pbf(extract, services.map.elements)
    relaygis.fetch(sensors, tmp_path, only="osm", osm=None if by_server else extract)
    known = gpd.read_file(public_data / "ground/helsinki/buildings.gpkg")
    found = gpd.read_file(tmp_path / "ground.gpkg", layer="buildings").to_crs(known.crs)
    near = shapely.box(*sensors.total_bounds)
    known, found = (one.make_valid().union_all() & near for one in (known, found))
    assert (known ^ found).area < 0.02 * known.area


def load_pbf(path, elements):
    """Fill a `Map` from a PBF file, since no library at hand gives its plain elements."""
    data = path.read_bytes()
    while data:
        size = int.from_bytes(data[:4], "big")
        header = dict(fields(data[4 : 4 + size]))
        end = 4 + size + header[3]
        block = fields(zlib.decompress(dict(fields(data[4 + size : end]))[3]))
        data = data[end:]
        if header[1] == b"OSMData":
            words = [text.decode() for _, text in fields(dict(block)[1])]
            for group in (value for number, value in block if number == 2):
                for number, content in fields(group):
                    load_element(number, dict(fields(content)), words, elements)


def load_element(number, one, words, elements):
    if number == 2:  # many nodes, each with its keys and values and then a 0
        tagged = iter(varints(one[10]))
        for node, y, x in zip(sums(one[1]), sums(one[8]), sums(one[9])):
            tags = {words[key]: words[next(tagged)] for key in iter(tagged.__next__, 0)}
            elements["node"][node] = ((x / 1e7, y / 1e7), tags)
        return
    keys, values = ([words[index] for index in varints(one.get(n, b""))] for n in (2, 3))
    tags = dict(zip(keys, values))
    if number == 3:
        elements["way"][one[1]] = (sums(one[8]), tags)
    else:
        members = zip(varints(one[8]), sums(one[9]), varints(one[10]))
        ways = [(words[role], member) for role, member, kind in members if kind == 1]
        elements["relation"][one[1]] = (ways, tags)


def fields(message):
    """Return the numbers and values of a protocol buffer's fields."""
    stream = iter(message)
    numbers = varints(stream)
    found = []
    for key in numbers:
        value = next(numbers)
        found.append((key >> 3, bytes(islice(stream, value)) if key & 7 == 2 else value))
    return found


def varints(data):
    value = shift = 0
    for byte in data:
        value |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            yield value
            value = shift = 0


def sums(data):
    return list(accumulate((value >> 1) ^ -(value & 1) for value in varints(data)))


def test_only_what_stands_from_the_ground_up_is_a_building(fetch, services):
    solid = [{}, {"layer": "-1", "building:levels": "4"}, {"min_height": "0"}]
    others = [{"location": "underground"}, {"layer": "-1"}, {"min_height": "5", "height": "9"}]
    others += [{"building": "roof"}, {"building": "carport"}]
    for number, tags in enumerate(solid + others):
        services.map.square(*HERE[0], 0.0002, {"building": f"kind{number}"} | tags)
    assert fetch(HERE, "--only osm").status == 0
    assert sorted(layer("buildings")["kind"]) == ["kind0", "kind1", "kind2"]
