"""A caller's options, checked and typed. Only these travel on from the command and the library."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.model.options import LAYER_OPTIONS, OPTIONS
from ..core.model.rules import Method, Rules
from ..gis.inputs import Inputs, as_input
from ..gis.layer import Reading
from .nodes import relays_of


@dataclass(frozen=True, eq=False)
class Settings:
    """Making them opens no file."""

    given_rules: Mapping[str, Any]  # which may only be changes to those that a plan stores
    method: Method
    reading: Reading
    ground: Inputs

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Settings:
        """From options by their names. One that is None or absent takes its default."""
        reading = Reading(**Reading.given(options))
        return cls(Rules.given(options), Method.of(options), reading, _ground(options))

    def rules(self, stored: Rules | None = None) -> Rules:
        return stored.overridden(self.given_rules) if stored else Rules(**self.given_rules)

    @property
    def reach(self) -> float:
        """The longest range that was given. A sweep gives several, with commas between."""
        ranges: list[float] = []
        for name in self.given_rules.keys() & {"sensor_range", "relay_range"}:
            given = self.given_rules[name]
            items = given.strip(" ,").split(",") if isinstance(given, str) else [given]
            ranges += map(OPTIONS[name].parse, items)
        return max(ranges, default=0.0)


def _ground(options: Mapping[str, Any]) -> Inputs:
    ground = {}
    for name in LAYER_OPTIONS:
        given = options.get(name)
        sources = given if isinstance(given, (list, tuple)) else [] if given is None else [given]
        if sources:
            ground[name] = [
                as_input(relays_of(source) if name == "existing" else source) for source in sources
            ]
    return ground
