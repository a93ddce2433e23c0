"""A sweep as a plot: the relays or cost that each range needs, or whom each budget connects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, StrMethodFormatter

from ..core.io.show.summary import money
from ..core.model.errors import counted
from ..core.model.wording import percent
from .page import MUTED, OUTLINED, STYLE, heading
from .scene import length

Row = Mapping[str, Any]
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#b5368a", "#b8860b", "#56a4d9", "#37424a")
MOST_LABELS = 48
MOST_TICKS = 10

MOST_ON_A_LINE = 14  # labels, in a plot of budgets
MOST_NUMBERED = 2  # lines, past which their labels would hide each other
LEGEND_ROW = 0.22  # inches


class Measure(NamedTuple):
    """What was minimised: its key in a row, that of its bound, and its words."""

    key: str
    bound: str
    axis: str
    title: str
    best: str


COUNT = Measure("relays", "lower_bound", "New relays", "Relays needed", "fewest relays")
COST = Measure("cost", "cost_bound", "Cost", "Cost", "least cost")
BY_RADIO = "radio", "The dark part is the lower bound."
BY_TARGET = "target", "A target is the least chance that a sensor has of connecting."


def draw(rows: Sequence[Row]) -> Figure:
    """Plot relays against relay range, with a line for each sensor range.

    When each sensor range has one relay range, there is one line, against sensor range. A row has
    sensor_range, relay_range, relays, lower_bound, paper_relays and optimal; a count may be None.
    Rows that have cost and cost_bound are plotted by those.
    """
    measure = COST if any("cost" in row for row in rows) else COUNT
    if any("radio" in row for row in rows):
        return _bars(rows, measure)
    rows = sorted(rows, key=lambda row: (row["sensor_range"], row["relay_range"]))
    series: dict[str, list[Row]] = {}
    for row in rows:
        series.setdefault(f"Sensor range {length(row['sensor_range'])}", []).append(row)
    across = "relay_range"
    if 1 < len(series) == len(rows):
        across = "sensor_range"
        series = {_relay_ranges(rows): list(rows)}
    with style.context(["default", STYLE]):
        figure = Figure(figsize=(9, 5.4), dpi=150)
        axes = figure.add_axes((0.085, 0.1, 0.655, 0.72))
        # The published algorithm's lines would tangle several series, so only one series gets it.
        paper = (
            len(series) == 1
            and measure is COUNT
            and any(row["paper_relays"] is not None for row in rows)
        )
        for (name, members), colour in zip(series.items(), cycle(COLOURS)):
            _series(axes, members, across, measure, name, colour, numbered=len(rows) <= MOST_LABELS)
        if paper:
            counts = (column(rows, across), column(rows, "paper_relays"))
            axes.plot(*counts, "x--", color=MUTED, lw=0.9, ms=4, label="Published algorithm")
        _axes(axes, rows, across, measure)
        _legend(axes)
        heading(
            figure,
            0.3,
            f"{measure.title}, by radio range",
            f"The {measure.best} possible lies in the shaded band.",
        )
    return figure


def case_name(row: Row) -> str:
    if "target" in row:
        links = f", links {percent(row['reliability'])}" if row.get("reliability") else ""
        return f"{row['radio']}, every sensor {percent(row['target'])}{links}"
    if "radio" in row:
        return (
            f"{row['radio']}, {percent(row['reliability'])}, r {row['sensor_range']:,.0f} m, "
            f"R {row['relay_range']:,.0f} m"
        )
    return f"sensor range {length(row['sensor_range'])}, relay range {length(row['relay_range'])}"


def _bars(rows: Sequence[Row], measure: Measure) -> Figure:
    """Draw a bar for each radio and reliability, since their ranges fall in no order."""
    names = list(map(case_name, rows))
    relays, bound = (np.nan_to_num(column(rows, key)) for key in (measure.key, measure.bound))
    with style.context(["default", STYLE]):
        height = 1.7 + 0.36 * len(rows)
        figure = Figure(figsize=(9, height), dpi=150)
        axes = figure.add_axes((0.42, 0.6 / height, 0.52, 1 - 1.55 / height))
        bars = axes.barh(range(len(rows)), relays, 0.6, color=COLOURS[0], alpha=0.3)
        axes.barh(range(len(rows)), bound, 0.6, color=COLOURS[0])
        counts = [
            "no plan" if row["relays"] is None else money(value) for row, value in zip(rows, relays)
        ]
        axes.bar_label(bars, counts, padding=4)
        axes.set_yticks(range(len(rows)), names)
        axes.set(
            xlabel=measure.axis, xlim=(0, max(1.1 * relays.max(), 1)), ylim=(len(rows) - 0.5, -0.5)
        )
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.spines[["top", "right"]].set_visible(False)
        by, note = BY_TARGET if "target" in rows[0] else BY_RADIO
        heading(figure, 0.3, f"{measure.title}, by {by}", note)
    return figure


def column(rows: Sequence[Row], name: str) -> Any:
    return np.array([row[name] for row in rows], dtype=float)


def _relay_ranges(rows: Sequence[Row]) -> str:
    ranges = {row["relay_range"] for row in rows}
    if len(ranges) == 1:
        return f"Relay range {length(*ranges)}"
    same = all(row["relay_range"] == row["sensor_range"] for row in rows)
    return "Relay range the same" if same else "Relays"


def _series(
    axes: Axes,
    rows: Sequence[Row],
    across: str,
    measure: Measure,
    name: str,
    colour: str,
    numbered: bool,
) -> None:
    x, relays, bound = (column(rows, key) for key in (across, measure.key, measure.bound))
    optimal = column(rows, "optimal") == 1
    axes.fill_between(x, bound, relays, color=colour, alpha=0.14, linewidth=0)
    if len(rows) == 1:  # its band has no width
        axes.vlines(x, bound, relays, color=colour, alpha=0.2, linewidth=8)
    axes.plot(x, relays, color=colour, linewidth=1.8, label=name)
    for chosen, fill in ((optimal, colour), (~optimal, "white")):
        axes.plot(
            x[chosen], relays[chosen], "o", color=colour, markerfacecolor=fill, markersize=5.5
        )
    for place, count in zip(x, relays):
        if numbered and not np.isnan(count):
            label = axes.annotate(money(count), (place, count), (4, 5), textcoords="offset points")
            label.set(color=colour, size=8, path_effects=OUTLINED)


def _axes(axes: Axes, rows: Sequence[Row], across: str, measure: Measure) -> None:
    ranges = np.unique(column(rows, across))
    if len(ranges) <= MOST_TICKS and np.diff(ranges).min(initial=np.inf) > np.ptp(ranges) / 20:
        axes.set_xticks(ranges)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel=across.replace("_", " ").capitalize() + " (m)", ylabel=measure.axis)
    axes.set_ylim(0, max(1.05 * axes.get_ylim()[1], 1))
    axes.grid(axis="y")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _legend(axes: Axes) -> None:
    keys = [
        Line2D([], [], ls="", marker="o", color=MUTED, label="Proved optimal"),
        Line2D([], [], ls="", marker="o", color=MUTED, mfc="white", label="Best found"),
        Patch(color=MUTED, alpha=0.2, linewidth=0, label="Down to the lower bound"),
    ]
    lines = axes.get_legend_handles_labels()[0]
    axes.legend(handles=lines + keys, loc="upper left", bbox_to_anchor=(1.02, 1), labelspacing=0.9)


def draw_budgets(rows: Sequence[Row], sensors: int) -> Figure:
    """Plot sensors connected against cost, with a line for each radio or pair of ranges.

    Each plan stands at its cost, and each bound at its budget, or with the plan that meets it.
    """
    series: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row["budget"]):
        if row["connected"] is not None:
            series.setdefault(case_name(row), []).append(row)
    foot = 0.75 + LEGEND_ROW * (len(series) // 2 + 2)
    with style.context(["default", STYLE]):
        height = 4.9 + foot
        figure = Figure(figsize=(9, height), dpi=150)
        axes = figure.add_axes((0.085, foot / height, 0.82, 3.9 / height))
        for (name, members), colour in zip(series.items(), cycle(COLOURS)):
            _budget_series(axes, members, name if len(series) > 1 else "Best plan found", colour)
            if len(series) <= MOST_NUMBERED and len(members) <= MOST_ON_A_LINE:
                _numbers(axes, members, colour, with_cost=len(series) == 1)
        _budget_axes(axes, sensors)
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


def _budget_series(axes: Axes, rows: Sequence[Row], name: str, colour: str) -> None:
    plans = column(rows, "cost"), column(rows, "connected")
    most = column(rows, "connected_bound")
    bounds = np.where(plans[1] == most, plans[0], column(rows, "budget")), most
    outline = [np.append(own, bound[::-1]) for own, bound in zip(plans, bounds)]
    axes.fill(*outline, color=colour, alpha=0.1, linewidth=0)
    axes.plot(*bounds, "v--", color=colour, lw=0.9, ms=4, mfc="white", clip_on=False)
    axes.plot(*plans, "o-", color=colour, linewidth=2, markersize=5.5, label=name, clip_on=False)


def _numbers(axes: Axes, rows: Sequence[Row], colour: str, with_cost: bool) -> None:
    """Write each plan's numbers below and to the right, where neither line nor bound runs."""
    for cost, connected in {(row["cost"], row["connected"]) for row in rows if row["connected"]}:
        text = f"{connected:,}"
        if with_cost:
            text += f" for {money(cost)}"
        label = axes.annotate(text, (cost, connected), (6, -11), textcoords="offset points")
        label.set(color=colour, size=8.5, path_effects=OUTLINED)


def _budget_axes(axes: Axes, sensors: int) -> None:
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
