"""Attribute values in the few types that every format has."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

CHUNK = 50_000  # rows that are made into Python or geometry objects at a time


def to_arrow(table: pd.DataFrame, *, plain: bool = False) -> pa.Table:
    """With `plain`, times and bytes become text too."""
    return pa.table({str(name): _column(table[name], plain) for name in table.columns})


def records(fields: pa.Table) -> Iterator[dict[str, Any]]:
    for start in range(0, fields.num_rows, CHUNK):
        yield from fields.slice(start, CHUNK).to_pylist()


def as_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex()
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else str(value)


def _column(values: pd.Series, plain: bool) -> pa.Array | pa.ChunkedArray:
    types = pa.types
    try:
        column = pa.array(values, from_pandas=True)
        if types.is_string(column.type) or types.is_large_string(column.type):
            return column.cast(pa.string())
        if types.is_integer(column.type):
            return column.cast(pa.int64())
        if types.is_floating(column.type):
            return column.cast(pa.float64())
        rich = (types.is_timestamp, types.is_binary)
        if types.is_boolean(column.type) or types.is_date32(column.type):
            return column
        if not plain and any(is_kind(column.type) for is_kind in rich):
            return column
    except (pa.ArrowException, OverflowError):
        pass  # of mixed types, or too large: only text holds those
    missing = values.isna()
    return pa.array([None if gap else as_text(v) for v, gap in zip(values, missing)], pa.string())
