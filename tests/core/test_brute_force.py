"""Each option of what can be built, and each pair of them, against brute force on small cases."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from relaygis.core.model.errors import InputError, NotConnectedError
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.survey import Nodes, Shapes, Survey
from relaygis.core.network.verify import verify
from relaygis.core.solve.place import place
from relaygis.core.solve.search import effort

SENSORS, SITES, GATEWAY_SITES = 6, 7, 2
WALL, TOP, OFF_SITE = np.array([130 + 40j, 110 + 150j]), 9, 2.5
OPTIONS = {
    "costs": {"cost_column": "cost", "relay_cost": 1.5},
    "off site": {"off_site_cost": OFF_SITE},
    "heights": {"height_column": "height"},
    "gateways": {"gateway_cost": 1.75},
    "load": {"max_load": 2},
    "budget": {"budget": 3.0},
    "tolerance": {"position_tolerance": 6},
    "hops": {"max_hops": 2},
    "redundancy": {"redundancy": 2, "relay_spacing": 0.01},
}
NEW = list(OPTIONS)[:7]
CASES = [(name,) for name in NEW] + [pair for pair in combinations(OPTIONS, 2) if pair[0] in NEW]
CIRCLE = np.exp(2j * np.pi * np.arange(90) / 90)


@dataclass(frozen=True)
class Node:
    x: float
    y: float
    kind: str
    height: float
    cost: float = 0
    slack: float = 0


class Case:
    """A small survey, and a slow and plain judge of its plans."""

    def __init__(self, names, tier, seed):
        rng = np.random.default_rng(seed)
        given = {key: value for name in names for key, value in OPTIONS[name].items()}
        self.rules = rules = Rules(110, 160, tier, **given)

        def nodes(count, kind, usual, cost=0, slack=0):
            points = rng.random((count, 2)) * (150 if kind != "sensor" else 240)
            heights, costs = rng.choice([usual, 25], count), rng.choice([0.5, 1, 2, cost], count)
            heights = heights if rules.height_column else np.full(count, usual)
            costs = costs if rules.cost_column and cost else np.full(count, cost)
            points += 45 * (kind != "sensor")
            return [Node(*p, kind, h, c, slack) for p, h, c in zip(points, heights, costs)]

        self.sensors = nodes(SENSORS, "sensor", 2.0)
        self.sites = nodes(SITES, "relay", 6.0, rules.relay_cost or 1, rules.tolerance)
        self.given = nodes(int(bool(rules.max_hops and not rules.gateway_cost)), "gateway", 6.0)
        count = GATEWAY_SITES * bool(rules.gateway_cost)
        self.gateway_sites = nodes(count, "gateway", 6.0, rules.gateway_cost or 0, rules.tolerance)
        self.top = TOP if rules.height_column else np.nan
        self.links = cache(self._links)

    def survey(self, gateways=(), promised=None):
        def layer(nodes):
            return Nodes(
                points_of(nodes),
                None,
                np.array([(node.height, np.nan) for node in nodes]).reshape(-1, 2),
            )

        def sites(nodes):
            columns = self.rules.cost_column, self.rules.height_column
            terms = np.where(
                np.not_equal(columns, None), [(n.cost, n.height) for n in nodes], np.nan
            )
            return Shapes(points_of(nodes), terms=np.c_[terms, np.full((len(nodes), 2), np.nan)])

        return Survey(
            None,
            layer(self.sensors),
            layer([*self.given, *gateways]),
            sites=sites(self.sites),
            gateway_sites=sites(self.gateway_sites) if self.gateway_sites else None,
            obstacles=Shapes(
                lines=[np.c_[WALL.real, WALL.imag]],
                terms=np.array([[np.nan, self.top, np.nan, np.nan]]),
            ),
            new_gateways=range(len(self.given), len(self.given) + len(gateways)),
            promised=promised,
        )

    def _links(self, a, b):
        limit = self.rules.sensor_range if "sensor" in (a.kind, b.kind) else self.rules.relay_range
        if np.hypot(a.x - b.x, a.y - b.y) + a.slack + b.slack > limit * (1 + 1e-6):
            return False
        # Each end anywhere on its circle, in a frame where the wall runs from 0 to 1.
        starts, ends = (
            (n.x + 1j * n.y + n.slack * CIRCLE - WALL[0]) / np.diff(WALL) for n in (a, b)
        )
        starts = starts[:, None]
        shares = starts.imag / (starts.imag - ends.imag)
        along = (starts + (ends - starts) * shares).real
        crossed = (abs(shares - 0.5) <= 0.5) & (abs(along - 0.5) <= 0.5)
        return bool((a.height + (b.height - a.height) * shares[crossed] >= self.top - 0.05).all())

    def connected(self, new):
        """The most sensors that meet every rule; −1 if a new relay is of no use to them."""
        rules, hubs = self.rules, [*self.given, *new]
        forwarding = hubs + self.sensors * (not rules.two_tier)
        gateways = [node for node in hubs if node.kind == "gateway"]
        relays = [node for node in new if node.kind == "relay"]
        if not gateways and rules.gateway_cost:
            return -len(relays)
        if rules.redundancy == 2:
            for failed in [None, *(node for node in forwarding if node not in gateways)]:
                left = [node for node in forwarding if node is not failed]
                if set(self._hops(gateways or left[:1], left)) != set(left):
                    return -1
        groups = [gateways] if gateways else [[node] for node in relays[:1] or forwarding]
        reached = [self._hops(starts, forwarding) for starts in groups]
        return max(
            (self._served(hops) if set(relays) <= set(hops) else -1 for hops in reached), default=0
        )

    def _hops(self, starts, nodes):
        hops, wave = dict.fromkeys(starts, 0), list(starts)
        for node in wave:
            more = [other for other in nodes if other not in hops and self.links(node, other)]
            hops |= dict.fromkeys(more, hops[node] + 1)
            wave += more
        return hops

    def _served(self, hops):
        rules, most = self.rules, self.rules.max_hops or np.inf
        if not rules.two_tier:
            return sum(hops.get(sensor, np.nan) <= most for sensor in self.sensors)
        ways = [[hub for hub in hops if self.links(sensor, hub)] for sensor in self.sensors]
        choices = [
            [one for one in combinations(own, rules.redundancy) if min(map(hops.get, one)) < most]
            for own in ways
        ]
        if not rules.max_load:
            return sum(map(bool, choices))
        if rules.redundancy == 2:
            return SENSORS * _fits(choices, dict.fromkeys(hops, rules.max_load))
        places = [
            hub for hub in hops for _ in range(rules.max_load if hub.kind == "relay" else SENSORS)
        ]
        fits = np.array([[(hub,) in own for hub in places] for own in choices]).reshape(SENSORS, -1)
        return int(fits[linear_sum_assignment(fits, maximize=True)].sum())

    def all_plans(self):
        places = self.sites + self.gateway_sites
        chosen = (one for count in range(len(places) + 1) for one in combinations(places, count))
        return [(new, sum(node.cost for node in new), self.connected(new)) for new in chosen]

    def nodes_of(self, tables):
        """A plan's new nodes, with their costs and heights looked up again."""
        found = []
        for points, sites in (
            (tables.relays.points, self.sites),
            (tables.gateways.points[len(self.given) :], self.gateway_sites),
        ):
            for x, y in points:
                near = [site for site in sites if np.hypot(site.x - x, site.y - y) < 0.04]
                assert near or (self.rules.off_site_cost and sites is self.sites)
                found += near or [Node(x, y, "relay", 6.0, OFF_SITE, self.rules.tolerance)]
        return found


