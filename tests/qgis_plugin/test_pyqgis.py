"""Runs each `check_` function of the modules in inside/, all in one QGIS desktop under Xvfb.

A check's folder is filled first by its entry in `BEFORE`, and examined afterwards by that in
`AFTER`, which is how the command and the plugin get to open each other's plans.
"""

import json
import os
import re
import shutil
from pathlib import Path
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import Point, box

import relaygis
from tests.services import Services

INSIDE = Path(__file__).parent / "inside"
SAMPLE = INSIDE.parents[2] / "sample_data"
CHECKS = [
    f"{module.stem}.{name}"
    for module in sorted(INSIDE.glob("*.py"))
    for name in re.findall(r"(?m)^def (check_\w+)", module.read_text("utf-8"))
]
X, Y, UTM = 500_000, 5_000_000, 32611


class Desktop:
    """It is started again if a check crashes it."""

    def __init__(self, qgis, log):
        self.qgis, self.log, self.process = qgis, log, None

    def run(self, check, folder):
        if self.process is None or self.process.poll() is not None:
            self._start()
        print(json.dumps([check, str(folder)]), file=self.questions, flush=True)
        answer = self.answers.readline()
        if not answer:
            pytest.fail(f"QGIS ended with status {self.process.wait()}:\n{self.log.read_text()}")
        if failure := json.loads(answer):
            pytest.fail(failure, pytrace=False)

    def stop(self):
        if self.process is not None:
            self.questions.close()
            self.process.wait(300)
            self.answers.close()

    def _start(self):
        (asked, ask), (hear, answer) = os.pipe(), os.pipe()
        environment = {"CHECKS": str(INSIDE), "PIPES": json.dumps([asked, answer])}
        with self.log.open("w") as log:
            self.process = self.qgis.start_desktop(
                INSIDE / "serve.py", environment, stdout=log, stderr=log, pass_fds=(asked, answer)
            )
        os.close(asked), os.close(answer)
        self.questions, self.answers = os.fdopen(ask, "w"), os.fdopen(hear)


@pytest.fixture(scope="module")
def desktop(qgis, tmp_path_factory):
    started = Desktop(qgis, tmp_path_factory.mktemp("desktop") / "log")
    yield started
    started.stop()


def frame(*shapes):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=UTM)


def farm_plan(folder):
    plan = relaygis.place(SAMPLE / "farm.gpkg", sensor_range=60, relay_range=180, method="paper")
    plan.write(folder / "plan.gpkg")


def plans_on_stored_ground(folder):
    """One plan with a table of sites and a frame of obstacles, and a released one."""
    (folder / "poles.csv").write_text(f"name,x,y\na,{X + 90},{Y + 30}\nb,{X + 90},{Y - 30}\n")
    relaygis.place(
        frame(Point(X, Y), Point(X + 180, Y)),
        sensor_range=100,
        sites=folder / "poles.csv",
        obstacles=frame(box(X + 40, Y - 25, X + 50, Y - 5)),
        crs=f"EPSG:{UTM}",
    ).write(folder / "plan.gpkg")
    shutil.copytree(INSIDE.parents[1] / "format_1", folder / "format_1")


def plan_on_a_western_pole(folder):
    (folder / "poles.csv").write_text("name,lat,lon,E/W\np1,46.7805,117.08,W\n")
    (folder / "sensors.csv").write_text("id;lat;lon\n007;46,7800;-117,08\n008;46,7810;-117,08\n")
    plan = relaygis.place(folder / "sensors.csv", sensor_range=60, sites=folder / "poles.csv")
    plan.write(folder / "plan.gpkg")


def radio_plan(folder):
    sensors = frame(Point(X, Y), Point(X + 180, Y))
    relaygis.place(sensors, radio="wisun-us", sensor_range=100).write(folder / "plan.gpkg")


def priced_plans(folder):
    """With costs and heights in a table and in frames, a new gateway and a budget."""
    (folder / "poles.csv").write_text(f"x;y;Fee\n{X + 90};{Y + 30};7,5\n{X + 90};{Y - 30};4,5\n")
    poles = frame(Point(X + 90, Y + 30), Point(X + 90, Y - 30)).assign(fee=[3, 8], h=[20, None])
    shed = frame(box(X + 40, Y - 40, X + 50, Y + 40)).assign(h=[7])
    options = {
        "table": {"sites": folder / "poles.csv", "crs": f"EPSG:{UTM}", "budget": 5},
        "frames": {"sites": poles, "obstacles": shed, "height_column": "h"},
        "gateway": {"sites": poles, "gateway_cost": 9, "gateway_sites": frame(Point(X - 50, Y))},
    }
    sensors, costs = frame(Point(X, Y), Point(X + 180, Y)), {}
    for name, more in options.items():
        plan = relaygis.place(sensors, sensor_range=100, cost_column="fee", **more)
        plan.write(folder / f"{name}_plan.gpkg")
        costs[f"{name}_plan.gpkg"] = plan.summary["cost"]
    assert list(costs.values()) == [4.5, 3, 12]
    (folder / "costs.json").write_text(json.dumps(costs))


