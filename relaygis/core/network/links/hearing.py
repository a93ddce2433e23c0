"""What a plan reports of its links: their margins and, with a radio, how well they are heard."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ...model.arrays import Floats, Ints, Pairs, pair_lengths, reach
from ...model.results import Columns
from ...radio.signal import link_reliability, needed_signal
from .antennas import Antennas
from .model import LinkModel
from .signals import Paths, Signals

BATCH = 4000  # links, between which a run may be stopped
MOST_TRIED = 64  # of the nearest; only a node that is walled in would go on


@dataclass(frozen=True, eq=False)
class Hearing:
    """A radio's signals as they were measured, or else as the model predicts them."""

    model: LinkModel

    @cached_property
    def signals(self) -> Signals:
        return Signals(self.model.prediction.rules.require_radio()[0], self.model.landscape)

    def heard(self, paths: Paths, least: Floats | float = -np.inf) -> Floats:
        """Return each link's signal, or NaN if it is blocked or below `least`."""
        model = self.model
        signals = self.signals.of(paths, least)
        known = np.flatnonzero(~np.isnan(signals))
        allowance = model.prediction.allowance
        is_clear = model.landscape.past_obstacles(paths.nodes, paths.pairs[known], allowance)
        signals[known[~is_clear]] = np.nan
        return model.tried.overruled(paths.nodes, paths.pairs, signals, model.tried.signals)

    def chances(
        self, paths: Paths, least: float = 0, poll: Callable[[], object] = lambda: None
    ) -> Floats:
        """Return each link's reliability. It is 0 past a limit on length, or below `least`.

        A target must hold with relays out of place, so under one a link is longer by their slack.
        """
        chances = np.empty(len(paths))
        for rows in np.array_split(np.arange(len(paths)), 1 + len(paths) // BATCH):
            poll()
            chances[rows] = self._chances(paths[rows], least)
        return chances

    def _chances(self, paths: Paths, least: float) -> Floats:
        radio = self.signals.radio
        rules = self.model.prediction.rules
        if rules.target and rules.tolerance:
            slack = paths.nodes.slack[paths.pairs].sum(axis=1)
            paths = replace(paths, lengths=paths.lengths + slack)
        handicaps = paths.handicaps(rules)
        signals = self.heard(paths, needed_signal(radio, least) + handicaps)
        chances = link_reliability(radio, signals - handicaps)
        has_sensor = paths.nodes.is_sensor[paths.pairs].any(axis=1)
        limits = np.where(has_sensor, rules.sensor_limit or np.inf, rules.relay_limit or np.inf)
        chances[paths.lengths > limits * reach(1)] = 0
        return self.model.as_tested(paths.nodes, paths.pairs, chances)

    def strongest(
        self,
        nodes: Antennas,
        listeners: Ints,
        hubs: Ints,
        measure: Callable[[Pairs], Floats] | None = None,
    ) -> Floats:
        """Return the best signal that each listener gets from any hub, even if it is too weak.

        It is NaN if every link is blocked or over unknown ground. Hubs are tried from the nearest
        outwards, while one so far away could still do better.
        """
        best = np.full(len(listeners), -np.inf)
        for kind in filter(len, (hubs[~nodes.is_sensor[hubs]], hubs[nodes.is_sensor[hubs]])):
            index = cKDTree(nodes.points[kind])
            # A listener's best hope is a hub with the greatest height and the greatest gain.
            ideal = replace(
                nodes[kind[:1]],
                heights=nodes.heights[kind].max(keepdims=True),
                gains=nodes.gains[kind].max(keepdims=True),
            )
            hoped = nodes + ideal
            left = np.arange(len(listeners))
            for rank in range(1, min(len(kind), MOST_TRIED) + 1):
                hub = kind[index.query(nodes.points[listeners[left]], k=[rank])[1][:, 0]]
                pairs = np.column_stack([listeners[left], hub])
                lengths = measure(pairs) if measure else pair_lengths(nodes.points, pairs)
                heard = self.heard(Paths(nodes, pairs, lengths), best[left])
                best[left] = np.fmax(best[left], heard)
                pairs[:, 1] = len(nodes)
                left = left[self.signals.at_best(Paths(hoped, pairs, lengths)) > best[left]]
                if not len(left):
                    break
        # A measured signal may come from farther than the model would look.
        pairs = self.model.tried.passed_among(nodes)
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        pairs = pairs[np.isin(pairs[:, 0], listeners) & np.isin(pairs[:, 1], hubs)]
        if len(pairs):
            heard = self.heard(Paths(nodes, pairs, pair_lengths(nodes.points, pairs)))
            np.fmax.at(best, np.searchsorted(listeners, pairs[:, 0]), heard)
        return np.where(np.isfinite(best), best, np.nan)


def margins(model: LinkModel, paths: Paths) -> Columns:
    """Return what each working link has to spare, as columns of a plan's links.

    A link that passed a test has no range, if it is past it.
    """
    radio = model.prediction.rules.radio
    terrain = model.landscape.terrain
    ranges = model.prediction.stated_ranges(paths.nodes, paths.pairs)
    passed = model.tried.rows(paths.nodes, paths.pairs) >= 0
    ranges[passed & (paths.lengths > ranges)] = np.nan
    # Adding zero turns −0 into 0.
    columns: Columns = {"range_m": ranges, "margin_m": (ranges - paths.lengths).round(3) + 0.0}
    if terrain:
        columns["clearance_m"] = terrain.clearance(paths.nodes, paths.pairs).round(2) + 0.0
    if radio:
        signals = Hearing(model).heard(paths)
        columns["rssi_dbm"] = signals.round(2)
        signals = signals - paths.handicaps(model.prediction.rules)
        columns["margin_db"] = (signals - radio.sensitivity).round(2) + 0.0
        chances = link_reliability(radio, signals)
        chances = model.tried.overruled(paths.nodes, paths.pairs, chances, model.tried.chances)
        columns["reliability"] = chances.round(4)
    return columns
