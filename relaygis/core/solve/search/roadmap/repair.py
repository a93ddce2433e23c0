"""Ruin and recreate: tear out a few neighbouring relays, repair the plan, keep it if no dearer.

A draft is repaired one rule at a time: cover, connect or shorten routes, close rings, prune.
"""

from __future__ import annotations

import heapq

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ....model.arrays import Floats, Ints, Mask, no_nodes
from ....model.monitor import Monitor
from ....network.blocks import blocks
from ....network.orders import draw_orders
from ....network.rules.redundancy import well_spaced
from .. import work
from ..moves import Move, commit
from .draft import Draft, Test, among, cover, route_leaves
from .gateways import nearest_gateways, with_gateway
from .graph import Roadmap, entries

RELAYS_A_WINDOW = 50  # a larger plan is torn in several places at once
LARGEST_TEAR = 14
WIDE_TEAR = 45  # some are larger, to reroute a long chain or ring
WIDE_SHARE = 0.15
GATEWAY_SHARE = 0.4  # of the tears take gateways too, and put one in first
WITH_EXISTING = 0.7  # of them put in every existing relay
LEEWAY = 1.1, 4  # a path may cost this many times what was torn out, and this many relays more

PASSING = 0.3  # off the cost of a relay, at most, for the waiting sensors that it would serve
RING_DEPTHS = 1, 2, 4, 12, 100  # blocks that a ring may close at once
ROUTES_FIRST = 0.2  # of the time: far-flung sensors are best reached from where a route can come


def completed(
    roadmap: Roadmap, plan: Ints, rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, float]:
    """Return a plan built on some candidates, with the work done.

    It may still fail some sensors.
    """
    draft = Draft(roadmap, plan[:0], rng)
    for part in (
        np.split(plan, len(plan)) if roadmap.problem.rules.spacing and len(plan) else [plan]
    ):
        draft.add(part[np.isfinite(draft.costs[part])])
    repair(draft, monitor)
    return pruned(draft), draft.work


def meets_rules(roadmap: Roadmap, plan: Ints) -> bool:
    problem = roadmap.problem
    spaced = well_spaced(roadmap.relays(plan), problem.existing, problem.rules.spacing)
    return bool(spaced.all()) and roadmap.network(plan)[0].valid


