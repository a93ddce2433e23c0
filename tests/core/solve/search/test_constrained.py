"""The search on the ground as a whole. Time passes only when a test says so."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_matrix
from scipy.spatial.distance import cdist

from relaygis.core.model.arrays import no_points
from relaygis.core.model.errors import NotConnectedError
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.survey import Shapes
from relaygis.core.network.find_links import usable
from relaygis.core.network.problem import Solution
from relaygis.core.network.projection.project import project
from relaygis.core.solve.place import place
from relaygis.core.solve.search.roadmap.build import Kept, build_roadmap

LIMIT = 100
ENDS = [(0, 0), (400, 0)]


@pytest.fixture
def clock(monkeypatch):
    """clock({stage: seconds}) gives a monitor whose clock jumps as each of those stages begins."""

    def monitor(jumps):
        times = [0]
        time = SimpleNamespace(monotonic=lambda: max(times))
        monkeypatch.setattr("relaygis.core.model.monitor.time", time)
        return Monitor(on_progress=lambda progress: times.append(jumps.get(progress.stage, 0)))

    return monitor


def test_four_relays_pass_the_end_of_a_long_wall(survey, lines, tier):
    # The taut route is 1,000 m, and four relays span 1,100. This is at the default effort, which
    # is cut short once there are four.
    counts = []
    monitor = Monitor(lambda: 4 in counts, lambda progress: counts.append(progress.relays))
    ground = survey([(-400, 0), (400, 0)], obstacles=lines([(0, -4000), (0, 300)]))
    assert place(ground, Rules(100, 300, tier), Method(), monitor).summary["relays"] == 4


@pytest.mark.parametrize("partial", [False, True])
def test_running_out_of_time_is_not_called_having_no_way(plan, boxes, clock, partial):
    options = {"obstacles": boxes((100, -50, 300, 50)), "time_limit": LIMIT, "partial": partial}
    with pytest.raises(NotConnectedError, match=r"time ran out.*longer --time-limit") as raised:
        plan(ENDS, 50, 100, monitor=clock({"Mapping the ground": 2 * LIMIT}), **options)
    assert not raised.value.impossible
    assert "impossible" not in str(raised.value)
    assert "obstacle" not in str(raised.value)


def test_a_first_plan_that_was_never_searched_comes_with_a_warning(plan, boxes, clock):
    options = {"obstacles": boxes((100, -150, 300, 150)), "time_limit": LIMIT}
    summary = plan(ENDS, 50, 100, monitor=clock({"Bounding": LIMIT}), **options).summary
    assert (summary["valid"], summary["stop_reason"]) == (True, "time_limit")
    assert ["Give a longer --time-limit" in warning for warning in summary["warnings"]] == [True]


@pytest.mark.parametrize("hurried", [False, True], ids=["whole", "partial and short of time"])
def test_with_point_sites_the_bound_reaches_the_relaxed_cover(plan, clock, hurried):
    rng = np.random.default_rng(0)
    sensors, sites = rng.random((1100, 2)) * 600, rng.random((700, 2)) * 600
    reaches = csr_matrix(cdist(sensors, sites) <= 50, dtype=float)
    relaxed = linprog(np.ones(len(sites)), -reaches, -np.ones(len(sensors))).fun
    options = {"sites": Shapes(sites), "work": 1e4}
    if hurried:
        sensors = np.vstack([sensors, (900, 900)])
        monitor = clock({"Bounding": 0.95 * LIMIT, "Searching": LIMIT})
        options.update(partial=True, time_limit=LIMIT, monitor=monitor)
    summary = plan(sensors, 50, 120, "two", **options).summary
    assert summary["cut_off"] == ["S1101"] * hurried
    assert summary["lower_bound"] >= relaxed


def test_a_sensor_that_hears_a_gateway_never_waits_for_a_roadmap(plan, boxes, clock, tier):
    ground = {"gateways": [(0, 30)], "obstacles": boxes((100, -50, 300, 50)), "time_limit": LIMIT}
    monitor = clock({"Mapping the ground": 2 * LIMIT})
    summary = plan(ENDS[:1], 50, 100, tier, monitor=monitor, **ground).summary
    assert (summary["relays"], summary["stop_reason"], monitor.elapsed) == (0, "optimal", 0)
    summary = plan(ENDS, 50, 100, tier, monitor=monitor, partial=True, **ground).summary
    assert summary["cut_off"] == ["S2"]


def test_a_budget_goes_to_the_group_that_it_can_connect(plan):
    sensors = [(0, 10), (10, 0), (0, -10), (1000, 10), (1000, -10)]
    poles = Shapes(
        np.array([(0.0, 0), (1000, 0)]),
        terms=np.array([(cost, *[np.nan] * 3) for cost in (900, 100)]),
    )
    summary = plan(sensors, 60, 180, "two", sites=poles, cost_column="cost", budget=300).summary
    assert (summary["connected"], summary["cost"], summary["optimal"]) == (2, 100, True)
    assert (summary["cut_off"], summary["warnings"]) == (["S1", "S2", "S3"], [])


def test_a_roadmap_that_grows_has_just_the_links_that_work(survey, boxes):
    rng = np.random.default_rng(0)
    corners = 60.0 * np.indices((5, 5)).reshape(2, -1).T
    town = survey(corners, obstacles=boxes(*np.hstack([corners + 8, corners + 52])))
    problem = project(town, Rules(70, 150, "two"), Monitor())[1]
    old = build_roadmap(problem, Solution(no_points()), 5e4, rng, Monitor())[0]
    kept = Kept(old, np.arange(problem.first_new, len(old.nodes), 2))
    new = build_roadmap(problem, old.solution(kept.nodes[:5]), 5e4, rng, Monitor(), kept=kept)[0]
    assert not new.index.query(old.nodes[kept.nodes])[0].any()
    pairs = np.column_stack(np.triu_indices(len(new.nodes), 1))
    assert sorted(new.pairs.tolist()) == pairs[usable(problem, new.nodes, pairs)].tolist()


def test_a_small_programme_does_not_wait_for_the_count_to_settle(plan):
    steps = []
    monitor = Monitor(on_progress=steps.append)
    rng = np.random.default_rng(0)
    sensors = rng.random((150, 2)) * 1000
    sites = Shapes(rng.random((300, 2)) * 1000)
    assert plan(sensors, 130, 1500, "two", sites=sites, work=1e7, monitor=monitor).summary[
        "optimal"
    ]
    assert max(step.fraction for step in steps if step.stage == "Searching") < 0.05
