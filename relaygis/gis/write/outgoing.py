"""A plan on its way into files, with its attributes in the few types that every format has."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from ...core.io.record import Record, dump
from ...core.io.show.styles import plan_style
from ..features import Features
from ..layer import Warn
from ..saved.files import record_path

CHUNK = 50_000  # rows that are made into Python or geometry objects at a time


@dataclass(frozen=True, eq=False)
class OutgoingPlan:
    """The plan is drafted at `path`, and `target` is the name that it will have."""

    path: Path
    target: Path
    layers: dict[str, Features]
    record: Record
    engine: str
    warn: Warn

    @property
    def record_text(self) -> str:
        return dump(self.record.to_json(self.target.parent), indent=1)

    def write_record_beside(self) -> None:
        record_path(self.path).write_text(self.record_text + "\n", encoding="utf-8")

    def style(self, layer: str) -> str:
        return plan_style(layer, self.layers[layer].table.columns, self.record)


def to_arrow(table: pd.DataFrame, *, plain: bool = False) -> pa.Table:
    """Return the table in Arrow's types. With `plain`, times and bytes become text too."""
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
