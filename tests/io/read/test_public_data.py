"""Each public file gives the count that its publisher lists, with no option it could do without."""

import os

import pytest

from relaygis import InputError

LOCAL = {"crs": "local"}
FILES = [
    ("field/meuse.txt", 155, {"crs": 28992}),
    ("field/cook_east.geojson", 369, {}),
    ("field/cookfarm_sensors.csv", 42, {"crs": 26911}),
    ("field/cafe_fauna_camera_deployments.csv", 118, {}),
    ("field/metr_la.csv", 207, {}),
    ("field/melbourne_parking.csv", 3309, {}),
    ("field/intel_lab_mote_locs.txt", 54, LOCAL),
    ("field/isd_fiji.csv", 24, {}),
    ("field/isd_antarctica.csv", 205, {}),
    ("field/mongon_plots.csv", 100, {"crs": 32717}),
    ("formats/arcmap_point_m.shp", 16, LOCAL),
    ("formats/arcmap_multipoint_zm.shp", 16, LOCAL),
    ("formats/arcmap_pt_utf8.shp", 4, {}),
    ("formats/latin1-property.shp", 1, {}),
    ("formats/baltim.shp", 211, LOCAL),
    ("formats/codepage.zip", 2, {}),
    ("formats/gdal_sample.gpkg|layername=point2d", 1, LOCAL),
    ("formats/b_pump.gpkg", 1, {}),
    ("formats/basecamp.gpx", 2, {}),
    ("formats/expertgps.gpx", 86, {}),
    ("formats/KML_Samples.kml", 4, {}),
    ("formats/earth-expertgps.kml", 196, {}),
    ("formats/earth-expertgps.kml|layername=Waypoints", 86, {}),
    ("formats/gpsbabel_unicsv.csv", 14, {}),
    ("formats/cook_terrain_attributes.xlsx", 369, {"crs": 26911}),
]


@pytest.mark.parametrize(("name", "count", "options"), FILES)
def test_counts(read, public_data, engine, name, count, options):
    if (os.name, engine, name) == ("nt", "fiona", "formats/arcmap_pt_utf8.shp"):
        pytest.skip("fiona's wheel for Windows refuses ArcMap's blank dates")
    assert len(read(public_data / "data" / name, engine=engine, **options).points) == count


@pytest.mark.parametrize(
    ("name", "message"),
    [("track_only.gpx", "no waypoints"), ("gpsbabel_grid-utm.csv", "UTM zones")],
)
def test_refusals(read, public_data, name, message):
    with pytest.raises(InputError, match=message):
        read(public_data / "data" / "formats" / name, crs=32611)
