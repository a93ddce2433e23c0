"""Made-up ground with known answers."""

import numpy as np
import pytest

from relaygis.core.model.errors import InputError, NotConnectedError
from relaygis.core.model.survey import Shapes

ENDS = [(0, 0), (400, 0)]


def ridge(x, y):
    return np.maximum(60 - 0.6 * np.abs(x - 205), 0) + 0 * y


def test_each_sensor_reaches_its_own_gateway(plan, tier):
    tables = plan([(0, 0), (5000, 0)], 50, 100, tier, gateways=[(140, 0), (5040, 0)])
    assert (tables.summary["relays"], tables.summary["optimal"]) == (1, True)
    assert tables.summary["paper_relays"] is tables.summary["guarantee"] is None
    assert tables.sensors.columns["hops"].tolist() == [2, 1]


def test_existing_relays_are_free_and_listed_only_if_used(plan, tier):
    existing = [(45, 0), (140, 0), (355, 0), (140, 90), (900, 900)]
    tables = plan(ENDS, 50, 120, tier, existing=existing)
    assert sorted(tables.relays.columns["role"]) == ["backbone", *["existing"] * 3]
    assert sorted(tables.relays.columns["node_id"]) == ["E1", "E2", "E3", "R1"]


def test_a_lone_sensor_keeps_the_existing_relay_that_serves_it(plan):
    assert plan([(0, 0)], 50, 100, "two", existing=[(9, 0)]).links["to_id"].tolist() == ["E1"]


def test_a_chain_goes_round_a_lake(plan, boxes, tier):
    tables = plan(ENDS, 50, 100, tier, avoid=boxes((100, -150, 300, 400)))
    x, y = tables.relays.points.T
    assert not ((x > 100) & (x < 300) & (y > -150)).any()
    assert tables.summary["relays"] == 6  # the taut route is 560 m, and five relays span 500


def test_links_cross_ground_that_relays_may_not_use(plan, boxes, tier):
    tables = plan(ENDS, 50, 110, tier, avoid=boxes((160, -900, 240, 900)))
    assert tables.summary["relays"] == 4


def test_a_chain_finds_the_gap_in_a_wall(plan, lines, tier):
    wall = lines([(200, -2000), (200, 140)], [(200, 150), (200, 2000)])
    tables = plan(ENDS, 50, 100, tier, obstacles=wall, work=1e6)
    points = np.vstack([tables.sensors.points, tables.relays.points])
    ((a, b),) = [link for link in points[tables.link_ends] if np.prod(link[:, 0] - 200) <= 0]
    assert 140 < a[1] + (b[1] - a[1]) * (200 - a[0]) / (b[0] - a[0]) < 150
    assert tables.summary["relays"] <= 6  # the taut route is 488 m, and five relays span 500


def test_a_building_parts_sensors_that_are_in_range(plan, boxes):
    tables = plan([(0, 0), (40, 0)], 50, 100, obstacles=boxes((0, -5, 25, 5), (30, -9, 35, 9)))
    assert tables.summary["relays"] == 2  # the first sensor is on a wall, and faces away


def test_point_sites_are_solved_exactly(plan, tier):
    sites = np.array(
        [(30, 30), (20, 0), (120, 60), (110, 0), (210, 60), (290, 30), (370, 20)], float
    )
    tables = plan(ENDS, 50, 100, tier, sites=Shapes(points=sites.repeat(2, axis=0)))
    assert (tables.summary["relays"], tables.summary["optimal"]) == (5, True)
    assert {tuple(point) for point in tables.relays.points.round(9)} <= set(map(tuple, sites))


def test_relays_follow_a_road(plan, lines, tier):
    tables = plan(ENDS, 50, 100, tier, sites=lines([(0, 0), (0, 200), (400, 200), (400, 0)]))
    x, y = tables.relays.points.T
    assert (np.min([abs(x), abs(x - 400), abs(y - 200)], axis=0) < 1e-6).all()
    assert tables.summary["relays"] == 8


def test_an_island_out_of_reach_is_proved_so(plan, boxes, tier):
    sensors, land = [*ENDS, (60, 0)], boxes((-50, -50, 100, 50), (350, -50, 450, 50))
    with pytest.raises(
        NotConnectedError, match=r"impossible.*\(S2\).*gap.* 25\d m.*--within"
    ) as raised:
        plan(sensors, 50, 100, tier, within=land)
    assert (raised.value.cut_off, raised.value.impossible) == (["S2"], True)
    partial = plan(sensors, 50, 100, tier, within=land, partial=True)
    assert partial.sensors.columns["connected"].tolist() == [True, False, True]
    assert (partial.summary["valid"], partial.summary["relays"]) == (False, 1)


