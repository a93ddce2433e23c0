import pickle
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from numpy.testing import assert_allclose
from pyproj import CRS
from rasterio.transform import Affine

import relaygis
from relaygis import InputError
from relaygis.backend import Wheels
from relaygis.backend.crs import ProjCrs
from relaygis.core.io.read.rasters import read_rasters
from relaygis.core.io.reading import Reading
from relaygis.core.io.survey.heights import Heights
from relaygis.core.io.survey.surface import Surface
from relaygis.core.model.files import File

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


def tile(path, heights, corner, cell, crs="EPSG:32611", driver="GTiff", **options):
    grid, (rows, columns) = Affine(cell, 0, corner[0], 0, -cell, corner[1]), heights.shape
    with rasterio.open(path, "w", driver, columns, rows, 1, crs, grid, "float32", **options) as out:
        out.write(heights.astype("float32"), 1)
    return path


def opened(path, warn=pytest.fail, **options):
    file = File.parse(path)
    reading = Reading(Wheels(), origin=file.name, warn=warn, **options)
    return [Heights(raster, reading) for raster in read_rasters(file, reading)]


def heights_at(paths, crs, points):
    """Of the cells under the points, in a surface that has been sent to a worker."""
    tiles = [one for path in paths for one in opened(path)]
    surface = pickle.loads(pickle.dumps(Surface(tiles, ProjCrs(CRS(crs)), 1, points[:1])))
    cells = surface.to_cells(points).astype(int)
    low, high = cells.min(axis=0), cells.max(axis=0) + 1
    window = surface.read(slice(low[1], high[1]), slice(low[0], high[0]))
    return window[tuple((cells - low).T[::-1])], window


@pytest.mark.parametrize(
    ("options", "first"),
    [
        ({}, 10),
        ({"scales": 0.5, "offsets": 100}, 105),
        ({"units": "ft"}, 3.048),
        ({"crs": "EPSG:26911+6360"}, 10 * 1200 / 3937),
        ({"crs": "EPSG:32611+5715"}, -10),
    ],
)
def test_heights_are_metres_and_gaps_are_unknown(tmp_path, options, first):
    heights = opened(raster(tmp_path / "a.tif", **options))[0].read(*EVERYTHING)
    assert heights[0, 0] == pytest.approx(first)
    assert np.isnan(heights).tolist() == [[False] * 3, [True, False, True]]


def test_only_the_window_is_read(tmp_path):
    dem = opened(raster(tmp_path / "a.tif"))[0]
    assert dem.read(slice(0, 1), slice(1, 3)).tolist() == [[20, 30]]


def test_cells_of_points_in_another_crs_across_180(tmp_path):
    path = raster(tmp_path / "a.tif", "EPSG:4326", (179, 1), cell=1)
    assert heights_at([path], 3857, np.array([[-179.5 * 111319.49, 5e4]]))[0] == 20


@pytest.mark.parametrize(("west", "seam"), [(0, 0), (-180, 180), (-180.5, 179.5)])
def test_a_world_raster_has_no_seam(tmp_path, west, seam):
    path = tile(tmp_path / "a.tif", np.tile(np.arange(360), (2, 1)), (west, 53), 1, "EPSG:4326")
    lon = (seam + np.array([-1.5, -0.5, 0.5, 1.5]) + 180) % 360 - 180
    heights, window = heights_at([path], 4326, np.column_stack([lon, np.full(4, 52.5)]))
    assert heights.tolist() == window[0].tolist() == [358, 359, 0, 1]


