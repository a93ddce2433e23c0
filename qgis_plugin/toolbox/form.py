"""A filled-in form: its rules, its method and its sources."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from relaygis.core.io.logs.measurements import is_header, read_link_tests
from relaygis.core.io.logs.text import SUFFIXES
from relaygis.core.model.errors import InputError, RelayGISError, Warn, listing
from relaygis.core.model.files import File
from relaygis.core.model.options import NODE_OPTIONS, SHAPE_OPTIONS
from relaygis.core.model.radio import Radio
from relaygis.core.model.rules import LinkTest, Method, Rules
from relaygis.core.network.rules.given import differences, radio_of, rules_of
from relaygis.core.runs.calibrate import WalkTest

from ..read.crs import pin
from ..read.field_data import text_columns
from ..read.saved import SavedPlan, added_gateways, nodes_of
from ..read.sources import (
    Sources,
    VectorSource,
    file_of,
    made_source,
    part_of,
    raster_source,
    vector_source,
)
from ..words import RADIO_FILE, in_form_words
from .parameters import MORE, NO_CHOICE, OVERRIDE, form_options

# The layer that a whole plan gives, by the role in which it is chosen.
PLAN_LAYERS = {
    "sensors": "sensors",
    "relays": "relays",
    "gateways": "gateways",
    "existing": "relays",
}


@dataclass(frozen=True)
class Form:
    algorithm: QgsProcessingAlgorithm
    values: dict[str, Any]
    context: QgsProcessingContext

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
                or name in ("LINK_TESTS", "SENSORS")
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

    def radio(self, warn: Warn = lambda _warning: None) -> Radio:
        options = self.options()
        if not options.get("radio"):
            raise InputError("Choose the --radio that the walk was made with.")
        return radio_of(options["radio"], options, warn)

    def rules(self, warn: Warn = lambda _warning: None, stored: Rules | None = None) -> Rules:
        """Return the form's rules, or a plan's `stored` ones unless the user overrides those.

        That takes a box, since a form always has values. Link tests are a layer, and like any
        other they take the place of the plan's.
        """
        options = self.options()
        if stored and not self.read("Bool", "OVERRIDE_RULES"):
            if unused := listing(differences(options, stored)):
                warn(f"The plan's own rules were used, and not {unused}. Tick “{OVERRIDE}”.")
            options = {}
        return rules_of(options, warn, stored, self._link_tests(warn))

    def method(self) -> Method:
        return Method.of(self.options())

    def fault(self) -> str:
        """Return what is wrong with the numbers and choices, if the core can say before a run."""
        name = self.algorithm.name()
        try:
            if name == "verify" and not self.given("PLAN"):
                if not (self.given("INPUT") and self.given("RELAYS")):
                    raise InputError("Choose a “Plan”, or else both “Sensors” and “Relays”.")
                rules_of(self.options(), lambda _warning: None)
            elif name == "place":
                rules_of(self.options(), lambda _warning: None)
                self.method()
            elif name == "mend":
                self.method()
            elif name == "calibrate":
                WalkTest.of(self.radio(), self.options())
        except RelayGISError as error:
            return in_form_words(str(error))
        return ""

    def plan(self, warn: Warn) -> SavedPlan:
        """Return the input `PLAN`, which may also be named by one of its layers."""
        return SavedPlan.open(Path(self.read("File", "PLAN").partition("|")[0]), warn)

    def sources(self, warn: Warn, plan: SavedPlan | None = None) -> Sources:
        """Return the layers that the form names, and for the rest those of the plan."""
        names = {"sensors": ["INPUT"]}
        if self.algorithm.name() == "verify":  # elsewhere RELAYS is an output
            names["relays"] = ["RELAYS"]
        if self.algorithm.name() == "mend":
            names["added_sensors"] = ["SENSORS"]
        for option in (*NODE_OPTIONS, *SHAPE_OPTIONS):
            names[option] = [option.upper(), MORE.get(option, "")]
        layers = {
            role: found
            for role, many in names.items()
            if (found := [one for name in filter(self.given, many) for one in self._vectors(name)])
        }
        context = self.context.transformContext()
        project = self.context.project()
        for role in filter(layers.get, PLAN_LAYERS):
            layers[role] = [nodes_of(one, PLAN_LAYERS[role], project, warn) for one in layers[role]]
        if added := layers.get("added_sensors"):  # of whose fields the plan takes over this one
            added[0] = replace(added[0], recorded_fields=["node_id"])
        dem = [raster_source(self._layer("RasterLayer", "DEM"))] if self.given("DEM") else []
        crs = pin(self.read("Crs", "CRS"))
        local = self.read("Bool", "LOCAL")
        id_column = self.read("String", "ID_COLUMN") or None
        others = self._other_files()
        sources = Sources(layers, dem, context, crs, local, id_column, others=others)
        if plan is None:
            for built in layers.get("existing", ()):
                if added := added_gateways(built, project):
                    layers["gateways"] = [*layers.get("gateways", ()), *added]
            return sources
        replaced = [role for role in layers if role != "added_sensors"]
        if dem:
            replaced.append("dem")
        stored = plan.sources(plan.ground(context, replaced), project)
        if given := layers.get("gateways"):
            given += plan.replaced_gateways(project)
        reading = sources if crs.isValid() or local else stored
        return replace(
            stored,
            layers=stored.layers | layers,
            dem=dem or stored.dem,
            crs=reading.crs,
            local=reading.local,
            id_column=id_column,
            new_ground=[*stored.new_ground, *replaced],
            others=others,
        )

    def log_file(self) -> Path | None:
        """Return the walk test's file if it is a log's text, whole, and no layer of points."""
        if self.algorithm.name() != "calibrate":
            return None
        value = self.values.get("INPUT")
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            if value.selectedFeaturesOnly or value.featureLimit >= 0:
                return None
            value = value.source.valueAsString(self.context.expressionContext())[0]
        layer = self.read("VectorLayer", "INPUT")
        if layer is None or not layer.isValid():
            path = Path(str(value))
        elif layer.isSpatial() or layer.subsetString() or layer.isModified():
            return None
        else:
            path = file.path if (file := file_of(layer)) else Path()
        return path.resolve() if path.suffix.lower() in SUFFIXES and path.is_file() else None

    def _texts(self, name: str) -> list[str]:
        value = self.values[name]
        texts = value if isinstance(value, list) else self.read("String", name).split(",")
        return [text for one in texts if (text := str(one).strip())]

    def _link_tests(self, warn: Warn) -> tuple[LinkTest, ...] | None:
        if not self.given("LINK_TESTS"):
            return None
        [source] = self._vectors("LINK_TESTS")
        return read_link_tests(text_columns(source, is_header), source.origin, warn)

    def _other_files(self) -> list[tuple[str, File]]:
        tables = self._vectors("LINK_TESTS") if self.given("LINK_TESTS") else []
        files = [("link_tests", one.file) for one in tables if one.file]
        radio = self.options().get("radio")
        if radio and Path(radio).is_file():
            files.append(("radio", File(Path(radio).resolve())))
        return files

    def _number(self, name: str) -> Any:
        """Text that is no number, which QGIS reads as 0, is left for the core to read or refuse."""
        value = self.values[name]
        try:
            number = float(value) if isinstance(value, str) else self.read("Double", name)
        except ValueError:
            return value
        return int(number) if number.is_integer() else number

    def _vectors(self, name: str) -> list[VectorSource]:
        value = self.values[name]
        if self.algorithm.parameterDefinition(name).type() == "multilayer":
            chosen = [
                one for one in self.read("LayerList", name) if isinstance(one, QgsVectorLayer)
            ]
            if len(chosen) < (len(value) if isinstance(value, list) else 1):
                raise self._unreadable(name)
            return [vector_source(layer) for layer in chosen]
        if name == "INPUT" and (log := self.log_file()) and self.read("VectorLayer", name) is None:
            empty = made_source(str(log), QgsCoordinateReferenceSystem(), [], {})
            return [replace(empty, file=File(log))]
        if not isinstance(value, QgsProcessingFeatureSourceDefinition):
            return [vector_source(self._layer("VectorLayer", name))]
        address = value.source.valueAsString(self.context.expressionContext())[0]
        layer = QgsProcessingUtils.mapLayerFromString(address, self.context)
        if not isinstance(layer, QgsVectorLayer):
            raise self._unreadable(name)
        origin = f"The {'selection in' if value.selectedFeaturesOnly else 'layer'} {layer.name()!r}"
        return [part_of(layer, self.read("Source", name), origin)]

    def _layer(self, kind: str, name: str) -> Any:
        layer = self.read(kind, name)
        if layer is None or not layer.isValid():
            raise self._unreadable(name)
        return layer

    def _unreadable(self, name: str) -> InputError:
        return InputError(
            f"The layer for {self.label(name)!r} cannot be read: {self.values.get(name)}. "
            "Check the path, or choose another layer."
        )
