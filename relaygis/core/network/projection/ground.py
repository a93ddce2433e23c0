"""A survey's areas, lines and sites on the working plane."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ...geometry.area import Area
from ...geometry.plane import Plane
from ...geometry.segments import Segments
from ...ground import Ground
from ...ground.sites import Sites
from ...model.arrays import Floats, Mask, Points
from ...model.errors import InputError
from ...model.monitor import Monitor
from ...model.options import OPTIONS
from ...model.rules import Rules
from ...model.survey import Shapes, Survey
from ..links.buildings import Buildings
from ..links.obstacles import LowObstacles, Obstacles
from .checks import lies_far

WIDE_ROOF = 0.2  # of the sensor range, from which it matters where on a roof a relay stands


def require_geometry(name: str, shapes: Shapes) -> None:
    """Refuse a ground layer that holds nothing of the geometry that its option needs."""
    held = shapes.kinds
    wanted = OPTIONS[name].geometry
    if not set(held) & set(wanted):
        found = f"only {' and '.join(held)}" if held else "nothing"
        remedy = "Buffer them into polygons." if held else "Choose another layer."
        raise InputError(
            f"{OPTIONS[name].flag} needs {' or '.join(wanted)}, and its layer holds {found}. "
            f"{remedy}"
        )


def flattened(survey: Survey, name: str, plane: Plane, monitor: Monitor) -> Shapes:
    """Return one of the survey's ground layers on the plane. It is empty if it was not given."""
    shapes: Shapes | None = getattr(survey, name)
    if shapes is None:
        return Shapes()
    if survey.known_within is None:
        require_geometry(name, shapes)
    wanted = OPTIONS[name].geometry
    flag = OPTIONS[name].flag
    if not set(shapes.kinds) & set(wanted):
        monitor.warn(lies_far(name))
    elif unused := [kind for kind in shapes.kinds if kind not in wanted]:
        monitor.warn(
            f"{flag} takes {' or '.join(wanted)}; the {' and '.join(unused)} in it are not used."
        )
    flat = shapes.transformed(plane.forward)
    if not np.isfinite(flat.vertices).all():
        raise InputError(
            f"Some of {flag} cannot be drawn on the sensors' plane. Check the layer's CRS, or "
            "clip it to the area."
        )
    return flat


def grounds_of(
    survey: Survey, rules: Rules, plane: Plane, shapes: Mapping[str, Shapes]
) -> tuple[Ground, Ground | None]:
    """Return the ground of new relays, and that of new gateways if any may be added."""
    corners = None if survey.known_within is None else plane.forward(survey.known_within)
    # A layer that has nothing left in the region permits nothing: only a speck outside it.
    outside = 0 if corners is None else 1.5 * corners[0] - 0.5 * corners[2]
    speck = outside + np.array([(0.0, 0), (1, 0), (0, 1), (0, 0)])

    def sites(name: str, cost: float) -> Sites | None:
        layer = shapes[name]
        if layer.count:
            terms = np.vstack(layer.terms_by_kind)
            wide = WIDE_ROOF * rules.sensor_range
            return Sites(layer.points, layer.lines, terms, cost, layer.polygons, wide)
        return Sites(speck[:1]) if getattr(survey, name) else None

    within, avoid, obstacles = (shapes[name].polygons for name in ("within", "avoid", "obstacles"))
    cost = 1.0 if rules.relay_cost is None else rules.relay_cost
    ground = Ground(
        sites=sites("sites", cost),
        within=_area(within or ([[speck]] if survey.within else []), rules.tolerance),
        avoid=_area([*avoid, *obstacles]),
        known=None if corners is None else Area([[corners]]),
        no_go=_area(avoid, rules.tolerance),
        buildings=_area(shapes["buildings"].polygons),
        cost=cost,
        area_costs=shapes["within"].terms_by_kind[2][:, 0]
        if within and rules.cost_column
        else None,
        off_site_cost=rules.off_site_cost,
    )
    if (cost_of_gateway := rules.gateway_cost) is None:
        return ground, None
    shared = replace(
        ground, for_gateways=True, cost=cost_of_gateway, area_costs=None, off_site_cost=None
    )
    if own := sites("gateway_sites", cost_of_gateway):
        return ground, replace(shared, sites=own, within=None)
    off_site_cost = None if rules.off_site_cost is None else cost_of_gateway
    return ground, replace(shared, off_site_cost=off_site_cost, sites_have_costs=False)


def obstacles_of(shapes: Shapes, tolerance: float) -> Obstacles:
    """Return the obstacles of a `flattened` layer. Those with no height are endless."""
    wall_tops, solid_tops = (terms[:, 1] for terms in shapes.terms_by_kind[1:])

    def solids(chosen: Mask) -> Area | None:
        return _area(list(compress(shapes.polygons, chosen)), tolerance)

    def walls(chosen: Mask) -> Segments | None:
        return Segments(list(compress(shapes.lines, chosen)), tolerance) if chosen.any() else None

    def tops(heights: Floats) -> Floats:
        return np.extract(heights > 0, heights)

    low = LowObstacles(
        solids(solid_tops > 0), tops(solid_tops), walls(wall_tops > 0), tops(wall_tops)
    )
    endless = solids(np.isnan(solid_tops)), walls(np.isnan(wall_tops))
    return Obstacles(*endless, low if low.solids or low.walls else None)


def buildings_of(shapes: Shapes) -> Buildings | None:
    """Return the buildings of a `flattened` layer, if it has any."""
    if not shapes.polygons:
        return None
    heights = shapes.terms_by_kind[2][:, 1]
    return Buildings(shapes.polygons, np.where(np.isnan(heights), np.inf, heights))


def _area(polygons: Sequence[Sequence[Points]], room: float = 0.0) -> Area | None:
    return Area(polygons, room) if polygons else None
