from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest

from relaygis.core.model.monitor import Monitor
from relaygis.core.solve.search.windows import descent, tiles


def uniform(count, side, seed=0):
    return np.random.default_rng(seed).random((count, 2)) * side


LAYOUTS = {
    "one": [(3, 4)],
    "two in range": [(0, 0), (10, 0)],
    "one spot": np.zeros((700, 2)),
    "duplicates": np.repeat(uniform(8, 100), 3, axis=0),
    "line": np.outer(np.arange(20) ** 1.5, [3, 4]),
    "grid": 20.0 * np.indices((6, 6)).reshape(2, -1).T,
    "millions": uniform(30, 150) + 5e6,
    "crowd and outliers": np.vstack([uniform(1500, 25), uniform(6, 200, 1)]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_awkward_layouts_get_no_more_relays_than_the_paper(plan, layout, tier):
    summary = plan(LAYOUTS[layout], 10, 25, tier).summary
    assert summary["relays"] <= summary["paper_relays"]
    assert (
        summary["paper_relays"]
        == plan(LAYOUTS[layout], 10, 25, tier, name="paper").summary["relays"]
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_fields_need_far_fewer_relays_than_the_paper(plan, seed, tier):
    summary = plan(uniform(40, 130, seed), 10, 10 * (2 + seed % 3), tier, seed=seed).summary
    assert summary["relays"] <= 0.75 * summary["paper_relays"]
    assert summary["guarantee"] <= 7


def test_pentagons_are_solved_and_proved(plan):
    corners = 100 * np.exp(2j * np.pi * np.arange(5) / 5)
    sensors = (500 * np.arange(1, 9)[:, None] + corners).ravel()
    summary = plan(np.c_[sensors.real, sensors.imag], 100, 500).summary
    assert (summary["relays"], summary["optimal"], summary["stop_reason"]) == (8, True, "optimal")


def test_a_junction_is_found_where_no_sensor_stands(plan):
    corners = 9.9 * np.exp(2j * np.pi * np.arange(3) / 3)
    assert plan(np.c_[corners.real, corners.imag], 1, 1, "two", work=3e6).summary["relays"] <= 29


def test_the_seed_decides_the_plan(plan, tier):
    first, again, other = (
        plan(uniform(30, 150), 10, 15, tier, seed=seed, work=1e5) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.relays.points, again.relays.points)
    assert not np.array_equal(first.relays.points, other.relays.points)
    assert first.summary["stop_reason"] == "effort"


@pytest.mark.parametrize("looks", [0, 3, 30])
def test_a_cancelled_run_gives_its_best_plan(plan, tier, looks):
    answers = iter([False] * looks)
    monitor = Monitor(cancelled=lambda: next(answers, True))
    summary = plan(uniform(80, 300), 10, 12, tier, work=1e12, monitor=monitor).summary
    assert summary["stop_reason"] == "interrupted"


@pytest.mark.parametrize("seconds", [1e-9, 0.3])
def test_a_time_limit_ends_the_search(plan, seconds):
    """Only time can end this search, and the verdict is the same however little it got done."""
    summary = plan(uniform(80, 300), 10, 12, work=1e12, time_limit=seconds).summary
    assert summary["stop_reason"] == "time_limit"


def test_slack_is_shared_among_the_links(plan):
    # Two relays span 10 + 30 + 10; at 40 apart every link can be at 80 % of its range.
    links = plan([(0, 0), (40, 0)], 10, 30, work=2e6).links
    assert links["length_m"] / links["range_m"] == pytest.approx(0.8, abs=0.02)


def test_progress_never_goes_back(plan):
    seen = []
    plan(uniform(60, 250), 10, 15, monitor=Monitor(on_progress=seen.append))
    counts = [progress.relays for progress in seen if progress.stage == "Searching"]
    assert len(counts) > 1
    assert counts == sorted(counts, reverse=True)


class LosingEveryOther(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *call):
        self.submitted += 1
        if self.submitted % 2:
            return super().submit(*call)
        lost = Future()
        lost.set_exception(OSError("the worker is gone"))
        return lost


def test_tiles_give_one_plan_wherever_they_run(plan, tier, monkeypatch):
    for module in (tiles, descent):
        monkeypatch.setattr(module, "TILE", 25)
    sensors = uniform(160, 250)
    start = plan(sensors, 10, 20, tier, work=1)
    alone = plan(sensors, 10, 20, tier, work=5e5)
    with LosingEveryOther(2) as executor:
        shared = plan(sensors, 10, 20, tier, work=5e5, executor=executor)
    assert executor.submitted > 4
    assert alone.summary["relays"] < 0.9 * start.summary["relays"]
    assert np.array_equal(alone.relays.points, shared.relays.points)
    assert "A worker was lost" in shared.summary["warnings"][0]
