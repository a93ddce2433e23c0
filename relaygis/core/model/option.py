"""What an option is, how its value is checked, and the groups in which checked values travel."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

from ..errors import InputError

UNITS = {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}

Kind = Literal["length", "number", "whole", "choice", "flag", "text", "crs", "layer", "file"]


@dataclass(frozen=True)
class Option:
    """`name` is the Python keyword. With dashes it is the flag; in capitals, QGIS's parameter."""

    name: str
    kind: Kind
    label: str  # in QGIS's form; empty if QGIS has its own way to do this
    help: str
    default: object = None
    unset: str = ""  # what holds without a value, where there is no default
    unit: str = ""  # or what else the command's help shows for the value
    least: float | None = None  # without one, a number must be greater than zero
    most: float = math.inf
    choices: Mapping[str, str] = field(default_factory=dict)  # with the form's words; never reorder
    geometry: tuple[str, ...] = ()  # that a layer may hold; none for a raster
    short: str = ""

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def fallback(self) -> str:
        """The default, for people."""
        if self.default is None or self.kind == "flag":
            return self.unset
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)

    def parse(self, value: Any) -> Any:
        """The value in its own type and unit. Raises `InputError` if it cannot be used."""
        if value is None:
            return self.default
        if self.kind in ("length", "number", "whole"):
            has_unit = self.kind == "length" and isinstance(value, str)
            return self._number(self._metres(value) if has_unit else value)
        if self.kind == "choice" and value not in list(self.choices):
            raise InputError(f"{self.flag} is {value!r}. Choose one of: {', '.join(self.choices)}.")
        return str(value) if self.kind == "text" else value

    def _metres(self, text: str) -> float:
        number = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
        found = re.fullmatch(rf"({number})\s*([a-z]*)", text.strip().lower())
        if not found or (found[2] or "m") not in UNITS:
            raise InputError(
                f"{self.flag} is {text!r}, which is not a length. Give metres, such as 100 or 2.5, "
                f"or a number with one of the units {', '.join(UNITS)}."
            )
        return float(found[1]) * UNITS[found[2] or "m"]

    def _number(self, value: Any) -> float:
        if not _is_finite(value):
            raise InputError(f"{self.flag} is {value!r}. Give a finite number.")
        number = float(value)
        whole = self.kind == "whole"
        too_small = number <= 0 if self.least is None else number < self.least
        if too_small or number > self.most or (whole and not number.is_integer()):
            wanted = f"a {'whole ' * whole}number {self._span}"
            raise InputError(f"{self.flag} is {number:g}. Give {wanted}.")
        return int(value) if whole else number

    @property
    def _span(self) -> str:
        if self.least is None:
            return "greater than zero"
        if self.most < math.inf:
            return f"from {self.least:g} to {self.most:g}"
        return f"of {self.least:g} or more"


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
