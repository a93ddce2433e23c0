"""What a plan must meet (`Rules`) and how to look for one (`Method`). Both check themselves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field, fields, replace
from numbers import Real
from typing import Any, Callable, Union

from .arrays import TOLERANCE, Points
from .errors import InputError
from .options import BUILDING, MAX_SLOPE, OPTIONS, RELAY_HEIGHT, SENSOR_HEIGHT
from .protocols import ANY, PROTOCOLS, Protocol
from .radio import Radio, radio_from_fields


@dataclass(frozen=True)
class LinkTest:
    """A link that was tried in the field.

    It has `works`, or a measured `rssi_dbm` for a radio's sensitivity to judge, or both.

    `ends` are x and y of one end and then of the other, as they stood when the test was first used:
    longitude and latitude, or the coordinates of a local grid.
    """

    from_id: str
    to_id: str
    works: bool | None = None
    rssi_dbm: float | None = None
    ends: tuple[float, ...] | None = None

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> LinkTest:
        """Read it from a plan's record. Damage raises `ValueError`, `TypeError` or `KeyError`."""
        x0, y0, x1, y1 = map(float, stored["ends"])
        test = cls(**{**stored, "ends": (x0, y0, x1, y1)})
        measured = test.works is None and isinstance(test.rssi_dbm, (int, float))
        if not (isinstance(test.works, bool) or measured):
            raise ValueError(f"the test of {test} has no result")
        return test

    @property
    def link(self) -> frozenset[str]:
        return frozenset((self.from_id, self.to_id))

    def __str__(self) -> str:
        return f"{self.from_id} to {self.to_id}"


USUAL_RELIABILITY = 0.9
USUAL_TARGET = 0.9
EVEN = 0.5  # the least reliability of a plan's links under a target
CLOSE = 70.0  # metres, within which the signals of two nodes fade together
_BASIC = ("relay_spacing", "max_hops", "frequency")  # which a summary has even as null
_TESTS = ("link_tests", "lapsed_tests")

# A user's own step of Algorithm 2, with the ratio that they declare for it. A cover function takes
# (sensors, r) and returns centres; a Steiner function takes (terminals, R) and returns relays.
Declared = tuple[Callable[[Points, float], Points], float]
Step = Union[str, Declared]


def option(name: str) -> Any:
    """Return a field of an `OptionGroup` that holds this option, and has its default."""
    return field(default=OPTIONS[name].default, metadata={"option": name})


