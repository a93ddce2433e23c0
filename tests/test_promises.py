"""What the releases have made public. A later one may add to each list, and never takes from it.

The lists are written out, because one that was worked out from the source would change with it.
"""

import inspect
import json
from dataclasses import fields

import pytest

import relaygis
from relaygis import cli

TABLES = "layer crs x_column y_column encoding decimal engine"
READING = f"{TABLES} id_column"
GROUND = "gateways existing sites avoid within obstacles gateway_sites dem buildings"
HEIGHTS = "sensor_height relay_height"
FIGURES = "frequency tx_power relay_tx_power sensitivity sensor_gain relay_gain"
RANGES = "sensor_range relay_range sensor_sensor_range"
LIMITS = "sensor_range relay_range tier redundancy relay_spacing max_hops"
BUILDING = (
    "position_tolerance height_column relay_cost cost_column off_site_cost gateway_cost max_load "
    "budget"
)
RULES = f"{LIMITS} {HEIGHTS} radio reliability environment {FIGURES} link_tests {BUILDING}"
RULES += " protocol target"
PROBLEM = f"{RULES} {READING} {GROUND}"
METHOD = "method seed time_limit workers cover epsilon steiner"
CALIBRATING = f"radio gateways dem {HEIGHTS} {FIGURES} {TABLES}"
CALIBRATING += " protocol buildings height_column gateway_id device_id"
MENDING = f"{PROBLEM} sensors method seed time_limit workers partial"
FETCHING = f"gateways margin only osm overwrite {TABLES}"
WRITING = "output plot overwrite"

RADIO_FIELDS = (
    "name frequency tx_power sensitivity relay_tx_power sensor_gain relay_gain environment "
    "max_hops max_load calibration"
)
FIT = (
    "offset_db slope_db diffraction_weight sigma_db held_out_rmse_db places nearest_m farthest_m "
    "limit_dbm with_dem"
)
PRESETS = (
    "meshtastic-longfast-eu meshtastic-mediumfast-eu meshtastic-shortfast-eu "
    "meshtastic-longslow-eu meshtastic-longfast-us meshtastic-mediumfast-us "
    "meshtastic-shortfast-us meshtastic-longslow-us lorawan-sf7-eu lorawan-sf8-eu "
    "lorawan-sf9-eu lorawan-sf10-eu lorawan-sf11-eu lorawan-sf12-eu lorawan-sf7-us "
    "lorawan-sf8-us lorawan-sf9-us lorawan-sf10-us xbee3 xbee3-pro wisun-eu wisun-us ble-coded "
    "halow-us wmbus-t-eu meshtastic-longmoderate-eu meshtastic-mediumslow-eu "
    "meshtastic-shortslow-eu meshtastic-longmoderate-us meshtastic-mediumslow-us "
    "meshtastic-shortslow-us meshtastic-longturbo-us meshtastic-shortturbo-us meshcore-eu "
    "meshcore-us"
)

COMMON_KEYS = "valid exit_status inputs rows_left_out warnings"
PLAN_KEYS = (
    f"{COMMON_KEYS} sensors faults relays gateways existing_relays cut_off rules ground "
    "working_crs seconds"
)
LINK_KEYS = "links longest_link_m least_margin_m most_hops"
ROW_KEYS = "sensor_range relay_range relays lower_bound paper_relays optimal stop_reason error"


def holds(found, promised):
    assert not set(promised.split()) - set(found)


def begins(found, promised):
    assert list(found)[: len(promised.split())] == promised.split()


@pytest.fixture
def run(capsys):
    """Return a function that runs a command and returns its JSON."""

    def run(*words):
        cli.run([*map(str, words), "--json"])
        return json.loads(capsys.readouterr().out)

    return run


