"""A plan's map over its coverage, in classes of reliability."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..core.network.coverage import Coverage
from .drawing import SHAPES, lay_out
from .map import figure_of
from .scene import Scene

COLOURS = ("#e4e4e4", "#fbf0c4", "#c7e6b8", "#8cc9a0")  # pale, so that the network stands out
MOST_CELLS = 700  # a side; the page shows no more


def draw(scene: Scene, grid: Coverage) -> Figure:
    drawing = lay_out(scene)
    wanted = scene.rules.target or scene.rules.reliability or 0.0
    step = max(grid.reliability.shape) // MOST_CELLS + 1
    chance = grid.reliability[::step, ::step]
    rows, columns = np.indices([side + 1 for side in chance.shape]) * step
    corners = grid.corner + np.column_stack([columns.ravel(), -rows.ravel()]) * grid.cell
    corners = drawing.view.forward(corners)
    edges = [0, 0.5 if wanted > 0.5 else wanted / 2, wanted, 1 - (1 - wanted) / 10, 1]

    def paint(axes: Axes) -> list[Artist]:
        x, y = corners.T.reshape(2, *rows.shape)
        colours = ListedColormap(COLOURS)
        norm = BoundaryNorm(edges, len(COLOURS), clip=True)
        axes.pcolormesh(x, y, chance, cmap=colours, norm=norm, rasterized=True, zorder=0)
        return [
            Patch(color=colour, label=f"Reliability {100 * low:.5g} to {100 * high:.5g} %")
            for colour, low, high in reversed(list(zip(COLOURS, edges, edges[1:])))
        ]

    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    size = np.ptp(corners, axis=0)
    size = np.maximum(size, [size[1] / SHAPES[1], size[0] * SHAPES[0]])
    whole = replace(drawing, frame=middle + np.outer([-0.5, 0.5], size), relief=None)
    title = f"Another sensor could go on {100 * grid.summary['covered_share']:.0f} % of this ground"
    return figure_of(scene, whole, title, paint)
