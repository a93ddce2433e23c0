"""Fetch the ground, from stand-ins for the services on the loopback address."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
from harness import in_background, layer, refusal, run, table
from osgeo import gdal
from qgis.core import (
    QgsNetworkAccessManager,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
)

sys.path.append(str(Path(__file__).resolve().parents[2]))
from services import Services

TILE = "Copernicus_DSM_COG_10_N45_00_E010_00_DEM.tif"


def sensors():
    return layer("Point", "POINT(10.5 45.5)", "POINT(10.504 45.5)", crs="EPSG:4326")


@contextmanager
def serving(folder):
    with Services(folder / "served") as services, mock.patch.dict(os.environ, services.variables):
        tile = gdal.GetDriverByName("MEM").Create("", 720, 720, 1, gdal.GDT_Float32)
        tile.SetGeoTransform((10 - 0.5 / 720, 1 / 720, 0, 46 + 0.5 / 720, 0, -1 / 720))
        heights = np.random.default_rng(0).uniform(100, 101, (720, 720))
        tile.WriteRaster(0, 0, 720, 720, heights.astype("f4").tobytes())
        path = str(services.folder / TILE)
        gdal.Translate(path, tile, format="COG", creationOptions=["BLOCKSIZE=128"])
        town = services.map
        town.square(10.5018, 45.4998, 0.0004, {"building": "barn", "building:levels": "2"})
        town.square(10.51, 45.51, 0.0002, {"building": "käserei"})
        town.way([(10.5, 45.499), (10.9, 45.499)], {"highway": "track"})
        town.add("node", (10.501, 45.501), {"power": "pole", "height": "9"})
        yield services


def check_the_ground_is_fetched_loaded_and_planned_on(folder):
    import processing

    project = QgsProject.instance()
    values = {"INPUT": project.addMapLayer(sensors()), "OUTPUT": str(folder / "ours")}
    with serving(folder) as services:
        results = processing.runAndLoadResults("relaygis:fetch", dict(values))
        assert sum(one.sent for one in services.requests) < 300_000
        assert "Tick “Replace files that exist”" in refusal("fetch", **values)
        services.map.square(10.49, 45.49, 0.0002, {"building": "new"})
        processing.runAndLoadResults("relaygis:fetch", values | {"OVERWRITE": True, "MARGIN": 3000})
        (folder / "town.osm").write_text(services.map.xml(), "utf-8")
    assert results["COMPLETE"] and results["WATER"] is None
    _, group = project.layerTreeRoot().children()
    loaded = {node.name(): node.layer() for node in group.children()}
    assert list(loaded) == ["Poles", "Roads", "Buildings", "Terrain"], list(loaded)
    assert len(project.mapLayers()) == 5 and len(list(loaded["Buildings"].getFeatures())) == 3
    assert loaded["Terrain"].extent().yMaximum() > 45.527
    assert loaded["Buildings"].featureCount() == 3
    ground = {name: results[name] for name in ("DEM", "HEIGHT_COLUMN")}
    ground["BUILDINGS"] = [results["BUILDINGS"]]
    assert run("place", INPUT=values["INPUT"], RADIO="wisun-eu", **ground)["VALID"]


def check_one_failure_keeps_the_other_s_and_two_fail_the_fetch(folder):
    values = {"INPUT": sensors(), "OUTPUT": str(folder / "out"), "OVERWRITE": True}
    with serving(folder) as services:
        services.faults["POST"] = ["remark"]
        results = run("fetch", **values)
        assert not results["COMPLETE"] and results["BUILDINGS"] is None
        assert QgsRasterLayer(results["DEM"]).isValid()
        assert "bounding box goes to 127.0.0.1" in results["LOG"]
        assert "runtime error" in results["LOG"] and "--osm" not in results["LOG"]
        services.faults = {"GET": [None, "zeros"], "POST": [400]}
        said = refusal("fetch", **values)
        assert "A tile came damaged" in said and "HTTP 400" in said
        assert "“Margin”" in refusal("fetch", MARGIN=20_000, **values)

        text = services.map.xml()
        extract = folder / "town.osm"
        extract.write_text(text.replace("<way", "<<way"), "utf-8")
        assert "town.osm cannot be read" in refusal("fetch", OSM=str(extract), **values)
        extract.write_text(text, "utf-8")
        assert run("fetch", OSM=str(extract), ONLY=1, **values)["DEM"] is None
        assert table(folder / "out/ground.gpkg", "buildings").featureCount() == 2


def check_a_fetch_is_cancelled_while_the_server_is_silent(folder):
    class Impatient(QgsProcessingFeedback):
        def setProgressText(self, text):
            if text.startswith("Fetching OpenStreetMap"):
                self.cancel()

    with serving(folder) as services:
        services.faults["POST"] = ["silence"]
        feedback = Impatient()
        ok, *_ = in_background(
            {"INPUT": sensors(), "OUTPUT": str(folder / "out")}, feedback, "fetch"
        )
    assert not ok and "Cancelled" in feedback.textLog()
    assert sorted(file.name for file in folder.glob("out/*")) == ["CREDITS.txt", "dem.tif"]


def check_a_fetch_goes_through_the_proxy_of_qgis(folder):
    refusing = dict(os.environ, no_proxy="")  # the suite's own addresses, where nothing answers
    manager = QgsNetworkAccessManager.instance()
    values = {"INPUT": sensors(), "OUTPUT": str(folder / "out"), "OVERWRITE": True}

    def set_proxy(**settings):
        for name, value in settings.items():
            QgsSettings().setValue(f"proxy/{name}", value)
        manager.setupDefaultProxyAndCache()

    with serving(folder) as services, mock.patch.dict(os.environ, refusing):
        try:
            set_proxy(proxyHost="127.0.0.1", proxyPort=services.server_port, proxyType="HttpProxy")
            set_proxy(proxyEnabled=True, proxyUser="me", proxyPassword="p@ss")
            assert run("fetch", **values)["COMPLETE"]
            assert services.requests[-1].headers["Proxy-Authorization"] == "Basic bWU6cEBzcw=="
            set_proxy(noProxyUrls=[refusing["RELAYGIS_OVERPASS_URL"]])
            assert not run("fetch", **values)["COMPLETE"]
            set_proxy(proxyType="Socks5Proxy")
            assert "only through an HTTP proxy" in refusal("fetch", **values)
        finally:
            QgsSettings().remove("proxy")
            set_proxy()