def test_names():
    names = "InputError NotConnectedError Plan Radio RelayGISError Verification"
    names += " ServiceError calibrate fetch mend place verify"
    holds(relaygis.__all__, names)
    assert all(hasattr(relaygis, name) for name in [*names.split(), "__version__"])
    holds(dir(relaygis.Plan), "sensors relays links gateways summary write plot coverage read")
    holds(dir(relaygis.Verification), "plan")
    begins((one.name for one in fields(relaygis.Verification)), "valid cut_off summary")
    begins((one.name for one in fields(relaygis.Radio)), RADIO_FIELDS)
    holds(vars(relaygis.NotConnectedError("")), "cut_off impossible")
    holds(vars(relaygis.ServiceError("")), "files")
    assert issubclass(relaygis.ServiceError, relaygis.RelayGISError)
    assert issubclass(relaygis.InputError, relaygis.RelayGISError)
    assert issubclass(relaygis.NotConnectedError, relaygis.RelayGISError)


@pytest.mark.parametrize(
    ("function", "positional", "keywords", "required"),
    [
        (relaygis.place, "sensors", f"{PROBLEM} {METHOD} executor partial", "sensors"),
        (relaygis.verify, "plan relays", "", "plan options"),
        (relaygis.calibrate, "walk", f"{CALIBRATING} columns {WRITING}", "walk radio"),
        (relaygis.mend, "plan", "", "plan options"),
        (relaygis.fetch, "sensors output", FETCHING, "sensors output"),
        (relaygis.Plan.write, "self output", "plot report overwrite engine", "self"),
        (relaygis.Plan.plot, "self", "", "self"),
        (relaygis.Plan.coverage, "self output", "cell_size plot overwrite", "self"),
        (relaygis.Plan.read, "path", "engine", "path"),
        (relaygis.Radio, RADIO_FIELDS, "", "name frequency tx_power sensitivity"),
        (relaygis.Radio.write, "self path", "overwrite", "self path"),
        (relaygis.Radio.read, "path", "", "path"),
        (relaygis.NotConnectedError, "message cut_off impossible", "", "message"),
    ],
)
def test_keywords(function, positional, keywords, required):
    parameters = inspect.signature(function).parameters
    by_position = [name for name, one in parameters.items() if one.kind != one.KEYWORD_ONLY]
    begins(by_position, positional)
    holds(parameters, keywords)
    without_default = {name for name, one in parameters.items() if one.default is one.empty}
    assert without_default <= set(required.split())


@pytest.mark.parametrize(
    ("function", "promised"),
    [
        (relaygis.place, {"method": "best", "seed": 0, "workers": 1, "engine": "pyogrio"}),
        (relaygis.place, {"partial": False, "redundancy": 1}),
        (relaygis.calibrate, {"overwrite": False}),
        (relaygis.fetch, {"margin": 2000, "overwrite": False}),
        (relaygis.Plan.write, {"overwrite": False}),
        (relaygis.Plan.coverage, {"overwrite": False}),
        (relaygis.Radio, {"sensor_gain": 0, "relay_gain": 0, "environment": "suburban"}),
        (relaygis.Radio.write, {"overwrite": False}),
    ],
)
def test_defaults(function, promised):
    parameters = inspect.signature(function).parameters
    assert {name: parameters[name].default for name in promised} == promised


def test_the_usual_heights(field):
    rules = relaygis.place(field[:2], radio="xbee3", method="paper").summary["rules"]
    assert (rules["sensor_height"], rules["relay_height"]) == (2, 6)


@pytest.mark.parametrize(
    ("function", "keywords"), [(relaygis.verify, PROBLEM), (relaygis.mend, f"{MENDING} executor")]
)
def test_keywords_that_the_table_of_options_checks(field, function, keywords):
    plan = relaygis.place(field[:1], sensor_range=100)
    assert function(plan, **dict.fromkeys(keywords.split())).summary["valid"]
    with pytest.raises(TypeError, match="unexpected keyword argument 'output'"):
        function(plan, output="plan.gpkg")


def test_the_default_is_a_single_tier(field):
    plan = relaygis.place(field, sensor_range=100, method="paper")
    assert plan.summary["rules"]["tier"] == "single"


