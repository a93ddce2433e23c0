"""Turn a survey into a problem on a plane, or say what is wrong with it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...geometry.geodesy import geocentric
from ...geometry.plane import SCALE_WARNING, Plane, strays, working_plane
from ...model.arrays import Floats, Ints, Points, norms
from ...model.crs import WGS84
from ...model.errors import InputError, listing
from ...model.ids import ids_of, node_ids
from ...model.monitor import Monitor
from ...model.options import SHAPE_OPTIONS
from ...model.rules import Rules
from ...model.survey import Nodes, Shapes, Survey
from ...radio.ranges import ranges_of
from ..links import Landscape, LinkModel
from ..links.terrain import Terrain
from ..problem import Problem
from ..rules.given import rules_on
from ..rules.link_tests import failed_paths, pinned, tried_links
from .checks import (
    building_warnings,
    check_heights,
    check_ranges,
    layer_warnings,
    option_warnings,
    terrain_warnings,
)
from .footing import Footing
from .ground import buildings_of, flattened, grounds_of, obstacles_of
from .mounts import best_mounts, mounts_of

NO_RELAYS = Nodes()
ANOTHER_REGION = 5e5  # metres


def project(
    survey: Survey,
    rules: Rules,
    monitor: Monitor,
    relays: Nodes = NO_RELAYS,
) -> tuple[Plane, Problem]:
    """Return the working plane and the problem on it. Given `relays` count towards the extent.

    The problem's rules tell the link tests that still hold from those that have lapsed.
    """
    rules = rules_on(survey, rules)
    _check_needs(survey, rules)
    layers = [survey.sensors.points, survey.gateways.points, survey.existing.points]
    everything = np.vstack([*layers, relays.points])
    check_ranges(rules, everything, on_earth=survey.crs is not None)
    try:
        plane = working_plane(survey.crs, everything, rules.relay_range, survey.unit)
    except InputError as error:
        stray = stray_warning(survey, Nodes(everything, node_ids(survey, relays).tolist()), rules)
        raise InputError(f"{error} {stray}".strip()) from None
    if stray := stray_warning(survey, survey.sensors, rules):
        monitor.warn(stray)
    if plane.scale > SCALE_WARNING:
        monitor.warn(
            f"The points are spread so widely that the working plane stretches by up to "
            f"{plane.scale - 1:.1%}. One plan may need more relays than regional plans would."
        )
    flat = plane.forward(everything)
    sensors, gateways, existing, _ = np.split(flat, np.cumsum([len(layer) for layer in layers]))
    shapes = {name: flattened(survey, name, plane, monitor) for name in SHAPE_OPTIONS}
    vertices = {name: layer.vertices for name, layer in shapes.items()}
    vertices.update(gateways=gateways, existing=existing)
    if not rules.radio:
        shapes["obstacles"] = Shapes.joined([shapes["obstacles"], _polygons(shapes["buildings"])])
        shapes["buildings"] = Shapes()
    obstacles = obstacles_of(shapes["obstacles"], rules.tolerance)
    for warning in (
        *survey.remarks,
        *option_warnings(rules, bool(survey.dem or obstacles.low)),
        *layer_warnings(sensors, vertices, rules.relay_range),
    ):
        monitor.warn(warning)
    ground, gateway_ground = grounds_of(survey, rules, plane, shapes)
    buildings = buildings_of(shapes["buildings"])
    mounts = mounts_of(survey, rules, relays, gateways, buildings)
    best = best_mounts(
        survey, rules, mounts, [one.sites for one in (ground, gateway_ground) if one and one.sites]
    )
    terrain = terrain_of(survey, rules, best, plane, flat, len(flat) - len(relays))
    if terrain:
        rules = replace(rules, has_sea=terrain.cleaned.sea is not None)
        footing = Footing.of(terrain, rules)
        ground = replace(ground, footing=footing)
        gateway_ground = gateway_ground and replace(gateway_ground, footing=footing)
    link_model = LinkModel.of(rules, Landscape(obstacles, terrain, buildings), best)
    problem = Problem(
        sensors, rules, link_model, gateways, existing, ground, plane.scale,
        mounts, gateway_ground, tuple(survey.new_gateways),
    )  # fmt: skip
    if rules.link_tests or rules.lapsed_tests:
        ids = node_ids(survey, relays)
        nodes = problem.antennas(flat)
        rules, pairs = pinned(survey, rules, ids, everything, monitor.warn)
        tried = tried_links(rules, nodes[pairs.ravel()], link_model.landscape)
        failed = failed_paths(survey, rules, plane, ids, nodes)
        link_model = replace(link_model, tried=tried, failed=failed)
        problem = replace(problem, rules=rules, link_model=link_model)
    check_heights(survey, problem)
    for warning in (*building_warnings(survey, problem), *terrain_warnings(survey, problem)):
        monitor.warn(warning)
    return plane, problem


def _polygons(shapes: Shapes) -> Shapes:
    return Shapes(polygons=shapes.polygons, terms=shapes.terms_by_kind[2])


def in_space(survey: Survey, points: Points) -> Floats:
    """Return points of the survey's CRS as metres in which straight distances are about true."""
    return geocentric(survey.crs.to(WGS84)[0](points)) if survey.crs else points * survey.unit


