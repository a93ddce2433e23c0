"""Node ids: the user's own where given, and unique across layers."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .arrays import Ints, Points
from .errors import InputError, listing, name_rows
from .ledger import Ledger
from .survey import Nodes, Survey

Ids = NDArray[np.object_]


def ids_of(nodes: Nodes, rows: Ints, prefix: str = "S") -> list[str]:
    if nodes.ids is None:
        return [f"{prefix}{row + 1}" for row in rows.tolist()]
    return [str(nodes.ids[row]) for row in rows.tolist()]


def node_ids(survey: Survey, relays: Nodes) -> Ids:
    """Return ids in node order.

    New relays are numbered after all that there have been. A layer whose ids clash with those
    before it gets its letter in front.
    """
    layers = {"S": survey.sensors, "G": survey.gateways, "E": survey.existing, "R": relays}
    may_clash = any(layer.ids is not None for layer in layers.values())
    ids: list[str] = []
    for prefix, layer in layers.items():
        names = ids_of(layer, np.arange(len(layer)), prefix)
        if prefix == "R" and layer.ids is None:
            last = survey.ledger.with_ids(survey.existing.ids or ()).last(prefix)
            names = ids_of(layer, np.arange(len(layer)) + last, prefix)
        taken = set(ids) if may_clash and names else set()
        while taken and not taken.isdisjoint(names):
            names = [f"{prefix}-{name}" for name in names]
        ids += names
    return np.array(ids, dtype=object)


def id_text(value: object) -> str:
    """Return an id as text: "" for none, and 12 for 12.0, as many formats store it."""
    if isinstance(value, float):
        if np.isnan(value):
            return ""
        return str(int(value) if value.is_integer() else value)
    return "" if value is None else str(value).strip()


def point_ids(ids: Sequence[str], rows: Ints, origin: str, column: str) -> list[str]:
    """Return the points' ids, and refuse any that are blank or repeated.

    The parts of a multipoint get -1, -2 and so on.
    """
    remedy = "Correct them, choose another --id-column, or leave it out to have them numbered."
    blank = [row for row, text in zip(rows, ids) if not text]
    if blank:
        raise InputError(f"{origin} has no {column!r} in {name_rows(blank)}. {remedy}")
    numbered = list(ids)
    _, firsts, counts = np.unique(rows, return_index=True, return_counts=True)
    for first, count in zip(firsts[counts > 1], counts[counts > 1]):
        numbered[first : first + count] = [f"{ids[first]}-{n + 1}" for n in range(count)]
    if len(set(numbered)) < len(numbered):
        uses = Counter(numbered)
        repeated = [repr(text) for text, count in uses.items() if count > 1]
        places = [row for row, text in zip(rows, numbered) if uses[text] > 1]
        raise InputError(
            f"{origin} repeats ids in {column!r} ({listing(repeated)}): {name_rows(places)}. "
            f"{remedy}"
        )
    return numbered


def unique_ids(ids: Sequence[str], prefix: str, ledger: Ledger) -> list[str]:
    """Return an edited plan's ids, with unused ones for the rows that were added or copied."""
    known = set(ids) - {""}
    if len(known) == len(ids):
        return list(ids)
    numbers = itertools.count(ledger.with_ids(known).last(prefix) + 1)
    seen = {""}
    unique = []
    for text in ids:
        unique.append(f"{prefix}{next(numbers)}" if text in seen else text)
        seen.add(text)
    return unique


def with_gateways(survey: Survey, new: Points) -> Survey:
    """Return the survey with the gateways that a plan adds, after its own."""
    old = survey.gateways
    own = ids_of(old, np.arange(len(old)), "G")
    ids = unique_ids([*own, *[""] * len(new)], "G", survey.ledger)
    mounts = None if old.mounts is None else np.vstack([old.mounts, Nodes(new).own_mounts])
    gateways = Nodes(np.vstack([old.points, new]), ids, mounts)
    rows = (*survey.new_gateways, *range(len(old), len(gateways)))
    return replace(survey, gateways=gateways, new_gateways=rows)
