"""A caller's options, checked and typed. Only these travel on from the command and the library."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.io.logs.measurements import is_header, read_link_tests
from ..core.model.files import File, local_path
from ..core.model.options import LAYER_OPTIONS
from ..core.model.rules import Method, Rules
from ..core.network.rules.given import given_rules, rules_of
from ..gis.columns import read_columns
from ..gis.inputs import Input, InputsByOption, Reader, as_input, paths_of
from ..gis.layer import Reading, Warn
from ..gis.saved.nodes import PlanLayers
from ..gis.source import Source


@dataclass(frozen=True, eq=False)
class Settings:
    """The settings are the options of one run. Making them opens no file."""

    given_rules: Mapping[str, Any]  # which may only be changes to those that a plan stores
    method: Method
    reading: Reading
    ground: InputsByOption
    link_tests: Input | None
    plans: Sequence[PlanLayers] = ()  # in memory, that are given as existing relays

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Settings:
        """Return the settings of options by name. One that is None or absent has its default."""
        reading = Reading(**Reading.given(options))
        tests = options.get("link_tests")
        tests = None if tests is None else as_input(tests)
        return cls(given_rules(options), Method.of(options), reading, _ground(options), tests)

    def rules(self, warn: Warn, stored: Rules | None = None) -> Rules:
        """Return the rules, reading the radio's file and the link tests if they are given."""
        tests = None
        if self.link_tests is not None:
            reading = Reader(self.reading, warn).reading_for(self.link_tests, "link tests")
            columns = read_columns(self.link_tests, reading, is_header)
            tests = read_link_tests(columns, reading.origin, warn)
        return rules_of(self.given_rules, warn, stored, tests)

    def paths(self, *more: Source) -> list[Path]:
        """Return the files that a run reads, and must never overwrite."""
        radio = self.given_rules.get("radio")
        sources = [*map(as_input, more), *(one for many in self.ground.values() for one in many)]
        if self.link_tests is not None:
            sources.append(self.link_tests)
        if isinstance(radio, (str, Path)):
            sources.append(File(local_path(radio)))
        return paths_of(sources)


def _ground(options: Mapping[str, Any]) -> InputsByOption:
    ground = {}
    for name in LAYER_OPTIONS:
        given = options.get(name)
        if given is None:
            continue
        sources = given if isinstance(given, (list, tuple)) else [given]
        if sources:
            ground[name] = [as_input(source) for source in sources]
    return ground
