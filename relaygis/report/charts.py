"""The report's two Bokeh figures. `report.js` finds their parts by name."""

from __future__ import annotations

import base64
import io
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    PanTool,
    Range1d,
    WheelZoomTool,
    WMTSTileSource,
)
from bokeh.models.annotations.legends import ScaleBar
from bokeh.plotting import figure
from matplotlib.image import imsave

from ..core.io.show import palette
from ..core.model.survey import Shapes
from .drawing import Drawing, Wash
from .page import MUTED, RULE
from .relief import CONTOUR, Relief
from .view import Mercator

PIXELS_A_MILLIMETRE = 96 / 25.4
THINNED_FROM = 10_000  # features; while the map moves, a larger layer is drawn in part
HIGHLIGHT = "#ffe11f"

# Bokeh's marker for each QGIS shape, its angle, and the size at which the two look alike.
MARKERS = {
    "circle": ("circle", 0.0, 1.0),
    "cross2": ("plus", np.pi / 4, 1.3),
    "diamond": ("square", np.pi / 4, 0.72),
    "equilateral_triangle": ("triangle", 0.0, 0.9),
    "hexagon": ("hex", 0.0, 1.0),
    "square": ("square", 0.0, 1.0),
    "star": ("star", 0.0, 1.0),
}


def network_map(drawing: Drawing) -> Any:
    """Return the map. A layer's renderers are named after its label."""
    (left, bottom), (right, top) = drawing.frame
    zoom = WheelZoomTool(speed=1 / 400)
    plot: Any = figure(
        name="map",
        x_range=Range1d(start=left, end=right),
        y_range=Range1d(start=bottom, end=top),
        sizing_mode="stretch_both",
        tools=[PanTool(), zoom],
        active_scroll=zoom,
        toolbar_location=None,
        lod_threshold=THINNED_FROM,
    )
    plot.update(min_border=0, outline_line_color=None, background_fill_color="#fbfcfc")
    plot.axis.visible = plot.grid.visible = False
    if drawing.view.mercator:
        plot.add_tile(_tiles(drawing.view.mercator), name="tiles", visible=False)
    if drawing.relief:
        _relief(plot, drawing.relief)
    for wash, shapes in drawing.constraints:
        _constraint(plot, wash, shapes)
    _network(plot, drawing)
    bar: dict[str, Any] = {
        "bar_line_color": palette.INK,
        "border_line_color": None,
        "label_text_font_size": "12px",
    }
    plot.add_layout(
        ScaleBar(range=plot.x_range, unit="m", location="bottom_left", bar_length=0.14, **bar)
    )
    plot.js_on_event(Tap, CustomJS(code="report.pick(cb_obj.x, cb_obj.y)"))
    for size in ("inner_width", "inner_height"):
        plot.js_on_change(size, CustomJS(code="report.resized()"))
    plot.x_range.js_on_change("end", CustomJS(code="report.zoomed()"))
    return plot


def profile_chart(fresnel: bool) -> Any:
    """Return the ground and the ray of one link, empty until a link is picked."""
    columns = ("distance", "ground", "floor", "ray", "fresnel")
    source = ColumnDataSource({name: [] for name in columns}, name="profile")
    plot: Any = figure(
        sizing_mode="stretch_both",
        tools=[],
        toolbar_location=None,
        x_axis_label="Distance (m)",
        y_axis_label="Height (m)",
    )
    ray = palette.LINKS["relay-relay"].colour
    plot.varea("distance", "floor", "ground", source=source, color="#e3d5bd")
    plot.line("distance", "ground", source=source, color=CONTOUR, width=1.5)
    if fresnel:
        plot.varea("distance", "fresnel", "ray", source=source, color=ray, alpha=0.18)
    plot.line("distance", "ray", source=source, color=ray, width=2)
    plot.xaxis.ticker.desired_num_ticks = 4
    plot.x_range.range_padding = 0
    plot.y_range.range_padding = 0.04
    plot.grid.grid_line_color = None
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="11px")
        axis.update(axis_line_color=MUTED, minor_tick_line_color=None)
    plot.outline_line_color = RULE
    return plot