def _fits(choices, rooms):
    return not choices or any(
        _fits(choices[1:], rooms | {hub: rooms[hub] - (hub.kind == "relay") for hub in pair})
        for pair in choices[0]
        if all(rooms[hub] for hub in pair)
    )


def points_of(nodes):
    return np.array([(node.x, node.y) for node in nodes]).reshape(-1, 2)


def check(names, tier, seed):
    case = Case(names, tier, seed)
    rules, plans = case.rules, case.all_plans()
    budget = np.inf if rules.budget is None else rules.budget
    most = max(connected for _, cost, connected in plans if cost <= budget)

    rng = np.random.default_rng(seed)
    whole = [one for one in plans if one[2] == SENSORS] or plans
    for new, cost, connected in [some[rng.integers(len(some))] for some in (plans, whole) * 3]:
        gateways, relays = (
            [node for node in new if node.kind == kind] for kind in ("gateway", "relay")
        )
        promised = np.ones(SENSORS, dtype=bool) if rules.budget else None
        found = verify(case.survey(gateways, promised), rules, Nodes(points_of(relays)), Monitor())
        assert found["valid"] == (connected == SENSORS and cost <= budget)
        assert found["cost"] == pytest.approx(cost)

    try:
        tables = place(case.survey(), rules, Method(seed=seed), Monitor())
    except NotConnectedError:
        assert most < (1 if rules.budget else SENSORS)
        return
    summary, new = tables.summary, case.nodes_of(tables)
    count = summary.get("connected", SENSORS)
    rivals = [one for one in plans if one[2] >= count]
    assert summary["valid"]
    assert case.connected(new) == count
    assert summary["cost"] == pytest.approx(sum(node.cost for node in new))
    assert summary["cost"] <= budget
    for nodes, cost, _ in rivals:
        assert summary["cost_bound"] <= cost + 1e-9
        assert summary["lower_bound"] <= sum(node.kind == "relay" for node in nodes)
    if rules.budget:
        assert most <= count <= summary["connected_bound"]
    else:
        assert all(summary["cost"] <= cost + 1e-9 for _, cost, _ in rivals)
    if rules.max_load:
        assert tables.relays.columns["n_served"].max(initial=0) <= rules.max_load


@pytest.mark.parametrize("names", CASES, ids=" and ".join)
def test_brute_force_agrees(names, tier, monkeypatch):
    monkeypatch.setattr(effort, "MOST_WORK", 30_000)
    if ("load" in names and tier == "single") or {"budget", "redundancy"} <= set(names):
        with pytest.raises(InputError, match="cannot be planned"):
            Case(names, tier, 0)
    else:
        check(names, tier, seed=CASES.index(names))
