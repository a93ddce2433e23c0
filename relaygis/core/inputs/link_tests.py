"""Links that were tried in the field: from a table's text, and onto the nodes that they name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Pairs, Points, pair_lengths
from ..errors import InputError, Warn, counted, listing
from ..geometry.geodesy import geocentric, ground_lengths
from ..geometry.plane import WGS84
from ..links import Antennas
from ..links.tried import TriedLinks
from ..model.rules import LinkTest, Rules
from ..model.survey import Survey
from ..radio.packets import WEAKEST
from ..radio.table import Measurements
from .ids import Ids

SPELLINGS = {
    "from": "fromid from fromnode nodea",
    "to": "toid to tonode nodeb",
    "works": "works worked passed ok",
    "rssi": "rssidbm rssi rxrssi signaldbm signal",
    "predicted": "margindb",
}
MOVED = 0.5  # metres; more than saving a plan shifts a node
THIN = 5.0  # dB over the sensitivity, which rain or leaves can take away


def read_link_tests(
    columns: Mapping[str, Sequence[str]], origin: str, warn: Warn
) -> tuple[LinkTest, ...]:
    """Return the tests in a table. A row with no result is a link that has not been tried yet."""
    table = Measurements(columns, origin, SPELLINGS)
    if not ({"from", "to"} <= table.names.keys() and {"works", "rssi"} & table.names.keys()):
        raise InputError(
            f"{origin} has the columns {listing(list(columns)) or 'of no table'}. Link tests need "
            "from_id, to_id, and either works or rssi_dbm."
        )
    works = table.answers("works")
    signals = table.numbers("rssi")
    if "predicted" in table.names and "works" in table.names:  # a plan's links, with a column added
        signals[:] = np.nan
    elif "predicted" in table.names:
        warn(
            f"{origin} has a plan's columns, and every rssi_dbm in it is taken as measured. "
            "Empty those that are only predicted."
        )
    tests = []
    ends = zip(*(columns[table.names[end]] for end in ("from", "to")))
    for row, (start, end) in enumerate(ends):
        verdict = None if np.isnan(works[row]) else bool(works[row])
        signal = None if np.isnan(signals[row]) else float(signals[row])
        test = LinkTest(start.strip(), end.strip(), verdict, signal)
        if verdict is None and signal is None:
            continue
        if not (test.from_id and test.to_id) or test.from_id == test.to_id:
            raise InputError(f"{origin}, data row {row + 1}: give two different ids for its ends.")
        if signal is not None and not WEAKEST <= signal < 0:
            raise InputError(
                f"{origin}, data row {row + 1}: a signal of {signal:g} dBm cannot be right. Give "
                f"one from {WEAKEST:g} to below 0, or put no in a column `works`."
            )
        tests.append(test)
    if not tests:
        raise InputError(f"{origin} has no row with a result. Fill in works or rssi_dbm.")
    if untried := table.rows - len(tests):
        warn(f"{origin}: the model judges the links of {counted(untried, 'row')} with no result.")
    return tuple(tests)


def pinned(
    survey: Survey, rules: Rules, ids: Ids, points: Points, warn: Warn
) -> tuple[Rules, Pairs]:
    """Return the rules with the tests that still hold, each with its `ends`; and the nodes of each.

    `ids` and `points` are those of all nodes, in the sensors' CRS.
    """
    rows = {name: row for row, name in enumerate(ids.tolist())}
    fresh = [test for test in rules.link_tests if test.ends is None]
    named = dict.fromkeys(name for test in fresh for name in (test.from_id, test.to_id))
    if unknown := [repr(name) for name in named if name not in rows]:
        raise InputError(
            f"--link-tests names {listing(unknown)}, and no node has such an id. The ids are "
            f"{listing(ids.tolist())}. Give the --id-column that the plan was made with, and the "
            "plan as --existing."
        )
    places = survey.crs.to(WGS84)[0](points) if survey.crs else points
    kept = []
    pairs = []
    lapsed = []
    for test in rules.link_tests:
        pair = [rows.get(test.from_id, -1), rows.get(test.to_id, -1)]
        now = places[pair]
        if min(pair) < 0 or (test.ends and _shift(survey, now, test.ends) > MOVED):
            lapsed.append(test)
        else:
            kept.append(replace(test, ends=test.ends or tuple(now.ravel().tolist())))
            pairs.append(pair)
    if lapsed:
        warn(
            f"{counted(len(lapsed), 'link test')} lapsed, since an end has moved or is gone: "
            f"{listing(lapsed)}. The model judges such links until they are tried again."
        )
    return replace(rules, link_tests=tuple(kept)), np.array(pairs, dtype=np.intp).reshape(-1, 2)


def tried_links(rules: Rules, ends: Antennas, warn: Warn) -> TriedLinks:
    """Return the rules' tests with their verdicts. `ends` holds the two ends of each in turn."""
    tests = rules.link_tests
    radio = rules.radio
    if radio is None and any(test.works is None for test in tests):
        raise InputError(
            "--link-tests has signals, which only a radio's sensitivity can judge. Add --radio, "
            "or a column `works` with yes or no."
        )
    signals = np.array([test.rssi_dbm for test in tests], dtype=float)
    spare = signals - (radio.sensitivity if radio else np.nan)
    passed = np.array(
        [one >= 0 if t.works is None else t.works for t, one in zip(tests, spare)], bool
    )
    if thin := [test for test, one, ok in zip(tests, spare, passed) if ok and one < THIN]:
        warn(
            f"Passed with under {THIN:g} dB to spare: {listing(thin)}. To plan without such a "
            "link, put no in a column `works`."
        )
    return TriedLinks(ends, passed, signals)


def _shift(survey: Survey, now: Points, then: Sequence[float]) -> float:
    """Return the metres by which the end that moved more has moved."""
    points = np.vstack([now, np.reshape(then, (2, 2))])
    pairs = np.array([[0, 2], [1, 3]])
    if survey.crs:
        return float(ground_lengths(geocentric(points), pairs).max())
    return float(pair_lengths(points, pairs).max()) * survey.unit
