"""What a saved plan keeps when it is checked and saved again: the user's fields, and its bounds."""

from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import relaygis
from relaygis import Plan
from relaygis.core.model.plan_fields import recognised_fields

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TESTS = Path(__file__).parents[1]


def points(*eastings):
    return gpd.GeoDataFrame(
        geometry=shapely.points([(500_000 + x, 5e6) for x in eastings]), crs=32611
    )


def test_the_recorded_list_tells_the_user_s_fields_from_the_plan_s():
    """The file is frozen. Its relay has a cost, a height and an elevation that the user added."""
    plan = Plan.read(TESTS / "fields_plan_1" / "plan.gpx")
    plan.relays["n_served"] = 99
    rebuilt = relaygis.verify(plan).plan
    [relay] = rebuilt.relays.itertuples()
    assert (relay.cost, relay.height_m_1, relay.elevation_m) == (120, 30, "about 400")
    assert relay.n_served < 99
    assert set(rebuilt.relays) == {*plan.relays, "height_m_1"}
    assert rebuilt.sensors.connected.tolist() == ["by cable", "no"]
    assert rebuilt.summary["valid"]


@pytest.mark.parametrize(
    "name",
    [
        "format_1/plan.gpkg",
        "format_1/plan.kml",
        "radio_plan_1/plan.gpx",
        "building_plan_1/plan.gpx",
    ],
)
def test_the_fields_of_a_released_plan_are_built_anew(name):
    """No stale value survives, under its own name or another."""
    plan = Plan.read(TESTS / name)
    own = {"hops", "n_routed", "n_served", "n_cutoff", "cost", "rssi_dbm", "p_connect"}
    for layer in (plan.sensors, plan.relays):
        layer[list(own & set(layer))] = -99
    rebuilt = relaygis.verify(plan).plan
    for old, new in ((plan.sensors, rebuilt.sensors), (plan.relays, rebuilt.relays)):
        assert set(old) <= set(new) <= {*old, "height_m", "site", "next_id", "weak_link"}
        assert not (new.drop(columns="geometry") == -99).any(axis=None)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv", "kml"])
def test_a_field_goes_with_its_rule_and_the_user_s_stays(tmp_path, suffix):
    sensors = points(0, 180).assign(p_connect=["sure", "unsure"])
    plan = relaygis.place(sensors, sensor_range=100, method="paper")
    plan.relays = plan.relays[:0]
    relaygis.verify(plan).plan.write(tmp_path / f"broken.{suffix}")
    assert "connected" in Plan.read(tmp_path / f"broken.{suffix}").sensors
    rebuilt = relaygis.verify(tmp_path / f"broken.{suffix}", sensor_range=200, relay_range=200).plan
    assert "connected" not in rebuilt.sensors
    assert rebuilt.sensors.p_connect.tolist() == ["sure", "unsure"]


@pytest.mark.parametrize(
    ("changes", "bound"),
    [
        ({}, 1),
        ({"sensor_range": 100}, 1),
        ({"relay_range": 500}, None),
        ({"existing": points(60)}, None),
        ({"gateways": points(60)}, None),
    ],
)
def test_a_bound_is_kept_only_for_the_problem_that_it_was_proved_for(tmp_path, changes, bound):
    plan = relaygis.place(points(0, 180), sensor_range=100, method="paper")
    plan.write(tmp_path / "a.gpkg")
    plan.relays.set_geometry(plan.relays.translate(2, 0)).to_file(
        tmp_path / "a.gpkg", layer="relays"
    )
    summary = relaygis.verify(tmp_path / "a.gpkg", **changes).plan.summary
    assert (summary["valid"], summary["lower_bound"]) == (True, bound)
    assert summary["optimal"] == (bound == 1)


def test_a_loose_layer_s_role_is_a_plan_s_only_in_a_plan_s_order():
    assert "role" in recognised_fields(["node_id", "role", "cost", "height_m"])
    assert recognised_fields(["node_id", "cost", "height_m", "role"]) == []
    assert recognised_fields(["node_id", "height_m"]) == []
