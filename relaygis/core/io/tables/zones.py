"""UTM zones and 100 km grid squares that a table states, and moving its rows into --crs."""

from __future__ import annotations

import copy
import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.arrays import Points
from ...model.crs import Crs, crs_name
from ...model.errors import InputError, counted, listing
from ..reading import Reading
from . import names
from .coordinates import BANDS, SOUTHERN_ORIGIN, SQUARE, UnreadableCell, in_band, label
from .grid import TextTable
from .names import says

Zone = tuple[int, str]  # its number; and its band, N or S, or ""

_ZONE_NAME = re.compile(r"zones?|zona|zon|sone|huso|fuso|fuseau|strefa|gzd|зона")
_NUMBER_WORDS = ("no", "nr", "num", "number", "id", "code", "grid")
_UTM_NAME = re.compile(r"utm|mgrs|mga|gzd|huso|fuso|fuseau")
_OTHER_GRID = re.compile(r"spcs|spc|plane|stateplane|gk|gauss|mtm")
_ZONE = re.compile(
    rf"(?:.*UTM|MGA)?\W*(?:ZONE|Z)?\W*(0?[1-9]|[1-5]\d|60)(?:\.0)?\W*([{BANDS}]?)(?:ORTH|OUTH)?"
)
_IN_A_NAME = re.compile(r"utm[\W_]*(?:zone|z)?[\W_]*(\d\d?)(?!\d)", re.IGNORECASE)
_BAND_NAME = re.compile(r"band\w*|ch|letter|letra|hem|hemi\w*|ns")
_EASTINGS = (100_000, 900_000)  # of any place in a UTM zone


def by_zone_columns(points: Points, table: TextTable, x_name: str, reading: Reading) -> Points:
    """Return the points in the CRS of --crs, where a column gives each one's square or zone."""
    placed = np.isfinite(points).all(axis=1)
    if not placed.any():
        return points
    if ((points[placed] >= 0) & (points[placed] < SQUARE)).all():
        return by_square(points, table, reading)
    _require_one_other_zone(table, reading)
    if not _EASTINGS[0] <= np.median(points[placed, 0]) <= _EASTINGS[1]:
        return points
    columns = sorted(range(len(table.names)), key=lambda i: not says(_UTM_NAME, table.names[i]))
    for column in columns:
        name = table.names[column]
        sample = [_zone(cell) for cell in table.sample(column)]
        is_named = says(_ZONE_NAME, name) or names.words(name) == ["utm"]
        if not any(sample) or not (is_named or all(zone and zone[1] for zone in sample)):
            continue
        zones = _zones(table, column)
        if "UTM" in table.sample(column)[0].upper() or _are_utm(
            zones, points, name, x_name, reading
        ):
            with table.naming_the_row(table.columns[column], reading):
                zones = _completed(zones, points, table.columns[column], name)
            return in_one_zone(points, zones, name, reading)
    # In a name, a number after UTM may also be a datum's year.
    stated = _IN_A_NAME.search(x_name)
    target = _utm_zone(reading.given_crs)
    if stated and target and _apart(int(stated[1]), target[0]) == 1:
        return in_one_zone(points, [(int(stated[1]), "")] * len(points), x_name, reading)
    return points


