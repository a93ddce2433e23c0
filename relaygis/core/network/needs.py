"""How many new nodes the sensors must link to, whatever else a plan does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints
from .connectivity import Network


class Needs(NamedTuple):
    """An *item* is what one relay can serve as a whole: a leaf, or a blob of sensors."""

    items: Ints  # of each sensor
    wanted: Ints  # by each item


def needs_of_leaves(links: Ints, paths: int) -> Needs:
    """Return the needs of leaves that have so many `links` to nodes that are given."""
    return Needs(np.arange(len(links)), np.maximum(paths - links, 0))


def needs_of_blobs(blobs: Ints, links: Ints, paths: int) -> Needs:
    """Return the needs of blobs. One that links to a node that is given may need no more."""
    wanted = np.zeros(blobs.max(initial=0) + 1, dtype=np.intp)
    wanted[blobs] = paths
    wanted[blobs[links > 0]] = 0
    return Needs(blobs, wanted)


def needs_in(given: Network) -> Needs:
    """Return the needs that a network of the given nodes leaves."""
    problem = given.problem
    paths = problem.rules.redundancy
    if problem.rules.two_tier:
        return needs_of_leaves(np.bincount(given.uplinks[:, 0], minlength=given.sensors), paths)
    blobs, hubs = np.split(given.labels, [given.sensors])
    if problem.gateway_ground:
        paths = 1  # a gateway never fails
    elif not given.has_gateways and len(np.unique(blobs)) == 1:
        paths = 0  # one blob is a network already
    return needs_of_blobs(blobs, np.isin(blobs, hubs).astype(np.intp), paths)
