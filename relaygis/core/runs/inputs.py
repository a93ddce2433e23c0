"""What was read for a plan, and the joining of that to the plan's own tables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..io.fetched import credits_of
from ..io.fields import beside, stacked
from ..io.record import Record
from ..io.saved.contents import PlanContents
from ..io.saved.current import link_rows, source_rows, user_fields
from ..io.saved.ground import to_store
from ..io.survey.reader import Reader, Sources, Tables
from ..io.table import Table, the_short_way
from ..model.arrays import Floats
from ..model.errors import Warn
from ..model.files import File
from ..model.monitor import Monitor
from ..model.plan_fields import plan_layers
from ..model.results import Columns, PlanTables
from ..model.rules import Method, Rules
from ..model.survey import Survey


class PlanInputs(ABC):
    """Making one reads the inputs, so that outputs can be checked before `plan` searches."""

    reader: Reader
    rules: Rules
    survey: Survey
    nodes: Tables  # by the plan's layer that they go into
    ground: Sources
    paths: list[Path]  # of the files that were read
    saved: PlanContents | None = None  # the plan that they come from
    is_check = False

    @abstractmethod
    def search(self, method: Method, monitor: Monitor) -> PlanTables:
        """Return a plan that has been verified."""

    def plan(self, method: Method, monitor: Monitor) -> PlanContents:
        return self.contents(self.search(method, monitor), monitor)

    @property
    def sensors(self) -> Table:
        return self.nodes["sensors"][0]

    @property
    def layers(self) -> list[str]:
        """The names of the layers that the plan may have."""
        may_add = self.rules.gateway_cost is not None or self.rules.limits.needs_gateway
        return plan_layers(may_add or bool(self.survey.gateways))

    def contents(self, tables: PlanTables, monitor: Monitor) -> PlanContents:
        """Return the plan's record and layers, each with its own columns and then the user's."""
        layers = {name: self.layer(name, tables, monitor.warn) for name in tables.layers}
        ground = to_store(self.ground, self.reader, self.rules)
        summary = tables.summary | self.reader.account | {"warnings": list(monitor.warnings)}
        files = [one for many in ground.values() for one in many if isinstance(one, File)]
        if credits := credits_of(files):
            summary["credits"] = credits
        reading = self.reader.reading.for_every_input
        record = Record.of(replace(tables, summary=summary), self.sensors.declared, ground, reading)
        nodes = {name: layer.of_plan(name, record) for name, layer in layers.items()}
        links = nodes.pop("links")
        name = self.saved.name if self.saved else ""
        return PlanContents(nodes, links, record, self.paths, survey=self.survey, name=name)

    def layer(self, name: str, tables: PlanTables, warn: Warn, with_keys: bool = False) -> Table:
        """Return one layer of the plan. `with_keys` keeps a file's own row numbers as a field."""
        crs = self.sensors.declared
        if name == "links":
            theirs = self._of_saved_links(tables, warn)
            return Table.of(
                link_lines(tables, self.survey), beside(tables.links, theirs, name, warn), crs
            )
        nodes = tables.nodes[name]
        sources = self.nodes.get(name, [])
        parts = []
        for source in sources:
            fields = user_fields(
                name, replace(source, key="") if with_keys else source, self.is_check
            )
            parts.append(({field: source.columns[field] for field in fields}, len(source)))
        theirs = stacked(parts, source_rows(nodes, sources, self.survey)) if parts else {}
        columns = beside(nodes.columns, theirs, name, warn)
        return Table.of(nodes.points, columns, crs, f"The plan's {name}")

    def _of_saved_links(self, tables: PlanTables, warn: Warn) -> Columns:
        """Return any fields that the user gave the saved links."""
        if self.saved is None:
            return {}
        saved = self.saved.layers["links"]
        theirs = {field: saved.columns[field] for field in user_fields("links", saved)}
        return stacked([(theirs, len(saved))], link_rows(tables, saved, warn)) if theirs else {}


def link_lines(tables: PlanTables, survey: Survey) -> Floats:
    """Return the start and end of each of a plan's links, (n, 2, 2)."""
    points = np.vstack([tables.sensors.points, tables.gateways.points, tables.relays.points])
    return the_short_way(points[tables.link_ends], survey.crs)
