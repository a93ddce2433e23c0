"""The obstacle test, against trying every link on every edge."""

import numpy as np
import pytest

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Rules
from relaygis.core.model.survey import Shapes
from relaygis.core.network.projection.project import project

BUILDINGS, CORNERS, LINKS = 60, 7, 1200
IN_DOUBT = 0.05  # metres between a link and an edge, within which the allowances decide


def xy(places):
    return np.stack([places.real, places.imag], axis=-1)


def among(rng, towns, count):
    """Places in towns of 400 m by 400 m, as complex numbers."""
    return rng.choice(towns, count) + 400 * (rng.random(count) + 1j * rng.random(count))


def buildings(rng, towns):
    """Closed rings, which may be concave and may overlap."""
    turns = (np.arange(CORNERS) + rng.random((BUILDINGS, CORNERS))) / CORNERS
    corners = rng.uniform(4, 28, turns.shape) * np.exp(2j * np.pi * turns)
    return among(rng, towns, BUILDINGS)[:, None] + np.c_[corners, corners[:, 0]]


def crossing(a, b, c, d):
    def parts(start, end, one, other):
        return ((one - start) / (end - start)).imag * ((other - start) / (end - start)).imag < 0

    return parts(a, b, c, d) & parts(c, d, a, b)


def distance(point, start, end):
    return abs(start + ((point - start) / (end - start)).real.clip(0, 1) * (end - start) - point)


def assert_agrees(survey, rings, starts, ends, solid):
    a, b, c, d = starts[:, None, None], ends[:, None, None], rings[:, :-1], rings[:, 1:]
    blocked = crossing(a, b, c, d).any(axis=(1, 2))
    if solid:
        blocked |= (abs(np.angle((d - a) / (c - a)).sum(axis=2)) > np.pi).any(axis=1)
    gaps = np.min([distance(a, c, d), distance(b, c, d), distance(c, a, b)], axis=0)
    sure = gaps.min(axis=(1, 2)) > IN_DOUBT

    shapes = Shapes(polygons=[[one] for one in xy(rings)]) if solid else Shapes(lines=[*xy(rings)])
    longest = 2 * abs(ends - starts).max()
    sensors = xy(np.r_[starts, ends])
    problem = project(survey(sensors, obstacles=shapes), Rules(longest, longest), Monitor())[1]
    pairs = np.arange(len(sensors)).reshape(2, -1).T
    clear = problem.link_model.clear(problem.antennas(problem.sensors), pairs)
    assert np.array_equal(clear[sure], ~blocked[sure])
    assert min(clear[sure].sum(), blocked[sure].sum()) > LINKS / 20


@pytest.mark.parametrize("solid", [True, False], ids=["polygons", "lines"])
@pytest.mark.parametrize("longest", [20, 150, 2000])
def test_links_in_a_town(survey, longest, solid):
    rng = np.random.default_rng(longest)
    starts = among(rng, [0], LINKS)
    ends = starts + longest * rng.random(LINKS) * np.exp(2j * np.pi * rng.random(LINKS))
    assert_agrees(survey, buildings(rng, [0]), starts, ends, solid)


@pytest.mark.parametrize("solid", [True, False], ids=["polygons", "lines"])
def test_links_within_and_between_towns_all_over_a_region(survey, solid):
    rng = np.random.default_rng(0)
    towns = 200_000 * (rng.random(4) + 1j * rng.random(4))
    starts, ends = among(rng, towns, LINKS), among(rng, towns, LINKS)
    assert_agrees(survey, buildings(rng, towns), starts, ends, solid)