def walk_tests(folder):
    """The command's calibration, and the sample's walk as Meshtastic would log it."""
    gateway = SAMPLE / "gateway.geojson"
    site = relaygis.calibrate(
        SAMPLE / "walk.csv", radio="wisun-us", gateways=gateway, dem=SAMPLE / "dem.tif"
    )
    site.write(folder / "theirs.json")
    walk, fixed = pd.read_csv(SAMPLE / "walk.csv").dropna(), gpd.read_file(gateway).geometry[0]
    names = {"lon": "sender long", "lat": "sender lat", "rssi_dbm": "rx rssi"}
    logged = walk.rename(columns=names).assign(**{"rx long": fixed.x, "rx lat": fixed.y})
    logged.to_csv(folder / "rangetest.csv", index=False)


def the_same_ground(folder):
    sensors = gpd.GeoSeries.from_xy([10.5, 10.504], [45.5, 45.5], crs=4326)
    with Services(folder / "served") as services, mock.patch.dict(os.environ, services.variables):
        relaygis.fetch(sensors, folder / "theirs", margin=3000, osm=folder / "town.osm")
    ours, theirs = folder / "ours", folder / "theirs"
    with rasterio.open(ours / "dem.tif") as one, rasterio.open(theirs / "dem.tif") as other:
        assert (one.crs, one.transform) == (other.crs, other.transform)
        assert (one.read() == other.read()).all()
    for name in ("buildings", "poles", "roads", "water"):
        frames = (gpd.read_file(one / "ground.gpkg", layer=name) for one in (ours, theirs))
        pd.testing.assert_frame_equal(*frames)


def the_same_coverage(folder):
    relaygis.Plan.read(folder / "plan.gpkg").coverage(folder / "theirs.tif", cell_size=10)
    with rasterio.open(folder / "ours.tif") as ours, rasterio.open(folder / "theirs.tif") as theirs:
        assert (ours.crs, ours.descriptions) == (theirs.crs, theirs.descriptions)
        assert np.allclose(ours.bounds, theirs.bounds, rtol=0, atol=0.01)
        assert np.allclose(ours.read(), theirs.read(), atol=0.01, equal_nan=True)


def all_plans_verify(folder):
    """Those named broken must fail."""
    plans = [path for path in folder.glob("*plan*") if path.suffix in (".gpkg", ".gpx", ".kml")]
    assert plans
    for path in plans:
        verdict = relaygis.verify(path)
        assert verdict.valid == ("broken" not in path.name), (path.name, str(verdict))
        assert not [text for text in verdict.summary["warnings"] if "edited" in text], path.name
        plan = relaygis.Plan.read(path)
        assert len(plan.links) == plan.summary["links"]
        assert plan.summary["valid"] == verdict.valid
        assert plan.summary.get("cost") == verdict.summary.get("cost")
        assert f"{plan.summary['relays']} " in str(plan)


def as_the_command_writes(folder):
    all_plans_verify(folder)
    options = {"sensor_range": 60, "relay_range": 180, "method": "paper"}
    theirs, ours = (
        relaygis.place(SAMPLE / "farm.gpkg", **options),
        relaygis.Plan.read(folder / "plan.gpkg"),
    )
    for name in ("sensors", "relays", "links"):
        assert list(getattr(ours, name)) == list(getattr(theirs, name))
        assert len(getattr(ours, name)) == len(getattr(theirs, name))
    assert ours.sensors.equals(theirs.sensors)
    assert ours.summary.keys() == theirs.summary.keys()


# Each edit is a layer, an action, a node, and a place or the name of a new field.
EDITS = {
    "nudged": ("relays", "move", "R1", (91, 1)),
    "strayed": ("relays", "move", "R1", (10, 0)),
    "deleted": ("relays", "delete", "R1", None),
    "added": ("relays", "add", None, (60, 20)),
    "noted": ("relays", "note", "R1", "elevation_m"),
    "sensor": ("sensors", "move", "S1", (5, 0)),
    "gateway": ("gateways", "delete", "G1", None),
}


def plans_to_edit(folder):
    """Each needs one new relay, near (90, 0). The user's fields have names that plans use too."""
    sensors = frame(Point(X, Y), Point(X + 180, Y), Point(X + 360, Y))
    sensors = sensors.assign(connected="by cable", hops=7, h=[2.0, 3.0, 4.0])
    mast = frame(Point(X - 50, Y)).assign(role="main", h=12.0)
    built = frame(Point(X + 270, Y)).assign(h=9.0)
    plans = {
        "plain": ({}, "nudged strayed deleted added noted sensor"),
        "radio": ({"radio": "wisun-us", "gateways": mast}, "nudged deleted"),
        "budget": ({"budget": 1, "gateways": mast}, "nudged strayed added"),
        "installed": ({"existing": built, "height_column": "h"}, "nudged added noted"),
        "priced": ({"gateway_cost": 5, "gateway_sites": mast}, "nudged gateway"),
    }
    edits = {}
    for kind, (options, names) in plans.items():
        own = sensors if kind in ("budget", "installed") else sensors[:2]
        plan = relaygis.place(own, sensor_range=100, **options)
        plan.write(folder / f"{kind}.gpkg")
        for name in names.split():
            shutil.copy(folder / f"{kind}.gpkg", folder / f"{kind}_{name}.gpkg")
            edits[f"{kind}_{name}.gpkg"] = EDITS[name]
    (folder / "edits.json").write_text(json.dumps(edits))


