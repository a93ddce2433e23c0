"""The terrain is the tiles' own, or it is not written."""

import numpy as np
import pytest
import rasterio

import relaygis
from relaygis.core.runs.fetch import osm, terrain

HERE = [(10.5, 45.5), (10.52, 45.51)]
ONLY = "--only terrain"


def noise(longitude, latitude):
    return np.random.default_rng(0).uniform(0, 1000, (len(latitude), len(longitude)))


@pytest.mark.parametrize(
    ("x", "y", "names"),
    [
        (-118, 34, ["N33_00_W119", "N33_00_W118", "N34_00_W119", "N34_00_W118"]),
        (0, 0, ["S01_00_W001", "S01_00_E000", "N00_00_W001", "N00_00_E000"]),
        (180, -17, ["S18_00_E179", "S18_00_W180", "S17_00_E179", "S17_00_W180"]),
    ],
)
def test_four_tiles_meet_without_a_seam(fetch, tile, dem, ground, x, y, names):
    for name in names:
        tile(name)
    east = x + 0.03 - (360 if x == 180 else 0)
    done = fetch([(x - 0.03, y - 0.02), (east, y + 0.02)], ONLY)
    assert (done.status, done.files) == (0, ["CREDITS.txt", "dem.tif"])
    assert "Warning" not in done.err
    heights, longitudes, latitudes = dem()
    assert np.allclose(heights, ground(longitudes, latitudes), atol=1e-3)
    margin = 2000 / 111_700
    assert longitudes[0] < x - 0.03 - margin and x + 0.03 + margin < longitudes[-1] < x + 0.1
    assert latitudes[-1] < y - 0.02 - margin and y + 0.02 + margin < latitudes[0] < y + 0.1
    plan = relaygis.place("sensors.csv", sensor_range=9000, dem="out/dem.tif", sensor_height=30)
    assert list(plan.links["clearance_m"]) == [pytest.approx(29.3, abs=0.7)]  # over a plane


@pytest.mark.parametrize(
    ("y", "south", "north"), [(50, ("N49", 120), ("N50", 80)), (-60, ("S61", 60), ("S60", 80))]
)
def test_narrower_tiles_are_laid_on_the_finer_grid(fetch, tile, dem, ground, y, south, north):
    for name, columns in (south, north):
        tile(f"{name}_00_E010", (120, columns))
    assert fetch([(10.4, y - 0.05), (10.6, y + 0.05)], ONLY).status == 0
    heights, longitudes, latitudes = dem()
    assert np.allclose(np.diff(longitudes), 1 / max(south[1], north[1]))
    assert np.allclose(heights, ground(longitudes, latitudes), atol=1e-3)


def test_the_coarser_model_stands_in_and_only_the_sea_is_flat(fetch, tile, dem, ground, tmp_path):
    tile("N45_00_E009")
    tile("N45_00_E010", (40, 40), code=30)
    done = fetch([(9.9, 45.1), (10.1, 45.1), (10.1, 44.95)], ONLY)
    assert done.status == 0
    assert "taken for the sea, at a height of 0: row 4." in done.err
    heights, longitudes, latitudes = dem()
    is_sea = latitudes[:, 0] <= 45
    is_between_cells = latitudes[:, 0] >= 45 + 1 / 40
    assert not heights[is_sea].any() and heights[~is_sea].all()
    assert np.allclose(heights[is_between_cells], ground(longitudes, latitudes)[is_between_cells])
    credits = (tmp_path / "out/CREDITS.txt").read_text("utf-8")
    assert "WorldDEM-30 © DLR" in credits and "WorldDEM-90 © DLR" in credits


def test_only_the_blocks_under_the_box_are_read(fetch, tile, dem, services):
    path = tile("N45_00_E010", (720, 720), heights=noise, block=128)
    assert fetch(HERE, ONLY).status == 0
    assert sum(one.sent for one in services.requests) < path.stat().st_size / 8
    heights, longitudes, latitudes = dem()
    with rasterio.open(path) as whole:
        row, column = whole.index(longitudes[0], latitudes[0, 0])
        assert (whole.read(1)[row:, column:][: len(heights), : len(longitudes)] == heights).all()


