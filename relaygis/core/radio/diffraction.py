"""Delta-Bullington diffraction loss (ITU-R P.1812-6, section 4.3), for batches of links.

Lengths are (links,) metres, heights (links, 2) metres above the ground, and frequencies MHz.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats

SHORTEST = 1.0  # metres; a shorter link is taken to be this long
LOWEST = 0.01  # metres; the formulas divide by the antennas' heights
FLAT_SHARES = np.linspace(0, 1, 65)[1:-1]
FLAT_AT_ONCE = 4096  # links, so that their samples stay in the processor's cache

LIGHT_SPEED = 299.8  # metres a microsecond, as the Recommendation rounds it
LAND = (22.0, 0.003)  # relative permittivity, and siemens a metre
SEA = (80.0, 5.0)


@dataclass(frozen=True)
class Earth:
    """What the waves travel over. Plans use the defaults; ITU-R's test cases need the others."""

    radius: float = 6_371_000 * 4 / 3  # effective, with the usual refraction
    vertical: bool = True  # polarisation
    sea_share: float = 0.0


USUAL_EARTH = Earth()


def knife_edge(v: Floats) -> Floats:
    """Return the loss in dB over one sharp edge, from its diffraction parameter."""
    return np.where(v <= -0.78, 0, 6.9 + 20 / np.log(10) * np.arcsinh(v - 0.1))


def profile_parts(
    ground: Floats,
    lengths: Floats,
    heights: Floats,
    frequency: float,
    shares: Floats | None = None,
    clutter: Floats | None = None,
    earth: Earth = USUAL_EARTH,
) -> Floats:
    """Return all that needs the samples, as (links, 4).

    Samples run from end to end: evenly, or at `shares` of each link. `clutter` stands on them.
    The columns are Bullington's loss over the real ground and over the smooth, and each antenna's
    height above the smooth.
    """
    lengths = np.maximum(lengths, SHORTEST)
    heights = np.maximum(heights, LOWEST)
    shares = np.linspace(0, 1, ground.shape[1]) if shares is None else shares
    inner = shares[1:-1]
    ends = ground[:, [0, -1]].astype(float)
    # Samples go down the first axis from here on, along which numpy finds a maximum far sooner.
    samples = np.ascontiguousarray(ground.T, dtype=np.float32)
    bare = samples[1:-1] - _ray(inner, ends + heights)
    bulge = _bulge(inner, lengths, earth)
    covered = bare + bulge
    if clutter is not None:
        covered = covered + clutter.T[1:-1]
    real = _bullington(covered, inner, lengths, frequency)

    above = ends + heights - np.minimum(_smooth_ends(samples, bare, shares), ends)
    smooth = _bullington(bulge - _ray(inner, above), inner, lengths, frequency)
    return np.column_stack([real, smooth, above])


def loss_of_parts(
    parts: Floats, lengths: Floats, frequency: float, earth: Earth = USUAL_EARTH
) -> Floats:
    spherical = spherical_loss(np.maximum(lengths, SHORTEST), parts[:, 2:], frequency, earth)
    loss: Floats = parts[:, 0] + np.maximum(spherical - parts[:, 1], 0)
    return loss


def flat_loss(lengths: Floats, heights: Floats, frequency: float) -> Floats:
    """Return the loss in dB over flat ground, where the real profile is the smooth one."""
    lengths = np.maximum(lengths, SHORTEST)
    heights = np.maximum(heights, LOWEST)
    loss = spherical_loss(lengths, heights, frequency, USUAL_EARTH)
    for start in range(0, len(lengths), FLAT_AT_ONCE):
        part = slice(start, start + FLAT_AT_ONCE)
        rise = _bulge(FLAT_SHARES, lengths[part], USUAL_EARTH) - _ray(FLAT_SHARES, heights[part])
        loss[part] = np.fmax(loss[part], _bullington(rise, FLAT_SHARES, lengths[part], frequency))
    return loss


def least_loss(ground: Floats, lengths: Floats, heights: Floats, frequency: float) -> Floats:
    """Return a bound: no profile that has these evenly spaced samples among its own loses less."""
    lengths = np.maximum(lengths, SHORTEST)
    heights = np.maximum(heights, LOWEST)
    inner = np.linspace(0, 1, ground.shape[1])[1:-1]
    rise = ground.T[1:-1] - _ray(inner, ground[:, [0, -1]] + heights)
    return _bullington(rise + _bulge(inner, lengths, USUAL_EARTH), inner, lengths, frequency)


def _column(values: Floats) -> Floats:
    return values.astype(np.float32)[:, None]


def _ray(shares: Floats, ends: Floats) -> Floats:
    """Return the height of the straight line between (links, 2) ends, as (samples, links)."""
    first, last = ends.T
    ray: Floats = first.astype(np.float32) + _column(shares) * (last - first).astype(np.float32)
    return ray


def _bulge(shares: Floats, lengths: Floats, earth: Earth) -> Floats:
    return _column(shares * (1 - shares)) * (lengths**2 / (2 * earth.radius)).astype(np.float32)


def _slopes(rise: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the steepest line to the ground from each end, as its rise over the whole link."""
    return (rise / _column(shares)).max(axis=0), (rise / _column(1 - shares)).max(axis=0)


def _bullington(rise: Floats, shares: Floats, lengths: Floats, frequency: float) -> Floats:
    """Return the loss over the one edge that stands for (samples, links) heights above the ray."""
    first, last = _slopes(rise, shares)
    nearest = (rise / _column(np.sqrt(shares * (1 - shares)))).max(axis=0)
    edge = np.where(nearest < 0, nearest, np.sqrt(np.abs(first * last)))
    return _edge_loss(edge, lengths, frequency)


def _edge_loss(edge: Floats, lengths: Floats, frequency: float) -> Floats:
    """Return the loss over an edge, given as its height above the ray over √(t(1 − t)).

    t is the edge's share of the way along the link.
    """
    sharp = knife_edge(edge * np.sqrt(2 * frequency / (LIGHT_SPEED * lengths)))
    loss: Floats = sharp + (1 - np.exp(-sharp / 6)) * (10 + 0.02 * lengths / 1000)
    return loss


def _smooth_ends(samples: Floats, bare: Floats, shares: Floats) -> Floats:
    """Return the (links, 2) ends of the ground's least-squares line, lowered under obstructions."""
    steps = np.diff(shares)
    left = shares[:-1]
    right = shares[1:]
    # Each sample's part in ∫h dt and ∫h·t dt, for a profile of straight pieces.
    mean = (np.append(steps, 0) + np.append(0, steps)) / 2
    moment = np.append(steps * (2 * left + right), 0) + np.append(0, steps * (left + 2 * right))
    weights = np.array([4 * mean - moment, moment - 2 * mean], dtype=np.float32)
    line = samples[0] + np.einsum("es,sl->el", weights, samples - samples[0]).astype(float)

    obstruction = np.maximum(bare.max(axis=0), 0)
    slopes = np.maximum(_slopes(bare, shares[1:-1]), np.finfo(np.float32).tiny)
    ends: Floats = (line - obstruction * (slopes / slopes.sum(axis=0))).T
    return ends


def spherical_loss(lengths: Floats, heights: Floats, frequency: float, earth: Earth) -> Floats:
    """Return the loss in dB round a smooth earth (sections 4.3.2 and 4.3.3).

    The heights must be above zero, and all must be float64.
    """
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
    """Return the first term of the residue series, on an earth of `radii` km."""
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
