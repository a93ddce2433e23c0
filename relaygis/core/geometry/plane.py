"""The working plane: metres on which "in range" means in range on the ground.

Where it can be, the plane is shrunk until no length on it exceeds that on the ground or on the
grid. Then a bound or a proof on the plane allows for every link.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats, Ints, Mask, Points, norms
from ..model.crs import WGS84, Crs, Transform
from ..model.errors import InputError
from .geodesy import geocentric

ALLOWANCE = 1e-3  # by which `verify` lets a link on the ground pass its range
GIVE = 1 + 0.9 * ALLOWANCE  # how much of that the plane may use; the rest is for saving and detours
TRUE_TO_SCALE = (1 / GIVE, 1 + ALLOWANCE)  # a projected CRS within these is planned in
NEARLY_TRUE = 1 - 2 * ALLOWANCE  # down to this scale, links on a grid may still pass `verify`
WIDEST_MARGIN = 20_000.0  # metres round the points over which scale is measured
SCALE_WARNING = 1.01
SCALE_LIMIT = 1.25
PROBE_STEP = 10.0  # metres, for measuring scale
EXACT = 1e-7  # metres by which a transform and its inverse may differ
LARGEST_COORDINATE = 1e10  # beyond it a double no longer holds micrometres
EQUATOR = 4.01e7


@dataclass(frozen=True)
class Plane:
    """`forward` takes the sensors' CRS to metres near the origin.

    A length on the plane is at most `scale` times that on the ground, or on the CRS's own grid.
    """

    name: str
    forward: Transform
    inverse: Transform
    scale: float = 1.0

    def shrunk(self, by: float, longest: float) -> Plane:
        """Return the plane divided by a factor.

        Before that, its lengths were at most `longest` times the true ones.
        """
        forward = self.forward
        inverse = self.inverse
        return Plane(
            self.name, lambda xy: forward(xy) / by, lambda xy: inverse(xy * by), longest / by
        )


def working_plane(crs: Crs | None, points: Points, margin: float = 0, unit: float = 1) -> Plane:
    """Return the CRS itself where it is true to scale, else a stereographic plane.

    Scale is measured over the points and a `margin` round them. `unit` is that of a local grid.
    """
    if crs is None:
        return _shifted("local metres", points, unit)
    to_lonlat = crs.to(WGS84)[0]
    margin = min(margin, WIDEST_MARGIN)
    grid_stretch = 1.0
    if crs.metres_per_unit is not None:
        own = _shifted(crs.name, points, crs.metres_per_unit)
        least, most = _scales(own, to_lonlat, points[_outline(points)], margin)
        if TRUE_TO_SCALE[0] <= least and most <= TRUE_TO_SCALE[1]:
            return own.shrunk(min(max(most, 1), least * GIVE), max(most, 1))
        if NEARLY_TRUE <= least < 1:
            grid_stretch = min(1 / least, 1 + ALLOWANCE)
    plane, outline = _stereographic(crs, to_lonlat, points)
    least, most = _scales(plane, to_lonlat, outline, margin)
    longest = most * grid_stretch
    return plane.shrunk(longest if longest <= least * GIVE else least, longest)


def impossible(crs: Crs | None, points: Points) -> Mask:
    """Return which coordinates cannot be a place in this CRS."""
    x, y = points.T
    possible = (np.abs(x) < LARGEST_COORDINATE) & (np.abs(y) < LARGEST_COORDINATE)
    if crs is not None and possible.any():
        given = points[possible]
        to_lonlat, from_lonlat = crs.to(WGS84)
        lonlat = to_lonlat(given)
        on_earth = np.isfinite(lonlat).all(axis=1) & (np.abs(lonlat[:, 1]) <= 90)
        if crs.metres_per_unit is None:
            on_earth &= np.abs(given[:, 0]) <= 360
        elif on_earth.any():
            # Far outside its area a projection gives nonsense that does not lead back. Only x may
            # differ, within one turn: world maps run on past 180°.
            kept = given[on_earth]
            missed = np.abs(from_lonlat(lonlat[on_earth]) - kept) * crs.metres_per_unit
            one_turn = np.abs(kept[:, 0]) * crs.metres_per_unit < EQUATOR
            on_earth[on_earth] = (missed[:, 1] < 10) & ((missed[:, 0] < 10) | one_turn)
        possible[possible] = on_earth
    faulty: Mask = ~possible
    return faulty


def strays(space: Floats, relay_range: float) -> Ints:
    """Return the few points that lie ten times as far out as the rest, and many relays away."""
    sample = space[:: len(space) // 5000 + 1]
    distance = np.linalg.norm(space - np.median(sample, axis=0), axis=1)
    twins = int((distance == distance.max()).sum())  # rows with one mistake share one place
    few = min(max(len(space) // 20, twins), len(space) - 2)
    if few < 1:
        return np.empty(0, dtype=np.intp)
    last_inner = len(space) - few - 1
    farthest = np.sort(np.partition(distance, last_inner)[last_inner:])
    gaps = np.flatnonzero(farthest[1:] > np.maximum(10 * farthest[:-1], 50 * relay_range))
    if not len(gaps):
        return np.empty(0, dtype=np.intp)
    return np.flatnonzero(distance > farthest[gaps[0]])


def _shifted(name: str, points: Points, metres_per_unit: float) -> Plane:
    origin = np.round((points.min(axis=0) + points.max(axis=0)) / 2)
    return Plane(
        name, lambda xy: (xy - origin) * metres_per_unit, lambda xy: xy / metres_per_unit + origin
    )


def _stereographic(crs: Crs, to_lonlat: Transform, points: Points) -> tuple[Plane, Points]:
    """Return the plane, and the points' outline."""
    space = geocentric(to_lonlat(points))
    outline = _outline(space)
    lon, lat, angle = _centre(space[outline])
    if 2 / (1 + np.cos(min(angle, 3))) > SCALE_LIMIT:
        raise InputError(
            f"The points lie up to {np.degrees(angle) * 111.2:,.0f} km from their centre, too far "
            "apart to plan on one plane. Check the CRS, or split the layer into regions."
        )
    forward, inverse = crs.to(
        f"+proj=stere +lat_0={lat:.6f} +lon_0={lon:.6f} +datum=WGS84 +units=m +no_defs"
    )
    name = f"stereographic, centred on longitude {lon:.4f}, latitude {lat:.4f}"
    sample = forward(points[outline])
    if np.abs(forward(inverse(sample)) - sample).max() < EXACT:
        return Plane(name, forward, inverse), points[outline]
    # A datum shift comes back millimetres out, and one step of Newton's method corrects that.
    return Plane(name, forward, lambda xy: inverse(2 * xy - forward(inverse(xy)))), points[outline]


