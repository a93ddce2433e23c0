"""A form opens with the values of its last run in this project."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingAlgorithm

LAST_VALUES: dict[str, dict[str, Any]] = {}  # by algorithm; the plugin clears it with the project


def remember(algorithm: QgsProcessingAlgorithm, values: Mapping[str, Any]) -> None:
    """Keep the inputs that a form can show again. An output would be overwritten."""
    inputs = {one.name() for one in algorithm.parameterDefinitions() if not one.isDestination()}
    kept = {name: value for name, value in values.items() if name in inputs and _is_plain(value)}
    LAST_VALUES[algorithm.name()] = kept


def recall(algorithm: QgsProcessingAlgorithm) -> None:
    """Give the form its last values. The defaults of scripts and models stay as they are."""
    for name, value in LAST_VALUES.get(algorithm.name(), {}).items():
        algorithm.parameterDefinition(name).setGuiDefaultValueOverride(value)


def _is_plain(value: object) -> bool:
    """Return whether it outlives its run. A layer may be deleted, but its id is only text."""
    if isinstance(value, list):
        return all(map(_is_plain, value))
    return isinstance(value, (str, int, float))
