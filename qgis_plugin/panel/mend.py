"""The least that makes a plan valid again, with the nodes that it has kept where they are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from relaygis.core.arrays import Mask, Points, no_points
from relaygis.core.errors import counted, listing
from relaygis.core.inputs.assemble import with_gateways
from relaygis.core.model.rules import LinkTest, Method, Rules
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.monitor import Monitor
from relaygis.core.outputs.summary import money
from relaygis.core.place import place
from relaygis.core.verify import Verifier

from ..words import in_form_words

FARTHEST = 2  # relay ranges, within which the links of the present relays are judged beforehand


@dataclass(frozen=True, eq=False)
class Mending:
    survey: Survey  # with any gateways that are added
    relays: Nodes  # those that were there, then those that are added
    notice: str  # for the user


def mend(survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Mending:
    """What cannot be honoured is named in the notice. Nothing is added past a budget."""
    now = Verifier.of(survey, rules, relays, monitor)
    after, notice = _mended(now, rules.position_tolerance, monitor)
    if rules.tolerance and not _serves_all(after, monitor):
        # The search allows for the error of a relay that it adds, and not for a present one's.
        both_ends = 2 * rules.tolerance
        if both_ends < min(rules.sensor_range, rules.relay_range / 2):
            after, notice = _mended(now, both_ends, monitor)
        if not _serves_all(after, monitor):
            notice += " Mend could not meet the --position-tolerance: mend again, or plan anew."
    if rules.budget is not None and after.cost > rules.most_cost:
        notice = (
            f"Mended, the plan would cost {money(after.cost)}, and the --budget is "
            f"{money(rules.budget)}. Mend never moves or deletes a relay: do that, or plan anew."
        )
        after = now
    return Mending(after.survey, after.relays, in_form_words(notice))


def _mended(now: Verifier, tolerance: float | None, monitor: Monitor) -> tuple[Verifier, str]:
    """Plans with the present relays as existing ones.

    The search may leave an existing relay out, but a plan's own must all be connected. So one that
    is left out gets a stand-in sensor at its foot, and the search runs again.
    """
    survey = now.survey
    relays = now.relays
    own = now.ids[now.problem.first_new :]
    built, tests = _as_built(now, monitor)
    rules = replace(now.problem.rules, link_tests=tests, position_tolerance=tolerance, budget=None)
    is_stray = np.zeros(len(relays), dtype=bool)
    needed = None
    while True:
        feet = Nodes(relays.points[is_stray], [f"the foot of {name}" for name in own[is_stray]])
        to_connect = replace(built, sensors=_joined(built.sensors, feet))
        added, gateways = _added(to_connect, rules, monitor)
        needed = len(added) if needed is None else needed
        more = with_gateways(survey, gateways)
        mended = _joined(replace(relays, ids=own.tolist()), added)
        after = Verifier.of(more, now.problem.rules, mended, monitor)
        left_out = _left_out(after, monitor)[: len(relays)]
        if not (left_out & ~is_stray).any():
            joined = own[is_stray & ~left_out].tolist()
            lost = own[left_out].tolist()
            return after, _notice(len(added), len(gateways), needed, joined, lost)
        is_stray |= left_out


def _as_built(now: Verifier, monitor: Monitor) -> tuple[Survey, tuple[LinkTest, ...]]:
    """The survey in which all that the plan has is given, and the link tests that go with it.

    Under a budget it has only the sensors that the plan marks as connected.
    """
    survey = now.survey
    problem = now.problem
    ids = now.ids.tolist()
    heights = None
    if problem.heights is not None or problem.rules.height_column:
        heights = problem.antennas(now.nodes).heights  # since a site may give its own
    nodes = Nodes(now.points, ids, heights)
    kind = np.searchsorted([len(survey.sensors), problem.first_existing], range(len(ids)), "right")
    sensors, gateways, relays = (nodes.only(kind == one) or Nodes() for one in range(3))
    built = replace(survey, sensors=sensors, gateways=gateways, existing=relays)
    built = replace(built, new_gateways=(), promised=None)
    tests = problem.rules.link_tests
    if problem.rules.tolerance:
        tests += _too_tight(now, Verifier.of(built, problem.rules, Nodes(), monitor))
    if survey.promised is None:
        return built, tests
    others = set(now.ids[: len(sensors)][~survey.promised])
    tests = tuple(test for test in tests if others.isdisjoint((test.from_id, test.to_id)))
    return replace(built, sensors=sensors.only(survey.promised)), tests


def _too_tight(now: Verifier, built: Verifier) -> tuple[LinkTest, ...]:
    """As failed tests, the links that work only if a new node stands exactly in its place."""
    new = np.append(now.problem.added_gateways, np.arange(now.problem.first_new, len(now.nodes)))
    tree = cKDTree(now.nodes)
    reach = FARTHEST * now.problem.rules.relay_range
    near = ((a, b) for a in new.tolist() for b in tree.query_ball_point(now.nodes[a], reach))
    found = sorted({(min(pair), max(pair)) for pair in near if pair[0] != pair[1]})
    pairs = np.array(found, dtype=np.intp).reshape(-1, 2)
    failing = pairs[built.works(pairs) & ~now.works(pairs)]
    return tuple(LinkTest(start, end, works=False) for start, end in now.ids[failing].tolist())


def _added(survey: Survey, rules: Rules, monitor: Monitor) -> tuple[Nodes, Points]:
    """The relays and the gateways."""
    if not len(survey.sensors):
        return Nodes(), no_points()
    plan = place(survey, rules, Method(partial=True), monitor)
    named = Nodes(plan.relays.points, plan.relays.columns["node_id"].tolist())
    is_new = plan.relays.columns["role"] != "existing"
    return named.only(is_new), plan.gateways.points[len(survey.gateways) :]


def _joined(one: Nodes, other: Nodes) -> Nodes:
    ids = [*(one.ids or ()), *(other.ids or ())]
    heights = None if one.heights is None else np.append(one.heights, other.own_heights)
    return Nodes(np.vstack([one.points, other.points]), ids, heights)


def _notice(added: int, gateways: int, needed: int, joined: list[str], lost: list[str]) -> str:
    """The sensors `needed` some of the relays. The rest were added for the strays."""
    new = [counted(n, noun) for n, noun in ((added, "relay"), (gateways, "gateway")) if n]
    notice = f"Added {' and '.join(new)}." if new else "No further relay would help."
    if joined and added > needed:
        saving = counted(added - needed + len(joined), "relay")
        notice += f" No sensor needs {listing(joined)}: undo, delete and mend to save {saving}."
    if lost:
        notice += f" No way was found to connect {listing(lost)}: move or delete it."
    return notice


def _left_out(verifier: Verifier, monitor: Monitor) -> Mask:
    return ~verifier.best_network(monitor).served[verifier.problem.first_new :]


def _serves_all(verifier: Verifier, monitor: Monitor) -> bool:
    """Whether every relay is served, and every sensor that has to be."""
    served = verifier.best_network(monitor).served
    promised = verifier.survey.promised
    sensors = served[: len(verifier.survey.sensors)]
    is_whole = (sensors if promised is None else sensors[promised]).all()
    return bool(is_whole and served[verifier.problem.first_new :].all())
