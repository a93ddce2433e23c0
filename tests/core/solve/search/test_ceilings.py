"""Each search has a seeded case that it alone brings under a ceiling, at a fixed effort.

A ceiling lies between the counts with that search and those without it.
"""

import numpy as np

from relaygis.core.model.monitor import Monitor
from relaygis.core.model.rules import Method
from relaygis.core.model.survey import Nodes, Shapes, Survey
from relaygis.core.network.rules.given import rules_of
from relaygis.core.solve.place import place
from relaygis.core.solve.search import effort


def scattered(count, side, seed=0):
    return np.random.default_rng(seed).random((count, 2)) * side


def test_windows_on_open_ground(plan):
    assert plan(scattered(60, 1000), 50, 100).summary["relays"] <= 46


def test_windows_on_limited_ground(plan, boxes):
    pond = boxes((400, 400, 450, 450))
    summary = plan(scattered(40, 1200), 50, 100, avoid=pond, work=1e6).summary
    assert summary["relays"] <= 49


def test_windows_with_redundancy(plan):
    summary = plan(scattered(30, 1200), 50, 100, redundancy=2, work=1e6).summary
    assert summary["relays"] <= 71


def test_swaps_on_point_sites(plan):
    sites = Shapes(scattered(1500, 1000, seed=1))
    summary = plan(scattered(400, 1000), 90, 150, "two", sites=sites).summary
    assert summary["relays"] <= 47


def test_repairs_under_a_load_limit(plan):
    summary = plan(scattered(100, 900), 60, 120, "two", max_load=4).summary
    assert summary["relays"] <= 52


def test_wandering_under_a_budget(plan):
    sites = Shapes(scattered(2500, 1000, seed=1))
    summary = plan(scattered(400, 1000), 70, 140, "two", sites=sites, budget=15).summary
    assert summary["connected"] >= 156


def test_the_programme_on_point_sites(plan):
    sites = Shapes(scattered(400, 1000, seed=1))
    summary = plan(
        scattered(300, 1000), 85, 1500, "two", sites=sites, work=1e3, partial=True
    ).summary
    assert summary["lower_bound"] == summary["relays"] == 48  # the relaxed cover proves 47


def test_moves_for_a_target(monkeypatch):
    monkeypatch.setattr(effort, "MOST_WORK", 1.5e6)
    survey = Survey(None, Nodes(scattered(50, 1800)), Nodes(np.zeros((1, 2))))
    rules = rules_of(
        {"radio": "xbee3-pro", "tier": "two", "target": 0.9, "environment": "open"}, print
    )
    assert place(survey, rules, Method(), Monitor()).summary["relays"] <= 10