def in_one_zone(
    points: Points, zones: Sequence[Zone | None], name: str, reading: Reading
) -> Points:
    """Move points into the zone of --crs from those next to it. The column `name` gave them."""
    crs = reading.given_crs
    target = _utm_zone(reading.given_crs)
    places = [
        (zone[0], _is_south(zone[1], y, target)) if zone and np.isfinite(y) else None
        for zone, y in zip(zones, points[:, 1].tolist())
    ]
    distinct = sorted({place for place in places if place})
    numbers = sorted({number for number, _ in distinct})
    said = (
        f"By its column {name!r}, {reading.origin} is in {counted(len(numbers), 'UTM zone')}: "
        f"{listing(numbers)}"
    )
    if len(distinct) == 1 and reading.crs is not None and target is None:
        if crs is not None:
            reading.warn(f"{said}. It was read as {crs_name(crs)}. Check --crs.")
        return points
    if crs is None or target is None or any(_apart(n, target[0]) > 1 for n in numbers):
        number, south = distinct[len(distinct) // 2]
        code = (32700 if south else 32600) + number
        remedy = (
            f"Give --crs for zone {number} and its datum, such as EPSG:{code} for WGS 84."
            if all(_apart(other, number) <= 1 for other in numbers)
            else "They are too far apart for one grid. Export them as longitude and latitude."
        )
        raise InputError(f"{said}. {remedy}")
    moved = points.copy()
    for place in set(distinct) - {target}:
        rows = np.array([own == place for own in places])
        moved[rows] = _in_zone(crs, *place).into(crs)(points[rows])
    if distinct != [target]:
        reading.warn(f"{said}. Its positions were converted to {crs_name(crs)}.")
    return moved


def is_southern(crs: Crs | None) -> bool:
    zone = _utm_zone(crs)
    return zone is not None and zone[1]


def _zones(table: TextTable, column: int) -> list[Zone | None]:
    """Return each row's zone, with its band from another column if that has it."""
    bands: Sequence[str] = [""] * len(table.rows)
    for other, name in enumerate(table.names):
        letters = [names.COMPASS.get(cell.lower(), cell.upper()) for cell in table.sample(other)]
        rest = [word for word in names.further_words(name, "") if not _ZONE_NAME.fullmatch(word)]
        is_named = rest and all(map(_BAND_NAME.fullmatch, rest))
        if is_named and letters and set(letters) <= set(BANDS):
            bands = [names.COMPASS.get(cell.lower(), cell.upper()) for cell in table.columns[other]]
    return [
        (zone[0], zone[1] or (band if band in set(BANDS) else "")) if zone else None
        for zone, band in zip(map(_zone, table.columns[column]), bands)
    ]


def _zone(cell: str) -> Zone | None:
    found = _ZONE.fullmatch(label(cell))
    return (int(found[1]), found[2]) if found else None


def _are_utm(
    zones: list[Zone | None], points: Points, name: str, x_name: str, reading: Reading
) -> bool:
    """Return whether a name or a latitude band shows the zones to be UTM's, and not a farm's."""
    northings = points[:, 1].tolist()
    given = [(*zone, y) for zone, y in zip(zones, northings) if zone and math.isfinite(y)]
    if not given or says(_UTM_NAME, name):
        return bool(given)
    target = _utm_zone(reading.given_crs)
    numbers = {number for number, _, _ in given}
    is_near = target is not None and all(_apart(number, target[0]) <= 1 for number in numbers)
    has_bands = all(band not in ("", "N") and in_band(y, band) for _, band, y in given)
    if not says(_ZONE_NAME, name):
        return has_bands and is_near
    has_letters = all(band in ("N", "S") or (band and in_band(y, band)) for _, band, y in given)
    if has_bands or (has_letters and is_near):
        return True
    is_plain = all(_ZONE_NAME.fullmatch(w) or w in _NUMBER_WORDS for w in names.words(name))
    if target is None or not is_plain:
        return False
    if not is_near:
        reading.warn(
            f"Took the column {name!r} of {reading.origin} for an attribute. If it holds UTM "
            "zones, name it 'UTM zone', and check --crs."
        )
    elif numbers != {target[0]} and not says(_UTM_NAME, x_name):
        raise InputError(
            f"The column {name!r} of {reading.origin} holds {listing(sorted(numbers))}, and "
            f"--crs is for UTM zone {target[0]}. If these are UTM zones, name the column "
            "'UTM zone'. If not, give it a name such as 'area'."
        )
    return is_near


def _require_one_other_zone(table: TextTable, reading: Reading) -> None:
    for name, cells in zip(table.names, table.columns):
        if says(_ZONE_NAME, name) and says(_OTHER_GRID, name) and len(set(cells) - {""}) > 1:
            raise InputError(
                f"By its column {name!r}, {reading.origin} is in several zones. Export its rows "
                "as longitude and latitude, or all in one zone."
            )


def _completed(
    zones: list[Zone | None], points: Points, cells: Sequence[str], name: str
) -> list[Zone | None]:
    """Where all rows that state a zone state the same, it serves for those that are blank."""
    stated = [zone for zone in zones if zone]
    is_one = len({number for number, _ in stated}) == 1
    for index in np.flatnonzero(np.isfinite(points).all(axis=1)).tolist():
        if zones[index] is None and (cells[index] or not is_one):
            raise UnreadableCell(index, f"in the column {name!r} is not a UTM zone", "Correct it.")
    return [zone or stated[0] for zone in zones]


def _is_south(band: str, northing: float, target: tuple[int, bool] | None) -> bool:
    """S is both a hemisphere and a northern band. Where it could be either, --crs decides."""
    if not band or (band == "S" and in_band(northing, band)):
        return bool(target and target[1])
    return band == "S" or band < "N"


def _utm_zone(crs: Crs | None) -> tuple[int, bool] | None:
    """Return a CRS's zone and whether it is southern.

    Grids such as MGA are UTM under another name.
    """
    if crs is None or crs.metres_per_unit != 1:
        return None
    values = {code: one["value"] for code, one in _parameters(crs.flat).items()}
    meridian, scale, east, north = (values.get(code) for code in (8802, 8805, 8806, 8807))
    if (scale, east) != (0.9996, 500_000) or meridian is None or round(meridian, 6) % 6 != 3:
        return None
    return round((meridian + 183) / 6), bool(north)


def _in_zone(crs: Crs, number: int, is_south: bool) -> Crs:
    """Return another zone of a UTM grid."""
    described = copy.deepcopy(crs.flat)
    for part in (described, described["conversion"]):
        part.pop("id", None)
        part["name"] = "another UTM zone"
    parameters = _parameters(described)
    parameters[8802]["value"] = 6 * number - 183
    parameters[8807]["value"] = SOUTHERN_ORIGIN * is_south
    return crs.parse(json.dumps(described))


def _parameters(described: dict[str, Any]) -> dict[int, dict[str, Any]]:
    """Return a projection's parameters, by their EPSG codes."""
    listed = described.get("conversion", {}).get("parameters", ())
    return {one["id"]["code"]: one for one in listed if "id" in one}


def _apart(one: int, other: int) -> int:
    return min((one - other) % 60, (other - one) % 60)


_SQUARE_NAME = re.compile(r"sq|square|grid\w*|bng|ngr|os|osgb|mgrs|usng|100|zone|prefix|letters?")
_SQUARE = re.compile(rf"(\d\d? ?[{BANDS}] ?)?[A-Z]{{1,2}}")
_BRITISH_SQUARE = re.compile("[HJNOST][A-HJ-Z]")
_BRITISH_GRID = "EPSG:27700"


def by_square(points: Points, table: TextTable, reading: Reading) -> Points:
    """Return whole coordinates from those below 100 km. Only British squares are known."""
    crs = reading.given_crs
    if crs is None or not crs.is_projected:
        return points
    placed = np.flatnonzero(np.isfinite(points).all(axis=1)).tolist()
    on_british_grid = crs.code == _BRITISH_GRID
    for name, cells in zip(table.names, table.columns):
        is_named = says(_SQUARE_NAME, name)
        if not (is_named or _BRITISH_SQUARE.fullmatch(label(cells[placed[0]]))):
            continue
        squares = [label(cells[row]) for row in placed]
        is_british = on_british_grid and all(map(_BRITISH_SQUARE.fullmatch, squares))
        has_squares = any(map(str.isalpha if on_british_grid else _SQUARE.fullmatch, squares))
        if not (is_british or (is_named and has_squares)):
            continue
        # With fewer than five digits, they may be tens or hundreds of metres.
        if not (is_british and is_named and np.nanmax(points) >= SQUARE / 10):
            raise InputError(
                f"The column {name!r} of {reading.origin} seems to hold grid squares, from which "
                "the coordinates count. Export whole eastings and northings. If they are whole "
                "already, take that column out."
            )
        moved = points.copy()
        moved[placed] += [_british_corner(square) for square in squares]
        return moved
    return points


def _british_corner(square: str) -> tuple[int, int]:
    """Each letter picks one of 5 by 5 squares, from the north-west. SV is at the origin."""
    letters = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
    big_row, big_column = divmod(letters.index(square[0]), 5)
    row, column = divmod(letters.index(square[1]), 5)
    return (5 * (big_column - 2) + column) * SQUARE, (5 * (3 - big_row) + 4 - row) * SQUARE
