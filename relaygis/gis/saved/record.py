"""A plan's record, in the terms of geopandas and pyproj."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import geopandas as gpd
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError

from ...core.io.record import Record, StoredInput, StoredShapes, damaged, parse_record
from ...core.io.survey.terms import column_of
from ...core.model.files import File
from ...core.model.rules import Rules
from ..features import cell_texts
from ..inputs import Input, InputsByOption, Reader
from ..layer import Reading
from ..read import read_layer


def read_record(text: str, plan: Path) -> Record:
    """Return the record, once it is known that its CRS, shapes and input options can be used."""
    record = parse_record(text, plan)
    try:
        stored_crs(record)
        _as_inputs(record.ground)
        Reading(**record.reading)
    except (ValueError, TypeError, ProjError, ShapelyError) as error:
        raise damaged(plan, error) from error
    return record


def stored_crs(record: Record) -> CRS | None:
    return CRS(record.crs) if record.crs else None


def stored_ground(record: Record, unless: Collection[str] = ()) -> InputsByOption:
    """Return the plan's ground, but for the options that are given anew."""
    return _as_inputs(record.ground_except(unless))


def to_store(source: Input, role: str, reader: Reader, rules: Rules) -> StoredInput:
    """Return a ground input as it is now, whatever becomes of the working folder or the frame."""
    if isinstance(source, File):
        return File(source.path.absolute(), source.layer)
    layer = read_layer(source, reader.reading_for(source, role))
    present = ~shapely.is_missing(layer.geometry)
    fields = list(layer.table.columns)
    columns = filter(
        None, (column_of(fields, one) for one in (rules.cost_column, rules.height_column))
    )
    return StoredShapes(
        shapely.to_wkb(layer.geometry[present], hex=True).tolist(),
        layer.crs.to_wkt() if layer.crs else None,
        {name: cell_texts(layer.table[name][present]) for name in columns},
    )


def _as_inputs(ground: dict[str, list[StoredInput]]) -> InputsByOption:
    return {option: list(map(_restored, many)) for option, many in ground.items()}


def _restored(stored: StoredInput) -> Input:
    if isinstance(stored, File):
        return stored
    return gpd.GeoDataFrame(
        stored.fields, geometry=gpd.GeoSeries.from_wkb(stored.wkb, crs=stored.crs)
    )
