"""A survey's areas, lines and sites on the working plane."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Points
from ..errors import InputError
from ..geometry.area import Area
from ..geometry.plane import Plane
from ..geometry.segments import Segments
from ..ground import Ground
from ..links.obstacles import Obstacles
from ..model.options import OPTIONS, SHAPE_OPTIONS
from ..model.survey import Shapes, Survey
from ..monitor import Monitor
from .warnings import lies_far


def require_geometry(name: str, shapes: Shapes) -> None:
    """Refuse a ground layer that holds nothing of the geometry that its option needs."""
    held, wanted = shapes.kinds, OPTIONS[name].geometry
    if not set(held) & set(wanted):
        found = f"only {' and '.join(held)}" if held else "nothing"
        remedy = "Buffer them into polygons." if held else "Choose another layer."
        if name == "sites" and held:
            remedy = "Give an area with --within."
        raise InputError(
            f"--{name} needs {' or '.join(wanted)}, and its layer holds {found}. {remedy}"
        )


def flattened(survey: Survey, name: str, plane: Plane, monitor: Monitor) -> Shapes:
    """One of the survey's ground layers on the plane. It is empty if it was not given."""
    shapes: Shapes | None = getattr(survey, name)
    if shapes is None:
        return Shapes()
    if survey.known_within is None:
        require_geometry(name, shapes)
    wanted = OPTIONS[name].geometry
    if not set(shapes.kinds) & set(wanted):
        monitor.warn(lies_far(name))
    elif unused := [kind for kind in shapes.kinds if kind not in wanted]:
        monitor.warn(
            f"--{name} takes {' or '.join(wanted)}; the {' and '.join(unused)} in it are not used."
        )
    flat = shapes.transformed(plane.forward)
    if not np.isfinite(flat.vertices).all():
        raise InputError(
            f"Some of --{name} cannot be drawn on the sensors' plane. Check the layer's CRS, or "
            "clip it to the area."
        )
    return flat


def ground_of(
    survey: Survey, plane: Plane, shapes: Mapping[str, Shapes]
) -> tuple[Ground, Obstacles]:
    """From the `flattened` layers."""
    sites, within, avoid, obstacles = (shapes[name] for name in SHAPE_OPTIONS)
    corners = None if survey.known_within is None else plane.forward(survey.known_within)
    if corners is not None:
        # A layer that has nothing left in the region permits nothing: only a speck outside it.
        speck = 1.5 * corners[0] - 0.5 * corners[2] + np.array([(0, 0), (1, 0), (0, 1), (0, 0)])
        if survey.sites and not len(sites.points) and not sites.lines:
            sites = replace(sites, points=speck[:1])
        if survey.within and not within.polygons:
            within = replace(within, polygons=[[speck]])

    def area(polygons: Sequence[Sequence[Points]]) -> Area | None:
        return Area(polygons) if polygons else None

    ground = Ground(
        site_points=cKDTree(sites.points) if len(sites.points) else None,
        site_lines=Segments(sites.lines) if sites.lines else None,
        within=area(within.polygons),
        avoid=area([*avoid.polygons, *obstacles.polygons]),
        known=None if corners is None else area([[corners]]),
    )
    walls = Segments(obstacles.lines) if obstacles.lines else None
    return ground, Obstacles(area(obstacles.polygons), walls)
