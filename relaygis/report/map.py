"""A plan as a map for a report: the network on its ground, with legend, scale bar and counts."""

from __future__ import annotations

from textwrap import wrap
from typing import Callable, Literal

import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from ..core.io.show import palette
from ..core.io.show.summary import describe_plan
from ..core.model.survey import Shapes
from .annotations import graticule, label_nodes, north_arrow, scale_bar
from .drawing import Drawing, LinkGroup, NodeGroup, Wash, lay_out
from .page import NOTE, STYLE, heading
from .relief import CONTOUR, Relief
from .scene import Scene

# The page is laid out in inches.
WIDTH = 10.0
SIDE = 0.42
HEAD = 0.62
TICKS = 0.36
LEGEND_ROW = 0.235
LEGEND_ROWS = 3
POINTS_A_MILLIMETRE = 72 / 25.4
MOST_REASONS = 3
MOST_VECTORS = 20_000  # a larger group is a picture in PDF and SVG too, or viewers stall

# matplotlib's marker for each QGIS shape, and the size at which the two look alike.
MARKERS = {
    "circle": ("o", 1.0),
    "cross2": ("X", 1.3),
    "diamond": ("D", 0.72),
    "equilateral_triangle": ("^", 0.85),
    "hexagon": ("h", 1.0),
    "square": ("s", 1.0),
    "star": ("*", 1.1),
}


def draw(scene: Scene) -> Figure:
    """Return the map, as a figure that pyplot does not know of."""
    return figure_of(scene, lay_out(scene))


def figure_of(
    scene: Scene,
    drawing: Drawing,
    title: str = "",
    paint: Callable[[Axes], list[Artist]] = lambda _axes: [],
) -> Figure:
    """Return the map of a drawing. `paint` draws under the plan, and returns its legend entries."""
    with style.context(["default", STYLE]):
        figure = Figure(dpi=150)
        axes = figure.add_axes((0, 0, 1, 1))
        ground = paint(axes)
        if drawing.relief:
            ground.append(_relief(axes, drawing.relief))
        ground += [_constraint(axes, wash, shapes) for wash, shapes in drawing.constraints]
        links = [_links(axes, group, drawing.symbol_scale) for group in drawing.links]
        nodes = [_nodes(axes, group, drawing.symbol_scale) for group in drawing.nodes]
        notes = _notes(scene)
        _arrange(figure, axes, drawing, len(notes), _in_columns([nodes, links, ground]))
        heading(figure, SIDE, title or scene.title, *notes)
        graticule(axes, drawing.view)
        scale_bar(axes)
        if drawing.view.mercator:
            north_arrow(axes)
        label_nodes(axes, drawing)
    return figure


def _notes(scene: Scene) -> list[str]:
    terrain = ["--dem"] if scene.survey.dem else []  # the legend names the other ground layers
    said = describe_plan({**scene.summary, "ground": terrain})
    facts = said.facts
    told = [f"{name}: {facts[name]}." for name in ("Rests on", "Rules", "Bill") if name in facts]
    notes = [*said.reasons[:MOST_REASONS], scene.subtitle, *told]
    return [line for note in notes for line in wrap(note, 135)]


def _arrange(
    figure: Figure, axes: Axes, drawing: Drawing, notes: int, legend: list[list[Artist]]
) -> None:
    """Size the page to the lines of notes, the frame and the legend."""
    (left, bottom), (right, top) = drawing.frame
    width = WIDTH - 2 * SIDE
    height = width * (top - bottom) / (right - left)
    foot = TICKS + LEGEND_ROW * len(legend[0]) + 0.2
    page = HEAD + NOTE * notes + height + foot
    figure.set_size_inches(WIDTH, page)
    axes.set_position((SIDE / WIDTH, foot / page, width / WIDTH, height / page))
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    figure.legend(
        handles=[entry for column in legend for entry in column],
        ncols=len(legend),
        loc="upper left",
        bbox_to_anchor=(SIDE / WIDTH, (foot - TICKS) / page),
        borderaxespad=0,
        borderpad=0,
        columnspacing=2.6,
        labelspacing=0.85,
    )


