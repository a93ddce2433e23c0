"""Gateways and relays as inputs. A whole plan that is given for relays gives only its relays."""

from __future__ import annotations

from dataclasses import replace

from ..core.errors import InputError
from ..core.model.files import File
from ..gis.features import Features
from ..gis.inputs import Input, Inputs, Reader
from ..gis.saved import files
from ..gis.saved.read import read_saved
from ..gis.source import Source
from .plan import Plan


def relays_of(source: Plan | Source) -> Source:
    return source.relays if isinstance(source, Plan) else source


def read_nodes(ground: Inputs, reader: Reader) -> dict[str, list[Features]]:
    """The gateways and the existing relays among the ground options."""
    nodes = {
        "gateways": [reader.read_points(one, "gateways") for one in ground.get("gateways", ())],
        "existing": [read_relays(one, "existing", reader) for one in ground.get("existing", ())],
    }
    return {role: layers for role, layers in nodes.items() if layers}


def read_relays(source: Input, role: str, reader: Reader) -> Features:
    """A layer of points or, where the file is a plan in any format, its relays."""
    if not isinstance(source, File) or source.layer is not None or not _may_be_plan(source):
        return reader.read_points(source, role)
    notices: list[str] = []
    aside = Reader(reader.reading, notices.append)
    try:
        relays = read_saved(source.path, aside).layers["relays"]
    except InputError as error:
        if " is not a plan: " not in str(error):  # a damaged plan must not pass for a layer
            raise
        return reader.read_points(source, role)
    for notice in notices:
        reader.warn(notice)
    reader.inputs += [one | {"role": role} for one in aside.inputs if one["role"] == "relays"]
    return replace(relays, origin=str(source))


def _may_be_plan(file: File) -> bool:
    """plan.csv names the files of a plan only where it is no file itself."""
    path, suffix = file.path, file.path.suffix.lower()
    if suffix in files.FILE_A_LAYER:
        return not path.exists() and files.layer_path(path, "relays").exists()
    is_record = suffix == ".json" and files.plan_name(path) != path
    return is_record or suffix in (".gpkg", ".kml", ".kmz", ".gpx")
