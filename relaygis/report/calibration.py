"""A calibration as a plot: signal against distance, with the fit and its band."""

from __future__ import annotations

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..core.io.show.palette import CUT_OFF, INK
from ..core.model.arrays import Floats
from ..core.model.errors import counted
from ..core.model.radio import Calibration, Radio
from ..core.radio.calibrate import predicted_signal
from ..core.radio.doubts import PROMISE
from ..core.radio.signal import needed_signal, rssi
from ..core.radio.walk import Walk
from .page import MUTED, STYLE, heading
from .scene import length

FIT = "#0072b2"
POINTS = 120  # along the fitted line
SMOOTHING = 0.06  # decades of distance, over which the terrain's effect is averaged
LOST_BELOW = 5.0  # dB under the weakest signal, where lost packets are drawn
LOST_ROW = 2.0  # dB between the rows of each gateway's
MOST_DRAWN = 20_000  # packets
# For the gateways that heard most. The rest share the last.
STYLES = (
    ("#d55e00", "o"), ("#009e73", "s"), ("#cc79a7", "^"), ("#e69f00", "D"), ("#56b4e9", "v"),
    (MUTED, "."),
)  # fmt: skip


def draw(radio: Radio, walk: Walk) -> Figure:
    """Draw a calibrated radio and its walk. The line follows the walk's terrain and buildings."""
    fitted = radio.calibration
    assert fitted is not None
    with style.context(["default", STYLE]):
        figure = Figure(figsize=(9, 5.4), dpi=150)
        axes = figure.add_axes((0.085, 0.1, 0.655, 0.7))
        floor = min(float(np.nanmin(walk.signal)), fitted.limit_dbm) - LOST_BELOW
        drawn = walk[np.random.default_rng(0).permutation(len(walk.lengths))[:MOST_DRAWN]]
        floor = _packets(axes, drawn, floor)
        _fit(axes, radio, drawn)
        axes.axhline(radio.sensitivity, color=INK, lw=0.8, ls=":", label="Sensitivity")
        _axes(axes, walk, floor)
        heading(figure, 0.3, "Signal against distance", *_notes(radio, fitted, walk))
    return figure


def _packets(axes: Axes, walk: Walk, floor: float) -> float:
    """Draw each gateway's packets, and return the level of the lowest row of lost ones."""
    alpha = float(np.clip(12 / np.sqrt(len(walk.lengths)), 0.1, 0.8))  # crowds show as darker
    gateways = np.unique(walk.gateways)
    gateways = gateways[np.argsort(-np.bincount(walk.gateways, walk.heard)[gateways])]
    groups = np.split(gateways, range(1, min(len(gateways), len(STYLES))))
    is_alone = len(groups) == 1
    for index, (group, (colour, marker)) in enumerate(zip(groups, STYLES)):
        own = walk[np.isin(walk.gateways, group)]
        heard = own[own.heard]
        name = walk.names[group[0]][:18] if len(group) == 1 else f"{len(group)} others"
        label = "Heard" if is_alone else "At " + name.replace("$", r"\$")
        ink = INK if is_alone else colour
        axes.plot(heard.lengths, heard.signal, marker, c=ink, ms=3, mew=0, alpha=alpha, label=label)
        lost = own.lengths[~own.heard]
        level = floor - index * LOST_ROW
        if len(lost):
            label = "Lost" if is_alone else "_lost"
            ink = CUT_OFF.colour if is_alone else colour
            axes.plot(lost, np.full(len(lost), level), "|", c=ink, ms=6, alpha=alpha, label=label)
    if not is_alone and not walk.heard.all():
        axes.plot([], [], "|", color=INK, ms=6, label="Lost, in a row for each")
    if walk.saturated.any():
        least = walk.signal[walk.saturated].min()
        axes.axhline(least, color=MUTED, lw=0.8, ls="-.", label="At least this strong")
    return level


def _fit(axes: Axes, radio: Radio, walk: Walk) -> None:
    lengths = np.geomspace(walk.lengths.min() / 1.05, walk.lengths.max() * 1.05, POINTS)
    heights = walk.usual_heights
    gain = float(np.median(walk.gains))

    def on_flat_ground(lengths: Floats) -> Floats:
        ends = (len(lengths), 1)
        return rssi(radio, lengths, np.tile(heights, ends), np.tile([True, False], ends)) + gain

    flat = on_flat_ground(lengths)
    line = flat
    has_ground = walk.diffraction is not None or walk.in_buildings is not None
    if has_ground:
        predicted = predicted_signal(radio, walk)
        apart = (np.log10(lengths[:, None] / walk.lengths) / SMOOTHING) ** 2 / 2
        nearness = np.exp(apart.min(axis=1, keepdims=True) - apart)
        line = flat + nearness @ (predicted - on_flat_ground(walk.lengths)) / nearness.sum(axis=1)
    axes.plot(lengths, line, color=FIT, linewidth=1.8, label="Fit")
    margin = needed_signal(radio, PROMISE) - radio.sensitivity
    band = f"{1 - PROMISE:.0%} to {PROMISE:.0%} of links".replace("%", " %")
    axes.fill_between(
        lengths, line - margin, line + margin, color=FIT, alpha=0.14, lw=0, label=band
    )
    if has_ground:
        axes.plot(lengths, flat, "--", color=MUTED, linewidth=0.9, label="Fit, on flat ground")


def _axes(axes: Axes, walk: Walk, floor: float) -> None:
    axes.set(xscale="log", xlabel="Distance", ylabel="Signal (dBm)", xmargin=0.01)
    decades = np.log10(walk.lengths.max() / walk.lengths.min())
    ticks = (1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 4, 5, 7)
    axes.xaxis.set_major_locator(LogLocator(subs=ticks))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda metres, _: length(metres)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_ylim(bottom=floor - LOST_BELOW)
    axes.grid(axis="y")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    legend = axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), labelspacing=0.9)
    for key in legend.get_lines():
        key.set_alpha(1)


def _notes(radio: Radio, fitted: Calibration, walk: Walk) -> tuple[str, str]:
    packets = counted(len(walk.lengths), "packet")
    places = counted(fitted.places, "place")
    return (
        f"{radio.name} at {radio.frequency:g} MHz: {packets} from {places}, "
        f"{(~walk.heard).sum():,} lost.",
        f"The fit allows for a spread of {fitted.sigma_db:.1f} dB. On places held out, its error "
        f"is {fitted.held_out_rmse_db:.1f} dB RMS.",
    )
