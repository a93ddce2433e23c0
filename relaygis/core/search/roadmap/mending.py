"""Mend a draft one rule at a time: cover, connect or shorten routes, close rings, prune."""

from __future__ import annotations

import heapq

import numpy as np
from scipy.sparse import csr_matrix

from ...arrays import Floats, Ints, Mask
from ...monitor import Monitor
from ...network.blocks import blocks
from ...network.connectivity import Network
from ...network.orders import draw_orders
from .. import work
from .draft import Draft, Test
from .graph import entries

ROUTES_FIRST = 0.2  # of the time: far-flung sensors are best reached from where a route can come


def mend(draft: Draft, monitor: Monitor, most: float = np.inf) -> None:
    """Add relays until every rule is met, as far as paths of a cost below `most` can do it."""
    rules = draft.roadmap.problem.rules
    if not rules.resilient and np.isfinite(most) and draft.rng.random() < ROUTES_FIRST:
        (_route_leaves if rules.two_tier else _connect)(draft, monitor, most)
    _cover(draft, _appeal(draft))
    if rules.max_hops:
        _shorten(draft, monitor, most)
    if not rules.max_hops or rules.redundancy > 1:
        _connect(draft, monitor, most)
    while rules.redundancy > 1 and not monitor.stopped() and _close_rings(draft, monitor, most):
        pass


def pruned(draft: Draft) -> Ints:
    """The draft's plan without stranded relays, nor those that a certificate can do without."""
    network, ids = _network(draft)
    orders = draw_orders(network, draft.rng)
    need, provider = orders.supports(network.pairs)
    ones = np.ones(len(need), dtype=bool)
    meets = csr_matrix((ones, (provider, need)), shape=(len(ids), orders.needs.size))
    surplus = (np.bincount(need, minlength=orders.needs.size) - orders.needs.ravel()).reshape(
        -1, len(ids)
    )
    flat = surplus.reshape(-1)
    kept = draft.present[ids] & network.served
    optional = (ids >= draft.roadmap.problem.first_existing) & ~orders.pinned
    while True:
        essential = np.bincount(provider, flat[need] <= 0, len(ids)) > 0
        spare = draft.rng.permutation(np.flatnonzero(kept & optional & ~essential))
        draft.work += work.SPARE_NODES(len(spare)) + work.NEEDS(len(need))
        if not len(spare):
            return ids[kept & (ids >= draft.roadmap.problem.first_existing)]
        for node in spare[np.argsort(ids[spare] < draft.roadmap.problem.first_new, kind="stable")]:
            met = meets.indices[meets.indptr[node] : meets.indptr[node + 1]]
            if (flat[met] > 0).all():
                flat[met] -= 1
                surplus[:, node], kept[node] = len(ids), False


def _network(draft: Draft) -> tuple[Network, Ints]:
    network, ids = draft.roadmap.network(draft.plan)
    draft.work += work.NETWORK_LINKS(len(network.pairs) * draft.roadmap.problem.rules.redundancy)
    return network, ids


def _appeal(draft: Draft) -> Floats:
    """What each candidate would do for connectivity. Those that join two parts also get cheaper."""
    network, ids = _network(draft)
    hubs = np.flatnonzero(draft.present[ids] & (ids >= network.sensors))
    row, heads = entries(draft.roadmap.graph, ids[hubs])
    labels, count = network.labels[hubs][row], len(draft.costs)
    beside = np.full(count, -1)
    beside[heads] = labels
    joins = np.bincount(heads, labels != beside[heads], count) > 0
    draft.costs[joins & (draft.costs >= 1)] -= 0.1
    draft.work += work.APPEAL_LINKS(len(heads))
    appeal: Floats = (0.7 * (beside >= 0) + 0.7 * joins) * draft.rng.uniform(0.3, 2)
    appeal[draft.costs < 0.5] += 10 * draft.rng.random() ** 2  # existing relays are free
    return appeal


def _cover(draft: Draft, appeal: Floats) -> None:
    """Give each item in turn the candidate that does the most for the others too."""
    roadmap, rng = draft.roadmap, draft.rng
    worth = rng.uniform(0.5, 1.5, len(draft.lacking))
    hops, limit = roadmap.whole.hops, roadmap.problem.rules.max_hops
    for item in rng.permutation(np.repeat(np.arange(len(worth)), np.maximum(draft.lacking, 0))):
        if draft.lacking[item] > 0:
            options = roadmap.items.indices[
                roadmap.items.indptr[item] : roadmap.items.indptr[item + 1]
            ]
            options = options[~draft.present[options] & np.isfinite(draft.costs[options])]
            if limit and (hops[options] < limit).any():
                options = options[hops[options] < limit]
            if len(options):
                row, items = entries(roadmap.reached, options)
                gain = np.bincount(row, worth[items] * (draft.lacking[items] > 0))
                best = options[[np.argmax(gain + appeal[options] - 3 * draft.costs[options])]]
                draft.add(best)
                beside = entries(roadmap.graph, best)[1]
                appeal[beside] = np.maximum(appeal[beside], 0.7)
                draft.work += work.COVER_ITEMS(len(items))


