"""Diffraction round a smooth, spherical earth: ITU-R P.1812-6, sections 4.3.2 and 4.3.3."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

LIGHT_SPEED = 299.8  # metres a microsecond, as the Recommendation rounds it
LAND, SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, and siemens a metre


@dataclass(frozen=True)
class Earth:
    """What the waves travel over. Plans use the defaults; ITU-R's test cases need the others."""

    radius: float = 6_371_000 * 4 / 3  # effective, with the usual refraction
    vertical: bool = True  # polarisation
    sea_share: float = 0.0


USUAL_EARTH = Earth()


def spherical_loss(lengths: Floats, heights: Floats, frequency: float, earth: Earth) -> Floats:
    """The loss in dB of links with (links, 2) antenna heights above zero. It needs float64."""
    h1, h2 = heights.T
    radius = earth.radius
    roots = np.sqrt(h1) + np.sqrt(h2)
    beyond = lengths >= np.sqrt(2 * radius) * roots

    # Within the horizon, the loss grows as the ray sinks towards its point of reflection.
    k = (h1 - h2) / (h1 + h2)
    m = lengths**2 / (4 * radius * (h1 + h2))
    angle = np.arccos(np.clip(1.5 * k * np.sqrt(3 * m / (m + 1) ** 3), -1, 1))
    u = 2 * np.sqrt((m + 1) / (3 * m)) * np.cos(np.pi / 3 + angle / 3)
    d1 = lengths * (1 + np.clip(u, -1 + 1e-9, 1 - 1e-9)) / 2
    d2 = lengths - d1
    clearance = ((h1 - d1**2 / (2 * radius)) * d2 + (h2 - d2**2 / (2 * radius)) * d1) / lengths
    needed = 0.552 * np.sqrt(LIGHT_SPEED / frequency * d1 * d2 / lengths)
    share = np.where(beyond, 1, np.maximum(1 - clearance / needed, 0))

    radii = np.where(beyond, radius, lengths**2 / (2 * roots**2))
    first = sum(
        part * _first_term(lengths / 1000, heights, frequency / 1000, radii / 1000, soil, earth)
        for part, soil in ((1 - earth.sea_share, LAND), (earth.sea_share, SEA))
        if part
    )
    loss: Floats = share * np.maximum(first, 0)
    return loss


def _first_term(
    km: Floats, heights: Floats, ghz: float, radii: Floats, soil: tuple[float, float], earth: Earth
) -> Floats:
    """The first term of the residue series, on an earth of `radii` km."""
    permittivity = soil[0]
    conduction = 18 * soil[1] / ghz
    k = 0.036 / np.cbrt(radii * ghz) * ((permittivity - 1) ** 2 + conduction**2) ** -0.25
    if earth.vertical:
        k *= np.hypot(permittivity, conduction)
    k2 = k * k
    beta = (1 + 1.6 * k2 + 0.67 * k2**2) / (1 + 4.5 * k2 + 1.53 * k2**2)

    x = 21.88 * beta * np.cbrt(ghz / radii**2) * km
    distance_gain = np.where(
        x >= 1.6, 11 + 10 * np.log10(x) - 17.6 * x, -20 * np.log10(x) - 5.6488 * x**1.425
    )
    y = 0.9575 * beta**2 * np.cbrt(ghz**2 / radii) * heights.T
    high = np.maximum(y, 2) - 1.1
    height_gains = np.where(
        y > 2, 17.6 * np.sqrt(high) - 5 * np.log10(high) - 8, 20 * np.log10(y + 0.1 * y * y * y)
    )
    loss: Floats = -distance_gain - np.maximum(height_gains, 2 + 20 * np.log10(k)).sum(axis=0)
    return loss