@dataclass(frozen=True)
class OptionGroup:
    """Options that travel together. Each is parsed and checked as the table declares."""

    def __post_init__(self) -> None:
        for name, declared in self._options().items():
            object.__setattr__(self, name, OPTIONS[declared].parse(getattr(self, name)))

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return this group's fields among a caller's options, less those that are not set."""
        found = {name: values.get(declared) for name, declared in cls._options().items()}
        return {name: value for name, value in found.items() if value is not None}

    @classmethod
    def _options(cls) -> dict[str, str]:
        return {one.name: one.metadata["option"] for one in fields(cls) if one.metadata}


@dataclass(frozen=True)
class Rules(OptionGroup):
    """The radios, and how resilient the network must be. Lengths are metres.

    `rules_of` makes those with a radio. Their three ranges are then the radio's on
    flat ground, after the limits that the user gave as ranges. Under a `target` they have a
    `reliability` only if one was chosen, and the ranges are otherwise those of the usual one.
    """

    sensor_range: float = option("sensor_range")
    relay_range: float = option("relay_range")
    tier: str = option("tier")
    redundancy: int = option("redundancy")
    relay_spacing: float | None = option("relay_spacing")
    max_hops: int | None = option("max_hops")
    sensor_height: float = option("sensor_height")
    relay_height: float = option("relay_height")
    frequency: float | None = option("frequency")
    radio: Radio | None = None
    reliability: float | None = None
    sensor_sensor_range: float | None = None
    sensor_limit: float | None = None
    relay_limit: float | None = None
    link_tests: tuple[LinkTest, ...] = ()
    lapsed_tests: tuple[LinkTest, ...] = ()  # of which an end has since moved or gone
    position_tolerance: float | None = option("position_tolerance")
    height_column: str | None = option("height_column")
    relay_cost: float | None = option("relay_cost")
    cost_column: str | None = option("cost_column")
    off_site_cost: float | None = option("off_site_cost")
    gateway_cost: float | None = option("gateway_cost")
    max_load: int | None = option("max_load")
    budget: float | None = option("budget")
    protocol: str | None = option("protocol")
    target: float | None = option("target")
    gateway_height: float | None = option("gateway_height")  # None for the relays'
    gain_column: str | None = option("gain_column")
    max_slope: float | None = option("max_slope")
    has_sea: bool | None = None  # whether a DEM's lowest ground is the sea, once that is decided
    from_protocol: tuple[str, ...] = ()  # the rules that nobody chose, and that the radio brought
    max_apart: int | None = None  # `max_hops`, on a survey that has no gateway

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sensor_range is None:
            raise InputError(
                "No range is given, and none is stored with a plan. Add --sensor-range or "
                "--radio, and --relay-range and --tier if they apply."
            )
        object.__setattr__(self, "relay_range", self.relay_range or self.sensor_range)
        for name, usual in (("sensor_height", SENSOR_HEIGHT), ("relay_height", RELAY_HEIGHT)):
            if getattr(self, name) is None:
                object.__setattr__(self, name, usual)
        if self.relay_range < self.sensor_range and not self.radio:
            raise InputError(
                f"The relay range ({self.relay_range:g} m) is less than the sensor range "
                f"({self.sensor_range:g} m). Give a --relay-range of at least the --sensor-range."
            )
        if self.relay_spacing and self.redundancy == 1:
            raise InputError(
                "--relay-spacing only applies with --redundancy 2. Add that, or leave it out."
            )
        if self.spacing > self.sensor_range:
            raise InputError(
                f"The relay spacing ({self.spacing:g} m) is more than the sensor range "
                f"({self.sensor_range:g} m). Give a --relay-spacing of at most the --sensor-range."
            )
        self._check_building()

    def _check_building(self) -> None:
        most = min(self.sensor_range, self.relay_range / 2)
        if self.tolerance >= most:
            raise InputError(
                f"A --position-tolerance of {self.tolerance:g} m leaves a link no range, since a "
                f"relay at either end may be that far out. Give less than {most:g} m."
            )
        if self.max_load and not self.two_tier:
            raise InputError(
                "--max-load cannot be planned in a single tier, where sensors forward for each "
                "other. Add --tier two, or leave it out."
            )
        if self.budget is not None and self.redundancy > 1:
            raise InputError(
                "--budget cannot be planned together with --redundancy 2. Leave out one of them."
            )
        if self.target and (self.budget is not None or self.redundancy > 1):
            other = "--redundancy 2" if self.budget is None else "--budget"
            raise InputError(
                f"--target cannot be planned together with {other}. Leave out one of them."
            )

    def stored(self) -> dict[str, Any]:
        """Return every rule for JSON."""
        stored: dict[str, Any] = asdict(self) | {"from_protocol": list(self.from_protocol)}
        stored["max_hops"] = self.hop_limit
        del stored["max_apart"]
        for name in _TESTS:
            stored[name] = [{**test, "ends": list(test["ends"] or ())} for test in stored[name]]
        return stored

    def in_use(self) -> dict[str, Any]:
        """Return the rules for a summary, which has the rarer ones only where they apply."""
        stored = self.stored() | {"radio": self.radio and self.radio.stored()}
        return {
            name: one for name, one in stored.items() if name in _BASIC or one not in (None, [])
        }

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> Rules:
        """Read it from a plan's record. Damage raises `ValueError`, `TypeError` or `KeyError`."""
        if unknown := set(stored) - {rule.name for rule in fields(cls)}:
            raise ValueError(f"{', '.join(sorted(unknown))} is not a rule")
        radio = radio_from_fields(stored["radio"]) if stored.get("radio") else None
        if radio and not 0 < (stored.get("reliability") or stored["target"]) < 1:
            raise ValueError("its reliability is not between 0 and 1")
        tests = {name: tuple(map(LinkTest.restored, stored.get(name, ()))) for name in _TESTS}
        defaults = tuple(stored.get("from_protocol", ()))
        return cls(**{**stored, "radio": radio, "from_protocol": defaults, **tests})

    def require_radio(self) -> tuple[Radio, float]:
        """Return the radio and a link's least reliability, for what only a radio can tell."""
        if self.radio is None:
            raise InputError("Signals and coverage need a radio. Make the plan with --radio.")
        return self.radio, self.reliability or EVEN

    def usual_height(self, role: str) -> float:
        """Return the height of an antenna in a layer of this name, unless it has its own."""
        if role == "gateways" and self.gateway_height is not None:
            return self.gateway_height
        return self.sensor_height if role == "sensors" else self.relay_height

    @property
    def gateway_mount(self) -> tuple[float, float]:
        """Return a gateway's usual height, and the dB that it gains beyond a relay."""
        return self.usual_height("gateways"), self.radio.gateway_lead if self.radio else 0.0

    @property
    def gateways_differ(self) -> bool:
        """Return whether a gateway's usual antenna is unlike a relay's."""
        return self.gateway_mount != (self.relay_height, 0)

    @property
    def without_target(self) -> Rules:
        """Return the rules of an ordinary plan with the same radio and ranges."""
        defaults = tuple(name for name in self.from_protocol if name != "target")
        reliability = self.reliability or USUAL_RELIABILITY
        return replace(self, target=None, reliability=reliability, from_protocol=defaults)

    @property
    def only_connected(self) -> Rules:
        """Return the rules under which any route will do."""
        lifted: dict[str, Any] = dict.fromkeys(
            ("max_hops", "max_apart", "max_load", "relay_spacing")
        )
        return replace(self, redundancy=1, **lifted)

    @property
    def hop_limit(self) -> int | None:
        """Return --max-hops, whether it holds to a gateway or between sensors."""
        return self.max_hops or self.max_apart

    @property
    def slope_limit(self) -> float:
        return MAX_SLOPE if self.max_slope is None else self.max_slope

    @property
    def handicap(self) -> float:
        """Return the dB more that a link needs if it has no sensor."""
        return self.limits.handicap(self.radio.sensitivity) if self.radio else 0.0

    @property
    def closeness(self) -> float:
        """Return the metres within which two nodes that forward count as failing together."""
        return min(CLOSE, self.sensor_range / 3)

    @property
    def enrols(self) -> bool:
        """Return whether a sensor can use only the relay that the plan gives it, and gateways."""
        return self.two_tier and bool(self.max_load or self.limits.one_relay)

    @property
    def limits(self) -> Protocol:
        """Return what the hardware can do. The rules may ask for more."""
        radio = self.radio
        if radio is None or self.protocol:
            return PROTOCOLS[self.protocol or ANY]
        if radio.protocol:
            return PROTOCOLS[radio.protocol]
        return Protocol(radio.name, max_hops=radio.max_hops, max_load=radio.max_load)

    @property
    def two_tier(self) -> bool:
        return self.tier == "two"

    @property
    def resilient(self) -> bool:
        """Return whether the network must be more than connected."""
        return self.redundancy > 1 or self.max_hops is not None

    @property
    def building_options(self) -> list[str]:
        """Return the flags of the options on what can be built that are in use."""
        return [one.flag for one in BUILDING if getattr(self, one.name) is not None]

    @property
    def most_cost(self) -> float:
        """Return the greatest computed cost that counts as within the budget, or else infinity."""
        return math.inf if self.budget is None else self.budget * (1 + TOLERANCE)

    @property
    def tolerance(self) -> float:
        return self.position_tolerance or 0.0

    @property
    def spacing(self) -> float:
        """Return the least distance between two new relays."""
        if self.redundancy == 1:
            return 0.0
        return self.relay_spacing or self.sensor_range / 10


