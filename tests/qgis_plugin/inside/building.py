"""Costs, heights, new gateways, loads, budgets and tolerance: planned, verified and mended."""

import json

from harness import (
    at,
    box,
    column,
    edit,
    layer,
    places,
    plugin,
    points,
    record,
    refusal,
    run,
    table,
)
from options import pair, ridge, valid
from panel import press, settled
from plans import CHECKED, load, move
from qgis.core import NULL, QgsProject


def place(**more):
    return run("place", **pair(**more))


def spots(field, *rows):
    """Points with one field. A row is a place and its value."""
    return layer("Point", *((f"POINT({at(xy)})", value) for xy, value in rows), fields=[field])


def delete(nodes, which="true"):
    edit(nodes)
    nodes.deleteFeatures([one.id() for one in nodes.getFeatures(which)])
    return settled()


def mend_and_save():
    assert press(plugin().panel.mend_button)["valid"], plugin().panel.verdict.text()
    return press(plugin().panel.save_button)


def check_costs_of_sites_and_areas_are_stored_with_the_plan(folder):
    poles = spots("Price:double", ((90, 0), 1500), ((90, 30), 1200), ((90, -30), NULL))
    path, prices = folder / "plan.gpkg", {"COST_COLUMN": "price", "RELAY_COST": 2000}
    relays = load(path, **pair(SITES=[poles], **prices))["Relays"]
    assert (settled()["cost"], column(relays, "cost")) == (1200, [1200])
    assert "1,200; no plan costs less than 1,200" in plugin().panel.verdict.text()
    assert record(path)["ground"]["sites"][0]["fields"] == {"Price": ["1500", "1200", ""]}
    assert run("export", PLAN=str(path), OUTPUT=str(folder / "plan.kml"))
    move(relays, (90, -30))
    assert (settled()["cost"], settled()["optimal"]) == (2000, False)
    assert run("verify", PLAN=str(path))["COST"] == 2000
    delete(relays)
    assert (mend_and_save()["cost"], settled()["optimal"]) == (1200, True)

    fields = [(f"POLYGON({box(80, y, 100, y + 10)})", cost) for y, cost in ((-30, 9), (20, 4))]
    within = layer("Polygon", *fields, fields=["price:integer"])
    assert place(WITHIN=[within], PLAN=str(folder / "areas_plan.gpkg"), **prices)["COST"] == 4
    off_site = pair(SITES=[poles], RELAYS=points((90, 10)), OFF_SITE_COST=7, **prices)
    assert run("verify", **off_site)["COST"] == 7
    assert "“Cost field” is 'fee'" in refusal("place", **pair(SITES=[poles], COST_COLUMN="fee"))
    poles = spots("price:string", ((90, 0), "3"), ((90, 30), "ask"))
    assert "'ask': row 2" in refusal("place", **pair(SITES=[poles], **prices))


def check_heights_of_obstacles_sites_and_sensors(folder):
    def walls(height):
        """The low polygon comes first in its layer, and last among the core's shapes."""
        shed, wall = f"POLYGON({box(130, -5, 140, 5)})", f"LINESTRING({at((45, -9), (45, 9))})"
        rows = (f"GEOMETRYCOLLECTION({shed})", 1), (f"GEOMETRYCOLLECTION({wall})", height)
        made = layer("GeometryCollection", *rows, fields=["h:double"])
        made.setCrs(points().crs())
        return [made]

    verdicts = [valid(points((90, 0)), OBSTACLES=walls(h), HEIGHT_COLUMN="h") for h in (1, 9, NULL)]
    assert verdicts == [True, False, False]

    # Only a mast sees over the ridge, and Mend must know that the relay that is kept is on one.
    sensors = spots("h:double", ((0, 0), NULL), ((180, 0), 3), ((360, 0), NULL))
    masts = spots("h:double", ((90, 0), 30), ((90, 20), 25), ((270, 0), NULL))
    ground = {"SITES": [masts], "DEM": ridge(folder / "dem.tif", 8), "HEIGHT_COLUMN": "h"}
    relays = load(folder / "plan.gpkg", **pair(INPUT=sensors, **ground))["Relays"]
    assert min(column(relays, "height_m")) == 6 < max(column(relays, "height_m"))
    assert delete(relays, "height_m = 6")["cut_off"] == ["S3"]
    assert mend_and_save()["relays"] == 2


