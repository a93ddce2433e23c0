"""What each link has to spare, as columns of a plan's links."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Pairs
from ..model.results import Columns
from ..radio.budget import link_reliability
from .antennas import Antennas
from .model import LinkModel


def margins(model: LinkModel, nodes: Antennas, pairs: Pairs, lengths: Floats) -> Columns:
    """Of links that work. One that passed a test is certain, and past its range has none."""
    radio = model.rules.radio
    terrain = model.terrain
    tried = model.tried
    ranges = np.full(len(pairs), np.nan) if model.by_signal else model.ranges(nodes, pairs)
    ranges += nodes.slack[pairs].sum(axis=1)
    passed = tried.rows(nodes, pairs) >= 0 if tried else np.zeros(len(pairs), dtype=bool)
    ranges[passed & (lengths > ranges)] = np.nan
    # Adding zero turns −0 into 0.
    columns: Columns = {"range_m": ranges, "margin_m": (ranges - lengths).round(3) + 0.0}
    if terrain:
        columns["clearance_m"] = terrain.clearance(nodes, pairs).round(2) + 0.0
    if radio:
        signals = model.heard(nodes, pairs, lengths)
        columns["rssi_dbm"] = signals.round(2)
        columns["margin_db"] = (signals - radio.sensitivity).round(2) + 0.0
        columns["reliability"] = np.where(passed, 1, link_reliability(radio, signals).round(4))
    return columns
