"""CRSs, datums, units and rasters that are out of the ordinary."""

import json

import numpy as np
from harness import column, layer, points, record, refusal, run, table
from options import ridge, valid
from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer
from sources import PAPER, reprojected

LOCAL_FEET = 'LOCAL_CS["Site grid",UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'


def check_a_crs_that_only_wkt_2_can_express(folder):
    spots = [{"type": "Point", "coordinates": [-117, lat, 300]} for lat in (45, 45.004)]
    features = [{"type": "Feature", "properties": {}, "geometry": spot} for spot in spots]
    high = folder / "high.geojson"
    high.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for name, sensors in (("high", str(high)), ("equal", reprojected(str(high), "EPSG:8857"))):
        plan = str(folder / f"{name}_plan.gpkg")
        assert run("place", INPUT=sensors, PLAN=plan, **PAPER)["RELAY_COUNT"] == 4  # 445 m
        assert run("verify", PLAN=plan)["VALID"]


def check_plain_metres_and_a_local_grid_in_feet(folder):
    def without_crs(made):
        made.setCrs(QgsCoordinateReferenceSystem())
        return made

    degrees = without_crs(layer("Point", "POINT(-117 45)", "POINT(-117 45.004)"))
    assert "look like degrees" in run("place", INPUT=degrees, LOCAL=True, **PAPER)["LOG"]

    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(folder / "feet.gpkg"))
    grid = file.CreateLayer("sensors", osr.SpatialReference(LOCAL_FEET), ogr.wkbPoint)
    for x in (0, 1000):  # 305 m
        feature = ogr.Feature(grid.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT({x} 0)"))
        grid.CreateFeature(feature)
    del grid, file
    cases = {
        "metres": (without_crs(points((0, 0), (1000, 0))), 9),
        "feet": (str(folder / "feet.gpkg"), 3),
    }
    for name, (sensors, count) in cases.items():
        plan = str(folder / f"{name}_plan.gpkg")
        results = run("place", INPUT=sensors, LOCAL=True, PLAN=plan, **PAPER)
        assert (results["RELAY_COUNT"], "degrees" in results["LOG"]) == (count, False)
        assert run("verify", PLAN=plan)["VALID"]
        assert "plain metres" in refusal("export", PLAN=plan, OUTPUT=str(folder / "no.gpx"))


def check_one_datum_operation_serves_a_survey(folder):
    """Between these places PROJ changes its shift from ED50, and a point jumps by metres."""
    from qgis.core import QgsCoordinateTransformContext
    from relaygis_qgis.backend.crs import Systems

    line = np.column_stack([np.full(2001, -1.0), np.linspace(42, 45, 2001)])
    crs = Systems(QgsCoordinateTransformContext())("EPSG:4230").anchored(tuple(line[1000]))
    there, back = crs.to("EPSG:4326")
    shift = there(line) - line
    assert np.abs(shift).min() > 5e-4
    assert np.abs(np.diff(shift, axis=0)).max() < 1e-6
    assert np.abs(back(there(line)) - line).max() < 1e-6

    sensors = layer("Point", "POINT(-1 43.81)", "POINT(-1 43.83)", crs="EPSG:4230")
    results = run("place", INPUT=sensors, PLAN=str(folder / "plan.gpkg"), **PAPER)
    assert (results["RELAY_COUNT"], "ballpark" in results["LOG"]) == (22, False)


def check_an_unknown_datum_gets_a_warning(folder):
    sensors = points((0, 0), (300, 0))
    sensors.setCrs(QgsCoordinateReferenceSystem("PROJ:+proj=utm +zone=11 +ellps=intl +units=m"))
    assert "ballpark" in run("place", INPUT=sensors, **PAPER)["LOG"]
    for crs in ("EPSG:32612", "EPSG:26912"):  # a zone that is run past its edge
        beyond = reprojected(points((0, 0), (300, 0)), crs)
        assert "ballpark" not in run("place", INPUT=beyond, **PAPER)["LOG"]


def check_a_sensor_with_no_fix_is_left_out(folder):
    sensors = layer("Point", "POINT(-117 45)", "POINT(0 0)", "POINT(-117 45.004)", crs="EPSG:4326")
    plan = folder / "plan.gpkg"
    assert "no position: row 2" in run("place", INPUT=sensors, PLAN=str(plan), **PAPER)["LOG"]
    assert column(table(plan, "sensors"), "node_id") == ["S1", "S2"]
    assert record(plan)["summary"]["rows_left_out"] == 1


def check_a_dem_of_depths_is_negated(folder):
    relay, path = points((90, 0)), ridge(folder / "depths.tif", -8)
    assert valid(relay, DEM=path)
    raster = gdal.Open(path, gdal.GA_Update)
    raster.SetProjection(osr.GetUserInputAsWKT("EPSG:32611+5715"))
    del raster
    assert not valid(relay, DEM=path)


def check_a_truncated_dem_and_one_with_options(folder):
    relay, path = points((90, 0)), ridge(folder / "dem.tif", 8)
    with_option = QgsRasterLayer(f"{path}|option:NUM_THREADS=1", "with an option")
    assert not valid(relay, DEM=QgsProject.instance().addMapLayer(with_option))

    cut = folder / "cut.tif"
    gdal.Translate(str(cut), path, format="COG", creationOptions=["COMPRESS=NONE"])
    dem = QgsRasterLayer(str(cut), "cut")
    cut.write_bytes(cut.read_bytes()[:20_000])
    for switch in (gdal.UseExceptions, gdal.DontUseExceptions):
        switch()
        message = refusal("place", INPUT=points((0, 0), (180, 0)), SENSOR_RANGE=100, DEM=dem)
        assert "The raster 'cut' cannot be read" in message
