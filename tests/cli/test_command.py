import csv
import signal
import sys
from pathlib import Path

import pytest

import relaygis
from relaygis.core.solve import place as planning

PAPER = "field.gpkg -r 100 -R 200 --method paper"


def test_place_then_verify(run):
    placed = run(f"place {PAPER} -o plan.gpkg --plot map.png --report report.html")
    assert placed.status == 0
    for fact in ("11 relays", "12, all connected", "7 times", "tightest link", "map.png"):
        assert fact in placed.out
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert "11 relays" in Path("report.html").read_text(encoding="utf-8")
    verified = run("verify plan.gpkg")
    assert (verified.status, "relay range 200 m" in verified.out) == (0, True)
    failed = run("verify plan.gpkg -r 50 --json")
    assert (failed.status, failed.json()["valid"]) == (1, False)
    assert failed.json()["cut_off"][0] in failed.err
    assert run("verify field.gpkg plan.gpkg|layername=relays -r 100 -R 200").status == 0


def test_json_is_one_object_with_the_promised_keys(run):
    summary = run(f"place {PAPER} -o plan.csv --json").json()
    expected = {"sensors": 12, "relays": 11, "paper_relays": 11, "guarantee": 7, "seed": 0}
    assert summary.items() >= (expected | {"valid": True, "stop_reason": "complete"}).items()
    assert {"lower_bound", "optimal", "seconds"} <= set(summary)
    assert "plan_relays.csv" in summary["files"]


def test_it_says_how_a_table_was_read_unless_quiet(run):
    Path("a.csv").write_text("Lat,Long\n46.5,-117.25\n,\nn/a,\n46.501,-117.25\n")
    loud, quiet = (run(f"place a.csv -r 100 --method paper {flag}") for flag in ("", "--quiet"))
    assert "x from 'Long', y from 'Lat'; WGS 84" in loud.err
    assert "1 row left out" in loud.out
    assert (quiet.out, quiet.err) == (
        "",
        "Warning: Left out 1 row of a.csv with no position: row 4.\n",
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("place none.gpkg -r 100", "no file none.gpkg"),
        ("place field.gpkg", "--sensor-range"),
        ("place field.gpkg -r 100 --sped 3", "--sped"),
        ("place field.gpkg -r -5", "greater than zero"),
        ("place field.gpkg -r 100furlongs", "not a length"),
        ("place field.gpkg -r 100 -R 50", "less than the sensor range"),
        ("place field.gpkg -r 100 --tier three", "single, two"),
        ("place field.gpkg -r 100 --time-limit nan", "finite"),
        ("place field.gpkg -r 100 --dem none.tif", "no file"),
        ("place field.gpkg -r 100 -o field.gpkg --overwrite", "is an input"),
        ("place field.gpkg -r 100 -o old.kml", "--overwrite"),
        ("place field.gpkg -r 100 -o plan.dxf", ".gpkg, .shp"),
        ("place field.gpkg -r 100 -o none/plan.gpkg", "no folder"),
        ("place field.gpkg -r 100 -o plan.gpkg --plot map.bmp", ".png"),
        ("place field.gpkg -r 100 -o plan.gpkg --report old.kml", ".html"),
        ("place local.csv -r 100 --crs local -o plan.gpx", "longitude and latitude"),
        ("sweep field.gpkg -r 100,200 -R 50", "larger -R"),
        ("sweep field.gpkg -r 100 -o table.xlsx", ".csv"),
        ("verify field.gpkg", "not a plan"),
    ],
)
def test_bad_input_is_refused_before_any_search(run, monkeypatch, line, message):
    monkeypatch.setattr(planning, "solve", lambda *_: pytest.fail("the search began"))
    Path("old.kml").write_text("old")
    Path("local.csv").write_text("x,y\n0,0\n500,0\n")
    result = run(f"{line} --json --quiet")
    assert (result.status, result.json()["valid"]) == (2, False)
    assert message in result.json()["error"]
    assert result.err == f"Error: {result.json()['error']}\n"
    assert len(list(Path().iterdir())) == 3


def test_a_missing_engine_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "fiona", None)
    result = run(f"place {PAPER} --engine fiona")
    assert (result.status, "pip install fiona" in result.err) == (2, True)


def test_sensors_that_cannot_be_connected(run, field):
    field[:-1].translate(60, 0).to_file("poles.gpkg")
    line = "place field.gpkg -r 100 -R 400 --tier two --sites poles.gpkg -o plan.gpkg --json"
    for flag, is_written in (("", False), ("--partial", True)):
        result = run(f"{line} {flag}")
        assert (result.status, result.json()["cut_off"]) == (1, ["S12"])
        assert Path("plan.gpkg").exists() == is_written


def test_an_internal_fault(run, monkeypatch):
    monkeypatch.setattr(planning, "solve", lambda *_: 1 / 0)
    result = run(f"place {PAPER} -o plan.gpkg --json")
    assert (result.status, "ZeroDivisionError" in result.json()["error"]) == (3, True)
    assert not Path("plan.gpkg").exists()


@pytest.mark.parametrize("presses", [1, 2])
def test_one_ctrl_c_keeps_the_best_plan_and_a_second_aborts(run, monkeypatch, presses):
    solve, handler = planning.solve, signal.getsignal(signal.SIGINT)

    def interrupted(*arguments):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        return solve(*arguments)

    monkeypatch.setattr(planning, "solve", interrupted)
    result = run("place field.gpkg -r 50 -o plan.gpkg --json")
    assert (result.status, result.json()["stop_reason"]) == (130, "interrupted")
    assert relaygis.verify("plan.gpkg").valid if presses == 1 else not Path("plan.gpkg").exists()
    assert signal.getsignal(signal.SIGINT) == handler


def test_progress_shows_only_on_a_terminal(run, monkeypatch):
    assert "\r" not in run(f"place {PAPER}").err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "\rVerifying, 11 relays, bound " in run(f"place {PAPER}").err


def test_sweep(run):
    line = "sweep field.gpkg -r 100,0.2km -R 100,150,200 --method paper"
    result = run(f"{line} -o table.csv --plot chart.svg")
    with Path("table.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    pairs = [(float(row["sensor_range"]), float(row["relay_range"])) for row in rows]
    assert pairs == [(100, 100), (100, 150), (100, 200), (200, 200)]
    assert [row["relays"] for row in rows[2:]] == ["11", "0"]
    assert (result.status, len(result.out.splitlines())) == (0, 6)
    assert "<svg" in Path("chart.svg").read_text(encoding="utf-8")
    assert [row["relays"] for row in run(f"{line} --json").json()["rows"]] == [
        int(row["relays"]) for row in rows
    ]
