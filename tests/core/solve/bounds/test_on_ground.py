"""What the ground adds to the bound, and what the summary says of the rest."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from relaygis.core.io.show.summary import headline
from relaygis.core.model.survey import Shapes

ENDS = [(0, 0), (400, 0)]


def sight(points, blocks):
    """Which pairs of points have none of the boxes between them."""
    starts, spans = points[:, None, None], (points - points[:, None] + 1e-12)[:, :, None]
    shares = np.sort([(blocks[:, :2] - starts) / spans, (blocks[:, 2:] - starts) / spans], axis=0)
    enters, leaves = shares[0].max(axis=3).clip(0, None), shares[1].min(axis=3).clip(None, 1)
    return (enters > leaves).all(axis=2)


def fewest_sites(sensors, sites, blocks, tier):
    """By trying every set of sites, at ranges of 50 and 90. None if no set will do."""
    points, count = np.vstack([sensors, sites]), len(sensors)
    is_sensor = np.arange(len(points)) < count
    links = cdist(points, points) <= np.where(is_sensor | is_sensor[:, None], 50, 90)
    links &= sight(points, blocks) & (~is_sensor | (tier == "single"))[:, None]

    def connects(chosen):
        rows = [*range(count), *chosen]
        reached = np.linalg.matrix_power(links[np.ix_(rows, rows)], len(rows))
        return reached[-1, :count].all()

    places = range(count, len(points))
    if not any(connects(np.roll(places, shift)) for shift in places):
        return None
    return next(n for n in range(len(sites) + 1) if any(map(connects, combinations(places, n))))


@pytest.mark.parametrize("seed", range(2))
def test_no_bound_passes_the_best_of_every_set_of_sites(plan, boxes, lines, tier, seed):
    rng, fewest = np.random.default_rng(seed), None
    while not fewest:
        sensors, sites, corners = (rng.random((count, 2)) * 130 for count in (6, 11, 4))
        blocks = np.hstack([corners, corners + rng.uniform(8, 40, corners.shape)])
        fewest = fewest_sites(sensors, sites, blocks, tier)

    def summary(**ground):
        return plan(sensors, 50, 90, tier, obstacles=boxes(*blocks), work=2e4, **ground).summary

    on_points = summary(sites=Shapes(sites))
    assert on_points["lower_bound"] == fewest == on_points["relays"]
    # Lines that end at the sites allow those plans and more, as does all the free ground.
    assert summary(sites=lines(*np.stack([sites, sites + 9], axis=1)))["lower_bound"] <= fewest
    assert summary()["lower_bound"] <= fewest


def test_sensors_that_no_relay_can_both_see_raise_the_bound(plan, boxes, lines):
    sensors, wall = [(0, 0), (30, 0)], boxes((10, -70, 20, 70))
    streets = lines([(5, 0), (5, 90), (25, 90), (25, 0)])
    for ground in ({"work": 1e4}, {"work": 1e4, "sites": streets}):
        assert plan(sensors, 50, 100, "two", **ground).summary["lower_bound"] == 1
        assert plan(sensors, 50, 100, "two", obstacles=wall, **ground).summary["lower_bound"] >= 2


def test_sensors_that_share_no_stretch_of_road_raise_the_bound(plan, lines):
    road = lines([(-100, 45), (100, 45)])
    summary = plan([(0, 0), (60, 0)], 50, 100, "two", sites=road).summary
    assert (summary["relays"], summary["optimal"]) == (2, True)


def test_a_loose_bound_is_not_offered_as_a_saving(plan, boxes):
    summary = plan(ENDS, 50, 100, avoid=boxes((100, -400, 300, 400)), work=1e4).summary
    assert summary["bound_ignores"] == ["--avoid"]
    assert headline(summary) == f"{summary['relays']} relays"
    assert headline(summary | {"relays": 5}) == "5 relays; no plan can use fewer than 4"


def test_a_bound_from_every_site_ignores_nothing(plan, boxes):
    sites = Shapes(np.array([(0, 40), (90, 60), (180, 60), (270, 60), (360, 25)], dtype=float))
    summary = plan(ENDS, 50, 100, sites=sites, obstacles=boxes((100, -50, 300, 40))).summary
    assert (summary["bound_ignores"], summary["optimal"]) == ([], True)
