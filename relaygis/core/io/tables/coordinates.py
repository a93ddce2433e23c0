"""Coordinates as people type them in a cell.

A cell may hold one, as a number or as degrees, minutes and seconds. Or it holds a whole position:
WKT, two coordinates, a geopoint, a UTM string or MGRS.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ...model.numbers import (
    PLAIN,
    Notation,
    decimal,
    has_digit,
    proved_marks,
    read_numbers,
    readings,
    tidy,
)

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])? ?(?P<degrees>{_PART})"
    rf"(?:(?: ?(?:°|d|deg|:|-) ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?(?:'|min|:|-) ?| )(?P<seconds>{_PART}) ?(?:\"|''|sec)?| ?(?:'|min))?"
    r"| ?(?:°|deg))? ?(?P<after>[NSEW])?",
    re.IGNORECASE,
)
_MARKED = re.compile(r"([EN])?[ :]*([-+]?\d[\d.,' ]*?) ?(m)? ?([ENS])?")  # as in 367236.00 m E
CORRECT_THE_CELL = "Correct the cell, or empty it to leave the row out."


class UnreadableCell(Exception):
    """A cell has digits and is not a coordinate, or could be two different ones."""

    def __init__(self, index: int, complaint: str, remedy: str = CORRECT_THE_CELL):
        super().__init__(f"{complaint}. {remedy}")
        self.index = index


def label(cell: str) -> str:
    """Return a cell such as "s." or "16 t" as the code that it stands for: "S", "16 T"."""
    return tidy(cell).strip(" .,;:'\"").upper()


def is_number(cell: str) -> bool:
    return bool(readings(tidy(cell)))


def is_coordinate(cell: str) -> bool:
    return is_number(unmarked(cell)[0]) or not math.isnan(_angle(tidy(cell), "NSEW"))


def unmarked(cell: str) -> tuple[str, str, bool]:
    """Split "367236 m E" into the number, its axis's letter or "", and whether it says metres."""
    found = _MARKED.fullmatch(tidy(cell))
    if not found or (found[1] and found[4]):
        return cell, "", False
    return found[2], found[1] or found[4] or "", bool(found[3])


def hemisphere(cell: str) -> str:
    """Return the letter N, S, E or W of an angle, or ""."""
    found = _ANGLE.fullmatch(tidy(cell))
    return (found["before"] or found["after"] or "").upper() if found else ""


def angles(cells: Sequence[str], letters: str) -> Floats:
    """Return degrees, with NaN for no position. `letters` are this axis's: "NS" or "EW"."""
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if PLAIN.fullmatch(cell):
            values[index] = float(cell)
        elif has_digit(cell):
            values[index] = _angle(tidy(cell), letters)
            if math.isnan(values[index]):
                axis = "latitude" if letters == "NS" else "longitude"
                raise UnreadableCell(index, f"is not a {axis}")
    return values


def lengths(cells: Sequence[str], trusted: str, stated: str | None = None) -> Floats:
    """Return plain numbers, with NaN where there is no position.

    The table's `trusted` decimal marks count only if the cells do not mix the two.
    """
    is_mixed = not all(map(PLAIN.fullmatch, cells)) and len(proved_marks(cells)) > 1
    read = read_numbers(cells, Notation(stated=stated, usual="" if is_mixed else trusted))
    if unreadable := [index for index, options in read.unread.items() if not options]:
        raise UnreadableCell(unreadable[0], "is not a number")
    if read.unread:
        index = min(read.unread)
        complaint = f"could mean {read.unread[index]['.']:.10g} or {read.unread[index][',']:.10g}"
        raise UnreadableCell(index, complaint, "Give --decimal point or --decimal comma.")
    return np.array(read.values)


def _angle(text: str, letters: str) -> float:
    """Return the degrees, or NaN unless the text is an angle on the axis with these letters."""
    if (degrees := decimal(text)) is not None:
        return degrees
    found = _ANGLE.fullmatch(text)
    if not found or (found["before"] and found["after"]):
        return math.nan
    letter = (found["before"] or found["after"] or "").upper()
    given = filter(None, found.group("degrees", "minutes", "seconds"))
    parts = [float(part.replace(",", ".")) for part in given]
    negative = found["sign"] == "-"
    if (
        letter not in letters
        or (negative and letter in ("N", "E"))
        or not all(part.is_integer() for part in parts[:-1])
        or any(part > 60 for part in parts[1:])
    ):
        return math.nan
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if negative or letter in ("S", "W") else size