def _in_columns(kinds: list[list[Artist]]) -> list[list[Artist]]:
    """Return columns of equal length that keep each kind apart. The longest may get two."""
    columns = [kind for kind in kinds if kind]
    longest = max(columns, key=len)
    if len(longest) > LEGEND_ROWS:
        at = columns.index(longest)
        half = (len(longest) + 1) // 2
        columns[at : at + 1] = [longest[:half], longest[half:]]
    rows = max(map(len, columns))
    blank = Line2D([], [], linestyle="none", label=" ")
    return [column + [blank] * (rows - len(column)) for column in columns]


def _relief(axes: Axes, relief: Relief) -> Artist:
    extent = (relief.x[0], relief.x[-1], relief.y[0], relief.y[-1])
    axes.imshow(relief.image(), extent=extent, origin="lower", interpolation="bilinear", zorder=0)
    if len(relief.levels):
        grid = (relief.x, relief.y, relief.heights, relief.levels)
        contours = axes.contour(
            *grid, colors=CONTOUR, linewidths=0.35, linestyles="solid", zorder=1
        )
        axes.clabel(contours, relief.levels[1::2], fmt="%g", fontsize=6, zorder=1)
    return Line2D([], [], color=CONTOUR, linewidth=0.6, label=relief.label)


def _constraint(axes: Axes, wash: Wash, shapes: Shapes) -> Artist:
    """Draw a constraint's polygons, lines and points, and return its entry in the legend."""
    entry = Line2D([], [], linestyle="none", color=wash.colour, label=wash.label)
    if len(shapes.points):
        size = float(np.clip(4 * np.sqrt(400 / len(shapes.points)), 1, 4))
        hollow = {"marker": "s", "markerfacecolor": "white", "markeredgewidth": 0.7}
        axes.plot(*shapes.points.T, ls="", color=wash.colour, ms=size, zorder=2)[0].update(hollow)
        entry.set(markersize=4, **hollow)
    if shapes.lines:
        line = {"color": wash.colour, "linewidth": 2.4, "alpha": wash.opacity + 0.1}
        axes.add_collection(LineCollection(shapes.lines, zorder=2, capstyle="round")).set(**line)
        entry.set(linestyle="-", **line)
    if not shapes.polygons:
        return entry
    rings = [Path(np.vstack([ring, ring[:1]]), closed=True) for p in shapes.polygons for ring in p]
    area = PathPatch(
        Path.make_compound_path(*rings),
        facecolor=to_rgba(wash.colour, wash.opacity),
        edgecolor=to_rgba(wash.colour, 0.75),
        linewidth=0.8,
        hatch="////" if wash.hatched else None,
        zorder=2,
    )
    swatch = Patch()
    swatch.update_from(area)
    swatch.set_label(wash.label)
    axes.add_artist(area)
    return swatch


def _links(axes: Axes, group: LinkGroup, scale: float) -> Artist:
    width = group.look.width * POINTS_A_MILLIMETRE
    # One line with gaps draws many times faster than a collection of segments.
    gaps = np.full((len(group.ends), 1, 2), np.nan)
    dashes: Literal[":", "-"] = ":" if group.look == palette.GAP else "-"
    axes.plot(
        *np.hstack([group.ends, gaps]).reshape(-1, 2).T,
        color=group.look.colour,
        linewidth=width * scale**0.7,
        solid_capstyle="round",
        linestyle=dashes,
        rasterized=len(group.ends) > MOST_VECTORS,
        zorder=3,
    )
    label = f"{group.look.label} ({len(group.ends):,})"
    return Line2D([], [], color=group.look.colour, linewidth=width, label=label, linestyle=dashes)


def _nodes(axes: Axes, group: NodeGroup, scale: float) -> Artist:
    look = group.look
    marker, match = MARKERS[look.shape]
    size = look.size * match * POINTS_A_MILLIMETRE
    scale = 1 if group.prominent else scale
    on_top = look in (palette.SENSOR, palette.WEAK) and scale > 0.5  # a relay may stand on a sensor
    symbol = {"marker": marker, "color": look.colour, "markeredgecolor": palette.HALO}
    axes.plot(
        *group.points.T,
        linestyle="none",
        markersize=size * scale,
        markeredgewidth=0.6 * scale if scale > 0.3 else 0,
        rasterized=len(group.points) > MOST_VECTORS,
        zorder=5 if on_top else 4,
    )[0].update(symbol)
    entry = Line2D([], [], linestyle="none", label=f"{look.label} ({len(group.points):,})")
    entry.set(markersize=size, markeredgewidth=0.6, **symbol)
    return entry