def edited(nodes, action, node, value):
    is_node = nodes.node_id == node
    if action == "delete":
        return nodes[~is_node]
    if action == "note":
        return nodes.assign(**{value: np.where(is_node, "mine", None)})
    place = Point(X + value[0], Y + value[1])
    if action == "add":
        return pd.concat([nodes, frame(place)], ignore_index=True)
    return nodes.set_geometry(nodes.geometry.mask(is_node, place))


def python_saves_the_same(folder):
    summaries = {}
    for name, (layer, *edit) in json.loads((folder / "edits.json").read_text()).items():
        plan = relaygis.Plan.read(folder / f"{name.partition('_')[0]}.gpkg")
        setattr(plan, layer, edited(getattr(plan, layer), *edit))
        relaygis.verify(plan).plan.write(folder / "python.gpkg", overwrite=True)
        ours = relaygis.Plan.read(folder / name)
        theirs = relaygis.Plan.read(folder / "python.gpkg")
        for layer in ("sensors", "relays", "links", "gateways"):
            if getattr(theirs, layer) is None:
                assert getattr(ours, layer) is None, name
            else:
                frames = getattr(ours, layer).to_wkt(), getattr(theirs, layer).to_wkt()
                pd.testing.assert_frame_equal(*frames, check_dtype=False, obj=name)  # int32, int64
        unlike = dict.fromkeys(["seconds", "inputs", "warnings"])  # in each front end's words
        assert ours.summary | unlike == theirs.summary | unlike, name
        assert relaygis.verify(folder / name).valid == ours.summary["valid"], name
        summaries[name.removesuffix(".gpkg")] = ours.summary
    bounds = {name: (one["valid"], one["lower_bound"]) for name, one in summaries.items()}
    assert bounds["plain_nudged"] == (True, 1)
    assert bounds["plain_deleted"] == (False, 1)
    assert bounds["plain_sensor"] == bounds["installed_nudged"] == (True, None)
    assert bounds["budget_strayed"] == (True, None)  # saved for the one sensor that it still has


BEFORE = {
    "tables.check_a_column_of_hemispheres_is_read_as_by_the_command": plan_on_a_western_pole,
    "same_edit.check_edits_are_saved_as_python_saves_them": plans_to_edit,
    "building.check_the_command_s_priced_plans_get_its_verdict_and_cost": priced_plans,
    "radios.check_calibrate_fits_as_the_command_does": walk_tests,
    "panel.check_the_command_s_radio_plan_is_checked_and_mended": radio_plan,
    "desktop.check_the_command_s_geopackage_opens_styled": farm_plan,
    "plans.check_the_command_s_plans_open_with_their_ground": plans_on_stored_ground,
}
AFTER = {
    "same_edit.check_edits_are_saved_as_python_saves_them": python_saves_the_same,
    "plans.check_a_plan_loads_as_one_styled_group": as_the_command_writes,
    "fetching.check_the_ground_is_fetched_loaded_and_planned_on": the_same_ground,
    "radios.check_coverage_loads_styled_and_can_be_cancelled": the_same_coverage,
    **dict.fromkeys(
        [
            *(check for check in CHECKS if check.startswith("building.")),
            "radios.check_a_radio_plans_and_verifies",
            "radios.check_a_protocol_and_buildings_plan_as_in_the_command",
            "radios.check_link_tests_and_a_whole_plan_as_existing_relays",
            "radios.check_calibrate_fits_as_the_command_does",
            "plans.check_ground_is_stored_as_qgis_shows_it",
            "plans.check_cancel_saves_the_best_plan",
            "plans.check_export_names_waypoints_and_checks_edits",
            "plans.check_several_layers_of_gateways_and_existing_relays",
            "coordinates.check_a_crs_that_only_wkt_2_can_express",
            "coordinates.check_plain_metres_and_a_local_grid_in_feet",
            "coordinates.check_one_datum_operation_serves_a_survey",
            "installed.check_temporary_plans_are_told_apart_and_saved_elsewhere",
            "installed.check_rounds_of_moving_testing_adding_and_mending_lose_nothing",
            "panel.check_drag_see_mend_and_save",
            "starting.check_from_an_empty_project_to_a_saved_plan",
            "panel.check_the_command_s_radio_plan_is_checked_and_mended",
        ],
        all_plans_verify,
    ),
}


def test_each_step_outside_qgis_has_its_check():
    assert {*BEFORE, *AFTER} <= {*CHECKS}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("check", CHECKS)
def test_in_qgis(desktop, check, tmp_path):
    if check in BEFORE:
        BEFORE[check](tmp_path)
    desktop.run(check, tmp_path)
    if check in AFTER:
        AFTER[check](tmp_path)
