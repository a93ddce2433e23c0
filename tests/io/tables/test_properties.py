"""Adding, renaming or reordering unrelated columns, or reordering rows, moves no sensor."""

import csv
import io

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from relaygis.backend import Wheels
from relaygis.core.io.read import read_layer
from relaygis.core.io.reading import Reading
from relaygis.core.model.files import File

# The columns that give a position, how a row fills them, and whether they are in UTM.
LAYOUTS = [
    (["lat", "lon"], lambda x, y: [y, x], False),
    (["Sensor's latitude", "Sensor's longitude"], lambda x, y: [y, x], False),
    (["Breite", "Länge"], lambda x, y: [y, x], False),
    (["lat", "lon", "N/S", "E/W"], lambda x, y: [abs(y), abs(x), "NS"[y < 0], "EW"[x < 0]], False),
    (["lat, lon"], lambda x, y: [f"{y:.5f}, {x:.5f}"], False),
    (["geopoint"], lambda x, y: [f"{y:.5f} {x:.5f} 250.0 4.5"], False),
    (["WKT"], lambda x, y: [f"POINT ({x} {y})"], False),
    (["Easting", "Northing"], lambda x, y: [x, y], True),
    (["UTME", "UTMN", "Zone"], lambda x, y: [x, y, "16T"], True),
    (["Position"], lambda x, y: [f"16T {x} {y}"], True),
]
NAMES = [
    *("faulty", "river_bank", "Paddock", "side", "aspect", "size", "depth_m", "min_temp", "Notes"),
    *(
        "owner's name",
        "long name",
        "lat_checked",
        "South field",
        "2019",
        "2020",
        "Höhe",
        "Parcelle",
    ),
    *("accuracy (m)", "time zone", "Installed", "Einbaudatum", "Typ", "wind dir", "block", "備考"),
]
VALUES = [
    *(
        ["N"],
        ["S"],
        ["W"],
        ["N", "S"],
        ["E", "W"],
        ["Y", "N"],
        ["X", "Y"],
        ["East", "West", "North"],
    ),
    *(
        ["lat", "long"],
        ["Point", "GPS", "Location"],
        ["1", "2", "30"],
        ["0.5", "12.25"],
        ["", "n/a"],
    ),
    *(
        ["12.05.2024"],
        ["a, b", "c; d", 'e "f"'],
        ["East", "3"],
        ["Y", "2021"],
        ["SU", "TQ"],
        ["16s"],
    ),
]


@st.composite
def tables(draw):
    """The rows of a table, its --crs, and each sensor's place or None."""
    names, fill, is_utm = draw(st.sampled_from(LAYOUTS))
    x0, y0 = (
        (367236, 4759891) if is_utm else draw(st.sampled_from([(8, 47), (-70, -33), (145, -3)]))
    )
    step = 100 if is_utm else 0.03125
    count = draw(st.integers(2, 6))
    places = {f"s{i}": (x0 + step * (i + 1), y0 + step * (i % 3 + 1)) for i in range(count)}
    places |= dict.fromkeys(draw(st.sets(st.sampled_from(["t0", "t1"]))))
    ids = draw(st.permutations(list(places)))
    cells = [fill(*places[one]) if places[one] else [""] * len(names) for one in ids]
    columns = [["id", *ids], *map(list, zip(names, *cells))]
    for name in draw(st.lists(st.sampled_from(NAMES), max_size=5, unique=True)):
        values = st.sampled_from(draw(st.sampled_from(VALUES)))
        columns.append([name, *(draw(values) for _ in ids)])
    return list(zip(*draw(st.permutations(columns)))), 32616 if is_utm else None, places


@settings(
    max_examples=150,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(table=tables(), separator=st.sampled_from(",;\t|"), quoting=st.booleans())
def test_only_the_columns_of_a_position_decide_it(tmp_path, table, separator, quoting):
    rows, crs, places = table
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=int(quoting)).writerows(rows)
    path = tmp_path / "sensors.csv"
    path.write_bytes(text.getvalue().encode())
    layer = read_layer(File(path), Reading(Wheels(), crs=crs, is_sensors=True))
    assert layer.rows.tolist() == list(range(2, len(rows) + 1))
    shapes, owners, _ = layer.geometry
    found = dict(zip(layer.columns["id"][owners], shapes.points))
    assert found.keys() == {name for name, place in places.items() if place is not None}
    for name, point in found.items():
        assert_allclose(point, places[name], rtol=1e-12)
