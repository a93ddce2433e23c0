"""A scene sorted by symbol and laid on its view, for the map and the report to draw alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pandas import concat

from ..core.io.show import palette
from ..core.io.show.summary import budget_leaves_out
from ..core.model.arrays import Floats, Points
from ..core.model.crs import Transform
from ..core.model.plan_fields import BEHIND_A_BREAK
from ..core.model.survey import Shapes
from .relief import Relief, relief_of
from .scene import Scene
from .view import View, view_of

MARGIN = 0.06  # round the nodes, as a share of the longer side
FOOT = 0.035  # more below them, for the scale bar
BEYOND = 0.15  # how far the relief runs on past the frame, for a window of another shape
SHAPES = (0.42, 1.0)  # the least and greatest height of the frame, over its width
ROOM_FOR = 350  # nodes at full size
SMALLEST = 0.07
PROMINENT = (*palette.GATEWAYS.values(), palette.CUT_OFF, palette.AT_FAULT, palette.BREAK)


@dataclass(frozen=True)
class Wash:
    """How a constraint looks."""

    label: str
    colour: str
    opacity: float
    hatched: bool = False


CONSTRAINTS = {
    "within": Wash("Permitted area", "#4d9221", 0.10),
    "avoid": Wash("No-go area", "#c0392b", 0.08, hatched=True),
    "sites": Wash("Permitted sites", "#b59b7a", 0.5),
    "obstacles": Wash("Obstacle", "#5d5450", 0.6),
    "buildings": Wash("Building", "#8c8178", 0.35),
    "gateway_sites": Wash("Gateway sites", palette.NEW_GATEWAY.colour, 0.35),
}


@dataclass(frozen=True, eq=False)
class NodeGroup:
    look: palette.Marker
    rows: GeoDataFrame
    points: Points

    @property
    def prominent(self) -> bool:
        """Return whether these are the few nodes that must not vanish in a large plan."""
        return self.look in PROMINENT and len(self.points) < 200


@dataclass(frozen=True, eq=False)
class LinkGroup:
    look: palette.Stroke
    rows: GeoDataFrame
    ends: Floats  # (links, 2 ends, 2)


@dataclass(frozen=True, eq=False)
class Drawing:
    """A scene on its view. Groups are in the order of drawing, and none is empty."""

    view: View
    frame: Points  # its lower left and upper right corners
    relief: Relief | None
    constraints: list[tuple[Wash, Shapes]]
    links: list[LinkGroup]
    nodes: list[NodeGroup]

    @property
    def symbol_scale(self) -> float:
        """Return the factor by which symbols shrink as a plan grows, so that none is hidden."""
        nodes = sum(len(group.points) for group in self.nodes)
        return float(np.clip(np.sqrt(ROOM_FOR / nodes), SMALLEST, 1))


def lay_out(scene: Scene) -> Drawing:
    gaps = _gaps(scene)
    layers = _node_layers(scene, gaps)
    points = np.vstack([_points(rows) for _, rows in layers])
    view = view_of(scene.survey.crs, points, scene.survey.unit)
    nodes = [NodeGroup(look, rows, view.forward(_points(rows))) for look, rows in layers]
    links = [
        LinkGroup(look, rows, view.forward(link_ends(rows).reshape(-1, 2)).reshape(-1, 2, 2))
        for look, rows in [*_link_layers(scene), (palette.GAP, gaps)]
        if len(rows)
    ]
    constraints = [
        (wash, _moved(shapes, view.forward))
        for option, wash in CONSTRAINTS.items()
        if (shapes := getattr(scene.survey, option)) is not None and shapes.kinds
    ]
    frame = _frame(np.vstack([group.points for group in nodes]), scene.rules.sensor_range)
    around = frame + np.outer([-BEYOND, BEYOND], frame[1] - frame[0])
    dem = scene.survey.dem
    relief = None if dem is None else relief_of(dem, view, around, bool(scene.rules.has_sea))
    return Drawing(view, frame, relief, constraints, links, nodes)


def link_ends(links: GeoDataFrame) -> Floats:
    """Return the links' ends in the plan's CRS, as (links, 2 ends, 2)."""
    lines = links.geometry.to_numpy()
    counts = shapely.get_num_coordinates(lines)
    last = np.cumsum(counts) - 1
    ends: Floats = shapely.get_coordinates(lines)[np.column_stack([last - counts + 1, last])]
    return ends


def _points(rows: GeoDataFrame) -> Points:
    return shapely.get_coordinates(rows.geometry.to_numpy())


def _gaps(scene: Scene) -> GeoDataFrame:
    """Return the breaks, as links."""
    breaks = scene.summary.get("breaks") or []
    layers = [one for one in (scene.sensors, scene.relays, scene.gateways) if one is not None]
    places = {
        name: place for one in layers if breaks for name, place in zip(one["node_id"], _points(one))
    }
    rows = []
    for one in breaks:
        ends = one["from_id"], one["to_id"]
        behind = len(one["sensors"]) + len(one["relays"])
        rows.append(
            (*ends, one["reason"], behind, shapely.LineString([places[end] for end in ends]))
        )
    return GeoDataFrame(rows, columns=["from_id", "to_id", "fault", "n_behind", "geometry"])


def _link_layers(scene: Scene) -> list[tuple[palette.Stroke, GeoDataFrame]]:
    """Sort the links by kind or, with a radio, by margin. An unknown margin counts as the least."""
    is_tested = scene.is_tested
    links = scene.links[~is_tested]
    layers = [(look, links[links["kind"] == kind]) for kind, look in palette.LINKS.items()]
    if scene.rules.radio and "margin_db" in links:
        margins = np.nan_to_num(links["margin_db"].to_numpy(float, na_value=np.nan), nan=-1e9)
        classes = np.argmax(margins[:, None] >= list(palette.MARGINS), axis=1)
        layers = [(look, links[classes == n]) for n, look in enumerate(palette.MARGINS.values())]
    return [*layers, (palette.TESTED, scene.links[is_tested])]


def _node_layers(scene: Scene, gaps: GeoDataFrame) -> list[tuple[palette.Marker, GeoDataFrame]]:
    sensors = scene.sensors
    connected = np.array(scene.connected)
    faults = scene.faults(sensors)
    is_well = connected & (faults == "")
    is_behind = faults.str.startswith(BEHIND_A_BREAK)
    weak = scene.chances < palette.WEAK_BELOW
    relays = scene.relays
    # A role that is not ours, as after an edit, is drawn as access.
    roles = relays["role"].where(relays["role"].isin(list(palette.RELAYS)), "access")
    gateways = relays[:0] if scene.gateways is None else scene.gateways
    hubs = concat([relays, gateways])
    of_hubs = scene.faults(hubs)
    is_new = scene.is_new_gateway
    by_design = budget_leaves_out(scene.summary)
    gaps = gaps[gaps["n_behind"] > 1]  # a lone node marks its own
    names = [f"{start} – {end}" for start, end in zip(gaps["from_id"], gaps["to_id"])]
    middles = gaps.assign(node_id=names, geometry=shapely.points(link_ends(gaps).mean(axis=1)))
    layers = [
        (palette.SENSOR, sensors[is_well & ~weak]),
        (palette.WEAK, sensors[is_well & weak]),
        (palette.LEFT_OUT, sensors[~connected & by_design]),
        (palette.BEHIND, sensors[is_behind]),
        (palette.AT_FAULT, hubs[(of_hubs != "") & ~of_hubs.str.startswith(BEHIND_A_BREAK)]),
        *((look, relays[roles == role]) for role, look in palette.RELAYS.items()),
        (palette.GATEWAY, gateways[~is_new]),
        (palette.NEW_GATEWAY, gateways[is_new]),
        (palette.MISSES, sensors[connected & ~is_well]),
        (palette.CUT_OFF, sensors[~connected & ~is_behind & (not by_design)]),
        (palette.BREAK, middles.drop(columns=["from_id", "to_id"])),
    ]
    return [(look, rows) for look, rows in layers if len(rows)]


def _frame(points: Points, sensor_range: float) -> Points:
    low = points.min(axis=0)
    high = points.max(axis=0)
    longer = max((high - low).max(), sensor_range)
    width, height = high - low + longer * np.array([2 * MARGIN, 2 * MARGIN + FOOT])
    width = max(width, height / SHAPES[1], longer)
    half = np.array([width, max(height, width * SHAPES[0])]) / 2
    centre = (low + high) / 2 - (0, longer * FOOT / 2)
    return np.array([centre - half, centre + half])


def _moved(shapes: Shapes, forward: Transform) -> Shapes:
    """Return the shapes on the view, with outer rings anticlockwise and holes clockwise."""
    return Shapes(
        forward(shapes.points) if len(shapes.points) else shapes.points,
        [forward(line) for line in shapes.lines],
        [
            [_turning(forward(ring), anticlockwise=index == 0) for index, ring in enumerate(rings)]
            for rings in shapes.polygons
        ],
    )


def _turning(ring: Points, anticlockwise: bool) -> Points:
    x, y = (ring - ring[0]).T
    return ring if (x[:-1] @ y[1:] > x[1:] @ y[:-1]) == anticlockwise else ring[::-1]
