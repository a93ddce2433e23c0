"""Costs, heights and gains, from the columns that the user named."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats, Mask
from ...model.errors import InputError, Warn, listing, name_rows
from ...model.numbers import HEIGHTS, Notation, has_digit, read_numbers, unit_in_name
from ...model.options import OPTIONS, SITE_OPTIONS
from ...model.plan_fields import PLAN_HEIGHT
from ...model.rules import Rules
from ...model.survey import Shapes
from ..table import Table, column_of

WITH_COSTS = ("sites", "within", "gateway_sites")
WITH_TOPS = ("obstacles", "buildings")
WITH_GAINS = ("sensors", "gateways", "existing", "relays", "sites", "gateway_sites")
WITH_HEIGHTS = (*WITH_GAINS, *WITH_TOPS)
ROOF = "height"  # the field of a building's height, unless the user names another that it has
NAMES = ("(?i)id", r"(?i).*[_ ]id|.*(?-i:[a-z]I[dD])", "(?i)name|ref|label|code", "(?i).*name")
EXAMPLES = {"cost": "1200 or 99.50", "height": "12.5 or 40 ft", "gain": "3 or -20"}
WRONG = {"cost": "negative", "height": "negative", "gain": "under -100 dB, over 40"}
# How publishers say that a height is not known, in words and in numbers.
UNKNOWN = (
    "",
    "-",
    "--",
    "?",
    "n/a",
    "#n/a",
    "na",
    "nan",
    "null",
    "<null>",
    "none",
    "nodata",
    "no data",
    "unknown",
    "unk",
)
UNKNOWN_NUMBERS = (-1, -9, -99, -999, -9999, -99999, -32767, -32768, 999, 9999, 99999, 32767, 65535)
NO_DATA = 1e30  # and past this, as from a raster
MONEY = Notation(is_money=True, unknown=[""])
DECIBELS = Notation({"db": 1.0, "dbi": 1.0}, unknown=UNKNOWN, may_be_grouped=False)


def require_columns(
    layers: Mapping[str, Sequence[Table]], rules: Rules, stored: Rules | None
) -> None:
    """A named column is missing only if none of the layers that could use it has it.

    A plan needs no height column that its `stored` rules name, since it keeps those heights itself.
    Where those are not known, any plan's relays are taken to do so.
    """
    is_kept = any(map(_keeps_heights, layers.get("relays", ())))
    if stored is not None:
        is_kept = stored.height_column == rules.height_column
    columns = {"cost_column": WITH_COSTS, "height_column": WITH_HEIGHTS, "gain_column": WITH_GAINS}
    for option, roles in columns.items():
        wanted = getattr(rules, option)
        flag = OPTIONS[option].flag
        able = [layer for role in roles for layer in layers.get(role, ())]
        if wanted is None or any(column_of(layer.fields, wanted) for layer in able):
            continue
        if option == "height_column" and is_kept:
            continue
        if not able:
            raise InputError(
                f"{flag} is read from --sites, --within or --gateway-sites. Add one of them."
            )
        held = (f"{one.origin} has {listing(list(one.fields)) or 'none'}" for one in able)
        raise InputError(f"{flag} is {wanted!r}, and no layer has that column: {'; '.join(held)}.")


def with_terms(layer: Table, role: str, rules: Rules, names: list[str], warn: Warn) -> Shapes:
    """Return a ground layer's shapes with their terms. Those of sites add to the `names`."""
    cost = column_of(layer.fields, rules.cost_column) if role in WITH_COSTS else None
    height = column_of(layer.fields, rules.height_column) if role in WITH_HEIGHTS else None
    gain = column_of(layer.fields, rules.gain_column) if role in WITH_GAINS else None
    is_roof = np.arange(layer.shapes.count) >= layer.shapes.count - len(layer.shapes.polygons)
    roof = None
    if is_roof.any() and not height and role in ("buildings", *SITE_OPTIONS):
        roof = column_of(layer.fields, ROOF)
    numbers = np.full(layer.shapes.count, np.nan)
    if role in SITE_OPTIONS:
        numbers = len(names) + np.arange(layer.shapes.count, dtype=float)
        names += _site_names(layer)
    elif not (cost or height or roof):
        return layer.shapes
    costs = _values(layer, cost, "cost", MONEY)
    _refuse(layer, cost, "cost", costs < 0)
    heights = _heights(layer, height or roof, warn, is_built=True)
    heights[~is_roof & bool(roof)] = np.nan
    terms = np.column_stack([costs, heights, _gains(layer, gain), numbers])
    return replace(layer.shapes, terms=terms)


def name_column(layer: Table) -> str | None:
    """Return the field that most likely holds each feature's id or name."""
    fields = [field for field in layer.fields if field != layer.key]
    return next((field for form in NAMES for field in fields if re.fullmatch(form, field)), None)


