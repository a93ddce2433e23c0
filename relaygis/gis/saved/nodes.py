"""Gateways and relays as inputs. A whole plan that is given for relays gives only its relays."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.model.files import File
from ..features import Features
from ..inputs import Input, InputsByOption, Reader
from ..read.archive import members, open_zip, unpack
from ..source import require_readable
from . import files
from .read import NotAPlan, read_saved

ONE_FILE = (".gpkg", ".kml", ".kmz", ".gpx")  # the formats that hold a whole plan


def read_nodes(
    ground: InputsByOption, reader: Reader, has_tests: bool = True
) -> dict[str, list[Features]]:
    """Return the gateways and the existing relays among the ground options."""
    existing = ground.get("existing", ())
    nodes = {
        "gateways": [reader.read_points(one, "gateways") for one in ground.get("gateways", ())],
        "existing": [read_relays(one, "existing", reader, has_tests) for one in existing],
    }
    return {role: layers for role, layers in nodes.items() if layers}


def read_relays(source: Input, role: str, reader: Reader, has_tests: bool = True) -> Features:
    """Read a layer of points or, where the file is a plan in any format, its relays.

    Unless the run `has_tests`, it warns of the link tests that such a plan stores.
    """
    if not isinstance(source, File) or source.layer is not None or not _may_be_plan(source):
        return reader.read_points(source, role)
    notices: list[str] = []
    aside = Reader(reader.reading, notices.append)
    try:
        with _unzipped(source.path) as path:
            saved = read_saved(path, aside)
    except NotAPlan:  # and only then: a damaged plan must not pass for a layer
        return reader.read_points(source, role)
    if saved.record and saved.record.rules.link_tests and not has_tests:
        notices.append(
            f"{source} was made with link tests, and gives only its relays. Add --link-tests, "
            "or the new plan may use a link that failed."
        )
    for notice in notices:
        reader.warn(notice)
    reader.inputs += [one | {"role": role} for one in aside.inputs if one["role"] == "relays"]
    return replace(saved.layers["relays"], origin=str(source))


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
