"""Verify relays from their coordinates, on the ellipsoid, whatever made the plan."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from .arrays import VERIFYING, Floats, Ints, Mask, Pairs, Points, pair_lengths
from .errors import counted, listing
from .geometry.geodesy import ground_lengths
from .geometry.plane import ALLOWANCE, Plane
from .geometry.spanning import distinct
from .inputs.ids import Ids, node_ids
from .inputs.limits import LOCAL_ALLOWANCE
from .inputs.project import in_space, project
from .links import Antennas, LinkModel
from .model.results import Columns, Profile, Summary
from .model.rules import Rules
from .model.survey import Nodes, Survey
from .monitor import Monitor
from .network.connectivity import Network
from .network.find_links import find_links, nearest_pairs, usable
from .network.missed_links import MOST_TRIED, MissedLinks
from .problem import Problem


class Verifier:
    """Relays in the sensors' CRS, as they are or will be saved, held against every rule."""

    def __init__(self, survey: Survey, plane: Plane, problem: Problem, relays: Nodes):
        self.survey, self.plane, self.relays = survey, plane, relays
        self.problem = replace(
            problem,
            ground=replace(problem.ground, allowance=VERIFYING),
            link_model=replace(problem.link_model, allowance=VERIFYING),
        )
        layers = (survey.sensors, survey.gateways, survey.existing, relays)
        self.points = np.vstack([layer.points for layer in layers])
        self.nodes = problem.nodes(plane.forward(relays.points))
        # Good plans have many links at exactly full range. With no allowance, one made on a UTM
        # grid would fall apart when it is measured on the ground.
        self.slack = 1 + (ALLOWANCE if survey.crs else LOCAL_ALLOWANCE)
        self._space = in_space(survey, self.points)

    @classmethod
    def of(cls, survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Verifier:
        return cls(survey, *project(survey, rules, monitor, relays.points, relays.ids), relays)

    @cached_property
    def ids(self) -> Ids:
        return node_ids(self.survey, self.relays)

    def lengths(self, pairs: Pairs) -> Floats:
        return (ground_lengths if self.survey.crs else pair_lengths)(self._space, pairs)

    def works(self, pairs: Pairs) -> Mask:
        return usable(self.problem, self.nodes, pairs, self.lengths(pairs) / self.slack)

    def network(self, links: Pairs) -> Network:
        """With those of the given links that work."""
        return Network(self.problem, len(self.nodes), links[self.works(links)])

    def best_network(self, monitor: Monitor, *, routes: bool = False) -> Network:
        """With every possible link that bears on the verdict."""
        stretch = self.slack * self.plane.scale * (1 + ALLOWANCE)
        pairs = find_links(self.problem, self.nodes, self.works, stretch, routes=routes)
        found = Network(self.problem, len(self.nodes), pairs)
        missed = MissedLinks(found, self.nodes, self.works, stretch)
        network = missed.completed()
        if missed.gave_up:
            monitor.warn(
                f"The nodes are so crowded that only {MOST_TRIED:,} of their links were tried. "
                "One of the others might still connect them: verify a thinner layer of sensors."
            )
        return network

    def faults(self, network: Network) -> list[str]:
        """One sentence for each rule that is broken."""
        problem, rules = self.problem, self.problem.rules
        sensors, new = (
            np.arange(len(problem.sensors)),
            np.arange(problem.first_new, len(self.nodes)),
        )
        goal = "every gateway" if network.has_gateways else "the network"
        found: list[tuple[str, Ints, str]] = []
        for noun, nodes in (("sensor", sensors), ("relay", new)):
            linked = network.connected[nodes]
            found.append((noun, nodes[~linked], f"cut off from {goal}"))
            if rules.redundancy > 1:
                exposed = nodes[linked & ~network.safe[nodes]]
                found.append((noun, exposed, "one failure away from being cut off"))
        if rules.max_hops:
            far = sensors[network.connected[sensors] & (network.hops[sensors] > rules.max_hops)]
            found.append(("sensor", far, f"over {counted(rules.max_hops, 'hop')} from a gateway"))
        if problem.ground.limits_places:
            misplaced = new[~problem.ground.allows(self.nodes[new])]
            found.append(("relay", misplaced, "on ground where none may stand"))
        if rules.spacing:
            close = f"closer than {rules.spacing:g} m to another relay"
            found.append(("relay", self._too_close(), close))
        return [
            f"{counted(len(nodes), noun)} {'is' if len(nodes) == 1 else 'are'} {state}: "
            f"{listing(self.ids[nodes].tolist())}."
            for noun, nodes, state in found
            if len(nodes)
        ]

    def verdict(self, network: Network, monitor: Monitor) -> Summary:
        """The summary of a check."""
        survey, faults = self.survey, self.faults(network)
        cut_off = np.flatnonzero(~network.served[: len(survey.sensors)])
        return {
            "valid": not faults,
            "sensors": len(survey.sensors),
            "relays": len(self.relays),
            "gateways": len(survey.gateways),
            "existing_relays": len(survey.existing),
            "cut_off": self.ids[cut_off].tolist() if len(cut_off) else [],
            "faults": faults,
            "rules": self.problem.rules.stored(),
            "ground": survey.ground_options,
            "working_crs": self.plane.name,
            "warnings": list(monitor.warnings),
            "seconds": round(monitor.elapsed, 3),
        }

    def _too_close(self) -> Ints:
        first, spacing = self.problem.first_existing, self.problem.rules.spacing
        relays = self.nodes[first:]
        spots, spot = distinct(relays)
        near = nearest_pairs(relays[spots], relays[spots], spacing * self.plane.scale, 2)
        pairs = spots[near[near[:, 0] != near[:, 1]]] + first
        close = pairs[self.lengths(pairs) * self.slack < spacing]
        shared = np.flatnonzero(np.bincount(spot)[spot] > 1) + first
        nodes = np.union1d(close.ravel(), shared)
        return nodes[nodes >= self.problem.first_new]


def verify(survey: Survey, rules: Rules, relays: Nodes, monitor: Monitor) -> Summary:
    """Judge new relays with every link that their positions allow. Returns the summary."""
    verifier = Verifier.of(survey, rules, relays, monitor)
    return verifier.verdict(verifier.best_network(monitor), monitor)


def profiles(
    survey: Survey,
    rules: Rules,
    starts: Points,
    ends: Points,
    start_is_sensor: Mask,
    end_is_sensor: Mask,
) -> list[Profile]:
    """The ground under links whose ends are given in the sensors' CRS."""
    model, nodes, pairs = _links(survey, rules, starts, ends, start_is_sensor, end_is_sensor)
    return [model.profile(nodes[pair]) for pair in pairs]


def budgets(
    survey: Survey,
    rules: Rules,
    starts: Points,
    ends: Points,
    start_is_sensor: Mask,
    end_is_sensor: Mask,
) -> Columns:
    """For the same links under a radio, `power_dbm` and the losses that leave the model's signal.

    Those are `free_space_db`, `site_db` and `ground_db`.
    """
    model, nodes, pairs = _links(survey, rules, starts, ends, start_is_sensor, end_is_sensor)
    return model.signals.budget(nodes, pairs, pair_lengths(nodes.points, pairs))


def _links(
    survey: Survey, rules: Rules, starts: Points, ends: Points, *is_sensor: Mask
) -> tuple[LinkModel, Antennas, Pairs]:
    points, kinds = np.vstack([starts, ends]), np.concatenate(is_sensor).astype(bool)
    plane, problem = project(
        survey, replace(rules, max_hops=None, link_tests=()), Monitor(), points
    )
    order = np.argsort(~kinds, kind="stable")
    nodes = problem.link_model.antennas(plane.forward(points[order]), int(kinds.sum()))
    return problem.link_model, nodes, np.argsort(order).reshape(2, -1).T
