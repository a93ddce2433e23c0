"""A plan as one GeoPackage: written, loaded, verified, replaced and exported."""

from unittest import mock

from desktop import assert_styled
from harness import (
    FARM,
    at,
    box,
    brief_search,
    column,
    edit,
    in_background,
    layer,
    pause,
    places,
    points,
    record,
    refusal,
    run,
    saved,
    table,
    wait_until,
)
from options import pair, ridge
from qgis.core import NULL, QgsGeometry, QgsProcessingFeedback, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt

CHECKED = dict.fromkeys(("CHECKED_RELAYS", "CHECKED_LINKS"), "TEMPORARY_OUTPUT")


def load(path, **values):
    """Plans, and returns the layers that were loaded, by name."""
    import processing

    with brief_search():
        processing.runAndLoadResults("relaygis:place", {"PLAN": str(path), **values})
    group = QgsProject.instance().layerTreeRoot().findGroup(path.stem)
    return {node.name().partition(" (")[0]: node.layer() for node in group.children()}


def move(relays, to, name="R1"):
    edit(relays)
    found = []

    def is_found():
        """In a transaction, a read skips or repeats rows while the map is drawn."""
        found[:] = relays.getFeatures(f"node_id = '{name}'")
        return [one["node_id"] for one in found] == [name]

    wait_until(is_found)
    relays.beginEditCommand("Move")
    assert relays.changeGeometry(found[0].id(), QgsGeometry.fromWkt(f"POINT({at(to)})"))
    relays.endEditCommand()


def check_a_plan_loads_as_one_styled_group(folder):
    path = folder / "plan.gpkg"
    layers = load(path, METHOD=1, **FARM)
    assert list(layers) == ["Relays", "Sensors", "Links"], layers
    assert len(QgsProject.instance().layerTreeRoot().children()) == 1
    assert_styled(layers["Sensors"], layers["Relays"], layers["Links"])
    QgsProject.instance().clear()
    assert_styled(*(table(path, name) for name in ("sensors", "relays", "links")))
    assert record(path)["rules"]["relay_range"] == 180


def check_loose_results_load_as_a_group_and_keep_their_style(folder):
    import processing

    paths = {name: str(folder / f"{name}.gpkg") for name in ("SENSORS", "RELAYS", "LINKS")}
    processing.runAndLoadResults("relaygis:place", pair(METHOD=1, **paths))
    [group] = QgsProject.instance().layerTreeRoot().children()
    assert (group.name(), len(group.children())) == ("Place relays", 3)
    assert_styled(*map(QgsVectorLayer, paths.values()))


def check_planning_again_replaces_the_loaded_plan(folder):
    path = folder / "plan.gpkg"
    assert load(path, **pair(GATEWAYS=points((-50, 0))))["Relays"].featureCount() == 1
    pause(0.1)
    layers = load(path, **pair(SENSOR_RANGE=50))
    assert len(places(layers["Relays"])) == 3
    assert len(QgsProject.instance().mapLayers()) == len(layers) == 3
    edit(layers["Relays"])
    assert "is being edited" in refusal("place", PLAN=str(path), **pair())
    assert "would overwrite 'Sensors'" in refusal(
        "place", PLAN=str(path), **pair(INPUT=layers["Sensors"])
    )


def check_ground_is_stored_as_qgis_shows_it(folder):
    lakes = [(f"POLYGON({box(50, low, 130, low + 25)})", low) for low in (-25, 0)]
    file = saved(layer("Polygon", *lakes, fields=["low:integer"]), folder / "lakes.gpkg")
    filtered = QgsVectorLayer(file, "filtered")
    filtered.setSubsetString("low = 0")
    wall = layer("LineString", f"LINESTRING({at((45, 10), (45, 60))})")
    for name, avoid in (("file", file), ("filtered", filtered)):
        path = folder / f"{name}_plan.gpkg"
        ground = {"AVOID": [avoid], "OBSTACLES": [wall], "DEM": ridge(folder / "dem.tif", 1)}
        run("place", PLAN=str(path), **pair(**ground))
        stored = record(path)["ground"]
        assert stored["dem"][0]["path"] == "dem.tif"
        assert stored["avoid"][0].get("path") == {"file": "lakes.gpkg"}.get(name)
        for place, is_valid in (
            ((90, -10), name == "filtered"),
            ((90, 10), False),
            ((90, 40), False),
        ):
            assert run("verify", PLAN=str(path), RELAYS=points(place))["VALID"] == is_valid


def check_the_command_s_plans_open_with_their_ground(folder):
    plan = str(folder / "plan.gpkg")
    assert run("verify", PLAN=plan)["VALID"]
    assert "where none may stand" in run("verify", PLAN=plan, RELAYS=points((90, 20)))["LOG"]
    assert "cut off" in run("verify", PLAN=plan, RELAYS=points((90, -30)))["LOG"]
    assert run("verify", PLAN=str(folder / "format_1/plan.gpkg"))["VALID"]

    (folder / "poles.csv").write_text("Poles\n\nname; X ;Y\na;500090,0;5,00003e6\n", "utf-16")
    assert run("verify", PLAN=plan)["VALID"]
    (folder / "poles.csv").write_text("name,lon,lat\na,117°W,45°N\n", "utf-8")
    assert not run("verify", PLAN=plan)["VALID"]
    (folder / "poles.csv").unlink()
    assert "which is no longer there" in refusal("verify", PLAN=plan)
    assert run("verify", PLAN=plan, SITES=[points((90, 30))])["VALID"]
    assert run("export", PLAN=plan, OUTPUT=str(folder / "still.gpx"))["OUTPUT"]
    for path in (FARM["INPUT"], str(folder / "missing.gpkg")):
        assert "is not a plan's GeoPackage" in refusal("verify", PLAN=path)


