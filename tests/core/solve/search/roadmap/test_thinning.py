"""Which of many places a roadmap keeps."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from relaygis.core.model.arrays import no_points
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.network.projection.project import project
from relaygis.core.solve.search.roadmap.judge import Judge
from relaygis.core.solve.search.roadmap.thinning import Guide, Thinning, pair_count

RULES = Rules(60, 200, "two")


@pytest.fixture
def kept(survey):
    """kept(sensors, prices, backbone, trunk) gives the places that stay, and whom they reach."""

    def kept(sensors, prices, backbone, trunk):
        problem = project(survey(sensors), RULES, Monitor())[1]
        rng = np.random.default_rng(0)
        places = problem.sensors[0] + rng.uniform(-300, 300, (20_000, 2))
        guide = Guide(no_points(), np.array(prices, dtype=float), backbone)
        thinning = Thinning(Judge(problem, Monitor()), np.arange(len(sensors)), guide, rng)
        places = places[thinning.best(places, 0, no_points(), 1e5, trunk)]
        return places, cdist(places, problem.sensors) <= RULES.sensor_range

    return kept


@pytest.mark.parametrize(("dear", "cheap"), [(1, 2), (2, 1)])
def test_a_sensor_keeps_the_places_that_it_shares_with_the_dearer_neighbour(kept, dear, cheap):
    prices = np.array([0.1, 0.1, 0.1, 1, 1])
    prices[dear] = 1
    reaches = kept([(0, 0), (-90, 0), (90, 0), (-180, 0), (180, 0)], prices, 0, 2e4)[1]
    shared = reaches[reaches[:, 0]].sum(axis=0)
    assert shared[dear] > 2 * shared[cheap]


def test_the_backbone_gets_places_as_it_takes_of_the_plan(kept):
    def idle_share(backbone):
        places, reaches = kept([(0, 0), (90, 0)], (1, 1), backbone, 5e4)
        assert pair_count(places, RULES.relay_range) <= 5e4
        return 1 - reaches.any(axis=1).mean()

    assert idle_share(0) < 0.4 < 0.55 < idle_share(1)


def test_every_sensor_keeps_places_however_few_links_there_may_be(kept):
    sensors = [(0, 0), (-200, 100), (200, -100), (10, 10)]
    assert (kept(sensors, (1, 0, 0, 1), 1, 1)[1].sum(axis=0) >= 2).all()
