"""Prices and budgets in the command: the sweep, the report and the styles."""

import csv
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import relaygis
from relaygis.core.io.show import palette
from relaygis.core.runs.sweep import with_best_plans
from relaygis.report import sweep

# Each sensor is over 100 m from the next, so that a relay on one serves only that one.
ON_SITES = "field.gpkg -r 50 -R 200 --tier two --sites field.gpkg --relay-cost 100"
GATEWAYS = "field.gpkg -r 50 --tier two --max-hops 1 --sites field.gpkg --gateway-cost 1000"


def test_a_sweep_of_budgets(run):
    line = f"sweep {ON_SITES} --budget 5000,0,350"
    result = run(f"{line} -o table.csv --plot chart.svg")
    assert result.status == 0
    assert result.out.splitlines()[2].split() == ["50", "200", "350", "3", "3", "300", "3", "yes"]
    keys = ("budget", "cost", "connected", "connected_bound")
    with Path("table.csv").open(newline="") as file:
        saved = list(csv.DictReader(file))
    for rows in (saved, run(f"{line} --json").json()["rows"]):
        figures = [[float(row[key]) for key in keys] for row in rows]
        assert figures == [[0, 0, 0, 0], [350, 300, 3, 3], [5000, 1200, 12, 12]]
    assert "All 12 sensors can be connected for 1,200" in Path("chart.svg").read_text("utf-8")


def test_a_sweep_has_costs_only_with_prices(run):
    [plain] = run("sweep field.gpkg -r 300 --json").json()["rows"]
    assert not {"budget", "cost", "cost_bound", "connected", "new_gateways"} & set(plain)
    [row] = run(f"sweep {GATEWAYS} --json").json()["rows"]
    assert (row["cost"], row["cost_bound"], row["new_gateways"]) == (12000, 12000, 12)
    assert "budget" not in row
    [axes] = sweep.draw([row]).axes
    assert (axes.get_ylabel(), axes.lines[0].get_ydata()[0]) == ("Cost", 12000)


@pytest.mark.parametrize("budget", ["5,000", "-1,2", "lots", "1,,2", "inf"])
def test_a_bad_list_of_budgets_is_refused(run, budget):
    result = run(f"sweep {ON_SITES} --budget {budget}")
    assert (result.status, "--budget is" in result.err) == (2, True)


def test_a_larger_budget_never_connects_fewer():
    keys = ("sensor_range", "budget", "cost", "connected", "connected_bound")
    found = [(50, 10, 9, 4, 9), (50, 20, 20, 3, 7), (50, 30, 18, 7, 9), (50, 40, 40, 6, 9)]
    found += [(50, 50, None, None, None), (99, 10, 10, 9, 9)]
    common = {"relay_range": 99, "stop_reason": "effort"}
    rows = [dict(zip(keys, one, strict=True)) | common for one in found]
    rows = with_best_plans([row | {"relays": row["cost"]} for row in rows])
    best = [(50, 10, 9, 4, 7), (50, 20, 18, 7, 7), (50, 30, 18, 7, 9), (50, 40, 18, 7, 9)]
    assert [tuple(map(row.get, keys)) for row in rows] == best + found[4:]
    assert [row["optimal"] for row in rows[:3]] == [False, True, False]
    bound, plans = sweep.draw_budgets(rows, 9).axes[0].lines[:2]
    assert bound.get_xydata().tolist() == [[10, 7], [18, 7], [30, 9], [40, 9]]
    assert plans.get_xydata().tolist() == [[9, 4], [18, 7], [18, 7], [18, 7]]


def test_the_report_the_map_and_the_styles_show_what_a_budget_buys(run):
    placed = run(f"place {GATEWAYS} --budget 2500 -o plan.gpkg --report report.html")
    assert (placed.status, "2 new gateways for 2,000; 2 of 12" in placed.out) == (0, True)
    page = Path("report.html").read_text("utf-8")
    assert "<h1>2 new gateways connect 2 of 12 sensors for 2,000</h1>" in page
    assert 'class="fault"' not in page

    def cells(section):
        table = re.search(f'<section id="{section}">.*?</section>', page, re.DOTALL)[0]
        return re.findall(r">([^<>\n]+)</(?:t[dh]|button)>", table)

    assert cells("bill")[3:] == ["2 gateways on sites", "1,000", "2,000", "Total", "2,000"]
    assert page.count("<span>new gateway</span>") == 2
    legend = [text.get_text() for text in relaygis.Plan.read("plan.gpkg").plot().legends[0].texts]
    assert {"New gateway (2)", "Sensor beyond the budget (10)"} <= set(legend)
    with closing(sqlite3.connect("plan.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
    assert palette.LEFT_OUT.label in styles["sensors"]
    assert palette.NEW_GATEWAY.label in styles["gateways"]


def test_the_styles_of_a_budget_are_replaced_with_their_plan(run):
    assert run(f"place {GATEWAYS} --budget 2500 -o plan.shp").status == 0
    assert palette.LEFT_OUT.label in Path("plan_sensors.qml").read_text("utf-8")
    assert run(f"place {ON_SITES} -o plan.shp --overwrite").status == 0
    assert palette.LEFT_OUT.label not in Path("plan_sensors.qml").read_text("utf-8")
    assert not list(Path().glob("plan_gateways.*"))


def test_a_plan_over_its_budget_is_written_as_not_valid(run):
    run(f"place {ON_SITES} --budget 350 -o plan.gpkg")
    checked = run("verify plan.gpkg --relay-cost 200 -o checked.gpkg")
    assert (checked.status, "costs 600, and the budget is 350" in checked.out) == (1, True)
    assert list(relaygis.Plan.read("checked.gpkg").relays["cost"]) == [200] * 3
    assert run("verify checked.gpkg").status == 1
