"""Which of a log's gateways are meant, and where each stood. Where that is not clear, ask."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints, Mask, Points, labels_of
from ...model.crs import WGS84
from ...model.errors import InputError, Warn, counted, listing
from ...model.survey import Survey
from ..table import Table
from .log import Labels, folded
from .receptions import Receptions

SAME_SPOT = 1e-3  # degrees, within which gateways that have no ids count as one
UNNAMED = "the fixed end"


@dataclass(frozen=True, eq=False)
class FixedEnds:
    """A log's gateways. One that is not chosen, or whose place is not known, is at NaN."""

    names: list[str]
    points: Points  # in the survey's CRS
    mounts: Floats  # (gateways, 2): their own heights and gains, or NaN
    of_rows: Ints  # −1 for a row that names none
    row_points: Points  # which differ from its gateway's only if the log says that it moved

    @property
    def placed(self) -> Mask:
        placed: Mask = np.isfinite(self.points.sum(axis=1))
        return placed


def fixed_ends(
    log: Receptions, survey: Survey, layers: Sequence[Table], wanted: Sequence[str], warn: Warn
) -> FixedEnds:
    """Return the gateways. The `layers` are the survey's, whose places win over the log's."""
    names, aliases, of_rows = _identified(log)
    logged = np.full_like(log.fixed, np.nan)
    known = ~np.isnan(log.fixed[:, 0])
    if known.any() and survey.crs:
        logged[known] = survey.crs.to(WGS84)[1](log.fixed[known])
    points = np.full((len(names), 2), np.nan)
    for gateway in np.unique(of_rows[known & (of_rows >= 0)]):
        points[gateway] = np.quantile(logged[known & (of_rows == gateway)], 0.5, 0, method="lower")

    given = survey.gateways
    fields = text_fields(layers)
    matches = _matched(aliases, fields)
    if names == [UNNAMED] and wanted:  # which can then only name a point
        aliases = [set(map(folded, wanted))]
        matches = _matched(aliases, fields)
    for alias, match in zip(aliases, matches):
        alias.update(field[match] for field in fields if match >= 0)
    chosen = chosen_by(wanted, aliases, names, log.origin, "gateway")
    chosen &= np.isin(np.arange(len(names)), of_rows[log.usable])
    heard = np.bincount(of_rows[log.usable & (of_rows >= 0)], minlength=len(names))
    if len(given) and (matches < 0).all():
        if len(given) > 1 or chosen.sum() > 1:
            raise _which(log, _described(names, heard, chosen), len(given))
        matches[chosen] = 0
    is_given = matches >= 0
    points[is_given] = given.points[matches[is_given]]
    mounts = np.vstack([given.own_mounts, (np.nan, np.nan)])[matches]
    points[~chosen] = np.nan
    unplaced = chosen & np.isnan(points[:, 0])
    if (unplaced == chosen).all():
        raise _which(log, _described(names, heard, chosen), len(given))
    if unplaced.any():
        warn(
            f"{log.origin}: left out the gateways whose places are not known: "
            f"{listing(_described(names, heard, unplaced))}. To fit them too, add them to "
            "--gateways."
        )
    as_logged = (np.isfinite(logged[:, 0]) & (chosen & ~is_given)[of_rows])[:, None]
    return FixedEnds(names, points, mounts, of_rows, np.where(as_logged, logged, points[of_rows]))


def chosen_by(
    wanted: Sequence[str], aliases: list[set[str]], names: list[str], origin: str, noun: str
) -> Mask:
    """Return which gateways or devices have one of the `wanted` ids. With none wanted, all do."""
    for name in wanted:
        if not any(folded(name) in alias for alias in aliases):
            raise InputError(
                f"--{noun}-id is {name!r}, and {origin} has no such {noun}. It has "
                f"{listing([one for one in names if one not in ('', UNNAMED)]) or 'no ids'}."
            )
    ids = set(map(folded, wanted))
    return np.array([not ids or bool(alias & ids) for alias in aliases], dtype=bool)


def of_devices(devices: Labels, wanted: Sequence[str], origin: str) -> Mask:
    """Return which rows are from the `wanted` devices."""
    aliases = [{folded(text)} for text in devices.texts]
    return chosen_by(wanted, aliases, devices.texts, origin, "device")[devices.of_rows]


def _identified(log: Receptions) -> tuple[list[str], list[set[str]], Ints]:
    """Return the gateways' names, all that each is called, and the gateway of each row."""
    texts, labels = log.gateways
    is_named = np.array(list(map(bool, texts)))[labels]
    if not is_named.any():
        is_named = ~np.isnan(log.fixed[:, 0])
        labels = labels_of(*np.nan_to_num(np.round(log.fixed / SAME_SPOT)).T)
        if len(np.unique(labels[is_named])) < 2 or log.is_range_test:
            return [UNNAMED], [set()], np.zeros(len(labels), dtype=np.intp)
    kinds, firsts = np.unique(labels[is_named], return_index=True)
    rows = np.flatnonzero(is_named)[firsts]
    names = []
    aliases = []
    for row in rows:
        name = texts[log.gateways.of_rows[row]] or "{1:.5f} {0:.5f}".format(*log.fixed[row])
        other = log.gateway_names.texts[log.gateway_names.of_rows[row]]
        names.append(name)
        aliases.append({folded(name), folded(other)} - {""})
    of_rows = np.full(len(labels), -1 if len(kinds) > 1 else 0)
    of_rows[is_named] = np.searchsorted(kinds, labels[is_named])
    return names, aliases, of_rows


def text_fields(layers: Sequence[Table]) -> list[list[str]]:
    """Return each field of the layers, with a text for every point of them all."""
    names = dict.fromkeys(name.lower() for layer in layers for name in layer.fields)
    return [[folded(text) for one in layers for text in one.text_or_blank(name)] for name in names]


def _matched(aliases: list[set[str]], fields: list[list[str]]) -> Ints:
    """Return the one point that names each gateway, or −1. The field that names most wins."""
    found = np.full((len(fields), len(aliases)), -1)
    for points, field in zip(found, fields):
        for gateway, alias in enumerate(aliases):
            rows = [row for row, text in enumerate(field) if text in alias]
            if len(rows) == 1:
                points[gateway] = rows[0]
    matches = np.full(len(aliases), -1)
    for points in sorted(found, key=lambda points: (points < 0).sum()):
        is_new = (matches < 0) & ~np.isin(points, matches)
        matches[is_new] = points[is_new]
    return matches


def _described(names: list[str], heard: Ints, among: Mask) -> list[str]:
    busiest = [one for one in np.argsort(-heard, kind="stable") if among[one]]
    return [f"{names[one]} ({counted(heard[one], 'packet')})" for one in busiest]


def _which(log: Receptions, gateways: list[str], points: int) -> InputError:
    held = f"--gateways holds {counted(points, 'point')}"
    if len(gateways) > 1:
        return InputError(
            f"{log.origin} has several gateways: {listing(gateways)}. {held}, and names none of "
            "them. Give their places with these ids in any text field, or give one point and "
            "say which it is with --gateway-id."
        )
    if log.is_range_test and not points:
        return InputError(
            f"{log.origin} has no true position for the fixed end: Meshtastic logs 0, 0 until a "
            "node has sent one, and blurs it by default. Give the point with --gateways."
        )
    which = gateways[0] if gateways else UNNAMED
    return InputError(
        f"A walk test needs the point where {which} stood, and {held}. Give a layer with only "
        "that one, or name it in a text field and with --gateway-id."
    )
