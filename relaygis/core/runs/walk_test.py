"""From a walk test's receptions, on a survey's ground, to a calibrated radio."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..geometry.geodesy import ground_lengths
from ..geometry.plane import Plane, working_plane
from ..io.logs.gateways import FixedEnds, fixed_ends, of_devices
from ..io.logs.missed import missed_packets
from ..io.logs.receptions import Receptions
from ..io.logs.roles import Roles, several
from ..io.table import Table
from ..model.arrays import Floats, Mask, Points, labels_of, norms, pair_lengths
from ..model.errors import InputError, Warn, counted
from ..model.monitor import Monitor, Progress
from ..model.options import OPTIONS
from ..model.radio import Radio
from ..model.results import Summary
from ..model.rules import Rules
from ..model.survey import Survey
from ..network.links import Antennas
from ..network.links.landscape import Landscape
from ..network.links.signals import Paths, Signals
from ..network.links.terrain import Terrain
from ..network.projection.ground import buildings_of, flattened
from ..network.projection.mounts import on_roofs
from ..network.projection.project import in_space
from ..network.rules.given import usual_heights
from ..radio.calibrate import calibrate
from ..radio.doubts import PROMISE, arrivals_near, require_like_ends, require_range
from ..radio.ranges import to_gateways
from ..radio.walk import Walk

RIM = 50.0  # metres of the DEM that are read round the walk
REACH = 1000.0  # metres round the walk in which buildings are read
ASTRAY = 1e6  # metres from the middle of the walk, where only a wrong position lies
MOST_PACKETS = 2_000_000  # that are fitted
BATCH = 20_000  # links that are held against the ground at a time


@dataclass(frozen=True)
class WalkTest:
    """The options of a calibration, checked."""

    radio: Radio
    protocol: str | None
    rules: Rules  # by which its layers are read, with the heights of its antennas
    roles: Roles
    gateway_ids: list[str]
    device_ids: list[str]

    @classmethod
    def of(cls, radio: Radio, options: Mapping[str, Any]) -> WalkTest:
        named = ("sensor_height", "relay_height", "gateway_height", "height_column", "gain_column")
        return cls(
            radio,
            OPTIONS["protocol"].parse(options.get("protocol")),
            Rules(REACH, **Rules.given({name: options.get(name) for name in named})),
            Roles.of(options.get("column")),
            several(options.get("gateway_id")),
            several(options.get("device_id")),
        )


def outline(log: Receptions, in_degrees: bool) -> Points:
    """Return a few of a walk's places that span it, to stand as the sensors of its survey."""
    points = log.moving[log.usable]
    if in_degrees:
        points = np.vstack([points, log.fixed[~np.isnan(log.fixed[:, 0])]])
    middle = np.quantile(points, 0.5, axis=0, method="lower")
    return np.vstack([middle, points[points.argmin(axis=0)], points[points.argmax(axis=0)]])


def calibrate_site(
    test: WalkTest, log: Receptions, survey: Survey, gateways: Sequence[Table], monitor: Monitor
) -> tuple[Radio, Walk, Summary]:
    """Return the calibrated radio, the packets that it was fitted to, and a summary."""
    warn = monitor.warn
    walk, account = walk_of(test, log, survey, gateways, monitor)
    monitor.report(Progress("Fitting"))
    radio, fitted, biases = calibrate(test.radio, walk, warn)
    if not test.gateway_ids:
        require_like_ends(fitted, biases)
    ranges = to_gateways(Rules(REACH, radio=radio, reliability=PROMISE, **usual_heights(radio)))
    require_range(ranges.sensor_relay)
    near, arrived = arrivals_near(fitted, ranges.sensor_relay, warn)
    ends: list[Summary] = []
    for gateway, bias in biases.items():
        heard = fitted.heard[fitted.gateways == gateway]
        counts = {"packets": len(heard), "lost": int((~heard).sum())}
        ends.append({"id": walk.names[gateway], **counts, "bias_db": bias})
    account["left_out"] += len(walk.lengths) - len(fitted.lengths)
    summary = {
        "valid": True,
        "radio": radio.name,
        "packets": len(fitted.lengths),
        "lost": int((~fitted.heard).sum()),
        **account,
        "gateways": len(ends),
        "by_gateway": sorted(ends, key=lambda end: end["lost"] - end["packets"]),
        "packets_near_range": near,
        "arrived_near_range": arrived,
    }
    return radio, fitted, summary | radio.stored()["calibration"] | ranges.named()


