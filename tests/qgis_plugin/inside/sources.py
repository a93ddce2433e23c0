"""Every kind of point source gives a plan in ground metres, or a plain refusal."""

import shutil

from harness import FARM, SAMPLE, UTM, at, brief_search, column, layer, points, refusal, run
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

PAPER = {"SENSOR_RANGE": 100, "METHOD": 1}


def reprojected(source, crs):
    import processing

    parameters = {"INPUT": source, "TARGET_CRS": crs, "OUTPUT": "memory:"}
    return processing.run("native:reprojectlayer", parameters)["OUTPUT"]


def check_ranges_are_ground_metres_in_any_crs(folder):
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:2286"))
    for crs in (UTM, "EPSG:4326", "EPSG:2286", "EPSG:3857"):
        results = run("place", INPUT=reprojected(points((0, 0), (950, 0)), crs), **PAPER)
        assert results["RELAY_COUNT"] == 9, crs
        assert abs(sum(column(results["LINKS"], "length_m")) - 950 / 0.9996) < 0.05, crs
        assert results["RELAYS"].crs().authid() == crs
    QgsProject.instance().clear()


def check_both_tiers_verify_and_have_the_documented_fields(folder):
    for tier in (0, 1):
        with brief_search():
            plan = run("place", TIER=tier, ID_COLUMN="sensor_id", **FARM)
        assert plan["LOWER_BOUND"] <= plan["RELAY_COUNT"] == plan["RELAYS"].featureCount()
        assert plan["RELAYS"].fields().names()[:5] == ["node_id", "lon", "lat", "role", "n_served"]
        assert column(plan["SENSORS"], "node_id") == column(plan["SENSORS"], "sensor_id")
        assert ("sensor-sensor" in column(plan["LINKS"], "kind")) == (tier == 0)
        assert "PLANNED_GATEWAYS" not in plan or not plan["PLANNED_GATEWAYS"]
        verdict = run("verify", RELAYS=plan["RELAYS"], TIER=tier, **FARM)
        assert verdict["VALID"] is True
        assert verdict["CUT_OFF"].featureCount() == 0


def check_only_the_selection_is_planned(folder):
    farm = QgsProject.instance().addMapLayer(QgsVectorLayer(FARM["INPUT"], "farm"))
    farm.selectByExpression("place = 'stream'")
    selection = QgsProcessingFeatureSourceDefinition(farm.id(), True)
    results = run("place", INPUT=selection, **PAPER)
    assert column(results["SENSORS"], "sensor_id") == [f"W-{n:02}" for n in range(1, 15)]
    farm.removeSelection()
    assert "holds no points" in refusal("place", INPUT=selection, **PAPER)
    QgsProject.instance().clear()


def check_multipoints_z_m_and_rows_without_a_position(folder):
    sensors = layer(
        "MultiPointZM",
        (f"MULTIPOINT ZM({at((0, 0))} 5 6, {at((150, 0))} 7 8)", "007", 1, "a"),
        ("", "lost", 2, "b"),
        (f"MULTIPOINT ZM({at((200, 0))} 1 2)", "Été", 3, NULL),
        fields=["name:string", "fid:integer", "node_id:string"],
    )
    saved = f"ogr:dbname='{folder}/plan.gpkg' table=\"sensors\" (geom)"
    results = run("place", INPUT=sensors, ID_COLUMN="name", SENSORS=saved, **PAPER)
    planned = QgsVectorLayer(str(folder / "plan.gpkg"))
    assert results["RELAY_COUNT"] == 1
    assert column(planned, "node_id") == ["007-1", "007-2", "Été"]
    assert column(planned, "node_id_1") == ["a", "a", NULL]
    assert column(planned, "fid_1") == [1, 1, 3]
    assert "with no position: row 2." in results["LOG"]
    assert "1 row left out" in results["LOG"]


def check_delimited_text(folder):
    (folder / "text.csv").write_text("id;lon;lat\na;-117;45\nb;-117;45.004\n")
    address = f"{(folder / 'text.csv').as_uri()}?delimiter=;&xField=lon&yField=lat&crs=EPSG:4326"
    sensors = QgsVectorLayer(address, "text", "delimitedtext")
    assert run("place", INPUT=sensors, **PAPER)["RELAY_COUNT"] == 4  # 445 m


