"""Terrain from the Copernicus DEM, whose tiles are cloud-optimised GeoTIFFs of 1°.

Cell centres lie on whole degrees, and a tile lacks its south and east edges. So with n cells
a degree, counted east and south from 0°, each tile starts at a multiple of n.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from ...io.backend import Backend, GdalError, Raster
from ...io.survey.heights import plausible
from ...model.arrays import Floats, Ints, Mask, Points
from ...model.monitor import Monitor, Progress
from .box import Box
from .web import Reply, Server, address_in

VARIABLE = "RELAYGIS_TERRAIN_URL"
CODES = {30: "10", 90: "30"}  # in a tile's name, by its metres; the finer is tried first
PATIENCE = 30.0
LONGEST_SIDE = 100  # km
HEADER_BYTES = 1 << 16
LEAST_MARGIN = 100.0  # metres, since a box may lose half a cell where it ends at a tile's edge
CREDIT = (
    "produced using Copernicus WorldDEM-{metres} © DLR e.V. 2010-2014 and © Airbus Defence and "
    "Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights "
    "reserved. The organisations in charge of the Copernicus programme by law or by delegation do "
    "not incur any liability for any use of the Copernicus WorldDEM-{metres}"
)

Corner = tuple[int, int]  # a tile's south-west one, as longitude and latitude


def addresses(environment: Mapping[str, str]) -> dict[int, str]:
    """Return what comes before a tile's name, by the metres of its cells."""
    given = address_in(VARIABLE, environment).rstrip("/")
    return {
        metres: given or f"https://copernicus-dem-{metres}m.s3.amazonaws.com" for metres in CODES
    }


def tile_name(corner: Corner, metres: int) -> str:
    longitude = (corner[0] + 180) % 360 - 180
    latitude = corner[1]
    northing = f"{'S' if latitude < 0 else 'N'}{abs(latitude):02}"
    easting = f"{'W' if longitude < 0 else 'E'}{abs(longitude):03}"
    return f"Copernicus_DSM_COG_{CODES[metres]}_{northing}_00_{easting}_00_DEM"


@dataclass(frozen=True, eq=False)
class Mosaic:
    """The heights in a box. `metres` has the cell size of each tile, and lacks those of the sea."""

    heights: Floats
    transform: Sequence[float]
    metres: dict[Corner, int]

    @property
    def credits(self) -> list[str]:
        return [CREDIT.format(metres=metres) for metres in sorted(set(self.metres.values()))]

    def at_sea(self, places: Points) -> Mask:
        """Return which places have no tile."""
        land = {(longitude % 360, latitude) for longitude, latitude in self.metres}
        corners = np.column_stack([np.floor(places[:, 0]) % 360, np.ceil(places[:, 1]) - 1])
        return np.array([tuple(corner) not in land for corner in corners.tolist()])


def fetch_terrain(
    box: Box, servers: Mapping[int, Server], backend: Backend, scratch: Path, monitor: Monitor
) -> Mosaic:
    """Return the box on the grid of its finest tile. Coarser tiles are interpolated."""
    longitudes = range(math.floor(box.west), math.floor(box.east) + 1)
    latitudes = range(math.ceil(box.south) - 1, math.ceil(box.north))
    tiles = {}  # those of the sea are left out
    for corner in product(longitudes, latitudes):
        for metres, server in servers.items():
            tile = _Tile(corner, metres, server, backend, scratch, monitor)
            if tile.open():
                tiles[corner] = tile
                break
    if not tiles:
        remedy = f"Check the sensors' positions, and any address in {VARIABLE}"
        raise servers[min(servers)].failure(
            "has no tile of this area, as if it were all sea", remedy
        )
    shapes = [tile.raster.shape for tile in tiles.values()]
    down, across = np.max(shapes, axis=0).tolist()  # cells a degree
    rows = _cells(-box.north, -box.south, down, -latitudes[0])
    columns = _cells(box.west, box.east, across, longitudes[-1] + 1)
    heights = np.zeros((len(rows), len(columns)), np.float32)
    for done, ((longitude, latitude), tile) in enumerate(tiles.items()):
        own_rows = rows // down == -latitude - 1
        own_columns = columns // across == longitude
        if own_rows.any() and own_columns.any():
            tile.progress = Progress(tile.progress.stage, done / len(tiles))
            heights[np.ix_(own_rows, own_columns)] = tile.heights_at(
                rows[own_rows] % down * tile.raster.shape[0] / down,
                columns[own_columns] % across * tile.raster.shape[1] / across,
            )
    left = float(columns[0] - 0.5) / across
    top = float(0.5 - rows[0]) / down
    transform = (left, 1 / across, 0, top, 0, -1 / down)
    return Mosaic(heights, transform, {corner: tile.metres for corner, tile in tiles.items()})


