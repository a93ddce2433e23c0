"""The swap search on a plan of several tiles."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from relaygis.core.model.monitor import Monitor
from relaygis.core.solve.search.swaps.weighted import TileSearch


class Watched(ProcessPoolExecutor):
    swaps = 0

    def submit(self, function, job):
        self.swaps += sum(isinstance(task, TileSearch) for task in job)
        return super().submit(function, job)


def test_two_workers_give_the_same_plan_as_one(plan, boxes, monkeypatch):
    monkeypatch.setattr("relaygis.core.solve.search.swaps.rounds.TILE", 4)
    corners = 60.0 * np.indices((20, 2)).reshape(2, -1).T
    blocks = boxes(*np.hstack([corners + 8, corners + 52]))
    sensors = corners + np.random.default_rng(0).uniform(0, [60, 7], corners.shape)

    def relays(**how):
        monitor = Monitor()
        tables = plan(sensors, 50, 120, "two", obstacles=blocks, monitor=monitor, work=1e5, **how)
        assert monitor.warnings == []  # no tile fell back to this process
        return tables.relays.points.tolist()

    with Watched(2, get_context("spawn")) as workers:
        assert relays(executor=workers) == relays()
    assert workers.swaps > 1
