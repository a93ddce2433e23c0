"""Numbers as people type them: with either decimal mark, grouped digits, a unit or a currency.

What a column may hold is data, in its `Notation`. Options use this too, so it imports no numpy.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from .currencies import CURRENCY, IN_THOUSANDTHS

LENGTHS = {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
HEIGHTS = {  # the units in which heights are published
    **LENGTHS,
    **dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("feet", "foot", "ft.", "'"), LENGTHS["ft"]),
    **dict.fromkeys(("in", "inch", "inches", '"'), 0.0254),
    "dm": 0.1,
    "mm": 0.001,
}
DECIMAL_MARKS = {"point": ".", "comma": ","}  # by the value of --decimal

PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_GROUPED_WITH_POINT = re.compile(  # in threes, or in lakhs
    r"[-+]?(?:[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"
)
_WITH_COMMA = re.compile(r"[-+]?(?:\d*,\d+(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?)")
_FEET_AND_INCHES = re.compile(r"""(\d+) ?(?:'|ft\.?)[ -]*(\d\d?(?:\.\d+)?) ?(?:"|''|in\.?)?""")
_AMOUNT = re.compile(
    r"([^\d+.,-]*(?:(?<=\w)\.)?) ?(.*?\d)(?:[.,]-+)? ?(\D*)"
)  # 1200,- has no cents
_TOO_LONG = ("km", "mi")  # for a height, so in a name they stand for something else
_TYPOGRAPHIC = str.maketrans("−–—‐º˚′’‘´″”“", "----°°''''\"\"\"")

Readings = dict[str, float]  # a text's value, by each decimal mark that it could be written with


@dataclass(frozen=True)
class Notation:
    """How the numbers of a column may be written.

    "1,234" could be either of two numbers. It goes by the `stated` decimal mark, or else by the
    cells that can be read in only one way, or else as a decimal if its mark is among the `usual`.
    """

    units: Mapping[str, float] = field(default_factory=dict)  # in lower case, each with its size
    size: float = 1.0  # of the unit of a number that names none
    is_money: bool = False  # so that the column may have one currency, before or after its numbers
    may_be_grouped: bool = True  # if not, a point or a comma is always the decimal mark
    stated: str | None = None
    usual: str = "."
    unknown: Collection[str] | None = None  # in lower case; if None, all cells with no digit


@dataclass(frozen=True)
class Numbers:
    """A column as it was read. A value is NaN if it is unknown, or among the `unread`.

    Those are by index. One that is no number has no readings, and one that is in doubt has two.
    """

    values: list[float]
    unread: dict[int, Readings]


def read_numbers(cells: Sequence[str], notation: Notation) -> Numbers:
    """Read a column of cells. Nothing is guessed: what stays in doubt is left unread."""
    known = {cell for cell in cells if not _is_unknown(cell, notation)}
    if all(map(PLAIN.fullmatch, known)) and not (
        notation.may_be_grouped and any(map(_WITH_COMMA.fullmatch, known))
    ):
        # This is the usual case, and many times faster.
        size = notation.size
        return Numbers([float(cell) * size if cell in known else math.nan for cell in cells], {})
    currency = _currency_of(known) if notation.is_money else ""
    found = {cell: _cell_readings(cell, currency, notation) for cell in known}
    mark = notation.stated or _sole_mark(found.values())
    values = {}
    for cell, options in found.items():
        if len(set(options.values())) == 1:
            values[cell] = next(iter(options.values()))
        elif options and currency and currency not in IN_THOUSANDTHS and not mark:
            values[cell] = max(options.values())  # three digits are not cents
        elif options and (chosen := mark or _usual_mark(cell, notation)):
            values[cell] = options[chosen]
    doubts = {cell: found[cell] for cell in known - values.keys()}
    return Numbers(
        [values.get(cell, math.nan) for cell in cells],
        {index: doubts[cell] for index, cell in enumerate(cells) if cell in doubts},
    )


def readings(text: str) -> Readings:
    """Return the value of a bare number by each decimal mark that it could be written with."""
    found = {}
    if PLAIN.fullmatch(text):
        found["."] = float(text)
        if "." not in text:
            found[","] = found["."]
    elif _GROUPED_WITH_POINT.fullmatch(text):
        found["."] = float(re.sub("[, ']", "", text))
    if _WITH_COMMA.fullmatch(text):
        found[","] = float(re.sub("[. ']", "", text).replace(",", "."))
    return found


def decimal(text: str) -> float | None:
    """Return the value of a number that has either decimal mark, and no grouped digits."""
    with_point = text.replace(",", ".")
    return float(with_point) if PLAIN.fullmatch(with_point) else None


def split_unit(text: str, units: Mapping[str, float], usual: float = 1.0) -> tuple[str, float]:
    """Return the text before any of these units, and the size of that unit or else the `usual`."""
    fitting = [unit for unit in units if text.lower().endswith(unit)]
    if not fitting:
        return text, usual
    unit = max(fitting, key=len)
    return text[: -len(unit)].rstrip(), units[unit]


def unit_in_name(name: str) -> str | None:
    """Return the unit of height that a column's name gives, as HEIGHT_FT and "Top (cm)" do."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=height)|(?<=hgt)|(?<=ht))", " ", name)
    words = re.findall(r"[^\W\d_]+", spaced.lower())
    # Only the last word can be inches, since "in" may lead to another: height_in_survey.
    units = [word for word in words[:-1] if word != "in"] + words[-1:]
    return next((word for word in units[::-1] if word in HEIGHTS and word not in _TOO_LONG), None)


def proved_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks of the numbers that can be read in only one way."""
    return _proved(map(readings, cells))


def ungrouped(cells: Sequence[str], mark: str) -> list[str]:
    """Write 1,200 or 1.200 as 1200 if the other is the decimal mark: the cells' own, or `mark`."""
    marks = "".join(proved_marks(cells)) or mark
    other = {".": ",", ",": "."}.get(marks)
    if other is None:
        return list(cells)
    grouped = re.compile(rf"\D*[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+\D*")
    return [cell.replace(other, "") if grouped.fullmatch(cell) else cell for cell in cells]


def tidy(cell: str) -> str:
    """Return the cell with its typographic signs, wide digits and odd spaces made plain."""
    return " ".join(unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHIC)).split())


