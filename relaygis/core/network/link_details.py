"""The profile and the losses of links whose ends are given in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.arrays import Floats, Mask, Pairs, Points, pair_lengths
from ..model.monitor import Monitor
from ..model.results import Columns, Profile
from ..model.rules import Rules
from ..model.survey import Nodes, Survey
from .links import Antennas, LinkModel
from .links.hearing import Hearing
from .links.signals import Paths
from .projection.project import project


@dataclass(frozen=True, eq=False)
class Ends:
    """Of some links: each array has a row for their starts and one for their ends."""

    points: Points
    is_sensor: Mask
    heights: Floats  # of the antennas; NaN for the usual one

    @classmethod
    def of(
        cls, points: Points, ids: Sequence[Sequence[Any]], survey: Survey, layers: Sequence[Any]
    ) -> Ends:
        """From the ends' ids. `layers` hold a plan's columns by name: first the sensors'."""
        sensors, *hubs = layers
        of_sensors = dict(zip(sensors["node_id"], survey.sensors.own_heights))
        heights = dict(of_sensors)
        for layer in hubs:
            if "height_m" in layer and "cost" in layer:
                heights.update(zip(layer["node_id"], layer["height_m"]))
        is_sensor = np.array([[name in of_sensors for name in end] for end in ids], dtype=bool)
        return cls(points, is_sensor, np.array([list(map(heights.get, end)) for end in ids], float))


def profiles(survey: Survey, rules: Rules, ends: Ends) -> list[Profile]:
    """Return the ground under each link."""
    model, nodes, pairs = _links(survey, rules, ends)
    return [model.landscape.profile(nodes[pair]) for pair in pairs]


def losses(survey: Survey, rules: Rules, ends: Ends) -> Columns:
    """Return a radio's `power_dbm` on each link, and then each of its losses by name."""
    model, nodes, pairs = _links(survey, rules, ends)
    return Hearing(model).signals.itemised(Paths(nodes, pairs, pair_lengths(nodes.points, pairs)))


def _links(survey: Survey, rules: Rules, ends: Ends) -> tuple[LinkModel, Antennas, Pairs]:
    points = ends.points.reshape(-1, 2)
    kinds = ends.is_sensor.ravel()
    landscape = Survey(
        survey.crs,
        survey.sensors,
        dem=survey.dem,
        unit=survey.unit,
        known_within=survey.known_within,
        buildings=survey.buildings,
    )
    if rules.target:
        rules = rules.without_target
    rules = replace(rules, max_hops=None, link_tests=(), lapsed_tests=(), off_site_cost=None)
    plane, problem = project(landscape, rules, Monitor(), Nodes(points))
    order = np.argsort(~kinds, kind="stable")
    model = problem.link_model
    nodes = model.antennas(plane.forward(points[order]), kinds.sum(), ends.heights.ravel()[order])
    return model, nodes, np.argsort(order).reshape(2, -1).T