def _outline(space: Floats) -> Ints:
    """Return a sample of the points that holds their extremes."""
    axes = np.eye(space.shape[1])
    directions = [a + sign * b for i, a in enumerate(axes) for b in axes[:i] for sign in (1, -1)]
    along = (space @ direction for direction in [*axes, *directions])
    extremes = [index for values in along for index in (values.argmin(), values.argmax())]
    return np.union1d(extremes, np.arange(0, len(space), len(space) // 100 + 1))


def _centre(space: Floats) -> tuple[float, float, float]:
    """Return the longitude, latitude and angle of about the smallest cap round the points."""
    units = space / np.linalg.norm(space, axis=1, keepdims=True)
    centre = units[0]
    for step in range(2, 200):  # Bădoiu and Clarkson: ever shorter steps to the farthest point
        centre = centre + (units[np.argmin(units @ centre)] - centre) / step
    x, y, z = centre
    cosine = (units @ centre).min() / max(float(np.linalg.norm(centre)), 1e-12)
    latitude = np.arctan2(z, 0.993306 * np.hypot(x, y))  # geocentric to geodetic
    return np.degrees(np.arctan2(y, x)), np.degrees(latitude), np.arccos(np.clip(cosine, -1, 1))


def _scales(
    plane: Plane, to_lonlat: Transform, points: Points, margin: float
) -> tuple[float, float]:
    """Return the least and greatest scale in any direction, from round the points inwards."""
    compass = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)], dtype=float)
    compass *= margin / np.maximum(norms(compass), 1)[:, None]
    outer = (plane.forward(points)[:, None] + compass).reshape(-1, 2)
    probes = np.vstack([outer * share for share in (1, 0.75, 0.5, 0.25)] + [np.zeros((1, 2))])

    def on_ground(offset: Floats) -> Floats:
        return geocentric(to_lonlat(plane.inverse(probes + offset)))

    with np.errstate(invalid="ignore"):
        steps = [on_ground(step) - on_ground(-step) for step in np.eye(2) * PROBE_STEP]
    jacobians = np.stack(steps, axis=2) / (2 * PROBE_STEP)  # (probes, 3, 2)
    if not np.isfinite(jacobians).all():
        return 0.0, np.inf
    stretch = np.maximum(np.linalg.svd(jacobians, compute_uv=False), 1e-12)
    return float(1 / stretch.max()), float(1 / stretch.min())