def _cells(low: float, high: float, count: int, end: int) -> Ints:
    """Return the cells from `low` to `high` degrees, at `count` a degree, but not from `end` on."""
    return np.arange(math.floor(low * count), min(math.ceil(high * count) + 1, end * count))


class _Tile:
    """A tile's local copy, which holds only its header and the blocks that have been asked for."""

    raster: Raster

    def __init__(
        self,
        corner: Corner,
        metres: int,
        server: Server,
        backend: Backend,
        folder: Path,
        monitor: Monitor,
    ):
        self.name = tile_name(corner, metres)
        self.metres = metres
        self.path = folder / f"{self.name}.tif"
        self.progress = Progress("Fetching the terrain")
        self._corner = corner
        self._server = server
        self._backend = backend
        self._monitor = monitor
        self._is_whole = False

    def open(self) -> bool:
        """Fetch the header, and return whether there is such a tile."""
        reply = self._ask(range(HEADER_BYTES))
        if reply.status == 404:
            return False
        self.path.touch()
        self._store(reply, range(HEADER_BYTES))
        try:
            self.raster = self._backend.raster(str(self.path), ["GTiff"])
        except GdalError:  # a mirror's tile may not be cloud-optimised
            self._fetch()
            self.raster = self._backend.raster(str(self.path), ["GTiff"])
        rows, columns = self.raster.shape
        west = (self._corner[0] + 180) % 360 - 180
        top = self._corner[1] + 1 + 0.5 / rows
        expected = (west - 0.5 / columns, 1 / columns, 0, top, 0, -1 / rows)
        if not np.allclose(self.raster.transform, expected, rtol=0, atol=1e-7):
            raise self._server.failure(
                f"sent a {self.name} that lies elsewhere", f"Check {VARIABLE}"
            )
        return True

    def heights_at(self, rows: Floats, columns: Floats) -> Floats:
        """Return the heights on a grid of rising rows and columns, which need not be whole."""
        down, across = (
            slice(math.floor(cells[0]), min(math.ceil(cells[-1]) + 1, size))
            for cells, size in zip((rows, columns), self.raster.shape)
        )
        for span in self._spans(down, across):
            self._fetch(span)
        heights = self.raster.read(down, across).astype(np.float32)
        if np.isnan(plausible(heights)).any():
            raise self._server.failure(f"sent a {self.name} with heights that no ground has")
        heights = _between_rows(heights, rows - down.start)
        return _between_rows(heights.T, columns - across.start).T

    def _spans(self, rows: slice, columns: slice) -> Sequence[range | None]:
        """Return the bytes of the blocks under a window, or None if the header does not say."""
        down, across = (
            range(cells.start // size, (cells.stop - 1) // size + 1)
            for cells, size in zip((rows, columns), self.raster.block)
        )
        names = [
            f"BLOCK_{item}_{column}_{row}"
            for row, column, item in product(down, across, ("OFFSET", "SIZE"))
        ]
        numbers = [int(item or 0) for item in self.raster.tiff_items(names)]
        if not all(numbers):
            return [None]
        spans: list[range] = []
        for start, size in sorted(zip(numbers[::2], numbers[1::2])):
            is_near = spans and start - spans[-1].stop < HEADER_BYTES
            spans.append(range(spans.pop().start if is_near else start, start + size))
        return spans

    def _fetch(self, span: range | None = None) -> None:
        """Add some bytes of the tile to the copy, or all of them."""
        if not self._is_whole:
            self._store(self._ask(span), span)

    def _ask(self, span: range | None) -> Reply:
        headers = {"Range": f"bytes={span.start}-{span.stop - 1}"} if span else {}
        return self._server.ask(
            self._monitor, self.progress, f"/{self.name}/{self.name}.tif", headers
        )

    def _store(self, reply: Reply, span: range | None) -> None:
        """Write a reply in its place. A server that knows no ranges sends the whole tile."""
        if reply.status not in (200, 206):
            raise self._server.refusal(reply)
        start = 0
        size = len(reply.body)
        if reply.status == 206:
            given = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
            start, size = map(int, given.groups()) if given else (-1, 0)
            held = range(start, start + len(reply.body))
            # Only the header, whose length is a guess, may be asked for past the end.
            if not span or held != range(span.start, span.stop if start else min(span.stop, size)):
                raise self._server.failure(f"sent the wrong part of {self.name}")
        self._is_whole = len(reply.body) == size
        with self.path.open("wb" if self._is_whole else "r+b") as file:
            file.seek(start)
            file.write(reply.body)


def _between_rows(heights: Floats, rows: Floats) -> Floats:
    """Return the heights at fractional rows. At a whole row they are exactly its own."""
    above = rows.astype(int)
    below = np.minimum(above + 1, len(heights) - 1)
    share = (rows - above).astype(np.float32)[:, None]
    between: Floats = heights[above] + share * (heights[below] - heights[above])
    return between
