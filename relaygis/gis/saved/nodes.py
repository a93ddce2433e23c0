"""Gateways and relays as inputs. A whole plan may be given for relays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.io.saved.current import gateways_that_stay
from ...core.model.files import File
from ..features import PLAN_FIELDS, Features
from ..inputs import Input, InputsByOption, Reader
from ..read.archive import members, open_zip, unpack
from ..source import require_readable
from . import files
from .read import NotAPlan, read_saved, record_of

ONE_FILE = (".gpkg", ".kml", ".kmz", ".gpx")  # the formats that hold a whole plan

PlanLayers = Mapping[str, Features]


def read_nodes(
    ground: InputsByOption, reader: Reader, plans: Sequence[PlanLayers] = ()
) -> dict[str, list[Features]]:
    """Return the gateways and the existing relays among the ground options.

    `plans` are further existing relays. They, and any among the options, bring the gateways that
    they added.
    """
    gateways = [_read_gateways(one, reader) for one in ground.get("gateways", ())]
    plans = [*plans, *(_read_plan(one, "existing", reader) for one in ground.get("existing", ()))]
    for plan in plans:
        gateways = with_own_gateways(gateways, plan.get("gateways"))
    nodes = {"gateways": gateways, "existing": [plan["relays"] for plan in plans]}
    return {role: layers for role, layers in nodes.items() if layers}


def with_own_gateways(given: list[Features], own: Features | None) -> list[Features]:
    """Return the given layers of gateways, and then those of a plan's own that stay beside them."""
    if own is None:
        return given
    stays = gateways_that_stay(own.as_layer(), [layer.as_layer() for layer in given])
    return [*given, own.only(stays)] if stays.any() else given


def read_relays(source: Input, role: str, reader: Reader) -> Features:
    """Read a layer of points or, where the file is a plan in any format, its relays."""
    return _read_plan(source, role, reader)["relays"]


def _read_gateways(source: Input, reader: Reader) -> Features:
    """Read a layer of gateways. If it is a plan's own, it has the fields that the plan lists."""
    gateways = reader.read_points(source, "gateways")
    if not isinstance(source, File):
        return replace(gateways, recorded_fields=source.attrs.get(PLAN_FIELDS))
    plan = files.plan_name(source.path)
    is_layer = source.layer == "gateways" or source.path == files.layer_path(plan, "gateways")
    record = record_of(plan, reader) if is_layer else None
    return replace(gateways, recorded_fields=record.fields["gateways"]) if record else gateways


def _read_plan(source: Input, role: str, reader: Reader) -> PlanLayers:
    """Return a plan's layers or, for any other input, its points as the relays."""
    if not isinstance(source, File) or source.layer is not None or not _may_be_plan(source):
        return {"relays": reader.read_points(source, role)}
    notices: list[str] = []
    aside = Reader(reader.reading, notices.append)
    try:
        with _unzipped(source.path) as path:
            saved = read_saved(path, aside)
    except NotAPlan:  # and only then: a damaged plan must not pass for a layer
        return {"relays": reader.read_points(source, role)}
    for notice in notices:
        reader.warn(notice)
    reader.inputs += [one | {"role": role} for one in aside.inputs if one["role"] == "relays"]
    return saved.layers | {"relays": replace(saved.layers["relays"], origin=str(source))}


@contextmanager
def _unzipped(path: Path) -> Iterator[Path]:
    """Yield the one file in a ZIP that may be a whole plan, or else the path itself."""
    if path.suffix.lower() != ".zip":
        yield path
        return
    require_readable(path)
    with open_zip(path, str(path)) as archive, TemporaryDirectory() as scratch:
        found = [name for name in members(archive) if name.lower().endswith(ONE_FILE)]
        yield unpack(archive, found[0], Path(scratch), str(path)) if len(found) == 1 else path


def _may_be_plan(file: File) -> bool:
    """Return whether it may name a plan. plan.csv does so only where it is no file itself."""
    path = file.path
    suffix = file.path.suffix.lower()
    if suffix in files.FILE_A_LAYER:
        return not path.exists() and files.layer_path(path, "relays").exists()
    is_record = suffix == ".json" and files.plan_name(path) != path
    return is_record or suffix in (*ONE_FILE, ".zip")
