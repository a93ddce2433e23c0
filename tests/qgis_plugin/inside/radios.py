"""Radios and link tests in the forms, and the algorithms that calibrate and map coverage."""

import json
import re

from forms import dialog_of
from harness import (
    SAMPLE,
    box,
    brief_search,
    column,
    in_background,
    layer,
    plugin,
    points,
    record,
    refusal,
    run,
    table,
)
from options import pair, place
from panel import press, settled
from plans import CHECKED, load, move
from qgis.core import QgsProcessingFeedback, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.utils import iface

WALK = {
    "INPUT": str(SAMPLE / "walk.csv"),
    "RADIO": "wisun-us",
    "GATEWAYS": str(SAMPLE / "gateway.geojson"),
    "DEM": str(SAMPLE / "dem.tif"),
}


def check_an_untouched_form_adds_no_rule_and_offers_the_presets(folder):
    sensors = QgsProject.instance().addMapLayer(points((0, 0), (180, 0)))
    dialog, path = dialog_of("place", {"INPUT": sensors}), folder / "plan.gpkg"
    assert "“Sensor range” or “Radio”" in refusal("place", **dialog.createProcessingParameters())
    widgets = {name: one.wrappedWidget() for name, one in dialog.mainWidget().wrappers.items()}
    widgets["SENSOR_RANGE"].setValue(100)
    run("place", **dialog.createProcessingParameters() | {"PLAN": str(path)})
    stored = record(path)
    assert (len(stored["summary"]["rules"]), stored["rules"]["frequency"]) == (9, None)
    assert "cost" not in [*stored["summary"], *table(path, "relays").fields().names()]

    widgets["RADIO"].setCurrentIndex(widgets["RADIO"].findText("wisun-us"))
    typed = {"RELIABILITY": 0.995, "SENSITIVITY": -104.5, "SENSOR_GAIN": -1, "RELAY_COST": 0}
    for name, value in typed.items():
        widgets[name].setValue(value)
    values = dialog.createProcessingParameters()
    assert {name: values[name] for name in (*typed, "RADIO")} == typed | {"RADIO": "wisun-us"}


def check_a_radio_plans_and_verifies(folder):
    path, sensors = folder / "plan.gpkg", points((0, 0), (3000, 0))
    radio = {"RADIO": "wisun-us", "ENVIRONMENT": 1, "TX_POWER": 20, "RELIABILITY": 0.95}
    with brief_search():
        plan = run("place", INPUT=sensors, PLAN=str(path), **radio)
    stored = record(path)["rules"]
    assert (stored["radio"]["environment"], stored["radio"]["tx_power"]) == ("suburban", 20)
    assert min(column(plan["LINKS"], "reliability")) >= 0.949
    assert "not calibrated" in plan["LOG"]
    kept = run("verify", PLAN=str(path), RADIO="wisun-us", TX_POWER=0, **CHECKED)
    assert (kept["VALID"], kept["EXPECTED_CONNECTED"]) == (True, plan["EXPECTED_CONNECTED"])
    assert "were used, and not “Transmit power”." in kept["LOG"]
    weak = run("verify", PLAN=str(path), TX_POWER=10, OVERRIDE_RULES=True)
    assert not weak["VALID"]
    assert weak["CUT_OFF"].fields().names() == [
        "node_id",
        "connected",
        "fault",
        "rssi_dbm",
        "p_connect",
    ]
    assert "The form lists them all" in refusal("place", INPUT=sensors, RADIO="wisun")
    assert "not both" in refusal("place", **pair(RADIO="xbee3", RADIO_FILE=str(path)))
    assert "only be used with “Radio”" in refusal("place", **pair(TX_POWER=3))


def check_the_panel_holds_a_plan_to_its_target_and_mends_it(folder):
    nodes = {"INPUT": points((900, 0), (900, 200)), "GATEWAYS": points((0, 0))}
    layers = load(folder / "plan.gpkg", RADIO="xbee3-pro", TARGET=0.95, **nodes)
    assert settled()["least_p_connect"] > 0.945
    for number, name in enumerate(column(layers["Relays"], "node_id")):
        move(layers["Relays"], (450 + 10 * number, 0), name)
    assert "short of the target of 95 %" in settled()["faults"][0]
    mended = press(plugin().panel.mend_button)
    assert mended["valid"]
    assert mended["least_p_connect"] > 0.945


