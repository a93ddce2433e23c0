import pickle

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose
from pyproj import CRS
from rasterio.transform import Affine

from relaygis import InputError
from relaygis.gis.crs import ProjCrs
from relaygis.gis.dem import RasterDem
from relaygis.gis.layer import Reading

EVERYTHING = slice(0, 2), slice(0, 3)


def raster(
    path, crs="EPSG:32611", corner=(493000, 5180020), cell=10, bands=1, dtype="int16", **band
):
    grid = Affine(cell, 0, corner[0], 0, -cell, corner[1])
    with rasterio.open(path, "w", "GTiff", 3, 2, bands, crs, grid, dtype, nodata=99) as out:
        out.write(np.array([[10, 20, 30], [99, 50, -9999]]).astype(dtype), 1)
        for name, value in band.items():
            setattr(out, name, [value])
    return path


@pytest.mark.parametrize(
    ("options", "first"),
    [
        ({}, 10),
        ({"scales": 0.5, "offsets": 100}, 105),
        ({"units": "ft"}, 3.048),
        ({"crs": "EPSG:26911+6360"}, 10 * 1200 / 3937),
    ],
)
def test_heights_are_metres_and_gaps_are_unknown(tmp_path, options, first):
    heights = RasterDem(raster(tmp_path / "a.tif", **options), Reading(warn=pytest.fail)).read(
        *EVERYTHING
    )
    assert heights[0, 0] == pytest.approx(first)
    assert np.isnan(heights).tolist() == [[False] * 3, [True, False, True]]


def test_only_the_window_is_read(tmp_path):
    dem = RasterDem(raster(tmp_path / "a.tif"), Reading(warn=pytest.fail))
    assert dem.read(slice(0, 1), slice(1, 3)).tolist() == [[20, 30]]


def test_cells_of_points_in_another_crs_across_180(tmp_path):
    dem = RasterDem(
        raster(tmp_path / "a.tif", "EPSG:4326", (179, 1), cell=1), Reading(warn=pytest.fail)
    )
    dem.align(ProjCrs(CRS(3857)))
    sent_to_a_worker = pickle.loads(pickle.dumps(dem))
    west_of_180 = np.array([[-179.5 * 111319.49079327357, 0]])
    assert_allclose(sent_to_a_worker.to_cells(west_of_180), [[1.5, 1]])


def test_a_crs_in_feet_leaves_the_heights_in_doubt(tmp_path):
    warnings = []
    RasterDem(raster(tmp_path / "a.tif", "EPSG:2286"), Reading(warn=warnings.append))
    assert "taken as metres" in warnings[0]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.tif", {"bands": 3, "dtype": "uint8"}, "not a grid of elevations"),
        ("a.tif", {"units": "fathom"}, "not a known unit"),
        ("a.vrt", {}, "Save it as a GeoTIFF"),
        ("a.asc", {}, "cannot be read as a raster"),
    ],
)
def test_refusals(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        RasterDem(raster(tmp_path / name, **options), Reading(warn=pytest.fail))