def check_new_gateways_are_planned_kept_and_mended(folder):
    path, sensors = folder / "plan.gpkg", points((0, 0), (180, 0), (5000, 0))
    barn, far = spots("name:string", ((-50, 0), "barn")), points((5050, 0), (90_000, 0))
    values = pair(INPUT=sensors, GATEWAYS=barn, GATEWAY_COST=5, GATEWAY_SITES=[far])
    loose = run("place", **values)
    assert (loose["COST"], loose["NEW_GATEWAY_COUNT"]) == (6, 1)
    assert column(loose["NEW_GATEWAYS"], "node_id") == ["G2"]
    assert column(loose["PLANNED_GATEWAYS"], "name") == ["barn", NULL]
    again = run("place", **values | {"GATEWAYS": loose["PLANNED_GATEWAYS"]})
    assert (again["COST"], again["NEW_GATEWAY_COUNT"]) == (1, 0)

    gateways = load(path, **values)["Gateways"]
    for given in (points((-60, 0)), gateways):
        checked = run("verify", PLAN=str(path), GATEWAYS=given, **CHECKED)
        assert (checked["VALID"], checked["COST"]) == (True, 6)
    assert checked["CHECKED_RELAYS"].fields().names()[-2:] == ["cost", "height_m"]
    bought = run("verify", PLAN=str(path), GATEWAYS=points((-50, 0), (5050, 0)))
    assert (bought["VALID"], bought["COST"]) == (True, 1)  # the new gateway is among those given
    assert delete(gateways, "role = 'new'")["cut_off"] == ["S3"]
    assert mend_and_save()["cost"] == 6
    saved = table(path, "gateways")
    assert " ".join(saved.fields().names()) == "fid node_id lon lat role cost height_m site name"
    assert column(saved, "role") == ["given", "new"]

    gateways = load(folder / "bare_plan.gpkg", **pair(GATEWAY_COST=5))["Gateways"]
    assert (settled()["cost"], delete(gateways)["valid"]) == (5, False)
    assert mend_and_save()["cost"] == 5


def check_a_budget_is_shown_and_never_passed(folder):
    path, panel = folder / "plan.gpkg", plugin().panel
    sensors = spots("connected:string", *(((x, 0), "yes") for x in (0, 180, 900)))
    values = pair(INPUT=sensors, GATEWAYS=points((-50, 0)), BUDGET=1)
    relays = load(path, **values)["Relays"]
    assert (settled()["valid"], settled()["cut_off"]) == (True, ["S3"])
    assert "2; no plan connects more than" in panel.verdict.text()
    checked = run("verify", PLAN=str(path))
    assert (checked["VALID"], checked["CONNECTED"]) == (True, 2)

    move(relays, (10, 0))
    assert not settled()["valid"]
    assert press(panel.mend_button)["relays"] == 1
    assert "would cost 2, and the “Budget” is 1" in panel.verdict.text()
    delete(relays)
    assert mend_and_save()["connected"] == 2
    move(relays, (10, 0), "R2")
    settled()
    assert press(panel.save_button)["connected"] == 1
    assert "no longer counts S2 as connected" in panel.verdict.text()
    assert column(table(path, "sensors"), "connected") == [True, False, False]


def check_mending_keeps_the_load_and_the_tolerance(folder):
    crowd = points(*((10 * n, 0) for n in range(4)))
    relays = load(folder / "load_plan.gpkg", **pair(INPUT=crowd, TIER=1, MAX_LOAD=2))["Relays"]
    assert column(relays, "n_served") == [2, 2]
    assert "at most 2 sensors" in delete(relays, "node_id = 'R1'")["faults"][0]
    assert mend_and_save()["relays"] == 2

    relays = load(folder / "loose_plan.gpkg", **pair(POSITION_TOLERANCE=8))["Relays"]
    move(relays, (85, 0))  # in range of both, unless it is mounted 8 m out
    assert not settled()["valid"]
    assert mend_and_save()["relays"] == 2
    assert places(relays)[0] == (85, 0)


def check_the_command_s_priced_plans_get_its_verdict_and_cost(folder):
    for name, cost in json.loads((folder / "costs.json").read_text()).items():
        checked = run("verify", PLAN=str(folder / name))
        assert (checked["VALID"], checked["COST"]) == (True, cost), name
        plugin().panel.open_plan(folder / name)
        assert (settled()["valid"], settled()["cost"]) == (True, cost), name
        delete(QgsProject.instance().mapLayersByName("Relays")[0])
        assert mend_and_save()["cost"] == cost, name
        QgsProject.instance().clear()
