"""A log's rows as numbers: which packet, from where, at which gateway, and how strong."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints, Mask, Points
from ...model.errors import InputError, Warn, counted, name_rows
from ...model.numbers import HEIGHTS, unit_in_name
from ...model.presets import PRESETS, SNR_STEP, least_snr
from ...model.protocols import ANY, PROTOCOLS
from ...model.radio import Radio
from . import lorawan, meshtastic
from .log import Labels, Log
from .measurements import WEAKEST
from .roles import ROLES, SIGNALS
from .times import times_of

GREATEST_SNR = 100.0  # dB either way; beyond it is a marker for no value
SATURATED = 5.0  # dB of SNR, above which it no longer follows the signal
HIGHEST = 500.0  # metres above the ground; more is an altitude
HIGHEST_CARRIED = 30.0  # metres; heights that are mostly above this are altitudes
MOST_HEIGHTS = 10  # different ones, in whole metres; more follow the ground
ADDED = "a negative SNR is added to the RSSI"
HELD = "the RSSI holds a negative SNR already"
ALONE = f"from the SNR alone, which over {SATURATED:g} dB says only 'at least'"


@dataclass(frozen=True, eq=False)
class Receptions:
    """Each array has a value for each row of a log. One that is not known is NaN."""

    origin: str
    rows: Ints  # as the user counts them
    garbled: Ints  # the rows that are not among these
    usable: Mask  # the others still show that a packet was sent, and heard
    moving: Points  # in the walk's CRS
    fixed: Points  # longitude and latitude
    heights: Floats  # of the moving antenna
    signal: Floats  # dBm; NaN for a lost packet
    saturated: Mask  # where the signal is only the least that it can be
    handicaps: Floats  # dB by which its spreading factor needs more signal than the radio's
    times: Floats  # seconds
    counters: Floats
    devices: Labels
    gateways: Labels
    gateway_names: Labels
    columns: dict[str, str]  # that were used, by role
    method: str  # how the SNR was used, in words
    is_range_test: bool


def read_receptions(
    log: Log, positions: Points | None, radio: Radio, protocol: str | None, warn: Warn
) -> Receptions:
    """Return a log's receptions, and warn of those that cannot be right.

    `positions` are the moving end's in each row, in any CRS; None if the log `has_degrees`. Whoever
    found them has warned of any that are NaN. The `protocol` is in place of the radio's.
    """
    counters = log.numbers("counter")
    fixed = log.places("gateway_")
    lorawan.name_roaming(log)
    faults = lorawan.faults_of(log)
    was_named = np.zeros(len(log.rows), dtype=bool)
    if positions is not None:
        was_named = np.isnan(positions[:, 0] + positions[:, 1])
    if log.is_range_test:
        positions, fixed = meshtastic.settle_ends(log, positions, warn)
        counters = meshtastic.sequence_numbers(log)
        faults = meshtastic.faults_of(log)
    moving = log.places() if positions is None else positions
    factors = _spreading_factors(log)
    own_factor = _own_factor(radio, factors)
    logged, signal, method = _signals(log, radio, protocol, own_factor)
    is_lost, counters = _losses(log, logged, counters, warn)
    heights = _heights(log, warn)
    faults |= {cause: rows & ~is_lost for cause, rows in _bad_signals(log, logged, signal).items()}
    faults["whose height is not one above the ground"] = (heights < 0) | (heights > HIGHEST)
    faults["with no position, or at 0, 0"] = ~(np.abs(moving).sum(axis=1) > 0)

    usable = ~was_named
    for cause, faulty in faults.items():
        if len(rows := log.rows[faulty & usable]):
            count = counted(len(rows), "packet")
            warn(f"{log.origin}: left out {count} {cause} ({name_rows(rows)}).")
        usable &= ~faulty
    if not usable.any():
        raise InputError(
            f"{log.origin} has no packet that can be used. Check its signals and places."
        )
    return Receptions(
        origin=log.origin,
        rows=log.rows,
        garbled=log.garbled,
        usable=usable,
        moving=moving,
        fixed=fixed,
        heights=heights,
        signal=np.where(is_lost, np.nan, signal),
        saturated=(log.numbers("snr") > SATURATED) & ~is_lost & (method == ALONE),
        handicaps=np.nan_to_num(SNR_STEP * (own_factor - factors)),
        times=times_of(log),
        counters=counters,
        devices=log.labels("device"),
        gateways=log.labels("gateway"),
        gateway_names=log.labels("gateway_name"),
        columns={role: log.names[role] for role in ROLES if role in log.names},
        method=method,
        is_range_test=log.is_range_test,
    )


def _signals(
    log: Log, radio: Radio, protocol: str | None, factor: float
) -> tuple[Floats, Floats, str]:
    """Return each row's figure as it was logged, its signal in dBm, and how the SNR was used."""
    snr = log.numbers("snr")
    snr[np.abs(snr) >= GREATEST_SNR] = np.nan
    rssi = log.numbers("rssi")
    if "loss" in log.names and ("rssi" not in log.names or "loss" in log.named):
        loss = log.numbers("loss")
        log.names.pop("rssi", None)
        gains = radio.sensor_gain + radio.relay_gain + radio.gateway_lead
        return -loss, radio.tx_power + gains - loss, ""
    log.names.pop("loss", None)
    if "snr" not in log.names:
        return rssi, rssi, ""
    if np.nan_to_num(rssi).any():
        if log.is_range_test or PROTOCOLS[protocol or radio.protocol or ANY].rssi_holds_snr:
            return rssi, rssi, HELD
        # Below the noise, a gateway's RSSI is that of the noise.
        return rssi, rssi + np.fmin(snr, 0), ADDED
    if np.isnan(factor):
        raise InputError(
            f"{log.origin} has an SNR and no RSSI, and {radio.name} has no spreading factor to "
            "read that by. Choose a LoRa preset as --radio, or name the RSSI with --column "
            "rssi=NAME."
        )
    log.names.pop("rssi", None)
    margin = np.minimum(snr, SATURATED) - least_snr(factor)
    return snr, radio.sensitivity + margin, ALONE


