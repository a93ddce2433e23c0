"""A radio as plain data: its figures, what a walk test taught, and the file that keeps both."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields, replace
from difflib import get_close_matches
from numbers import Real
from typing import Any

from .errors import InputError, Warn
from .files import PathLike, local_path
from .presets import CLUTTER_HEIGHTS, CUSTOM, PRESETS
from .protocols import ANY, PROTOCOLS

FORMAT = "relaygis radio"
FORMAT_VERSION = 2
LEAST_SLOPE = -15.0  # dB a decade; free space adds 20, so the loss still grows with distance
SAME_BAND = 1.25  # a calibration carries over to frequencies within this ratio

# The least and the most that each figure can be, and what it is.
FIGURES = {
    "frequency": (30, 6000, "MHz, such as 868"),  # where the diffraction model holds
    "tx_power": (-40, 50, "dBm, such as 14 for 25 mW"),
    "relay_tx_power": (-40, 50, "dBm, such as 14 for 25 mW"),
    "sensitivity": (-170, -40, "dBm, such as -130"),
    "sensor_gain": (-40, 40, "dBi, less cable loss"),
    "relay_gain": (-40, 40, "dBi, less cable loss"),
    "gateway_gain": (-40, 40, "dBi, less cable loss"),
}
AS_OTHERS = ("relay_tx_power", "gateway_gain")  # which are None where they follow another figure
RADIO_OPTIONS = (*FIGURES, "environment")
_FITTED = {
    "offset_db": (-200, 300),
    "slope_db": (LEAST_SLOPE, 200),
    "diffraction_weight": (0, 10),
    "sigma_db": (0.1, 200),
    "held_out_rmse_db": (0, math.inf),
    "places": (1, math.inf),
    "nearest_m": (0, math.inf),
    "farthest_m": (0, math.inf),
    "limit_dbm": (-300, 0),
    "building_db": (0, 200),
    "sensor_height": (0.1, math.inf),
    "gateway_height": (0.1, math.inf),
    "height_db": (0, 200),
    "site_sigma_db": (0, 200),
}
_OPTIONAL = ("building_db", "sensor_height", "gateway_height")


@dataclass(frozen=True)
class Calibration:
    """A site's loss beyond free space, as docs/radio-model.md defines it, and the walk's extent."""

    offset_db: float
    slope_db: float
    diffraction_weight: float
    sigma_db: float
    held_out_rmse_db: float
    places: int
    nearest_m: float
    farthest_m: float
    limit_dbm: float  # the weakest signal that the walk's receiver could hear
    with_dem: bool
    building_db: float | None = None  # the most that buildings take, if the fit had them
    sensor_height: float | None = None  # as walked, in geometric mean. An older file has neither
    gateway_height: float | None = None
    height_db: float = 0.0  # less loss for each tenfold height
    site_sigma_db: float = 0.0  # the part of `sigma_db` that every link shares

    def __post_init__(self) -> None:
        for name, (least, most) in _FITTED.items():
            value = getattr(self, name)
            if value is None and name in _OPTIONAL:
                continue
            if not _is_within(value, least, most):
                raise InputError(f"The calibration's {name} cannot be {value!r}.")
        if self.site_sigma_db >= self.sigma_db:
            raise InputError("The calibration's site_sigma_db must be less than its sigma_db.")

    @property
    def walked_heights(self) -> float:
        """The product of the two heights, at which `offset_db` holds."""
        return (self.sensor_height or 1.0) * (self.gateway_height or 1.0)


@dataclass(frozen=True)
class Radio:
    """A radio, and perhaps a site's calibration. Figures are MHz, dBm and dBi.

    `max_hops` and `max_load`, the sensors that one relay serves, are the hardware's own limits. A
    radio that has a preset's name has that preset's protocol in their place.
    """

    name: str
    frequency: float
    tx_power: float
    sensitivity: float
    relay_tx_power: float | None = None  # for links with no sensor; None means `tx_power`
    sensor_gain: float = 0.0
    relay_gain: float = 0.0
    environment: str = "suburban"
    max_hops: int | None = None
    max_load: int | None = None
    calibration: Calibration | None = None
    gateway_gain: float | None = None  # None means `relay_gain`

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and self.name.isprintable()):
            raise InputError(f"A radio's name cannot be {self.name!r}. Give plain text.")
        for name, (least, most, unit) in FIGURES.items():
            value = getattr(self, name)
            if value is None and name in AS_OTHERS:
                continue
            if not _is_within(value, least, most):
                shown = f"{value:g}" if isinstance(value, float) else repr(value)
                raise InputError(
                    f"{_flag(name)} is {shown}, which cannot be right. Give a number from "
                    f"{least} to {most}, in {unit}."
                )
            object.__setattr__(self, name, float(value))
        if self.environment not in list(CLUTTER_HEIGHTS):
            choices = ", ".join(CLUTTER_HEIGHTS)
            raise InputError(f"--environment is {self.environment!r}. Choose one of: {choices}.")
        for limit in (self.max_hops, self.max_load):
            if limit is not None and not _is_within(limit, 1, math.inf):
                raise InputError(f"A radio's limit cannot be {limit!r}. Give 1 or more, or none.")

    @property
    def gateway_lead(self) -> float:
        """The dB that a gateway's antenna gains beyond a relay's."""
        return 0.0 if self.gateway_gain is None else self.gateway_gain - self.relay_gain

    @property
    def protocol(self) -> str | None:
        """The protocol of the preset whose name it has, if that has one."""
        preset = PRESETS.get(self.name)
        return preset.protocol if preset and preset.protocol != ANY else None

    @classmethod
    def read(cls, path: PathLike) -> Radio:
        """Return the radio in a file that `write` or `relaygis calibrate` made."""
        file = local_path(path)
        try:
            stored = json.loads(file.read_bytes())  # bytes, so that any Unicode encoding is read
            if not isinstance(stored, dict) or stored.pop("format", None) != FORMAT:
                raise ValueError(f'it does not say "format": "{FORMAT}"')
            version = stored.pop("format_version", None)
            if not _is_within(version, 1, math.inf):
                raise ValueError("it has no format_version")
            if version <= FORMAT_VERSION:
                return radio_from_fields(stored)
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}. Check --radio.") from error
        except (ValueError, InputError) as error:
            raise InputError(
                f"{file} is damaged, or is not a radio's file: {str(error).rstrip('.')}. "
                "Correct it, or make it again with relaygis calibrate."
            ) from error
        raise InputError(
            f"{file} is a radio of format {version}, and this relaygis reads up to format "
            f"{FORMAT_VERSION}. Upgrade relaygis."
        )

    def stored(self) -> dict[str, Any]:
        """Return the fields for JSON. A calibration has only those that its fit had."""
        fitted = vars(self.calibration).items() if self.calibration else ()
        return asdict(self) | {
            "calibration": {k: one for k, one in fitted if one is not None} or None
        }

    def write(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Save as JSON. A file that is there is replaced only with `overwrite`, and only whole."""
        file = local_path(path)
        stored = {"format": FORMAT, "format_version": FORMAT_VERSION, **self.stored()}
        if file.exists() and not overwrite:
            raise InputError(f"{file} already exists. Add --overwrite, or choose another name.")
        draft = file.parent / f".{file.name}.part"
        try:
            draft.write_text(json.dumps(stored, indent=2) + "\n", encoding="utf-8")
            draft.replace(file)
        except OSError as error:
            if draft.is_file():
                draft.unlink()
            raise InputError(
                f"Cannot write {file}: {error.strerror}. Choose another place."
            ) from error


