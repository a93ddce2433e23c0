"""The typed signatures and the docs are written by hand, and held to the table of options here."""

import inspect
import re
from pathlib import Path

import pytest

import relaygis
from relaygis.core.model.options import COMMANDS, OPTIONS

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "command.md"
ONLY_COMMAND = {"json", "quiet"}
TYPES = {"length": "float | str", "number": "float", "whole": "int", "text": "str", "flag": "bool"}


def keywords(function):
    parameters = inspect.signature(function).parameters.items()
    return {name: one for name, one in parameters if one.kind == one.KEYWORD_ONLY}


@pytest.mark.parametrize("command", ["place", "calibrate", "fetch"])
def test_a_function_takes_its_command_s_options(command):
    taken = keywords(getattr(relaygis, command))
    written = set(inspect.signature(relaygis.Plan.write).parameters) - {"engine"}
    written = {"calibrate": set(), "fetch": {"output"}}.get(command, written)
    expected = {option.name for option in COMMANDS[command]} - ONLY_COMMAND - written
    keyword = {name: OPTIONS[name].in_python or name for name in expected}
    assert set(taken) - {"executor"} == set(keyword.values())
    for name in expected:
        option, parameter = OPTIONS[name], taken[keyword[name]]
        assert parameter.annotation.startswith(TYPES.get(option.kind, "")), name
        # None is no choice, so that the default for its radio holds.
        unset = [None] if name == "tier" else []
        assert parameter.default in (option.default, parameter.empty, *unset), name


@pytest.mark.parametrize("option", OPTIONS.values(), ids=list(OPTIONS))
def test_the_manual_has_a_row_for_each_option(option):
    rows = [re.split(r" \| ", line) for line in MANUAL.read_text("utf-8").splitlines()]
    named = re.compile(rf"\| .*`{option.flag}[ `]")
    [row] = [row for row in rows if len(row) > 1 and named.match(row[0])]
    assert "\\|".join(option.choices) in row[0]
    assert option.fallback in " ".join(row[1:])


def test_messages_name_keywords(field):
    with pytest.raises(relaygis.InputError, match=r"^`gateway_sites` are .* Add `gateway_cost`"):
        relaygis.place(field, sensor_range=100, gateway_sites=field)
    with pytest.warns(UserWarning, match="without `dem`"):
        plan = relaygis.place(field, sensor_range=900, relay_height=9)
    assert "--" not in plan.summary["warnings"][0]
