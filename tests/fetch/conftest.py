import json
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from rasterio.io import MemoryFile
from rasterio.shutil import copy
from rasterio.transform import Affine

from relaygis import cli


def slope(longitude, latitude):
    """Return the height of the made ground, which differs in every cell of a survey."""
    return 100 + 700 * (longitude % 360 + 0.5) % 2100 + 300 * (latitude + 90.5) % 900


@pytest.fixture
def tile(services):
    """Serve a tile by the middle of its name. It is laid out as a real one, but may be smaller."""

    def serve(name, shape=(120, 120), code=10, heights=slope, block=128, driver="COG", **layout):
        south = int(name[1:3]) * (-1 if name[0] == "S" else 1)
        west = int(name[-3:]) * (-1 if name[-4] == "W" else 1)
        rows, columns = shape
        if callable(heights):
            heights = heights(
                west + np.arange(columns) / columns, south + 1 - np.arange(rows)[:, None] / rows
            )
        place = Affine(1 / columns, 0, west - 0.5 / columns, 0, -1 / rows, south + 1 + 0.5 / rows)
        if driver == "COG":
            layout = {"compress": "deflate", "predictor": "yes", "blocksize": block} | layout
        path = services.folder / f"Copernicus_DSM_COG_{code}_{name}_00_DEM.tif"
        with MemoryFile() as file:
            with file.open("GTiff", columns, rows, 1, "EPSG:4326", place, "float32") as made:
                made.update_tags(AREA_OR_POINT="Point")
                made.write(heights.astype("f4"), 1)
            copy(file.name, path, driver=driver, **layout)
        return path

    return serve


@pytest.fixture
def ground():
    return slope


@pytest.fixture
def fetch(services, tmp_path, monkeypatch, capsys):
    """Run the command on sensors at these places, into the folder `out`."""
    monkeypatch.chdir(tmp_path)

    def run(places, options=""):
        rows = "".join(f"{x},{y}\n" for x, y in places)
        (tmp_path / "sensors.csv").write_text(f"lon,lat\n{rows}")
        status = cli.run(["fetch", "sensors.csv", "-o", "out", *options.split()])
        out, err = capsys.readouterr()
        files = sorted(file.name for file in tmp_path.glob("out/*"))
        return SimpleNamespace(
            status=status, out=out, err=err, files=files, json=lambda: json.loads(out)
        )

    return run


@pytest.fixture
def dem(tmp_path):
    """Return the fetched heights, with the longitude of each column and latitude of each row."""

    def read():
        with rasterio.open(tmp_path / "out/dem.tif") as raster:
            assert raster.crs.to_epsg() == 4326
            x = raster.transform.c + raster.transform.a * (np.arange(raster.width) + 0.5)
            y = raster.transform.f + raster.transform.e * (np.arange(raster.height) + 0.5)
            return raster.read(1), x.round(9), y[:, None].round(9)

    return read
