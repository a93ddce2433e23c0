"""One placement, as the library and the command both run it: read, then solve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.model.results import NodeTable, PlanTables
from ..core.model.rules import Method, Rules
from ..core.model.survey import Nodes, Survey
from ..core.monitor import Monitor, Progress
from ..core.outputs.fields import link_lines
from ..core.place import place
from ..gis.features import Features, beside
from ..gis.inputs import NODE_OPTIONS, Ground, Input, Reader, as_input, ground_inputs, paths_of
from ..gis.layer import Warn
from ..gis.saved.record import Record, kept
from ..gis.source import Source
from .plan import Plan
from .settings import Options, reading_of


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a run is to read. Making it opens no file."""

    sensors: Input
    ground: Ground
    reader: Reader

    @classmethod
    def named(cls, sensors: Source, options: Options, monitor: Monitor) -> Inputs:
        reader = Reader(reading_of(options), monitor.warn)
        return cls(as_input(sensors, reader.reading.layer), ground_inputs(options), reader)

    @property
    def paths(self) -> list[Path]:
        return paths_of([self.sensors, *(one for many in self.ground.values() for one in many)])

    def read(self, monitor: Monitor) -> Field:
        monitor.report(Progress("Reading"))
        sensors, nodes = self.reader.sensors(self.sensors)
        gateways, existing = (
            self.reader.nodes(self.ground.get(name, []), name, sensors.crs) for name in NODE_OPTIONS
        )
        survey = replace(
            self.reader.survey(nodes, sensors.crs, self.ground),
            gateways=Nodes(gateways.coordinates),
            existing=Nodes(existing.coordinates),
        )
        return Field(self, sensors, gateways, survey)


@dataclass(frozen=True, eq=False)
class Field:
    """The inputs once they are read, ready to be planned under any rules."""

    inputs: Inputs
    sensors: Features
    gateways: Features
    survey: Survey

    def plan(self, rules: Rules, method: Method, monitor: Monitor) -> Plan:
        tables = place(self.survey, rules, method, monitor)
        layers = self._layers(tables, monitor.warn)
        reader = self.inputs.reader
        summary = tables.summary | reader.account | {"warnings": list(monitor.warnings)}
        ground = {
            role: [kept(source, role, reader) for source in sources]
            for role, sources in self.inputs.ground.items()
            if role not in NODE_OPTIONS
        }
        record = Record(rules, self.sensors.crs, summary, ground, reader.reading.for_every_input)
        return Plan(layers, record, reader.reading.engine, self.survey, self.inputs.paths)

    def _layers(self, tables: PlanTables, warn: Warn) -> dict[str, Features]:
        crs = self.sensors.crs

        def joined(nodes: NodeTable, given: Features, name: str) -> Features:
            table = beside(pd.DataFrame(nodes.columns), given.table, name, warn)
            return Features(nodes.points, table, crs)

        points = np.vstack([tables.sensors.points, tables.gateways.points, tables.relays.points])
        lines = link_lines(points, tables.link_ends, self.survey.crs)
        layers = {
            "sensors": joined(tables.sensors, self.sensors, "sensors"),
            "relays": Features(tables.relays.points, pd.DataFrame(tables.relays.columns), crs),
            "links": Features(lines, pd.DataFrame(tables.links), crs),
        }
        if len(self.gateways):
            layers["gateways"] = joined(tables.gateways, self.gateways, "gateways")
        return layers
