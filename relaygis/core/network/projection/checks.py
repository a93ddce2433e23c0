"""Checks before planning, which refuse what is absurd and warn of what is likely a mistake."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.spanning import spanning_tree
from ...model.arrays import Points, pair_lengths
from ...model.errors import InputError, counted, listing
from ...model.ids import ids_of
from ...model.options import OPTIONS, RELAY_HEIGHT, SENSOR_HEIGHT
from ...model.rules import Rules
from ...model.survey import Survey
from ...radio.signal import INDOOR
from ..problem import Problem

MOST_RELAYS = 5_000_000
SHORTEST_RANGE = 1e-3  # metres: positions on earth are exact to 0.1 % of this
LOCAL_ALLOWANCE = 1e-6  # by which `verify` lets a link on a local grid pass its range
LONGEST_RANGE = 1e15  # metres: its powers must not overflow
TALLEST_MAST = 300.0  # metres
LIKELY_MAST = 50.0  # metres that one or two gateways may well have, and
LIKELY_POST = 20.0  # that any other nodes may, whatever the DEM says
GPS_ERROR = 15.0  # metres of altitude
WIDEST_SPACING = 1e5  # metres: relays that stand farther out leave the working plane's true scale


def check_ranges(rules: Rules, points: Points, *, on_earth: bool) -> None:
    """Refuse ranges that the points' coordinates cannot measure."""
    remedy = "Ranges are metres unless they carry a unit, as in 1.5km."
    shortest = SHORTEST_RANGE if on_earth else np.spacing(np.abs(points).max()) / LOCAL_ALLOWANCE
    if rules.sensor_range < shortest:
        raise InputError(
            f"--sensor-range is {rules.sensor_range:g} m, and these coordinates are not exact "
            f"enough for less than {shortest:.2g} m. {remedy}"
        )
    if rules.relay_range > LONGEST_RANGE:
        raise InputError(f"A range of {rules.relay_range:g} m is too long to plan with. {remedy}")
    if on_earth and rules.spacing > WIDEST_SPACING:
        raise InputError(
            f"Relays would have to stand {rules.spacing / 1000:,.0f} km apart, and the limit is "
            f"{WIDEST_SPACING / 1000:g} km. Give a smaller --relay-spacing or range. {remedy}"
        )


def check_size(problem: Problem, stray_warning: Callable[[], str]) -> None:
    """Estimate the relays along the spanning tree, unless the extent alone rules out too many."""
    points = np.vstack([problem.sensors, problem.gateways])
    width, height = np.ptp(points, axis=0)
    longest_tree = np.sqrt(2 * len(points) * width * height) + 2 * (width + height)
    if longest_tree / problem.R < MOST_RELAYS:
        return
    length = pair_lengths(problem.sensors, spanning_tree(problem.sensors))
    if len(problem.gateways):
        to_gateway = cKDTree(problem.gateways).query(problem.sensors)[0]
        length = min(np.append(length, to_gateway.min()), to_gateway, key=np.sum)
    relays = np.floor(length / problem.R).sum()
    if relays > MOST_RELAYS:
        cause = stray_warning() or (
            f"The sensors span {max(width, height) / 1000:,.1f} km and the relay range is "
            f"{problem.R:g} m. Ranges are metres unless they carry a unit, as in 1.5km: "
            "check that, and the layer's CRS."
        )
        raise InputError(
            f"This plan would need about {relays:,.0f} relays, and the limit is "
            f"{MOST_RELAYS:,}. {cause}"
        )


USUAL_FREQUENCIES = (30, 100_000)  # MHz: from the foot of VHF to millimetre waves


def option_warnings(rules: Rules, heights_matter: bool) -> Iterator[str]:
    lowest, highest = USUAL_FREQUENCIES
    if rules.frequency and not lowest <= rules.frequency <= highest:
        yield (
            f"--frequency is {rules.frequency:,.10g} MHz, which is unusual for a sensor radio. "
            "Check its unit: give 2400 for 2.4 GHz."
        )
    heights = (rules.sensor_height, rules.relay_height, rules.gateway_height)
    are_given = rules.height_column or heights != (SENSOR_HEIGHT, RELAY_HEIGHT, None)
    if are_given and not (heights_matter or rules.radio):
        yield "The antenna heights have no effect without --dem. They do not change the ranges."