def check_link_tests_and_a_whole_plan_as_existing_relays(folder):
    first, second = str(folder / "plan.gpkg"), str(folder / "second_plan.gpkg")
    place(PLAN=first)
    tests = folder / "tests.csv"
    tests.write_text("from_id;to_id;works\nS1;R1;no\nS2;R1;yes\n")
    assert not run("verify", PLAN=first, LINK_TESTS=str(tests))["VALID"]
    plan = place(EXISTING=first, LINK_TESTS=str(tests), PLAN=second)
    assert column(plan["RELAYS"], "node_id")[0] == "R2"
    assert column(table(second, "relays"), "role").count("existing") == 1
    assert len(record(second)["rules"]["link_tests"]) == 2
    place(MORE_EXISTING=[second], PLAN=str(folder / "third_plan.gpkg"))
    assert len(record(folder / "third_plan.gpkg")["rules"]["link_tests"]) == 2

    fields = ["from_id:string", "to_id:string", "works:boolean"]
    passed = layer("None", ("", "S1", "S2", True), fields=fields)
    assert place(LINK_TESTS=passed)["RELAY_COUNT"] == 0
    assert "'R1', and no node has" in refusal("place", **pair(LINK_TESTS=str(tests)))
    assert "overwrite 'Link tests'" in refusal(
        "verify", PLAN=first, LINK_TESTS=str(tests), CUT_OFF=str(tests)
    )
    waypoints = run("export", PLAN=first, OUTPUT=str(folder / "plan.gpx"))["OUTPUT"]
    roles = column(place(EXISTING=waypoints)["RELAYS"], "role")
    assert roles == ["existing"]
    assert "is an exported plan" in refusal("place", **pair(INPUT=waypoints))


def check_calibrate_fits_as_the_command_does(folder):
    site, theirs = folder / "site.json", json.loads((folder / "theirs.json").read_text())
    address = f"{(SAMPLE / 'walk.csv').as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
    (folder / "walk.csv").write_text((SAMPLE / "walk.csv").read_text() + "n/a,n/a,1,-60\n")
    for walk in (str(folder / "walk.csv"), QgsVectorLayer(address, "walk", "delimitedtext")):
        fit = run("calibrate", OUTPUT=str(site), **WALK | {"INPUT": walk})
        for name in ("places", "offset_db", "slope_db", "diffraction_weight", "sigma_db"):
            assert abs(fit[name.upper()] - theirs["calibration"][name]) < 0.05, name
    assert "places held out" in fit["LOG"]
    assert "calibrated at" in place(RADIO_FILE=str(site), PLAN=str(folder / "plan.gpkg"))["LOG"]
    both_ends = {"INPUT": str(folder / "rangetest.csv"), "GATEWAYS": None}
    assert run("calibrate", OUTPUT=str(folder / "mesh.json"), **WALK | both_ends)["PLACES"] > 10

    for changes, complaint in (
        ({"RADIO": None}, "Choose the “Radio”"),
        ({"GATEWAYS": None}, "“Gateways” holds 0 points"),
        ({"OUTPUT": str(folder / "missing/site.json")}, "There is no folder"),
        ({"RADIO": None, "RADIO_FILE": str(site)}, "is an input"),
        (
            {"INPUT": layer("None", ("", -80), fields=["rssi:integer"])},
            "Found no coordinates in the layer 'made'.",
        ),
    ):
        message = refusal("calibrate", **WALK | {"OUTPUT": str(site)} | changes)
        assert complaint in message, message


