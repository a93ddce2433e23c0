import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra


@pytest.mark.parametrize("redundancy", [1, 2])
def test_each_sensor_gets_its_fewest_hops_by_the_best_link(plan, tier, redundancy):
    rng = np.random.default_rng(redundancy)
    sensors, gateways = rng.random((60, 2)) * 400, [(0, 0), (400, 300)]
    options = {"gateways": gateways, "existing": rng.random((12, 2)) * 400, "work": 3e4}
    tables = plan(sensors, 50, 130, tier, redundancy=redundancy, **options)

    points = np.vstack([sensors, gateways, tables.relays.points])
    is_sensor = np.arange(len(points)) < len(sensors)
    ranges = np.where(is_sensor | is_sensor[:, None], 50, 130)
    strains = np.linalg.norm(points[:, None] - points, axis=2) / ranges
    forwards = (~is_sensor | (tier == "single"))[:, None]
    possible, built = (strains <= 1 + 1e-9) & forwards, np.zeros(strains.shape, dtype=bool)
    built[tuple(tables.link_ends.T)] = True
    built = (built | built.T) & forwards
    fewest, given = (dijkstra(one, indices=[60, 61], min_only=True) for one in (possible, built))
    assert given[:60].tolist() == fewest[:60].tolist() == tables.sensors.columns["hops"].tolist()

    onward = np.where(fewest[:, None] < fewest, strains, np.inf)[:, :60]
    best, taken = (np.where(one[:, :60], onward, np.inf).min(axis=0) for one in (possible, built))
    assert taken == pytest.approx(best)
