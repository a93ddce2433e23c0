import os
import signal
from concurrent.futures import BrokenExecutor

import pytest

import relaygis
from relaygis.api.workers import Workers


def test_the_pool_outlives_a_lost_worker_and_ignores_ctrl_c():
    with Workers(1) as workers:
        tasks = [workers.submit(os._exit, 1), workers.submit(os.getpid), workers.submit(os.getpid)]
        assert tasks[1].cancel()
        with pytest.raises(BrokenExecutor):
            tasks[0].result()
        assert tasks[2].result() != os.getpid()
        assert workers.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN


def test_tiles_on_a_dask_cluster_and_on_workers_give_the_same_plan(sample, monkeypatch):
    distributed = pytest.importorskip("distributed")
    for module in ("tiles", "descent"):  # so that a small farm is searched in tiles, and briefly
        monkeypatch.setattr(f"relaygis.core.search.windows.{module}.TILE", 18)
    monkeypatch.setattr("relaygis.core.search.effort.WORK_A_RELAY", 2000)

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
