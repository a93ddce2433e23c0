"""What a plan must meet (`Rules`) and how to look for one (`Method`). Both check themselves."""

from __future__ import annotations

import math
import re
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Callable, Union

from ..arrays import Points
from ..errors import InputError

TIERS = ("single", "two")
METHODS = ("best", "paper")
COVERS = ("greedy", "shifting", "exact")
STEINERS = ("mst", "stars", "hypertree")
UNITS = {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}

# A user's own step of Algorithm 2, with the ratio that they declare for it. A cover function takes
# (sensors, r) and returns centres; a Steiner function takes (terminals, R) and returns relays.
Declared = tuple[Callable[[Points, float], Points], float]
Step = Union[str, Declared]


def metres(length: float | str, option: str) -> float:
    """A length in metres, from a number or from text with a unit such as "300ft"."""
    if not isinstance(length, str):
        _require_number(length, option)
        return float(length)
    found = re.fullmatch(
        r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)", length.strip().lower()
    )
    if not found or (found[2] or "m") not in UNITS:
        raise InputError(
            f"{option} is {length!r}, which is not a length. Give metres, such as 100 or 2.5, "
            f"or a number with one of the units {', '.join(UNITS)}."
        )
    return float(found[1]) * UNITS[found[2] or "m"]


@dataclass(frozen=True)
class Rules:
    """The radios, and how resilient the network must be. Lengths are metres."""

    sensor_range: float
    relay_range: float
    tier: str = "single"
    redundancy: int = 1
    relay_spacing: float | None = None
    max_hops: int | None = None
    sensor_height: float = 2.0
    relay_height: float = 6.0
    frequency: float | None = None  # MHz

    def __post_init__(self) -> None:
        _require_positive(self.sensor_range, "--sensor-range")
        _require_positive(self.relay_range, "--relay-range")
        if self.relay_range < self.sensor_range:
            raise InputError(
                f"The relay range ({self.relay_range:g} m) is less than the sensor range "
                f"({self.sensor_range:g} m). Give a --relay-range of at least the --sensor-range."
            )
        _require_choice(self.tier, TIERS, "--tier")
        _require_choice(self.redundancy, (1, 2), "--redundancy")
        _require_positive(self.sensor_height, "--sensor-height", or_zero=True)
        _require_positive(self.relay_height, "--relay-height", or_zero=True)
        if self.frequency is not None:
            _require_positive(self.frequency, "--frequency")
        if self.max_hops is not None:
            _require_whole(self.max_hops, 1, "--max-hops")
        if self.relay_spacing is not None:
            self._check_spacing(self.relay_spacing)

    def _check_spacing(self, spacing: float) -> None:
        _require_positive(spacing, "--relay-spacing")
        if self.redundancy == 1:
            raise InputError(
                "--relay-spacing only applies with --redundancy 2. Add that, or leave it out."
            )
        if spacing > self.sensor_range:
            raise InputError(
                f"The relay spacing ({spacing:g} m) is more than the sensor range "
                f"({self.sensor_range:g} m). Give a --relay-spacing of at most the --sensor-range."
            )

    @property
    def two_tier(self) -> bool:
        return self.tier == "two"

    @property
    def resilient(self) -> bool:
        """Whether the network must be more than connected."""
        return self.redundancy > 1 or self.max_hops is not None

    @property
    def spacing(self) -> float:
        """The least distance between two new relays."""
        if self.redundancy == 1:
            return 0.0
        return self.relay_spacing or self.sensor_range / 10


@dataclass(frozen=True)
class Method:
    """How to look for a plan. `cover`, `epsilon` and `steiner` are None unless the user chose."""

    name: str = "best"
    seed: int = 0
    time_limit: float | None = None
    cover: Step | None = None
    epsilon: float | None = None
    steiner: Step | None = None
    partial: bool = False
    executor: Executor | None = None

    def __post_init__(self) -> None:
        _require_choice(self.name, METHODS, "--method")
        _require_whole(self.seed, 0, "--seed")
        if self.time_limit is not None:
            _require_positive(self.time_limit, "--time-limit")
        if self.epsilon is not None:
            _require_positive(self.epsilon, "--epsilon")
        _require_step(self.cover, COVERS, "cover")
        _require_step(self.steiner, STEINERS, "steiner")

    @property
    def chosen_steps(self) -> list[str]:
        """The options of Algorithm 2 that the user set."""
        given = {"--cover": self.cover, "--epsilon": self.epsilon, "--steiner": self.steiner}
        return [option for option, value in given.items() if value is not None]


def _require_number(value: object, option: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{option} is {value!r}. Give a finite number.")


def _require_positive(value: float, option: str, *, or_zero: bool = False) -> None:
    _require_number(value, option)
    if value < 0 or (value == 0 and not or_zero):
        wanted = "of zero or more" if or_zero else "greater than zero"
        raise InputError(f"{option} is {value:g}. Give a number {wanted}.")


def _require_whole(value: object, least: int, option: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option} is {value!r}. Give a whole number of {least} or more.")


def _require_choice(value: object, choices: tuple[object, ...], option: str) -> None:
    if value not in choices:
        raise InputError(f"{option} is {value!r}. Choose one of: {', '.join(map(str, choices))}.")


def _require_step(step: object, names: tuple[str, ...], keyword: str) -> None:
    if step is None or isinstance(step, str):
        _require_choice(step or names[0], names, f"--{keyword}")
    elif not (isinstance(step, tuple) and len(step) == 2 and callable(step[0])):
        raise InputError(
            f"{keyword} must be one of {', '.join(names)}, or a pair (function, ratio)."
        )
    elif not (isinstance(step[1], Real) and 1 <= float(step[1]) < math.inf):
        raise InputError(
            f"The ratio declared for {keyword} is {step[1]!r}. Give a number of 1 or more."
        )
