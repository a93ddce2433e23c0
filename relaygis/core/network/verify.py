"""Verify relays from their coordinates, on the ellipsoid, whatever made the plan."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Callable, NamedTuple

import numpy as np

from ..geometry.geodesy import ground_lengths
from ..geometry.graphs import unique_pairs
from ..geometry.plane import ALLOWANCE, Plane
from ..geometry.spanning import distinct
from ..ground import Ground
from ..model.arrays import VERIFYING, Floats, Ints, Mask, Pairs, no_pairs, pair_lengths
from ..model.errors import counted, listing
from ..model.ids import Ids, node_ids
from ..model.monitor import Monitor
from ..model.results import Summary
from ..model.rules import Rules
from ..model.survey import Nodes, Survey
from . import target
from .bill import bill
from .chance import FAIR_CHANCE, Chances, Odds, likely_pairs
from .choose_links import idle_relays
from .connectivity import Network
from .draws import Poll
from .find_links import find_links, nearest_pairs, usable
from .links.antennas import Antennas
from .links.hearing import Hearing
from .links.signals import Paths
from .missed_links import MOST_TRIED, MissedLinks
from .problem import Problem
from .projection.checks import LOCAL_ALLOWANCE
from .projection.project import in_space, project
from .reasons import Reasons
from .routes import likeliest_routes
from .rules import hops, load, redundancy


class Breach(NamedTuple):
    noun: str
    nodes: Ints
    state: str
    sentences: Callable[[Ints], Iterable[str]]


class Verifier:
    """Relays in the sensors' CRS, as they are or will be saved, held against every rule."""

    def __init__(
        self,
        survey: Survey,
        plane: Plane,
        problem: Problem,
        relays: Nodes,
        poll: Poll = lambda: None,
    ):
        self.poll = poll
        self.survey = survey
        self.plane = plane
        self.relays = relays
        self._footing = problem.ground.footing
        self.problem = replace(
            problem.on_any_footing(allowance=VERIFYING),
            link_model=problem.link_model.allowing(VERIFYING),
        )
        layers = (survey.sensors, survey.gateways, survey.existing, relays)
        self.points = np.vstack([layer.points for layer in layers])
        self.nodes = problem.nodes(plane.forward(relays.points))
        # Good plans have many links at exactly full range. With no allowance, one made on a UTM
        # grid would fall apart when it is measured on the ground.
        self.leeway = 1 + (ALLOWANCE if survey.crs else LOCAL_ALLOWANCE)
        self.stretch = self.leeway * plane.scale * (1 + ALLOWANCE)  # of a link on the plane
        self._space = in_space(survey, self.points)
        self._best: dict[bool, Network] = {}

    @classmethod
    def of(cls, survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Verifier:
        return cls(survey, *project(survey, rules, monitor, relays), relays, monitor.cancelled)

    @cached_property
    def ids(self) -> Ids:
        return node_ids(self.survey, self.relays)

    @cached_property
    def antennas(self) -> Antennas:
        return self.problem.antennas(self.nodes)

    def lengths(self, pairs: Pairs) -> Floats:
        return (ground_lengths if self.survey.crs else pair_lengths)(self._space, pairs)

    def works(self, pairs: Pairs) -> Mask:
        return usable(self.problem, self.nodes, pairs, self.lengths(pairs) / self.leeway)

    def network(self, links: Pairs) -> Network:
        """Return the network with those of the given links that work."""
        return Network(self.problem, len(self.nodes), links[self.works(links)])

    def best_network(self, monitor: Monitor, *, routes: bool = False) -> Network:
        """Return the network with every possible link that bears on the verdict."""
        routes = routes or bool(self.problem.rules.target)
        if routes not in self._best:
            self._best[routes] = self._found(monitor, routes)
        return self._best[routes]

    def _found(self, monitor: Monitor, routes: bool) -> Network:
        pairs = find_links(self.problem, self.nodes, self.works, self.stretch, routes=routes)
        found = Network(self.problem, len(self.nodes), pairs)
        missed = MissedLinks(found, self.nodes, self.works, self.stretch)
        network = missed.completed()
        if missed.gave_up:
            monitor.warn(
                f"The nodes are so crowded that only {MOST_TRIED:,} of their links were tried. "
                "One of the others might still connect them: verify a thinner layer of sensors."
            )
        promised = self.survey.promised
        if promised is not None and not network.served[: len(promised)][promised].all():
            # The others may have taken up the relays' room, or have passed for the network.
            others = np.isin(network.pairs, np.flatnonzero(~promised)).sum(axis=1) > 0
            alone = Network(self.problem, network.count, network.pairs[~others])
            if not (alone.has_gateways or alone.leaves):
                alone.root = int(promised.argmax())
            network = alone if alone.served[: len(promised)][promised].all() else network
        return network

    @property
    def new_nodes(self) -> dict[str, tuple[Ints, Ground]]:
        """The new relays and, if any may be added, the new gateways, each with their ground."""
        problem = self.problem
        relays: Ints = np.arange(problem.first_new, len(self.nodes))
        kinds = {"relay": (relays, problem.ground)}
        if problem.gateway_ground:
            kinds["gateway"] = (problem.added_gateways, problem.gateway_ground)
        return kinds

    def served(self, network: Network) -> Mask:
        """Return the sensors for which every rule is met."""
        if self.problem.rules.target:
            return self.outlook.served
        return network.served[: network.sensors]

    def connected(self, network: Network) -> Mask:
        """Return the sensors that have a route or, under a budget, that are served."""
        if self.problem.rules.budget is not None:
            return self.served(network)
        return network.connected[: network.sensors]

    def reasons(self, network: Network) -> Reasons:
        is_wanted = np.arange(network.count) >= self.problem.first_new
        promised = self.survey.promised
        is_wanted[: network.sensors] = True if promised is None else promised
        return Reasons(network, self.nodes, lambda: self.ids, self.lengths, is_wanted)

    def breaches(self, why: Reasons) -> list[Breach]:
        """Return each rule that nodes of the reasons' network break."""
        network = why.network
        problem = self.problem
        rules = problem.rules
        new = np.arange(problem.first_new, len(self.nodes))
        sensors = np.flatnonzero(why.is_wanted[: network.sensors])
        goal = "every gateway" if network.has_gateways or problem.gateway_ground else "the network"
        found: list[Breach] = []

        def unnamed(nodes: Ints) -> Ints:
            return np.setdiff1d(nodes, np.concatenate([one.nodes for one in found]))

        for noun, nodes in (("sensor", sensors), ("relay", new)):
            linked = network.connected[nodes]
            found.append(Breach(noun, nodes[~linked], f"cut off from {goal}", why.cut_off))
            if rules.redundancy > 1:
                exposed = nodes[linked & ~network.safe[nodes]]
                found.append(Breach(noun, exposed, redundancy.FAULT, why.exposed))
        if rules.max_hops:
            is_far = network.connected[sensors] & ~hops.is_kept(rules, network.hops[sensors])
            found.append(Breach("sensor", sensors[is_far], hops.fault(rules), why.too_many_hops))
        if rules.max_apart:
            apart = sensors[network.too_far_apart[sensors]]
            found.append(Breach("sensor", apart, hops.apart(rules), why.too_far_apart))
        if rules.redundancy > 1 and rules.limits.one_relay:
            relayed = sensors[network.safe[sensors] & (network.hops[sensors] > 1)]
            found.append(Breach("sensor", relayed, redundancy.ONLY_RELAYS, why.only_relayed))
        if rules.max_load:
            is_served = (self.outlook.network if rules.target else network).served[sensors]
            linked = np.isin(sensors, network.uplinks[network.useful_uplinks[0], 0])
            over = unnamed(sensors[linked & ~is_served])
            found.append(Breach("sensor", over, load.fault(rules), why.left_over))
        if rules.target:
            short = unnamed(sensors[~self.served(network)[sensors]])
            unlikely = partial(why.unlikely, chances=self.outlook.chances.each, links=self.routes)
            found.append(Breach("sensor", short, target.fault(rules), unlikely))
        for noun, (own, ground) in self.new_nodes.items():
            if ground.limits_places:
                misplaced = own[~ground.allows(self.nodes[own])]
                state = "on ground where none may stand"
                found.append(Breach(noun, misplaced, state, partial(why.misplaced, ground=ground)))
        if rules.spacing:
            close = f"closer than {rules.spacing:g} m to another relay"
            found.append(Breach("relay", self._too_close(), close, why.too_close))
        return [one for one in found if len(one.nodes)]

    def faults(self, network: Network) -> list[str]:
        """Return one sentence for each rule that is broken."""
        rules = self.problem.rules
        faults = [
            f"{counted(len(nodes), noun)} {'is' if len(nodes) == 1 else 'are'} {state}: "
            f"{listing(self.ids[nodes].tolist())}."
            for noun, nodes, state, _ in self.breaches(self.reasons(network))
        ]
        if rules.budget is not None and self.cost > rules.most_cost:
            faults.append(
                f"The plan costs {self.cost:,.10g}, and the budget is {rules.budget:,.10g}."
            )
        return faults

    def warn_of_places(self, monitor: Monitor) -> None:
        """Name the new nodes that are hard to mount, or that could end up off permitted ground."""
        problem = self.problem
        margin = problem.rules.tolerance - VERIFYING.border
        for noun, (nodes, ground) in self.new_nodes.items():
            own = nodes[~ground.on_site(self.nodes[nodes])]
            for where, is_there in self._footing.faults(self.nodes[own]) if self._footing else ():
                if is_there.any():
                    names = listing(self.ids[own[is_there]].tolist())
                    monitor.warn(
                        f"The DEM has {counted(int(is_there.sum()), noun)} {where}: {names}."
                    )
            near = nodes[~ground.keeps_clear(self.nodes[nodes], margin)]
            if len(near):
                monitor.warn(
                    f"The position tolerance could take {counted(len(near), noun)} into --avoid "
                    f"or out of --within: {listing(self.ids[near].tolist())}. Mount with care."
                )

    def chances(self, links: Pairs, planned: Mask, present: Mask) -> Chances:
        """Return the sensors' chances under a radio, with any link among the nodes `present`.

        `links` are the plan's own, and `planned` the sensors that they serve. Under a target
        every node counts, as it does for the verdict.
        """
        rules = self.problem.rules
        if not rules.target:
            odds = self._odds(links, present)
            return (odds.through(links) if rules.enrols else odds).chances(planned)
        judged = self.outlook.chances
        return judged if planned.all() else self.outlook.odds.chances(planned, judged.draws)

    @cached_property
    def outlook(self) -> target.Outlook:
        """The chances on which the verdict on a target rests."""
        network = self.best_network(Monitor())
        routes = network.pairs[likeliest_routes(network, self.nodes, self.problem.rules.max_hops)]
        odds = self._odds(routes, np.ones(len(self.nodes), dtype=bool))
        return target.Outlook.judged(odds, network)

    @cached_property
    def least_hops(self) -> int | None:
        """The least limit that meets the target, where the devices have a setting for it."""
        rules = self.problem.rules
        has_choice = rules.target and rules.hop_limit and rules.limits.setting
        return self.outlook.least_hops() if has_choice else None

    @property
    def counted_links(self) -> Pairs:
        """The links on which a target counts, if there is one."""
        return self.outlook.odds.pairs if self.problem.rules.target else no_pairs()

    def routes(self) -> Pairs:
        """Return the links to build under a target: each connected node's likeliest route."""
        rules = self.problem.rules
        network = self.outlook.network
        most = self.least_hops or rules.hop_limit
        if most and rules.max_apart:
            most = max(most // 2, 1)  # from the centre
        return network.pairs[likeliest_routes(network, self.nodes, most)]

    def idle_relays(self, network: Network) -> Mask:
        """Return, over all nodes, the network's existing relays that could all go together."""
        has_target = self.problem.rules.target
        return idle_relays(network, target.Sparing(self.outlook) if has_target else None)

    def _odds(self, links: Pairs, present: Mask) -> Odds:
        problem = self.problem
        pairs = unique_pairs(np.vstack([links, likely_pairs(problem, self.nodes, present)]))
        paths = Paths(self.antennas, pairs, self.lengths(pairs) / self.leeway)
        reliabilities = Hearing(problem.link_model).chances(paths, FAIR_CHANCE, self.poll)
        return Odds.of(problem, self.nodes, pairs, reliabilities, self.points, lambda: self.poll())

    @cached_property
    def cost(self) -> float:
        return round(float(self.problem.costs(self.nodes).sum()), 9)

    def outlay(self, connected: int) -> Summary:
        """Return what a summary says of the cost, if the rules or the nodes' heights ask for it."""
        problem = self.problem
        rules = self.problem.rules
        has_roofs = any(ground.roof_radius for _, ground in self.new_nodes.values())
        if not (rules.building_options or has_roofs) and problem.mounts is None:
            return {}
        outlay = {"cost": self.cost, "new_gateways": len(problem.new_gateways)}
        more = {} if rules.budget is None else {"connected": connected}
        return {**outlay, **more, "bill": bill(problem, self.nodes)}

    def verdict(self, network: Network, monitor: Monitor) -> Summary:
        """Return the summary of a check."""
        survey = self.survey
        faults = self.faults(network)
        self.warn_of_places(monitor)
        cut_off = np.flatnonzero(~self.served(network))
        at_fault: dict[str, list[str]] = {}
        reasons: dict[str, str] = {}
        why = self.reasons(network)
        for noun, nodes, state, sentences in self.breaches(why) if faults else ():
            for name, sentence in zip(self.ids[nodes], sentences(nodes)):
                reasons.setdefault(name, sentence)
            if noun != "sensor":
                at_fault.setdefault(state, []).extend(self.ids[nodes])
        return {
            "valid": not faults,
            "sensors": len(survey.sensors),
            "relays": len(self.relays),
            "gateways": len(survey.gateways),
            "existing_relays": len(survey.existing),
            **self.outlay(len(survey.sensors) - len(cut_off)),
            "cut_off": self.ids[cut_off].tolist() if len(cut_off) else [],
            "faults": faults,
            "at_fault": at_fault,
            "reasons": reasons,
            "breaks": why.breaks() if (why.is_wanted & ~network.connected).any() else [],
            "connected_sensors": int(self.connected(network).sum()),
            "rules": self.problem.rules.in_use(),
            "ground": survey.ground_options,
            "working_crs": self.plane.name,
            "warnings": list(monitor.warnings),
            "seconds": round(monitor.elapsed, 3),
        }

    def _too_close(self) -> Ints:
        first = self.problem.first_existing
        spacing = self.problem.rules.spacing
        relays = self.nodes[first:]
        spots, spot = distinct(relays)
        near = nearest_pairs(relays[spots], relays[spots], spacing * self.plane.scale, 2)
        pairs = spots[near[near[:, 0] != near[:, 1]]] + first
        close = pairs[self.lengths(pairs) * self.leeway < spacing]
        shared = np.flatnonzero(np.bincount(spot)[spot] > 1) + first
        nodes = np.union1d(close.ravel(), shared)
        return nodes[nodes >= self.problem.first_new]


def verify(survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Summary:
    """Judge new relays with every link that their positions allow. Returns the summary."""
    verifier = Verifier.of(survey, rules, relays, monitor)
    return verifier.verdict(verifier.best_network(monitor), monitor)
