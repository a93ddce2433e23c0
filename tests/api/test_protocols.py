"""Plans obey their radio's protocol, and say so."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest

import relaygis
from relaygis.core.model.presets import PRESETS
from relaygis.core.network.rules.given import rules_of

# Whether sensors forward, the most hops and sensors a relay, and whether a gateway is needed.
HARDWARE = {
    "lorawan": (False, 2, 15, True),
    "meshtastic": (True, 8, None, False),
    "meshcore": (False, 65, None, False),
    "wmbus": (False, 2, None, True),
}
SF9 = "lorawan-sf9-eu"


def row(*xs):
    return gpd.GeoSeries.from_xy(np.add(xs, 5e5), [4e6] * len(xs), crs=32611).to_frame("geometry")


def limits(rules):
    return rules.tier, rules.max_hops, rules.max_load


@pytest.mark.parametrize("name", {re.sub("-.*-", "-", name): name for name in PRESETS}.values())
def test_each_preset_s_default_plan_obeys_its_protocol(name):
    forwards, hops, load, _ = HARDWARE.get(
        name.split("-")[0], (name == "halow-us", None, None, False)
    )
    rules = rules_of({"radio": name, "reliability": 0.9}, print)
    step = 0.9 * rules.sensor_sensor_range
    sensors = row(step, *(2 * step + np.arange(17)))  # a chain, with a crowd at its end
    plan = relaygis.place(sensors, gateways=row(0), radio=name, reliability=0.9)
    assert plan.summary["warnings"] == []
    assert ("sensor-sensor" in set(plan.links["kind"])) == forwards
    assert plan.sensors["hops"].max() <= (hops or np.inf)
    assert (plan.relays["n_served"] <= (load or np.inf)).all()
    stored = plan.summary["rules"]
    assert (stored["max_hops"], stored.get("max_load")) == (hops, load)


def test_a_sensor_out_of_reach_is_offered_gateways_or_another_protocol():
    remedy = r"`gateway_cost` to place new gateways, or .* `protocol='lorawan-mesh'`"
    with pytest.raises(relaygis.NotConnectedError, match=remedy):
        relaygis.place(row(12_000), gateways=row(0), radio=SF9)
    mesh = {"protocol": "lorawan-mesh", "reliability": 0.9}
    plan = relaygis.place(row(4500), gateways=row(0), radio=SF9, **mesh)
    assert "raise max_hop_count from 1 to at least 2" in str(plan)
    plan = relaygis.place(row(40_000), gateways=row(0), radio=SF9, gateway_cost=5)
    assert plan.summary["new_gateways"] == 1


def test_gateways_that_are_needed_are_placed(tmp_path):
    plan = relaygis.place(row(0, 100), radio="wmbus-t-eu", relay_cost=30)
    assert (plan.summary["new_gateways"], plan.summary["cost"]) == (1, 150)
    assert "a gateway being worth five relays" in str(plan)
    plan.write(tmp_path / "plan.gpkg")
    again = relaygis.verify(tmp_path / "plan.gpkg")
    assert again.valid
    assert again.summary["rules"] == plan.summary["rules"]


def test_sensors_that_hear_the_gateway_buy_no_relay():
    sites = row(100, 900, 1800)
    plan = relaygis.place(row(0, 60, 300), radio=SF9, sites=sites, gateway_sites=sites)
    assert (plan.summary["relays"], plan.summary["new_gateways"]) == (0, 1)


def test_meshtastic_s_hop_limit_is_stated():
    plan = relaygis.place(
        row(*range(700, 4201, 700)),
        gateways=row(0),
        radio="meshtastic-shortfast-eu",
        reliability=0.9,
    )
    assert plan.summary["most_hops"] == 6
    assert "raise the hop limit from 3 to at least 5" in str(plan)


def test_a_default_that_cannot_apply_is_dropped_with_a_warning_if_it_is_broken():
    with pytest.warns(UserWarning, match="over 8 hops apart, which is all that Meshtastic"):
        plan = relaygis.place(
            row(*range(0, 6301, 700)), radio="meshtastic-shortfast-eu", method="paper"
        )
    assert plan.summary["rules"]["max_hops"] is None
    with pytest.warns(UserWarning, match="needs a gateway|at most 15 sensors") as caught:
        plan = relaygis.place(row(*range(17)), radio=SF9, method="paper")
    assert len(caught) == 2
    assert plan.summary["rules"]["tier"] == "two"


def test_a_looser_value_wins_with_a_warning():
    said = []
    assert limits(rules_of({"radio": SF9, "max_hops": 1}, said.append)) == ("two", 1, 15)
    assert limits(rules_of({"radio": SF9, "protocol": "any"}, said.append)) == (
        "single",
        None,
        None,
    )
    assert limits(rules_of({"sensor_range": 9, "protocol": "wmbus"}, said.append)) == (
        "two",
        2,
        None,
    )
    assert not said
    loose = {"radio": SF9, "tier": "single", "max_hops": 4}
    assert limits(rules_of(loose, said.append)) == ("single", 4, None)
    assert "cannot do --tier single" in said[0]
    assert "cannot do --max-hops 4" in said[1]


def test_another_radio_takes_back_only_the_defaults():
    stored = rules_of({"radio": SF9, "max_load": 5}, print)
    assert rules_of({}, print, stored) == stored
    assert limits(rules_of({"radio": "meshcore-eu"}, print, stored)) == ("two", 65, 5)
    stored = rules_of({"radio": SF9}, print)
    assert limits(rules_of({"radio": "xbee3"}, print, stored)) == ("two", None, None)
    assert limits(rules_of({"radio": "halow-us"}, print, stored)) == ("single", None, None)
    stored = rules_of({"radio": "xbee3", "max_hops": 6}, print)
    assert limits(rules_of({"radio": SF9}, print, stored)) == ("two", 2, 15)


def test_a_radio_s_own_limits_are_warned_of():
    radio = relaygis.Radio("mine", 868, 14, -120, max_hops=2)
    with pytest.warns(UserWarning, match="3 hops from a gateway, and mine allows 2"):
        relaygis.place(row(300), gateways=row(0), radio=radio, sensor_range=101, relay_range=101)


def test_a_calibration_has_its_preset_s_protocol():
    site = relaygis.Radio("meshtastic-longfast-eu", 869.525, 22, -131.5, max_hops=7)
    assert rules_of({"radio": site}, print).max_hops == 8


@pytest.mark.parametrize(
    ("options", "is_legal"),
    [({"relay_gain": 2}, True), ({"sensor_gain": 2.5}, False), ({"relay_tx_power": 17}, False)],
)
def test_the_legal_limit_counts_the_gain(options, is_legal):
    said = []
    rules_of({"radio": SF9, "sensor_range": 100, **options}, said.append)
    assert any("legal limit for lorawan-sf9-eu is 16 dBm" in one for one in said) != is_legal


def test_a_released_plan_keeps_its_verdict_and_is_warned_of():
    plan = Path(__file__).parents[1] / "protocol_plan_1" / "released.gpx"
    with pytest.warns(UserWarning, match="LoRaWAN"):
        checked = relaygis.verify(plan)
    assert not relaygis.verify(plan, radio="lorawan-sf12-eu").valid
    assert checked.valid
    assert "protocol" not in checked.summary["rules"]
    assert "sensors do not forward, and the plan relies on" in checked.summary["warnings"][0]
