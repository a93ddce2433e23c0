import os
import signal
from concurrent.futures import BrokenExecutor, Executor, Future

import pytest

import relaygis
from relaygis.backend.workers import Workers


def test_the_pool_outlives_a_lost_worker_and_ignores_ctrl_c():
    with Workers(1) as workers:
        tasks = [workers.submit(os._exit, 1), workers.submit(os.getpid), workers.submit(os.getpid)]
        assert tasks[1].cancel()
        with pytest.raises(BrokenExecutor):
            tasks[0].result()
        assert tasks[2].result() != os.getpid()
        assert workers.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN


@pytest.fixture
def small_tiles(monkeypatch):
    """So that a small farm is searched in tiles, and briefly."""
    for module in ("tiles", "descent"):
        monkeypatch.setattr(f"relaygis.core.solve.search.windows.{module}.TILE", 18)
    monkeypatch.setattr("relaygis.core.solve.search.effort.MOST_WORK", 30_000)


class Deaf(Executor):
    """Takes every job, and answers only while it is `awake`."""

    def __init__(self):
        self.awake, self.futures = False, []

    def submit(self, task, *args):
        self.futures.append(Future())
        if self.awake:
            self.futures[-1].set_result(task(*args))
        return self.futures[-1]


def test_the_search_goes_on_when_a_cluster_is_gone(sample, small_tiles, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("relaygis.core.solve.search.jobs.LONGEST_WAIT", 0.2)

    def relays(**how):
        plan = relaygis.place(sample / "farm.gpkg", sensor_range=60, **how)
        return plan.relays.get_coordinates().to_numpy().tolist()

    def relays_despite(executor):
        with pytest.warns(UserWarning, match="searched in this process"):
            return relays(executor=executor)

    alone, deaf = relays(), Deaf()
    assert relays_despite(deaf) == alone
    assert all(future.cancelled() for future in deaf.futures)
    deaf.awake = True
    assert relays(executor=deaf) == alone
    cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        executor = client.get_executor()
        assert relays_despite(executor) == alone
    assert relays_despite(executor) == alone  # its client is closed


def test_a_dask_cluster_and_workers_give_the_same_plan(sample, small_tiles, monkeypatch):
    distributed = pytest.importorskip("distributed")
    for patience in ("LONGEST_WAIT", "LONGEST_WAIT_IF_RUNNING"):  # a slow worker is not a lost one
        monkeypatch.setattr(f"relaygis.core.solve.search.jobs.{patience}", 600)

    def relays(**how):
        plan = relaygis.place(sample / "farm.gpkg", sensor_range=60, **how)
        assert plan.summary["warnings"] == []  # no tile fell back to this process
        return plan.relays.get_coordinates().to_numpy().tolist()

    alone = relays()
    assert relays(workers=2) == alone
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        assert relays(executor=client.get_executor()) == alone
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(tasks.values()) > 0
