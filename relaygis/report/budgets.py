"""A sweep of budgets as a plot: how many sensors each sum connects."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..core.errors import counted
from ..core.outputs.summary import money
from .map_scale import OUTLINED
from .page import MUTED, STYLE, heading
from .sweep import COLOURS, Row, case_name, column

MOST_LABELS = 14  # of a line
MOST_NUMBERED = 2  # lines, past which their labels would hide each other
LEGEND_ROW = 0.22  # inches


def draw(rows: Sequence[Row], sensors: int) -> Figure:
    """Sensors connected against cost, with a line for each radio or pair of ranges.

    Each plan stands at its cost, and each bound at its budget, or with the plan that meets it.
    """
    series: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row["budget"]):
        if row["connected"] is not None:
            series.setdefault(case_name(row), []).append(row)
    foot = 0.75 + LEGEND_ROW * (len(series) // 2 + 2)
    with style.context(["default", STYLE]):
        figure = Figure(figsize=(9, height := 4.9 + foot), dpi=150)
        axes = figure.add_axes((0.085, foot / height, 0.82, 3.9 / height))
        for (name, members), colour in zip(series.items(), cycle(COLOURS)):
            _series(axes, members, name if len(series) > 1 else "Best plan found", colour)
            if len(series) <= MOST_NUMBERED and len(members) <= MOST_LABELS:
                _numbers(axes, members, colour, with_cost=len(series) == 1)
        _axes(axes, sensors)
        bound = Line2D([], [], color=MUTED, lw=0.9, ls="--", marker="v", ms=4, mfc="white")
        bound.set_label("No plan for that sum connects more")
        figure.legend(
            handles=[*axes.get_legend_handles_labels()[0], bound],
            loc="upper left",
            bbox_to_anchor=(0.078, (foot - 0.6) / height),
            ncols=2,
        )
        heading(figure, 0.3, "Sensors connected, by cost", _finding(series, sensors))
    return figure


def _finding(series: dict[str, list[Row]], sensors: int) -> str:
    plans = [row for members in series.values() for row in members]
    if not plans:
        return "No plan was found."
    best = max(plans, key=lambda row: (row["connected"], -row["cost"]))
    share = "All" if best["connected"] == sensors else f"{best['connected']:,} of"
    reach = f"{share} {counted(sensors, 'sensor')} can be connected for {money(best['cost'])}"
    return f"{reach}, with {case_name(best)}."


def _series(axes: Axes, rows: Sequence[Row], name: str, colour: str) -> None:
    plans = column(rows, "cost"), column(rows, "connected")
    most = column(rows, "connected_bound")
    bounds = np.where(plans[1] == most, plans[0], column(rows, "budget")), most
    outline = [np.append(own, bound[::-1]) for own, bound in zip(plans, bounds)]
    axes.fill(*outline, color=colour, alpha=0.1, linewidth=0)
    axes.plot(*bounds, "v--", color=colour, lw=0.9, ms=4, mfc="white", clip_on=False)
    axes.plot(*plans, "o-", color=colour, linewidth=2, markersize=5.5, label=name, clip_on=False)


def _numbers(axes: Axes, rows: Sequence[Row], colour: str, with_cost: bool) -> None:
    """Below and to the right of each plan, where neither its line nor its bound runs."""
    for cost, connected in {(row["cost"], row["connected"]) for row in rows if row["connected"]}:
        text = f"{connected:,}" + f" for {money(cost)}" * with_cost
        label = axes.annotate(text, (cost, connected), (6, -11), textcoords="offset points")
        label.set(color=colour, size=8.5, path_effects=OUTLINED)


def _axes(axes: Axes, sensors: int) -> None:
    axes.axhline(sensors, color=MUTED, linewidth=0.7)
    axes.annotate(
        f"All {counted(sensors, 'sensor')}",
        (0, sensors),
        (5, 4),
        textcoords="offset points",
        color=MUTED,
    )
    axes.set(xlabel="Cost", ylabel="Sensors connected", ylim=(0, 1.07 * sensors))
    axes.set_xlim(0, 1.18 * axes.dataLim.x1 if axes.dataLim.x1 > 0 else 1)  # room for a label
    axes.xaxis.set_major_formatter(FuncFormatter(lambda cost, _: money(cost)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    shares = axes.secondary_yaxis("right")
    shares.set_ticks(np.linspace(0, sensors, 5), labels=[f"{n} %" for n in range(0, 101, 25)])
    axes.grid(axis="y")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
