"""Cells that hold a whole position: WKT, two coordinates, a geopoint, a UTM string or MGRS."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from .numbers import is_coordinate, tidy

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
class Reference:
    """A place in a UTM zone. `step` is the last digit's worth in MGRS, in metres."""

    zone: int
    band: str
    x: float
    y: float
    step: float = 1


def is_position(cell: str) -> bool:
    return bool(WKT.match(cell) or split_pair(cell) or grid_reference(cell))


def split_pair(cell: str) -> tuple[str, str] | None:
    """The halves of a cell such as "46.78, -117.08", "46°47'N 117°05'W" or "9.4 -0.8 250"."""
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
    """Whether a cell is "latitude longitude altitude accuracy", as ODK writes, and not a box."""
    found = _WITH_HEIGHT.fullmatch(tidy(cell))
    if not found or found[4] is None:
        return False
    lat, lon, altitude, accuracy = map(float, found.groups())
    is_box = 0 < altitude - lat < 1 and 0 < accuracy - lon < 1
    return abs(lat) <= 90 and abs(lon) <= 180 and accuracy >= 0 and not is_box


def grid_reference(cell: str) -> Reference | None:
    """From a UTM string such as "16T 367236 4759891", or MGRS such as "16TCN6723659891"."""
    text = tidy(cell).upper()
    if found := _UTM.fullmatch(text):
        return Reference(int(found[1]), found[2], float(found[3]), float(found[4]))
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
    y = (_ROW_LETTERS.index(row) - 5 * (zone % 2 == 0)) % rows * SQUARE + int(north) * step
    repeats = (y + repeat for repeat in range(0, SOUTHERN_ORIGIN, rows * SQUARE))
    return next((Reference(zone, band, x, y, step) for y in repeats if in_band(y, band)), None)


def in_band(northing: float, band: str) -> bool:
    """Whether a UTM northing can lie in a band of latitude."""
    south = 8 * BANDS.index(band) - 80
    low, high = (_northing(lat) for lat in (south, south + (12 if band == "X" else 8)))
    from_equator = northing - SOUTHERN_ORIGIN * (south < 0)
    return low - _BAND_MARGIN <= from_equator <= high + _BAND_MARGIN


def _northing(latitude: float) -> float:
    """On a zone's central meridian, by the first two terms of the meridian's arc."""
    return 0.9996 * (111_132.95 * latitude - 16_038.5 * math.sin(math.radians(2 * latitude)))
