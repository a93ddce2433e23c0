"""The profile and the losses of links whose ends are given in the sensors' CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..model.arrays import Floats, Mask, Pairs, Points, pair_lengths
from ..model.ids import node_ids
from ..model.monitor import Monitor
from ..model.results import Columns, Profile
from ..model.rules import Rules
from ..model.survey import Nodes, Survey
from .links import Antennas, LinkModel
from .links.hearing import Hearing
from .links.signals import Paths
from .projection.project import project

USUAL = (np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Ends:
    """Of some links: each array has a row for their starts and one for their ends."""

    points: Points
    is_sensor: Mask
    is_gateway: Mask
    mounts: Floats  # with a last axis for the height and the gain; NaN for the usual ones

    @classmethod
    def of(
        cls, points: Points, ids: Sequence[Sequence[Any]], survey: Survey, layers: Sequence[Any]
    ) -> Ends:
        """From the ends' ids. `layers` are a plan's sensors, relays and gateways, by column."""
        sensors = set(layers[0]["node_id"])
        gateways = {name for layer in layers[2:] for name in layer["node_id"]}
        given = (survey.sensors, survey.gateways, survey.existing)
        names = node_ids(survey, Nodes()).tolist()
        mounts = dict(zip(names, np.vstack([layer.own_mounts for layer in given]).tolist()))
        for layer in layers[1:]:
            if "height_m" in layer and "lon" in layer:
                for name, height in zip(layer["node_id"], layer["height_m"]):
                    mounts[name] = [height, mounts.get(name, USUAL)[1]]

        def each(value: Callable[[Any], Any]) -> Any:
            return np.array([list(map(value, end)) for end in ids])

        own = each(lambda name: mounts.get(name, USUAL)).astype(float)
        return cls(points, each(sensors.__contains__), each(gateways.__contains__), own)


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
        sites=survey.sites,
        gateway_sites=survey.gateway_sites,
    )
    if rules.target:
        rules = rules.without_target
    rules = replace(
        rules, max_hops=None, max_apart=None, link_tests=(), lapsed_tests=(), off_site_cost=None
    )
    plane, problem = project(landscape, rules, Monitor(), Nodes(points))
    order = np.argsort(~kinds, kind="stable")
    model = problem.link_model
    flat = plane.forward(points[order])
    mounts = ends.mounts.reshape(-1, 2)[order]
    is_gateway = ends.is_gateway.ravel()[order]
    for rows, ground in (
        (~kinds[order] & ~is_gateway, problem.ground),
        (is_gateway, problem.gateway_ground),
    ):
        if ground:
            rows = rows & np.isnan(mounts[:, 1])
            mounts[rows, 1] = ground.mounts(flat[rows])[:, 1]
    nodes = model.antennas(flat, kinds.sum(), mounts, False, is_gateway)
    return model, nodes, np.argsort(order).reshape(2, -1).T