def radio_from_fields(stored: Mapping[str, Any]) -> Radio:
    """Return the radio of its fields in JSON. An unknown or missing one raises `ValueError`."""
    fitted = _fields_of(Radio, stored).get("calibration")
    calibration = None if fitted is None else Calibration(**_fields_of(Calibration, fitted))
    return Radio(**{**stored, "calibration": calibration})


def _fields_of(record: type[Radio | Calibration], stored: object) -> Mapping[str, Any]:
    if not isinstance(stored, Mapping):
        raise ValueError(f"{stored!r} is not a {record.__name__.lower()}")
    required = {field.name: field.default is MISSING for field in fields(record)}
    faults = [f"{name!r} is not a field" for name in stored if name not in required]
    faults += [f"{name} is missing" for name in required if required[name] and name not in stored]
    if faults:
        raise ValueError("; ".join(faults))
    return stored


def choose_radio(given: Radio | PathLike, options: Mapping[str, Any], warn: Warn) -> Radio:
    """Return the radio that --radio means, with any `RADIO_OPTIONS` that `options` set."""
    changes = {name: options[name] for name in RADIO_OPTIONS if options.get(name) is not None}
    if isinstance(given, str) and given.strip().lower() == CUSTOM:
        needed = ("frequency", "tx_power", "sensitivity")
        if missing := [_flag(name) for name in needed if name not in changes]:
            raise InputError(f"A custom radio has no figures yet. Add {' and '.join(missing)}.")
        return Radio(CUSTOM, **changes)
    base = given if isinstance(given, Radio) else _named(given)
    radio = replace(base, **changes)
    if base.calibration and radio.environment != base.environment:
        warn("--environment has no effect, since the calibration has measured this site's loss.")
    if base.calibration and not 1 / SAME_BAND <= radio.frequency / base.frequency <= SAME_BAND:
        raise InputError(
            f"The site was calibrated at {base.frequency:g} MHz, which says little about "
            f"{radio.frequency:g} MHz. Walk it again with this radio."
        )
    return radio