def _bad_signals(log: Log, logged: Floats, signal: Floats) -> dict[str, Mask]:
    faults = {"with no signal, and not marked as lost by a 0 in `received`": np.isnan(logged)}
    if "rssi" in log.names:
        wrapped = "if a signed byte wrapped it, as +124 for -132, subtract 256"
        faults[f"with an RSSI of 0 or more; {wrapped}"] = logged >= 0
        faults["weaker than any receiver hears"] = signal < WEAKEST
    elif "loss" in log.names:
        faults["with a loss of 0 or less"] = logged >= 0
    return faults


def _losses(log: Log, logged: Floats, counters: Floats, warn: Warn) -> tuple[Mask, Floats]:
    """Return which rows are of lost packets, and a counter whose gaps are further losses."""
    answers = log.answers("lost")[0]
    totals = np.nan_to_num(np.where(np.isnan(answers), log.numbers("lost"), answers))
    steps = np.diff(totals, prepend=0)
    is_lost = totals > 0
    has_signal = np.nan_to_num(logged) != 0
    # A column of flags that never falls differs from a running total by what is heard under it.
    if totals.max() > 1 or (steps.min() >= 0 and len(set(logged[is_lost & has_signal])) > 1):
        is_repeat = np.diff(logged, prepend=np.nan) == 0
        is_lost = (steps > 0) & (~has_signal | is_repeat)
        counters = np.cumsum(1 + np.maximum(steps, 0) - is_lost)
    is_lost |= log.answers("received")[0] == 0
    if (is_blank := _blanks(log) & ~is_lost).any():
        warn(
            f"{log.origin} has no signal in {name_rows(log.rows[is_blank])}, so those count as "
            "lost packets. Delete any row that was not measured."
        )
        is_lost |= is_blank
    if np.isnan(counters[is_lost]).any():  # then its gaps are those rows
        counters = np.full(len(counters), np.nan)
    return is_lost, counters


def _blanks(log: Log) -> Mask:
    """Return the rows with no signal, of a table that has no other way to mark a loss.

    A server's or a node's own log lists only what it heard.
    """
    roles = [role for role in SIGNALS if role in log.names]
    is_export = log.is_range_test or any("." in log.names[role] for role in roles)
    if is_export or log.names.keys() & {"received", "lost"}:
        return np.zeros(len(log.rows), dtype=bool)
    return np.asarray(np.isnan([log.numbers(role) for role in roles]).all(axis=0))


def _heights(log: Log, warn: Warn) -> Floats:
    heights = log.numbers("height")
    name = log.names.get("height", "")
    heights *= HEIGHTS[unit_in_name(name) or "m"]
    known = heights[np.isfinite(heights)]
    if not len(known) or "height" in log.named or re.search("agl|antenna", name.lower()):
        return heights
    if np.median(known) <= HIGHEST_CARRIED and len(np.unique(known.round())) <= MOST_HEIGHTS:
        return heights
    warn(
        f"{log.origin} has {known.min():g} to {known.max():g} m in {name!r}, which looks like an "
        "altitude, so --sensor-height is used. If it is the antenna's height above the ground, "
        f"add --column height={name}."
    )
    del log.names["height"]
    return np.full(len(heights), np.nan)


def _spreading_factors(log: Log) -> Floats:
    """Read 9 or SF9BW125. A number under 7 may be a data rate's index, and is left unknown."""
    labels = log.labels("spreading_factor")
    found = [re.match(r"(?i)sf ?(\d\d?)|([7-9]|1[0-2])(?!\d)", text) for text in labels.texts]
    return labels.each([float(one[1] or one[2]) if one else np.nan for one in found])


def _own_factor(radio: Radio, logged: Floats) -> float:
    """Return the spreading factor of the radio's sensitivity: its preset's, or the log's usual."""
    preset = PRESETS.get(radio.name)
    if preset and preset.spreading_factor:
        return preset.spreading_factor
    return np.nan if np.isnan(logged).all() else float(np.nanmedian(logged))
