"""Times as seconds since 1970, and the places that a GPS track gives to them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timezone

import numpy as np

from ...model.arrays import Floats, Points
from ...model.errors import InputError, Warn, counted, name_rows
from ...model.numbers import decimal
from ..table import Table
from .log import Log
from .roles import Roles

LONGEST_PAUSE = 300.0  # seconds between two points of a track, past which its way is unknown
STILL = 25.0  # metres; a track that moved less in a pause only stood still
_ISO = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?(?: UTC)?"
)
EXAMPLE = "2026-05-04T11:30:00+02:00"


def times_of(log: Log) -> Floats:
    """Return the time of each row, NaN where it has none."""
    labels = log.labels("time")
    times = labels.each(list(map(_seconds, labels.texts)))
    if np.isnan(times).all() and log.names.keys() >= {"date", "time"}:
        times = _each_seconds(log.texts("date") + " " + log.texts("time"))
    if np.isnan(times).all():
        log.names.pop("time", None)
    return times


def on_track(log: Log, track: Table, metres: Floats, warn: Warn) -> Points:
    """Return where the track was at each row's time, or NaN, with a warning, if that is unknown.

    `metres` are the track's points in a space where distances are true.
    """
    times = times_of(log)
    column = Roles().among({name: track.text(name) for name in track.fields}, track.origin)
    parts = (track.text(column[role]) for role in ("date", "time") if role in column)
    known = _each_seconds([" ".join(cells) for cells in zip(*parts)] or [""])
    if np.isnan(known).all() and "time" in column:
        known = _each_seconds(track.text(column["time"]))
    for origin, found in ((log.origin, times), (track.origin, known)):
        if np.isnan(found).all():
            raise InputError(
                f"--track joins by time, and {origin} has no column `time` that can be read. "
                f"Write dates and times as in {EXAMPLE}, or as seconds since 1970."
            )
    known, rows = np.unique(known, return_index=True)
    rows = rows[~np.isnan(known)]
    known = known[: len(rows)]
    is_inside = (times >= known[0]) & (times <= known[-1])
    spans = f"{log.origin} runs {_span(times)}, and {track.origin} {_span(known)}"
    zone = (
        "Is the time zone right? A time that states none is taken as UTC: write it as in "
        f"{EXAMPLE}."
    )
    if not is_inside.any():
        raise InputError(f"No packet is within the track's times: {spans}. {zone}")
    before = np.searchsorted(known, times, "right") - 1
    steps = np.linalg.norm(np.diff(metres[rows], axis=0), axis=1)
    is_pause = np.append((np.diff(known) > LONGEST_PAUSE) & (steps > STILL), False)
    is_paused = is_inside & is_pause[before] & (times > known[before])
    for where, left_out, advice in (
        ("outside the track's times", ~is_inside, f" {spans}. {zone}"),
        (f"in a gap of over {LONGEST_PAUSE / 60:g} minutes in the track", is_paused, ""),
    ):
        if len(numbers := np.unique(log.rows[left_out])):
            count = counted(len(numbers), "packet")
            warn(f"{log.origin}: left out {count} {where} ({name_rows(numbers)}).{advice}")
    x, y = track.places[rows].T
    if track.crs and track.crs.is_geographic:
        x = np.unwrap(x, period=360)
    places = np.column_stack([np.interp(times, known, x), np.interp(times, known, y)])
    places[is_paused | ~is_inside] = np.nan
    return places


def _span(times: Floats) -> str:
    ends = (datetime.fromtimestamp(end, timezone.utc) for end in np.nanquantile(times, [0, 1]))
    return "from {:%Y-%m-%d %H:%M:%S} to {:%Y-%m-%d %H:%M:%S} UTC".format(*ends)


def _each_seconds(texts: Iterable[str]) -> Floats:
    return np.array(list(map(_seconds, texts)))


def _seconds(text: str) -> float:
    """Read an ISO date and time, or seconds or a fraction of them since 1970. Others are NaN."""
    if found := _ISO.fullmatch(text.strip()):
        year, month, day, hour, minute = map(int, found.groups()[:5])
        second, sign, hours, minutes = (part or "0" for part in found.groups()[5:])
        offset = (3600 * int(hours) + 60 * int(minutes)) * (-1 if sign == "-" else 1)
        with suppress(ValueError):
            moment = datetime(year, month, day, hour, minute, tzinfo=timezone.utc)
            return moment.timestamp() + float(second) - offset
    seconds = decimal(text) or 0
    if not 1e9 < seconds < 1e19:
        return np.nan
    while seconds > 1e11:
        seconds /= 1000
    return seconds
