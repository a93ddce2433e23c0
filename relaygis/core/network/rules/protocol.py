"""The defaults that a radio and its protocol bring to a run's rules, and to a given survey.

`Rules.from_protocol` names the rules that hold such a default. Only they are ever dropped.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...model.errors import Warn
from ...model.options import OPTIONS
from ...model.presets import PRESETS
from ...model.protocols import ANY, LIMITED, PROTOCOLS
from ...model.radio import Radio
from ...model.rules import USUAL_RELIABILITY, USUAL_TARGET, Method, Rules
from ...model.survey import Survey

GATEWAY_IN_RELAYS = 5  # what a gateway costs that a protocol needs, and nobody has priced


def merged(
    kept: Mapping[str, Any], given: Mapping[str, Any], protocol: str | None, warn: Warn
) -> dict[str, Any]:
    """Return the rules that are `given`, over those `kept` from a plan, under a protocol.

    A protocol that is new to the plan takes back the old one's defaults, and tightens the rest.
    """
    limits = PROTOCOLS[protocol or ANY]
    rules = dict(kept)
    defaults = set(rules.get("from_protocol", ()))
    if protocol != kept.get("protocol"):
        for name in defaults & set(LIMITED):
            del rules[name]
            defaults.remove(name)
        for name, limit in limits.limits.items():
            if limits.forbids(name, rules.get(name)):
                rules[name] = limit
                defaults.add(name)
    for name in filter(given.get, LIMITED):
        if limits.forbids(name, OPTIONS[name].parse(given[name])):
            warn(
                f"With {limits.label} {limits.limit_in_words(name)}, so the hardware cannot do "
                f"{OPTIONS[name].flag} {given[name]}. Leave that out, or give another --protocol."
            )
    rules.update(given)
    defaults -= given.keys()
    if "max_load" in defaults and rules.get("tier") != "two":
        del rules["max_load"]
        defaults.remove("max_load")
    return rules | {"protocol": protocol, "from_protocol": tuple(sorted(defaults))}


def with_radio_defaults(
    rules: Mapping[str, Any], radio: Radio, options: Mapping[str, Any], *, is_new: bool
) -> dict[str, Any]:
    """Return the rules with their preset's tier and, in a new plan, the usual target.

    That gives way to any of the caller's `options` that asks for a plan by its links.
    """
    rules = dict(rules)
    defaults = set(rules["from_protocol"])
    preset = PRESETS.get(radio.name)
    if preset and preset.tier and "tier" not in rules:
        rules["tier"] = preset.tier
        defaults.add("tier")
    if is_new and "target" not in rules:
        rules["target"] = USUAL_TARGET
        defaults.add("target")
    is_by_links = (
        any(options.get(name) is not None for name in ("reliability", "budget"))
        or OPTIONS["redundancy"].parse(options.get("redundancy")) > 1
        or options.get("method") == "paper"
    )
    if is_by_links and "target" in defaults:
        del rules["target"]
        defaults.remove("target")
    if not rules.get("target"):
        rules["reliability"] = rules["reliability"] or USUAL_RELIABILITY
    return rules | {"from_protocol": tuple(sorted(defaults))}


def for_planning(survey: Survey, rules: Rules, method: Method) -> Rules:
    """Return the rules of a new plan, which places any gateways that its protocol lacks."""
    if method.name == "paper":
        return without_defaults(rules, "max_hops", "max_load")
    if rules.limits.needs_gateway and not survey.gateways and rules.gateway_cost is None:
        cost = GATEWAY_IN_RELAYS * (1.0 if rules.relay_cost is None else rules.relay_cost)
        defaults = tuple(sorted((*rules.from_protocol, "gateway_cost")))
        return replace(rules, gateway_cost=cost, from_protocol=defaults)
    return rules


def without_defaults(rules: Rules, *names: str) -> Rules:
    """Return the rules with no limit in place of these, where they are only the protocol's."""
    dropped: dict[str, Any] = {name: None for name in names if name in rules.from_protocol}
    left = tuple(name for name in rules.from_protocol if name not in dropped)
    return replace(rules, from_protocol=left, **dropped)