def _site_names(layer: Table) -> list[str]:
    column = name_column(layer)
    texts = layer.text(column) if column else [""] * len(layer.rows)
    return [text.strip() or str(row) for text, row in zip(texts, layer.rows.tolist())]


def gains_of(layers: Sequence[Table], rules: Rules) -> Floats | None:
    """Return the nodes' own gains, or None if no layer has the named column."""
    named = [column_of(layer.fields, rules.gain_column) for layer in layers]
    return np.concatenate(list(map(_gains, layers, named))) if any(named) else None


def unused_heights(layers: Sequence[Table], rules: Rules) -> list[str]:
    """Return the fields of nodes that seem to hold their heights, and that no option names."""
    return [
        f"{name!r} in {layer.origin}"
        for layer in layers
        if not column_of(layer.fields, rules.height_column)
        for name in layer.fields
        if "height" in name.lower() and name not in layer.plan_fields
    ]


def heights_of(
    layers: Sequence[Table],
    role: str,
    rules: Rules,
    stored: Rules | None,
    are_new: Sequence[int],
    warn: Warn,
) -> Floats | None:
    """Return the nodes' heights, from the named column or else as their plan kept them.

    They are None if no layer says. What a plan kept does not count for the rows that `are_new`:
    those may have been moved, and take the height of the place where they now stand.
    """
    keeping = [PLAN_HEIGHT if _keeps_heights(layer) else None for layer in layers]
    named = [column_of(layer.fields, rules.height_column) for layer in layers]
    named = [None if name == ours else name for name, ours in zip(named, keeping)]
    if not any(named + keeping):
        return None
    measured, kept = (
        np.concatenate([_heights(*pair, warn) for pair in zip(layers, columns)])
        for columns in (named, keeping)
    )
    kept[list(are_new)] = np.nan
    # Another usual height applies to those that only had the old one. Where the plan had a
    # column of heights, one may have been measured so, and is never raised.
    change = rules.usual_height(role) - stored.usual_height(role) if stored else 0
    if stored and (change < 0 or (change and not stored.height_column)):
        kept[np.isclose(kept, stored.usual_height(role))] = np.nan
    return np.where(np.isnan(measured), kept, measured)


def _keeps_heights(layer: Table) -> bool:
    return PLAN_HEIGHT in layer.plan_fields


def _heights(layer: Table, column: str | None, warn: Warn, *, is_built: bool = False) -> Floats:
    """Return metres for each shape, and NaN where they are not known.

    What `is_built`, such as a house or a pole, cannot be 0 m high, so that too means unknown.
    """
    if column is None or not layer.shapes.count:
        return np.full(layer.shapes.count, np.nan)
    unit = unit_in_name(column) or "m"
    size = HEIGHTS[unit]
    heights = _values(layer, column, "height", Notation(HEIGHTS, size, unknown=UNKNOWN))
    is_mark = np.isin((heights / size).round(9), UNKNOWN_NUMBERS) | (np.abs(heights) > NO_DATA)
    if is_built:
        is_mark |= heights <= 0
    _refuse(layer, column, "height", (heights < 0) & ~is_mark)
    if is_mark.any():
        mark = layer.text(column)[is_mark.argmax()]
        warn(
            f"{layer.origin} has a height in {column!r} that can only mean unknown, such as "
            f"{mark!r}: {name_rows(layer.rows[is_mark])}. It counts as empty."
        )
    if size != 1 and any(has_digit(cell.strip()[-1:]) for cell in layer.text(column)):
        warn(f"{layer.origin}: heights in {column!r} are read in {unit}, by its name.")
    return np.where(is_mark, np.nan, heights)


def _gains(layer: Table, column: str | None) -> Floats:
    gains = _values(layer, column, "gain", DECIBELS)
    _refuse(layer, column, "gain", (gains < -100) | (gains > 40))
    return gains


def _values(layer: Table, column: str | None, noun: str, notation: Notation) -> Floats:
    """Return a number for each shape: NaN for an empty cell, or if there is no such column."""
    if column is None or not layer.shapes.count:
        return np.full(layer.shapes.count, np.nan)
    if layer.columns[column].dtype.kind == "f":
        values: Floats = layer.columns[column].astype(float) * notation.size
    else:
        read = read_numbers(layer.text(column), notation)
        values = np.array(read.values)
        values[list(read.unread)] = np.inf
    _refuse(layer, column, noun, np.isinf(values))
    return values


def _refuse(layer: Table, column: str | None, noun: str, wrong: Mask) -> None:
    if column and wrong.any():
        raise InputError(
            f"{layer.origin} has a {noun} in {column!r} that is {WRONG[noun]} or not a number, "
            f"such as {layer.text(column)[wrong.argmax()]!r}: {name_rows(layer.rows[wrong])}. "
            f"Write a plain number, as in {EXAMPLES[noun]}, or empty the cell for the usual {noun}."
        )