def check_links_across_180_degrees_stay_short(folder):
    sensors = layer("Point", "POINT(179.998 -17)", "POINT(-179.998 -17)", crs="EPSG:4326")
    results = run("place", INPUT=sensors, **PAPER)
    assert results["RELAY_COUNT"] == 4  # 426 m
    assert all(link.geometry().length() < 0.001 for link in results["LINKS"].getFeatures())


def check_a_layer_without_a_crs_needs_one_or_plain_metres(folder):
    sensors = points((0, 0), (300, 0))
    sensors.setCrs(QgsCoordinateReferenceSystem())
    message = refusal("place", INPUT=sensors, **PAPER)
    assert "has no CRS" in message
    assert "“Plain metres” for" in message
    local = run("place", INPUT=sensors, LOCAL=True, **PAPER)
    assert not local["RELAYS"].crs().isValid()
    assert column(local["RELAYS"], "lon") == [NULL, NULL]
    assert run("place", INPUT=sensors, CRS=UTM, **PAPER)["RELAYS"].crs().authid() == UTM
    assert "leave it out" in refusal("place", INPUT=points((0, 0)), CRS="EPSG:4326", **PAPER)


def check_bad_input_is_refused_in_plain_words(folder):
    swapped = layer("Point", "POINT(-117 45)", "POINT(45 -117)", crs="EPSG:4326")
    twins = layer("Point", *[(f"POINT({at((0, 0))})", "a")] * 2, fields=["id:string"])
    cases = [
        ({"SENSOR_RANGE": -5}, "“Sensor range” is -5. Give a number greater than zero."),
        ({"SENSOR_RANGE": "far"}, "“Sensor range” is 'far', which is not a length."),
        ({"RELAY_RANGE": 0}, "“Relay range” is 0."),
        ({"METHOD": 1, "TIER": 1, "EPSILON": 0}, "shifting scheme” is 0."),
        ({"COVER": 0}, "Add “Method” = “Paper: Lloyd and Xue”"),
        ({"OFF_SITE_COST": 3}, "Add “Permitted sites”"),
        ({"FREQUENCY": 868}, "Add “Elevation (DEM)”"),
        ({"METHOD": 1, "AVOID": str(SAMPLE / "pond.geojson")}, "know nothing of “No-go areas”"),
        ({"AVOID": [str(SAMPLE / "tracks.geojson")]}, "“No-go areas” needs polygons"),
        ({"INPUT": layer("Point")}, "holds no points"),
        ({"INPUT": str(SAMPLE / "pond.geojson")}, "holds no points"),
        ({"INPUT": swapped}, "x = 45, y = -117: row 2."),
        ({"INPUT": twins, "ID_COLUMN": "id"}, "repeats ids in 'id' ('a'): rows 1, 2."),
        ({"ID_COLUMN": "nothing"}, "has no column 'nothing'"),
    ]
    for change, expected in cases:
        message = refusal("place", **FARM | change)
        assert expected in message, message


def check_a_missing_layer_is_never_skipped(folder):
    missing = str(folder / "missing.gpkg")
    for name in ("GATEWAYS", "EXISTING", "DEM", "AVOID"):
        message = refusal("place", **FARM | {name: missing})
        assert "missing.gpkg" in message or name in message, message
    assert "AVOID" in refusal("place", AVOID=[str(SAMPLE / "pond.geojson"), missing], **FARM)


def check_no_output_replaces_an_input_or_another_output(folder):
    farm = shutil.copy(SAMPLE / "farm.gpkg", folder)
    both = str(folder / "both.gpkg")
    table = f"ogr:dbname='{farm}' table=\"{{}}\" (geom)".format
    clashes = [{"RELAYS": farm}, {"LINKS": str(folder / "farm")}, {"SENSORS": table("sensors")}]
    for sinks in [*clashes, {"RELAYS": both, "LINKS": both}]:
        assert "would overwrite" in refusal("place", INPUT=farm, **sinks, **PAPER)
    run("place", INPUT=f"{farm}|layername=sensors", RELAYS=table("relays"), **PAPER)
    assert QgsVectorLayer(f"{farm}|layername=sensors").featureCount() == 101
