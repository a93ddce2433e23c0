"""Run by `make.py` in the QGIS desktop: plans the sample farm, edits it, and takes pictures."""

import os
import shutil
import tempfile
import time
import traceback
from pathlib import Path

import processing
from qgis.core import (
    QgsBilinearRasterResampler,
    QgsFillSymbol,
    QgsGeometry,
    QgsHillshadeRenderer,
    QgsProject,
)
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QSplitter, QToolBar
from qgis.utils import iface, plugins

IMAGES = Path("docs/images").resolve()
SHOWN = ("Layers", "relaygisPlan", "mFileToolBar", "mMapNavToolBar", "mDigitizeToolBar")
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
    return {"INPUT": farm, "GATEWAYS": gateway, "DEM": dem, "AVOID": [pond]}


def arrange(layers):
    window, root = iface.mainWindow(), QgsProject.instance().layerTreeRoot()
    for part in window.findChildren(QDockWidget) + window.findChildren(QToolBar):
        if part.parent() is window:
            part.setVisible(part.objectName() in SHOWN)
    window.showNormal()
    window.resize(1500, 860)
    docks = [window.findChild(QDockWidget, name) for name in SHOWN[:2]]
    window.resizeDocks(docks, [230, 340], Qt.Orientation.Horizontal)
    for name in ("INPUT", "GATEWAYS"):
        root.findLayer(layers[name]).setItemVisibilityChecked(False)
    wait(0.5)
    iface.mapCanvas().zoomToFeatureExtent(layers["INPUT"].extent())


def picture(name, panel):
    wait(0.5, lambda: not panel.live.activity)
    iface.messageBar().clearWidgets()
    wait(2, lambda: not iface.mapCanvas().isDrawing())
    iface.mainWindow().grab().save(str(IMAGES / name))


def take_pictures():
    layers, panel = open_farm(), plugins["relaygis_qgis"].panel
    values = {"SENSOR_RANGE": 60, "RELAY_RANGE": 180, "PLAN": "plan.gpkg", **layers}
    dialog = processing.createAlgorithmDialog("relaygis:place", values)
    dialog.resize(1000, 900)
    dialog.show()
    dialog.findChild(QSplitter).setSizes([600, 380])
    wait(0.5)
    dialog.grab().save(str(IMAGES / "qgis_dialog.png"))
    dialog.runAlgorithm()
    wait(0, lambda: panel.live and panel.live.check)
    dialog.hide()

    arrange(layers)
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