def building_warnings(survey: Survey, problem: Problem) -> Iterator[str]:
    """Warn of buildings that a radio's model would count twice, not at all, or as walls."""
    radio = problem.rules.radio
    if radio is None:
        return
    landscape = problem.link_model.landscape
    if survey.obstacles and survey.obstacles.polygons and not survey.buildings:
        yield (
            "No link crosses --obstacles, however strong its signal. Radio links do pass through "
            "and round buildings: give those with --buildings."
        )
    was_fitted = radio.calibration and radio.calibration.building_db is not None
    if was_fitted and not survey.buildings:
        yield (
            "The site was calibrated with its buildings, so without them every link seems too "
            "good. Add --buildings."
        )
    if radio.calibration and survey.buildings and not was_fitted:
        yield (
            "The site was calibrated without its buildings, so their loss now counts twice. "
            "Calibrate it again with --buildings."
        )
    if landscape.buildings:
        indoors = np.flatnonzero(landscape.buildings.indoors(problem.sensor_antennas))
        if len(indoors):
            yield (
                f"Indoors, and so {INDOOR:g} dB weaker: {counted(len(indoors), 'sensor')} "
                f"({listing(ids_of(survey.sensors, indoors))}). Move any that is only misplaced, "
                "or give its height if it is on the roof."
            )


def layer_warnings(
    sensors: Points, layers: Mapping[str, Points], relay_range: float
) -> Iterator[str]:
    """Warn of the layers, each given by its vertices, that lie wholly far from the sensors."""
    low = sensors.min(axis=0)
    high = sensors.max(axis=0)
    far = max(10 * float((high - low).max()), 50 * relay_range)
    for name, points in layers.items():
        if len(points) and max(*(points.min(axis=0) - high), *(low - points.max(axis=0))) > far:
            yield lies_far(name)


def lies_far(name: str) -> str:
    return (
        f"All of {OPTIONS[name].flag} lies far from the sensors. Check that it is the right layer, "
        "its CRS, and the signs and order of its coordinates."
    )


def check_heights(survey: Survey, problem: Problem) -> None:
    """Refuse the heights of a column that are too great for masts, or that follow the DEM."""
    column = problem.rules.height_column
    if not column:
        return
    landscape = problem.link_model.landscape
    layers = [
        ("sensor", problem.sensors, survey.sensors.own_heights),
        ("gateway", problem.gateways, survey.gateways.own_heights),
        ("existing relay", problem.existing, survey.existing.own_heights),
    ]
    for ground in filter(None, (problem.ground, problem.gateway_ground)):
        if not ground.roof_radius:
            layers.append(("site", ground.site_points, ground.mounts(ground.site_points)[:, 0]))
    for noun, points, heights in layers:
        is_own = ~np.isnan(heights)
        heights = heights[is_own]
        cause = "more than a mast has" if (heights > TALLEST_MAST).any() else ""
        if (under := landscape.elevation(points[is_own])) is not None:
            least = LIKELY_MAST if noun != "sensor" and len(heights) < 3 else LIKELY_POST
            follows = (np.abs(heights - under) < GPS_ERROR) & (heights > least)
            cause = "which is that of the DEM there" if 2 * follows.sum() > len(heights) else cause
        if cause:
            raise InputError(
                f"--height-column {column!r} gives a {noun} a height of {heights.max():g} m, "
                f"{cause}, so it seems to hold altitudes. Name a column of heights above the "
                "ground, or leave it out and give --sensor-height and --gateway-height."
            )


def terrain_warnings(survey: Survey, problem: Problem) -> Iterator[str]:
    """Name the gateways and existing relays that have no ground under them."""
    for noun, letter, nodes, points in (
        ("gateway", "G", survey.gateways, problem.gateways),
        ("existing relay", "E", survey.existing, problem.existing),
    ):
        heights = problem.link_model.landscape.elevation(points) if len(points) else None
        if heights is not None and len(lost := np.flatnonzero(np.isnan(heights))):
            yield (
                f"The DEM has no elevation at {counted(len(lost), noun)}, so no link can reach "
                f"there: {listing(ids_of(nodes, lost, letter))}. Fill its gaps, or give one that "
                "covers more."
            )