@pytest.mark.parametrize(("shift", "cell", "crs"), [(0, 10, 32611), (3, 20, 32611), (0, 20, 32612)])
def test_tiles_make_one_surface(tmp_path, shift, cell, crs):
    def slope(points):
        return 500 + (points[:, 0] - 740_000) / 10 + (points[:, 1] - 5_180_000) / 20

    def part(name, west, cell, crs):
        own, ours = ProjCrs(CRS(crs)), ProjCrs(CRS(32611))
        corner = ours.into(own)(np.array([(west, 5_181_000.0)]))[0]
        centres = np.indices((1000 // cell,) * 2)[::-1].reshape(2, -1).T + 0.5
        heights = slope(own.into(ours)(corner + centres * (cell, -cell)))
        return tile(tmp_path / name, heights.reshape(1000 // cell, -1), corner, cell, crs)

    west = 741_000 - shift - 200 * (crs != 32611)
    paths = [part("east.tif", west, cell, crs), part("west.tif", 740_000, 10, 32611)]
    line = np.column_stack([np.arange(740_505.0, 741_500, 10), np.full(100, 5_180_505)])
    assert_allclose(
        heights_at(paths, 32611, line)[0], slope(line), atol=1e-3 if not shift and cell == 10 else 1
    )


def test_a_plan_keeps_all_its_tiles(tmp_path, brief_search):
    flat = np.full((10, 10), 100)
    paths = [tile(tmp_path / f"{n}.tif", flat + n, (493e3 + 500 * n, 5180500), 50) for n in (0, 1)]
    sensors = gpd.GeoSeries.from_xy([493100, 493900], [5180250] * 2, crs=32611)
    plan = relaygis.place(sensors, sensor_range=300, dem=paths)
    assert sorted(plan.relays.elevation_m) == [100, 101]
    plan.write(tmp_path / "plan.gpkg")
    assert relaygis.verify(tmp_path / "plan.gpkg").valid
    assert not relaygis.verify(tmp_path / "plan.gpkg", dem=paths[0]).valid


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    ("driver", "name"),
    [
        ("GTiff", "a.asc"),
        ("AAIGrid", "a.dem"),
        ("AAIGrid", "a.txt"),
        ("EHdr", "A.DEM"),
        ("ENVI", "a.dat"),
    ],
)
def test_a_raster_is_known_by_its_content(tmp_path, driver, name, zipped):
    path = tmp_path / "out" / name
    path.parent.mkdir()
    rasterio.shutil.copy(raster(tmp_path / "source.tif"), path, driver=driver)
    if zipped:
        path = tmp_path / "tiles.zip"
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("README.txt", "Heights in metres")
            for file in (tmp_path / "out").iterdir():
                archive.write(file, f"folder/{file.name}")
    assert heights_at([path], 32611, np.array([[493015.0, 5180015]]))[0] == 20


def test_one_of_several_rasters_is_chosen_by_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for name, height in (("dsm", 120), ("dtm", 100)):
            cells = np.full((4, 4), height), (493000, 5180020), 10
            more = {"RASTER_TABLE": name, "APPEND_SUBDATASET": "YES"}
            archive.write(tile(tmp_path / f"{name}.tif", *cells), f"{name}.tif")
            rasterio.shutil.copy(tmp_path / f"{name}.tif", tmp_path / "two.gpkg", "GPKG", **more)
    for path in (tmp_path / "two.gpkg", tmp_path / "two.zip"):
        assert opened(f"{path}|layername=dtm")[0].read(*EVERYTHING)[0, 0] == 100
        with pytest.raises(InputError, match=r"(?i)several rasters: dsm.*dtm"):
            opened(path)
        with pytest.raises(InputError, match="has no raster 'dem'"):
            opened(f"{path}|layername=dem")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": 3, "dtype": "uint8"}, "not a grid of elevations"),
        ({"crs": "EPSG:2286"}, "Give --dem-unit m or --dem-unit ft"),
        ({"dtype": "uint8"}, "as a hillshade"),
        ({"units": "fathom"}, "not a known unit"),
    ],
)
def test_refusals(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        opened(raster(tmp_path / "a.tif", **options))


def test_a_raster_that_only_points_at_others_is_refused_by_any_name(tmp_path):
    rasterio.shutil.copy(raster(tmp_path / "a.tif"), tmp_path / "b.tif", driver="VRT")
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.write(tmp_path / "b.tif", "b.tif")
    for name in ("b.tif", "b.zip"):
        with pytest.raises(InputError, match="Save it as a GeoTIFF"):
            opened(tmp_path / name)


def test_a_mask_beside_a_raster_must_hold_its_own_cells(tmp_path):
    path = raster(tmp_path / "a.tif")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as out:
        out.write_mask(np.array([[0, 255, 255], [255, 255, 255]], dtype="uint8"))
    assert np.isnan(opened(path)[0].read(*EVERYTHING)[0]).tolist() == [True, False, False]
    rasterio.shutil.copy(raster(tmp_path / "b.tif"), tmp_path / "b.vrt", driver="VRT")
    (tmp_path / "b.vrt").replace(tmp_path / "a.tif.msk")
    with pytest.raises(InputError, match=r"a\.tif\.msk.*points at other files"):
        opened(path)
