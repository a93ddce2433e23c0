"""The columns of a plan's layers."""

from __future__ import annotations

import zlib
from dataclasses import replace
from typing import Callable

import numpy as np

from ..geometry.graphs import unique_pairs
from ..ground import ON, Ground
from ..model.arrays import Floats, Ints, Mask, Pairs
from ..model.crs import lon_lat
from ..model.ids import Ids
from ..model.ledger import Ledger
from ..model.monitor import Monitor, Progress
from ..model.presets import CLUTTER_HEIGHTS
from ..model.radio import Radio
from ..model.results import Columns, NodeTable, PlanTables, Summary, is_priced
from ..radio.calibrate import warn_of_use
from ..radio.ranges import ranges_of, to_gateways
from .connectivity import Network
from .cutoffs import cutoffs
from .duties import Routes
from .hardware import breaches
from .links.hearing import margins
from .links.signals import Paths
from .reception import reception
from .verify import Verifier

KINDS = np.array(["sensor-sensor", "sensor-relay", "relay-relay"], dtype=object)
ROLES = np.array(["backbone", "access", "existing"], dtype=object)
DUTIES = ("n_served", "n_cutoff", "hops", "n_routed")
GATEWAY_ROLES = np.array(["given", "new"], dtype=object)


def tabulate(
    verifier: Verifier,
    links: Pairs,
    connected: Mask,
    summary: Summary,
    monitor: Monitor,
    *,
    keep_idle: bool = False,
) -> PlanTables:
    """Return the tables of a plan, and its `summary` with what they add to it.

    Existing relays that have no link are left out, unless a link test names them, a target counts
    on them or they are installed. With `keep_idle`, all stay unless the survey says which are.
    """
    survey = verifier.survey
    problem = verifier.problem
    count = len(verifier.nodes)
    sensors = len(survey.sensors)
    in_use = np.bincount(links.ravel(), minlength=count)[: problem.first_new] > 0
    in_use |= np.isin(np.arange(problem.first_new), verifier.counted_links)
    if tested := [name for test in problem.rules.link_tests for name in (test.from_id, test.to_id)]:
        in_use |= np.isin(verifier.ids[: problem.first_new], tested)
    stays = keep_idle if survey.installed is None else survey.installed
    existing = problem.first_existing + np.flatnonzero(in_use[problem.first_existing :] | stays)
    relays = np.concatenate([np.arange(problem.first_new, count), existing])
    rows = np.arange(count)  # of each node, in the three tables stacked
    rows[relays] = problem.first_existing + np.arange(len(relays))

    present = np.isin(np.arange(count), relays) | (np.arange(count) < problem.first_existing)
    lost = cutoffs(verifier, links, present)  # first, since it takes the most memory
    routes = Routes(Network(problem, count, links))
    duty = routes.duties() | {"n_cutoff": lost * 1.0}

    given = _given(verifier, existing)
    ids = verifier.ids
    sensor_columns: Columns = {"node_id": ids[:sensors]}
    if "hops" in duty:
        sensor_columns["hops"] = _whole(duty["hops"][:sensors])
    if summary["cut_off"] or problem.rules.budget is not None:
        sensor_columns["connected"] = connected
    link_columns = _links(verifier, links, ids)
    summary = summary | {
        "existing_relays": len(existing),
        "links": len(links),
        "longest_link_m": _extreme(np.max, link_columns["length_m"]),
        "least_margin_m": _extreme(np.min, link_columns["margin_m"]),
        "working_crs": verifier.plane.name,
    }
    if "hops" in duty:
        summary["most_hops"] = int(np.nanmax(duty["hops"][:sensors], initial=0))
    if terrain := problem.link_model.landscape.terrain:
        summary["dem_cells"] = terrain.cleaned.counts
    terms = _terms(verifier, summary)
    marks: Columns = {}
    if problem.rules.radio:
        marks["next_id"] = np.array([*ids, None])[routes.next_nodes]
    if survey.installed is not None:
        marks["needed"] = _needed(verifier, links, monitor)
        summary["idle_relays"] = ids[existing[~marks["needed"][existing]]].tolist()
    tables = PlanTables(
        NodeTable(survey.sensors.points, sensor_columns),
        _relays(verifier, relays, duty, marks | terms | _sites(verifier, problem.ground)),
        _gateways(verifier, terms | _sites(verifier, problem.gateway_ground)),
        link_columns,
        rows[links],
        summary,
        _ledger(verifier),
        given,
    )
    if radio := problem.rules.radio:
        monitor.report(Progress("Predicting", relays=len(verifier.relays)))
        heard, chances = reception(verifier, links, link_columns, routes, connected, present)
        sensor_columns.update(heard, next_id=marks["next_id"][:sensors])
        summary.update(chances)
        summary.update(_assumptions(verifier, radio))
        untested = link_columns["length_m"][
            problem.link_model.tried.rows(verifier.antennas, links) < 0
        ]
        warn_of_use(radio, float(untested.max(initial=0)), survey.dem is not None, monitor.warn)
    if reasons := summary["reasons"]:
        for table in tables.nodes.values():
            faults = np.array(list(map(reasons.get, table.columns["node_id"])), dtype=object)
            table.columns.update({"fault": faults} if faults.any() else {})
    if verifier.least_hops:
        summary["least_max_hops"] = verifier.least_hops
    if (most := problem.rules.limits.max_hops) and not len(problem.gateways):
        summary["hops_across"] = int(verifier.best_network(monitor).hops_apart(most).max(initial=0))
    for breach in breaches(problem.rules, tables):
        monitor.warn(breach)
    summary.update(warnings=list(monitor.warnings), seconds=round(monitor.elapsed, 3))
    return tables


