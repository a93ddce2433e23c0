"""A caller's options, checked and typed. Only these travel on from a front end."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..io.backend import Backend, Held, Raster, Source
from ..io.fetched import fetched_ground, is_fetched_water
from ..io.logs.measurements import is_header, read_link_tests
from ..io.output import Output, named
from ..io.read import read_contents
from ..io.reading import Reading
from ..io.saved import files
from ..io.saved.contents import PlanContents
from ..io.saved.nodes import Input, record_of
from ..io.survey.reader import Reader
from ..io.tables.grid import text_columns
from ..model.errors import InputError, Warn
from ..model.files import File, local_path
from ..model.options import LAYER_OPTIONS, NODE_OPTIONS, OPTIONS
from ..model.rules import LinkTest, Method, Rules
from ..network.rules.given import rules_of


class Settings:
    """The options of one run, by name. One that is None or absent has its default.

    An input is a path, a `Source` or, where a plan may be given, its contents.
    """

    def __init__(self, options: Mapping[str, Any], backend: Backend):
        self.options = options
        folder = options.get("ground")
        self._fetched = {} if folder is None else fetched_ground(local_path(folder))
        self.backend = backend
        self.method = Method.of(options)
        self.reading = Reading(backend, **Reading.given(options))
        self.gateways = [self.source(one) for one in self._listed("gateways")]
        self.existing = [self.input(one) for one in self._listed("existing")]
        self.ground = {
            name: [self.source(one) for one in self._listed(name)]
            for name in LAYER_OPTIONS
            if name not in NODE_OPTIONS and self._listed(name)
        }

    def replaces(self, option: str, stored: object) -> bool:
        """Return whether a plan's stored ground gives way. --ground spares its own no-go areas."""
        if option == "avoid" and not self.options.get(option):
            return option in self.ground and is_fetched_water(stored)
        return option in self.ground

    def input(self, given: Any, layer: str | None = None) -> Input:
        is_open = isinstance(given, (File, Held, Raster, PlanContents))
        return given if is_open else File.parse(given, layer)

    def source(self, given: Any, layer: str | None = None) -> Source:
        source = self.input(given, layer)
        if isinstance(source, PlanContents):
            raise InputError(
                "A whole plan cannot be given here. Give a layer, such as plan.sensors."
            )
        return source

    def rules(self, warn: Warn, stored: Rules | None = None) -> Rules:
        """Return the rules, with the link tests of any table or whole plan that is given."""
        tests: list[LinkTest] = []
        for given in (*self.existing, *map(self.input, self._listed("link_tests"))):
            if record := record_of(given, Reader(self.reading, warn)):
                tests += (*record.rules.link_tests, *record.rules.lapsed_tests)
            elif not any(given is one for one in self.existing):
                tests += self._link_tests(self.source(given), warn)
        return rules_of(self.options, warn, stored, list(dict.fromkeys(tests)) or None)

    def _link_tests(self, source: Source, warn: Warn) -> tuple[LinkTest, ...]:
        reading = Reader(self.reading, warn).reading_for(source, "link tests")
        reading = replace(reading, is_header=is_header, kinds=("points", "lines", "polygons"))
        columns = text_columns(read_contents(source, reading), reading)
        return read_link_tests(columns, reading.origin, warn)

    def paths(self, *more: Any) -> list[Path]:
        """Return the files that a run reads, and must never overwrite."""
        given = [
            *more,
            *(
                one
                for name in (*LAYER_OPTIONS, "link_tests", "track")
                for one in self._listed(name)
            ),
        ]
        radio = self.options.get("radio")
        paths = [local_path(radio)] if isinstance(radio, (str, Path)) else []
        for one in map(self.input, given):
            if isinstance(one, PlanContents):
                paths += one.paths
            elif file := one if isinstance(one, File) else one.file:
                paths.append(file.path)
        for one in self.existing:
            if isinstance(one, File):  # which may be a plan of several files
                paths += files.main_files(files.plan_name(one.path))
        return [path.absolute() for path in paths]

    def output(self, name: str, suffixes: Collection[str], inputs: Sequence[Path]) -> Output | None:
        """Return where the one file of this option goes, if it is asked for."""
        if self.options.get(name) is None:
            return None
        path = named(self.options[name], suffixes, OPTIONS[name].flag)
        return Output(path, bool(self.options.get("overwrite")), inputs).checked()

    def _listed(self, name: str) -> Sequence[Any]:
        given = self.options.get(name)
        many = given if isinstance(given, (list, tuple)) else [] if given is None else [given]
        fetched = self._fetched.get(name)
        return [*many, fetched] if fetched else many
