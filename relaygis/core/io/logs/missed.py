"""The losses that a log shows without listing them.

A packet that another gateway heard was lost at this one, and so was a gap in a counter. Neither
counts while the gateway seems to have been off the air.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints, Mask, Points, labels_of, norms, ranks_within
from ...model.errors import Warn, counted, listing
from .gateways import FixedEnds
from .receptions import Receptions

LONGEST_GAP = 20  # packets; over a longer silence, where they were sent from is unknown
FEWEST_STEPS = 0.1  # of a counter's steps are 1, unless the log has only some of its packets
FAR = 2.0  # times the farthest that a gateway heard; a loss from beyond says nothing
USUALLY = 0.75  # of the packets from some distance, which a gateway that is on then hears
OFF_AIR = 10  # packets in a row, from such distances, that it missed
SILENT = 6 * 3600.0  # seconds from the nearest packet that it heard


class Sent(NamedTuple):
    """Packets in the order of sending. Each has the row of the log that is most like it."""

    rows: Ints
    points: Points
    is_unheard: Mask  # by any gateway
    is_sure: Mask  # whether its place is known, and no garbled row may be another reception of it


class Missed(NamedTuple):
    """Packets that gateways lost, each with the row of the log that is most like it."""

    rows: Ints
    points: Points
    gateways: Ints


def missed_packets(
    log: Receptions, usable: Mask, points: Points, ends: FixedEnds, spots: Points, warn: Warn
) -> Missed:
    """Return the losses at the gateways whose `spots` are known. All points are on one plane."""
    sent, packets = _sent(log, usable, points, ends.of_rows, warn)
    # A log that never has a packet twice may list only the gateway that heard it best.
    lists_all = labels_of(packets, ends.of_rows).max() + 1 > len(np.unique(packets))
    owners = ends.of_rows[sent.rows]
    times = log.times[sent.rows]
    found = [Missed(packets[:0], points[:0], packets[:0])]
    off_air = []
    for gateway in np.flatnonzero(ends.placed):
        own = ends.of_rows == gateway
        is_heard = np.zeros(len(sent.rows), dtype=bool)
        is_heard[packets[own & usable & ~np.isnan(log.signal)]] = True
        was_for_it = sent.is_unheard & ((owners == gateway) | (owners < 0))
        is_missed = sent.is_sure & (was_for_it | lists_all)
        is_missed[packets[own]] = False
        if not (is_heard.any() and is_missed.any()):
            continue
        lengths = norms(sent.points - spots[gateway])
        is_missed &= lengths <= FAR * lengths[is_heard].max()
        tried = np.flatnonzero(is_heard | is_missed)
        is_off = _off_air(is_heard[tried], lengths[tried], times[tried])
        if is_off.any():
            off_air.append(f"{ends.names[gateway]} for {counted(is_off.sum(), 'packet')}")
        lost = tried[is_missed[tried] & ~is_off]
        found.append(Missed(sent.rows[lost], sent.points[lost], np.full(len(lost), gateway)))
    if off_air:
        warn(
            f"Gateways seem to have been off the air, so these are not counted as lost: "
            f"{listing(off_air)}. If they were on, and in a shadow, the fit is too hopeful."
        )
    return Missed(*map(np.concatenate, zip(*found)))


def _sent(
    log: Receptions, usable: Mask, points: Points, gateways: Ints, warn: Warn
) -> tuple[Sent, Ints]:
    """Return every packet that was sent, and the index among them of each row's."""
    # In a range test the gateway may be what sends, and counts.
    senders = log.devices.of_rows
    if log.is_range_test:
        senders = labels_of(senders, gateways)
    seconds = np.floor(log.times)  # each gateway may give a packet a time of its own
    marks = next(one for one in (log.counters, seconds, log.rows) if not np.isnan(one).all())
    packets = labels_of(senders, *np.nan_to_num([marks, *log.moving.T], nan=-1))
    by_use = np.argsort(~usable, kind="stable")
    rows = by_use[np.unique(packets[by_use], return_index=True)[1]]
    rows = rows[_order(log, rows, senders[rows])]
    beside_garbled = np.isin(log.rows - 1, log.garbled) | np.isin(log.rows + 1, log.garbled)
    is_sure = usable[rows] & ~np.isin(packets[rows], packets[beside_garbled])

    before, after, shares = _gaps(log.counters[rows], senders[rows], is_sure, log.origin, warn)
    between = points[rows[before]] + shares[:, None] * (points[rows[after]] - points[rows[before]])
    in_gap = np.ones(len(before), dtype=bool)
    order = np.argsort(np.append(np.arange(len(rows)), before + shares * (after - before)))
    sent = Sent(
        np.append(rows, rows[before])[order],
        np.vstack([points[rows], between])[order],
        np.append(np.isnan(log.signal[rows]), in_gap)[order],
        np.append(is_sure, in_gap)[order],
    )
    indices = np.empty(len(rows), dtype=np.intp)
    indices[packets[rows]] = np.argsort(order)[: len(rows)]
    return sent, indices[packets]


