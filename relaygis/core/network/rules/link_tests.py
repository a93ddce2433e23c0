"""Links that were tried in the field: laid onto the nodes that they name."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np
from scipy.special import ndtr

from ...geometry.geodesy import geocentric, ground_lengths
from ...geometry.plane import Plane
from ...model.arrays import Pairs, Points, pair_lengths
from ...model.crs import WGS84
from ...model.errors import InputError, Warn, counted, listing
from ...model.ids import Ids
from ...model.rules import LinkTest, Rules
from ...model.survey import Survey
from ..links import Antennas, Landscape
from ..links.signals import Paths, Signals
from ..links.tried import FailedPaths, TriedLinks

MOVED = 0.5  # metres; more than saving a plan shifts a node
SCATTER = 4.0  # dB, of the packets on one link
PASS = 8.0  # dB of margin that a pass with no signal is taken to have, at least


def pinned(
    survey: Survey, rules: Rules, ids: Ids, points: Points, warn: Warn
) -> tuple[Rules, Pairs]:
    """Return the rules with the tests that still hold, each with its `ends`; and the nodes of each.

    `ids` and `points` are those of all nodes, in the sensors' CRS. A fresh test of a link replaces
    the stored ones. One whose end has moved is kept among the lapsed, until that end is back.
    """
    rows = {name: row for row, name in enumerate(ids.tolist())}
    fresh = _as_spelt([test for test in rules.link_tests if test.ends is None], rows)
    named = dict.fromkeys(name for test in fresh for name in (test.from_id, test.to_id))
    if unknown := [repr(name) for name in named if name not in rows]:
        raise InputError(
            f"--link-tests names {listing(unknown)}, and no node has such an id. The ids are "
            f"{listing(ids.tolist())}. Correct them, or mend the plan that they are from."
        )
    places = survey.crs.to(WGS84)[0](points) if survey.crs else points

    def is_in_place(test: LinkTest) -> bool:
        if not test.link <= rows.keys():
            return False
        now = places[[rows[test.from_id], rows[test.to_id]]]
        return test.ends is None or _shift(survey, now, test.ends) <= MOVED

    stored = [test for test in rules.link_tests if test.ends is not None]
    kept: list[LinkTest] = []
    lapsed: list[LinkTest] = []
    for tests in (fresh, stored, rules.lapsed_tests):  # from the newest
        newer = {test.link for test in kept}
        lapsed += [test for test in tests if not is_in_place(test)]
        kept = [test for test in tests if is_in_place(test) and test.link not in newer] + kept
    retried = {test.link for test in fresh}
    if news := [test for test in stored if test in lapsed and test.link not in retried]:
        warn(
            f"{counted(len(news), 'link test')} lapsed, since an end has moved or is gone: "
            f"{listing(news)}. The model judges such links until they are tried again."
        )
    pairs = np.array([[rows[test.from_id], rows[test.to_id]] for test in kept], dtype=np.intp)
    pairs = pairs.reshape(-1, 2)
    ends = places[pairs].reshape(-1, 4).tolist()
    kept = [replace(test, ends=test.ends or tuple(now)) for test, now in zip(kept, ends)]
    return replace(rules, link_tests=tuple(kept), lapsed_tests=tuple(lapsed)), pairs


def tried_links(rules: Rules, ends: Antennas, landscape: Landscape) -> TriedLinks:
    """Return the rules' tests with their chances. `ends` holds the two ends of each in turn.

    A measured signal replaces the prediction and its errors. With no radio, a pass simply works.
    """
    signals = np.array([test.rssi_dbm for test in rules.link_tests], dtype=float)
    chances = np.array([_has_passed(test, rules) for test in rules.link_tests], dtype=float)
    if radio := rules.radio:
        pairs = np.arange(len(ends)).reshape(-1, 2)
        paths = Paths(ends, pairs, pair_lengths(ends.points, pairs))
        limits = radio.sensitivity + paths.handicaps(rules)
        predicted = np.fmax(Signals(radio, landscape).of(paths) - limits, PASS)
        chances *= ndtr(np.where(np.isnan(signals), predicted, signals - limits) / SCATTER)
    return TriedLinks(ends, chances, signals)


def failed_paths(
    survey: Survey, rules: Rules, plane: Plane, ids: Ids, nodes: Antennas
) -> FailedPaths:
    """Return the paths of all failed tests, lapsed or not, where they were tried.

    An end has the height that its node has now or, if that is gone, a relay's.
    """
    tests = (*rules.link_tests, *rules.lapsed_tests)
    failed = [test for test in tests if not _has_passed(test, rules)]
    places = np.array([test.ends for test in failed], dtype=float).reshape(-1, 2)
    if survey.crs:
        places = survey.crs.to(WGS84)[1](places)
    height_of = dict(zip(ids.tolist(), nodes.heights.tolist()))
    names = [name for test in failed for name in (test.from_id, test.to_id)]
    heights = np.array([height_of.get(name, rules.relay_height) for name in names])
    is_sensor = np.zeros(len(places), dtype=bool)
    return FailedPaths(Antennas(plane.forward(places), is_sensor, heights, np.zeros(len(places))))


def _has_passed(test: LinkTest, rules: Rules) -> bool:
    if test.works is not None:
        return test.works
    if rules.radio is None or test.rssi_dbm is None:
        raise InputError(
            "--link-tests has signals, which only a radio's sensitivity can judge. Add --radio, "
            "or a column `works` with yes or no."
        )
    return test.rssi_dbm >= rules.radio.sensitivity


def _shift(survey: Survey, now: Points, then: Sequence[float]) -> float:
    """Return the metres by which the end that moved more has moved."""
    points = np.vstack([now, np.reshape(then, (2, 2))])
    pairs = np.array([[0, 2], [1, 3]])
    if survey.crs:
        return float(ground_lengths(geocentric(points), pairs).max())
    return float(pair_lengths(points, pairs).max()) * survey.unit


def _as_spelt(tests: list[LinkTest], ids: Collection[str]) -> list[LinkTest]:
    """Return the tests with the nodes' own ids. A Mac may save an accent apart from its letter."""
    own = {normalize("NFC", name): name for name in ids if not name.isascii()}

    def spelt(name: str) -> str:
        return name if name in ids else own.get(normalize("NFC", name), name)

    return [replace(test, from_id=spelt(test.from_id), to_id=spelt(test.to_id)) for test in tests]
