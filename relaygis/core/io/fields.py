"""A table's columns: their types, their values as text, and their names.

A column is an array. An empty cell is NaN among numbers, NaT among dates and times, masked among
whole numbers and booleans, and None among objects: text, bytes, times with a zone, and the rest.
"""

from __future__ import annotations

import datetime
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..model.arrays import Ints
from ..model.errors import Warn
from ..model.results import Columns

Column = NDArray[Any]
SAME_NUMBER = 1e-9  # so that a longitude is the same after a trip through another CRS
_TYPES: dict[frozenset[type], DTypeLike] = {
    frozenset({bool}): bool,
    frozenset({int}): np.int64,
    frozenset({float}): float,
    frozenset({int, float}): float,
    frozenset({datetime.date}): "M8[D]",
}


def as_column(values: Sequence[Any], dtype: DTypeLike | None = None) -> Column:
    """Return values, with None for an empty cell, in this type or else in one that holds them."""
    dtype = np.dtype(dtype or _TYPES.get(_types_of(values), object))
    if dtype.kind not in "iub":
        return np.fromiter(values, object, len(values)).astype(dtype)
    empty = [value is None for value in values]
    try:
        column = np.array([value or 0 for value in values], dtype)
    except OverflowError:
        return as_column(values, object)
    return np.ma.array(column, mask=empty) if any(empty) else column


def values_of(column: Column) -> list[Any]:
    """Return a column as Python's own values, with None for an empty cell."""
    if column.dtype.kind == "f":
        column = np.ma.array(column, mask=np.isnan(column))
    return list(column.tolist())


def field_type(column: Column) -> str:
    """Return int, float, bool, date, datetime, bytes or str, or nothing if it is none of them."""
    if column.dtype.kind == "M":
        return "date" if column.dtype == "M8[D]" else "datetime"
    if column.dtype.kind != "O":
        return {"i": "int", "f": "float", "b": "bool"}.get(column.dtype.kind, "")
    held = _types_of(column.tolist())
    kinds = (str, bytes, datetime.datetime)
    return next((k.__name__ for k in kinds if all(issubclass(one, k) for one in held)), "")


def as_text(value: object) -> str:
    """Return a value for a format that holds only text."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.hex()
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=as_text)
    return "" if value is None else str(value)


def limited_to(types: Sequence[str], columns: Columns) -> Columns:
    """Return the columns, with any that is not of one of these field types as text."""

    def limited(column: Column) -> Column:
        if field_type(column) in types:
            return column
        return as_column([None if one is None else as_text(one) for one in values_of(column)])

    return {name: limited(column) for name, column in columns.items()}


def stacked(parts: Sequence[tuple[Columns, int]], rows: Ints) -> Columns:
    """Return these rows of some columns, each with its length, stacked. Row −1 is empty."""
    if len(parts) == 1 and np.all(rows >= 0):
        return {name: column[rows] for name, column in parts[0][0].items()}
    found = {}
    for name in dict.fromkeys(name for columns, _ in parts for name in columns):
        values: list[Any] = []
        for columns, length in parts:
            values += values_of(columns[name]) if name in columns else [None] * length
        values.append(None)
        dtype, *others = {columns[name].dtype for columns, _ in parts if name in columns}
        found[name] = as_column([values[row] for row in rows.tolist()], None if others else dtype)
    return found


def beside(ours: Columns, theirs: Columns, layer: str, warn: Warn) -> Columns:
    """Return our columns and then the user's, renaming any of theirs with a name like ours.

    If it has the same values too, as when a plan's sensors are planned again, one copy is enough.
    """
    old = [name for name, column in theirs.items() if not _is_same(column, ours.get(name.lower()))]
    new = free_names(old, [*ours, "geometry"])
    if new != old:
        warn(renamed(layer, old, new, "their names are taken"))
    return ours | {name: theirs[was] for name, was in zip(new, old)}


def free_names(names: Sequence[str], taken: Iterable[str] = (), limit: int = 255) -> list[str]:
    """Return names of at most `limit` bytes that differ, in any letter case, and avoid `taken`.

    A name that can stay does; the others are shortened and get _1, _2 and on.
    """
    used = {name.lower() for name in taken}
    free = list(names)
    for index in sorted(range(len(names)), key=lambda i: len(names[i].encode()) > limit):
        name = cut(names[index], limit)
        count = 0
        while name.lower() in used:
            count += 1
            name = f"{cut(names[index], limit - len(f'_{count}'))}_{count}"
        used.add(name.lower())
        free[index] = name
    return free


def distinct_names(names: Sequence[str]) -> list[str]:
    """Return the names, with a suffix on any that repeat."""
    return list(names) if len(set(names)) == len(names) else free_names(names)


def renamed(layer: str, old: Sequence[str], new: Sequence[str], why: str) -> str:
    """Return the warning about the fields that `free_names` changed."""
    changes = ", ".join(f"{a!r} to {b!r}" for a, b in zip(old, new) if a != b)
    return f"Renamed fields of the {layer}, as {why}: {changes}."


def cut(text: str, limit: int) -> str:
    """Return as much of the text as fits in this many bytes."""
    return text.encode()[:limit].decode(errors="ignore")


def _is_same(column: Column, other: Column | None) -> bool:
    if other is not None and other.dtype.kind == "f" and column.dtype.kind in "if":
        return np.allclose(column, other, rtol=0, atol=SAME_NUMBER, equal_nan=True)
    return other is not None and values_of(column) == values_of(other)


def _types_of(values: Iterable[object]) -> frozenset[type]:
    return frozenset(map(type, values)) - {type(None)}
