"""What is peculiar to Meshtastic's range test: either end may move, and places may be untrue."""

from __future__ import annotations

import re

import numpy as np

from ...geometry.geodesy import DEGREE
from ...model.arrays import Floats, Ints, Mask, Points, labels_of, norms
from ...model.errors import InputError, Warn
from .log import Log

# A blurred place is the middle of a cell, so in units of 1e-7° it is a multiple of half the finest.
BLUR = 4096
ROUNDING = 6  # of those units, since the firmware prints six decimals
STALE_JUMP = 100.0  # metres between a sender's places, past which it did not report as it went


def settle_ends(log: Log, tracked: Points | None, warn: Warn) -> tuple[Points, Points]:
    """Return the moving and the fixed end's places, and give their columns those roles.

    Where a track gives places, they are the receiver's.
    """
    senders = log.labels("sender").of_rows
    sent = log.places("sender_")
    heard = log.places("rx_") if tracked is None else tracked
    is_test = ~np.isnan(sequence_numbers(log))
    tested = is_test if is_test.any() else ~is_test
    sender_moves = _moves(senders[tested], sent[tested]) > _moves(np.zeros_like(senders), heard)
    is_blurred = ((sent * 1e7 + ROUNDING) % BLUR).max(axis=1) <= 2 * ROUNDING
    if sender_moves and 2 * is_blurred[tested].sum() > tested.sum():
        raise InputError(
            f"{log.origin} has the walker's places as Meshtastic blurs them, by up to kilometres. "
            "Walk again with the receiver, and leave the sender at the fixed end."
        )
    sent[is_blurred] = np.nan
    moving, fixed = ("sender", "rx") if sender_moves else ("rx", "sender")
    roles = {"counter": "payload", "lon": f"{moving}_lon", "lat": f"{moving}_lat"}
    roles |= {"gateway_lon": f"{fixed}_lon", "gateway_lat": f"{fixed}_lat"}
    if sender_moves:
        roles["device"] = "sender"
        _warn_if_stale(sent[tested], log.origin, warn)
    else:
        roles |= {"gateway": "sender", "gateway_name": "sender_name"}
    for role, own in roles.items():
        if own in log.names:
            log.names.setdefault(role, log.names[own])
    return (sent, heard) if sender_moves else (heard, sent)


def sequence_numbers(log: Log) -> Floats:
    """Return N for a range test's "seq N", and NaN for any other message."""
    payloads = log.labels("payload")
    found = [re.fullmatch(r"seq (\d{1,9})", text) for text in payloads.texts]
    return payloads.each([float(one[1]) if one else np.nan for one in found])


def faults_of(log: Log) -> dict[str, Mask]:
    """Return the rows whose signal is not that of the link under test, by cause."""
    senders = log.labels("sender").of_rows
    is_test = ~np.isnan(sequence_numbers(log))
    # Each relay takes one from a packet's hop limit. A sender gives its range test a limit of its
    # own, apart from its other messages.
    streams = 2 * senders + is_test
    limits = log.numbers("hop_limit")
    direct = np.full(streams.max(initial=0) + 1, -np.inf)
    np.fmax.at(direct, streams, limits)
    is_relayed = limits < np.fmax(direct[streams], log.numbers("hop_start"))
    is_bystander = ~np.isin(senders, senders[is_test]) & is_test.any()
    return {
        "from nodes that ran no range test": is_bystander,
        "that came through a relay": is_relayed,
    }


def _moves(nodes: Ints, places: Points) -> int:
    """Return the most different places that any one node has."""
    known = ~np.isnan(places[:, 0])
    nodes = nodes[known]
    firsts = np.unique(labels_of(nodes, *places[known].T), return_index=True)[1]
    return int(np.bincount(nodes[firsts]).max(initial=0))


def _warn_if_stale(places: Points, origin: str, warn: Warn) -> None:
    places = places[~np.isnan(places[:, 0])]
    steps = norms(np.diff(places, axis=0) * [np.cos(np.radians(places[0, 1])), 1]) * DEGREE
    jumps = steps[steps > 0]
    if 2 * len(jumps) < len(steps) and np.median(jumps) > STALE_JUMP:
        warn(
            f"{origin} has the sender's last broadcast position, which is stale: it changes only "
            f"{len(jumps)} times, by about {np.median(jumps):,.0f} m. Unless the sender stood "
            "still at each, the fit is wrong. Walk with the receiver, and leave the sender."
        )
