import pytest

from relaygis.core.model.errors import InputError
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.wording import as_keywords, as_labels


def test_lengths_take_units():
    parse = OPTIONS["sensor_range"].parse
    assert [parse(text) for text in ("300ft", "1.5 KM", "80", 7)] == [91.44, 1500, 80, 7]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("sensor_range", "3 furlongs", "not a length"),
        ("sensor_range", 0, "greater than zero"),
        ("relay_height", -1, "of 0 or more"),
        ("frequency", float("nan"), "finite"),
        ("seed", 1.5, "whole number"),
        ("redundancy", 3, "from 1 to 2"),
        ("tier", ["two"], "one of: single, two"),
    ],
)
def test_refusals_name_the_option_and_the_remedy(name, value, message):
    with pytest.raises(InputError, match=f"{OPTIONS[name].flag} is .*{message}"):
        OPTIONS[name].parse(value)


@pytest.mark.parametrize(
    ("message", "python", "qgis"),
    [
        ("--sensor-range is 0.", "`sensor_range` is 0.", "“Sensor range” is 0."),
        ("Add --redundancy 2.", "Add `redundancy=2`.", "Add “Redundancy” = 2."),
        ("Add --partial to", "Add `partial=True` to", "Add “Allow a partial plan” to"),
        (
            "Use --cover exact",
            "Use `cover='exact'`",
            "Use “Paper, two tiers: cover method” = “Exact”",
        ),
        *[(text,) * 3 for text in ("a--dem.tif", "no file --dem.tif", "--dem/x", "--unknown")],
    ],
)
def test_options_are_named_as_the_caller_knows_them(message, python, qgis):
    assert (as_keywords(message), as_labels(message)) == (python, qgis)
