"""The tiles of a DEM as one surface.

The surface has no seam between the tiles, nor at the edge of a raster of the whole world.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from ...geometry.geodesy import DEGREE
from ...geometry.shapes import mesh_over
from ...model.arrays import Floats, Ints, Points
from ...model.crs import Crs, Transform
from ..table import require_same_world
from .heights import Heights

ALIGNED = 0.01  # of a cell: a tile that lies this close to the grid is copied, not resampled
CELLS_AT_ONCE = 1 << 20  # resampled, to bound memory


@dataclass(frozen=True, eq=False)
class _RasterGrid:
    """A raster's cells as seen from the sensors' CRS, with longitudes within 180° of `meridian`."""

    forward: Transform | None
    inverse: Transform | None
    to_grid: Floats
    meridian: float | None

    def to_cells(self, points: Points) -> Points:
        points = np.array(self.forward(points) if self.forward else points)
        with np.errstate(invalid="ignore"):  # a point that has no transform is infinite
            if self.meridian is not None:
                points[:, 0] -= 360 * np.round((points[:, 0] - self.meridian) / 360)
            cells: Points = points @ self.to_grid[:, :2].T + self.to_grid[:, 2]
        return cells

    def from_cells(self, cells: Points) -> Points:
        points = _placed(cells, self.to_grid)
        return self.inverse(points) if self.inverse else points


@dataclass(frozen=True, eq=False)
class _Sheet:
    """A raster and the (column, row) cells that it covers. With a `grid`, it is resampled."""

    raster: Heights
    low: Ints
    high: Ints
    grid: _RasterGrid | None


class Surface:
    """The `Dem` of some rasters, on the grid of the finest. Where they overlap, the first counts.

    `crs` and `unit` are the sensors', and `place` is one of them, (1, 2).
    """

    def __init__(self, rasters: Sequence[Heights], crs: Crs | None, unit: float, place: Points):
        for raster in rasters:
            require_same_world(raster.crs, crs, raster.origin)
        finest = min(rasters, key=_cell_area)
        self._grid = _grid_of(finest, crs, unit, place)
        self._tiles = [
            tile
            for raster in rasters
            for tile in self._laid(raster, finest, crs, unit, place)
            if (tile.high > tile.low).all()
        ]
        self._low = np.min([tile.low for tile in self._tiles], axis=0)
        columns, rows = np.max([tile.high for tile in self._tiles], axis=0) - self._low
        self.shape = (int(rows), int(columns))

    def to_cells(self, points: Points) -> Points:
        cells: Points = self._grid.to_cells(points) - self._low
        return cells

    def read(self, rows: slice, columns: slice) -> Floats:
        spans = [span.indices(size)[:2] for span, size in zip((columns, rows), self.shape[::-1])]
        low, high = np.transpose(spans) + self._low
        heights = np.full((high - low)[::-1], np.nan)
        for tile in self._tiles:
            start = np.maximum(low, tile.low)
            stop = np.minimum(high, tile.high)
            if (stop > start).all():
                part = heights[_window(start - low, stop - low)]
                np.copyto(part, self._read(tile, start, stop), where=np.isnan(part))
        return heights

    def _read(self, tile: _Sheet, start: Ints, stop: Ints) -> Floats:
        if tile.grid is None:
            return tile.raster.read(*_window(start - tile.low, stop - tile.low))
        columns, rows = (np.arange(a, b) + 0.5 for a, b in zip(start, stop))
        strips = []
        for strip in np.array_split(rows, len(rows) * len(columns) // CELLS_AT_ONCE + 1):
            centres = np.stack(np.meshgrid(columns, strip), axis=-1).reshape(-1, 2)
            strips.append(_sampled(tile.raster, tile.grid.to_cells(self._grid.from_cells(centres))))
        return np.concatenate(strips).reshape(len(rows), len(columns))

    def _laid(
        self, raster: Heights, finest: Heights, crs: Crs | None, unit: float, place: Points
    ) -> Iterator[_Sheet]:
        """Lay a raster on the grid. In degrees it lies there once for each turn that is near."""
        size = np.array(raster.shape[::-1])
        meridian = self._grid.meridian
        mesh = mesh_over(np.array([(0, 0), size]))
        own = self._grid if raster is finest else _grid_of(raster, crs, unit)
        if raster is finest or not (raster.crs and finest.crs) or raster.crs.same_as(finest.crs):
            points = _placed(mesh, own.to_grid)
            to_grid = self._grid.to_grid
            turns = [0] if meridian is None else _turns_near(points[:, 0], meridian)
            copies = [(points + np.array([360 * turn, 0])) @ to_grid[:, :2].T for turn in turns]
            copies = [cells + to_grid[:, 2] for cells in copies]
        else:
            copies = [self._grid.to_cells(own.from_cells(mesh))]
        for cells in copies:
            corner = np.round(cells[0])
            known = cells[np.isfinite(cells).all(axis=1)]
            if len(known) == len(cells) and np.abs(cells - mesh - corner).max() < ALIGNED:
                yield _Sheet(raster, corner.astype(int), corner.astype(int) + size, None)
            elif len(known):
                low = np.floor(known.min(axis=0))
                high = np.ceil(known.max(axis=0))
                yield _Sheet(raster, low.astype(int), high.astype(int), _grid_of(raster, crs, unit))


def _grid_of(
    raster: Heights, crs: Crs | None, unit: float, place: Points | None = None
) -> _RasterGrid:
    """Return a raster's grid, with longitudes near the place, or else near its own middle."""
    if crs is None or raster.crs is None:
        ratio = unit / (raster.unit or unit)
        return _RasterGrid(None, None, raster.to_grid * [ratio, ratio, 1], None)
    forward = crs.into(raster.crs)
    meridian = None
    if raster.crs.metres_per_unit is None:
        middle = _placed(np.array([raster.shape[::-1]]) / 2, raster.to_grid)
        near = middle if place is None else forward(place)
        meridian = float((near if np.isfinite(near).all() else middle)[0, 0])
    return _RasterGrid(forward, raster.crs.into(crs), raster.to_grid, meridian)