def _assumptions(verifier: Verifier, radio: Radio) -> Summary:
    """Return what a summary says that a radio's predictions rest on."""
    problem = verifier.problem
    rules = problem.rules.without_target
    summary: Summary = {"calibrated": radio.calibration is not None}
    if not radio.calibration:
        summary["environment_ranges"] = {
            name: ranges_of(replace(rules, radio=replace(radio, environment=name))).sensor_relay
            for name in CLUTTER_HEIGHTS
        }
    if len(problem.gateways):
        heights = verifier.antennas.heights[len(problem.sensors) : problem.first_existing]
        summary["gateway_heights"] = np.unique(heights).tolist()
        summary["gateway_range"] = to_gateways(rules).sensor_relay
    return summary | {"unused_heights": list(verifier.survey.unused_heights)}


def _needed(verifier: Verifier, links: Pairs, monitor: Monitor) -> Mask:
    """Return, over all nodes, False for existing relays that could all go together."""
    problem = verifier.problem
    count = len(verifier.nodes)
    is_kept = np.ones(count, dtype=bool)
    is_kept[problem.first_existing : problem.first_new] = False
    is_kept[links] = True
    is_kept[verifier.counted_links] = True
    pairs = np.vstack([links, verifier.best_network(monitor).pairs])
    network = Network(problem, count, unique_pairs(pairs[is_kept[pairs].all(axis=1)]))
    # A relay with links in a part that is cut off will be needed again once that is mended.
    needed: Mask = is_kept & ~(verifier.idle_relays(network) & network.served)
    return needed


def _ledger(verifier: Verifier) -> Ledger:
    problem = verifier.problem
    ids = verifier.ids
    sensors = len(problem.sensors)
    first = 0 if verifier.survey.sensors.ids else sensors - 1  # numbered ones end with the highest
    earlier = verifier.survey.ledger.with_ids(ids[first:])
    added = {*earlier.added_gateways, *ids[problem.added_gateways]}
    site_heights: dict[str, float] = {}
    for nodes, ground in verifier.new_nodes.values():
        heights = ground.mounts(verifier.nodes[nodes])[:, 0]
        is_given = ~np.isnan(heights)
        site_heights.update(zip(ids[nodes[is_given]], heights[is_given].tolist()))
    if problem.mounts is not None:  # a roof gave the height of any gateway that came without one
        hubs = slice(sensors, problem.first_existing)
        heights = problem.mounts[hubs, 0]
        is_given = ~np.isnan(heights) & np.isnan(verifier.survey.gateways.own_heights)
        site_heights.update(zip(ids[hubs][is_given], heights[is_given].tolist()))
    gateways = [name for name in ids[sensors : problem.first_existing] if name in added]
    return Ledger(earlier.last_numbers, gateways, site_heights)


