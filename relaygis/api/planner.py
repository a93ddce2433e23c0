"""`place`, as the library and the command both run it: read the inputs once, then plan."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from ..core.model.options import NODE_OPTIONS
from ..core.model.record import Record
from ..core.model.results import NodeTable, PlanTables
from ..core.model.rules import Method, Rules
from ..core.monitor import Monitor, Progress
from ..core.outputs.fields import link_lines
from ..core.place import place
from ..gis.features import Features, beside
from ..gis.inputs import Reader, as_input, paths_of
from ..gis.layer import Warn
from ..gis.saved.record import to_store
from ..gis.source import Source
from .nodes import read_nodes
from .plan import Plan
from .settings import Settings


def input_paths(sensors: Source, settings: Settings) -> list[Path]:
    ground = (source for sources in settings.ground.values() for source in sources)
    return paths_of([as_input(sensors, settings.reading.layer), *ground])


class Planner:
    """The inputs once they are read, ready to be planned under any rules."""

    def __init__(self, sensors: Source, settings: Settings, monitor: Monitor):
        monitor.report(Progress("Reading"))
        self._ground, self._paths = settings.ground, input_paths(sensors, settings)
        self.reader = reader = Reader(settings.reading, monitor.warn)
        self.sensors = reader.read_points(as_input(sensors, settings.reading.layer), "sensors")
        nodes = read_nodes(settings.ground, reader)
        self._gateways = [layer.table for layer in nodes.get("gateways", ())]
        self.survey = reader.survey(
            self.sensors, nodes, settings.ground, keep_ids=False, reach=settings.reach
        )

    def plan(self, rules: Rules, method: Method, monitor: Monitor) -> Plan:
        tables, reader = place(self.survey, rules, method, monitor), self.reader
        layers = self._layers(tables, monitor.warn)
        summary = tables.summary | reader.account | {"warnings": list(monitor.warnings)}
        ground = {
            role: [to_store(source, role, reader) for source in sources]
            for role, sources in self._ground.items()
            if role not in NODE_OPTIONS
        }
        crs = self.sensors.crs.to_wkt() if self.sensors.crs else None
        record = Record(rules, crs, summary, ground, reader.reading.for_every_input)
        return Plan(layers, record, reader.reading.engine, self.survey, self._paths)

    def _layers(self, tables: PlanTables, warn: Warn) -> dict[str, Features]:
        crs = self.sensors.crs

        def joined(nodes: NodeTable, given: pd.DataFrame, name: str) -> Features:
            table = beside(pd.DataFrame(nodes.columns), given, name, warn)
            return Features(nodes.points, table, crs)

        points = np.vstack([tables.sensors.points, tables.gateways.points, tables.relays.points])
        lines = link_lines(points, tables.link_ends, self.survey.crs)
        layers = {
            "sensors": joined(tables.sensors, self.sensors.table, "sensors"),
            "relays": Features(tables.relays.points, pd.DataFrame(tables.relays.columns), crs),
            "links": Features(lines, pd.DataFrame(tables.links), crs),
        }
        if self._gateways:
            given = pd.concat(self._gateways, ignore_index=True)
            layers["gateways"] = joined(tables.gateways, given, "gateways")
        return layers