def _turns_near(longitudes: Floats, meridian: float) -> list[int]:
    """Return the whole turns that bring some of these within 180° of the meridian."""
    first, last = np.round((meridian - np.array([longitudes.max(), longitudes.min()])) / 360)
    return list(range(int(first), int(last) + 1))


def _cell_area(raster: Heights) -> float:
    metres = (raster.crs.metres_per_unit or DEGREE) if raster.crs else raster.unit or 1.0
    return float(metres**2 / abs(np.linalg.det(raster.to_grid[:, :2])))


def _placed(cells: Points, to_grid: Floats) -> Points:
    points: Points = (cells - to_grid[:, 2]) @ np.linalg.inv(to_grid[:, :2]).T
    return points


def _sampled(raster: Heights, cells: Points) -> Floats:
    """Return the bilinear surface of a raster, NaN off its edge."""
    size = np.array(raster.shape[::-1])
    heights = np.full(len(cells), np.nan)
    inside = ((cells >= -ALIGNED) & (cells <= size + ALIGNED)).all(axis=1)
    if inside.any():
        low = np.maximum(np.floor(cells[inside].min(axis=0)) - 1, 0).astype(int)
        high = np.minimum(np.ceil(cells[inside].max(axis=0)) + 1, size).astype(int)
        where = (cells[inside] - low - 0.5).T[::-1]
        heights[inside] = map_coordinates(
            raster.read(*_window(low, high)), where, order=1, mode="nearest"
        )
    return heights


def _window(low: Ints, high: Ints) -> tuple[slice, slice]:
    return slice(int(low[1]), int(high[1])), slice(int(low[0]), int(high[0]))
