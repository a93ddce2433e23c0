"""`verify` against a slow and plain judge that looks at every pair of nodes."""

import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.model.survey import Nodes
from relaygis.core.network import find_links, missed_links
from relaygis.core.network.verify import verify

WALL_X = 12


def all_links(nodes, sensors, rules, slits=None):
    """The matrix of links. With `slits`, a wall runs along x = WALL_X and is open only there."""
    is_sensor = np.arange(len(nodes)) < sensors
    ranges = np.where(is_sensor[:, None] | is_sensor, rules.sensor_range, rules.relay_range)
    links = (cdist(nodes, nodes) <= ranges) & ~np.eye(len(nodes), dtype=bool)
    if rules.two_tier:
        links[:sensors, :sensors] = False
    if slits is not None:
        a, b = np.nonzero(links & (nodes[:, [0]] < WALL_X) & (nodes[:, 0] > WALL_X))
        share = (WALL_X - nodes[a, 0]) / (nodes[b, 0] - nodes[a, 0])
        y = nodes[a, 1] + share * (nodes[b, 1] - nodes[a, 1])
        links[a, b] = links[b, a] = np.searchsorted(slits, y) % 2 == 1
    return links


def holds(links, sensors, gateways, members, rules):
    """Whether just these nodes meet the rules, with each forwarding node failing in turn."""
    forwards = members & (np.arange(len(links)) >= sensors * rules.two_tier)
    roots = list(range(sensors, sensors + gateways))
    failing = [n for n in np.flatnonzero(forwards) if n not in roots] * (rules.redundancy - 1)
    for failed in [None, *failing]:
        alive = members & (np.arange(len(links)) != failed)
        starts = roots or np.flatnonzero(forwards & alive)[:1].tolist()
        if not starts:
            return not rules.two_tier
        graph = links & (forwards & alive)[:, None] & alive
        hops = csgraph.dijkstra(graph, indices=starts, unweighted=True, min_only=True)
        if np.isinf(hops[alive]).any():
            return False
        if failed is None and rules.max_hops and hops[:sensors].max() > rules.max_hops:
            return False
    return True


def is_sound(links, sensors, gateways, existing, rules):
    """Any choice of the existing relays may be left out."""
    for choice in range(2**existing):
        members = np.ones(len(links), dtype=bool)
        members[sensors + gateways :][:existing] = choice >> np.arange(existing) & 1
        if holds(links, sensors, gateways, members, rules):
            return True
    return False


def wall(lines, slits):
    ends = np.concatenate([[-100], slits, [100]]).reshape(-1, 2)
    return lines(*([(WALL_X, low), (WALL_X, high)] for low, high in ends))


@pytest.mark.parametrize("redundancy", [1, 2])
def test_unused_existing_relays_never_change_a_verdict(survey, tier, redundancy):
    rng, verdicts = np.random.default_rng(1), []
    spacing = 1e-6 if redundancy > 1 else None
    rules = Rules(10, 10, tier, redundancy, spacing)
    for _ in range(100):
        sensors, existing, new = rng.integers(1, 4), rng.integers(1, 5), rng.integers(0, 3)
        nodes = rng.uniform(-9, 9, (sensors + existing + new, 2))
        nodes[:sensors] /= 3 if rules.two_tier else 1
        ours, theirs, relays = np.split(nodes, [sensors, sensors + existing])
        verdicts.append(is_sound(all_links(nodes, sensors, rules), sensors, 0, existing, rules))
        summary = verify(survey(ours, existing=theirs), rules, Nodes(relays), Monitor())
        assert summary["valid"] == verdicts[-1]
    assert 5 < sum(verdicts) < 95


@pytest.mark.parametrize(
    ("gateways", "more"),
    [(0, {}), (2, {"max_hops": 2}), (0, {"redundancy": 2}), (1, {"redundancy": 2, "max_hops": 3})],
)
def test_crowds_behind_a_wall(survey, lines, monkeypatch, tier, gateways, more):
    """Every group counts as a crowd here, so that the plain judge can keep up."""
    for module in (find_links, missed_links):
        monkeypatch.setattr(module, "crowded", lambda points, _radius: len(points) > 3)
    monkeypatch.setattr(find_links, "NEIGHBOURS", 2)
    monkeypatch.setattr(find_links, "MOST_UPLINKS", 0)
    monkeypatch.setattr(missed_links, "BATCH", 50)
    rules = Rules(22, 26, tier, relay_spacing=1e-6 if "redundancy" in more else None, **more)
    rng, verdicts = np.random.default_rng(2), []
    for _ in range(14):
        sensors, existing, count = 14, rng.integers(0, 3), 28
        nodes = rng.uniform(0, 8, (count, 2)) + np.outer(rng.integers(0, 2, count), [16, 0])
        slits = rng.uniform(2, 6) + np.array([0, 10 ** rng.uniform(-2.3, 0.7)])
        *fixed, relays = np.split(nodes, np.cumsum([sensors, gateways, existing]))
        links = all_links(nodes, sensors, rules, slits)
        verdicts.append(is_sound(links, sensors, gateways, existing, rules))
        ground = survey(*fixed, obstacles=wall(lines, slits))
        assert verify(ground, rules, Nodes(relays), Monitor())["valid"] == verdicts[-1]
    assert 0 < sum(verdicts) < len(verdicts)


@pytest.mark.parametrize(("slit", "valid"), [((1.0, 1.05), True), ((30, 40), False)])
def test_a_true_crowd_is_seen_through_a_slit(survey, lines, slit, valid):
    rng, rules = np.random.default_rng(3), Rules(100)
    sensors = np.vstack([rng.uniform(0, 10, (600, 2)), rng.uniform((30, 0), (40, 10), (600, 2))])
    assert is_sound(all_links(sensors, 1200, rules, slit), 1200, 0, 0, rules) == valid
    summary = verify(survey(sensors, obstacles=wall(lines, slit)), rules, Nodes(), Monitor())
    assert (summary["valid"], len(summary["cut_off"])) == (valid, 0 if valid else 600)


def test_giving_up_is_admitted(survey, lines, monkeypatch):
    monkeypatch.setattr(missed_links, "MOST_TRIED", 10)
    sensors = np.random.default_rng(3).uniform(0, 24, (1200, 2))
    ground = survey(sensors, obstacles=wall(lines, (80, 90)))
    assert "so crowded" in verify(ground, Rules(100), Nodes(), Monitor())["warnings"][0]