def check_each_real_shape_of_log_calibrates(folder):
    walks = SAMPLE.parent / "tests" / "walks"

    def values(walk, options, gateways):
        given = {name.upper(): value for name, value in options.items()}
        if gateways:
            address = f"{walk.with_name(gateways).as_uri()}?xField=lon&yField=lat&crs=EPSG:4326"
            given["GATEWAYS"] = QgsVectorLayer(address, "gateways", "delimitedtext")
        return given | {"INPUT": str(walk), "OUTPUT": str(folder / "site.json")}

    def reach(fit):
        return float(re.search(r"([\d,]+) m from a sensor", fit["LOG"])[1].replace(",", ""))

    for case in json.loads((walks / "cases.json").read_text()):
        walk, options = walks / case["walk"], case["options"]
        given = values(walk, options, case.get("gateways", "gateway.csv"))
        if "refusal" in case:
            assert case["refusal"] in refusal("calibrate", **given), case
            continue
        fit = run("calibrate", **given)
        right = run("calibrate", **values(walk.with_name(case["like"]), options, "gateway.csv"))
        assert abs(reach(fit) / reach(right) - 1) <= case["within"], case
        assert case.get("says", "") in fit["LOG"], case

    log = walks / "lorawan/uplinks.json"
    chosen = {"RADIO": "lorawan-sf7-eu", "COLUMN": "counter=f_cnt, snr=snr", "DEVICE_ID": "walker"}
    dialog = dialog_of("calibrate", chosen | {"INPUT": str(log), "OUTPUT": str(folder / "a.json")})
    assert run("calibrate", **dialog.createProcessingParameters())["PLACES"] == 150
    block = layer(
        "Polygon", ("POLYGON((9.301 47.1,9.303 47.1,9.303 47.3,9.301 47.1))",), crs="EPSG:4326"
    )
    in_town = values(log, chosen, None) | {"BUILDINGS": [block]}
    assert run("calibrate", **in_town)["BUILDING_DB"] < 10


def check_coverage_loads_styled_and_can_be_cancelled(folder):
    import processing

    path, raster = folder / "plan.gpkg", folder / "ours.tif"
    relays = load(path, **pair(RADIO="xbee3", RELIABILITY=0.9))["Relays"]
    values = {"PLAN": str(path), "CELL_SIZE": 10, "OUTPUT": str(raster)}
    results = processing.runAndLoadResults("relaygis:coverage", dict(values))
    assert 0 < results["COVERED_SHARE"] <= 1
    shown = QgsProject.instance().layerTreeRoot().findGroup("plan").children()[-1].layer()
    assert (shown.crs(), shown.renderer().band()) == (relays.crs(), 2)
    assert [text for text, _ in shown.legendSymbologyItems()][-1] == "90 % or more"
    settled()
    iface.mapCanvas().waitWhileRendering()  # QGIS 3.22 cannot always start editing meanwhile

    values["OUTPUT"] = str(folder / "other.tif")
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(
        lambda percent: percent > 0 and feedback.cancel(), Qt.ConnectionType.DirectConnection
    )
    assert not in_background(values | {"CELL_SIZE": 0.2}, feedback, "coverage")[0]
    assert not (folder / "other.tif").exists()
    move(relays, (20, 0))
    assert "The plan is not valid" in run("coverage", **values)["LOG"]
    assert "End it with one of: .tif" in refusal(
        "coverage", **values | {"OUTPUT": str(folder / "a.img")}
    )
    place(PLAN=str(folder / "bare.gpkg"))
    assert "need a radio" in refusal("coverage", **values | {"PLAN": str(folder / "bare.gpkg")})


def check_a_protocol_and_buildings_plan_as_in_the_command(folder):
    path = folder / "plan.gpkg"
    house = layer("Polygon", f"POLYGON({box(-5, -5, 5, 5)})")
    given = {
        "INPUT": points((0, 0), (1500, 0)),
        "GATEWAYS": points((3000, 0)),
        "SITES": [points((400, 0))],
        "RADIO": "lorawan-sf9-eu",
        "ENVIRONMENT": 0,
        "RELIABILITY": 0.9,
    }
    plan = run("place", BUILDINGS=[house], PLAN=str(path), **given)
    rules = record(path)["rules"]
    assert (rules["tier"], rules["max_hops"], plan["RELAY_COUNT"]) == ("two", 2, 1)
    assert "only relays forward" in plan["LOG"]
    assert "Indoors, and so 14 dB weaker: 1 sensor (S1)" in plan["LOG"]
    assert run("verify", PLAN=str(path))["EXPECTED_CONNECTED"] == plan["EXPECTED_CONNECTED"]
    assert "the hardware cannot do" in run("place", TIER=0, **given)["LOG"]
    assert run("place", PROTOCOL=5, TX_POWER=16, **given)["RELAY_COUNT"] == 0

    tests = folder / "tests.csv"
    tests.write_text("Checks in March,,\nfrom_id,to_id,works\nG1,S1,yes\n")
    assert run("place", LINK_TESTS=str(tests), **given)["RELAY_COUNT"] == 0