def rebuilt(
    roadmap: Roadmap, plan: Ints, rng: np.random.Generator, monitor: Monitor
) -> tuple[Ints, float]:
    """Return a valid plan that costs no more than this one, and the work done."""
    places = roadmap.nodes[plan]
    first = roadmap.problem.first_new
    costs = roadmap.costs
    paid = plan[plan >= first]
    if not len(paid):
        return plan, work.TEAR()
    centres = roadmap.nodes[rng.permutation(paid)[: len(paid) // RELAYS_A_WINDOW + 1]]
    largest = WIDE_TEAR if rng.random() < WIDE_SHARE else LARGEST_TEAR
    size = min(int(2 * (largest / 2) ** rng.random()), len(plan))
    torn = cKDTree(places).query(centres, k=size)[1]
    torn = plan[torn].reshape(len(centres), -1)
    moves_gateways = roadmap.gateways and rng.random() < GATEWAY_SHARE
    if moves_gateways:
        centres = centres[:1]
        torn = np.union1d(torn[0], nearest_gateways(roadmap, plan, centres[0], rng))[None]
    kept = np.setdiff1d(plan, torn)
    if rng.random() < WITH_EXISTING:
        kept = np.union1d(kept, np.arange(roadmap.problem.first_existing, first))
    draft = with_gateway(roadmap, kept, rng) if moves_gateways else Draft(roadmap, kept, rng)
    repair(draft, monitor, most=LEEWAY[0] * draft.prices[torn].sum(axis=1).max() + LEEWAY[1])
    repaired = pruned(draft)

    removed = np.flatnonzero(~np.isin(plan, repaired))
    added = np.setdiff1d(repaired, plan)
    whose = cKDTree(centres).query(roadmap.nodes[np.r_[plan[removed], added]])[1]
    moves = []
    for window in np.unique(whose):
        out = removed[whose[: len(removed)] == window]
        new = added[whose[len(removed) :] == window]
        saving = round(float(costs[plan[out]].sum() - costs[new].sum()), 9)
        if saving >= 0:
            moves.append(Move(out, new, saving, out[:0]))
    plan, checks = commit(plan, moves, lambda trial: meets_rules(roadmap, trial))
    return plan, draft.work + work.TEAR() + checks * work.CHECK_NODES(first + len(plan))


def repair(draft: Draft, monitor: Monitor, most: float = np.inf) -> None:
    """Add relays until every rule is met, as far as paths of a cost below `most` can do it."""
    rules = draft.roadmap.problem.rules
    is_plain = not (rules.resilient or rules.max_load)
    if is_plain and np.isfinite(most) and draft.rng.random() < ROUTES_FIRST:
        (route_leaves if rules.two_tier else connect)(draft, monitor, most)
    cover(draft)
    if rules.max_hops:
        _shorten(draft, monitor, most)
    if not rules.max_hops or rules.redundancy > 1 or draft.roadmap.problem.held:
        connect(draft, monitor, most)
    while rules.redundancy > 1 and not monitor.stopped() and _close_rings(draft, monitor, most):
        pass


def pruned(draft: Draft) -> Ints:
    """Return the plan without stranded relays, nor those that a certificate can do without."""
    network, ids = draft.network()
    if draft.roadmap.rooms is not None:
        network = network.with_uplinks(network.assignment)  # a relay that gets no sensor can go
    orders = draw_orders(network, draft.rng)
    need, provider = orders.supports(network.pairs)
    ones = np.ones(len(need), dtype=bool)
    meets = csr_matrix((ones, (provider, need)), shape=(len(ids), orders.needs.size))
    surplus = (np.bincount(need, minlength=orders.needs.size) - orders.needs.ravel()).reshape(
        -1, len(ids)
    )
    flat = surplus.reshape(-1)
    kept = draft.present[ids] & network.served
    problem = draft.roadmap.problem
    optional = (ids >= problem.first_existing) & ~orders.pinned
    optional[problem.first_held : problem.first_new] = False
    optional |= ids >= draft.roadmap.first_gateway
    while True:
        essential = np.bincount(provider, flat[need] <= 0, len(ids)) > 0
        spare = draft.rng.permutation(np.flatnonzero(kept & optional & ~essential))
        draft.work += work.SPARE_NODES(len(spare)) + work.NEEDS(len(need))
        if not len(spare):
            return ids[kept & (ids >= problem.first_existing)]
        for node in spare[np.argsort(ids[spare] < problem.first_new, kind="stable")]:
            met = meets.indices[meets.indptr[node] : meets.indptr[node + 1]]
            if (flat[met] > 0).all():
                flat[met] -= 1
                surplus[:, node] = len(ids)
                kept[node] = False


def connect(draft: Draft, monitor: Monitor, most: float, *, relays_only: bool = False) -> None:
    """Join each part that holds or serves a sensor to its nearest other, smallest first.

    Where gateways may be added, each one that could be counts as in the backhaul's part. With
    `relays_only`, blobs that have no relay stay out.
    """
    roadmap = draft.roadmap
    problem = roadmap.problem
    network, ids = draft.network()
    is_anchor = network.is_gateway.copy()
    is_anchor[problem.first_held : problem.first_new] = True
    if relays_only:
        is_anchor[problem.first_new :] = True
    else:
        is_anchor[network.leaves : network.sensors] = True
        is_anchor[network.uplinks[:, 1]] = True
    needed = np.isin(network.labels, network.labels[is_anchor]) & draft.present[ids]
    labels = np.full(len(draft.costs), -1)
    labels[roadmap.first_gateway :] = network.backhaul
    labels[ids[needed]] = network.labels[needed]
    order = np.argsort(network.labels[needed], kind="stable")
    names, starts = np.unique(network.labels[needed][order], return_index=True)
    parts = dict(zip(names.tolist(), np.split(ids[needed][order], starts[1:])))
    waits = network.backhaul if roadmap.gateways else None  # for the others to come to it
    if waits is not None:
        parts.setdefault(waits, no_nodes())
    queue = sorted((len(nodes), name) for name, nodes in parts.items())
    while len(parts) > 1 and queue and not monitor.stopped():
        size, name = heapq.heappop(queue)
        if name == waits or name not in parts or len(parts[name]) != size:
            continue
        labels[parts[name]] = -1
        nodes = parts.pop(name)
        path = draft.cheapest_path(nodes, lambda found, _: labels[found] >= 0, most=most)
        if path is not None:
            draft.add(path)
            other = int(labels[path[-1]])
            nodes = np.concatenate([nodes, path[1:-1]])
            labels[nodes] = other
            parts[other] = np.concatenate([parts[other], nodes])
            heapq.heappush(queue, (len(parts[other]), other))


def _shorten(draft: Draft, monitor: Monitor, most: float) -> None:
    """Give each sensor beyond the hop limit a path that is short enough, the remotest first."""
    roadmap = draft.roadmap
    network, ids = draft.network()
    limit = roadmap.problem.rules.max_hops or 0
    fewest = roadmap.whole.hops
    hops = np.full(len(draft.costs), np.inf)
    hops[ids] = network.hops
    hops[roadmap.first_gateway :] = 0
    far = np.flatnonzero(hops[: network.sensors] > limit)
    if roadmap.rooms is not None:  # every relay in use must be near enough
        hubs = np.unique(ids[network.uplinks[:, 1]])
        far = np.r_[far, hubs[roadmap.is_near[hubs]]]
    # A path that passes sensors still waiting will serve them too.
    passing = np.bincount(entries(roadmap.graph, far)[1], minlength=len(hops))
    dear = draft.costs > 0.5
    draft.costs[dear] -= PASSING * (passing / (passing + 2))[dear]
    for sensor in far[np.argsort(-fewest[far] - 2 * draft.rng.random(len(far)))]:
        left = limit - (sensor >= network.sensors)
        if hops[sensor] > left and not monitor.stopped():
            path = draft.cheapest_path(
                np.array([sensor]),
                within_hops(hops, left),
                within_hops(fewest, left),
                most,
            )
            if path is not None:
                draft.add(path)
                _spread(draft, hops, path[-1:], network.leaves)


def within_hops(hops: Floats, most: int) -> Test:
    return lambda nodes, links: hops[nodes] + links <= most


def _spread(draft: Draft, hops: Floats, wave: Ints, leaves: int) -> None:
    """Pass a hop count on through the nodes that are present."""
    while len(wave):
        level = hops[wave[0]] + 1
        heads = entries(draft.roadmap.graph, wave)[1]
        wave = np.unique(heads[draft.present[heads] & (hops[heads] > level)])
        hops[wave] = level
        wave = wave[wave >= leaves]
        draft.work += work.HOP_WAVE()


def _close_rings(draft: Draft, monitor: Monitor, most: float) -> bool:
    """Give each end block a second way out, past some of the cut nodes above it.

    Returns whether anything was added.
    """
    network, ids = draft.network()
    safe = network.safe
    before = draft.present.sum()
    trunk = network.connected & (np.arange(len(ids)) >= network.leaves)
    if not (trunk & safe).any() or safe[trunk].all():
        return False
    root = network.root if network.has_gateways else int(np.argmax(trunk & safe))
    found = blocks(len(ids), network.trunk, root)
    labels = np.full(len(draft.costs), -2)
    heads = found.heads
    labels[draft.roadmap.first_gateway :] = found.labels[root]
    labels[ids[trunk]] = found.labels[trunk]
    names = np.unique(found.labels[trunk & ~safe])
    ends = np.setdiff1d(names, found.labels[heads[names]])
    touched: set[int] = set()
    for end in draft.rng.permutation(ends).tolist():
        for steps in (draft.rng.choice(RING_DEPTHS), 1):
            if end in touched or monitor.stopped():
                break
            chain = [end]
            while len(chain) < steps and not safe[heads[chain[-1]]]:
                chain.append(found.labels[heads[chain[-1]]])
            path = _bypass(draft, labels, chain, ids[heads[chain]], most)
            if path is not None:
                draft.add(path)
                touched.update(chain, labels[path].tolist())
    return bool(draft.present.sum() > before)


def _bypass(draft: Draft, labels: Ints, chain: list[int], cuts: Ints, most: float) -> Ints | None:
    """Return a path from the first block of a chain to a node outside it, round the chain's cut
    nodes.
    """
    is_open: Mask = np.ones(len(labels), dtype=bool)
    is_open[cuts] = False
    in_chain = np.zeros(len(labels) + 2, dtype=bool)
    in_chain[[*chain, -2]] = True
    return draft.cheapest_path(
        np.flatnonzero(labels == chain[0]),
        lambda nodes, _: ~in_chain[labels[nodes]],
        among(is_open),
        most,
    )