@pytest.mark.parametrize(
    ("command", "arguments", "short", "options"),
    [
        ("place", 1, "-r -R -o", f"{PROBLEM} {METHOD} {WRITING} report partial"),
        ("verify", 2, "-r -R -o", f"{PROBLEM} {WRITING} report"),
        ("sweep", 1, "-r -R -o", f"{PROBLEM} {METHOD} {WRITING}"),
        ("radios", 0, "", f"reliability environment {HEIGHTS}"),
        ("calibrate", 1, "-o", f"{CALIBRATING} column {WRITING}"),
        ("mend", 1, "-r -R -o", f"{MENDING} {WRITING} report"),
        ("fetch", 1, "-o", f"{FETCHING} output"),
        ("coverage", 1, "-o", f"cell_size dem obstacles buildings engine {WRITING}"),
    ],
)
def test_flags(command, arguments, short, options):
    parameters = cli.command.commands[command].params
    flags = [flag for parameter in parameters for flag in parameter.opts]
    names = f"{options} json quiet".replace("_", "-").split()
    holds(flags, " ".join([short, *(f"--{name}" for name in names)]))
    assert sum(not flag.startswith("-") for flag in flags) >= arguments


@pytest.mark.parametrize(
    ("flag", "choices"),
    [
        ("--tier", "single two"),
        ("--environment", "open suburban urban forest"),
        ("--protocol", "lorawan lorawan-mesh meshtastic meshcore wmbus any"),
        ("--method", "best paper"),
        ("--cover", "greedy shifting exact"),
        ("--steiner", "mst stars hypertree"),
        ("--decimal", "point comma"),
        ("--engine", "pyogrio fiona"),
    ],
)
def test_choices(flag, choices):
    (option,) = [one for one in cli.command.commands["place"].params if flag in one.opts]
    holds(option.metavar.split("|"), choices)


def test_json_keys_and_fields(sample, tmp_path, run):
    farm = sample / "farm.gpkg"
    plan = tmp_path / "plan.gpkg"
    ground = "--gateways", sample / "gateway.geojson", "--dem", sample / "dem.tif"
    placed = run("place", farm, "-r", 900, *ground, "-o", plan)
    holds(placed, f"{PLAN_KEYS} paper_relays lower_bound optimal guarantee declared_guarantee")
    holds(placed, f"bound_ignores stop_reason method seed {LINK_KEYS} files")
    holds(placed["rules"], f"{LIMITS} {HEIGHTS} frequency")
    holds(placed["inputs"][0], "role source crs features columns")
    holds(run("verify", plan), PLAN_KEYS)
    holds(run("verify", plan, "-o", tmp_path / "checked.gpkg"), f"{PLAN_KEYS} {LINK_KEYS} files")
    swept = run("sweep", farm, "-r", 900)
    holds(swept, f"{COMMON_KEYS} sensors faults rows files")
    holds(swept["rows"][0], ROW_KEYS)
    refused = run("place", farm, "-r", 60, *ground[:2], "--max-hops", 1)
    holds(refused, "valid exit_status error cut_off impossible")

    saved = relaygis.Plan.read(plan)
    holds(saved.sensors, "node_id hops")
    holds(saved.relays, "node_id lon lat role n_served n_cutoff hops n_routed elevation_m")
    holds(saved.links, "from_id to_id kind length_m range_m margin_m clearance_m")


