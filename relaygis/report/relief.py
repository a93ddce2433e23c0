"""The DEM as a backdrop: a tinted hillshade and contour levels, on a grid over the drawing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter, map_coordinates

from ..core.ground.cleaning import joined_to_edge
from ..core.model.arrays import Floats, Mask, Points
from ..core.model.survey import Dem
from .view import View

PIXELS = 800  # across the grid
MOST_CELLS_ACROSS = 1500  # a finer raster is thinned as it is read
STRIP = 2_000_000  # cells read at a time
TINT = LinearSegmentedColormap.from_list("ground", ["#e6eedd", "#f6f3e3", "#ecdfc8", "#dcc7ad"])
SEA = "#cfe3f0"
CONTOUR = "#9a8464"


@dataclass(frozen=True, eq=False)
class Relief:
    """Heights on a grid whose rows run from the bottom up.

    Unknown ground is NaN, and transparent.
    """

    x: Floats
    y: Floats
    heights: Floats
    sea: Mask

    @property
    def levels(self) -> Floats:
        """Return round heights for contours. Flat ground has none."""
        low = float(np.nanmin(self.heights))
        high = float(np.nanmax(self.heights))
        levels = np.asarray(MaxNLocator(22, steps=[1, 2, 5, 10]).tick_values(low, high))
        return levels if high - low >= 1 else levels[:0]

    @property
    def label(self) -> str:
        levels = self.levels
        return f"Contours every {levels[1] - levels[0]:g} m" if len(levels) else "Level ground"

    def image(self) -> Floats:
        """Return the RGBA picture, lit from the upper left and pale beside the network."""
        known = ~np.isnan(self.heights)
        rise_up, rise_right = np.nan_to_num(np.gradient(self.heights, self.y, self.x))
        # Gentle ground is exaggerated until its steeper slopes are about 1 in 2.
        steep = np.percentile(np.hypot(rise_up, rise_right)[known], 98)
        lift = np.clip(0.5 / max(steep, 1e-9), 0.5, 10)
        normals = np.dstack([-lift * rise_right, -lift * rise_up, np.ones_like(rise_up)])
        sun = LightSource(azdeg=315, altdeg=45).direction
        light = normals @ sun / np.linalg.norm(normals, axis=2) / sun[2]  # 1 on the flat
        colours: Floats = TINT(Normalize()(np.ma.masked_invalid(self.heights)))
        colours[..., :3] *= (0.58 + 0.42 * np.clip(light, 0, 1.2))[..., None]
        colours[self.sea] = to_rgba(SEA)
        colours[..., 3] = known
        return np.clip(colours, 0, 1)


def relief_of(dem: Dem, view: View, frame: Points, has_sea: bool) -> Relief | None:
    """Return the relief under a frame, or None if the DEM knows nothing of it."""
    size = frame[1] - frame[0]
    across, up = np.maximum(np.round(PIXELS * size / size.max()).astype(int), 2)
    (left, bottom), (right, top) = frame
    x = np.linspace(left, right, across)
    y = np.linspace(bottom, top, up)
    cells = dem.to_cells(view.inverse(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)))
    inside = ((cells >= 0) & (cells <= dem.shape[::-1])).all(axis=1)
    if not inside.any():
        return None
    heights = np.full(len(cells), np.nan)
    heights[inside] = _sample(dem, cells[inside])
    if np.isnan(heights).all():
        return None
    pixels_a_cell = np.sqrt(inside.sum() / max(np.ptp(cells[inside], axis=0).prod(), 1))
    grid = heights.reshape(up, across)
    sea = joined_to_edge(~(grid > 0)) & (grid <= 0) & has_sea
    return Relief(x, y, _smoothed(np.where(sea, 0, grid), min(pixels_a_cell / 2, 20)), sea)


def _sample(dem: Dem, cells: Points) -> Floats:
    low = np.maximum(np.floor(cells.min(axis=0)) - 1, 0).astype(int)
    high = np.minimum(np.ceil(cells.max(axis=0)) + 1, dem.shape[::-1]).astype(int)
    step = int((high - low).max()) // MOST_CELLS_ACROSS + 1
    rows = step * max(STRIP // (step * (high[0] - low[0])), 1)
    strips = []
    for top in range(low[1], high[1], rows):
        strip = dem.read(slice(top, min(top + rows, high[1])), slice(low[0], high[0]))
        strips.append(strip[::step, ::step].copy())
    where = ((cells - low - 0.5) / step).T[::-1]
    heights: Floats = map_coordinates(np.vstack(strips), where, order=1, mode="nearest")
    return heights


def _smoothed(heights: Floats, pixels: float) -> Floats:
    """Hide the facets of the cells, which a hillshade would show. Unknown ground stays so."""
    known = ~np.isnan(heights)
    total = gaussian_filter(np.nan_to_num(heights), pixels)
    weight = gaussian_filter(known.astype(float), pixels)
    return np.where(known, total / np.maximum(weight, 1e-9), np.nan)
