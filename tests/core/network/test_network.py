import numpy as np
import pytest

from relaygis.core.geometry.graphs import components
from relaygis.core.model.rules import Rules
from relaygis.core.network.blocks import blocks, st_ranks
from relaygis.core.network.connectivity import Network
from relaygis.core.network.find_links import find_links
from relaygis.core.network.problem import Problem


def without(pairs, node):
    return pairs[(pairs != node).all(axis=1)]


@pytest.mark.parametrize("seed", range(30))
def test_the_heads_of_blocks_are_the_cut_nodes(seed):
    rng = np.random.default_rng(seed)
    tree = np.column_stack([np.arange(1, 12), rng.integers(np.arange(1, 12))])
    pairs = np.vstack([tree, rng.integers(12, size=(4, 2))])
    cuts = {node for node in range(1, 12) if components(12, without(pairs, node)).max() > 1}
    assert set(blocks(12, pairs, 0).heads.tolist()) - {-1, 0} == cuts


@pytest.mark.parametrize("seed", range(30))
def test_st_ranks_give_every_node_a_way_up_and_down(seed):
    rng = np.random.default_rng(seed)
    ring = rng.permutation(15)
    pairs = np.vstack([np.column_stack([ring, np.roll(ring, 1)]), rng.integers(15, size=(6, 2))])
    ranks = st_ranks(15, pairs, ring[0], ring[1], rng)
    a, b = np.vstack([pairs, pairs[:, ::-1]]).T
    assert set(range(15)) - set(a[ranks[b] < ranks[a]]) == {ring[0]}
    assert set(range(15)) - set(a[ranks[b] > ranks[a]]) == {ring[1]}


@pytest.mark.parametrize("redundancy", [1, 2])
def test_the_few_links_found_in_a_crowd_serve_as_all_would(tier, redundancy):
    rng = np.random.default_rng(0)
    clumps = np.repeat([(0, 0), (12, 0), (60, 0)], 500, axis=0)
    problem = Problem.on_open_ground(
        clumps + 3 * rng.random((1500, 2)), Rules(10, 20, tier, redundancy)
    )
    nodes = problem.nodes(np.array([(7.0, 0), (7, 3), (30, 0)]))
    a, b = np.triu_indices(len(nodes), 1)
    fits = np.linalg.norm(nodes[a] - nodes[b], axis=1) <= np.where(a < 1500, 10, 20)
    every = np.column_stack([a, b])[fits & ((b >= 1500) | (tier == "single"))]
    found = find_links(problem, nodes)
    served = Network(problem, len(nodes), found).served
    assert len(found) < 20 * len(nodes)
    assert served.sum() == 1002
    assert np.array_equal(served, Network(problem, len(nodes), every).served)


@pytest.mark.parametrize("gateways", [(), [(0, 0), (300, 300)]])
def test_duties_are_those_of_the_links(plan, tier, gateways):
    tables = plan(np.random.default_rng(1).random((30, 2)) * 300, 25, 50, tier, gateways=gateways)
    first, columns = 30 + len(gateways), tables.relays.columns
    for relay, routed in enumerate(columns.get("n_routed", ()), start=first):
        labels = components(first + len(tables.relays.points), without(tables.link_ends, relay))
        assert routed == 30 - np.isin(labels[:30], labels[30:first]).sum()
    assert (
        columns["n_served"].sum()
        == (tables.links["kind"] == "sensor-relay").sum()
        - np.isin(tables.link_ends[tables.link_ends.min(axis=1) < 30], range(30, first)).sum()
    )
    assert not gateways or (columns["n_routed"] >= columns["n_cutoff"]).all()
