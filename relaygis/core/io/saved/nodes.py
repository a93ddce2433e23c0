"""Layers of nodes as inputs, which may be a plan's. A whole plan may be given for relays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Union

from ...model.files import File
from ..archive import unpacked
from ..backend import Source
from ..record import Record
from ..survey.reader import Reader, Tables
from ..table import Table
from . import files
from .contents import PlanContents
from .current import gateways_that_stay
from .read import NotAPlan, open_plan, read_plan

ONE_FILE = (".gpkg", ".kml", ".kmz", ".gpx")  # the formats that hold a whole plan
Input = Union[Source, PlanContents]


def read_hubs(gateways: Sequence[Source], existing: Sequence[Input], reader: Reader) -> Tables:
    """Return the gateways and the existing relays. A plan brings the gateways that it added."""
    given = [read_nodes(source, "gateways", reader) for source in gateways]
    plans = [read_relays(source, "existing", reader) for source in existing]
    for plan in plans:
        given = with_own_gateways(given, plan.get("gateways"))
    nodes = {"gateways": given, "existing": [plan["relays"] for plan in plans]}
    return {role: layers for role, layers in nodes.items() if layers}


def with_own_gateways(given: list[Table], own: Table | None) -> list[Table]:
    """Return the given layers of gateways, and then those of a plan's own that stay beside them."""
    if own is None:
        return given
    stays = gateways_that_stay(own, given)
    return [*given, own.only(stays)] if stays.any() else given


def read_nodes(source: Source, role: str, reader: Reader) -> Table:
    """Read sensors or gateways. If they are a plan's, they have the fields that it lists."""
    table = reader.read_points(source, role)
    file = source if isinstance(source, File) else source.file
    if file is None:
        return table
    plan = files.plan_name(file.path)
    is_layer = file.layer == role or file.path == files.layer_path(plan, role)
    record = open_plan(plan, reader)[1] if is_layer and plan.suffix.lower() != ".gdb" else None
    return replace(table, recorded_fields=record.fields[role]) if record else table


def read_relays(source: Input, role: str, reader: Reader) -> Mapping[str, Table]:
    """Return a plan's layers of nodes or, for any other input, its points as the relays."""
    if isinstance(source, PlanContents):
        return source.nodes
    if isinstance(source, File) and source.layer is None and _may_be_plan(source):
        notices: list[str] = []
        aside = Reader(reader.reading, notices.append)
        with suppress(NotAPlan):  # and only then: a damaged plan must not pass for a layer
            nodes = _read_whole(source, aside).nodes
            for notice in notices:
                reader.warn(notice)
            reader.inputs += [
                one | {"role": role} for one in aside.inputs if one["role"] == "relays"
            ]
            return nodes | {"relays": replace(nodes["relays"], origin=source.name)}
    return {"relays": reader.read_points(source, role)}


def record_of(source: Input, reader: Reader) -> Record | None:
    """Return the record of an input that is a whole plan."""
    if isinstance(source, PlanContents):
        return source.stored
    if isinstance(source, File) and source.layer is None and _may_be_plan(source):
        with suppress(NotAPlan):
            return _read_whole(source, Reader(reader.reading, lambda _said_again: None)).stored
    return None


def _read_whole(file: File, reader: Reader) -> PlanContents:
    """Read a plan, which may be the one file in a ZIP that could be one."""
    if file.path.suffix.lower() != ".zip":
        return read_plan(file.path, reader)
    reading = reader.reading_for(file, "plan")
    reading.require_file(file.path)
    with unpacked(file.path, reading) as places:
        found = [place for place in places.values() if place.suffix.lower() in ONE_FILE]
        return read_plan(found[0] if len(found) == 1 else file.path, reader)


def _may_be_plan(file: File) -> bool:
    """Return whether it may name a plan. plan.csv does so only where it is no file itself."""
    path = file.path
    suffix = path.suffix.lower()
    if suffix in files.FILE_A_LAYER:
        return not path.exists() and files.layer_path(path, "relays").exists()
    is_record = suffix == ".json" and files.plan_name(path) != path
    return is_record or suffix in (*ONE_FILE, ".zip")
