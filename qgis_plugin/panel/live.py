"""A plan in the project, which is checked again whenever its nodes change."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import NULL, QgsFeature, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from relaygis.core.errors import InputError, RelayGISError
from relaygis.core.mend import Mending
from relaygis.core.model.record import Record, dump
from relaygis.core.model.results import NodeTable, PlanTables
from relaygis.core.monitor import Monitor

from ..read.inputs import Inputs
from ..read.saved import SavedPlan, loaded_layers
from ..read.sources import Sources
from ..words import in_form_words
from ..write.geopackage import PlanOutput, save_plan
from ..write.groups import load_plan, reopen
from ..write.tables import Table, plan_tables, rows_at
from .overlay import Overlay
from .tasks import Check, checked, link_details, mended, to_save
from .worker import Worker

GATHER_MS = 10  # one action of the user's sends several signals, which make one check
CHECKING = "Checking…"
MENDING = "Mending…"
SAVING = "Saving…"
EDITS = ("layerModified", "afterRollBack", "afterCommitChanges", "dataChanged")


class LivePlan(QObject):
    """A live plan sends `changed` whenever `check`, `activity`, `notice` or `error` is new."""

    changed = pyqtSignal()
    link_selected = pyqtSignal(object, object)  # its fields by name, and any profile

    def __init__(self, plan: SavedPlan, project: QgsProject, worker: Worker):
        super().__init__()
        self.plan = plan
        self._project = project
        self._worker = worker
        self.check: Check | None = None
        self.activity = ""
        self.notice = ""
        self.error = ""
        self.overlay = Overlay(plan.path, project)
        self.overlay.remove()  # a project that was saved with one holds it empty
        self._ground: Sources | None = None
        self._connections: dict[str, list[Any]] = {}
        self._layer_ids: set[str] = set()
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._recheck)
        worker.failed.connect(self._fail)
        self.watch()

    @property
    def is_mending(self) -> bool:
        return self.activity == MENDING

    @property
    def is_modified(self) -> bool:
        """Return whether any of its layers has unsaved edits, even ones that moved no node."""
        loaded = loaded_layers(self.plan.path, self._project).values()
        return any(layer.isModified() for layers in loaded for layer in layers)

    def watch(self) -> None:
        """Follow the plan's layers that are in the project now. If they are others, check again."""
        loaded = loaded_layers(self.plan.path, self._project)
        for name, layers in loaded.items():
            for layer in layers:
                self._follow(layer, name)
        ids = {layer.id() for layers in loaded.values() for layer in layers}
        if ids != self._layer_ids:
            self._layer_ids = ids
            self.refresh()

    def refresh(self) -> None:
        """Drop whatever is under way, and check again."""
        self._worker.drop()
        self._set(CHECKING, self.notice if self.activity else "")
        self._timer.start(GATHER_MS)

    def close(self) -> None:
        self._timer.stop()
        self._worker.drop()
        self._worker.failed.disconnect(self._fail)
        for connections in self._connections.values():
            for connection in connections:
                QObject.disconnect(connection)
        self._connections.clear()
        self.overlay.remove()

    def mend(self) -> None:
        self._start(MENDING, mended, self._apply_mending)

    def save(self) -> None:
        """Save the edits, and then the links, fields and verdict that go with them."""
        try:
            for layers in loaded_layers(self.plan.path, self._project).values():
                for layer in layers:
                    _commit(layer)
        except InputError as error:
            self._fail(str(error))
        else:
            self._start(SAVING, to_save, self._write)

    def _follow(self, layer: QgsVectorLayer, name: str) -> None:
        if layer.id() in self._connections:
            return
        if name == "links":
            made = [layer.selectionChanged.connect(partial(self._select, layer.id()))]
        else:
            made = [getattr(layer, signal).connect(self.refresh) for signal in EDITS]
        self._connections[layer.id()] = made

    def _recheck(self) -> None:
        self._start(CHECKING, checked, self._show)

    def _start(
        self,
        activity: str,
        task: Callable[[Record, Sources, Monitor], Any],
        then: Callable[[Any], None],
    ) -> None:
        self._timer.stop()
        try:
            self._read_record()
            self._ground = self._ground or self.plan.ground(self._project.transformContext())
            sources = self.plan.sources(self._ground, self._project)
        except RelayGISError as error:
            self._fail(in_form_words(str(error)))
            return
        self._worker.start(partial(task, self.plan.record, sources), then)
        self._set(activity, self.notice if activity == CHECKING else "")

    def _read_record(self) -> None:
        """Read the record again, since another plan may have been saved in the file."""
        plan = SavedPlan.open(self.plan.path, lambda _warning: None)
        old, new = (dump(one.record.to_json(one.path.parent)) for one in (self.plan, plan))
        if new != old:
            self.plan = plan
            self._ground = None
            self.overlay.remove()  # whose fields may be others now

    def _set(self, activity: str, notice: str = "", error: str = "") -> None:
        self.activity = activity
        self.notice = notice
        self.error = error
        self.changed.emit()

    def _fail(self, message: str) -> None:
        if self.activity == CHECKING:  # the last verdict is of other positions
            self.check = None
            self.overlay.remove()
        self._set("", error=message)

    def _show(self, check: Check) -> None:
        self.check = check
        if check.overlay:
            self.overlay.show(check.overlay, check.inputs.crs)
            self._follow(self.overlay.layer("links"), "links")
        else:
            self.overlay.remove()
        self.link_selected.emit({}, None)
        self._set("", self.notice)

    def _apply_mending(self, result: tuple[Inputs, Mending, PlanTables]) -> None:
        inputs, mending, plan = result
        try:
            if len(mending.survey.gateways) > len(inputs.survey.gateways):
                if "gateways" not in self.plan.names:
                    raise InputError(
                        "Mend needs a gateway, and the plan has no layer for one. Plan anew."
                    )
                layer = load_plan(self.plan, self._project)["gateways"]
                _update_nodes(layer, plan.gateways, inputs, "gateways")
            if len(mending.relays) > len(inputs.relays):
                layer = load_plan(self.plan, self._project)["relays"]
                _update_nodes(layer, plan.relays, inputs, "relays")
        except InputError as error:
            self._fail(str(error))
        else:
            self.watch()
            self.refresh()
            self._set(CHECKING, mending.notice)

    def _write(self, check: Check) -> None:
        """Save in the main thread, so that no edit can come between the check and the file."""
        path = self.plan.path
        warnings: list[str] = []
        tables = plan_tables(check.plan, check.inputs, warnings.append)
        try:
            output = PlanOutput(path, overwrite=True)
            save_plan(output, tables, check.inputs.crs, check.record, warnings.append)
        except InputError as error:
            self._fail(in_form_words(str(error)))
            return
        reopen(path, self._project)
        self.refresh()
        self._set(CHECKING, " ".join([f"Saved {path.name}.", check.notice, *warnings]).strip())

    def _select(self, layer_id: str, *_changes: object) -> None:
        layer = self._project.mapLayer(layer_id)
        check = self.check
        if not self.activity:
            self._worker.drop()  # the details of the link before
        link = next(layer.getSelectedFeatures(), None) if layer is not None else None
        if link is None or not link.hasGeometry():
            self.link_selected.emit({}, None)
            return
        fields = {name: link[name] for name in link.fields().names() if name != "fid"}
        self.link_selected.emit(fields, None)
        if check and not self.activity:
            task = partial(link_details, check, fields, QgsFeature(link))
            self._worker.start(task, lambda details: self.link_selected.emit(*details))


def _update_nodes(layer: QgsVectorLayer, nodes: NodeTable, inputs: Inputs, role: str) -> None:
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


def _commit(layer: QgsVectorLayer) -> None:
    """Save a layer's edits, and stop editing it."""
    if layer.isEditable() and not layer.commitChanges():
        reasons = " ".join(layer.commitErrors())
        raise InputError(f"The edits to {layer.name()!r} cannot be saved. {reasons}")
