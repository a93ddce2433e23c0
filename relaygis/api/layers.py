"""From the core's tables to a `Plan`, with the user's own attributes and a record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from ..core.model.options import NODE_OPTIONS
from ..core.model.record import Record
from ..core.model.results import PlanTables
from ..core.model.rules import Rules
from ..core.model.survey import Survey
from ..core.monitor import Monitor
from ..core.outputs.fields import link_lines
from ..gis.features import Features, beside
from ..gis.inputs import InputsByOption, Reader
from ..gis.saved.record import to_store
from .plan import Plan


def plan_of(
    tables: PlanTables,
    attributes: Mapping[str, pd.DataFrame],
    crs: CRS | None,
    survey: Survey,
    ground: InputsByOption,
    reader: Reader,
    inputs: Sequence[Path],
    monitor: Monitor,
) -> Plan:
    """`attributes` are by layer, row for row. `inputs` are never to be overwritten."""

    def nodes(name: str) -> Features:
        own = getattr(tables, name)
        table = pd.DataFrame(own.columns)
        if name in attributes:
            table = beside(table, _padded(attributes[name], len(table)), name, monitor.warn)
        return Features(own.points, table, crs)

    points = np.vstack([tables.sensors.points, tables.gateways.points, tables.relays.points])
    lines = link_lines(points, tables.link_ends, survey.crs)
    layers = {"sensors": nodes("sensors"), "relays": nodes("relays")}
    layers["links"] = Features(lines, pd.DataFrame(tables.links), crs)
    if len(tables.gateways.points):
        layers["gateways"] = nodes("gateways")
    rules = Rules.restored(tables.summary["rules"])
    wkt = crs.to_wkt() if crs else None
    stored = {
        role: [to_store(source, role, reader, rules) for source in sources]
        for role, sources in ground.items()
        if role not in NODE_OPTIONS
    }
    summary = tables.summary | reader.account | {"warnings": list(monitor.warnings)}
    record = Record(rules, wkt, summary, tables.fields, stored, reader.reading.for_every_input)
    return Plan(layers, record, reader.reading.engine, survey, inputs)


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The attributes of several layers as one table. Whole numbers stay whole."""
    return tables[0] if len(tables) == 1 else pd.concat(map(_nullable, tables), ignore_index=True)


def _padded(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """With empty rows for the nodes that the user's layer lacks. Whole numbers stay whole."""
    if len(table) == count:
        return table
    return _nullable(table).reindex(range(count))


def _nullable(table: pd.DataFrame) -> pd.DataFrame:
    """With integers and booleans in the types that can hold an empty cell."""
    exact = [name for name, values in table.items() if values.dtype.kind in "iub"]
    return table.astype(table[exact].convert_dtypes().dtypes.to_dict())
