"""From a caller's options, and the rules that a plan stores, to the rules of a run."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import starmap
from typing import Any

from ...model.errors import InputError, Warn
from ...model.files import PathLike
from ...model.options import OPTIONS, RADIO, RELAY_HEIGHT, SENSOR_HEIGHT
from ...model.protocols import ANY, PROTOCOLS
from ...model.radio import RADIO_OPTIONS, Radio, choose_radio, warn_of_power
from ...model.rules import USUAL_RELIABILITY, LinkTest, Rules
from ...model.survey import Survey
from ...radio.ranges import flat_ranges
from .protocol import merged, with_radio_defaults

LIMITS = {"sensor_range": "sensor_limit", "relay_range": "relay_limit"}
_RANGES = ("sensor_sensor_range", *LIMITS)
_FROM_RADIO = ("radio", "frequency", *_RANGES)


def given_rules(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the rules and the radio's figures that a caller chose. None is no choice."""
    figures = {one.name: options[one.name] for one in RADIO if options.get(one.name) is not None}
    return Rules.given(options) | figures


def rules_of(
    options: Mapping[str, Any],
    warn: Warn,
    stored: Rules | None = None,
    link_tests: Sequence[LinkTest] | None = None,
) -> Rules:
    """Merge a caller's options with a plan's rules. Every front end gets its rules from here.

    What is given wins over what is `stored`, and that over the defaults in the table of options.
    A radio that is given replaces the stored one with all its figures, or else the stored ranges.
    It brings its protocol, whose defaults go under what is given.
    Link tests add to the stored ones.
    """
    given = Rules.given(options)
    if link_tests is not None:
        given["link_tests"] = (*(stored.link_tests if stored else ()), *link_tests)
    kept = {} if stored is None else dict(vars(stored))
    if given.get("redundancy") == 1:
        kept.pop("relay_spacing", None)

    protocol = kept.get("protocol")
    radio = kept.get("radio") if options.get("radio") is None else options["radio"]
    if radio is None:
        if strays := [one.flag for one in RADIO if options.get(one.name) is not None]:
            raise InputError(f"{' and '.join(strays)} can only be used with --radio. Add that.")
    else:
        radio = radio_of(radio, options, warn)
        warn_of_power(radio, warn)
        if radio.calibration and radio.calibration.sensor_height is None:
            warn(
                "This calibration is from an older release, and does not know the heights of its "
                "walk. It is worth fitting again, with relaygis calibrate."
            )
        if options.get("radio") is not None:
            protocol = radio.protocol
    # A rule that nobody chose is absent, until `Rules` gives its default.
    chosen = merged(kept, given, _parsed("protocol", given) or protocol, warn)
    if radio is None:
        return Rules(**chosen)
    fields = {name: value for name, value in chosen.items() if name not in _FROM_RADIO}
    fields |= {limit: _parsed(name, given) for name, limit in LIMITS.items() if name in given}
    fields["reliability"] = _parsed("reliability", options) or kept.get("reliability")
    fields = with_radio_defaults(fields, radio, options, is_new=stored is None)
    rules = _with_radio(radio, usual_heights(radio) | fields)
    return stored if stored and _only_rounding_differs(rules, stored) else rules


def usual_heights(radio: Radio | None) -> dict[str, Any]:
    """Return the heights that hold unless they are given: those of the radio's walk, if any."""
    fitted = radio.calibration if radio else None
    fixed = fitted.gateway_height if fitted else None
    return {
        "sensor_height": (fitted and fitted.sensor_height) or SENSOR_HEIGHT,
        "relay_height": min(fixed or RELAY_HEIGHT, RELAY_HEIGHT),
        "gateway_height": fixed,
    }


def rules_on(survey: Survey, rules: Rules) -> Rules:
    """Return the rules as they apply to a survey's layers."""
    if survey.gateways or rules.gateway_cost is not None:
        return replace(rules, max_hops=rules.hop_limit, max_apart=None)
    return replace(rules, max_hops=None, max_apart=rules.hop_limit)


def differences(options: Mapping[str, Any], stored: Rules) -> list[str]:
    """Return the flags of the rules that are given, and are neither a default nor as stored."""
    own = dict(vars(stored))
    if stored.radio:
        own |= vars(stored.radio) | {"radio": stored.radio.name}
    return [
        OPTIONS[name].flag
        for name, value in given_rules(options).items()
        if value not in (OPTIONS[name].default, own.get(name))
    ]


def radio_of(given: Radio | PathLike, options: Mapping[str, Any], warn: Warn) -> Radio:
    """Return the radio that --radio means, with any figures among the `options` as its own."""
    return choose_radio(given, {name: _parsed(name, options) for name in RADIO_OPTIONS}, warn)


def _with_radio(radio: Radio, fields: Mapping[str, Any]) -> Rules:
    """Return the rules whose ranges are the radio's on flat ground, within any limits."""
    reliability = fields["reliability"] or USUAL_RELIABILITY
    sensor_height = _parsed("sensor_height", fields)
    relay_height = _parsed("relay_height", fields)
    handicap = PROTOCOLS[fields["protocol"] or ANY].handicap(radio.sensitivity)
    ranges = flat_ranges(radio, sensor_height, relay_height, reliability, handicap)
    needed = ranges.named()
    if fields.get("tier") == "two":
        del needed["sensor_sensor_range"]
    if not all(needed.values()):
        raise InputError(
            f"With {radio.name}, not even a link of 1 m is {reliability:.0%} reliable. "
            "Check --tx-power, --sensitivity and the gains, or lower --reliability."
        )
    between, r, R = ranges.within(fields.get("sensor_limit"), fields.get("relay_limit"))
    return Rules(
        r, R, radio=radio, frequency=radio.frequency, sensor_sensor_range=between, **fields
    )


def without_ranges(rules: Rules) -> dict[str, Any]:
    """Return the rules of a radio, less the ranges that its model gives."""
    return {name: value for name, value in vars(rules).items() if name not in _RANGES}


def _only_rounding_differs(rules: Rules, stored: Rules) -> bool:
    """The last digit of a radio's range depends on the version of numpy."""
    pairs = ((getattr(rules, name), getattr(stored, name) or 0) for name in _RANGES)
    return all(starmap(math.isclose, pairs)) and without_ranges(rules) == without_ranges(stored)


def _parsed(name: str, options: Mapping[str, Any]) -> Any:
    return OPTIONS[name].parse(options.get(name))