def walk_of(
    test: WalkTest, log: Receptions, survey: Survey, gateways: Sequence[Table], monitor: Monitor
) -> tuple[Walk, Summary]:
    """Return the packets heard and lost at the chosen gateways, and an account of what was used.

    The log is in the survey's CRS, and `gateways` are the layers of the survey's.
    """
    warn = monitor.warn
    is_chosen = of_devices(log.devices, test.device_ids, log.origin)
    log = replace(log, usable=log.usable & is_chosen)
    if not log.usable.any():
        raise InputError(f"{log.origin} has no usable packet from that device. Check --device-id.")
    ends = fixed_ends(log, survey, gateways, test.gateway_ids, warn)
    usable, ends = _without_strays(log, ends, survey, warn)
    own = usable & (ends.of_rows >= 0) & ends.placed[ends.of_rows]
    own &= np.isfinite(ends.row_points).all(axis=1)
    rows = np.flatnonzero(own)
    extent = np.vstack([log.moving[usable], ends.row_points[own], ends.points[ends.placed]])
    plane = working_plane(survey.crs, extent, RIM, survey.unit)
    points = _flat(plane, log.moving, usable)
    spots = _flat(plane, ends.points, ends.placed)
    missed = missed_packets(log, usable, points, ends, spots, warn)

    like = np.append(rows, missed.rows)
    at = np.append(ends.of_rows[rows], missed.gateways)
    moving = np.vstack([points[rows], missed.points])
    fixed = np.vstack([plane.forward(ends.row_points[rows]), spots[missed.gateways]])
    is_listed = np.arange(len(like)) < len(rows)
    moving_heights = np.nan_to_num(log.heights[like], nan=test.rules.sensor_height)
    buildings = buildings_of(flattened(survey, "buildings", plane, monitor))
    mounts = on_roofs(ends.mounts, spots, test.rules, buildings)[at]
    fixed_heights = np.nan_to_num(mounts[:, 0], nan=test.rules.usual_height("gateways"))
    walk = Walk(
        points=moving - fixed[0],
        lengths=norms(moving - fixed),
        heights=np.column_stack([moving_heights, fixed_heights]),
        signal=np.where(is_listed, log.signal[like], np.nan),
        gateways=at,
        saturated=log.saturated[like] & is_listed,
        handicaps=log.handicaps[like],
        names=ends.names,
        gains=test.radio.gateway_lead + np.nan_to_num(mounts[:, 1]),
    )
    kept = np.ones(len(like), dtype=bool)
    if len(like) > MOST_PACKETS:
        warn(f"Of {len(like):,} packets heard and lost, {MOST_PACKETS:,} are drawn for the fit.")
        kept = np.random.default_rng(0).permutation(len(like)) < MOST_PACKETS
    flat = np.vstack([moving, fixed])
    box = np.array([flat.min(axis=0) - RIM, flat.max(axis=0) + RIM])
    terrain = None
    if survey.dem:
        terrain = Terrain(survey.dem, plane.inverse, box, nodes=moving, buildings=survey.buildings)
    signals = Signals(test.radio, Landscape(terrain=terrain, buildings=buildings))
    walk = _on_ground(walk[kept], moving[kept], fixed[kept], signals, survey, plane, monitor)
    devices = [log.devices.texts[one] for one in np.unique(log.devices.of_rows[rows])]
    return walk, {
        "left_out": len(log.garbled) + len(log.rows) - len(rows),
        "lost_unlisted": len(missed.rows),
        "columns": log.columns,
        "devices": list(filter(None, devices)),
        "signal": log.method,
    }


def _without_strays(
    log: Receptions, ends: FixedEnds, survey: Survey, warn: Warn
) -> tuple[Mask, FixedEnds]:
    """Return the usable rows and the gateways, less any that are nowhere near the walk."""
    middle = np.median(in_space(survey, log.moving[log.usable]), axis=0)

    def is_astray(points: Points, among: Mask) -> Mask:
        astray = among & np.isfinite(points).all(axis=1)
        astray[astray] = np.linalg.norm(in_space(survey, points[astray]) - middle, axis=1) > ASTRAY
        return astray

    rows = is_astray(log.moving, log.usable) | is_astray(ends.row_points, log.usable)
    points = np.where(is_astray(ends.points, ends.placed)[:, None], np.nan, ends.points)
    ends = replace(ends, points=points)
    far = f"over {ASTRAY / 1000:,.0f} km from the middle of the walk"
    if not (log.usable & ~rows & (ends.of_rows >= 0) & ends.placed[ends.of_rows]).any():
        raise InputError(
            f"The fixed end is {far}. Check its place, and that x and y are not swapped."
        )
    if rows.any():
        warn(f"{log.origin}: left out {counted(int(rows.sum()), 'packet')} with an end {far}.")
    return log.usable & ~rows, ends


def _flat(plane: Plane, points: Points, known: Mask) -> Points:
    flat = np.full_like(points, np.nan)
    flat[known] = plane.forward(points[known])
    return flat


def _on_ground(
    walk: Walk,
    moving: Points,
    fixed: Points,
    signals: Signals,
    survey: Survey,
    plane: Plane,
    monitor: Monitor,
) -> Walk:
    """Return the walk with its true lengths, and what the terrain and buildings do to each link."""
    links = labels_of(*moving.T, *fixed.T, *walk.heights.T)
    firsts = np.unique(links, return_index=True)[1]
    count = len(firsts)
    flat = np.vstack([moving[firsts], fixed[firsts]])
    pairs = np.arange(2 * count).reshape(2, -1).T
    heights = walk.heights[firsts].T.ravel()
    nodes = Antennas(flat, np.arange(2 * count) < count, heights, np.zeros(2 * count))
    measure = ground_lengths if survey.crs else pair_lengths
    paths = Paths(nodes, pairs, measure(in_space(survey, plane.inverse(flat)), pairs))

    def of_each(measured: Callable[[Paths], Floats]) -> Floats:
        parts = []
        for batch in np.array_split(np.arange(count), 1 + count // BATCH):
            monitor.raise_if_stopped()
            parts.append(measured(paths[batch]))
        return np.concatenate(parts)[links]

    walk = replace(walk, lengths=paths.lengths[links])
    if signals.landscape.terrain:
        walk = replace(walk, diffraction=of_each(lambda some: signals.relief(some).diffraction))
    if signals.landscape.buildings:
        walk = replace(walk, in_buildings=of_each(signals.in_buildings))
    return walk