def stray_warning(survey: Survey, nodes: Nodes, rules: Rules) -> str:
    """Return a sentence on the nodes that lie far from all the rest, or nothing."""
    far = strays(in_space(survey, nodes.points), rules.relay_range)
    if not len(far):
        return ""
    places = (f"({x:.8g}, {y:.8g})" for x, y in nodes.points[far])
    named = [f"{name} at {place}" for name, place in zip(ids_of(nodes, far), places)]
    return (
        f"Far from all the other points: {listing(named)}. Check for a missing position saved "
        "as 0, 0, or for swapped axes."
    )


def check_order(survey: Survey, rules: Rules) -> None:
    """Refuse to lay relays to far nodes that would be among the sensors with x and y swapped."""
    if survey.crs is None or rules.budget is not None:
        return
    sensors = survey.sensors
    gateways = survey.gateways
    swapped = ids_of(sensors, _swapped(survey, sensors.points))
    if len(rows := _swapped(survey, gateways.points)) == len(gateways):
        swapped += ids_of(gateways, rows, "G")
    if swapped:
        raise InputError(
            f"Far from the rest, but among them if x and y change places: {listing(swapped)}. "
            "Either those or all the others have x and y swapped. x is the longitude or easting: "
            "look at them on a map, and correct it."
        )


def _swapped(survey: Survey, points: Points) -> Ints:
    sensors = survey.sensors.points
    middle = sensors[norms(sensors - np.median(sensors, axis=0)).argmin()]
    spread = np.quantile(norms(sensors - middle), 0.5, method="lower")
    gaps_if_swapped = np.maximum(norms(points[:, ::-1] - middle), spread)
    rows = np.flatnonzero(norms(points - middle) > 100 * gaps_if_swapped)
    space = in_space(survey, np.vstack([middle, points[rows]]))
    far: Ints = rows[np.linalg.norm(space[1:] - space[0], axis=1) > ANOTHER_REGION]
    return far


def _check_needs(survey: Survey, rules: Rules) -> None:
    if not survey.sensors:
        raise InputError("There are no sensors to connect. Give a layer with at least one point.")
    if survey.gateway_sites and rules.gateway_cost is None:
        raise InputError("--gateway-sites are for new gateways. Add --gateway-cost.")
    if rules.off_site_cost is not None and not survey.sites:
        raise InputError(
            "--off-site-cost is for a relay that leaves the sites. Add --sites, or use "
            "--relay-cost."
        )
    if rules.frequency and not (survey.dem or rules.radio):
        raise InputError(
            "--frequency sets the clearance over terrain. Add --dem or --radio, or leave it out."
        )


def terrain_of(
    survey: Survey, rules: Rules, best: Floats | None, plane: Plane, nodes: Points, given: int
) -> Terrain | None:
    """Return the window of the DEM that relays among the first, given nodes could have use for."""
    if survey.dem is None:
        return None
    reach = 2 * rules.relay_range
    if rules.radio:
        reach = max(reach, ranges_of(rules.without_target, best, 0.0).relay_relay)
    own = nodes[:given]
    margin = reach + np.ptp(own, axis=0).max() / 2  # room for detours
    corners = np.vstack([own.min(axis=0) - margin, own.max(axis=0) + margin, nodes - 1, nodes + 1])
    box = np.array([corners.min(axis=0), corners.max(axis=0)])
    return Terrain(
        survey.dem,
        plane.inverse,
        box,
        rules.frequency,
        nodes=own,
        buildings=survey.buildings,
        has_sea=rules.has_sea,
    )
