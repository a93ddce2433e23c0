"""A walk test's packets, from the text of a table's columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask, Points, ranks_within
from ..errors import InputError, Warn, counted, listing
from ..model.numbers import LENGTHS
from ..model.radio import Radio
from .table import Measurements, recognised

SPELLINGS = {
    "rssi": "rssidbm rssi rxrssi rxrssidbm rssidb signaldbm signal signalstrength "
    "signalstrengthdbm rxpower rxpowerdbm rxdbm rxlevel rss rssdbm gatewayrssi packetrssi dbm",
    "snr": "snrdb snr rxsnr rxsnrdb lsnr lorasnr gatewaysnr packetsnr",
    "loss": "lossdb loss pathloss pathlossdb pldb pl attenuation attenuationdb",
    "received": "received recieved heard delivered success ok rx",
    "lost": "lost missed",
    "height": "heightm height antennaheight antennaheightm sensorheight sensorheightm agl aglm "
    "heightft antennaheightft",
    # Meshtastic's range test
    "sender lon": "senderlong senderlon senderlongitude",
    "sender lat": "senderlat senderlatitude",
    "rx lon": "rxlong rxlon rxlongitude",
    "rx lat": "rxlat rxlatitude",
    "sender": "from",
    "hop limit": "hoplimit",
    "payload": "payload",
}
ENDS = ("sender lon", "sender lat", "rx lon", "rx lat")
WEAKEST = -170.0  # dBm; no receiver hears less
GREATEST_SNR = 100.0  # dB either way; beyond it is a marker for no value
HIGHEST = 500.0  # metres above the ground; more is an altitude
LONGEST_GAP = 20  # packets; over a longer silence, where they were sent from is unknown


@dataclass(frozen=True, eq=False)
class Packets:
    """If the table has both ends, they are longitude and latitude; if not, `fixed` is None."""

    moving: Points
    fixed: Points | None
    heights: Floats  # of the moving antenna; NaN where the table does not say
    signal: Floats  # dBm; NaN for a lost packet


def has_both_ends(names: Iterable[str]) -> bool:
    """Return whether these are the columns of Meshtastic's range test, which has both positions."""
    return set(ENDS) <= set(recognised(names, SPELLINGS))


