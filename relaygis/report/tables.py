"""The report's tables and the crew's cards, as text for its template."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..core.io.show.headings import COLUMNS
from ..core.io.show.summary import bill_item, money
from ..core.model.results import Summary, is_priced
from ..core.model.wording import metres
from .scene import Scene

MOST_ROWS = 5000
WEAKEST = 10  # sensors that are listed
MOST_HEARD = 60  # nodes on one card: relays and gateways, and then the weakest sensors
LONGEST_ROUTE = 12  # nodes that are named
OF_RELAYS = ("role", "site", "elevation_m", "cost", "n_served", "n_cutoff", "hops", "n_routed")
OF_LINKS = ("length_m", "rssi_dbm", "margin_db", "reliability", "margin_m", "clearance_m")


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]
    total: int

    @classmethod
    def of(cls, rows: pd.DataFrame, names: tuple[str, ...]) -> Table:
        """Return the ids, and those of some columns that hold anything."""
        shown = rows.iloc[:MOST_ROWS]
        held = [name for name in ("node_id", *names) if name in shown and shown[name].notna().any()]
        forms = [COLUMNS[name][1] for name in held]
        cells = [list(map(_cell, forms, row)) for row in shown[held].itertuples(index=False)]
        return cls([COLUMNS[name][0] for name in held], cells, len(rows))

    def with_column(self, heading: str, cells: list[str]) -> Table:
        rows = [[*row, cell] for row, cell in zip(self.rows, cells)]
        return Table([*self.headings, heading], rows, self.total)


def bill(summary: Summary) -> list[list[str]]:
    """Return each line's item, price and cost, and then the total. It is empty without prices."""
    if not is_priced(summary):
        return []
    lines = []
    for line in summary["bill"]:
        each = "varies" if line["unit_cost"] is None else money(line["unit_cost"])
        lines.append([bill_item(line), each, money(line["cost"])])
    return [*lines, ["Total", "", money(summary["cost"])]]


def faults(scene: Scene) -> list[tuple[str, list[str]]]:
    """Return each reason with all the nodes that have it, the breaks first."""
    found = {
        one["reason"]: [*one["sensors"], *one["relays"]] for one in scene.summary.get("breaks", ())
    }
    behind = {name for names in found.values() for name in names}
    for name, reason in scene.summary.get("reasons", {}).items():
        if name not in behind:
            found.setdefault(reason, []).append(name)
    return list(found.items())


def weakest(scene: Scene) -> Table | None:
    """Return the sensors that are least likely to be connected, each with its route."""
    if np.isnan(scene.chances).all():
        return None
    rows = scene.sensors[scene.connected].sort_values(["p_connect", "rssi_dbm"]).iloc[:WEAKEST]
    table = Table.of(rows, ("p_connect", "rssi_dbm", "weak_link"))
    if "weak_link" not in rows:  # in a plan of an older release
        return table
    following = pd.concat([scene.sensors, scene.relays]).set_index("node_id")["next_id"].dropna()
    routes = []
    for name in rows["node_id"]:
        route = [name]
        while following.get(route[-1]) and len(route) <= len(following):
            route.append(following[route[-1]])
        if len(route) > LONGEST_ROUTE:
            route[LONGEST_ROUTE - 2 : -1] = ["…"]
        routes.append(" → ".join(map(str, route)))
    return table.with_column("Route", routes)


def relays(scene: Scene) -> Table:
    names = (name for name in OF_RELAYS if name != "cost" or is_priced(scene.summary))
    return Table.of(scene.relays, (*names, "needed"))


def links(scene: Scene) -> Table:
    """Return the links, the weakest first, and those that have been tested last."""
    rows = _weakest_first(scene)
    names = rows["from_id"].astype(str) + " – " + rows["to_id"].astype(str)
    results = np.where(rows["tested"], "passed", "").tolist()
    table = Table.of(rows.assign(node_id=names), OF_LINKS)
    table.headings[:1] = ["Link"]
    return table.with_column("Works?", results).with_column("Measured (dBm)", [""] * len(rows))


def cards(scene: Scene) -> list[dict[str, Any]]:
    """Return what a crew needs to know of each gateway and relay."""
    rows = _weakest_first(scene)
    signals = rows["rssi_dbm"] if scene.rules.radio else np.full(len(rows), np.nan)
    heard = defaultdict(list)
    for start, end, length, signal in zip(
        rows["from_id"], rows["to_id"], rows["length_m"], signals
    ):
        how = metres(length) if pd.isna(signal) else f"{signal:.0f} dBm"
        heard[start].append((end, how))
        heard[end].append((start, how))
    reasons = scene.summary.get("reasons", {})
    hubs = set(scene.hubs.get("node_id", ()))
    found = []
    for hub in scene.hubs.iloc[:MOST_ROWS].itertuples():
        is_built = hub.role == "existing" or (hub.noun == "gateway" and hub.role != "new")
        is_on_earth = scene.survey.crs is not None
        others = sorted(heard[hub.node_id], key=lambda other: other[0] not in hubs)
        card = {
            "id": hub.node_id,
            "kind": f"{'existing' if is_built else 'new'} {hub.noun}",
            "site": _cell("{}", hub.site),
            "place": f"{hub.lat:.6f}, {hub.lon:.6f}"
            if is_on_earth
            else f"{hub.x:.2f}, {hub.y:.2f}",
            "height": _cell("{:g}", hub.height_m),
            "hears": others[:MOST_HEARD],
            "more": max(len(others) - MOST_HEARD, 0),
            "fault": reasons.get(hub.node_id),
        }
        found.append(card)
    return found


def _weakest_first(scene: Scene) -> pd.DataFrame:
    by = ["reliability", "margin_db"] if scene.rules.radio else ["margin_m", "clearance_m"]
    rows = scene.links.assign(tested=scene.is_tested)
    return rows.sort_values(["tested", *(name for name in by if name in rows)], kind="stable")


def _cell(form: str, value: object) -> str:
    """Format a number, and leave text as it is: a user's field may have the name of one of ours."""
    if pd.isna(value):
        return ""
    return re.sub(r"^-(?=0\.0$)", "", form.format(value)) if isinstance(value, Real) else str(value)
