"""A plan in the project, which is checked again whenever anything that it rests on changes."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import NULL, QgsFeature, QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from relaygis.core.io.record import dump
from relaygis.core.io.saved.contents import PlanContents
from relaygis.core.io.saved.current import source_rows
from relaygis.core.io.saved.geopackage import GeoPackageOutput
from relaygis.core.io.saved.write import write_plan
from relaygis.core.io.table import Table
from relaygis.core.model.errors import InputError, RelayGISError, listing
from relaygis.core.model.files import File
from relaygis.core.model.monitor import Monitor, Progress
from relaygis.core.model.options import OPTIONS
from relaygis.core.model.plan_fields import PLAN_HEIGHT
from relaygis.core.model.results import NodeTable, PlanTables
from relaygis.core.runs.mend import Mending
from relaygis.core.runs.opened import OpenedPlan
from relaygis.core.runs.settings import Settings

from ..backend import Shipped
from ..backend.features import features_of
from ..backend.layers import fetcher, is_temporary
from ..project.groups import load_plan, lock_fields, move_layers, plan_group, reopen
from ..project.plans import SavedPlan, loaded_layers
from ..words import in_form_words
from .overlay import Overlay
from .tasks import Check, checked, link_details, mended, to_save
from .watcher import Watcher
from .worker import Worker

GATHER_MS = 10  # one action of the user's sends several signals, which make one check
CHECKING = "Checking…"
MENDING = "Mending…"
SAVING = "Saving…"


class LivePlan(QObject):
    """A live plan sends `changed` whenever its state is new. Its `check` is about now, or None."""

    changed = pyqtSignal()
    link_selected = pyqtSignal(object, object)  # its fields by name, and any profile

    def __init__(self, plan: SavedPlan, project: QgsProject, thread: Executor):
        super().__init__()
        self.plan = plan
        self._project = project
        self.check: Check | None = None
        self.activity = ""
        self.progress: Progress | None = None  # of a mend
        self.notice = ""
        self.error = ""
        self.overlay = Overlay(plan.path, project)
        self.overlay.remove()  # a project that was saved with one holds it empty
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._recheck)
        self._worker = Worker(thread)
        self._worker.failed.connect(self._fail)
        self._worker.progressed.connect(self._on_progress)
        self._watcher = Watcher(project)
        self._watcher.edited.connect(self.refresh)
        self._watcher.written.connect(self._on_written)
        self._watcher.selected.connect(self._select)
        self.watch()

    @property
    def is_mending(self) -> bool:
        return self.activity == MENDING

    @property
    def is_temporary(self) -> bool:
        return is_temporary(File(self.plan.path))

    @property
    def name(self) -> str:
        """Return what the panel calls it. QGIS gives every temporary file the same name."""
        if self.is_temporary and loaded_layers(self.plan.path, self._project):
            return str(plan_group(self._project, self.plan.path).name())
        return self.plan.path.name

    @property
    def is_modified(self) -> bool:
        """Return whether any of its layers has unsaved edits, even ones that moved no node."""
        loaded = loaded_layers(self.plan.path, self._project).values()
        return any(layer.isModified() for layers in loaded for layer in layers)

    def watch(self) -> None:
        """Follow its layers that are in the project now. If they are others, check again."""
        if self._watcher.follow(self.plan):
            self._lock_fields()
            self.refresh()

    def refresh(self, notice: str = "", error: str = "") -> None:
        """Drop the verdict and whatever is under way, and check again.

        The messages will stand beside the new verdict, as will any that still wait for one.
        """
        self._worker.drop()
        self.check = None
        if self.activity:
            notice = notice or self.notice
            error = error or self.error
        self._set(CHECKING, notice, error)
        self._timer.start(GATHER_MS)

    def close(self) -> None:
        self._timer.stop()
        self._worker.drop()
        self._watcher.close()
        self.overlay.remove()

    def mend(self) -> None:
        self._start(MENDING, mended, self._apply_mending)

    def save(self, path: Path | None = None, overwrite: bool = False) -> None:
        """Save the edits, and then the links, fields and verdict that go with them.

        With a `path`, the plan is saved there, and its layers then read that file.
        """
        unsaved = self.check.opened.current.new_ground if self.check else ()
        try:
            if labels := [f"“{OPTIONS[option].label}”" for option in unsaved]:
                raise InputError(
                    f"A layer of {listing(labels)} has edits that the plan's file would not know "
                    "of. Save or discard those first."
                )
            if path and loaded_layers(path, self._project):
                raise InputError(f"The plan in {path} is open here. Choose another file.")
            for layers in loaded_layers(self.plan.path, self._project).values():
                for layer in layers:
                    _commit(layer)
        except InputError as error:
            self.refresh(error=str(error))
        else:
            inputs = [file.path for file in self.plan.record.files] if path else []
            output = GeoPackageOutput(path or self.plan.path, overwrite or not path, inputs)
            self._start(SAVING, to_save, partial(self._write, output))

    def _recheck(self) -> None:
        self._start(CHECKING, checked, self._show)

    def _on_written(self) -> None:
        """Check again, and keep the messages: SQLite may move a save into the file only now."""
        if self.activity in ("", CHECKING):  # any other ends with a check
            self.refresh(self.notice, self.error if self.check else "")

    def _on_progress(self, progress: Progress) -> None:
        if self.is_mending:
            self.progress = progress
            self.changed.emit()

    def _start(
        self,
        activity: str,
        task: Callable[[OpenedPlan, Monitor], Any],
        then: Callable[[Any], None],
    ) -> None:
        self._worker.drop()
        self._timer.stop()
        try:
            if self.plan.path in self._watcher.files_written():  # perhaps by another program
                self._watcher.reload(self.plan.path)
            self._read_record()
        except RelayGISError as error:
            self._fail(in_form_words(str(error)))
            return
        finally:
            self._watcher.note_files()
        self.check = None
        file = File(self.plan.path)
        settings = Settings({}, Shipped(self._project.transformContext(), self._project))
        if activity == CHECKING:
            self._set(activity, self.notice, self.error)
        else:
            self._set(activity)
            then = partial(self._if_unchanged, file.digest, then)
        self._worker.start(lambda monitor: task(OpenedPlan(file, settings, monitor), monitor), then)

    def _if_unchanged(self, digest: str, then: Callable[[Any], None], result: object) -> None:
        if File(self.plan.path).digest == digest:
            then(result)
        else:
            self.refresh(error="Another program has just changed the plan. Look, and try again.")

    def _read_record(self) -> bool:
        """Read the record again, and return whether another plan has been saved in the file."""
        plan = SavedPlan.open(self.plan.path)
        old, new = (dump(one.record.to_json(one.path.parent)) for one in (self.plan, plan))
        if new != old:
            self.plan = plan
            self.overlay.remove()  # whose fields may be others now
            self._watcher.follow(plan)
            self._lock_fields()
        return new != old

    def _lock_fields(self) -> None:
        for name, layers in loaded_layers(self.plan.path, self._project).items():
            for layer in layers:
                lock_fields(layer, name, self.plan.record)

    def _set(self, activity: str, notice: str = "", error: str = "") -> None:
        self.activity = activity
        self.progress = None
        self.notice = notice
        self.error = error
        self.changed.emit()

    def _fail(self, message: str) -> None:
        """Show why there is no verdict."""
        self.check = None
        self.overlay.remove()
        self._set("", error=message)

    def _show(self, check: Check) -> None:
        self.check = check
        if check.overlay:
            self.overlay.show(check.overlay)
            self._watcher.follow_selection(self.overlay.layer("links"))
        else:
            self.overlay.remove()
        self.link_selected.emit({}, None)
        self._set("", self.notice, self.error)

    def _apply_mending(self, result: tuple[OpenedPlan, Mending, PlanTables]) -> None:
        opened, mending, plan = result
        try:
            if len(mending.survey.gateways) > len(opened.survey.gateways):
                if "gateways" not in self.plan.record.layers:
                    raise InputError(
                        "Mend needs a gateway, and the plan has no layer for one. Plan anew."
                    )
                layer = load_plan(self.plan, self._project)["gateways"]
                _update_nodes(layer, plan.gateways, opened, "gateways")
            if len(mending.relays) > len(opened.current.relays):
                layer = load_plan(self.plan, self._project)["relays"]
                _update_nodes(layer, plan.relays, opened, "relays")
        except InputError as error:
            self.refresh(error=str(error))
        else:
            self.watch()
            self.refresh(mending.notice)

    def _write(self, output: GeoPackageOutput, result: tuple[PlanContents, list[str]]) -> None:
        """Save in the main thread, so that no edit can come between the check and the file."""
        contents, warnings = result
        backend = Shipped(self._project.transformContext())
        stays = is_temporary(File(output.path))
        try:
            if self._read_record():
                raise InputError("Another plan was saved in the file meanwhile, and is kept.")
            [path] = write_plan(contents, output, backend, warnings.append, is_temporary=stays)
        except InputError as error:
            self.refresh(error=in_form_words(str(error)))
            return
        if path != self.plan.path:
            self.overlay.remove()
            move_layers(self.plan.path, path, self._project)
            self.plan = replace(self.plan, path=path.resolve())
            self.overlay = Overlay(self.plan.path, self._project)
        reopen(path, self._project)
        self.refresh(" ".join([f"Saved {path.name}.", *warnings]))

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


def _update_nodes(layer: QgsVectorLayer, nodes: NodeTable, opened: OpenedPlan, role: str) -> None:
    """Add the nodes that the layer lacks, and renew the fields of the others: one step to undo."""
    if layer.subsetString():
        raise InputError(f"The plan's {role} are filtered. Clear the filter first.")
    if not (layer.isEditable() or layer.startEditing()):
        raise InputError(f"The plan's {role} cannot be edited. Check that its file is writable.")
    # A height that is not the saved one would pass for typed, and stay when its node is moved.
    columns = {name: values for name, values in nodes.columns.items() if name != PLAN_HEIGHT}
    indexes = [layer.fields().lookupField(name) for name in columns]
    [read] = opened.nodes[role]
    present = fetcher(layer)(QgsFeatureRequest())
    made = features_of(Table.of(nodes.points, columns, None))
    layer.beginEditCommand("Mend the plan")
    for row, new in zip(source_rows(nodes, [read], opened.survey).tolist(), made):
        values = {index: value for index, value in zip(indexes, new.attributes()) if index >= 0}
        if row < 0:
            feature = QgsFeature(layer.fields())
            feature.setGeometry(new.geometry())
            feature.setAttributes([values.get(i, NULL) for i in range(layer.fields().count())])
            layer.addFeature(feature)
        else:
            old = present[read.rows[row] - 1]
            changed = {index: value for index, value in values.items() if value != old[index]}
            layer.changeAttributeValues(old.id(), changed)
    layer.endEditCommand()
    layer.triggerRepaint()


def _commit(layer: QgsVectorLayer) -> None:
    """Save a layer's edits, and stop editing it."""
    if not layer.isEditable():
        return
    if layer.editBuffer().addedAttributes():
        # QGIS 3.22 would lose a new field's values in the features that were added before it.
        for feature_id in sorted(layer.editBuffer().addedFeatures(), reverse=True):
            feature = layer.getFeature(feature_id)
            feature.setFields(layer.fields(), False)
            layer.deleteFeature(feature_id)
            layer.addFeature(feature)
    if not layer.commitChanges():
        reasons = " ".join(layer.commitErrors())
        raise InputError(f"The edits to {layer.name()!r} cannot be saved. {reasons}")