@pytest.mark.parametrize("mirror", ["no ranges", "strips", "header last"])
def test_a_plain_mirror_serves_too(fetch, tile, dem, ground, services, mirror):
    path = tile("N45_00_E010", (360, 360), driver="GTiff")
    if mirror == "header last":
        with rasterio.open(path, "r+") as changed:
            changed.update_tags(NOTE="which makes GDAL write the header again, at the end")
    services.faults["GET"] = [mirror]
    assert fetch(HERE, ONLY).status == 0
    heights, longitudes, latitudes = dem()
    assert np.allclose(heights, ground(longitudes, latitudes))


@pytest.mark.parametrize(
    ("faults", "said"),
    [
        ([403], "refused the request (HTTP 403)"),
        ([404, 403], "refused the request (HTTP 403)"),
        ([None, 404], "refused the request (HTTP 404)"),
        ([503] * 4, "is busy (HTTP 503), after 4 tries"),
        ([None, *["cut"] * 4], "broke off its reply, after 4 tries"),
        ([None, "zeros"], "A tile came damaged"),
        ([None, "wrong range"], "sent the wrong part"),
        ([200], "A tile came damaged"),
        ([None, 200], "A tile came damaged"),
    ],
)
def test_a_failure_is_never_flat_ground(fetch, tile, services, faults, said):
    tile("N45_00_E010", (360, 360), heights=noise, block=128)
    services.faults["GET"] = list(faults)
    done = fetch(HERE, ONLY)
    assert (done.status, done.files) == (1, [])
    assert said in done.out and "--dem" not in done.out
    assert len(services.requests) == len(faults)


def test_a_tile_that_is_not_what_its_name_says_is_refused(fetch, tile):
    wrong = tile("N44_00_E010")
    wrong.replace(str(wrong).replace("N44", "N45"))
    assert "that lies elsewhere" in fetch(HERE, ONLY).out
    tile("N45_00_E010", heights=np.full((120, 120), -32767))
    done = fetch(HERE, ONLY)
    assert "heights that no ground has" in done.out and not done.files


def test_the_default_addresses():
    assert terrain.addresses({}) == {
        30: "https://copernicus-dem-30m.s3.amazonaws.com",
        90: "https://copernicus-dem-90m.s3.amazonaws.com",
    }
    assert osm.address({}) == "https://overpass-api.de/api/interpreter"
    assert terrain.tile_name((-118, 33), 30) == "Copernicus_DSM_COG_10_N33_00_W118_00_DEM"


def test_the_real_corners_come_back_cell_for_cell(fetch, tile, dem, public_data):
    corners = []
    for path in sorted(public_data.glob("open/glo30_corner_*.tif")):
        with rasterio.open(path) as corner:
            corners.append((corner.read(1), *corner.xy(0, 0)))
    assert len(corners) == 4
    for cells, x, y in corners:
        west, column = divmod(round(x * 3600), 3600)
        top, row = divmod(round(-y * 3600), 3600)
        whole = np.zeros((3600, 3600), "f4")
        whole[row : row + len(cells), column : column + cells.shape[1]] = cells
        name = f"N{-top - 1}_00_W{-west}"
        tile(name, whole.shape, heights=whole, block=1024, level=1, overviews="none")
    assert fetch([(-118.04, 33.96), (-117.96, 34.04)], ONLY).status == 0
    heights, longitudes, latitudes = dem()
    for cells, x, y in corners:
        row = np.abs(latitudes - y).argmin()
        column = np.abs(longitudes - x).argmin()
        assert (longitudes[column], latitudes[row, 0]) == pytest.approx((x, y), abs=1e-8)
        assert (heights[row : row + len(cells), column : column + cells.shape[1]] == cells).all()
