"""Edits that are made in QGIS and saved by the panel, to be compared with the same in Python."""

import json

from harness import at, edit, plugin, wait_until
from panel import press, settled
from qgis.core import QgsFeature, QgsField, QgsGeometry, QgsProject
from qgis.PyQt.QtCore import QVariant


def apply(layer, action, node, value):
    edit(layer)
    found = [feature.id() for feature in layer.getFeatures() if feature["node_id"] == node]
    if action == "move":
        assert layer.changeGeometry(*found, QgsGeometry.fromWkt(f"POINT({at(value)})"))
    elif action == "delete":
        assert layer.deleteFeature(*found)
    elif action == "add":
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(f"POINT({at(value)})"))
        assert layer.addFeature(feature)
    else:
        assert layer.addAttribute(QgsField(value, QVariant.String))
        assert layer.changeAttributeValue(*found, layer.fields().lookupField(value), "mine")


def check_edits_are_saved_as_python_saves_them(folder):
    panel = plugin().panel
    for name, (layer, *change) in json.loads((folder / "edits.json").read_text()).items():
        panel.open_plan(folder / name)
        settled()
        [edited] = QgsProject.instance().mapLayersByName(layer.capitalize())
        apply(edited, *change)
        settled()
        press(panel.save_button)
        QgsProject.instance().clear()
        wait_until(lambda: panel.live is None)
