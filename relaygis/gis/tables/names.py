"""The names that people give to coordinate columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.model.option import UNITS

_AXES = {
    "lon": "lon long lng longitude longitud longitudine lengtegraad laengengrad langengrad "
    "долгота 经度 經度 経度",
    "lat": "lat latitude latitud latitudine breedtegraad breitengrad широта 纬度 緯度",
    "x": "x easting eastings east rechtswert ostwert este",
    "y": "y northing northings north hochwert nordwert norte",
}
_AXIS_OF = {word: axis for axis, words in _AXES.items() for word in words.split()}
# Words that mean an axis only as a column's whole name, less its unit.
_ALONE = {"e": "x", "n": "y", "lange": "lon", "laenge": "lon", "breite": "lat"}
_PADDING = re.compile(
    r"d|dd|deg|degs|degrees?|dec|decimal|dms|ddm|wgs|84|wgs84|gps|coords?|coordinates?|koord"
    r"|m|metres|meters|km|cm|ft|feet|utm|in|pos|position|location|point"
)
_COMPASS = re.compile(r"[nsew]|north|south|east|west")
_NOT_A_POSITION = re.compile(
    r"err|error|sd|std|stdev|sigma|acc|accuracy|accel|gyro|mag|rms|precision|offset|delta|speed"
    r"|min|mins|minutes?|sec|secs|seconds?|max|dir|hem|hemisphere|ref"
)
_RUN_TOGETHER = re.compile(
    r"(decimal|gps|utm|point|pos|coord)?(lat|latitude|lon|long|lng|longitude|x|y)"
    r"(dd|deg|dec|coord|coordinate|pos|utm|wgs|lat|lon|long|lng)?"
)
_OTHER_DATUM = re.compile(r"nad ?(19)?27|ed ?50|osgb|agd|sad ?69|tokyo|pulkovo|gcj|bd ?09")


@dataclass(frozen=True)
class Pair:
    """Two columns that are named as a position."""

    x: int
    y: int
    in_degrees: bool
    qualified: bool = False  # by more words, as start_lat and start_lon are


def words(name: str) -> list[str]:
    """In lower case and without accents: "GPSLatitude (°N)" gives gps, latitude, n."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    found = []
    for word in re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()):
        joined = _RUN_TOGETHER.fullmatch(word)
        found += [part for part in joined.groups() if part] if joined else [word]
    return found


def axes(name: str) -> list[str]:
    """The axes that a name mentions, in order: "lon", "lat", "x" or "y"."""
    found = words(name)
    bare = [word for word in found if not _PADDING.fullmatch(word)]
    if len(bare) == 1 and bare[0] in _ALONE:
        return [_ALONE[bare[0]]]
    named = list(dict.fromkeys(_AXIS_OF[word] for word in found if word in _AXIS_OF))
    return [axis for axis in named if axis in ("lon", "lat")] or named


def named_pairs(names: Sequence[str]) -> list[Pair]:
    """Every x column with every y column that has the same further words."""
    columns = [
        (index, found[0], _qualifiers(name))
        for index, name in enumerate(names)
        if len(found := axes(name)) == 1
        and not _is_something_else(name, names[index - 1] if index else "")
    ]
    return [
        Pair(x, y, x_axis == "lon", bool(x_more))
        for x, x_axis, x_more in columns
        for y, y_axis, y_more in columns
        if (x_axis, y_axis) in (("lon", "lat"), ("x", "y")) and x_more == y_more
    ]


def names_a_place(name: str) -> bool:
    """Whether a column could, by its name, hold a whole position."""
    usual = r"loc\w*|coord\w*|koord\w*|pos|position|gps|geo\w*|point|wkt|shape"
    return len(axes(name)) == 2 or any(re.fullmatch(usual, word) for word in words(name))


def counts_backwards(name: str) -> bool:
    """Whether the name says that the degrees are west or south, as "Longitude (°W)" does."""
    compass = {word[0] for word in words(name) if _COMPASS.fullmatch(word)}
    return compass in ({"w"}, {"s"})


def length_unit(name: str) -> float | None:
    """Metres in the unit that a name gives, as "X (ft)" does."""
    units = UNITS | {"metres": 1.0, "meters": 1.0, "feet": UNITS["ft"]}
    return next((units[word] for word in words(name) if word in units), None)


def names_another_datum(name: str) -> bool:
    return bool(_OTHER_DATUM.search(" ".join(words(name))))


def _is_something_else(name: str, previous: str) -> bool:
    """Such as lat_error, or the minutes in lat_m after the degrees in lat_d."""
    continues = axes(name) == axes(previous) and axes(name)[0] in ("lon", "lat")
    found = words(name)
    return any(map(_NOT_A_POSITION.fullmatch, found)) or (continues and found[-1] in ("m", "s"))


def _qualifiers(name: str) -> frozenset[str]:
    return frozenset(
        word
        for word in words(name)
        if word not in _AXIS_OF
        and word not in _ALONE
        and not (_PADDING.fullmatch(word) or _COMPASS.fullmatch(word))
    )
