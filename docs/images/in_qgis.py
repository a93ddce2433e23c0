"""Run by `make.py` in the QGIS desktop: fills in the dialog, runs it, and takes two pictures."""

import os
import traceback
from pathlib import Path

import processing
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QSplitter, QToolBar
from qgis.utils import iface

IMAGES = Path("docs/images")


def take_pictures():
    window, project = iface.mainWindow(), QgsProject.instance()
    farm = iface.addVectorLayer("sample_data/farm.gpkg", "", "ogr")
    values = {"INPUT": farm, "SENSOR_RANGE": 60, "RELAY_RANGE": 180}
    dialog = processing.createAlgorithmDialog("relaygis:place", values)
    dialog.resize(1000, 900)
    dialog.show()
    dialog.findChild(QSplitter).setSizes([600, 380])
    QTest.qWait(500)
    dialog.grab().save(str(IMAGES / "qgis_dialog.png"))

    dialog.runAlgorithm()
    while len(project.mapLayers()) == 1:
        QTest.qWait(200)
    dialog.hide()
    for part in window.findChildren(QDockWidget) + window.findChildren(QToolBar):
        if part.parent() is window:
            part.setVisible(part.objectName() in ("Layers", "mFileToolBar", "mMapNavToolBar"))
    window.showNormal()
    window.resize(1400, 860)
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [230], Qt.Orientation.Horizontal)
    project.layerTreeRoot().findLayer(farm).setItemVisibilityChecked(False)
    iface.layerTreeView().expandAllNodes()
    iface.layerTreeView().setCurrentLayer(None)
    iface.messageBar().clearWidgets()
    QTest.qWait(500)
    iface.mapCanvas().zoomToFeatureExtent(farm.extent())
    QTest.qWait(3000)
    window.grab().save(str(IMAGES / "qgis_result.png"))


def main():
    try:
        take_pictures()
    except Exception:
        traceback.print_exc(file=os.fdopen(2, "w", buffering=1))
        os._exit(1)
    os._exit(0)  # without the question whether to save the project


QTimer.singleShot(1000, main)