def test_json_keys_and_fields_with_a_radio_and_costs(brief_search, field, tmp_path, run):
    sensors = tmp_path / "sensors.gpkg"
    gateway = tmp_path / "gateway.gpkg"
    poles = tmp_path / "poles.gpkg"
    tests = tmp_path / "tests.csv"
    plan = tmp_path / "plan.gpkg"
    field[:2].to_file(sensors)
    field[:1].translate(-20, 0).to_file(gateway)
    field[:1].set_geometry(field[:1].translate(90, 0)).assign(fee=2, mast=5).to_file(poles)
    tests.write_text("from_id,to_id,works\nS1,G1,yes\n")
    options = [
        *("--radio", "wisun-us", "-r", 120, "--gateways", gateway, "--link-tests", tests),
        *("--sites", poles, "--cost-column", "fee", "--height-column", "mast"),
        *("--relay-cost", 3, "--off-site-cost", 4, "--gateway-cost", 9, "--budget", 8),
        *("--position-tolerance", 1, "--max-load", 5, "--tier", "two"),
    ]
    shared = f"{PLAN_KEYS} {LINK_KEYS} cost new_gateways connected bill"
    shared += " expected_connected calibrated"

    placed = run("place", sensors, *options, "-o", plan)
    holds(placed, f"{shared} cost_bound connected_bound")
    holds(placed["bill"][0], "item site count unit_cost cost")
    holds(placed["rules"], f"{RANGES} sensor_limit radio reliability link_tests {BUILDING}")
    holds(placed["rules"]["radio"], RADIO_FIELDS)
    holds(run("verify", plan), shared)
    (row,) = run("sweep", sensors, *options)["rows"]
    holds(row, f"{ROW_KEYS} radio reliability expected_connected cost cost_bound new_gateways")
    holds(row, "budget connected connected_bound")
    covered = run("coverage", plan, "--cell-size", 50, "-o", tmp_path / "coverage.tif")
    holds(covered, f"{COMMON_KEYS} columns rows cell_size_m covered_share calibrated rules")
    holds(covered, "files seconds")

    saved = relaygis.Plan.read(plan)
    holds(saved.sensors, "connected rssi_dbm p_connect")
    holds(saved.relays, "cost height_m")
    holds(saved.gateways, "node_id role cost height_m")
    holds(saved.links, "rssi_dbm margin_db reliability")


def test_json_keys_of_radios(sample, tmp_path, run):
    listed = run("radios")
    holds(listed, "valid exit_status radios")
    holds([radio["name"] for radio in listed["radios"]], PRESETS)
    figures = "name frequency tx_power sensitivity source max_hops max_load"
    holds(listed["radios"][0], f"{figures} {RANGES}")

    site = tmp_path / "site.json"
    options = "--radio", "wisun-us", "--gateways", sample / "gateway.geojson", "-o", site
    fitted = run("calibrate", sample / "walk.csv", *options)
    holds(fitted, f"{COMMON_KEYS} radio packets lost {FIT} {RANGES} files")
    holds(fitted, "left_out lost_unlisted columns devices signal gateways by_gateway")
    holds(fitted, "packets_near_range arrived_near_range")
    holds(fitted["by_gateway"][0], "id packets lost bias_db")
    holds(dir(relaygis.Radio.read(site).calibration), FIT)


def test_json_keys_and_fields_of_targets_and_mending(field, tmp_path, run):
    sensors = tmp_path / "sensors.gpkg"
    gateway = tmp_path / "gateway.gpkg"
    plan = tmp_path / "plan.gpkg"
    mended = tmp_path / "mended.gpkg"
    field[:2].to_file(sensors)
    field[:1].translate(-20, 0).to_file(gateway)
    options = "--radio", "meshtastic-longfast-eu", "--gateways", gateway, "--target", 0.9

    placed = run("place", sensors, *options, "-o", plan)
    holds(placed, "least_p_connect p_all draws")
    holds(placed["rules"], "target protocol from_protocol")
    holds(run("verify", plan), "at_fault")
    holds(run("sweep", sensors, *options)["rows"][0], "target least_p_connect")
    holds(run("mend", plan, "-o", mended), f"{PLAN_KEYS} {LINK_KEYS} idle_relays files")
    holds(relaygis.Plan.read(mended).relays, "needed")


def test_json_keys_of_fetch(field, tile, tmp_path, run):
    field.to_file(tmp_path / "sensors.gpkg")
    tile("N46_00_W118")
    fetched = run("fetch", tmp_path / "sensors.gpkg", "--only", "terrain", "-o", tmp_path)
    holds(fetched, f"{COMMON_KEYS} margin_m bbox size_km services dem layers options files faults")
    holds(fetched["dem"], "source rows columns cell_sizes_m lowest_m highest_m")