def warn_of_power(radio: Radio, warn: Warn) -> None:
    """Warn if the power and an antenna's gain pass a legal limit.

    That is the lower of a preset's own, and of the nearest band that its protocol has.
    """
    own = PRESETS.get(radio.name)
    if not (own and own.legal_power):
        return

    def off(name: str) -> float:
        return abs(radio.frequency / PRESETS[name].frequency - 1)

    nearest = min((name for name in PRESETS if PRESETS[name].protocol == own.protocol), key=off)
    limits = {name: PRESETS[name].legal_power for name in (radio.name, nearest) if off(name) < 0.02}
    name = min(limits, key=lambda name: limits[name] or math.inf, default="")
    of_hubs = max(radio.tx_power, radio.relay_tx_power or -math.inf) + radio.relay_gain
    radiated = max(radio.tx_power + radio.sensor_gain, of_hubs, of_hubs + radio.gateway_lead)
    if radiated > (limits.get(name) or math.inf):
        band = name if name == radio.name else f"the band of {name}"
        warn(
            f"The power and the antenna's gain come to {radiated:g} dBm, and the legal limit for "
            f"{band} is {limits[name]:g} dBm. Lower --tx-power or the gain, unless you are "
            "licensed for more."
        )


def _named(given: PathLike) -> Radio:
    """Return the preset of that name, or else the radio in that file."""
    name = given.strip().lower() if isinstance(given, str) else None
    if name in PRESETS:
        preset = PRESETS[name]
        limits = PROTOCOLS[preset.protocol]
        figures = preset.frequency, preset.tx_power, preset.sensitivity
        return Radio(str(name), *figures, max_hops=limits.max_hops, max_load=limits.max_load)
    if not isinstance(given, (str, os.PathLike)):
        raise InputError(f"--radio is {given!r}. Give a preset's name, a file or a Radio.")
    if name is None or name.endswith(".json") or local_path(given).is_file():
        return Radio.read(given)
    names = [*PRESETS, CUSTOM]
    nearest = [one for one in names if name and name in one] or get_close_matches(name, names)
    raise InputError(
        f"--radio is {given!r}, which is neither a preset nor a file. "
        + (f"The nearest names are {', '.join(nearest)}. " if nearest else "")
        + "See them all with: relaygis radios"
    )


def _is_within(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
