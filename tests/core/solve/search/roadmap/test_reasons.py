"""Which sensors are left out, and whether the reason that is given is the true one."""

import numpy as np
import pytest

from relaygis.core.model.errors import NotConnectedError
from relaygis.core.model.survey import Shapes

AROUND_A_YARD = [(50, 15), (15, 15), (60, 25)]  # the second is in it
WINGS = [(0, 0, 30, 10), (0, 20, 30, 30), (0, 10, 10, 20)]  # open to the east


def building(*rings):
    return Shapes(polygons=[[np.array([*ring, ring[0]], dtype=float) for ring in rings]])


def square(low, high):
    return [(low, low), (high, low), (high, high), (low, high)]


@pytest.fixture(params=["a hole", "shared walls", "overlaps", "corners that touch", "a fence"])
def courtyard(request, boxes, lines):
    return {
        "a hole": building(square(0, 30), square(10, 20)),
        "shared walls": boxes(*WINGS, (20, 10, 30, 20)),
        "overlaps": boxes(*WINGS, (22, 5, 35, 25)),
        "corners that touch": boxes(*WINGS, (30, 10, 40, 20)),
        "a fence": Shapes.joined([boxes(*WINGS), lines([(25, 10), (25, 20)])]),
    }[request.param]


def test_a_sensor_in_a_concave_corner_is_planned(plan, tier):
    notched = building([(0, 0), (30, 0), (30, 20), (10, 10), (14, 30), (0, 30)])
    tables = plan([(10, 10), (40, 40)], 50, 50, tier, obstacles=notched)
    assert tables.summary["relays"] == (tier == "two")


def test_a_closed_courtyard_is_proved_so(plan, courtyard, tier):
    with pytest.raises(NotConnectedError, match=r"^It is impossible.*\(S2\).*enclose") as raised:
        plan(AROUND_A_YARD, 50, 50, tier, obstacles=courtyard)
    assert (raised.value.cut_off, raised.value.impossible) == (["S2"], True)


def test_a_partial_plan_leaves_out_only_the_sensor_in_the_courtyard(plan, boxes, tier):
    courtyard = boxes(*WINGS, (20, 10, 30, 20))
    partial = plan(AROUND_A_YARD, 50, 50, tier, obstacles=courtyard, partial=True)
    assert partial.sensors.columns["connected"].tolist() == [True, False, True]
    assert partial.summary["relays"] == (tier == "two")


def test_a_courtyard_with_a_passage_is_planned(plan, boxes, tier):
    passage = boxes(*WINGS, (20, 10, 30, 18))
    assert plan(AROUND_A_YARD, 50, 50, tier, obstacles=passage, work=1e4).summary["valid"]


def test_a_courtyard_with_its_own_gateway_is_planned(plan, courtyard):
    tables = plan(AROUND_A_YARD, 50, 50, obstacles=courtyard, gateways=[(12, 12), (70, 20)])
    assert (tables.summary["valid"], tables.summary["relays"]) == (True, 0)


def test_an_obstacle_is_blamed_only_where_a_site_is_in_range(plan, boxes, tier):
    sensors = [(0, 0), (0, 20), (100, 0), (0, 300)]
    sites = Shapes(points=np.array([(10.0, 10), (60, 0)]))
    ground = {"sites": sites, "obstacles": boxes((75, -10, 85, 10))}
    faults = plan(sensors, 50, 100, tier, partial=True, **ground).summary["faults"]
    (blocked,), (far,) = ([one for one in faults if name in one] for name in ("(S3)", "(S4)"))
    assert "an obstacle blocks" in blocked
    assert "within the sensor range of 50 m" in far
    assert "--sites" in far
    assert "obstacle" not in far


def test_a_sensor_that_two_sites_serve_is_kept_though_a_third_crowds_them_out(plan):
    # Only the first three sites reach S1. The middle one serves S2 and S3 too, so a cover prefers
    # it, but it is too close to both others. S4 has one site, and is rightly left out.
    sites = np.array([(90, -3), (90, 0), (90, 3), (60, 60), (60, -60), (0, 90)], dtype=float)
    sensors = [(135, 0), (90, 48), (90, -48), (0, 135)]
    rules = {"redundancy": 2, "max_hops": 3, "partial": True, "work": 1e4}
    tables = plan(sensors, 50, 100, "two", gateways=[(0, 0)], sites=Shapes(sites), **rules)
    assert (tables.summary["cut_off"], tables.summary["relays"]) == (["S4"], 4)