def has_digit(cell: str) -> bool:
    """Return whether a cell tries to give a number, as "", "n/a" and "degrees" do not."""
    return any(map(str.isdigit, cell)) and cell != "#DIV/0!"


def _is_unknown(cell: str, notation: Notation) -> bool:
    if notation.unknown is None:
        return not has_digit(cell)
    return cell.strip().lower() in notation.unknown


def _split_money(cell: str) -> tuple[str, str]:
    """Return a cell's amount and its currency, or else the whole cell and nothing."""
    if found := _AMOUNT.fullmatch(tidy(cell)):
        before, amount, after = map(str.strip, found.groups())
        if not (before and after) and CURRENCY.fullmatch(before + after):
            return amount, before + after
    return cell, ""


def _currency_of(cells: Collection[str]) -> str:
    """Return the column's currency. If it has several, none counts, as they cannot be added."""
    used = {_split_money(cell)[1].upper() for cell in cells} - {""}
    return used.pop() if len(used) == 1 else ""


def _cell_readings(cell: str, currency: str, notation: Notation) -> Readings:
    if any(one.isdigit() and not one.isdecimal() for one in cell):  # tidy, 10² would be 102
        return {}
    text = tidy(_split_money(cell)[0] if currency else cell)
    if "in" in notation.units and (both := _FEET_AND_INCHES.fullmatch(text.lower())):
        inches = 12 * int(both[1]) + float(both[2])
        return dict.fromkeys(".,", inches * notation.units["in"])
    text, size = split_unit(text, notation.units, notation.size)
    if notation.may_be_grouped:
        return {mark: value * size for mark, value in readings(text).items()}
    value = decimal(text)
    return {} if value is None else {".": value * size}


def _proved(found: Iterable[Readings]) -> set[str]:
    return {mark for options in found if len(options) == 1 for mark in options}


def _sole_mark(found: Iterable[Readings]) -> str | None:
    marks = _proved(found)
    return marks.pop() if len(marks) == 1 else None


def _usual_mark(cell: str, notation: Notation) -> str | None:
    return next((mark for mark in notation.usual if mark in tidy(cell)), None)
