"""What a plan holds: its layers with the user's own attributes, and its record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Callable

import numpy as np
import pandas as pd

from ..core.io.fields import plan_lines
from ..core.io.record import Record
from ..core.io.saved.current import EDITED, link_rows, source_rows, unchecked_record, user_fields
from ..core.io.survey.assemble import with_relays
from ..core.model.arrays import Ints
from ..core.model.errors import Warn
from ..core.model.ids import unique_ids
from ..core.model.ledger import Ledger
from ..core.model.monitor import Monitor
from ..core.model.options import NODE_OPTIONS
from ..core.model.results import PlanTables
from ..core.model.rules import Rules
from ..core.model.survey import Survey
from ..gis.crs import lon_lat
from ..gis.features import Features, beside
from ..gis.inputs import InputsByOption, Reader
from ..gis.layer import Reading
from ..gis.saved.record import stored_ground, to_store
from ..gis.write import require_format_for, write_plan
from .destinations import Destinations, save_figure

if TYPE_CHECKING:
    from ..report.scene import Scene


@dataclass(frozen=True, eq=False)
class PlanContents:
    """The command works with this, and the library's `Plan` adds frames that may be edited."""

    layers: dict[str, Features]
    record: Record
    engine: str
    paths: Sequence[Path]  # of the inputs, which are never overwritten
    survey: Survey | None = None  # which is read again for a map, if it is not at hand
    edited: Sequence[str] = ()  # the layers that were changed since the record was made

    def links(self) -> Features:
        return self.layers["links"]

    def as_unchecked(self, warn: Warn) -> PlanContents:
        """Return the plan without what was proved about it, if it has been edited."""
        if not self.edited:
            return self
        warn(EDITED)
        layers = {
            name: _filled_in(name, layer, self.record.ledger) for name, layer in self.layers.items()
        }
        nodes = {name: layer.as_layer() for name, layer in layers.items() if name != "links"}
        return replace(self, layers=layers, record=unchecked_record(self.record, nodes), edited=())

    def write(self, outputs: Destinations, warn: Warn) -> list[Path]:
        """Save the plan, its map and its report, as far as they are asked for."""
        files = []
        if outputs.plan:
            require_format_for(outputs.plan.path, self.layers["sensors"])
            files += write_plan(outputs.plan, self.layers, self.record, self.engine, warn)
        if outputs.plot:
            from ..report.map import draw

            files += save_figure(draw(self.scene(warn)), outputs.plot, warn)
        if outputs.report:
            from ..report.html import render

            page = render(self.scene(warn))
            files += outputs.report.save(lambda draft: draft.write_text(page, "utf-8"), warn)
        return files

    def scene(self, warn: Warn) -> Scene:
        """Return what a map or a report shows."""
        from ..report.scene import Scene

        frames = {name: features.frame() for name, features in self.layers.items()}
        return Scene(
            frames["sensors"],
            frames["relays"],
            frames["links"],
            frames.get("gateways"),
            self.record.summary,
            self.survey or self._read_survey(warn),
            self.record.rules,
        )

    def _read_survey(self, warn: Warn) -> Survey:
        layers = self.layers
        record = self.record
        reader = Reader(Reading(**record.reading), warn)
        nodes = {name: [layers[name]] for name in layers.keys() & {"gateways", "relays"}}
        ground = stored_ground(record)
        survey = reader.survey(
            layers["sensors"], nodes, ground, keep_ids=False, rules=record.rules, record=record
        )
        return with_relays(survey, layers["relays"].as_layer(), record.rules)[0]


@dataclass(frozen=True, eq=False)
class PlanOrigin:
    """This holds what was read for a plan, and joins it to the core's tables."""

    reader: Reader
    survey: Survey
    nodes: Mapping[str, Sequence[Features]]  # by the plan's layer
    ground: InputsByOption
    paths: Sequence[Path]
    saved_links: Callable[[], Features] | None = None
    is_check: bool = False

    def contents(self, tables: PlanTables, monitor: Monitor) -> PlanContents:
        crs = self.nodes["sensors"][0].crs
        layers = {}
        for name in tables.layers:
            if name == "links":
                lines = plan_lines(tables, self.survey.crs)
                layers[name] = Features(lines, self._links(tables, monitor.warn), crs)
            else:
                table = self._table(name, tables, monitor.warn)
                layers[name] = Features(tables.nodes[name].points, table, crs, f"The plan's {name}")
        rules = Rules.restored(tables.summary["rules"])
        ground = {
            option: [to_store(source, option, self.reader, rules) for source in sources]
            for option, sources in self.ground.items()
            if option not in NODE_OPTIONS
        }
        tables = replace(tables, summary=tables.summary | {"warnings": list(monitor.warnings)})
        reading = self.reader.reading
        record = Record.of(tables, crs.to_wkt() if crs else None, ground, reading.for_every_input)
        layers = {name: layer.of_plan(name, record) for name, layer in layers.items()}
        return PlanContents(layers, record, reading.engine, self.paths, self.survey)

    def _table(self, name: str, tables: PlanTables, warn: Warn) -> pd.DataFrame:
        """Return the plan's columns of one layer of nodes, and then the user's."""
        nodes = tables.nodes[name]
        ours = pd.DataFrame(nodes.columns)
        sources = self.nodes.get(name)
        if not sources:
            return ours
        layers = [one.as_layer() for one in sources]
        parts = [
            one.table[user_fields(name, layer, self.is_check)]
            for one, layer in zip(sources, layers)
        ]
        return beside(ours, _at(parts, source_rows(nodes, layers, self.survey)), name, warn)

    def _links(self, tables: PlanTables, warn: Warn) -> pd.DataFrame:
        """Return the plan's columns of the links, then any that the user gave the saved ones."""
        ours = pd.DataFrame(tables.links)
        if self.saved_links is None:
            return ours
        saved = self.saved_links()
        layer = saved.as_layer()
        if not (fields := user_fields("links", layer)):
            return ours
        return beside(
            ours, _at([saved.table[fields]], link_rows(tables, layer, warn)), "links", warn
        )


def _at(parts: Sequence[pd.DataFrame], rows: Ints) -> pd.DataFrame:
    """Return these rows of the stacked tables, with an empty one for each −1."""
    if len(parts) == 1 and np.all(rows >= 0):
        return parts[0].iloc[rows].reset_index(drop=True)
    return pd.concat(map(_nullable, parts), ignore_index=True).reindex(rows).reset_index(drop=True)


def _nullable(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its integers and booleans in types that can hold an empty cell."""
    exact = [name for name, values in table.items() if values.dtype.kind in "iub"]
    return table.astype(table[exact].convert_dtypes().dtypes.to_dict())


def _filled_in(name: str, layer: Features, ledger: Ledger) -> Features:
    """Return a layer whose added or moved nodes have an id and, if relays, a place and a role."""
    if name == "links":
        return layer
    table = layer.table.assign(node_id=unique_ids(layer.text("node_id"), name[0].upper(), ledger))
    if name == "relays":
        lon, lat = lon_lat(layer.coordinates, layer.crs).T
        roles = table.reindex(columns=["role"])["role"].astype(object).fillna("backbone")
        table = table.assign(lon=lon, lat=lat, role=roles)
    return replace(layer, table=table)
