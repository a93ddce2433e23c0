"""The sources of one run, read for the core to assemble into a survey."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from relaygis.core.geometry.plane import WGS84
from relaygis.core.io.saved.current import gateways_that_stay
from relaygis.core.io.survey.assemble import assemble, with_relays, with_sensors
from relaygis.core.io.survey.crs import (
    ballpark_warning,
    crs_label,
    degrees_warning,
    look_like_degrees,
    middle_of,
    require_agreement,
    settle_crs,
)
from relaygis.core.io.survey.region import Region, region_of
from relaygis.core.io.survey.terms import column_of
from relaygis.core.io.table import Layer, at_null_island, holds_none, left_out, require_possible
from relaygis.core.model.monitor import Monitor, Progress
from relaygis.core.model.options import NODE_OPTIONS, OPTIONS, SHAPE_OPTIONS, SITE_OPTIONS
from relaygis.core.model.rules import Rules
from relaygis.core.model.survey import Nodes

from .crs import Datums, QgisCrs, local_unit, on_earth
from .dem import GdalDem
from .layers import QgisLayer, read_layer
from .sources import RasterSource, Sources, VectorSource

# With nothing in them these permit nothing, whereas any other layer can be done without.
NEVER_EMPTY = ("sensors", "gateways", "within", *SITE_OPTIONS)


class Inputs:
    """The `survey` and any `relays` to check. `layers` are kept by role, for their attributes.

    The ground is read only as far as links under these rules could have use for it.
    """

    def __init__(self, sources: Sources, rules: Rules, monitor: Monitor):
        monitor.report(Progress("Reading"))
        self.sources = sources
        self.rules = rules
        self._monitor = monitor
        self.layers: dict[str, list[QgisLayer]] = {}
        self._datums = Datums(sources.context)
        self._crs_is_needed = sources.is_plan
        self.for_core: dict[str, list[Layer]] = {}
        self._account: list[dict[str, Any]] = []

        for role in ("sensors", "added_sensors", "relays", *NODE_OPTIONS):
            self._read(role)
        [sensors] = self.for_core["sensors"]
        layers = self.for_core
        region = None
        for role in SITE_OPTIONS:  # which are read whole, since a chain of them may lead far afield
            self._read(role)
        if sources.layers.keys() & SHAPE_OPTIONS:
            region = region_of(sensors, layers, rules.relay_range)
        for role in SHAPE_OPTIONS:
            if role not in SITE_OPTIONS:
                self._read(role, region)
        dem = [self._dem(source) for source in sources.dem]
        if not self._crs_is_needed:
            given = self._placed(sources.crs)
            require_agreement(sensors.crs, given, sensors.origin, local=sources.local)
        self.survey = assemble(
            sensors,
            layers,
            dem,
            None if "added_sensors" in layers else sources.id_column,
            keep_ids=True,
            region=region,
            rules=rules,
            record=sources.record,
        )
        self.relays = Nodes()
        if "relays" in layers:
            self.survey, self.relays = with_relays(
                self.survey, layers["relays"][0], rules, sources.record
            )
        for added in layers.get("added_sensors", ()):
            self.survey = with_sensors(
                self.survey, self.relays, added, sources.id_column, rules, monitor.warn
            )

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """Return the CRS of the results. It is not valid for plain metres."""
        if isinstance(self.survey.crs, QgisCrs):
            return self.survey.crs.crs
        own = self.sources.layers["sensors"][0].crs
        return own if self.survey.unit != 1 else QgsCoordinateReferenceSystem()

    @property
    def account(self) -> dict[str, Any]:
        """Return what was read, for the summary."""
        unused = self.layers["sensors"][0].rows_left_out
        return {"rows_left_out": len(unused), "inputs": self._account}

    def read_links(self) -> QgisLayer | None:
        """Return the plan's saved links, if they are among the sources."""
        links = self.sources.links
        return None if links is None else read_layer(links, self._monitor)

    def term_columns(self, source: VectorSource) -> list[str]:
        """Return those of its fields that hold costs or heights."""
        named = self.rules.cost_column, self.rules.height_column
        return [*filter(None, (column_of(source.fields.names(), one) for one in named))]

    def _read(self, role: str, region: Region | None = None) -> None:
        for source in self.sources.layers.get(role, ()):
            unit = local_unit(source.crs)
            crs = self._placed(source.crs) or self._placed(self.sources.crs)
            box = region.box_in(crs, unit) if region else None
            columns = self.term_columns(source) if role in SHAPE_OPTIONS else None
            read = read_layer(source, self._monitor, role not in SHAPE_OPTIONS, box, columns)
            if role in ("sensors", "added_sensors", *NODE_OPTIONS):
                read = read.without(at_null_island(crs, read.vertices))
            if len(read.vertices):
                self._check(role, read, self._crs_of(source))
            elif (source.is_replaced or self._may_be_empty(role)) and not read.attributes:
                crs = cast(QgisCrs, self.for_core["sensors"][0].crs)
            elif not read.is_partial:
                self._do_without(role, read)
                continue
            if source.is_replaced:
                given = self.for_core.get(role, ())
                read = read.without(~gateways_that_stay(read.as_layer(crs), given))
            self.layers.setdefault(role, []).append(read)
            self.for_core.setdefault(role, []).append(read.as_layer(crs))
            self._note(role, source, crs, features=len(read.attributes), columns=[])
        if role in NEVER_EMPTY and self.sources.layers.get(role) and role not in self.layers:
            raise holds_none(self.sources.layers[role][0].origin, _wanted(role))

    def _may_be_empty(self, role: str) -> bool:
        """Return whether it holds what a plan adds, all of which the user may have deleted."""
        adds_gateways = self.sources.is_plan and self.rules.gateway_cost is not None
        return role == "relays" or (role == "gateways" and adds_gateways)

    def _do_without(self, role: str, read: QgisLayer) -> None:
        """A layer with no rows is passed over. One with rows of no use is the wrong layer."""
        error = holds_none(read.source.origin, _wanted(role))
        if read.attributes or role.endswith("sensors"):
            raise error
        self._monitor.warn(
            f"{read.source.origin} is empty, or filtered to nothing, so it adds nothing to "
            f"{OPTIONS[role].flag}."
        )

    def _check(self, role: str, read: QgisLayer, crs: QgisCrs | None) -> None:
        origin = read.source.origin
        warn = self._monitor.warn
        require_possible(crs, read.vertices, read.rows, origin)
        if len(read.rows_left_out) and not read.is_partial:  # whose rows are not the user's
            warn(left_out(_in_a_sentence(origin), read.rows_left_out))
        if crs and role == "sensors":
            middle = np.array([middle_of(read.vertices)])
            self._datums.anchor = QgisCrs(crs.crs, self._datums).to(WGS84)[0](middle)[0]
        is_guessed = not on_earth(read.source.crs) and (crs is None or crs.metres_per_unit)
        if is_guessed and look_like_degrees(read.vertices):
            warn(degrees_warning(_in_a_sentence(origin), crs_label(crs)))

    def _dem(self, source: RasterSource) -> GdalDem:
        crs = self._crs_of(source)
        self._note("dem", source, crs)
        return GdalDem(source, crs, self._monitor.warn)

    def _note(
        self, role: str, source: VectorSource | RasterSource, crs: QgisCrs | None, **more: object
    ) -> None:
        if crs and role != "relays" and self._datums.is_ballpark(crs.crs):
            remedy = "Assign a CRS that has an EPSG code, or give the project a transformation."
            doubt = ballpark_warning(_in_a_sentence(source.origin), crs.name)
            self._monitor.warn(f"{doubt} {remedy}")
        name = str(source.file or _in_a_sentence(source.origin))
        self._account.append({"role": role, "source": name, "crs": crs_label(crs), **more})

    def _crs_of(self, source: VectorSource | RasterSource) -> QgisCrs | None:
        own = self._placed(source.crs)
        given = self._placed(self.sources.crs)
        self._crs_is_needed |= own is None
        return settle_crs(own, given, source.origin, local=self.sources.local)

    def _placed(self, crs: QgsCoordinateReferenceSystem) -> QgisCrs | None:
        return QgisCrs(crs, self._datums) if on_earth(crs) else None


def _wanted(role: str) -> str:
    return " or ".join(OPTIONS[role].geometry) if role in OPTIONS else "points"


def _in_a_sentence(origin: str) -> str:
    return origin[0].lower() + origin[1:]