def test_sensors_just_out_of_reach_of_any_relay_are_proved_so(plan, boxes, tier):
    with pytest.raises(NotConnectedError) as raised:
        plan(
            [(0, 0), (5, 0), (9, 0), (75, 0), (80, 0)], 50, 200, tier, within=boxes((-9, -9, 9, 9))
        )
    assert (raised.value.cut_off, raised.value.impossible) == (["S4", "S5"], True)


def test_a_walled_in_sensor_is_proved_so(plan, lines):
    wall = lines([(-9, -9), (9, -9), (9, 9), (-9, 9), (-9, -9)])
    with pytest.raises(NotConnectedError, match=r"impossible.*enclose it") as raised:
        plan([(0, 0)], 50, 100, "two", obstacles=wall, gateways=[(120, 0)])
    assert raised.value.impossible


def test_a_relay_stands_on_the_ridge(plan, dem, tier):
    tables = plan(ENDS, 500, 500, tier, dem=dem(ridge))
    assert (tables.summary["relays"], tables.summary["optimal"]) == (1, True)
    assert tables.relays.columns["elevation_m"][0] > 50
    assert (tables.links["clearance_m"] >= 0).all()


def test_the_fresnel_zone_costs_a_relay(plan, dem):
    # Over 400 m at 868 MHz, 60 % of the zone is 3.5 m: more than two sensors at 2 m have.
    flat = dem(lambda x, y: 0 * x)
    assert plan(ENDS, 500, 500, dem=flat).summary["relays"] == 0
    assert plan(ENDS, 500, 500, dem=flat, frequency=868).summary["relays"] == 1


def test_a_zone_that_nothing_clears_is_named_as_the_cause(plan, dem):
    rules = {"dem": dem(lambda x, y: 0 * x, cell=100), "frequency": 900, "sensor_height": 0}
    with pytest.raises(NotConnectedError, match=r"Fresnel zone at 900 MHz.*--sensor-height"):
        plan(
            [(0, 0)],
            50,
            100,
            "two",
            gateways=[(120, 0)],
            sites=Shapes(np.array([(40.0, 0)])),
            **rules,
        )


def test_unknown_ground_is_never_crossed(plan, dem):
    holed = dem(lambda x, y: np.where((abs(x - 200) < 50) & (abs(y) < 90), np.nan, 0))
    assert abs(plan(ENDS, 500, 500, dem=holed).relays.points[0, 1]) > 90
    with pytest.raises(NotConnectedError, match="no elevation") as raised:
        plan([*ENDS, (200, 0)], 500, 500, dem=holed)
    assert (raised.value.cut_off, raised.value.impossible) == (["S3"], True)


@pytest.mark.parametrize("seed", range(6))
def test_any_mix_of_rules_gives_a_sound_plan(plan, boxes, lines, dem, tier, seed):
    rng = np.random.default_rng(seed)
    roads = lines(*([(0, y), (400, y + 30)] for y in range(0, 400, 70)), [(200, 0), (210, 400)])
    choices = {
        "existing": rng.random((4, 2)) * 400,
        "sites": [roads, Shapes(points=rng.random((250, 2)) * 400)][seed % 2],
        "within": boxes((-50, -50, 450, 380)),
        "avoid": boxes((150, 150, 260, 240)),
        "obstacles": lines([(100, 0), (120, 150)]),
        "dem": dem(lambda x, y: 9 * np.sin(x / 50) * np.cos(y / 70)),
        "redundancy": 2,
    }
    options = {name: value for name, value in choices.items() if rng.random() < 0.5}
    if seed % 3:
        options.update(gateways=[(20, 200), (380, 50)], max_hops=[None, 5][seed % 3 - 1])
    tables = plan(rng.random((20, 2)) * 400, 50, 110, tier, partial=True, work=1e5, **options)
    assert len(tables.summary["cut_off"]) <= 5


def test_the_wrong_kind_of_geometry_is_refused(plan, lines):
    with pytest.raises(InputError, match="--avoid needs polygons"):
        plan(ENDS, 50, 100, avoid=lines(ENDS))
