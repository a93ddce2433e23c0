"""What release 0.1.0 made public. A later release may add to each list, and never takes from it."""

import inspect
import json
from dataclasses import fields

import pytest

import relaygis
from relaygis import cli

READING = "layer crs x_column y_column id_column encoding decimal engine"
GROUND = "gateways existing sites avoid within obstacles dem"
RULES = (
    "sensor_range relay_range tier sensor_height relay_height frequency redundancy relay_spacing "
    "max_hops"
)
METHOD = "method seed time_limit workers cover epsilon steiner"
COMMON_KEYS = "valid exit_status sensors faults inputs rows_left_out warnings"
PLAN_KEYS = (
    f"{COMMON_KEYS} relays gateways existing_relays cut_off rules ground working_crs seconds"
)


def holds(found, promised):
    assert not set(promised.split()) - set(found)


def test_names():
    names = "InputError NotConnectedError Plan RelayGISError Verification place verify __version__"
    assert all(hasattr(relaygis, name) for name in names.split())
    holds(dir(relaygis.Plan), "sensors relays links gateways summary write plot read")
    assert [one.name for one in fields(relaygis.Verification)][:3] == [
        "valid",
        "cut_off",
        "summary",
    ]
    holds(vars(relaygis.NotConnectedError("")), "cut_off impossible")
    assert issubclass(relaygis.InputError, relaygis.RelayGISError)
    assert issubclass(relaygis.NotConnectedError, relaygis.RelayGISError)


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        (relaygis.place, "sensors", f"{RULES} {METHOD} {READING} {GROUND} executor partial"),
        (relaygis.verify, "plan relays", f"{RULES} {READING} {GROUND}"),
        (relaygis.Plan.write, "self output", "plot report overwrite engine"),
        (relaygis.Plan.read, "path", "engine"),
    ],
)
def test_keywords(function, positional, keywords):
    parameters = inspect.signature(function).parameters
    assert list(parameters)[: len(positional.split())] == positional.split()
    holds(parameters, keywords)
    new = set(parameters) - set(f"{positional} {keywords}".split())
    assert all(parameters[name].default is not inspect.Parameter.empty for name in new)


def test_defaults():
    parameters = inspect.signature(relaygis.place).parameters
    promised = {"tier": "single", "method": "best", "seed": 0, "workers": 1, "engine": "pyogrio"}
    promised |= {"partial": False, "sensor_height": 2, "relay_height": 6, "redundancy": 1}
    assert {name: parameters[name].default for name in promised} == promised


@pytest.mark.parametrize(
    ("command", "short", "more"),
    [
        ("place", "-r -R -o", f"{METHOD} output plot report partial overwrite"),
        ("verify", "-r -R", ""),
        ("sweep", "-r -R -o", f"{METHOD} output plot overwrite"),
    ],
)
def test_flags(command, short, more):
    flags = [flag for option in cli.command.commands[command].params for flag in option.opts]
    names = f"{RULES} {READING} {GROUND} json quiet {more}".replace("_", "-").split()
    holds(flags, " ".join([short, *(f"--{name}" for name in names)]))


def test_json_keys_and_fields(sample, tmp_path, capsys):
    def run(*words):
        cli.run([*map(str, words), "--json"])
        return json.loads(capsys.readouterr().out)

    farm, plan = sample / "farm.gpkg", tmp_path / "plan.gpkg"
    ground = "--gateways", sample / "gateway.geojson", "--dem", sample / "dem.tif"
    placed = run("place", farm, "-r", 900, *ground, "-o", plan)
    holds(placed, f"{PLAN_KEYS} paper_relays lower_bound optimal guarantee declared_guarantee")
    holds(placed, "stop_reason method seed links longest_link_m least_margin_m most_hops files")
    holds(placed["rules"], RULES)
    holds(placed["inputs"][0], "role source crs features columns")
    holds(run("verify", plan), PLAN_KEYS)
    swept = run("sweep", farm, "-r", 900)
    holds(swept, f"{COMMON_KEYS} rows files")
    row = "sensor_range relay_range relays lower_bound paper_relays optimal stop_reason error"
    holds(swept["rows"][0], row)
    refused = run("place", farm, "-r", 60, *ground[:2], "--max-hops", 1)
    holds(refused, "valid exit_status error cut_off impossible")

    saved = relaygis.Plan.read(plan)
    holds(saved.sensors, "node_id hops")
    holds(saved.relays, "node_id lon lat role n_served n_cutoff hops n_routed elevation_m")
    holds(saved.links, "from_id to_id kind length_m range_m margin_m clearance_m")