@dataclass(frozen=True)
class Method(OptionGroup):
    """How to look for a plan. `cover`, `epsilon` and `steiner` are None unless the user chose."""

    name: str = option("method")
    seed: int = option("seed")
    time_limit: float | None = option("time_limit")
    cover: Step | None = None
    epsilon: float | None = option("epsilon")
    steiner: Step | None = None
    partial: bool = option("partial")
    workers: int = option("workers")
    executor: Executor | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_step(self.cover, "cover")
        _require_step(self.steiner, "steiner")
        if not isinstance(self.executor, (Executor, type(None))):
            raise InputError(
                "executor must be a concurrent.futures.Executor. For Dask, give "
                "client.get_executor()."
            )
        if self.workers != 1 and self.executor is not None:
            raise InputError("Give either --workers or an executor, not both.")

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Method:
        """Return the method that a caller's options give."""
        steps = {name: values[name] for name in ("cover", "steiner", "executor") if name in values}
        return cls(**cls.given(values), **steps)

    @property
    def chosen_steps(self) -> list[str]:
        """Return the options of Algorithm 2 that the user set."""
        given = {"--cover": self.cover, "--epsilon": self.epsilon, "--steiner": self.steiner}
        return [flag for flag, value in given.items() if value is not None]


def _require_step(step: object, name: str) -> None:
    if step is None or isinstance(step, str):
        OPTIONS[name].parse(step or None)
    elif not (isinstance(step, tuple) and len(step) == 2 and callable(step[0])):
        choices = ", ".join(OPTIONS[name].choices)
        raise InputError(f"--{name} must be one of {choices}, or a pair (function, ratio).")
    elif not (isinstance(step[1], Real) and 1 <= float(step[1]) < math.inf):
        raise InputError(
            f"The ratio declared for --{name} is {step[1]!r}. Give a number of 1 or more."
        )
