"""One run of an algorithm: its filled-in form, and its line to the user."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    NULL,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from relaygis.core.errors import counted
from relaygis.core.model.options import COMMANDS
from relaygis.core.model.rules import Method, Rules
from relaygis.core.model.wording import as_labels
from relaygis.core.monitor import Monitor, Progress

from .parameters import LOCAL

READERS = {"source": "VectorLayer", "raster": "RasterLayer", "multilayer": "LayerList"}
QUIET_SECONDS = 2.0  # between lines of progress in the log


def in_form_words(message: str) -> str:
    return as_labels(message.replace("--crs local", f"“{LOCAL.label}”"))


class Cancelled(Exception):
    """The user pressed Cancel."""


@dataclass(frozen=True)
class Form:
    algorithm: QgsProcessingAlgorithm
    values: dict[str, Any]
    context: QgsProcessingContext

    def given(self, name: str) -> bool:
        value = self.values.get(name)
        return not (value is None or value in ("", []) or value == NULL)

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def read(self, kind: str, name: str) -> Any:
        """A value through QGIS's `parameterAs<kind>`, which knows models and expressions."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context)

    def number(self, name: str) -> Any:
        """None when unset. Text that is no number, which QGIS reads as 0, is left to be refused."""
        if not self.given(name):
            return self.algorithm.parameterDefinition(name).defaultValue()
        value = self.values[name]
        try:
            number = float(value) if isinstance(value, str) else self.read("Double", name)
        except ValueError:
            return value
        return int(number) if number.is_integer() else number

    def options(self) -> dict[str, Any]:
        """The form's numbers, choices and flags, by their names in the core."""
        values = {}
        for option in COMMANDS[self.algorithm.name()]:
            name = option.name.upper()
            if option.label and option.kind == "flag":
                values[option.name] = self.read("Boolean", name)
            elif option.label and option.kind in ("length", "number", "whole", "choice"):
                number = self.number(name)
                values[option.name] = dict(enumerate(option.choices)).get(number, number)
        return values

    def layers(self) -> Iterator[tuple[str, QgsMapLayer]]:
        """Each input layer that QGIS can open, with its parameter's name."""
        for parameter in self.algorithm.parameterDefinitions():
            if parameter.type() in READERS and self.given(parameter.name()):
                found = self.read(READERS[parameter.type()], parameter.name())
                for layer in found if isinstance(found, list) else [found]:
                    if layer is not None:
                        yield parameter.name(), layer

    def rules(self) -> Rules:
        return Rules(**Rules.given(self.options()))

    def method(self) -> Method:
        return Method.of(self.options())


class Job:
    def __init__(self, form: Form, feedback: QgsProcessingFeedback):
        self.form, self.feedback = form, feedback
        self.monitor = Monitor(self.stop_if_cancelled, self._show, in_form_words)
        self._stage, self._line, self._shown_at = "", "", 0.0

    def stop_if_cancelled(self) -> bool:
        """Raises, so that the core does not go on to verify a plan that QGIS would discard."""
        if self.feedback.isCanceled():
            raise Cancelled
        return False

    def _show(self, progress: Progress) -> None:
        self.stop_if_cancelled()
        self.feedback.setProgress(100 * progress.fraction)
        line = progress.stage[:1].upper() + progress.stage[1:]
        if progress.relays is not None:
            line += f": {counted(progress.relays, 'relay')}"
        if progress.lower_bound:
            line += f"; at least {progress.lower_bound:,} needed"
        rested = self.monitor.elapsed - self._shown_at >= QUIET_SECONDS
        if progress.stage != self._stage or (rested and line != self._line):
            self.feedback.setProgressText(line)
            self._stage, self._line, self._shown_at = progress.stage, line, self.monitor.elapsed