def _route_leaves(draft: Draft, monitor: Monitor, most: float) -> None:
    """Give each bare leaf its cheapest way to a relay or, if none is left, to another such leaf."""
    roadmap = draft.roadmap
    for item in draft.rng.permutation(np.flatnonzero(draft.lacking > 0)):
        if draft.lacking[item] > 0 and not monitor.stopped():
            options = entries(roadmap.items, np.array([item]))[1]
            goals = draft.present & ~roadmap.antennas.is_sensor
            if not goals.any():
                goals[entries(roadmap.items, np.flatnonzero(draft.lacking > 0))[1]] = True
                goals[options] = False
            options = options[np.isfinite(draft.costs[options])]
            path = draft.cheapest_path(options, _among(goals), most=most)
            if path is not None:
                draft.add(path)


def _connect(draft: Draft, monitor: Monitor, most: float) -> None:
    """Join each part that holds or serves a sensor to its nearest other, smallest first."""
    network, ids = _network(draft)
    anchors = np.r_[network.leaves : network.problem.first_existing, network.uplinks[:, 1]]
    needed = np.isin(network.labels, network.labels[anchors]) & draft.present[ids]
    labels = np.full(len(draft.costs), -1)
    labels[ids[needed]] = network.labels[needed]
    order = np.argsort(network.labels[needed], kind="stable")
    names, starts = np.unique(network.labels[needed][order], return_index=True)
    parts = dict(zip(names.tolist(), np.split(ids[needed][order], starts[1:])))
    queue = sorted((len(nodes), name) for name, nodes in parts.items())
    while len(parts) > 1 and queue and not monitor.stopped():
        size, name = heapq.heappop(queue)
        if name not in parts or len(parts[name]) != size:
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
    network, ids = _network(draft)
    limit, fewest = roadmap.problem.rules.max_hops or 0, roadmap.whole.hops
    hops = np.full(len(draft.costs), np.inf)
    hops[ids] = network.hops
    far = np.flatnonzero(hops[: network.sensors] > limit)
    # A path that passes sensors still waiting will serve them too.
    passing = np.bincount(entries(roadmap.graph, far)[1], minlength=len(hops))
    dear = draft.costs > 0.5
    draft.costs[dear] -= 0.3 * (passing / (passing + 2))[dear]
    for sensor in far[np.argsort(-fewest[far] - 2 * draft.rng.random(len(far)))]:
        if hops[sensor] > limit and not monitor.stopped():
            path = draft.cheapest_path(
                np.array([sensor]),
                lambda nodes, links: hops[nodes] + links <= limit,
                lambda nodes, links: fewest[nodes] + links <= limit,
                most,
            )
            if path is not None:
                draft.add(path)
                _spread(draft, hops, path[-1:], network.leaves)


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
    network, ids = _network(draft)
    safe, before = network.safe, draft.present.sum()
    trunk = network.connected & (np.arange(len(ids)) >= network.leaves)
    if not (trunk & safe).any() or safe[trunk].all():
        return False
    root = network.root if network.has_gateways else int(np.argmax(trunk & safe))
    found = blocks(len(ids), network.trunk, root)
    labels, heads = np.full(len(draft.costs), -2), found.heads
    labels[ids[trunk]] = found.labels[trunk]
    names = np.unique(found.labels[trunk & ~safe])
    ends = np.setdiff1d(names, found.labels[heads[names]])
    touched: set[int] = set()
    for end in draft.rng.permutation(ends).tolist():
        for steps in (draft.rng.choice([1, 2, 4, 12, 100]), 1):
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
    """A path from the first block of a chain to a node outside it, round the chain's cut nodes."""
    is_open: Mask = np.ones(len(labels), dtype=bool)
    is_open[cuts] = False
    in_chain = np.zeros(len(labels) + 2, dtype=bool)
    in_chain[[*chain, -2]] = True
    return draft.cheapest_path(
        np.flatnonzero(labels == chain[0]),
        lambda nodes, _: ~in_chain[labels[nodes]],
        _among(is_open),
        most,
    )


def _among(nodes: Mask) -> Test:
    return lambda found, _links: nodes[found]
