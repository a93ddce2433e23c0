"""Layers that are huge, filtered, edited or removed, and outputs that cannot be written."""

from harness import (
    FARM,
    UTM,
    X,
    at,
    box,
    column,
    in_background,
    layer,
    points,
    record,
    refusal,
    run,
    saved,
    temporary,
)
from options import pair, place, valid
from osgeo import ogr, osr
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from sources import PAPER


def check_layers_may_be_removed_during_a_run(folder):
    from options import ridge

    project, feedback = QgsProject.instance(), QgsProcessingFeedback()
    wall = saved(layer("Polygon", f"POLYGON({box(40, -20, 140, 20)})"), folder / "wall.gpkg")
    layers = [
        points((0, 0), (180, 0)),
        QgsVectorLayer(wall),
        QgsRasterLayer(ridge(folder / "dem.tif", 0)),
    ]
    sensors, obstacles, dem = (one.id() for one in project.addMapLayers(layers))
    values = {"INPUT": sensors, "OBSTACLES": [obstacles], "DEM": dem, "SENSOR_RANGE": 100}
    values |= temporary("place")
    ok, results, _ = in_background(values, feedback, meanwhile=project.removeAllMapLayers)
    assert ok, feedback.textLog()
    assert results["RELAY_COUNT"] == 2


def check_the_world_map_may_be_the_permitted_area(folder):
    world = f"{QgsApplication.pkgDataPath()}/resources/data/world_map.gpkg|layername=countries"
    assert place(WITHIN=[world])["RELAY_COUNT"] == 1
    assert not valid(points((90, 0)), AVOID=[world])


def check_obstacles_may_be_a_tin(folder):
    triangle = f"(({at((40, -20), (50, 20), (40, 20), (40, -20))}))"
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(folder / "tin.gpkg"))
    tin = file.CreateLayer("tin", osr.SpatialReference(osr.GetUserInputAsWKT(UTM)), ogr.wkbTIN)
    feature = ogr.Feature(tin.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkt(f"TIN({triangle})"))
    tin.CreateFeature(feature)
    del tin, file
    assert not valid(points((90, 0)), OBSTACLES=[str(folder / "tin.gpkg")])


def check_a_geopackage_s_row_number_needs_no_warning(folder):
    results = run("place", METHOD=1, **FARM)
    assert "fid" not in results["LOG"]
    assert column(results["SENSORS"], "fid_1")[:2] == [1, 2]


def check_a_filter_that_leaves_nothing(folder):
    lake = layer("Polygon", (f"POLYGON({box(50, -20, 130, 20)})", 1), fields=["depth:integer"])
    lake.setSubsetString("depth > 5")
    results = place(AVOID=[lake])
    assert results["RELAY_COUNT"] == 1
    assert "filtered to nothing, so it adds nothing to “No-go areas”" in results["LOG"]
    assert "ground: “Permitted sites”" in place(SITES=[points((90, 0))])["LOG"]
    assert "holds no polygons" in refusal("place", **pair(WITHIN=[lake]))


def check_unsaved_sensors_come_last(folder):
    sensors = QgsProject.instance().addMapLayer(points((0, 0), (50, 0)))
    sensors.startEditing()
    for x in (100, 150):
        feature = QgsFeature(sensors.fields())
        feature.setGeometry(QgsGeometry.fromWkt(f"POINT({at((x, 0))})"))
        sensors.addFeature(feature)
    planned = run("place", INPUT=sensors, **PAPER)["SENSORS"]
    found = {one["node_id"]: one.geometry().asPoint().x() - X for one in planned.getFeatures()}
    assert found == {"S1": 0, "S2": 50, "S3": 100, "S4": 150}


def check_outputs_are_tried_before_the_search(folder):
    cases = [
        ({"RELAYS": "relays.gpx"}, "Export waypoints"),
        ({"RELAYS": "relays.dxf"}, "cannot be saved as .dxf"),
        ({"LINKS": "missing/links.gpkg"}, "There is no folder"),
        ({"PLAN": "missing/plan.gpkg"}, "There is no folder"),
        ({"PLAN": "plan.shp"}, "is not a GeoPackage"),
        ({"PLAN": "both.gpkg", "RELAYS": "both.gpkg"}, "would overwrite 'Plan'"),
    ]
    for outputs, expected in cases:
        feedback = QgsProcessingFeedback()
        feedback.progressChanged.connect(lambda _percent: feedback.cancel())  # noqa: B023
        paths = {name: str(folder / file) for name, file in outputs.items()}
        assert expected in refusal("place", feedback, **FARM, **paths)
        assert not feedback.isCanceled()
        assert not list(folder.iterdir())


def check_sinks_take_the_usual_formats_and_name_placemarks(folder):
    for ending in ("shp", "geojson", "csv", "xlsx", "tab", "kml"):
        paths = {name: str(folder / f"{name}.{ending}") for name in ("RELAYS", "LINKS")}
        run("place", INPUT=points((0, 0), (180, 0)), **paths, **PAPER)
        assert QgsVectorLayer(paths["LINKS"]).featureCount() == 2, ending
    assert "<name>R1</name>" in (folder / "RELAYS.kml").read_text("utf-8")
    assert "<name>S1 – R1</name>" in (folder / "LINKS.kml").read_text("utf-8")


def check_only_the_ground_nearby_is_fetched(folder):
    far = [f"POLYGON({box(x, 90_000, x + 5, 90_005)})" for x in range(0, 5000, 10)]
    for near in ([], [f"POLYGON({box(40, -20, 50, 20)})"]):
        plan = folder / f"{len(near)}.gpkg"
        results = place(OBSTACLES=[layer("Polygon", *far, *near)], PLAN=str(plan))
        assert "cannot" not in results["LOG"]
        assert len(record(plan)["ground"]["obstacles"][0]["wkb"]) == 1
        assert run("verify", PLAN=str(plan), RELAYS=points((90, 0)))["VALID"] == (not near)
