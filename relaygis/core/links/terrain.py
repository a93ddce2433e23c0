"""Line of sight over a DEM, read as a bilinear surface through its cell centres."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyvander2d
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import map_coordinates

from ..arrays import Floats, Mask, Pairs, Points, pair_lengths
from ..errors import InputError
from ..geometry.spanning import distinct
from ..model.results import Profile
from ..model.survey import Dem, Transform
from ..radio.diffraction import USUAL_EARTH
from .antennas import Antennas

LIGHT_SPEED = 299.792458  # metres a microsecond, so that dividing by MHz gives metres
FRESNEL_SHARE = 0.6
MOST_CELLS = 200_000_000
MESH = 17  # nodes a side of the spline that takes the plane to the raster
WARP = 1.25  # by which a cell's size on the plane may differ across the window
SAMPLES_AT_ONCE = 1 << 15
ROUNDING = 0.25  # metres by which a glance, in single precision, may be out
WORTHWHILE = 0.02  # the share of links that a glance must dismiss for the next to be taken
CLIMBS = 4
FEW_LINKS = 20  # for so few, glances cost more than they save
# Shares of a link at which to look first, in ever longer lists. They crowd towards its low ends.
GLANCES = [
    (1 - np.cos(np.pi * np.arange(1, n, 2, dtype=np.float32) / n)) / 2
    for n in (2, 4, 8, 16, 32, 64)
]


class Terrain:
    """The window of a DEM that lies under a box on the plane. All else is unknown ground."""

    def __init__(self, dem: Dem, to_crs: Transform, box: Points, frequency: float | None = None):
        self.box = box
        self._wavelength = LIGHT_SPEED / frequency if frequency else 0.0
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
        self._heights = np.ascontiguousarray(window, dtype=np.float32)
        self._splines = [
            RectBivariateSpline(xs, ys, axis.reshape(MESH, MESH), kx=5, ky=5)
            for axis in (mesh - low - 0.5).T[::-1]
        ]
        # A cubic is many times quicker than the splines, and all but as true over a region.
        across, up = np.indices((MESH, MESH)) / (MESH - 1)
        terms = polyvander2d(across, up, (3, 3))
        cubic = np.linalg.lstsq(terms.reshape(MESH**2, -1), (mesh - low - 0.5)[:, ::-1], rcond=None)
        self._cubic = cubic[0].T.reshape(2, 4, 4)
        corners = mesh[[-MESH, MESH - 1], ::-1] - mesh[0, ::-1]
        self._cell_steps = np.linalg.pinv(
            corners / (box[1] - box[0])[:, None]
        )  # metres a row, a column
        cells = np.linalg.norm(mesh[-1] - mesh[0])
        self.cells_a_metre = float(cells / np.linalg.norm(box[1] - box[0]))

    def elevation(self, points: Points) -> Floats:
        return self._ground(self._cells(points))

    def clearance(self, nodes: Antennas, pairs: Pairs) -> Floats:
        """Return the least height of each link, or of its Fresnel zone, above ground.

        NaN if unknown.
        """
        return self._least(self._links(nodes, pairs))

    def clear(self, nodes: Antennas, pairs: Pairs, least: float, roughly: bool = False) -> Mask:
        """Return which links keep a clearance. A few samples dismiss most of those that do not."""
        clear = np.zeros(len(pairs), dtype=bool)
        links = self._links(nodes, pairs, roughly)
        left = np.flatnonzero(~np.isnan(links[:, 2] + links[:, 5]))
        glanced = links.T.astype(np.float32).take(left, axis=1)
        limit = least - ROUNDING * (not roughly)
        for shares in GLANCES if roughly or len(pairs) > FEW_LINKS else ():
            some = np.array_split(glanced, glanced.shape[1] * len(shares) // SAMPLES_AT_ONCE + 1, 1)
            passed = np.concatenate([self._glance(part, shares) for part in some]) >= limit
            glanced = glanced.compress(passed, axis=1)
            left = left[passed]
            if len(shares) > 2 and len(left) >= (1 - WORTHWHILE) * len(passed):
                break
        clear[left] = True if roughly else self._least(links[left]) >= least
        return clear

    def under(self, nodes: Antennas, pairs: Pairs) -> tuple[Floats, Floats]:
        """Return the elevations, and each end's row and column as (links, 2, 2), NaN off it."""
        if len(nodes) > len(pairs):
            used, ends = np.unique(pairs.ravel(), return_inverse=True)
            nodes = nodes[used]
            pairs = ends.reshape(-1, 2)
        return self._heights, self._cells(nodes.points)[pairs]

    @property
    def span(self) -> float:
        """No two points of known ground are farther apart, in metres."""
        diagonals = np.array(self._heights.shape) * [[1, 1], [1, -1]] @ self._cell_steps
        return WARP * float(np.linalg.norm(diagonals, axis=1).max())

    def cell_centres(self, points: Points) -> Points:
        """Return the centres of the cells under some points, each once.

        The surface peaks only there.
        """
        cells = self._cells(points, roughly=True)
        known = np.flatnonzero(~np.isnan(cells[:, 0]))
        known = known[distinct(cells[known].round())[0]] if len(known) else known
        centres: Points = points[known] + (cells.round() - cells)[known] @ self._cell_steps
        return centres

    def climbed(self, points: Points, step: float, rng: np.random.Generator) -> Points:
        """Return the points after a few random steps, of which each takes those that lead up."""
        heights = self._ground(self._cells(points, roughly=True))
        for _ in range(CLIMBS):
            trial = points + rng.normal(0, step, points.shape)
            higher = self._ground(self._cells(trial, roughly=True))
            points = np.where((higher > heights)[:, None], trial, points)
            heights = np.where(higher > heights, higher, heights)
        return points

    def profile(self, ends: Antennas, samples: int = 101) -> Profile:
        link = self._links(ends, np.array([[0, 1]]))
        shares = np.linspace(0, 1, samples)
        ground, ray, zone = (part[0] for part in self._section(link, shares[None]))
        return Profile(shares * link[0, 6], ground, ray, ray - zone)

    def _cells(self, points: Points, roughly: bool = False) -> Floats:
        """Return (row, column) with cell centres at whole numbers; NaN off the window."""
        if roughly:
            x, y = ((points - self.box[0]) / (self.box[1] - self.box[0])).T
            cells = np.column_stack([_cubic(x, [_cubic(y, row) for row in c]) for c in self._cubic])
        else:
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

    def _links(self, nodes: Antennas, pairs: Pairs, roughly: bool = False) -> Floats:
        """Return (links, 7): row, column and antenna height at either end, then the length."""
        if len(nodes) > len(pairs):
            used, ends = np.unique(pairs.ravel(), return_inverse=True)
            nodes = nodes[used]
            pairs = ends.reshape(-1, 2)
        cells = self._cells(nodes.points, roughly)
        antennas = np.vstack([np.nan_to_num(cells).T, self._ground(cells) + nodes.heights])
        both = [antennas.take(end, axis=1) for end in pairs.T]
        return np.vstack([*both, pair_lengths(nodes.points, pairs)]).T

    def _section(self, links: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the bulged ground, the ray and the Fresnel radius, at shares of each link."""
        rows, columns, ray = (
            links[:, [i]] + (links[:, [i + 3]] - links[:, [i]]) * shares for i in range(3)
        )
        length = links[:, [6]]
        spread = length * shares * (1 - shares)  # d₁d₂/d
        ground = self._surface(rows, columns) + spread * length / (2 * USUAL_EARTH.radius)
        return ground, ray, FRESNEL_SHARE * np.sqrt(self._wavelength * spread)

    def _gaps(self, links: Floats, shares: Floats) -> Floats:
        ground, ray, zone = self._section(links, shares)
        return ray - zone - ground

    def _glance(self, links: Floats, shares: Floats) -> Floats:
        """Return the least of `_gaps` at some shares, for links as columns.

        In single precision, and with the surface worked out here, it takes a quarter of the time.
        """
        shares = shares[:, None]
        row, column, ray = (links[i] + (links[i + 3] - links[i]) * shares for i in range(3))
        height, width = self._heights.shape
        for place, size in ((row, height), (column, width)):
            np.clip(place, 0, max(size - 1.001, 0), out=place)
        top = np.floor(row)
        left = np.floor(column)
        flat = self._heights.reshape(-1)
        corner = top.astype(np.intp) * width + left.astype(np.intp)
        a, b, c, d = (flat.take(corner + step, mode="clip") for step in (0, 1, width, width + 1))
        column -= left
        a += (b - a) * column
        c += (d - c) * column
        ray -= a + (c - a) * (row - top)
        spread = shares * (1 - shares)
        ray -= spread * (links[6] ** 2 / np.float32(2 * USUAL_EARTH.radius))
        if self._wavelength:
            ray -= np.sqrt(spread) * (FRESNEL_SHARE * np.sqrt(self._wavelength * links[6]))
        least: Floats = ray.min(axis=0)
        return least

    def _least(self, links: Floats) -> Floats:
        """Return the least gap of each link, in batches of links of like length."""
        spans = np.abs(links[:, 3:5] - links[:, :2])
        order = np.argsort(-spans.max(axis=1))
        least = np.empty(len(links))
        while len(order):
            lines = int(spans[order[0]].max()) + 1
            batch, order = np.split(order, [max(SAMPLES_AT_ONCE // (8 * lines + 32), 1)])
            least[batch] = self._least_between(links[batch], self._knots(links[batch], lines))
        return least

    def _knots(self, links: Floats, lines: int) -> Floats:
        """Return the shares at which links cross the rows and columns of cell centres, in order."""
        even = np.linspace(0, 1, 17 if self._wavelength else 2)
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


def _cubic(x: Floats, factors: Sequence[Floats] | Floats) -> Floats:
    value: Floats = ((factors[3] * x + factors[2]) * x + factors[1]) * x + factors[0]
    return value