def _given(verifier: Verifier, existing: Ints) -> str:
    """Return a CRC-32 of what a bound takes as given about the nodes, besides their places.

    It is part of the plan format.
    """
    problem = verifier.problem
    nodes = np.append(np.arange(problem.first_existing), existing)
    own = verifier.relays.own_heights
    antennas = verifier.antennas[nodes]
    gains = antennas.gains if antennas.gains.any() else np.zeros(0)
    mounts = np.concatenate([antennas.heights, own[~np.isnan(own)], gains])
    names = "\n".join([*verifier.ids[existing], "", *verifier.ids[problem.added_gateways]])
    return f"{zlib.crc32(mounts.round(3).astype('<f8').tobytes() + names.encode()):08x}"


def _whole(values: Floats) -> Floats | Ints:
    """Return the values as whole numbers, unless some are unknown."""
    return values if np.isnan(values).any() else values.astype(np.int64)


def _extreme(pick: Callable[[Floats], float], values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(pick(known)) if len(known) else None


def _relays(verifier: Verifier, relays: Ints, duty: dict[str, Floats], terms: Columns) -> NodeTable:
    problem = verifier.problem
    role = np.where(relays < problem.first_new, 2, duty["n_served"][relays] > 0)
    columns: Columns = {"role": ROLES[role]}
    columns.update((name, _whole(duty[name][relays])) for name in DUTIES if name in duty)
    if (heights := problem.link_model.landscape.elevation(verifier.nodes[relays])) is not None:
        columns["elevation_m"] = heights.round(2)
    return _located(verifier, relays, columns, terms)


def _gateways(verifier: Verifier, terms: Columns) -> NodeTable:
    problem = verifier.problem
    nodes = np.arange(len(problem.sensors), problem.first_existing)
    roles = GATEWAY_ROLES[np.isin(nodes, problem.added_gateways).astype(int)]
    return _located(verifier, nodes, {"role": roles} if problem.gateway_ground else {}, terms)


def _located(verifier: Verifier, nodes: Ints, own: Columns, of_all: Columns) -> NodeTable:
    points = verifier.points[nodes]
    lon, lat = lon_lat(points, verifier.survey.crs).T
    columns = {"node_id": verifier.ids[nodes], "lon": lon, "lat": lat, **own}
    return NodeTable(points, columns | {name: values[nodes] for name, values in of_all.items()})


def _terms(verifier: Verifier, summary: Summary) -> Columns:
    """Return the height of every node, and its cost unless that is only the search's weight."""
    problem = verifier.problem
    rules = problem.rules
    heights: Columns = {"height_m": verifier.antennas.heights}
    is_weight = "gateway_cost" in rules.from_protocol and not is_priced(summary)
    if is_weight or "cost" not in summary:
        return heights
    return {"cost": problem.costs(verifier.nodes)} | heights


def _sites(verifier: Verifier, ground: Ground | None) -> Columns:
    """Return the name of the site that each node stands on, if the ground has sites."""
    if ground is None or ground.sites is None:
        return {}
    first = len(verifier.problem.sensors)
    numbers = np.full(len(verifier.nodes), -1)
    numbers[first:] = np.nan_to_num(ground.sites.at(verifier.nodes[first:], ON).numbers, nan=-1)
    return {"site": np.array([*verifier.survey.site_names, None], dtype=object)[numbers]}


def _links(verifier: Verifier, links: Pairs, ids: Ids) -> Columns:
    nodes = verifier.antennas
    lengths = verifier.lengths(links)
    tried = verifier.problem.link_model.tried
    return {
        "from_id": ids[links[:, 0]],
        "to_id": ids[links[:, 1]],
        "kind": KINDS[(~nodes.is_sensor[links]).sum(axis=1)],
        "length_m": lengths.round(3),
        **margins(verifier.problem.link_model, Paths(nodes, links, lengths)),
        **({"tested": tried.rows(nodes, links) >= 0} if tried else {}),
    }
