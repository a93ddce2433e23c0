"""A filled-in form: its options and its layers, as the core's settings."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)

from relaygis.core.io.backend import Source
from relaygis.core.io.record import RECORD_NAME
from relaygis.core.model.errors import InputError, RelayGISError, Warn, listing
from relaygis.core.model.files import File
from relaygis.core.model.options import LAYER_OPTIONS
from relaygis.core.model.rules import Method
from relaygis.core.network.rules.given import differences, given_rules, radio_of, rules_of
from relaygis.core.runs.settings import Settings
from relaygis.core.runs.walk_test import WalkTest

from ..backend import Shipped
from ..backend.layers import file_of, raster_of, snapshot, source_of
from ..compat import EVERY_FEATURE
from ..project.plans import SavedPlan, is_plan
from ..words import RADIO_FILE, in_form_words
from .parameters import MORE, NO_CHOICE, TABLES, form_options
from .tools import OVERRIDE

# The layer that a whole plan gives, by the parameter in which it is chosen.
PLAN_LAYERS = {
    **dict.fromkeys(("INPUT", "SENSORS"), "sensors"),
    **dict.fromkeys(("GATEWAYS", "MORE_GATEWAYS"), "gateways"),
    **dict.fromkeys(("RELAYS", "EXISTING", "MORE_EXISTING"), "relays"),
}
LAYER_TYPES = ("source", "multilayer", "raster")


@dataclass(frozen=True)
class Form:
    algorithm: QgsProcessingAlgorithm
    values: dict[str, Any]
    context: QgsProcessingContext
    _taken: dict[str, Source] = field(default_factory=dict)  # by layer, so that one is one source

    def given(self, name: str) -> bool:
        value = self.values.get(name)
        is_set = not (value is None or value in ("", []) or value == NULL)
        return is_set and self.algorithm.parameterDefinition(name) is not None

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def read(self, kind: str, name: str) -> Any:
        """Return a value through QGIS's `parameterAs<kind>`, which knows models and expressions."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context)

    def options(self) -> dict[str, Any]:
        """Return the numbers, choices, flags and text that are given, by the core's names."""
        values: dict[str, Any] = {}
        for option in form_options(self.algorithm.name()):
            name = option.name.upper()
            if (
                not self.given(name)
                or option.kind in ("layer", "crs")
                or option.name in (*TABLES, "sensors")
            ):
                continue
            if option.kind == "texts":
                values[option.name] = self._texts(name)
            elif option.kind in ("flag", "text", "file"):
                value = self.read("Bool" if option.kind == "flag" else "String", name)
                values[option.name] = None if value == "" else value
            else:
                number = self._number(name)
                choices: list[str | None] = list(option.choices)
                if option.name in NO_CHOICE:
                    choices.append(None)
                values[option.name] = dict(enumerate(choices)).get(number, number)
        if file := values.pop("radio_file", None):
            if values.get("radio"):
                raise InputError(f"Give either --radio or “{RADIO_FILE.label}”, not both.")
            values["radio"] = Path(file)
        return values

    def fault(self) -> str:
        """Return what is wrong with the numbers and choices, if the core can say before a run."""
        name = self.algorithm.name()
        try:
            options = self.options()
            if name == "verify" and not self.given("PLAN"):
                if not (self.given("INPUT") and self.given("RELAYS")):
                    raise InputError("Choose a “Plan”, or else both “Sensors” and “Relays”.")
                rules_of(options, lambda _warning: None)
            elif name == "place":
                rules_of(options, lambda _warning: None)
            elif name == "calibrate":
                if not self.given("INPUT"):
                    raise InputError("Choose the “Walk test”: a layer, or a log's file.")
                if not options.get("radio"):
                    raise InputError("Choose the --radio that the walk was made with.")
                WalkTest.of(radio_of(options["radio"], options, lambda _warning: None), options)
            Method.of(options)
        except RelayGISError as error:
            return in_form_words(str(error))
        return ""

    @cached_property
    def plan(self) -> SavedPlan:
        """The input `PLAN`, which may also be named by one of its layers."""
        return SavedPlan.open(Path(self.read("File", "PLAN").partition("|")[0]))

    @property
    def has_plan(self) -> bool:
        return self.given("PLAN") and not self.algorithm.parameterDefinition("PLAN").isDestination()

    @cached_property
    def backend(self) -> Shipped:
        return Shipped(self.context.transformContext(), self.context.project())

    @cached_property
    def sources(self) -> dict[str, list[Source]]:
        """What each parameter for layers is given. Use the main thread."""
        definitions = self.algorithm.parameterDefinitions()
        names = [one.name() for one in definitions if one.type() in LAYER_TYPES]
        return {name: self._sources(name) for name in names if self.given(name)}

    def source(self, name: str) -> Source:
        return self.sources[name][0]

    def settings(self, warn: Warn, **more: object) -> Settings:
        """Return the settings. A plan's own rules hold unless the user overrides them.

        That takes a box, since a form always has values. Layers, link tests among them, need none.
        """
        options = self.options()
        if self.has_plan and not (
            self.given("OVERRIDE_RULES") and self.read("Bool", "OVERRIDE_RULES")
        ):
            if unused := listing(differences(options, self.plan.record.rules)):
                warn(f"The plan's own rules were used, and not {unused}. Tick “{OVERRIDE}”.")
            options |= dict.fromkeys(given_rules(options))
        for name in (*LAYER_OPTIONS, "link_tests"):
            options[name] = [
                *self.sources.get(name.upper(), ()),
                *self.sources.get(MORE.get(name, ""), ()),
            ]
        for name in self.sources.keys() & {"SENSORS", "TRACK"}:
            options[name.lower()] = self.source(name)
        crs = self.backend.crs.of(self.read("Crs", "CRS")) if self.given("CRS") else None
        options["crs"] = crs or ("local" if options.get("local") else None)
        return Settings(options | more, self.backend)

    def plain_files(self) -> list[str]:
        """Return the parameters whose file only the core can read, such as a log."""
        definitions = self.algorithm.parameterDefinitions()
        names = [one.name() for one in definitions if one.type() == "source"]
        return [name for name in names if self.given(name) and self._plain_file(name)]

    def _address(self, name: str) -> Any:
        value = self.values[name]
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            return value.source.valueAsString(self.context.expressionContext())[0]
        return value

    def _plain_file(self, name: str) -> File | None:
        address = self._address(name)
        if not (isinstance(address, str) and os.path.isfile(address)):  # noqa: PTH113 - any text
            return None
        layer = QgsProcessingUtils.mapLayerFromString(address, self.context)
        return None if isinstance(layer, QgsVectorLayer) else File(Path(address).resolve())

    def _sources(self, name: str) -> list[Source]:
        value = self.values[name]
        kind = self.algorithm.parameterDefinition(name).type()
        if kind == "multilayer":
            wanted = QgsRasterLayer if name == MORE["dem"] else QgsVectorLayer
            chosen = [one for one in self.read("LayerList", name) if isinstance(one, wanted)]
            if len(chosen) < (len(value) if isinstance(value, list) else 1):
                raise self._unreadable(name)
            if wanted is QgsRasterLayer:
                return [raster_of(layer, self.backend.crs) for layer in chosen]
            return [self._whole(layer, name) for layer in chosen]
        if kind == "source" and (file := self._plain_file(name)):
            return [file]
        layer = self.read("RasterLayer" if kind == "raster" else "VectorLayer", name)
        is_part = isinstance(value, QgsProcessingFeatureSourceDefinition)
        if is_part:
            layer = QgsProcessingUtils.mapLayerFromString(self._address(name), self.context)
        if layer is None or not layer.isValid():
            raise self._unreadable(name)
        if kind == "raster":
            return [raster_of(layer, self.backend.crs)]
        if is_part:
            part = self.read("Source", name)  # which must outlive its features' iterator
            features = list(part.getFeatures(QgsFeatureRequest(), EVERY_FEATURE))
            if len(features) != layer.featureCount():
                return [snapshot(layer, self.backend.crs, features)]
        return [self._whole(layer, name)]

    def _whole(self, layer: QgsVectorLayer, name: str) -> Source:
        """Return a layer or, if it stands for a whole plan, the plan's own for the parameter."""
        file = file_of(layer)
        role = PLAN_LAYERS.get(name)
        if file and name == "LINK_TESTS" and file.layer is None and is_plan(file.path):
            return file
        if file and role and not layer.subsetString():
            is_exported = (
                file.path.suffix.lower() in (".gpx", ".kml")
                and RECORD_NAME.encode() in file.path.read_bytes()
            )
            is_whole = is_exported or (file.layer in (None, role) and is_plan(file.path))
            if is_whole and role == "relays":
                return File(file.path)
            if is_exported and file.layer != role:
                raise InputError(
                    f"The layer {layer.name()!r} is an exported plan, and holds more than its "
                    f"{role}. Choose the plan's GeoPackage, or filter the layer to the {role}."
                )
            if is_whole and file.layer is None:
                return self.backend.unsaved(File(file.path, role), ()) or File(file.path, role)
        return self._taken.setdefault(layer.id(), source_of(layer, self.backend.crs))

    def _texts(self, name: str) -> list[str]:
        value = self.values[name]
        texts = value if isinstance(value, list) else self.read("String", name).split(",")
        return [text for one in texts if (text := str(one).strip())]

    def _number(self, name: str) -> Any:
        """Text that is no number, which QGIS reads as 0, is left for the core to read or refuse."""
        value = self.values[name]
        try:
            number = float(value) if isinstance(value, str) else self.read("Double", name)
        except ValueError:
            return value
        return int(number) if number.is_integer() else number

    def _unreadable(self, name: str) -> InputError:
        return InputError(
            f"The layer for {self.label(name)!r} cannot be read: {self.values.get(name)}. "
            "Check the path, or choose another layer."
        )
