"""An output is refused before any work if it would fail, or replace an input or another output."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)

from relaygis.core.io.output import Output
from relaygis.core.model.errors import InputError, Warn
from relaygis.core.model.files import File
from relaygis.core.model.options import OPTIONS

from ..read.saved import loaded_layers
from ..read.sources import Sources
from ..write.tables import Table
from .form import Form


def require_free(
    form: Form, sources: Sources, plan: Path | None = None, output: str = "PLAN"
) -> None:
    """Refuse an output that is an input, another output or being edited. Use the main thread.

    `plan` is the file of the `output` that takes a whole plan.
    """
    labels = {name: option.label for name, option in OPTIONS.items()}
    labels |= {"sensors": "Sensors", "added_sensors": labels["sensors"], "relays": "Relays"}
    taken = [(labels[role], file) for role, file in sources.files]
    outputs = [(output, File(plan.resolve()))] if plan else []
    for name, file in [*outputs, *sink_files(form)]:
        for label, other in taken:
            tables = {one.layer and one.layer.lower() for one in (file, other)}
            if file.path == other.path and (None in tables or len(tables) == 1):
                other_place = "file" if name == output else "file, or another layer of a GeoPackage"
                raise InputError(
                    f"The output {form.label(name)!r} would overwrite {label!r}, in {file.path}. "
                    f"Choose another {other_place}."
                )
        taken.append((form.label(name), file))
    loaded = loaded_layers(plan, form.context.project()) if plan else {}
    if any(layer.isEditable() for layers in loaded.values() for layer in layers):
        raise InputError(f"The plan in {plan} is being edited. Stop that, or choose another file.")


def checked_file(path: Path, suffixes: Sequence[str], sources: Sources, warn: Warn) -> Output:
    """Return where one file will go.

    QGIS itself asks before it lets a file be chosen that exists.
    """
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {' or '.join(suffixes)}. Choose another name.")
    output = Output(path, True, [file.path for _, file in sources.files])
    output.check(warn)
    return output


def require_writable(form: Form) -> None:
    """Refuse a sink whose folder takes no file, or whose format cannot hold a plan's fields."""
    for name, file in sink_files(form):
        Output(file.path, overwrite=True).check(lambda _warning: None)
        with TemporaryDirectory() as folder:
            holds_plan = _takes_a_feature(Path(folder, f"trial{file.path.suffix}"), "LINKS" in name)
        if not holds_plan:
            raise InputError(
                f"The output {form.label(name)!r} cannot be saved as {file.path.suffix}, which "
                "does not hold its fields. Choose .gpkg, and use “Export waypoints” for a GPS."
            )


def sink_files(form: Form) -> Iterator[tuple[str, File]]:
    """Yield each sink that goes to a file, or to one table of it."""
    for output in form.algorithm.destinationParameterDefinitions():
        value = form.values.get(output.name())
        if isinstance(value, QgsProcessingOutputLayerDefinition):  # from the dialog or a model
            value = value.sink.valueAsString(form.context.expressionContext())[0]
        if output.type() != "sink" or not isinstance(value, str):
            continue
        if table := re.match(r"""ogr:dbname='(.*)' table="([^"]*)\"""", value):
            yield output.name(), File(Path(table[1].replace("\\'", "'")).resolve(), table[2])
        elif value and not re.match(r"\w{2,}:|/vsi|TEMPORARY_OUTPUT", value):  # or not a file
            ending = "" if Path(value).suffix else f".{QgsProcessingUtils.defaultVectorExtension()}"
            yield output.name(), File(Path(value + ending).resolve())


def _takes_a_feature(path: Path, are_links: bool) -> bool:
    places = np.array([[(0.0, 0.0), (1.0, 1.0)]] if are_links else [(0.0, 0.0)])
    trial = Table.of(places, {"node_id": np.array(["R1"], dtype=object), "hops": np.ones(1)})
    context = QgsProcessingContext()
    crs = QgsCoordinateReferenceSystem("EPSG:4326")
    try:
        sink, _ = QgsProcessingUtils.createFeatureSink(
            str(path), context, trial.fields, trial.geometry_type, crs
        )
    except QgsProcessingException:
        return False
    return sink is not None and all(map(sink.addFeature, trial.features()))
