"""A plan as CSV files that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from ..crs import WGS84, lon_lat
from ..features import Features, beside
from ..layer import Warn
from ..saved.files import layer_path
from ..tables.attributes import FORMULA
from .outgoing import OutgoingPlan, as_text, records, to_arrow

_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def write_csv(plan: OutgoingPlan) -> None:
    for name, features in plan.layers.items():
        fields = to_arrow(_with_positions(features, name, plan.warn), plain=True)
        rows = (row.values() for row in records(fields))
        if write_rows(layer_path(plan.path, name), fields.column_names, rows):
            plan.warn(
                f"Put ' before text in the {name} that starts with =, +, - or @, so that a "
                "spreadsheet does not run it as a formula."
            )
    plan.write_record_beside()


def write_rows(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], *, bom: bool = True
) -> bool:
    """Write a table, and return whether any cell was escaped. The `bom` tells Excel of UTF-8."""
    escapes = 0

    def cell(value: object) -> str:
        nonlocal escapes
        if isinstance(value, str) and FORMULA.match(value) and not _NUMBER.fullmatch(value):
            escapes += 1
            return f"'{value}"
        return as_text(value)

    with path.open("w", encoding="utf-8-sig" if bom else "utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(cell, header))
        writer.writerows(map(cell, row) for row in rows)
    return escapes > 0


def _with_positions(features: Features, name: str, warn: Warn) -> pd.DataFrame:
    """Return the table with WKT for links, or lon and lat, and x and y in any other CRS."""
    table = features.table
    if features.geometry_type == "LineString":
        lines = features.coordinates.reshape(-1, 4).tolist()
        return table.assign(WKT=["LINESTRING ({} {}, {} {})".format(*line) for line in lines])
    ours = table.filter(["node_id"])
    if features.crs is not None:
        ours[["lon", "lat"]] = lon_lat(features.coordinates, features.crs)
    if features.crs is None or not features.crs.equals(WGS84):
        ours[["x", "y"]] = features.coordinates
    theirs = table.drop(columns=["lon", "lat"], errors="ignore") if name == "relays" else table
    return beside(ours, theirs, name, warn)
