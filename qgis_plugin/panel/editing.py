"""Changes that the panel makes to a plan's layers."""

from __future__ import annotations

from qgis.core import NULL, QgsFeature, QgsVectorLayer

from relaygis.core.errors import InputError
from relaygis.core.model.results import NodeTable

from ..read.inputs import Inputs
from ..write.tables import Table, rows_at


def update_nodes(layer: QgsVectorLayer, nodes: NodeTable, inputs: Inputs, role: str) -> None:
    """Add the nodes that the layer lacks, and renew the fields of the others: one step to undo."""
    if not (layer.isEditable() or layer.startEditing()):
        raise InputError(f"The plan's {role} cannot be edited. Check that its file is writable.")
    table = Table.of(nodes.points, nodes.columns)
    indexes = [layer.fields().lookupField(name) for name in table.names]
    layer.beginEditCommand("Mend the plan")
    for row, made in zip(rows_at(nodes.points, inputs, role), table.features()):
        values = {index: value for index, value in zip(indexes, made.attributes()) if index >= 0}
        if row is None:
            feature = QgsFeature(layer.fields())
            feature.setGeometry(made.geometry())
            feature.setAttributes([values.get(i, NULL) for i in range(layer.fields().count())])
            layer.addFeature(feature)
        else:
            read, number = row
            changed = {
                i: value for i, value in values.items() if value != read.attributes[number][i]
            }
            layer.changeAttributeValues(read.feature_ids[number], changed)
    layer.endEditCommand()
    layer.triggerRepaint()


def commit(layer: QgsVectorLayer) -> None:
    """Save a layer's edits, and stop editing it."""
    if layer.isEditable() and not layer.commitChanges():
        reasons = " ".join(layer.commitErrors())
        raise InputError(f"The edits to {layer.name()!r} cannot be saved. {reasons}")
