"""The ground that can matter to a plan, and layers clipped to it.

A layer is clipped in its own CRS first, because no plane can hold a polygon the size of the world.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry.plane import Plane, working_plane
from ...geometry.shapes import LONG_EDGE, MESH, clipped, densified, in_box, mesh_over, unwrapped
from ...geometry.spanning import blobs
from ...model.arrays import Points, no_points
from ...model.crs import Crs
from ...model.errors import InputError
from ...model.options import NODE_OPTIONS, SITE_OPTIONS
from ...model.survey import Shapes
from ..table import Table, points_of, require_same_world

# The room for detours, on every side of the nodes.
ROOM_IN_EXTENTS = 2
ROOM_IN_RANGES = 20
LEAST_ROOM = 1e3  # metres
MOST_ROOM = 1e6
HORIZON = 5e6  # metres from the plane's centre, past which a site is of no use
RIM = 0.05  # of the region's size: layers run on by this, so that no relay stands at a cut
BOW = 2e3  # metres by which a short edge on the ground may leave its course in a CRS
POLAR_SPAN = 170  # degrees of longitude: a region that spans more is at a pole


@dataclass(frozen=True, eq=False)
class Region:
    """A box on the nodes' working plane. `crs` and `unit` are the sensors'."""

    crs: Crs | None
    unit: float
    plane: Plane
    box: Points

    @property
    def corners(self) -> Points:
        """Return the corners in the sensors' CRS, in order round the region."""
        (left, bottom), (right, top) = self.box
        ring = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
        return self.plane.inverse(ring)

    def box_in(self, own: Crs | None, unit: float | None = None) -> Points | None:
        """Return a box in a layer's CRS that meets every feature that matters, if there is one."""
        if (own is None) != (self.crs is None):
            return None
        boxes = self._boxes_in(own, unit, BOW)
        return np.array([np.min(boxes, axis=(0, 1)), np.max(boxes, axis=(0, 1))]) if boxes else None

    def clip(self, layer: Table, shapes: Shapes) -> tuple[Shapes, bool]:
        """Return the layer's shapes in the region, in the sensors' CRS, and if any were cut."""
        is_cut = layer.passed_over > 0
        into_sensors = layer.into(self.crs, self.unit)
        if layer.crs and len(shapes.vertices):
            if not layer.crs.metres_per_unit:
                shapes = unwrapped(shapes)
            # With this margin, a short edge that reaches the region is whole and a long one long.
            boxes = self._boxes_in(layer.crs, None, 1.1 * LONG_EDGE)
            near = Shapes.joined([clipped(shapes, box) for box in boxes])
            is_cut |= len(near.vertices) != len(shapes.vertices)
            shapes = densified(near, layer.crs)
        shapes = shapes.transformed(into_sensors)
        flat = shapes.transformed(self.plane.forward)
        if in_box(flat.vertices, self._grown(0)).all() or not np.isfinite(flat.vertices).all():
            return shapes, is_cut
        return clipped(flat, self._grown(0)).transformed(self.plane.inverse), True

    def _grown(self, margin: float) -> Points:
        return _padded(self.box, RIM * np.ptp(self.box, axis=0).max() + margin)

    def _boxes_in(self, own: Crs | None, unit: float | None, margin: float) -> list[Points]:
        """Return boxes that cover the region and a margin, one each side of a seam in the CRS."""
        mesh = self.plane.inverse(mesh_over(self._grown(margin)))
        if own is None or self.crs is None:
            return [_extent(mesh * self.unit / (unit or self.unit))]
        mesh = self.crs.into(own)(mesh)
        mesh = mesh[np.isfinite(mesh).all(axis=1)]
        if not len(mesh):
            return []
        if own.metres_per_unit is None:
            return _boxes_in_degrees(mesh)
        mesh = mesh[np.argsort(mesh[:, 0])]
        gaps = np.diff(mesh[:, 0])
        seams = np.flatnonzero(gaps > gaps.sum() / 2) + 1
        step = max(np.ptp(mesh[:, 1]), gaps[gaps <= gaps.sum() / 2].sum()) / (MESH - 1)
        return [_padded(_extent(side), 2 * float(step)) for side in np.split(mesh, seams)]


def region_of(sensors: Table, layers: Mapping[str, Sequence[Table]], reach: float) -> Region | None:
    """Return the region round all nodes and `relays`, and the sites that `reach` leads to.

    There is none where the nodes fit on no plane, which `project` explains.
    """
    crs = sensors.crs
    unit = sensors.unit or 1.0
    roles = (*NODE_OPTIONS, "relays", "added_sensors")
    others = [one for name in roles for one in layers.get(name, ())]
    nodes = points_of([sensors, *others], crs, unit)
    try:
        plane = working_plane(crs, nodes, unit=unit)
    except InputError:
        return None
    flat = plane.forward(nodes)
    room = ROOM_IN_EXTENTS * np.ptp(flat, axis=0).max() + ROOM_IN_RANGES * reach
    room = float(np.clip(room, LEAST_ROOM, MOST_ROOM))
    box = _padded(_extent(flat), room)

    # A proof that the sites allow no plan needs all those that a chain of links could reach.
    sites = np.vstack(
        [
            no_points(),
            *(_flat(one, sensors, plane) for name in SITE_OPTIONS for one in layers.get(name, ())),
        ]
    )
    if not in_box(sites, box).all():
        flat = np.vstack([flat, sites])
        blob = blobs(flat, 1.05 * reach * plane.scale)
        box = _padded(_extent(flat[np.isin(blob, blob[: len(nodes)])]), room)
    return Region(crs, unit, plane, box)


def _flat(layer: Table, sensors: Table, plane: Plane) -> Points:
    """Return those of a layer's points that have a place on the plane."""
    require_same_world(layer.crs, sensors.crs, layer.origin)
    if not len(layer.shapes.points):
        return no_points()
    own = layer.crs
    move = own.into(sensors.crs) if own and sensors.crs else layer.into(None, sensors.unit or 1.0)
    flat = plane.forward(move(layer.shapes.points))
    return flat[(np.abs(flat) < (HORIZON if layer.crs else np.inf)).all(axis=1)]


def _boxes_in_degrees(mesh: Points) -> list[Points]:
    """Return a box for each turn, since a layer may run from −180°, from 0°, or across a seam."""
    lon, lat = mesh.T
    middle = lon[len(lon) // 2]
    box = _extent(np.column_stack([lon - 360 * np.round((lon - middle) / 360), lat]))
    if np.ptp(box[:, 0]) > POLAR_SPAN:
        if lat.mean() > 0:
            return [np.array([(-720, lat.min()), (720, 90)])]
        return [np.array([(-720, -90), (720, lat.max())])]
    box += np.outer([-1, 1], np.ptp(box, axis=0) / (MESH - 1))
    turns = (box + np.array([360 * turn, 0]) for turn in range(-2, 3))
    return [one for one in turns if one[1, 0] >= -540 and one[0, 0] <= 540]


def _extent(points: Points) -> Points:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _padded(box: Points, margin: float) -> Points:
    return np.array([box[0] - margin, box[1] + margin])
