"""What lets a reader use a map: coordinates, a scale bar, a north arrow and the nodes' ids."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform

from ..core.io.show import palette
from ..core.io.show.palette import HALO, INK
from ..core.model.arrays import Floats, Points
from ..core.model.crs import Transform as Projection
from .drawing import Drawing
from .page import MUTED, OUTLINED, RULE
from .scene import length
from .view import Mercator, View

ON_TOP = 8

MOST_LABELS = 120
MOST_WEAK = 10  # sensors; the labels of more would bury those of the relays
MOST_NODES = 1500
SIZE = 7.0  # points, as are all lengths here
LONGEST = 16  # characters
# Where a label may sit, the most usual first.
SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


def graticule(axes: Axes, view: View) -> None:
    """Mark degrees along the frame, or as lines where they curve. With no CRS, mark metres."""
    axes.tick_params(labelsize=7, length=3, width=0.6)
    axes.tick_params(axis="y", labelrotation=90)
    if view.mercator:
        _ticks(axes, view.mercator)
    elif view.to_lonlat:
        axes.set(xticks=[], yticks=[])
        _curves(axes, view.to_lonlat)
    else:
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.locator_params(nbins=6)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")


def scale_bar(axes: Axes) -> None:
    """Draw a round length in four blocks, at the lower left."""
    across = float(np.ptp(axes.get_xlim()))
    decade = 10 ** np.floor(np.log10(across / 4))
    metres = max(step * decade for step in (1, 2, 4, 5) if step * decade <= across / 4)
    inches = metres / across * axes.bbox.width / axes.figure.dpi
    corner = _inches_from(axes, 0, 0)
    for block, colour in enumerate([INK, HALO] * 2):
        place = (0.22 + block * inches / 4, 0.14)
        bar = Rectangle(place, inches / 4, 0.05, facecolor=colour, edgecolor=INK, linewidth=0.6)
        axes.add_artist(bar).set(transform=corner, zorder=ON_TOP)
    number, unit = length(metres).split()
    half = f"{float(number.replace(',', '')) / 2:,g}"
    for share, text in ((0, "0"), (0.5, half), (1, f"{number} {unit}")):
        _note(axes, corner, 0.22 + share * inches, 0.23, text)


def north_arrow(axes: Axes) -> None:
    corner = _inches_from(axes, 1, 0)
    for side, colour in ((-0.07, INK), (0.07, HALO)):
        outline = [(-0.25, 0.4), (-0.25 + side, 0.13), (-0.25, 0.19)]
        half = Polygon(outline, facecolor=colour, edgecolor=INK, linewidth=0.6)
        axes.add_artist(half).set(transform=corner, zorder=ON_TOP)
    _note(axes, corner, -0.25, 0.44, "N")


def _inches_from(axes: Axes, x: float, y: float) -> Transform:
    """Return coordinates in inches from a corner of the frame."""
    inches: Affine2D = axes.figure.dpi_scale_trans
    return inches + ScaledTranslation(x, y, axes.transAxes)  # type: ignore[arg-type]


def _note(axes: Axes, corner: Transform, x: float, y: float, text: str) -> None:
    axes.text(x, y, text, transform=corner, ha="center", size=7.5).set(
        path_effects=OUTLINED, zorder=ON_TOP
    )


def _ticks(axes: Axes, mercator: Mercator) -> None:
    corners = mercator.inverse(np.column_stack([axes.get_xlim(), axes.get_ylim()]))
    for index, (axis, hemispheres) in enumerate(((axes.xaxis, "EW"), (axes.yaxis, "NS"))):
        degrees = _round_values(corners[0, index], corners[1, index], most=6 - index)
        places = mercator.forward(np.column_stack([degrees, degrees]))[:, index]
        axis.set_ticks(places, _in_degrees(degrees, hemispheres))


def _curves(axes: Axes, to_lonlat: Projection) -> None:
    x, y = np.meshgrid(np.linspace(*axes.get_xlim(), 300), np.linspace(*axes.get_ylim(), 300))
    lon, lat = to_lonlat(np.column_stack([x.ravel(), y.ravel()])).T.reshape(2, *x.shape)
    middle = lon[150, 150]
    east = (lon - middle + 180) % 360 - 180
    round_a_pole = np.ptp(east) > 300
    meridians = (
        np.arange(-180, 180, 30.0)
        if round_a_pole
        else _round_values(middle + east.min(), middle + east.max(), most=7)
    )
    parallels = _round_values(lat.min(), lat.max(), most=6)
    offsets = [lat - parallel for parallel in parallels]
    for meridian in meridians:
        offset = (lon - meridian + 180) % 360 - 180
        offsets.append(np.where(np.abs(offset) < 90, offset, np.nan))
    names = _in_degrees(parallels, "NS") + _in_degrees(meridians, "EW")
    for offset, name in zip(offsets, names):
        if (offset < 0).any() and (offset > 0).any():
            curve = axes.contour(x, y, offset, [0], colors=RULE, linewidths=0.6, zorder=1)
            axes.clabel(curve, fmt={0: name}, fontsize=6.5, colors=MUTED, zorder=1)


def _round_values(low: float, high: float, most: int) -> Floats:
    values = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    inside: Floats = values[(values > low) & (values < high)]
    return inside


def _in_degrees(values: Floats, hemispheres: str) -> list[str]:
    """Return labels such as "46.440° N", all with as many decimals as any needs."""
    values = np.round((values + 180) % 360 - 180, 8)
    decimals = next(n for n in range(9) if np.allclose(values.round(n), values, rtol=0, atol=1e-9))
    sides = [
        "" if abs(value) in (0, 180) else f" {hemispheres[int(value < 0)]}" for value in values
    ]
    return [f"{abs(value):.{decimals}f}°{side}" for value, side in zip(values, sides)]


def label_nodes(axes: Axes, drawing: Drawing) -> None:
    """Label the uppermost groups, while they are few. A label that finds no room is left out."""
    plain = (palette.SENSOR, palette.LEFT_OUT, palette.BEHIND, palette.AT_FAULT)
    named = [group for group in reversed(drawing.nodes) if group.look not in plain]
    named.sort(key=lambda group: group.look == palette.WEAK)  # so that relays find room first
    named = [one for one in named if one.look != palette.WEAK or len(one.points) <= MOST_WEAK]
    nodes = np.vstack([group.points for group in drawing.nodes])
    counts = np.cumsum([len(group.points) for group in named])
    named = named[: np.searchsorted(counts, MOST_LABELS, "right")]
    named = [group for group in named if len(nodes) <= MOST_NODES or group.prominent]
    if not named:
        return

    def on_page(points: Points) -> Points:
        return np.asarray(axes.transData.transform(points) * 72 / axes.figure.dpi)

    shares = np.linspace(0, 1, 25)[:, None, None]
    along = [
        (g.ends[:, 0] * (1 - shares) + g.ends[:, 1] * shares).reshape(-1, 2) for g in drawing.links
    ]
    links = on_page(np.vstack([nodes, *along]))
    nodes = on_page(nodes)
    labelled = on_page(np.vstack([group.points for group in named]))
    taken = np.empty((0, 4))  # the centre and half size of each label so far
    for group in named:
        gap = 1.15 * group.look.size * drawing.symbol_scale + 1.5
        for point, node_id in zip(group.points, group.rows["node_id"].astype(str)):
            text = node_id if len(node_id) <= LONGEST else node_id[: LONGEST - 1] + "…"
            half = np.array([0.33 * SIZE * len(text), 0.5 * SIZE])
            offsets = SIDES * (half + gap / np.linalg.norm(SIDES, axis=1, keepdims=True))
            centres = on_page(point) + offsets
            clashes = _overlaps(centres, taken[:, :2], half + taken[:, 2:])
            hidden = 10 * _overlaps(centres, nodes, half + 3) + _overlaps(centres, links, half + 1)
            rivals = _overlaps(centres, labelled, half + 1.6 * gap)  # that it might seem to name
            side = np.argmin(1000 * clashes + 5 * rivals + hidden)
            if not clashes[side]:
                taken = np.vstack([taken, [*centres[side], *half]])
                _write(axes, text, point, offsets[side])


def _overlaps(centres: Points, others: Points, reach: Floats) -> Floats:
    """Return how many of the others are within reach of each centre, along both axes."""
    counts: Floats = (np.abs(centres[:, None] - others) < reach).all(axis=2).sum(axis=1)
    return counts


def _write(axes: Axes, text: str, point: Floats, offset: Floats) -> None:
    axes.annotate(
        text,
        tuple(point),
        tuple(offset),
        textcoords="offset points",
        ha="center",
        va="center_baseline",
        size=SIZE,
        path_effects=OUTLINED,
        zorder=6,
    )
