"""Line of sight over a DEM, read as a bilinear surface through its cell centres."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import map_coordinates

from ..arrays import Floats, Mask, Pairs, Points, pair_lengths
from ..errors import InputError
from ..model.results import Profile
from ..model.survey import Dem, Transform
from .antennas import Antennas

EFFECTIVE_EARTH_RADIUS = 6_371_000 * 4 / 3
LIGHT_SPEED = 299.792458  # metres a microsecond, so that dividing by MHz gives metres
FRESNEL_SHARE = 0.6
MOST_CELLS = 200_000_000
MESH = 17  # nodes a side of the spline that takes the plane to the raster
SAMPLES_AT_ONCE = 1 << 18
GLANCES = ([0.5, 0.2, 0.8], [0.04, 0.96, 0.1, 0.9, 0.3, 0.7, 0.4, 0.6])  # shares of a link


class Terrain:
    """The window of a DEM that lies under a box on the plane. All else is unknown ground."""

    def __init__(self, dem: Dem, to_crs: Transform, box: Points, frequency: float | None = None):
        self.box, self._frequency = box, frequency
        xs, ys = np.linspace(box[0], box[1], MESH).T
        mesh = dem.to_cells(to_crs(np.stack(np.meshgrid(xs, ys, indexing="ij"), -1).reshape(-1, 2)))
        if not np.isfinite(mesh).all():
            raise InputError("The DEM's CRS does not reach the sensors. Give a DEM of this area.")
        size = np.array(dem.shape[::-1])
        low = np.clip(np.floor(mesh.min(axis=0)) - 2, 0, size).astype(int)
        high = np.clip(np.ceil(mesh.max(axis=0)) + 2, 0, size).astype(int)
        if (high <= low).any():
            raise InputError("The DEM does not cover the sensors. Check its CRS, or give another.")
        if (high - low).prod() > MOST_CELLS:
            raise InputError(
                f"The DEM has {(high - low).prod():,} cells under this area, and the limit is "
                f"{MOST_CELLS:,}. Resample it to larger cells."
            )
        window = dem.read(slice(low[1], high[1]), slice(low[0], high[0]))
        self._heights = np.asarray(window, dtype=np.float32)
        self._splines = [
            RectBivariateSpline(xs, ys, axis.reshape(MESH, MESH), kx=5, ky=5)
            for axis in (mesh - low - 0.5).T[::-1]
        ]
        cells = np.linalg.norm(mesh[-1] - mesh[0])
        self.cells_a_metre = float(cells / np.linalg.norm(box[1] - box[0]))

    def elevation(self, points: Points) -> Floats:
        return self._ground(self._cells(points))

    def clearance(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """The least height of each link, or of its Fresnel zone, above ground. NaN if unknown."""
        return self._least(self._links(nodes, pairs))

    def clear(self, nodes: Antennas, pairs: Pairs, least: float) -> Mask:
        """Which links keep a clearance. A few samples dismiss most of those that do not."""
        clear = np.zeros(len(pairs), dtype=bool)
        links, left = self._links(nodes, pairs), np.arange(len(pairs))
        for shares in GLANCES:
            passed = self._gaps(links, np.array([shares])).min(axis=1) >= least
            links, left = links[passed], left[passed]
        clear[left] = self._least(links) >= least
        return clear

    def profile(self, ends: Antennas, samples: int = 101) -> Profile:
        link = self._links(ends, np.array([[0, 1]]))
        shares = np.linspace(0, 1, samples)
        ground, ray, zone = (part[0] for part in self._section(link, shares[None]))
        return Profile(shares * link[0, 6], ground, ray, ray - zone)

    def _cells(self, points: Points) -> Floats:
        """(row, column) with cell centres at whole numbers; NaN off the window."""
        cells = np.column_stack([spline.ev(*points.T) for spline in self._splines])
        inside = (points >= self.box[0]) & (points <= self.box[1])
        inside &= (cells >= -0.5) & (cells <= np.array(self._heights.shape) - 0.5)
        cells[~inside.all(axis=1)] = np.nan
        return cells

    def _ground(self, cells: Floats) -> Floats:
        known = ~np.isnan(cells[:, 0])
        ground = np.full(len(cells), np.nan)
        ground[known] = self._surface(*cells[known].T)
        return ground

    def _surface(self, rows: Floats, columns: Floats) -> Floats:
        heights: Floats = map_coordinates(
            self._heights, [rows, columns], order=1, mode="nearest", output=np.float64
        )
        return heights

    def _links(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """(links, 7): row, column and antenna height at either end, then the length."""
        cells = self._cells(nodes.points)
        antennas = np.column_stack([np.nan_to_num(cells), self._ground(cells) + nodes.heights])
        return np.column_stack([*antennas[pairs.T], pair_lengths(nodes.points, pairs)])

    def _section(self, links: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Bulged ground, ray and Fresnel radius to keep clear, at shares of each link's length."""
        rows, columns, ray = (
            links[:, [i]] + (links[:, [i + 3]] - links[:, [i]]) * shares for i in range(3)
        )
        length = links[:, [6]]
        spread = length * shares * (1 - shares)  # d₁d₂/d
        ground = self._surface(rows, columns) + spread * length / (2 * EFFECTIVE_EARTH_RADIUS)
        wavelength = LIGHT_SPEED / self._frequency if self._frequency else 0.0
        return ground, ray, FRESNEL_SHARE * np.sqrt(wavelength * spread)

    def _gaps(self, links: Floats, shares: Floats) -> Floats:
        ground, ray, zone = self._section(links, shares)
        return ray - zone - ground

    def _least(self, links: Floats) -> Floats:
        """The least gap of each link, in batches of links of like length."""
        spans = np.abs(links[:, 3:5] - links[:, :2])
        order = np.argsort(-spans.max(axis=1))
        least = np.empty(len(links))
        while len(order):
            lines = int(spans[order[0]].max()) + 1
            batch, order = np.split(order, [max(SAMPLES_AT_ONCE // (8 * lines + 32), 1)])
            least[batch] = self._least_between(links[batch], self._knots(links[batch], lines))
        return least

    def _knots(self, links: Floats, lines: int) -> Floats:
        """The shares at which links cross the rows and columns of cell centres, in order."""
        even = np.linspace(0, 1, 17 if self._frequency else 2)
        knots = [np.tile(even, (len(links), 1))]
        for start, end in ((links[:, [0]], links[:, [3]]), (links[:, [1]], links[:, [4]])):
            crossed = np.ceil(np.minimum(start, end)) + np.arange(lines)
            knots.append((crossed - start) / np.where(end == start, 1, end - start))
        return np.sort(np.clip(np.hstack(knots), 0, 1), axis=1)

    def _least_between(self, links: Floats, knots: Floats) -> Floats:
        """Between knots a bilinear surface is a parabola, so three samples give its peak."""
        at_knots = self._gaps(links, knots)
        middle = self._gaps(links, (knots[:, :-1] + knots[:, 1:]) / 2)
        slope = (at_knots[:, 1:] - at_knots[:, :-1]) / 2
        bend = (at_knots[:, 1:] + at_knots[:, :-1]) / 2 - middle
        dips = 2 * bend > np.abs(slope)
        lowest = middle - np.divide(slope**2, 4 * bend, out=np.zeros_like(bend), where=dips)
        least: Floats = np.minimum(at_knots.min(axis=1), lowest.min(axis=1))
        return least
