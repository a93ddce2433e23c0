"""The fewest relays that make a plan valid again, with those that it has kept where they are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from relaygis.core.arrays import Mask
from relaygis.core.errors import counted, listing
from relaygis.core.inputs.ids import node_ids
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.monitor import Monitor
from relaygis.core.place import place
from relaygis.core.verify import Verifier


@dataclass(frozen=True, eq=False)
class Mending:
    relays: Nodes  # those that were there, then those that are added
    notice: str  # for the user


def mend(survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Mending:
    """Plans with the present relays as existing ones.

    The search may leave an existing relay out, but a plan's own must all be connected. So one that
    is left out gets a stand-in sensor at its foot, and the search runs again.
    """
    ids = node_ids(survey, relays)
    sensors, own = ids[: len(survey.sensors)].tolist(), ids[len(ids) - len(relays) :]
    present = ids[len(survey.sensors) + len(survey.gateways) :].tolist()
    existing = Nodes(np.vstack([survey.existing.points, relays.points]), present)
    is_stray, needed = np.zeros(len(relays), dtype=bool), None
    while True:
        points = np.vstack([survey.sensors.points, relays.points[is_stray]])
        to_connect = Nodes(points, sensors + [f"the foot of {name}" for name in own[is_stray]])
        added = _added(replace(survey, sensors=to_connect, existing=existing), rules, monitor)
        needed = len(added) if needed is None else needed
        mended = Nodes(np.vstack([relays.points, added.points]), [*own, *(added.ids or ())])
        left_out = _left_out(survey, rules, mended, monitor)[: len(relays)]
        if not (left_out & ~is_stray).any():
            joined, lost = own[is_stray & ~left_out].tolist(), own[left_out].tolist()
            return Mending(mended, _notice(len(added), needed, joined, lost))
        is_stray |= left_out


def _added(survey: Survey, rules: Rules, monitor: Monitor) -> Nodes:
    relays = place(survey, rules, Method(partial=True), monitor).relays
    named = Nodes(relays.points, relays.columns["node_id"].tolist())
    return named.only(relays.columns["role"] != "existing")


def _notice(added: int, needed: int, joined: list[str], lost: list[str]) -> str:
    """The sensors `needed` some of the relays. The rest were added for the strays."""
    notice = f"Added {counted(added, 'relay')}." if added else "No further relay would help."
    if joined and added > needed:
        saving = counted(added - needed + len(joined), "relay")
        notice += f" No sensor needs {listing(joined)}: undo, delete and mend to save {saving}."
    if lost:
        notice += f" No way was found to connect {listing(lost)}: move or delete it."
    return notice


def _left_out(survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Mask:
    verifier = Verifier.of(survey, rules, relays, monitor)
    return ~verifier.best_network(monitor).served[verifier.problem.first_new :]