WKT = re.compile(
    r"(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)\s*[ZM]*\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE]-?\d+)?"
_WITH_HEIGHT = re.compile(rf"(-?\d+\.\d+) (-?\d+\.\d+) ({_NUMBER})(?: ({_NUMBER}))?")

BANDS = "CDEFGHJKLMNPQRSTUVWX"  # of latitude, 8° each from 80° S; the last is 12°
_ZONE = rf"(?:UTM ?)?(?:ZONE ?)?(0?[1-9]|[1-5]\d|60) ?([{BANDS}])"
_UTM = re.compile(
    rf"{_ZONE}[,;:]? ?(?:E ?)?(0?\d{{6}}(?:\.\d+)?) ?M? ?E?[,;/]? (?:N ?)?(\d{{1,8}}(?:\.\d+)?)"
    r" ?M? ?[NS]?"
)
_MGRS = re.compile(rf"{_ZONE} ?([A-Z]) ?([A-Z]) ?(\d{{1,5}} \d{{1,5}}|(?:\d\d){{1,5}})")
_COLUMN_LETTERS = ("STUVWXYZ", "ABCDEFGH", "JKLMNPQR")  # by the zone, modulo 3
_ROW_LETTERS = "ABCDEFGHJKLMNPQRSTUV"
SQUARE = 100_000  # metres
SOUTHERN_ORIGIN = 10_000_000  # the northing of the equator in a southern zone
_BAND_MARGIN = 50_000  # parallels curve across a zone, by less than this


@dataclass(frozen=True)
class GridReference:
    """A place in a UTM zone. `step` is the last digit's worth in MGRS, in metres."""

    zone: int
    band: str
    x: float
    y: float
    step: float = 1


def is_position(cell: str) -> bool:
    return bool(WKT.match(cell) or split_pair(cell) or grid_reference(cell))


def split_pair(cell: str) -> tuple[str, str] | None:
    """Split a cell such as "46.78, -117.08", "46°47'N 117°05'W" or "9.4 -0.8 250" in two."""
    text = tidy(cell).strip("()[] ")
    if found := _WITH_HEIGHT.fullmatch(text):
        return (found[1], found[2]) if found[4] is None or is_geopoint(text) else None
    for separator in (r" ?[;/] ?", ", ", ",", r"(?<=[NSEW]) ", r" (?=[NSEW] ?\d)", " "):
        halves = re.split(separator, text)
        if len(halves) != 2 or not all(map(is_coordinate, halves)):
            continue
        # "46,78" and "19 17" are more likely one number or a label than a position.
        if all(re.search(r"[.,°]|[NSEW]", half) for half in halves) or separator == ", ":
            return halves[0], halves[1]
    return None


def is_geopoint(cell: str) -> bool:
    """Return whether a cell is ODK's "latitude longitude altitude accuracy", and not a box."""
    found = _WITH_HEIGHT.fullmatch(tidy(cell))
    if not found or found[4] is None:
        return False
    lat, lon, altitude, accuracy = map(float, found.groups())
    is_box = 0 < altitude - lat < 1 and 0 < accuracy - lon < 1
    return abs(lat) <= 90 and abs(lon) <= 180 and accuracy >= 0 and not is_box


def grid_reference(cell: str) -> GridReference | None:
    """Read a UTM string such as "16T 367236 4759891", or MGRS such as "16TCN6723659891"."""
    text = tidy(cell).upper()
    if found := _UTM.fullmatch(text):
        return GridReference(int(found[1]), found[2], float(found[3]), float(found[4]))
    found = _MGRS.fullmatch(text)
    if not found:
        return None
    zone = int(found[1])
    band = found[2]
    column = found[3]
    row = found[4]
    half = len(found[5]) // 2
    east, north = found[5].split() if " " in found[5] else (found[5][:half], found[5][half:])
    columns = _COLUMN_LETTERS[zone % 3]
    if len(east) != len(north) or column not in columns or row not in _ROW_LETTERS:
        return None
    step = SQUARE / 10 ** len(east)
    x = (columns.index(column) + 1) * SQUARE + int(east) * step
    # The rows' letters start 5 further on in even zones, and repeat. The band says which repeat.
    rows = len(_ROW_LETTERS)
    first_row = 5 if zone % 2 == 0 else 0
    y = (_ROW_LETTERS.index(row) - first_row) % rows * SQUARE + int(north) * step
    repeats = (y + repeat for repeat in range(0, SOUTHERN_ORIGIN, rows * SQUARE))
    return next((GridReference(zone, band, x, y, step) for y in repeats if in_band(y, band)), None)


def in_band(northing: float, band: str) -> bool:
    """Return whether a UTM northing can lie in a band of latitude."""
    south = 8 * BANDS.index(band) - 80
    low = _northing(south)
    high = _northing(south + (12 if band == "X" else 8))
    from_equator = northing - SOUTHERN_ORIGIN if south < 0 else northing
    return low - _BAND_MARGIN <= from_equator <= high + _BAND_MARGIN


def _northing(latitude: float) -> float:
    """Return the northing on a zone's central meridian, by the first two terms of its arc."""
    return 0.9996 * (111_132.95 * latitude - 16_038.5 * math.sin(math.radians(2 * latitude)))
