"""The profile and the budget of links whose ends are given in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arrays import Floats, Mask, Pairs, Points, pair_lengths
from .inputs.project import project
from .links import Antennas, LinkModel
from .model.results import Columns, Profile
from .model.rules import Rules
from .model.survey import Nodes, Survey
from .monitor import Monitor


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
    """The ground under each link."""
    model, nodes, pairs = _links(survey, rules, ends)
    return [model.profile(nodes[pair]) for pair in pairs]


def budgets(survey: Survey, rules: Rules, ends: Ends) -> Columns:
    """Under a radio, `power_dbm` and the losses that leave the model's signal.

    Those are `free_space_db`, `site_db` and `ground_db`.
    """
    model, nodes, pairs = _links(survey, rules, ends)
    return model.signals.budget(nodes, pairs, pair_lengths(nodes.points, pairs))


def _links(survey: Survey, rules: Rules, ends: Ends) -> tuple[LinkModel, Antennas, Pairs]:
    points = ends.points.reshape(-1, 2)
    kinds = ends.is_sensor.ravel()
    terrain = Survey(survey.crs, survey.sensors, dem=survey.dem, unit=survey.unit)
    rules = replace(rules, max_hops=None, link_tests=(), off_site_cost=None)
    plane, problem = project(terrain, rules, Monitor(), Nodes(points))
    order = np.argsort(~kinds, kind="stable")
    model = problem.link_model
    nodes = model.antennas(plane.forward(points[order]), kinds.sum(), ends.heights.ravel()[order])
    return model, nodes, np.argsort(order).reshape(2, -1).T
