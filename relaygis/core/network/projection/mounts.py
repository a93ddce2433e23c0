"""A survey's mounts: each antenna's own height and gain, as two columns with NaN for the usual."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...ground.sites import Sites
from ...model.arrays import Floats, Points
from ...model.rules import Rules
from ...model.survey import Nodes, Survey
from ..links.buildings import Buildings


def mounts_of(
    survey: Survey, rules: Rules, relays: Nodes, gateways: Points, buildings: Buildings | None
) -> Floats | None:
    """Return every node's, if any has its own. The `gateways` are the survey's, on the plane."""
    layers = {
        "sensors": survey.sensors.own_mounts,
        "gateways": on_roofs(survey.gateways.own_mounts, gateways, rules, buildings),
        "existing": survey.existing.own_mounts,
        "relays": relays.own_mounts,
    }
    mounts = np.vstack(list(layers.values()))
    is_usual = np.isnan(mounts)
    if not (buildings or survey.sites or survey.gateway_sites):  # which give others their heights
        usual = np.repeat([*map(rules.usual_height, layers)], [*map(len, layers.values())])
        is_usual[:, 0] |= mounts[:, 0] == usual
    return None if is_usual.all() else mounts


def on_roofs(mounts: Floats, gateways: Points, rules: Rules, buildings: Buildings | None) -> Floats:
    """Return gateways' mounts. One in a footprint is on its roof, unless its height is given."""
    mounts = mounts.copy()
    rows = np.flatnonzero(np.isnan(mounts[:, 0]) & np.isfinite(gateways[:, 0]))
    if buildings and rules.gateway_height is None:
        heights = buildings.masts(gateways[rows])
        mounts[rows, 0] = np.where(heights > rules.relay_height, heights, np.nan)
    return mounts


def best_mounts(
    survey: Survey, rules: Rules, mounts: Floats | None, sites: Sequence[Sites]
) -> Floats | None:
    """Return the greatest mounts of a sensor and of any other node, unless each kind is alike."""
    own = np.zeros((0, 2)) if mounts is None else mounts
    of_sensors, of_hubs = np.split(own, [len(survey.sensors)])
    of_sites = [one.terms[:, 1:3] for one in sites]
    of_hubs = np.vstack([of_hubs, *of_sites])
    relay = gateway = (rules.relay_height, 0.0)
    if survey.gateways or rules.gateway_cost is not None:
        gateway = rules.gateway_mount
    if gateway == relay and np.isnan(of_sensors).all() and np.isnan(of_hubs).all():
        return None
    sensor = np.nanmax(np.vstack([of_sensors, (rules.sensor_height, 0)]), axis=0)
    hub = np.nanmax(np.vstack([of_hubs, relay, (gateway[0], 0)]), axis=0)
    hub[1] += max(gateway[1], 0)
    return np.array([sensor, hub])
