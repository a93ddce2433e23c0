"""A plan as it now stands, or any two layers, read with its rules and its ground."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.io.saved.current import CurrentPlan
from ..core.io.survey.assemble import with_relays, with_sensors
from ..core.model.errors import InputError
from ..core.model.files import File
from ..core.model.monitor import Monitor
from ..core.model.results import PlanTables
from ..core.model.rules import Method
from ..core.runs.mend import mend
from ..gis.features import Features
from ..gis.inputs import Reader, as_input, paths_of
from ..gis.saved import files
from ..gis.saved.nodes import read_nodes, read_relays, with_own_gateways
from ..gis.saved.read import Saved, read_saved
from ..gis.saved.record import stored_ground
from ..gis.source import Source
from .contents import PlanContents, PlanOrigin
from .settings import Settings

# The options that are only about a layer of sensors, when none is given.
OF_SENSORS: dict[str, Any] = dict.fromkeys(("layer", "x_column", "y_column", "id_column"))


class OpenedPlan:
    """This reads a plan or, with `relays`, two layers. `paths` are the files that were read.

    With `more_sensors`, the options on reading sensors are about those.
    """

    def __init__(
        self,
        subject: PlanContents | Source,
        relays: PlanContents | Source | None,
        settings: Settings,
        monitor: Monitor,
        more_sensors: Source | None = None,
    ):
        reader = Reader(settings.reading, monitor.warn)
        if more_sensors is not None:
            reader.reading = replace(reader.reading, **OF_SENSORS)
        ground = settings.ground
        links = None
        if relays is None:
            plan = subject if isinstance(subject, PlanContents) else _read_plan(subject, reader)
            layers = plan.layers
            links = plan.links
            record = plan.record
            edited = plan.edited
            rules = settings.rules(monitor.warn, record.rules if record else None)
        else:
            rules = settings.rules(monitor.warn)  # refused before the layers are read
            layers = _read_two_layers(subject, relays, reader)
            record = None
            edited = []
        if record:
            ground = stored_ground(record, unless=ground) | ground
            reading = record.reading | reader.reading.for_every_input
            reader.reading = replace(reader.reading, **reading)

        sensors = layers["sensors"]
        nodes = read_nodes(ground, reader, settings.plans)
        own = layers.get("gateways")
        given = nodes.get("gateways", [])
        if own is not None:
            is_replaced = "gateways" in settings.ground
            nodes["gateways"] = with_own_gateways(given, own) if is_replaced else [own]
        nodes["relays"] = [layers["relays"]]
        added = []
        if more_sensors is not None:
            added = [_read_more_sensors(more_sensors, settings, reader)]
        nodes["added_sensors"] = added
        survey = reader.survey(sensors, nodes, ground, keep_ids=True, rules=rules, record=record)
        survey, new = with_relays(survey, layers["relays"].as_layer(), rules, record)
        id_column = settings.reading.id_column
        for layer in added:
            survey = with_sensors(survey, new, layer.as_layer(), id_column, rules, monitor.warn)

        self.reader = reader
        self.crs = sensors.crs
        self.sensors = sensors
        self.paths = replace(settings, ground=ground).paths()
        self.paths += _files(subject) + _files(relays) + _files(more_sensors)
        changed = [*settings.ground, *(["existing"] if settings.plans else [])]
        self.current = CurrentPlan(survey, rules, new, reader.account, record, edited, changed)
        nodes["sensors"] = [sensors, *added]
        nodes["relays"] += nodes.get("existing", [])
        self._origin = PlanOrigin(reader, survey, nodes, ground, self.paths, links, is_check=True)
        self._tables: PlanTables | None = None

    def checked(self, monitor: Monitor) -> PlanTables:
        """Return the plan's tables, which are built only once."""
        if self._tables is None:
            self._tables = self.current.check(monitor)
        return self._tables

    def mended(self, method: Method, monitor: Monitor) -> PlanContents:
        """Return the plan as installed, with the least added that makes it valid."""
        return self._origin.contents(mend(self.current, method, monitor), monitor)

    def rebuilt(self, monitor: Monitor) -> PlanContents:
        """Return the plan with its links and fields built anew, and the user's as they were."""
        tables = self.current.to_save(self.checked(monitor), monitor, monitor.warn)
        return self._origin.contents(tables, monitor)


def _read_plan(given: Source, reader: Reader) -> Saved:
    reading = reader.reading
    source = as_input(given, reading.layer)
    if not isinstance(source, File) or any((source.layer, reading.x_column, reading.y_column)):
        raise InputError(
            "One layer is not a plan. Give a whole plan, or give sensors and relays, "
            "with --sensor-range."
        )
    if reading.id_column:
        raise InputError("A plan's sensors are named by its node_id. Leave out --id-column.")
    saved = read_saved(source.path, reader)
    if saved.edited:
        reader.warn(
            f"The {' and '.join(saved.edited)} have been edited, so the plan's links may be out "
            "of date. The check uses every link that the present positions allow."
        )
    record = saved.record
    if record is None:
        reader.warn(f"{source} has no stored rules, so only those given as options are checked.")
    elif record.needs_gateways and not len(saved.layers.get("gateways", ())):
        raise InputError(
            f"The plan {source} has lost all its gateways. Restore them, or plan again."
        )
    return saved


def _read_two_layers(
    sensors: PlanContents | Source, relays: PlanContents | Source, reader: Reader
) -> dict[str, Features]:
    if isinstance(sensors, PlanContents):
        raise InputError("A plan has its own relays. To check others, give plan.sensors with them.")
    if isinstance(relays, PlanContents):
        relays = relays.layers["relays"].frame()
    return {
        "sensors": reader.read_points(as_input(sensors, reader.reading.layer), "sensors"),
        "relays": read_relays(as_input(relays), "relays", reader),
    }


def _read_more_sensors(source: Source, settings: Settings, reader: Reader) -> Features:
    """Return the sensors to add. Of their fields, the plan takes over only `node_id`."""
    options = {name: getattr(settings.reading, name) for name in OF_SENSORS}
    aside = Reader(replace(reader.reading, **options), reader.warn)
    added = aside.read_points(as_input(source, aside.reading.layer), "sensors")
    reader.inputs += aside.inputs
    reader.rows_left_out += aside.rows_left_out
    return replace(added, recorded_fields=["node_id"])


def _files(given: PlanContents | Source | None) -> list[Path]:
    if given is None:
        return []
    if isinstance(given, PlanContents):
        return list(given.paths)
    paths = paths_of([as_input(given)])
    return paths + [file for path in paths for file in files.main_files(files.plan_name(path))]
