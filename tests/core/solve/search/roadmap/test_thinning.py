"""Which of many places a roadmap keeps."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from relaygis.core.model.arrays import no_points
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.network.projection.project import project
from relaygis.core.solve.search.roadmap.judge import Judge
from relaygis.core.solve.search.roadmap.thinning import Thinning, pair_count

RULES = Rules(60, 200, "two")


@pytest.fixture
def kept(survey):
    """kept(sensors, trunk) gives the places that stay, and whom they reach."""

    def kept(sensors, trunk):
        problem = project(survey(sensors), RULES, Monitor())[1]
        rng = np.random.default_rng(0)
        places = problem.sensors[0] + rng.uniform(-300, 300, (20_000, 2))
        thinning = Thinning(Judge(problem, Monitor()), np.arange(len(sensors)), rng)
        places = places[thinning.best(places, 0, no_points(), 1e5, trunk)]
        return places, cdist(places, problem.sensors) <= RULES.sensor_range

    return kept


def test_every_sensor_keeps_places_however_few_links_there_may_be(kept):
    sensors = [(0, 0), (-200, 100), (200, -100), (10, 10)]
    assert (kept(sensors, 1)[1].sum(axis=0) >= 2).all()


def test_the_places_that_reach_most_are_kept_and_some_for_the_backbone(kept):
    places, reaches = kept([(0, 0), (90, 0)], 5e4)
    assert pair_count(places, RULES.relay_range) <= 5e4
    assert reaches.all(axis=1).sum() > 0.2 * reaches.any(axis=1).sum()  # in 8 % of their disks
    assert 0.2 < 1 - reaches.any(axis=1).mean() < 0.6
