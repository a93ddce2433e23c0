"""Ids beside the relays, gateways and unconnected sensors, each where it hides the least."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import Floats, Points
from ..core.outputs import palette
from .drawing import Drawing
from .map_scale import OUTLINED

MOST_LABELS = 120
MOST_NODES = 1500
SIZE = 7.0  # points, as are all lengths here
LONGEST = 16  # characters
# Where a label may sit, the most usual first.
SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


def label_nodes(axes: Axes, drawing: Drawing) -> None:
    """Labels a plan that is small enough. A label that finds no room is left out."""
    plain = (palette.SENSOR, palette.LEFT_OUT)
    named = [group for group in reversed(drawing.nodes) if group.look not in plain]
    if sum(len(group.points) for group in named) > MOST_LABELS:  # relays come first
        named = [group for group in named if group.look != palette.WEAK]
    nodes = np.vstack([group.points for group in drawing.nodes])
    if not 0 < sum(len(group.points) for group in named) <= MOST_LABELS or len(nodes) > MOST_NODES:
        return

    def on_page(points: Points) -> Points:
        return np.asarray(axes.transData.transform(points) * 72 / axes.figure.dpi)

    shares = np.linspace(0, 1, 25)[:, None, None]
    along = [
        (g.ends[:, 0] * (1 - shares) + g.ends[:, 1] * shares).reshape(-1, 2) for g in drawing.links
    ]
    nodes, links = on_page(nodes), on_page(np.vstack([nodes, *along]))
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
    """How many of the others are within reach of each centre, along both axes."""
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
