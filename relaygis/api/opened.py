"""A plan as it now stands, or any two layers, read with its rules and its ground."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError
from ..core.inputs.assemble import with_relays
from ..core.model.files import File
from ..core.model.results import PlanTables
from ..core.model.rules import Rules
from ..core.monitor import Monitor
from ..core.saved_plan import CurrentPlan, gateways_that_stay
from ..gis.features import Features
from ..gis.inputs import Reader, as_input, paths_of
from ..gis.saved import files
from ..gis.saved.nodes import read_nodes, read_relays
from ..gis.saved.read import Saved, read_saved
from ..gis.saved.record import stored_ground
from ..gis.source import Source
from .contents import PlanContents, PlanOrigin
from .settings import Settings


class OpenedPlan:
    """This reads a plan or, with `relays`, two layers. `paths` are the files that were read."""

    def __init__(
        self,
        subject: PlanContents | Source,
        relays: PlanContents | Source | None,
        settings: Settings,
        monitor: Monitor,
    ):
        reader = Reader(settings.reading, monitor.warn)
        ground = settings.ground
        if relays is None:
            plan = subject if isinstance(subject, PlanContents) else _read_plan(subject, reader)
            layers = plan.layers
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
        given = read_nodes(ground, reader)
        gateways = _gateways(layers.get("gateways"), given.get("gateways", []), rules)
        nodes = {"gateways": gateways, "relays": [layers["relays"]]}
        survey = reader.survey(
            sensors, given | nodes, ground, keep_ids=True, rules=rules, record=record
        )
        survey, new = with_relays(survey, layers["relays"].as_layer(), rules, record)

        self.reader = reader
        self.crs = sensors.crs
        self.paths = replace(settings, ground=ground).paths() + _files(subject) + _files(relays)
        self.current = CurrentPlan(
            survey, rules, new, reader.account, record, edited, list(settings.ground)
        )
        nodes["sensors"] = [sensors]
        self._origin = PlanOrigin(reader, survey, nodes, ground, self.paths)
        self._tables: PlanTables | None = None

    def checked(self, monitor: Monitor) -> PlanTables:
        """Return the plan's tables, which are built only once."""
        if self._tables is None:
            self._tables = self.current.check(monitor)
        return self._tables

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


def _gateways(own: Features | None, given: list[Features], rules: Rules) -> list[Features]:
    """Return the layers of gateways: the plan's own, or those given and any of its that stay."""
    if own is None:
        return given
    if not given:
        return [own]
    stays = gateways_that_stay(own.as_layer(), [layer.as_layer() for layer in given], rules)
    if not stays.any():
        return given
    table = own.table[stays].reset_index(drop=True)
    return [*given, replace(own, coordinates=own.coordinates[stays], table=table, rows=None)]


def _files(given: PlanContents | Source | None) -> list[Path]:
    if given is None:
        return []
    if isinstance(given, PlanContents):
        return list(given.paths)
    paths = paths_of([as_input(given)])
    return paths + [file for path in paths for file in files.main_files(files.plan_name(path))]
