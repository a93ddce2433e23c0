"""The look that the map and the plots share."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ..core.io.show.palette import HALO, INK

MUTED = "#5b666f"
RULE = "#d5dade"
OUTLINED = [withStroke(linewidth=2.2, foreground=HALO)]
NOTE = 0.19  # inches for each line under a title
LETTER = 0.008  # inches of a title's width, for each letter and point of its size
STYLE: dict[str, Any] = {
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "font.size": 9,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.45,
    "legend.frameon": False,
    "text.color": INK,
    "text.parse_math": False,  # an id such as $1$ is text
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}


def heading(figure: Figure, left: float, title: str, *lines: str) -> None:
    """Write a title and lines under it, `left` inches from the edge of the page."""
    width, height = figure.get_size_inches()
    size = min(15, (width - 2 * left) / (LETTER * len(title)))
    figure.text(left / width, 1 - 0.42 / height, title, fontsize=size, fontweight="bold")
    for number, line in enumerate(lines):
        figure.text(left / width, 1 - (0.66 + NOTE * number) / height, line, color=MUTED)
