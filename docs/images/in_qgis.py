"""Run by `make.py` in the QGIS desktop: plans the sample farm, edits it, and takes pictures."""

import os
import shutil
import tempfile
import time
import traceback
from pathlib import Path

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsFillSymbol,
    QgsGeometry,
    QgsHillshadeRenderer,
    QgsProject,
)
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
from qgis.utils import iface, plugins

IMAGES = Path("docs/images").resolve()
SHOWN = ("Layers", "relaygisPlan", "mFileToolBar", "mMapNavToolBar", "mDigitizeToolBar")
SHOWN += ("mPluginToolBar",)
CUT_OFF = 8  # the relay that is moved is the one that about this many sensors depend on


def wait(seconds, until=lambda: True):
    end, loop = time.monotonic() + seconds, QEventLoop()
    while time.monotonic() < end or not until():
        QTimer.singleShot(50, loop.quit)
        loop.exec()


def open_farm():
    shutil.copytree("sample_data", Path.home() / "farm")
    os.environ["TMPDIR"] = tempfile.mkdtemp(dir=Path.home())  # or QGIS marks the plan temporary
    os.chdir(Path.home() / "farm")
    dem = iface.addRasterLayer("dem.tif", "dem")
    dem.setRenderer(QgsHillshadeRenderer(dem.dataProvider(), 1, 315, 60))
    dem.renderer().setOpacity(0.35)
    dem.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    files = ("pond.geojson", "gateway.geojson", "farm.gpkg")
    pond, gateway, farm = (iface.addVectorLayer(file, "", "ogr") for file in files)
    pond.renderer().setSymbol(
        QgsFillSymbol.createSimple({"color": "#a6cee3", "style_border": "no"})
    )
    iface.layerTreeView().refreshLayerSymbology(pond.id())
    return {"INPUT": farm, "GATEWAYS": gateway, "DEM": dem, "AVOID": pond}


def arrange(layers):
    window = iface.mainWindow()
    for part in window.findChildren(QDockWidget) + window.findChildren(QToolBar):
        if part.parent() is window:
            part.setVisible(part.objectName() in SHOWN)
    window.showNormal()
    window.resize(1366, 700)
    docks = [window.findChild(QDockWidget, name) for name in SHOWN[:2]]
    window.resizeDocks(docks, [230, 380], Qt.Orientation.Horizontal)
    wait(0.5)
    iface.mapCanvas().zoomToFeatureExtent(layers["INPUT"].extent())


def picture(name, panel):
    wait(1, lambda: not (panel.live and panel.live.activity))
    iface.messageBar().clearWidgets()
    wait(2, lambda: not iface.mapCanvas().isDrawing())
    iface.mainWindow().grab().save(str(IMAGES / name))


def take_pictures():
    layers, panel = open_farm(), plugins["relaygis_qgis"].panel
    arrange(layers)
    ids = {name: layer.id() for name, layer in layers.items()}
    values = ids | {"AVOID": [ids["AVOID"]]}
    panel.form.set_values(values | {"RADIO": "wisun-us", "ENVIRONMENT": 0})
    picture("qgis_start.png", panel)

    panel.form.set_values(values | {"SENSOR_RANGE": 60, "RELAY_RANGE": 180})
    panel.form.plan_button.click()
    wait(0, lambda: panel.live and panel.live.check)
    for name in ("INPUT", "GATEWAYS"):
        QgsProject.instance().layerTreeRoot().findLayer(layers[name]).setItemVisibilityChecked(
            False
        )
    panel.live.save(Path("plan.gpkg").resolve())
    wait(1, lambda: not panel.live.activity)
    [relays], [links] = map(QgsProject.instance().mapLayersByName, ("Relays", "Links"))
    trunk = links.getFeatures("kind = 'relay-relay'")
    links.selectByIds([min(trunk, key=lambda link: link["clearance_m"]).id()])
    picture("qgis_result.png", panel)

    links.removeSelection()
    relay = min(relays.getFeatures(), key=lambda one: abs(one["n_cutoff"] - CUT_OFF))
    moved = QgsGeometry(relay.geometry())
    moved.translate(-70, 60)
    relays.startEditing()
    relays.changeGeometry(relay.id(), moved)
    picture("qgis_edit.png", panel)


def main():
    try:
        take_pictures()
    except Exception:
        traceback.print_exc(file=os.fdopen(2, "w", buffering=1))
        os._exit(1)
    os._exit(0)  # without the question whether to save the project


QTimer.singleShot(1000, main)
