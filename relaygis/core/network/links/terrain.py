"""Line of sight over a DEM, read as a bilinear surface through its cell centres."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyvander2d
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import label, map_coordinates

from ...geometry.area import Area
from ...ground.cleaning import EIGHT_WAYS, cleaned
from ...model.arrays import Floats, Ints, Mask, Pairs, Points, no_points, ranks_among_equals
from ...model.crs import Transform
from ...model.errors import InputError
from ...model.results import Profile
from ...model.survey import Dem, Shapes
from ...radio.diffraction import USUAL_EARTH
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
CELLS_AT_ONCE = 1 << 20
SLOPE_STEP = 10.0  # metres
CROSS = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
FEW_LINKS = 20  # for so few, glances cost more than they save
# Shares of a link at which to look first, in ever longer lists. They crowd towards its low ends.
GLANCES = [
    (1 - np.cos(np.pi * np.arange(1, n, 2, dtype=np.float32) / n)) / 2
    for n in (2, 4, 8, 16, 32, 64)
]


class Terrain:
    """The window of a DEM that lies under a box on the plane. All else is unknown ground."""

    def __init__(
        self,
        dem: Dem,
        to_crs: Transform,
        box: Points,
        frequency: float | None = None,
        *,
        nodes: Points | None = None,
        buildings: Shapes | None = None,
        has_sea: bool | None = None,
    ):
        """It is `cleaned` by the given `nodes`, on the plane, and `buildings`, in the CRS."""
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
        self._cubic = cubic[0].T.reshape(2, 4, 4).astype(np.float32)
        corners = mesh[[-MESH, MESH - 1], ::-1] - mesh[0, ::-1]
        self._cell_steps = np.linalg.pinv(
            corners / (box[1] - box[0])[:, None]
        )  # metres a row, a column
        cells = np.linalg.norm(mesh[-1] - mesh[0])
        self.cells_a_metre = float(cells / np.linalg.norm(box[1] - box[0]))

        standing = self._nearest_cells(no_points() if nodes is None else nodes)
        footprints = buildings and buildings.transformed(lambda points: dem.to_cells(points) - low)
        built = _under(footprints, self._heights.shape) if footprints else None
        cell = 1 / self.cells_a_metre
        self.cleaned = cleaned(self._heights, cell, standing[standing >= 0], built, has_sea)
        self.lowest = float(np.nan_to_num(np.fmin.reduce(self._heights, axis=None)))
        self.relief = float(np.nan_to_num(np.fmax.reduce(self._heights, axis=None))) - self.lowest

    def elevation(self, points: Points) -> Floats:
        return self._ground(self._cells(points))

    def slopes(self, points: Points) -> Floats:
        """Return the degrees of the ground at each point, by its steepest side. NaN if unknown.

        It is measured over 10 m, and over a cell if that is more, so that a brink is steep too.
        """
        slopes = np.zeros(len(points))
        for step in {SLOPE_STEP, max(SLOPE_STEP, 1 / self.cells_a_metre)}:
            around = (points + step * CROSS[:, None]).reshape(-1, 2)
            own, *sides = self._ground(self._cells(around, roughly=True)).reshape(len(CROSS), -1)
            east, west, north, south = np.nan_to_num(np.abs(sides - own))
            rise = np.hypot(np.maximum(east, west), np.maximum(north, south)) + 0 * own
            slopes = np.maximum(slopes, np.degrees(np.arctan(rise / step)))
        return slopes

    def at_sea(self, points: Points) -> Mask:
        if self.cleaned.sea is None:
            return np.zeros(len(points), dtype=bool)
        cells = self._nearest_cells(points)
        at_sea: Mask = self.cleaned.sea.ravel()[cells] & (cells >= 0)
        return at_sea

    def regions(self, points: Points) -> Ints:
        """Label points so that a gap in the DEM lies between any two that differ. 0 is in one."""
        is_known = ~np.isnan(self._heights)
        cells = self._nearest_cells(points)
        labels = 1 if is_known.all() else label(is_known, EIGHT_WAYS)[0].ravel()[cells]
        return np.where(cells >= 0, labels, 0)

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
        glanced = links.T.astype(np.float32, copy=False).take(left, axis=1)
        limit = least - ROUNDING * (not roughly)
        for shares in GLANCES if roughly or len(pairs) > FEW_LINKS else ():
            step = SAMPLES_AT_ONCE // len(shares)
            gaps = np.empty(len(left), dtype=np.float32)
            for first in range(0, len(left), step):
                gaps[first : first + step] = self._glance(glanced[:, first : first + step], shares)
            passed = np.flatnonzero(gaps >= limit)
            glanced = glanced.take(passed, axis=1)
            left = left.take(passed)
            if len(shares) > 2 and len(left) >= (1 - WORTHWHILE) * len(gaps):
                break
        clear[left] = True if roughly else self._least(links[left]) >= least
        return clear

    def under(self, nodes: Antennas, pairs: Pairs) -> tuple[Floats, Floats]:
        """Return the elevations, and each end's row and column as (links, 2, 2), NaN off it."""
        nodes, pairs = nodes.ends_of(pairs)
        return self._heights, self._cells(nodes.points).take(pairs, axis=0)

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
        row, column = cells.T.take(known, axis=1).round().astype(np.intp)
        known = known[ranks_among_equals(row * (self._heights.shape[1] + 1) + column) == 0]
        cells = cells.take(known, axis=0)
        centres: Points = points.take(known, axis=0) + (cells.round() - cells) @ self._cell_steps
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
        shares = [
            (values - low) / (high - low) for values, (low, high) in zip(points.T, self.box.T)
        ]
        if roughly:
            x, y = (share.astype(np.float32) for share in shares)
            cells = np.array([_cubic(x, [_cubic(y, row) for row in c]) for c in self._cubic])
        else:
            cells = np.array([spline.ev(*points.T) for spline in self._splines])
        inside = np.ones(len(points), dtype=bool)
        for share, place, size in zip(shares, cells, self._heights.shape):
            inside &= (share >= 0) & (share <= 1) & (place >= -0.5) & (place <= size - 0.5)
        return np.where(inside, cells, np.nan).T

    def _nearest_cells(self, points: Points) -> Ints:
        """Return the flat index of the cell under each point, or −1."""
        cells = self._cells(points, roughly=True)
        places = np.nan_to_num(cells).round().astype(np.intp)
        flat = np.ravel_multi_index(tuple(places.T), self._heights.shape, mode="clip")
        return np.where(np.isnan(cells[:, 0]), -1, flat)

    def _ground(self, cells: Floats) -> Floats:
        is_unknown = np.isnan(cells[:, 0])
        return np.where(is_unknown, np.nan, self._surface(*np.where(is_unknown, 0, cells.T)))

    def _surface(self, rows: Floats, columns: Floats) -> Floats:
        """Return heights, in the precision that is given. Single takes a quarter of the time."""
        if rows.dtype != np.float32:
            heights: Floats = map_coordinates(
                self._heights, [rows, columns], order=1, mode="nearest", output=np.float64
            )
            return heights
        height, width = self._heights.shape
        rows = rows.clip(0, max(height - 1.001, 0))
        columns = columns.clip(0, max(width - 1.001, 0))
        top = np.floor(rows)
        left = np.floor(columns)
        flat = self._heights.reshape(-1)
        corner = (top.astype(np.int32) * width + left.astype(np.int32)).astype(np.intp)
        steps = (min(step, len(flat) - 1) for step in (0, 1, width, width + 1))
        a, b, c, d = (flat[step:].take(corner, mode="clip") for step in steps)
        columns -= left
        a += (b - a) * columns
        c += (d - c) * columns
        surface: Floats = a + (c - a) * (rows - top)
        return surface

    def _links(self, nodes: Antennas, pairs: Pairs, roughly: bool = False) -> Floats:
        """Return (links, 7): row, column and antenna height at either end, then the length."""
        nodes, pairs = nodes.ends_of(pairs)
        cells = self._cells(nodes.points, roughly)
        tops = self._ground(cells) + nodes.heights.astype(cells.dtype)
        antennas = np.vstack([np.fmax(cells.T, -0.5), tops])
        a, b = pairs.T.copy()
        x, y = (nodes.points.take(a, axis=0) - nodes.points.take(b, axis=0)).T
        lengths = np.sqrt(x * x + y * y).astype(cells.dtype)
        return np.vstack([antennas.take(a, axis=1), antennas.take(b, axis=1), lengths]).T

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
        """Return the least of `_gaps` at some shares, for links as columns in single precision."""
        shares = shares[:, None]
        rows, columns, ray = (links[i] + (links[i + 3] - links[i]) * shares for i in range(3))
        ray -= self._surface(rows, columns)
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


def _under(footprints: Shapes, shape: tuple[int, ...]) -> Mask | None:
    """Return the cells whose centres lie in some polygons, which are given in columns and rows."""
    if not footprints.polygons:
        return None
    area = Area(footprints.polygons)
    corners = footprints.vertices
    low, high = np.clip([corners.min(axis=0), corners.max(axis=0) + 1], 0, shape[::-1]).astype(int)
    under = np.zeros(shape, dtype=bool)
    columns = np.arange(low[0], high[0])
    for rows in np.array_split(
        np.arange(low[1], high[1]), 1 + (high - low).prod() // CELLS_AT_ONCE
    ):
        centres = np.stack(np.meshgrid(columns, rows), axis=-1) + 0.5
        under[np.ix_(rows, columns)] = area.contains(centres.reshape(-1, 2)).reshape(
            centres.shape[:2]
        )
    return under


def _cubic(x: Floats, factors: Sequence[Floats] | Floats) -> Floats:
    value: Floats = ((factors[3] * x + factors[2]) * x + factors[1]) * x + factors[0]
    return value