def read_packets(
    columns: Mapping[str, Sequence[str]],
    positions: Points | None,
    radio: Radio,
    origin: str,
    warn: Warn,
    numbers: Ints | None = None,
) -> Packets:
    """Return the packets of a table, less those that cannot be right, of which it warns.

    `positions` are the moving end's in each row, in any CRS; None if the table `has_both_ends`.
    """
    table = Measurements(columns, origin, SPELLINGS, numbers)
    signal, lost, faults = _signals(table, radio)
    heights = table.numbers("height")
    if table.names.get("height", "").lower().rstrip(")] ").endswith("ft"):
        heights *= LENGTHS["ft"]
    faults["whose height is not one above the ground"] = (heights < 0) | (heights > HIGHEST)
    ends = np.column_stack([*map(table.numbers, ENDS)]) if positions is None else positions
    ends = ends.reshape(table.rows, ends.shape[1] // 2, 2)
    unplaced = ~np.isfinite(ends)
    if positions is None:
        unplaced |= np.abs(ends) > (180, 90)
    faults["with no position, or at 0, 0"] = (unplaced.any(2) | (ends == 0).all(2)).any(axis=1)
    senders = np.unique(table.cells("sender"), return_inverse=True)[1]
    sequence = _sequence_numbers(table.cells("payload"))
    if positions is None:
        # A sender gives its range test a hop limit of its own, apart from its other messages.
        streams = 2 * senders + (sequence >= 0)
        faults["that came through a relay"] = _relayed(table.numbers("hop limit"), streams)

    kept = np.ones(table.rows, dtype=bool)
    for cause, faulty in faults.items():
        if rows := np.flatnonzero(faulty & kept).tolist():
            which = table.name_rows(rows)
            warn(f"{origin}: left out {counted(len(rows), 'packet')} {cause} ({which}).")
        kept &= ~faulty
    if not kept.any():
        raise InputError(f"{origin} has no packet that can be used. Check its signals and places.")
    signal[lost] = np.nan
    if positions is not None:
        return Packets(positions[kept], None, heights[kept], signal[kept])

    missed, before = _missed(sequence, senders, ends, kept)
    if len(missed):
        warn(f"{origin}: gaps in the sequence numbers show {counted(len(missed), 'lost packet')}.")
    ends = np.concatenate([ends[kept], missed])
    # The end that moves is the one with more different positions.
    moves = int(len(np.unique(ends[:, 1], axis=0)) > len(np.unique(ends[:, 0], axis=0)))
    signal = np.append(signal[kept], np.full(len(missed), np.nan))
    heights = np.append(heights[kept], heights[before])
    return Packets(ends[:, moves], ends[:, 1 - moves], heights, signal)


def _signals(table: Measurements, radio: Radio) -> tuple[Floats, Mask, dict[str, Mask]]:
    """Return each row's signal in dBm, which were lost, and which are faulty, by cause."""
    if "rssi" in table.names:
        logged = table.numbers("rssi")
        snr = table.numbers("snr")
        # Below the noise, a LoRa receiver's RSSI is that of the noise.
        signal = logged + np.where((snr < 0) & (snr > -GREATEST_SNR), snr, 0)
    elif "loss" in table.names:
        logged = -table.numbers("loss")
        signal = logged + radio.tx_power + radio.sensor_gain + radio.relay_gain
    else:
        older = ""
        if has_both_ends(table.columns):
            older = " Meshtastic logs `rx rssi` only in newer firmware."
        raise InputError(
            f"{table.origin} has no column of signals, only {listing(list(table.columns))}. "
            f"Name one rssi_dbm, or loss_db for the path loss.{older}"
        )
    lost = (table.answers("received") == 0) | (table.answers("lost") == 1)
    wrong = (
        "with an RSSI of 0 or more; if a signed byte wrapped it, as +124 for -132, subtract 256"
        if "rssi" in table.names
        else "with a loss of 0 or less"
    )
    faults = {
        "with no signal, and not marked as lost by a 0 in a column `received`": np.isnan(logged),
        wrong: logged >= 0,
        "weaker than any receiver hears": (signal < WEAKEST) & ("rssi" in table.names),
    }
    return signal, lost, {cause: faulty & ~lost for cause, faulty in faults.items()}


def _relayed(hop_limits: Floats, streams: Ints) -> Mask:
    """Return which packets came through a relay.

    Each relay takes one from a packet's hop limit, and the signal logged is then the relay's.
    """
    direct = np.full(streams.max(initial=0) + 1, -np.inf)
    np.fmax.at(direct, streams, hop_limits)
    relayed: Mask = hop_limits < direct[streams]
    return relayed


def _sequence_numbers(payloads: list[str]) -> Ints:
    """Return N for a range test's "seq N", and -1 for any other message."""
    found = [re.fullmatch(r"seq (\d{1,9})", payload) for payload in payloads]
    return np.array([int(one[1]) if one else -1 for one in found], dtype=np.intp)


def _missed(numbers: Ints, senders: Ints, ends: Floats, kept: Mask) -> tuple[Floats, Ints]:
    """Return the ends of the packets missing from each sender's sequence, and the row before each.

    They are spread evenly between the packets on either side.
    """
    rows = np.flatnonzero(numbers >= 0)
    rows = rows[np.argsort(senders[rows], kind="stable")]
    before = rows[:-1]
    after = rows[1:]
    gaps = numbers[after] - numbers[before] - 1
    usable = (senders[before] == senders[after]) & kept[before] & kept[after]
    gaps = np.where(usable & (gaps > 0) & (gaps <= LONGEST_GAP), gaps, 0)
    before = np.repeat(before, gaps)
    after = np.repeat(after, gaps)
    shares = (ranks_within(gaps) + 1) / (np.repeat(gaps, gaps) + 1)
    step = (ends[after] - ends[before] + 180) % 360 - 180  # the short way, across 180°
    return ends[before] + step * shares[:, None, None], before
