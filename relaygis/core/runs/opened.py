"""`verify` and `mend`: a plan as it now stands, or any two layers, with its rules and ground."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..io.backend import Backend, Source
from ..io.fields import as_column
from ..io.saved import files
from ..io.saved.contents import PlanContents
from ..io.saved.current import CurrentPlan
from ..io.saved.ground import stored_ground
from ..io.saved.nodes import Input, read_hubs, read_nodes, read_relays, with_own_gateways
from ..io.saved.read import read_plan
from ..io.survey.assemble import with_relays, with_sensors
from ..io.survey.reader import Reader, Sources
from ..io.table import Table, column_of
from ..model.errors import InputError
from ..model.files import File
from ..model.monitor import Monitor, Progress
from ..model.options import NODE_OPTIONS, OPTIONS
from ..model.results import PlanTables, Summary
from ..model.rules import Method
from ..network.verify import verify
from .inputs import PlanInputs
from .mend import mend
from .settings import Settings

# The options that are only about a layer of sensors, when none is given.
OF_SENSORS: dict[str, Any] = dict.fromkeys(("layer", "x_column", "y_column", "id_column"))


class OpenedPlan(PlanInputs):
    """A plan, with any "sensors" or "relays" `instead` of its own. Given both, it may be None.

    If the settings have more sensors, the options on reading sensors are about those.
    """

    is_check = True

    def __init__(
        self,
        plan: Any,
        settings: Settings,
        monitor: Monitor,
        instead: Mapping[str, Any] | None = None,
    ):
        monitor.report(Progress("Reading"))
        instead = instead or {}
        more = settings.options.get("sensors")
        reading = settings.reading if more is None else replace(settings.reading, **OF_SENSORS)
        self.reader = Reader(reading, monitor.warn)
        self.paths = settings.paths(*instead.values(), *([] if more is None else [more]))
        if plan is not None:
            self.saved = self._opened(settings.input(plan, reading.layer), "sensors" in instead)
        record = self.saved.stored if self.saved else None
        self.rules = settings.rules(monitor.warn, record.rules if record else None)

        stored = stored_ground(record, settings.backend, settings.replaces) if record else {}
        self.ground = _with_edits(stored, settings.backend)
        for option, given in settings.ground.items():
            self.ground[option] = [*self.ground.get(option, ()), *given]
        if record:
            self.reader.reading = replace(reading, **record.reading | reading.for_every_input)
        changed = [option for option, many in self.ground.items() if many != stored.get(option)]
        if "dem" in changed:
            self.rules = replace(self.rules, has_sea=None)
        changed += [option for option in NODE_OPTIONS if getattr(settings, option)]

        own = (self.saved.nodes if self.saved else {}) | self._read_instead(instead, settings)
        added = (
            [] if more is None else [_named_like(own["sensors"], self._read_more(more, settings))]
        )
        nodes = read_hubs(settings.gateways, settings.existing, self.reader)
        if settings.gateways:
            nodes["gateways"] = with_own_gateways(nodes["gateways"], own.get("gateways"))
        elif "gateways" in own:
            nodes["gateways"] = [own["gateways"]]
        nodes |= {"sensors": [own["sensors"]], "relays": [own["relays"]], "added_sensors": added}
        survey = self.reader.survey(nodes, self.ground, self.rules, keep_ids=True, record=record)
        survey, relays = with_relays(survey, own["relays"], self.rules, record)
        for table in added:
            id_column = settings.reading.id_column
            survey = with_sensors(survey, relays, table, id_column, self.rules, monitor.warn)
        self.survey = survey
        edited = [*(self.saved.edited if self.saved else ()), *instead]
        self.current = CurrentPlan(survey, self.rules, relays, record, edited, changed)
        nodes["sensors"] += added
        nodes["relays"] += nodes.get("existing", [])
        self.nodes = nodes
        self._tables: PlanTables | None = None

    @classmethod
    def of(cls, subject: Any, relays: Any, settings: Settings, monitor: Monitor) -> OpenedPlan:
        """Open a plan, and warn if it has been edited. With `relays`, the subject is sensors."""
        if relays is not None:
            return cls(None, settings, monitor, {"sensors": subject, "relays": relays})
        opened = cls(subject, settings, monitor)
        if opened.current.edited and not isinstance(subject, PlanContents):
            monitor.warn(
                f"The {' and '.join(opened.current.edited)} have been edited, so the plan's links "
                "may be out of date. The check uses every link that the present positions allow."
            )
        return opened

    def verdict(self, monitor: Monitor, *, in_full: bool = False) -> Summary:
        """Return the summary of a check. `in_full`, or with a radio, it is the rebuilt plan's."""
        if in_full or self.rules.radio:
            return self.checked(monitor).summary | self.reader.account
        return verify(self.survey, self.rules, self.current.relays, monitor) | self.reader.account

    def checked(self, monitor: Monitor) -> PlanTables:
        """Return the plan's tables, which are built only once."""
        if self._tables is None:
            self._tables = self.current.check(monitor)
        return self._tables

    def rebuilt(self, monitor: Monitor) -> PlanContents:
        """Return the plan with its links and fields built anew, and the user's as they were."""
        return self.contents(self.current.to_save(self.checked(monitor), monitor), monitor)

    def search(self, method: Method, monitor: Monitor) -> PlanTables:
        """Return the plan as installed, with the least added that makes it valid."""
        return mend(self.current, method, monitor)

    def _opened(self, given: Input, has_other_sensors: bool) -> PlanContents:
        reading = self.reader.reading
        if isinstance(given, PlanContents):
            self.paths += given.paths
            return given
        if not isinstance(given, File) or any((given.layer, reading.x_column, reading.y_column)):
            raise InputError(
                "One layer is not a plan. Give a whole plan, or give sensors and relays, "
                "with --sensor-range."
            )
        if reading.id_column and not has_other_sensors:
            raise InputError("A plan's sensors are named by its node_id. Leave out --id-column.")
        plan = read_plan(given.path, self.reader)
        self.paths += [*plan.paths, *files.main_files(files.plan_name(given.path.absolute()))]
        if plan.stored is None:
            self.reader.warn(
                f"{given.name} has no stored rules, so only those given as options are checked."
            )
        elif _has_lost_gateways(plan):
            raise InputError(
                f"The plan {given} has lost all its gateways. Restore them, or plan again."
            )
        return plan

    def _read_instead(self, instead: Mapping[str, Any], settings: Settings) -> dict[str, Table]:
        layers = {}
        if "sensors" in instead:
            source = settings.source(instead["sensors"], self.reader.reading.layer)
            layers["sensors"] = read_nodes(source, "sensors", self.reader)
        if "relays" in instead:
            given = settings.input(instead["relays"])
            layers["relays"] = read_relays(given, "relays", self.reader)["relays"]
            if isinstance(given, File):
                self.paths += files.main_files(files.plan_name(given.path.absolute()))
        return layers

    def _read_more(self, given: Any, settings: Settings) -> Table:
        """Return the sensors to add. Of their fields, the plan takes over only `node_id`."""
        before = self.reader.reading
        options = {name: getattr(settings.reading, name) for name in OF_SENSORS}
        aside = Reader(replace(before, **options), self.reader.warn, self.reader.inputs)
        added = aside.read_points(settings.source(given, options["layer"]), "sensors")
        self.reader.rows_left_out += aside.rows_left_out
        return replace(added, recorded_fields=["node_id"])


