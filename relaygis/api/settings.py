"""A caller's options, checked and typed. Only these travel on from the command and the library."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.errors import InputError
from ..core.model.files import File
from ..core.model.options import LAYER_OPTIONS
from ..core.model.rules import Method, Rules
from ..gis.inputs import Inputs, as_input
from ..gis.layer import Reading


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


def _ground(options: Mapping[str, Any]) -> Inputs:
    ground = {}
    for name in LAYER_OPTIONS:
        given = options.get(name)
        sources = given if isinstance(given, (list, tuple)) else [] if given is None else [given]
        if sources:
            ground[name] = [as_input(source) for source in sources]
    if "dem" in ground and [type(source) for source in ground["dem"]] != [File]:
        raise InputError("--dem takes the path of one raster. Merge tiles into one GeoTIFF first.")
    return ground
