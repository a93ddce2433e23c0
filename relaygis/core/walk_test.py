"""From a walk test's packets, on a survey's ground, to a calibrated radio."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Points, pair_lengths
from .errors import InputError, Warn, counted
from .geometry.geodesy import ground_lengths
from .geometry.plane import working_plane
from .inputs.project import in_space
from .links import Antennas
from .links.landscape import Landscape
from .links.signals import GroundLoss, Paths
from .links.terrain import Terrain
from .model.radio import Radio
from .model.results import Summary
from .model.survey import Survey
from .radio.calibrate import PROMISE, Walk, calibrate
from .radio.packets import Packets
from .radio.ranges import flat_ranges

RIM = 50.0  # metres of the DEM that are read round the walk


def calibrate_site(
    survey: Survey,
    packets: Packets,
    radio: Radio,
    sensor_height: float,
    relay_height: float,
    warn: Warn,
) -> tuple[Radio, Walk, Summary]:
    """Return the calibrated radio, the packets that it was fitted to, and a summary.

    The packets are in the survey's CRS. Of its layers, only the gateway and the DEM are used.
    """
    count = len(packets.moving)
    points = np.vstack([packets.moving, _fixed_ends(survey, packets, warn)])
    plane = working_plane(survey.crs, points, RIM, survey.unit)
    flat = plane.forward(points)
    pairs = np.arange(2 * count).reshape(2, -1).T
    moving = np.nan_to_num(packets.heights, nan=sensor_height)
    heights = np.append(moving, [relay_height] * count)
    nodes = Antennas(flat, np.arange(2 * count) < count, heights, np.zeros(2 * count))
    measure = ground_lengths if survey.crs else pair_lengths
    lengths = measure(in_space(survey, points), pairs)
    walk = Walk(flat[:count] - flat[count], lengths, nodes.heights[pairs], packets.signal)
    if survey.dem:
        box = np.array([flat.min(axis=0) - RIM, flat.max(axis=0) + RIM])
        ground = GroundLoss(radio, Landscape(terrain=Terrain(survey.dem, plane.inverse, box)))
        walk = replace(walk, diffraction=ground.diffraction(Paths(nodes, pairs, lengths)))
    radio, walk = calibrate(radio, walk, warn)
    ranges = flat_ranges(radio, sensor_height, relay_height, PROMISE)
    counts = {"packets": len(walk.lengths), "lost": int((~walk.heard).sum())}
    summary = {"valid": True, "radio": radio.name, **counts, **vars(radio.calibration)}
    return radio, walk, summary | ranges.named()


def _fixed_ends(survey: Survey, packets: Packets, warn: Warn) -> Points:
    gateways = survey.gateways.points
    if packets.fixed is not None:
        if len(gateways):
            warn("The walk test gives both ends of each packet, so --gateways is not used.")
        return packets.fixed
    if len(gateways) != 1:
        raise InputError(
            "A walk test needs the one point where its fixed end stood, and --gateways holds "
            f"{counted(len(gateways), 'point')}. Give a layer with only that one."
        )
    return gateways.repeat(len(packets.moving), axis=0)