def _named_like(own: Table, added: Table) -> Table:
    """Return added sensors with ids from the field that gave most of the plan's own theirs."""
    ids = np.array([name or None for name in own.text_or_blank("node_id")])
    shared = {name: column for name in own.fields if (column := column_of(added.fields, name))}
    matches = {column: int((ids == own.text(name)).sum()) for name, column in shared.items()}
    best = [name for name, count in matches.items() if count == max(matches.values())]
    if len(best) != 1 or 2 * matches[best[0]] <= len(ids):
        return added
    return replace(added, columns={"node_id": as_column(added.text(best[0]))} | added.columns)


def _has_lost_gateways(plan: PlanContents) -> bool:
    """One that may add gateways is then merely not valid."""
    record = plan.record
    needs_them = record.summary.get("gateways") and record.rules.gateway_cost is None
    return bool(needs_them and not len(plan.nodes.get("gateways", ())))


def _with_edits(ground: Sources, backend: Backend) -> dict[str, list[Source]]:
    """Return the ground with any edits that the front end has yet to save."""

    def now(source: Source, option: str) -> Source:
        kinds = OPTIONS[option].geometry
        return (isinstance(source, File) and kinds and backend.unsaved(source, kinds)) or source

    return {option: [now(one, option) for one in many] for option, many in ground.items()}
