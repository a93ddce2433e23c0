"""Add the least that makes a plan valid again, with the nodes that it has held where they are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from . import search
from .arrays import no_points
from .errors import counted, listing
from .inputs.assemble import with_gateways
from .inputs.ids import node_ids
from .inputs.project import project
from .model.rules import Method, Rules
from .model.survey import Nodes, Survey
from .monitor import Monitor
from .network.choose_links import idle_relays
from .network.connectivity import Network
from .outputs.summary import money
from .problem import Solution
from .verify import Verifier


@dataclass(frozen=True, eq=False)
class Mending:
    survey: Survey  # with any gateways that are added
    relays: Nodes  # those that were there, then those that are added
    notice: str  # for the user


def mend(survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Mending:
    """Return the mended plan. Its notice names what could not be done.

    Under a budget it connects only the sensors that the plan marks as connected, and adds nothing
    if that would cost too much.
    """
    plane, problem = project(survey, rules, monitor, relays)
    before = Verifier(survey, plane, problem, relays)
    unlimited = replace(problem, rules=replace(problem.rules, budget=None))
    to_mend = unlimited.holding(plane.forward(relays.points))
    if survey.promised is not None:
        to_mend = to_mend.only(survey.promised)
    added = Solution(no_points())
    if len(to_mend.sensors):
        added = search.solve(to_mend, Method(partial=True), monitor)

    more = Nodes(plane.inverse(added.relays))
    present = Nodes(before.points, before.ids.tolist())
    present = present.only(np.arange(len(present)) >= problem.first_existing)
    ids = node_ids(replace(survey, existing=present), more)[problem.first_new :].tolist()
    heights = None if relays.heights is None else np.append(relays.heights, more.own_heights)
    mended = Nodes(np.vstack([relays.points, more.points]), ids, heights)
    with_more = with_gateways(survey, plane.inverse(added.gateways))
    after = Verifier.of(with_more, problem.rules, mended, monitor)
    if after.cost > rules.most_cost:
        notice = (
            f"Mended, the plan would cost {money(after.cost)}, and the --budget is "
            f"{money(rules.budget or 0)}. Mend never moves or deletes a relay: do that, or plan "
            "anew."
        )
        return Mending(survey, relays, monitor.wording(notice))
    return Mending(with_more, mended, monitor.wording(_notice(after, added, monitor)))


def _notice(after: Verifier, added: Solution, monitor: Monitor) -> str:
    counts = {"relay": len(added.relays), "gateway": len(added.gateways)}
    new = [counted(count, noun) for noun, count in counts.items() if count]
    notice = f"Added {' and '.join(new)}." if new else "No further relay would help."

    network = after.best_network(monitor)
    relays = np.arange(after.problem.first_new, network.count)
    is_held = relays < network.count - len(added.relays)
    is_lost = ~network.served[relays]
    optional = replace(after.problem.holding(after.nodes[relays]), held=0)
    is_idle = idle_relays(Network(optional, network.count, network.pairs))[relays] & ~is_lost
    if is_idle[is_held].any() and is_idle[~is_held].any():
        strays = listing(after.ids[relays[is_idle & is_held]].tolist())
        saving = counted(int(is_idle.sum()), "relay")
        notice += f" No sensor needs {strays}: undo, delete and mend to save {saving}."
    if is_lost.any():
        lost = listing(after.ids[relays[is_lost]].tolist())
        notice += f" No way was found to connect {lost}: move or delete it."
    return notice
