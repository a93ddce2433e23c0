import json
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio

from relaygis import cli
from tests.conftest import slope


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
