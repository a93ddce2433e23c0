"""Turn a survey into a problem on a plane, or say what is wrong with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Points, no_points
from ..errors import InputError, listing
from ..geometry.geodesy import geocentric
from ..geometry.plane import SCALE_WARNING, WGS84, Plane, strays, working_plane
from ..links import LinkModel
from ..links.terrain import Terrain
from ..model.options import SHAPE_OPTIONS
from ..model.rules import Rules
from ..model.survey import Nodes, Survey
from ..monitor import Monitor
from ..problem import Problem
from ..radio.ranges import farthest_of
from .ground import flattened, ground_of
from .ids import ids_of, node_ids
from .limits import check_ranges
from .link_tests import pinned, tried_links
from .warnings import layer_warnings, option_warnings


def project(
    survey: Survey,
    rules: Rules,
    monitor: Monitor,
    relays: Points | None = None,
    relay_ids: Sequence[str] | None = None,
) -> tuple[Plane, Problem]:
    """The working plane and the problem on it. Given `relays` count towards the extent.

    The problem's rules hold only the link tests that have not lapsed.
    """
    _check_needs(survey, rules)
    layers = [survey.sensors.points, survey.gateways.points, survey.existing.points]
    everything = np.vstack([*layers, no_points() if relays is None else relays])
    check_ranges(rules, everything, on_earth=survey.crs is not None)
    given = Nodes(everything[sum(map(len, layers)) :], relay_ids)
    try:
        plane = working_plane(survey.crs, everything, rules.relay_range, survey.unit)
    except InputError as error:
        stray = stray_warning(survey, Nodes(everything, node_ids(survey, given).tolist()), rules)
        raise InputError(f"{error} {stray}".strip()) from None
    if stray := stray_warning(survey, survey.sensors, rules):
        monitor.warn(stray)
    if plane.scale > SCALE_WARNING:
        monitor.warn(
            f"The points are spread so widely that the working plane stretches by up to "
            f"{plane.scale - 1:.1%}. The plan is valid, but may use more relays than regional "
            "plans would."
        )
    flat = plane.forward(everything)
    sensors, gateways, existing, _ = np.split(flat, np.cumsum([len(layer) for layer in layers]))
    shapes = {name: flattened(survey, name, plane, monitor) for name in SHAPE_OPTIONS}
    vertices = {name: layer.vertices for name, layer in shapes.items()}
    vertices.update(gateways=gateways, existing=existing)
    for warning in (
        *option_warnings(rules, survey.dem is not None),
        *layer_warnings(sensors, vertices, rules.relay_range),
    ):
        monitor.warn(warning)
    ground, obstacles = ground_of(survey, plane, shapes)
    link_model = LinkModel(rules, obstacles, terrain_of(survey, rules, plane, flat))
    if rules.link_tests:
        rules, pairs = pinned(survey, rules, node_ids(survey, given), everything, monitor.warn)
        ends = link_model.antennas(flat, len(sensors))[pairs.ravel()]
        tried = tried_links(rules, ends, monitor.warn) if len(pairs) else None
        link_model = replace(link_model, rules=rules, tried=tried)
    return plane, Problem(sensors, rules, link_model, gateways, existing, ground, plane.scale)


def in_space(survey: Survey, points: Points) -> Floats:
    """Points of the survey's CRS as metres in which straight distances are about true."""
    return geocentric(survey.crs.to(WGS84)[0](points)) if survey.crs else points * survey.unit


def stray_warning(survey: Survey, nodes: Nodes, rules: Rules) -> str:
    """A sentence on the nodes that lie far from all the rest, or nothing."""
    far = strays(in_space(survey, nodes.points), rules.relay_range)
    if not len(far):
        return ""
    places = (f"({x:.8g}, {y:.8g})" for x, y in nodes.points[far])
    named = [f"{name} at {place}" for name, place in zip(ids_of(nodes, far), places)]
    return (
        f"Far from all the other points: {listing(named)}. Check for a missing position saved "
        "as 0, 0, or for swapped axes."
    )


def _check_needs(survey: Survey, rules: Rules) -> None:
    if not survey.sensors:
        raise InputError("There are no sensors to connect. Give a layer with at least one point.")
    if rules.max_hops and not survey.gateways:
        raise InputError("--max-hops counts the links to a gateway. Add --gateways.")
    if rules.frequency and not (survey.dem or rules.radio):
        raise InputError(
            "--frequency sets the clearance over terrain. Add --dem or --radio, or leave it out."
        )


def terrain_of(survey: Survey, rules: Rules, plane: Plane, nodes: Points) -> Terrain | None:
    """The window of the DEM that relays among these nodes could have use for."""
    if survey.dem is None:
        return None
    reach = max(2 * rules.relay_range, farthest_of(rules).relay_relay if rules.radio else 0)
    margin = reach + np.ptp(nodes, axis=0).max() / 2  # room for detours
    box = np.array([nodes.min(axis=0) - margin, nodes.max(axis=0) + margin])
    return Terrain(survey.dem, plane.inverse, box, rules.frequency)
