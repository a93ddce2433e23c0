"""Planning in local metres, with a slow and plain check of every plan that shares no code."""

import numpy as np
import pytest

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.survey import Nodes, Shapes, Survey
from relaygis.core.solve.place import place
from relaygis.core.solve.search import effort, polish, turns

METHOD_OPTIONS = {"name", "seed", "time_limit", "partial", "executor"}


class GridDem:
    """Heights from a function of x and y, on square cells from (low, low) to (high, high)."""

    def __init__(self, height, low=-500, high=1500, cell=10):
        self.low, self.cell = low, cell
        centres = np.arange(low, high, cell) + cell / 2
        self.heights = height(*np.meshgrid(centres, centres)).astype(float)
        self.shape, self.cells_read = self.heights.shape, 0

    def to_cells(self, points):
        return (points - self.low) / self.cell

    def read(self, rows, columns):
        self.cells_read += self.heights[rows, columns].size
        return self.heights[rows, columns]


def as_points(values):
    return np.array(values, dtype=float).reshape(-1, 2)


def survey_of(sensors, gateways=(), existing=(), **ground):
    layers = (Nodes(as_points(points)) for points in (sensors, gateways, existing))
    return Survey(None, *layers, **ground)


def hops_in(links, starts, forwards, without=None):
    """Breadth-first hop counts, as a dict."""
    hops, wave = dict.fromkeys(starts, 0), list(starts)
    for node in wave:
        for other in links[node] if forwards(node) else ():
            if other not in hops and other != without:
                hops[other] = hops[node] + 1
                wave.append(other)
    return hops


def assert_sound(tables, rules):
    """The links alone meet every rule of range and resilience, with each node failing in turn."""
    points = np.vstack([tables.sensors.points, tables.gateways.points, tables.relays.points])
    sensors, first_relay = len(tables.sensors.points), len(points) - len(tables.relays.points)
    gateways = list(range(sensors, first_relay))
    planned = np.flatnonzero(tables.sensors.columns.get("connected", np.ones(sensors))).tolist()
    nodes = [*planned, *range(sensors, len(points))]
    links = {node: set() for node in nodes}
    for a, b in np.sort(tables.link_ends).tolist():
        limit = rules.sensor_range if a < sensors else rules.relay_range
        assert np.linalg.norm(points[a] - points[b]) <= limit * (1 + 1e-8)
        assert b >= sensors or not rules.two_tier
        links[a].add(b)
        links[b].add(a)

    def forwards(node):
        return node >= sensors or not rules.two_tier

    failing = [n for n in nodes if forwards(n) and n not in gateways] * (rules.redundancy - 1)
    for failed in [None, *failing]:
        left = [node for node in nodes if node != failed]
        starts = gateways or [node for node in left if forwards(node)][:1]
        hops = hops_in(links, starts, forwards, failed)
        assert set(hops) == set(left)
        if failed is None and rules.max_hops:
            assert max(hops[sensor] for sensor in planned) <= rules.max_hops
    if rules.two_tier:
        assert all(len(links[sensor]) >= rules.redundancy for sensor in planned)
    new = tables.relays.points[tables.relays.columns["role"] != "existing"]
    apart = np.linalg.norm(new[:, None] - new, axis=2)[np.triu_indices(len(new), 1)]
    assert (apart >= rules.spacing * (1 - 1e-8)).all()
    assert tables.summary["lower_bound"] <= tables.summary["relays"] == len(new)


@pytest.fixture
def plan(monkeypatch):
    """plan(sensors, r, R, tier, **options) gives a checked Layout, at a small `work`."""

    def plan(sensors, r, R, tier="single", *, work=300_000, monitor=None, **options):
        monkeypatch.setattr(effort, "LEAST_WORK", work)
        monkeypatch.setattr(effort, "MOST_WORK", work)
        monkeypatch.setattr(polish, "STEPS", 70 if work > 1e6 else 10)
        monkeypatch.setattr(turns, "ROUGHEST_EFFORT", turns.RULES_EFFORT)
        monkeypatch.setattr(turns, "SITES_EFFORT", turns.RULES_EFFORT)
        method = Method(**{key: options.pop(key) for key in METHOD_OPTIONS & set(options)})
        fields = set(Rules.__dataclass_fields__) & set(options)
        rules = Rules(r, R, tier, **{key: options.pop(key) for key in fields})
        tables = place(survey_of(sensors, **options), rules, method, monitor or Monitor())
        assert_sound(tables, rules)
        return tables

    return plan


@pytest.fixture
def survey():
    return survey_of


@pytest.fixture
def dem():
    return GridDem


@pytest.fixture
def boxes():
    """boxes((x0, y0, x1, y1), ...) gives Shapes of rectangles."""

    def ring(x0, y0, x1, y1):
        return as_points([x0, y0, x1, y0, x1, y1, x0, y1, x0, y0])

    return lambda *corners: Shapes(polygons=[[ring(*box)] for box in corners])


@pytest.fixture
def lines():
    return lambda *paths: Shapes(lines=[as_points(path) for path in paths])


@pytest.fixture(params=["single", "two"])
def tier(request):
    return request.param