def _order(log: Receptions, rows: Ints, senders: Ints) -> Ints:
    """Return the order of sending: by time, by a counter that never restarts, or else as listed."""
    counters = np.nan_to_num(log.counters[rows])
    never_restarts = labels_of(senders, counters).max() + 1 == len(rows)
    keys = [rows, counters] if never_restarts else [rows]
    return np.lexsort([*keys, np.nan_to_num(log.times[rows])])


def _gaps(
    counters: Floats, senders: Ints, is_sure: Mask, origin: str, warn: Warn
) -> tuple[Ints, Ints, Floats]:
    """Return the packets on either side of each that a counter skips, and how far between it is."""
    counted_ones = np.flatnonzero(~np.isnan(counters))
    counted_ones = counted_ones[np.argsort(senders[counted_ones], kind="stable")]
    before = counted_ones[:-1]
    after = counted_ones[1:]
    steps = counters[after] - counters[before]
    steps[(senders[before] != senders[after]) | ~(is_sure[before] & is_sure[after])] = 0
    if (steps == 1).sum() < FEWEST_STEPS * (steps > 0).sum():
        warn(f"{origin} has a counter that seldom goes up by 1, so its gaps are not taken as lost.")
        steps[:] = 0
    if long := int((steps > LONGEST_GAP + 1).sum()):
        warn(
            f"{origin} has {counted(long, 'gap')} of over {LONGEST_GAP} packets in its counter. "
            "Where those were sent from is not known, so they are not counted as lost."
        )
    gaps = np.where((steps > 1) & (steps <= LONGEST_GAP + 1), steps - 1, 0).astype(np.intp)
    shares = (ranks_within(gaps) + 1) / np.repeat(gaps + 1, gaps)
    return np.repeat(before, gaps), np.repeat(after, gaps), shares


def _off_air(is_heard: Mask, lengths: Floats, times: Floats) -> Mask:
    """Return which of a gateway's packets, in order, it missed while it seems to have been off.

    That is a run of misses from distances at which it usually hears, or hours of silence.
    """
    runs = np.cumsum(is_heard)
    bands = (2 * np.log2(1 + lengths)).astype(np.intp)
    stretches = labels_of(runs, bands)
    others = np.bincount(bands)[bands] - np.bincount(stretches, ~is_heard)[stretches]
    usually_hears = np.bincount(bands, is_heard)[bands] >= USUALLY * (others + 1)
    is_off = np.bincount(runs, usually_hears & ~is_heard)[runs] >= OFF_AIR
    heard_at = np.concatenate([[-np.inf], times[is_heard], [np.inf]])
    is_off |= np.minimum(times - heard_at[runs], heard_at[runs + 1] - times) > SILENT
    off: Mask = is_off & ~is_heard
    return off