def data_address(png: io.BytesIO) -> str:
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def _tiles(mercator: Mercator) -> WMTSTileSource:
    """Return web map tiles, shrunk and shifted as the view is, with no address until asked for."""
    half_world = np.pi * mercator.radius
    east, north = mercator.origin + half_world
    return WMTSTileSource(
        url="",
        initial_resolution=2 * half_world / 256,
        x_origin_offset=east,
        y_origin_offset=north,
        max_zoom=19,
    )


def _relief(plot: Any, relief: Relief) -> None:
    png = io.BytesIO()
    imsave(png, relief.image(), origin="lower", format="png")
    box = {"x": relief.x[0], "y": relief.y[-1], "w": np.ptp(relief.x), "h": np.ptp(relief.y)}
    plot.image_url(url=[data_address(png)], name=relief.label, level="underlay", **box)
    if len(relief.levels):
        heights = np.ma.masked_invalid(relief.heights[::2, ::2])
        grid = (relief.x[::2], relief.y[::2], heights, list(relief.levels))
        plot.contour(*grid, line_color=CONTOUR, line_width=0.5).name = relief.label


def _constraint(plot: Any, wash: Wash, shapes: Shapes) -> None:
    look = {"name": wash.label, "line_color": wash.colour}
    if shapes.polygons:
        xs, ys = (
            [[[ring[:, axis] for ring in rings]] for rings in shapes.polygons] for axis in (0, 1)
        )
        hatch = {"hatch_pattern": "/", "hatch_color": wash.colour, "hatch_weight": 0.6}
        fill = {"fill_color": wash.colour, "fill_alpha": wash.opacity}
        plot.multi_polygons(xs, ys, **look, **fill, **(hatch if wash.hatched else {}))
    if shapes.lines:
        lines = ([line[:, axis] for line in shapes.lines] for axis in (0, 1))
        plot.multi_line(*lines, line_width=3.5, line_alpha=wash.opacity + 0.1, **look)
    if len(shapes.points):
        plot.scatter(*shapes.points.T, marker="square", size=5, fill_color="white", **look)


def _network(plot: Any, drawing: Drawing) -> None:
    """Draw the links, the nodes and the ids of a few, over a halo round whatever is picked.

    Each renderer's tag is its full size, which `report.js` restores as the map is zoomed in.
    """
    scale = drawing.symbol_scale
    picked = ColumnDataSource({"x": [], "y": []}, name="picked")
    plot.line("x", "y", source=picked, color=HIGHLIGHT, width=10)
    plot.scatter("x", "y", source=picked, color=HIGHLIGHT, size=24)
    weakest = ColumnDataSource({"x": [], "y": []}, name="weakest")
    plot.line("x", "y", source=weakest, color=palette.WEAK.colour, alpha=0.55, width=10)
    for links in drawing.links:
        ends: dict[str, Any] = dict(zip(("x0", "y0", "x1", "y1"), links.ends.reshape(-1, 4).T))
        width = links.look.width * PIXELS_A_MILLIMETRE
        line = {"color": links.look.colour, "width": width * scale**0.7, "name": links.look.label}
        line["line_dash"] = "dotted" if links.look == palette.GAP else "solid"
        plot.segment(*ends, source=ColumnDataSource(ends), **line).tags = [width]
    # A relay may stand on a sensor, which is the smaller.
    on_top = (palette.SENSOR, palette.WEAK) if scale > 0.5 else ()
    for nodes in sorted(drawing.nodes, key=lambda group: group.look in on_top):
        marker, angle, match = MARKERS[nodes.look.shape]
        size = nodes.look.size * match * PIXELS_A_MILLIMETRE
        plot.scatter(
            *nodes.points.T,
            marker=marker,
            angle=angle,
            size=size * scale,
            fill_color=nodes.look.colour,
            line_color=palette.HALO,
            line_width=int(scale > 0.4),
            name=nodes.look.label,
        ).tags = [size]
    ids = ColumnDataSource({name: [] for name in ("x", "y", "dx", "dy", "text")}, name="ids")
    font = {"text_font_size": "11px", "text_align": "center", "text_baseline": "middle"}
    plot.text(source=ids, x_offset="dx", y_offset="dy", color=palette.INK, **font)
