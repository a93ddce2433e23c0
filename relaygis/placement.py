"""One placement, as the library and the command both run it: read, then solve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from .core import planning
from .core.intake import link_lines
from .core.results import Layout, NodeTable
from .core.rules import Method, Rules
from .core.survey import Nodes, Survey
from .core.watch import Progress, Watch
from .gis.features import Features, beside
from .gis.inputs import NODE_OPTIONS, Ground, Input, Reader, as_input, ground_inputs, paths_of
from .gis.layer import Warn
from .gis.record import Record, kept
from .gis.source import Source
from .options import Options, reading_of
from .plan import Plan


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a run is to read. Making it opens no file."""

    sensors: Input
    ground: Ground
    reader: Reader

    @classmethod
    def named(cls, sensors: Source, options: Options, watch: Watch) -> Inputs:
        reader = Reader(reading_of(options), watch.warn)
        return cls(as_input(sensors, reader.reading.layer), ground_inputs(options), reader)

    @property
    def paths(self) -> list[Path]:
        return paths_of([self.sensors, *(one for many in self.ground.values() for one in many)])

    def read(self, watch: Watch) -> Field:
        watch.report(Progress("Reading"))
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

    def plan(self, rules: Rules, method: Method, watch: Watch) -> Plan:
        layout = planning.place(self.survey, rules, method, watch)
        layers = self._layers(layout, watch.warn)
        reader = self.inputs.reader
        summary = layout.summary | reader.account | {"warnings": list(watch.warnings)}
        ground = {
            role: [kept(source, role, reader) for source in sources]
            for role, sources in self.inputs.ground.items()
            if role not in NODE_OPTIONS
        }
        record = Record(rules, self.sensors.crs, summary, ground, reader.reading.for_every_input)
        return Plan(layers, record, reader.reading.engine, self.survey, self.inputs.paths)

    def _layers(self, layout: Layout, warn: Warn) -> dict[str, Features]:
        crs = self.sensors.crs

        def joined(nodes: NodeTable, given: Features, name: str) -> Features:
            table = beside(pd.DataFrame(nodes.columns), given.table, name, warn)
            return Features(nodes.points, table, crs)

        points = np.vstack([layout.sensors.points, layout.gateways.points, layout.relays.points])
        lines = link_lines(points, layout.link_ends, self.survey.crs)
        layers = {
            "sensors": joined(layout.sensors, self.sensors, "sensors"),
            "relays": Features(layout.relays.points, pd.DataFrame(layout.relays.columns), crs),
            "links": Features(lines, pd.DataFrame(layout.links), crs),
        }
        if len(self.gateways):
            layers["gateways"] = joined(layout.gateways, self.gateways, "gateways")
        return layers
