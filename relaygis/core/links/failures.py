"""Where links are sure to fail, for proofs and bounds, and why, for messages."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import VERIFYING, Floats, Mask, Points
from .antennas import Antennas
from .model import LinkModel


def enclosures(model: LinkModel, points: Points) -> Floats:
    """Labels such that no chain of links joins two that differ: 0 in the open, NaN in doubt."""
    if not model.obstacles.outlines:
        return np.zeros(len(points))
    return model.obstacles.enclosures(points, VERIFYING.border)


def may_be_clear(model: LinkModel, starts: Points, ends: Points, slack: float) -> Mask:
    """False only where a link is blocked wherever its end stands within `slack`."""
    solids = model.obstacles.solids
    return ~solids.interior(slack).hit(starts, ends) if solids else np.ones(len(starts), bool)


def dead_spots(model: LinkModel, nodes: Antennas) -> Iterator[tuple[Mask, str]]:
    """The nodes from which no link at all can work, with each cause and its remedy."""
    points = nodes.points
    if model.terrain:
        reason = "the DEM has no elevation there. Fill its gaps, or give one that covers more."
        yield np.isnan(model.terrain.elevation(points)), reason
    if model.obstacles.solids:
        reason = "no link can leave an obstacle. Move the sensor out of it, or edit it."
        yield model.obstacles.solids.holds_deep(points, model.allowance.border), reason
    if model.obstacles.low:
        reason = "no link can leave an obstacle below its top. Raise or move the sensor."
        yield model.obstacles.low.buries(nodes, model.allowance), reason


def why_blocked(model: LinkModel) -> str:
    """What fails links that are within range, and the remedy."""
    room = model.rules.tolerance
    if room:
        return (
            f"no link that was tried holds when a relay is {room:g} m out of place. Try a "
            "smaller --position-tolerance, or allow relays in more places."
        )
    if not (model.terrain or model.obstacles):
        failure = "has failed its test" if model.tried else "is too weak"
        return f"every link in range {failure}. Allow relays in more places."
    if not model.terrain:
        return "an obstacle blocks every link that was tried. Check --obstacles for a way through."
    if model.rules.radio:
        return (
            f"every link that was tried is too weak over the terrain"
            f"{', or crosses an obstacle' * bool(model.obstacles)}. Try a greater "
            "--sensor-height, --relay-height or --tx-power, or a lower --reliability."
        )
    frequency = model.rules.frequency
    zone = f", with the Fresnel zone at {frequency:g} MHz," if frequency else ""
    return (
        f"the terrain{zone}{' or an obstacle' * bool(model.obstacles)} blocks every link that "
        "was tried. Try a greater --sensor-height or --relay-height."
    )
