"""The names that people give to coordinate columns."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...model.numbers import LENGTHS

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
    r"|grad|grados|graus|gradi|degres"
)
_SIDES = {
    "N": "n north northern nord norte noord",
    "S": "s south southern sud sur sul zuid",
    "E": "e east eastern est este leste ost oost",
    "W": "w west western ouest oeste ovest",
}
COMPASS = {word: letter for letter, words in _SIDES.items() for word in words.split()}
MINUTES = re.compile(r"m|mins?|minut\w+")
SECONDS = re.compile(r"s|secs?|sek|second\w*|sekunden?|segundos?")
_NOT_A_POSITION = re.compile(
    r"err|error|sd|std|stdev|sigma|acc|accuracy|accel|gyro|mag|rms|precision|offset|delta|speed"
    r"|mins?|minut\w+|secs?|sek|seconds?|sekunden?|segundos?|max|dir|hem|hemisphere|ref"
)
_RUN_TOGETHER = re.compile(
    r"(decimal|gps|utm|point|pos|coord)?(lat|latitude|lon|long|lng|longitude|x|y)"
    r"(dd|deg|dec|coord|coordinate|pos|utm|wgs|lat|lon|long|lng|min|sec|hem|dir|ref|ns|ew|h)?"
    r"|(utm)(e|n|east|north|easting|northing|zone|band)|(e|n|east|north|easting|northing)(utm)"
)
_FORM_FIELD = re.compile(r"(?:.*/)?_(.+)_(latitude|longitude)", re.DOTALL)  # of KoboToolbox
_OTHER_DATUM = re.compile(r"nad ?(19)?27|ed ?50|osgb|agd|sad ?69|tokyo|pulkovo|gcj|bd ?09")


@dataclass(frozen=True)
class Pair:
    """Two columns that are named as a position."""

    x: int
    y: int
    in_degrees: bool
    qualified: bool = False  # by more words, as start_lat and start_lon are


def words(name: str) -> list[str]:
    """Return a name's words, plain and in lower case: "GPSLatitude (°N)" has gps, latitude, n."""
    if field := _FORM_FIELD.fullmatch(name):  # the question may say anything
        telling = (_AXIS_OF.__contains__, COMPASS.__contains__, _NOT_A_POSITION.fullmatch)
        return [w for w in words(field[1]) if not any(tells(w) for tells in telling)] + [field[2]]
    name = re.sub(r"(?<=\w)['’][sS](?![^\W_])", "", name)  # the s of "Sensor's" is no word
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    found = []
    for word in re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()):
        joined = _RUN_TOGETHER.fullmatch(word)
        found += [part for part in joined.groups() if part] if joined else [word]
    return found


def says(word: re.Pattern[str], name: str) -> bool:
    """Return whether one of a name's words is this."""
    return any(map(word.fullmatch, words(name)))


def axes(name: str) -> list[str]:
    """Return the axes that a name mentions, in order: "lon", "lat", "x" or "y"."""
    found = words(name)
    bare = [word for word in found if not _PADDING.fullmatch(word)]
    if len(bare) == 1 and bare[0] in _ALONE:
        return [_ALONE[bare[0]]]
    named = list(dict.fromkeys(_AXIS_OF[word] for word in found if word in _AXIS_OF))
    if not named and "utm" in found:  # in "UTM32N_E", the N is the zone's
        letters = [word for word in found if word in ("e", "n")]
        return [_ALONE[min(letters)]] if letters else []
    return [axis for axis in named if axis in ("lon", "lat")] or named


def named_pairs(names: Sequence[str]) -> list[Pair]:
    """Return every x column with every y column that has the same further words."""
    columns = [
        (index, found[0], _qualifiers(name))
        for index, name in enumerate(names)
        if len(found := axes(name)) == 1 and not _is_something_else(index, names)
    ]
    return [
        Pair(x, y, x_axis == "lon", bool(x_more))
        for x, x_axis, x_more in columns
        for y, y_axis, y_more in columns
        if (x_axis, y_axis) in (("lon", "lat"), ("x", "y")) and x_more == y_more
    ]


def names_a_place(name: str) -> bool:
    """Return whether a column could, by its name, hold a whole position."""
    usual = r"loc\w*|coord\w*|koord\w*|pos|position|gps|geo\w*|point|wkt|shape|utm|mgrs|usng"
    return len(axes(name)) == 2 or any(re.fullmatch(usual, word) for word in words(name))


def counts_backwards(name: str, partner: str, letters: str) -> bool:
    """Return whether a name says that its degrees are west or south, as "Lon (°W)" does.

    `letters` are its axis's. A word that the `partner` column has too names a place, not a sign.
    """
    own = Counter(words(name)) - Counter(words(partner))
    sides = {COMPASS[word] for word in own if word in COMPASS}
    return sides == {letters[1]} and set(further_words(name, partner)) <= {"positive"}


def further_words(name: str, other: str) -> list[str]:
    """Return the words of a name that are not an axis, a unit, a side or in the `other` name."""
    further = _qualifiers(name) - set(words(other))
    return [word for word in words(name) if word in further]


def length_unit(name: str) -> float | None:
    """Return the metres in the unit that a name gives, as "X (ft)" does."""
    units = LENGTHS | {"metres": 1.0, "meters": 1.0, "feet": LENGTHS["ft"]}
    return next((units[word] for word in words(name) if word in units), None)


def names_another_datum(name: str) -> bool:
    return bool(_OTHER_DATUM.search(" ".join(words(name))))


def _is_something_else(index: int, names: Sequence[str]) -> bool:
    """Return whether a name is like lat_error, or the minutes in lat_m beside lat_d."""
    found = words(names[index])
    axis = axes(names[index])
    if found[-1] in ("m", "s") and axis[0] in ("lon", "lat"):
        for other, name in enumerate(names):
            is_degrees = other == index - 1 or words(name)[-1:] in (["d"], ["deg"])
            if is_degrees and axes(name) == axis:
                return True
    return any(map(_NOT_A_POSITION.fullmatch, found))


def _qualifiers(name: str) -> frozenset[str]:
    return frozenset(
        word
        for word in words(name)
        if word not in _AXIS_OF
        and word not in _ALONE
        and not (_PADDING.fullmatch(word) or word in COMPASS)
    )
