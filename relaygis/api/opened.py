"""A plan as it now stands, or any two layers, read with its rules and its ground."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.checked_plan import checked_plan
from ..core.errors import InputError
from ..core.inputs.assemble import is_apart, with_relays
from ..core.model.files import File
from ..core.model.record import Record
from ..core.model.results import PlanTables
from ..core.model.rules import Rules
from ..core.monitor import Monitor
from ..gis.features import Features
from ..gis.inputs import Reader, as_input, paths_of
from ..gis.saved import files
from ..gis.saved.read import read_saved
from ..gis.saved.record import stored_ground
from ..gis.source import Source
from .layers import plan_of, stacked
from .nodes import read_nodes, read_relays, relays_of
from .plan import Plan
from .settings import Settings

# Fields of the relays that are always built anew.
RELAY_FIELDS = ["node_id", "lon", "lat", "x", "y", "role", "elevation_m"]
RELAY_FIELDS += ["n_served", "n_cutoff", "hops", "n_routed"]


class Opened:
    """`subject` is a plan or, with `relays`, the sensors. `paths` are the files that were read."""

    def __init__(
        self,
        subject: Plan | Source,
        relays: Plan | Source | None,
        settings: Settings,
        monitor: Monitor,
    ):
        self.reader = reader = Reader(settings.reading, monitor.warn)
        ground = settings.ground
        record = None
        if relays is None:
            layers, record = _plan_layers(subject, reader)
            self.rules = settings.rules(monitor.warn, record.rules if record else None)
        elif isinstance(subject, Plan):
            raise InputError(
                "A plan has its own relays. To check others, give plan.sensors with them."
            )
        else:
            self.rules = settings.rules(monitor.warn)  # refused before the layers are read
            layers = {
                "sensors": reader.read_points(as_input(subject, reader.reading.layer), "sensors"),
                "relays": read_relays(as_input(relays_of(relays)), "relays", reader),
            }
        if record:
            ground = stored_ground(record, unless=ground) | ground
            reader.reading = replace(
                reader.reading, **record.reading | reader.reading.for_every_input
            )
        nodes = {"gateways": [layers["gateways"]] if "gateways" in layers else []}
        nodes |= {"relays": [layers["relays"]], **read_nodes(ground, reader)}
        self._given_gateways = len(ground.get("gateways", ()))  # layers that are not the plan's
        if self._given_gateways:
            nodes["gateways"] += _added_gateways(
                layers.get("gateways"), nodes["gateways"], self.rules
            )
        survey = reader.survey(
            layers["sensors"], nodes, ground, keep_ids=True, rules=self.rules, record=record
        )
        self.survey, self.relays = with_relays(
            survey, layers["relays"].as_layer(), self.rules, record
        )
        self.crs = layers["sensors"].crs
        self.paths = replace(settings, ground=ground).paths() + _files(subject) + _files(relays)
        self._layers = layers
        self._gateways = nodes["gateways"]
        self._ground = ground
        self._record = record
        self._tables: PlanTables | None = None

    def tables(self, monitor: Monitor) -> PlanTables:
        if self._tables is None:
            seed = self._record.summary.get("seed", 0) if self._record else 0
            self._tables = checked_plan(self.survey, self.rules, self.relays, monitor, seed)
        return self._tables

    def plan(self, monitor: Monitor) -> Plan:
        """With its links and fields rebuilt, and the user's own fields as they were."""
        tables = self.tables(monitor)
        relays = self._layers["relays"]
        promised = self.survey.promised
        if promised is not None and (promised & ~tables.sensors.columns["connected"]).any():
            monitor.warn(
                "The rebuilt plan no longer marks as connected the sensors that are now cut off, "
                "so a later check under its budget will not ask for them."
            )
        is_old = [role.lower() == "existing" for role in relays.as_layer().text_or_blank("role")]
        notes = relays.table.drop(columns=[*RELAY_FIELDS, *self._built()], errors="ignore")
        notes = notes.iloc[np.argsort(is_old, kind="stable")].reset_index(drop=True)
        attributes = {
            "sensors": self._layers["sensors"].table.drop(columns=self._stale(), errors="ignore"),
            "relays": notes,
        }
        if self._gateways:
            own = [layer.table for layer in self._gateways]
            for n, table in enumerate(own):
                is_plans = n >= self._given_gateways or "node_id" in table
                built = self._built("role") if is_plans else []
                own[n] = table.drop(columns=["node_id", *built], errors="ignore")
            attributes["gateways"] = stacked(own)
        read = self.crs, self.survey, self._ground, self.reader, self.paths
        return plan_of(tables, attributes, *read, monitor)

    def _built(self, *with_new_gateways: str) -> list[str]:
        """The fields of relays and gateways that the older plan made, to say what they take."""
        rules = self._record.rules if self._record else None
        made = ["cost", "height_m"] * bool(self._record and "cost" in self._record.summary)
        return made + list(with_new_gateways) * bool(rules and rules.gateway_cost is not None)

    def _stale(self) -> list[str]:
        """The sensors' fields that the older plan made. A user's own may have the other names."""
        summary = self._record.summary if self._record else {}
        made = {"hops": "gateways", "connected": "cut_off"}
        stale = [field for field, cause in made.items() if summary.get(cause)]
        stale += ["connected"] * (self.rules.budget is not None)
        has_radio = self._record and self._record.rules.radio
        return [*["node_id"] * bool(summary), *stale, *["rssi_dbm", "p_connect"] * bool(has_radio)]


def _added_gateways(own: Features | None, given: list[Features], rules: Rules) -> list[Features]:
    """Those that a plan adds, which stay when others are `given`, unless they are among those."""
    if own is None or rules.gateway_cost is None:
        return []
    kept = np.array([role.lower() == "new" for role in own.text("role")], dtype=bool)
    others = np.vstack([layer.in_crs(own.crs).coordinates for layer in given])
    kept &= is_apart(own.coordinates, others, own.as_layer().crs)
    table = own.table[kept].reset_index(drop=True)
    return [Features(own.coordinates[kept], table, own.crs, own.origin)] * bool(kept.any())


def _files(given: Plan | Source | None) -> list[Path]:
    if given is None or isinstance(given, Plan):
        return [] if given is None else list(given._inputs)
    paths = paths_of([as_input(given)])
    return paths + [file for path in paths for file in files.main_files(files.plan_name(path))]


def _plan_layers(
    subject: Plan | Source, reader: Reader
) -> tuple[dict[str, Features], Record | None]:
    given = reader.reading
    if isinstance(subject, Plan):
        return subject._current(lambda _notice: None)  # edits are what is about to be checked
    source = as_input(subject, given.layer)
    if not isinstance(source, File) or any((source.layer, given.x_column, given.y_column)):
        raise InputError(
            "One layer is not a plan. Give a whole plan, or give sensors and relays, "
            "with --sensor-range."
        )
    if given.id_column:
        raise InputError("A plan's sensors are named by its node_id. Leave out --id-column.")
    saved = read_saved(source.path, reader)
    if saved.edited:
        reader.warn(
            f"The {' and '.join(saved.edited)} have been edited, so the plan's links may be out "
            "of date. The check uses every link that the present positions allow."
        )
    if saved.record is None:
        reader.warn(f"{source} has no stored rules, so only those given as options are checked.")
    elif saved.record.summary.get("gateways") and not len(saved.layers.get("gateways", ())):
        raise InputError(
            f"The plan {source} has lost all its gateways. Restore them, or plan again."
        )
    return saved.layers, saved.record
