"""The one parser of typed numbers, through each reader that uses it."""

import math

import numpy as np
import pytest

from relaygis.core.io.logs.measurements import read_link_tests
from relaygis.core.io.survey.terms import with_terms
from relaygis.core.io.table import Table
from relaygis.core.io.tables.coordinates import UnreadableCell, lengths
from relaygis.core.model.errors import InputError
from relaygis.core.model.numbers import Notation, read_numbers
from relaygis.core.model.rules import Rules

NAN = math.nan


def terms(cells, warn=print, **rule):
    columns = dict.fromkeys(rule.values(), np.array(cells, dtype=object))
    layer = Table.of(np.zeros((len(cells), 2)), columns, None, "x")
    return with_terms(layer, "sites", Rules(1, **rule), [], warn).terms


def cost(cells):
    return terms(cells, cost_column="a")[:, 0]


def height(cells):
    return terms(cells, height_column="a")[:, 1]


def signal(cells):
    """The signals of link tests, each given and returned without its minus sign."""
    count = len(cells)
    columns = {"from": ["a"] * count, "to": ["b"] * count, "works": ["yes"] * count}
    signed = [cell and f"−{cell.lstrip('+')}" for cell in cells]
    tests = read_link_tests(columns | {"rssi": signed}, "x", print)
    return -np.array([test.rssi_dbm for test in tests], dtype=float)


def easting(cells):
    return lengths(cells, ".")


@pytest.mark.parametrize("read", [cost, height, signal, easting])
def test_every_reader_takes_the_plain_forms(read):
    assert read(["12", "+1.5", ".5", "1e2", "1.234", ""]) == pytest.approx(
        [12, 1.5, 0.5, 100, 1.234, NAN], nan_ok=True
    )
    assert read(["7,5", "1,234", ",5", "12"]).tolist() == [7.5, 1.234, 0.5, 12]


@pytest.mark.parametrize("read", [cost, height, signal, easting])
@pytest.mark.parametrize("cell", ["9O", "12 34", "1.2.3", "5 furlongs", "1-2", "10²"])
def test_no_reader_guesses(read, cell):
    with pytest.raises((InputError, UnreadableCell)):
        read(["1", cell])


@pytest.mark.parametrize("read", [cost, height, easting])
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,200", "99.5"], [1200, 99.5]),
        (["1.200", "99,5"], [1200, 99.5]),
        (["1\xa0200", "1’000.5"], [1200, 1000.5]),
        (["1.200.000,5"], [1200000.5]),
        (["1,200", "7"], None),
        (["1,200", "1,5", "2.5"], None),
    ],
)
def test_the_column_tells_thousands_from_decimals(read, cells, values):
    if values is None:
        with pytest.raises((InputError, UnreadableCell)):
            read(cells)
    else:
        assert read(cells).tolist() == values


@pytest.mark.parametrize(
    ("read", "cells", "values"),
    [
        (cost, ["$1,200", "$ 99.50"], [1200, 99.5]),
        (cost, ["1.200 €", "99,50 €"], [1200, 99.5]),
        (cost, ["EUR 1200", "300 eur", "7"], [1200, 300, 7]),
        (cost, ["R$ 1.200,00", "R$300"], [1200, 300]),
        (cost, ["US$1,200", "1,500"], [1200, 1500]),
        (cost, ["€1.200"], [1200]),
        (cost, ["KWD 1.200"], [1.2]),
        (cost, ["₹1,20,000"], [120_000]),
        (cost, ["Fr. 1’200.–"], [1200]),
        (cost, ["1 200,50 zł"], [1200.5]),
        (cost, ["kr. 1.200,-"], [1200]),
        (cost, ["12 000 Ft"], [12_000]),
        (cost, ["1,200円"], [1200]),
        (cost, ["$.50", "$1e3"], [0.5, 1000]),
        (
            height,
            ["12'6\"", "40'", "12′ 6″", "12 ft 6 in", "10 feet", "3 metres"],
            [3.81, 12.192, 3.81, 3.81, 3.048, 3],
        ),
        (height, ["0", "-1", "-9999", "9999", "-3.4e38", "NULL", "n/a", "4"], [NAN] * 7 + [4]),
        (height, ["50 FT", "7,5m", "0.01km"], [15.24, 7.5, 10]),
        (height, ["7.125", "1,5", "2.5"], [7.125, 1.5, 2.5]),
        (signal, ["100 dBm", "7,250", "2.5dB", "n/a"], [100, 7.25, 2.5, NAN]),
        (easting, ["−5", "n/a", "#DIV/0!"], [-5, NAN, NAN]),
    ],
)
def test_each_reader_has_its_own_notation(read, cells, values):
    assert read(cells) == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("read", "cells"),
    [
        (cost, ["$5", "€5"]),
        (cost, ["$", "$5"]),
        (cost, ["5 m"]),
        (cost, ["-1"]),
        (cost, ["-$5"]),
        (cost, ["$-5"]),
        (cost, ["1.2k"]),
        (cost, ["$1.2M"]),
        (cost, ["12 K€"]),
        (cost, ["12 ft"]),
        (cost, ["ca. 1200"]),
        (cost, ["EUR 5", "USD 5"]),
        (height, ["tall"]),
        (height, ["1e999"]),
        (signal, ["1 200"]),
        (easting, ["1.200", "1,5", "2.5"]),
        (easting, ["1.200", "1.200.000", "2.5"]),
    ],
)
def test_each_reader_has_its_own_refusals(read, cells):
    with pytest.raises((InputError, UnreadableCell)):
        read(cells)


def test_units_and_marks_for_unknown_are_data():
    notation = Notation({"k": 1000}, unknown=["-9999"])
    read = read_numbers(["1,5k", "20", "-9999", "?"], notation)
    assert read.values == pytest.approx([1500, 20, NAN, NAN], nan_ok=True)
    assert read.unread == {3: {}}
    assert math.isnan(read_numbers(["1", "-9999"], notation).values[1])


@pytest.mark.parametrize(
    ("names", "metres"),
    [
        (["HEIGHT_FT", "Height (feet)", "heightFt", "HGTFT", "ft_agl", "height in ft"], 9.144),
        (["height_cm", "Höhe [cm]"], 0.3),
        (["height_in"], 0.762),
        (["height", "height_m", "height_in_m", "height_in_2020_survey", "loft", "MI_HEIGHT"], 30),
    ],
)
def test_a_column_s_name_gives_its_unit_unless_a_cell_has_its_own(names, metres):
    for name in names:
        said = []
        assert terms(["30", "15 m"], said.append, height_column=name)[:, 1] == pytest.approx(
            [metres, 15]
        )
        assert bool(said) == (metres != 30)


def test_a_stated_mark_settles_what_is_in_doubt():
    assert read_numbers(["1,234"], Notation()).unread == {0: {".": 1234, ",": 1.234}}
    assert read_numbers(["1,234", "2.5"], Notation(stated=",")).values == [1.234, 2.5]