def check_stored_rules_win_unless_they_are_overridden(folder):
    plan = str(folder / "plan.gpkg")
    relays = load(folder / "plan.gpkg", **pair(TIER=1))["Relays"]
    kept = run("verify", PLAN=plan, SENSOR_RANGE=50, TIER=0)
    assert kept["VALID"]
    assert "own rules were used, and not “Sensor range”." in kept["LOG"]
    changed = run("verify", PLAN=plan, SENSOR_RANGE=50, OVERRIDE_RULES=True)
    assert not changed["VALID"]
    assert "only relays forward" in changed["LOG"]
    assert "sensor range 50 m" in changed["LOG"]

    move(relays, (60, 0))
    checked = run("verify", PLAN=plan, **CHECKED)
    assert column(checked["CUT_OFF"], "node_id") == ["S2"]
    assert places(checked["CHECKED_RELAYS"]) == [(60, 0)]
    assert checked["CHECKED_RELAYS"].fields().names() == relays.fields().names()[1:]
    assert column(checked["CHECKED_RELAYS"], "n_served") == [1]
    assert [round(length) for length in column(checked["CHECKED_LINKS"], "length_m")] == [60]


def check_several_layers_of_gateways_and_existing_relays(folder):
    def named(place, value, field):
        return layer("Point", (f"POINT({at(place)})", value), fields=[field])

    path = folder / "plan.gpkg"
    values = {
        "INPUT": points((0, 0), (1000, 0), (2000, 0)),
        "GATEWAYS": named((180, 0), "barn", "site:string"),
        "MORE_GATEWAYS": [
            named((1180, 0), 7, "site:integer"),
            named((2050, 0), 4.5, "mast:double"),
        ],
        "EXISTING": points((90, 0)),
        "MORE_EXISTING": [points((1090, 0))],
    }
    assert run("place", PLAN=str(path), SENSOR_RANGE=100, **values)["RELAY_COUNT"] == 0
    gateways = table(path, "gateways")
    assert column(gateways, "site") == ["barn", "7", NULL]
    assert column(gateways, "mast") == [NULL, NULL, 4.5]
    assert column(table(path, "relays"), "role") == ["existing"] * 2


def check_cancel_saves_the_best_plan(folder):
    """The search is given far longer than the check may take."""
    feedback, path = QgsProcessingFeedback(), folder / "plan.gpkg"
    feedback.progressChanged.connect(
        lambda percent: percent > 0 and feedback.cancel(), Qt.ConnectionType.DirectConnection
    )
    slow = {"RELAY_RANGE": 60, "TIER": 1, "TIME_LIMIT": 1000, "PLAN": str(path)}
    ok, _, _ = in_background(FARM | slow, feedback)
    assert not ok
    assert f"is saved as {path}" in feedback.textLog()
    assert record(path)["summary"]["stop_reason"] == "interrupted"
    wait_until(lambda: QgsProject.instance().mapLayersByName("Relays"))


def check_export_names_waypoints_and_checks_edits(folder):
    rows = [
        (f"POINT({at((x, 0))})", name, "2024-05-01") for x, name in ((0, "A&<1>"), (180, "Été"))
    ]
    sensors = layer("Point", *rows, fields=["name:string", "since:date"])
    values = pair(INPUT=sensors, ID_COLUMN="name", GATEWAYS=points((-50, 0)))
    relays, plan = load(folder / "plan.gpkg", **values)["Relays"], str(folder / "plan.gpkg")

    def exported(name):
        return run("export", PLAN=plan, OUTPUT=str(folder / name))

    waypoints = table(exported("plan.gpx")["OUTPUT"], "waypoints")
    assert column(waypoints, "name") == ["R1", "G1", "A&<1>", "Été"]
    assert column(waypoints, "sym")[:2] == ["Flag, Red", "Radio Beacon"]
    assert column(table(exported("plan.kml")["OUTPUT"], "relays"), "Name") == ["R1"]
    assert "neither .gpx" in refusal("export", PLAN=plan, OUTPUT=str(folder / "plan.dxf"))

    move(relays, (90, 10))
    assert "not valid" not in exported("moved_plan.kml")["LOG"]
    move(relays, (20, 0))
    assert "not valid. 1 sensor is cut off" in exported("broken_plan.gpx")["LOG"]


def check_a_failed_read_does_not_pass_for_a_layer_with_no_relays(folder):
    with mock.patch("relaygis_qgis.backend.layers.QgsVectorLayerFeatureSource") as source:
        source.return_value.getFeatures.return_value = []
        message = refusal("verify", RELAYS=points((90, 0)), **pair())
    assert "could not be read just now" in message
