"""A radio from its walk to its coverage on arrays alone, as the plugin runs it."""

from dataclasses import replace

import numpy as np
import pytest

from relaygis.core.io.logs.log import Log
from relaygis.core.io.logs.measurements import read_link_tests
from relaygis.core.io.logs.receptions import read_receptions
from relaygis.core.io.tables.grid import TextTable
from relaygis.core.model.monitor import Monitor
from relaygis.core.model.radio import Calibration
from relaygis.core.model.survey import Nodes, Survey
from relaygis.core.network.checked_plan import checked_plan
from relaygis.core.network.coverage import coverage
from relaygis.core.network.link_details import Ends, losses
from relaygis.core.network.links.signals import Paths
from relaygis.core.network.projection.project import project
from relaygis.core.network.rules.given import radio_of, rules_of
from relaygis.core.radio.ranges import needed_of
from relaygis.core.runs.walk_test import WalkTest, calibrate_site


class Hills:
    shape = (100, 100)

    def to_cells(self, points):
        return points / 30 + 50

    def read(self, rows, columns):
        y, x = np.indices(self.shape)
        return (20 * np.sin(x / 5) * np.cos(y / 7))[rows, columns]


RNG = np.random.default_rng(0)
SURVEY = Survey(None, Nodes(RNG.uniform(-900, 900, (60, 2))), Nodes(np.zeros((1, 2))), dem=Hills())
RULES = rules_of(
    {
        "radio": "wisun-eu",
        "tier": "two",
        "environment": "open",
        "sensitivity": -110,
        "reliability": 0.9,
    },
    print,
)


def test_glances_and_rough_judging_lose_no_link_that_works():
    model = project(SURVEY, RULES, Monitor())[1].link_model
    nodes, pairs = model.antennas(SURVEY.sensors.points), np.column_stack(np.triu_indices(60, 1))
    lengths = np.hypot(*np.diff(nodes.points[pairs], axis=1)[:, 0].T)
    works = model.prediction.signals.of(Paths(nodes, pairs, lengths)) >= needed_of(RULES)
    assert 0 < works.sum() < (lengths <= model.ranges.R).sum()
    assert np.array_equal(model.works(nodes, pairs), works)
    assert model.clear(nodes, pairs[works], roughly=True).all()


def test_the_losses_add_up_to_the_signal_and_a_measured_one_replaces_it():
    tables = checked_plan(SURVEY, RULES, Nodes(), Monitor())
    rows = tables.link_ends[:, 0]
    starts, is_sensor = SURVEY.sensors.points[rows], np.ones(len(rows), bool)
    kinds = np.array([is_sensor, ~is_sensor])
    ends = Ends(np.array([starts, 0 * starts]), kinds, ~kinds, np.full((*kinds.shape, 2), np.nan))
    power, *lost = losses(SURVEY, RULES, ends).values()
    assert len(rows) > 0
    assert power - sum(lost) == pytest.approx(tables.links["rssi_dbm"], abs=0.02)

    far = tables.summary["cut_off"][0]
    tests = read_link_tests({"From": ["G1"], "To": [far], "RSSI": ["-71,5"]}, "tests", print)
    tested = checked_plan(SURVEY, rules_of({}, print, RULES, tests), Nodes(), Monitor()).sensors
    row = tested.columns["node_id"] == far
    assert (tested.columns["rssi_dbm"][row], tested.columns["p_connect"][row]) == (-71.5, 1)


def test_coverage_stays_within_the_dem_and_peaks_at_the_gateway():
    grid = coverage(SURVEY, RULES, Nodes(), 50, Monitor())
    assert not np.isnan(grid.signal).any()
    peak = np.unravel_index(grid.signal.argmax(), grid.signal.shape)[::-1]
    assert np.abs(grid.corner + np.add(peak, 0.5) * [50, -50]).max() <= 50


def test_a_walk_gives_back_the_loss_that_made_it():
    site = Calibration(24, 5, 0.5, 5, 5, 9, 1, 9999, -110, True)
    rules = rules_of({"radio": replace(RULES.radio, calibration=site)}, print, RULES)
    signals = checked_plan(SURVEY, rules, Nodes(), Monitor()).sensors.columns["rssi_dbm"]
    radio, columns = radio_of("lorawan-sf12-eu", {}, print), {"rssi": list(map(str, signals))}
    test = WalkTest.of(radio, {})
    log = Log(
        TextTable(list(columns), list(columns.values()), np.arange(len(signals))),
        "walk",
        test.roles,
        print,
    )
    receptions = read_receptions(log, SURVEY.sensors.points, radio, None, print)
    summary = calibrate_site(test, receptions, SURVEY, [], Monitor())[2]
    assert summary["offset_db"] == pytest.approx(24, abs=1)
    assert summary["diffraction_weight"] == pytest.approx(0.5, abs=0.1)
