"""From a caller's options, and the rules that a plan stores, to the rules of a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..errors import InputError, Warn
from ..model.files import PathLike
from ..model.options import OPTIONS, RADIO
from ..model.radio import RADIO_OPTIONS, Radio, choose_radio
from ..model.rules import USUAL_RELIABILITY, LinkTest, Rules
from ..radio.ranges import flat_ranges

LIMITS = {"sensor_range": "sensor_limit", "relay_range": "relay_limit"}
_FROM_RADIO = ("radio", "frequency", "sensor_sensor_range", *LIMITS)


def radio_of(given: Radio | PathLike, options: Mapping[str, Any], warn: Warn) -> Radio:
    """The radio that --radio means, with the figures among the `options` in place of its own."""
    figures = {name: OPTIONS[name].parse(options.get(name)) for name in RADIO_OPTIONS}
    return choose_radio(given, figures, warn)


def rules_of(
    options: Mapping[str, Any],
    warn: Warn,
    stored: Rules | None = None,
    link_tests: Sequence[LinkTest] | None = None,
) -> Rules:
    """`options` are by name, and None where unset. What is given replaces what is `stored`.

    A radio that is given replaces the stored one with all its figures, or else the stored ranges.
    """
    given = Rules.given(options)
    kept = {} if stored is None else dict(vars(stored))
    if given.get("redundancy") == 1:
        kept.pop("relay_spacing", None)
    if link_tests is not None:
        given["link_tests"] = tuple(link_tests)
    chosen = kept.get("radio") if options.get("radio") is None else options["radio"]
    if chosen is None:
        if strays := [one.flag for one in RADIO if options.get(one.name) is not None]:
            raise InputError(f"{' and '.join(strays)} can only be used with --radio. Add that.")
        return Rules(**kept | given)

    def parsed(name: str) -> Any:
        return OPTIONS[name].parse(options.get(name))

    radio = radio_of(chosen, options, warn)
    fields = {name: value for name, value in (kept | given).items() if name not in _FROM_RADIO}
    fields |= {limit: parsed(name) for name, limit in LIMITS.items() if name in given}
    fields["reliability"] = parsed("reliability") or kept.get("reliability") or USUAL_RELIABILITY
    heights = [OPTIONS[name].parse(fields.get(name)) for name in ("sensor_height", "relay_height")]
    ranges = flat_ranges(radio, heights[0], heights[1], fields["reliability"])
    if not all(ranges[fields.get("tier") == "two" :]):
        raise InputError(
            f"With {radio.name}, not even a link of 1 m is {fields['reliability']:.0%} reliable. "
            "Check --tx-power, --sensitivity and the gains, or lower --reliability."
        )
    between, r, R = ranges.within(fields.get("sensor_limit"), fields.get("relay_limit"))
    if r > R:
        raise InputError(
            f"With {radio.name}, the relay range ({R:,.0f} m) is less than the sensor range "
            f"({r:,.0f} m). Limit that with --sensor-range, or check --relay-range, "
            "--relay-tx-power, --relay-gain and --relay-height."
        )
    rules = Rules(r, R, radio=radio, frequency=radio.frequency, **fields)
    return replace(rules, sensor_sensor_range=between)
