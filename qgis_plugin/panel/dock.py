"""The panel: the verdict on the active plan, a selected link, and the buttons."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from relaygis.core.errors import InputError
from relaygis.core.model.results import Profile

from ..read.saved import SavedPlan, loaded_layers, plan_table_of, stored_text
from ..toolbox.parameters import GEOPACKAGE
from ..words import in_form_words
from ..write.groups import CANCELLED_RUNS, load_plan, reopen
from .live import LivePlan
from .profile import ProfileView
from .text import BAD, link_text, paragraph, verdict_text
from .worker import Worker

NO_PLAN = "Run “Place relays”, open a plan, or click one of a plan's layers."


class PlanPanel(QDockWidget):
    """The panel follows the plan whose layer was last made active or loaded, while it is open."""

    def __init__(self, iface: Any, open_form: Callable[[str], None]):
        super().__init__("relaygis plan", iface.mainWindow())
        self.setObjectName("relaygisPlan")
        self._iface = iface
        self._project = QgsProject.instance()
        self._worker = Worker()
        self.live: LivePlan | None = None
        self._wanted: Path | None = None
        self._added: Path | None = None  # a plan that has just been loaded
        self._settling = QTimer(self)  # until QGIS has finished adding or removing layers
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._settle)

        self.title = _label()
        self.verdict = _label()
        self.link = _label()
        self.profile = ProfileView()
        self.mend_button = _button("Mend", "Keep these relays, and add the fewest or cheapest")
        self.save_button = _button("Save", "Save the edits, with the links and fields renewed")
        self.export_button = _button("Export…", "Save waypoints for a GPS or Google Earth")
        self.mend_button.clicked.connect(self._mend_or_stop)
        self.save_button.clicked.connect(lambda: self.live and self.live.save())
        self.export_button.clicked.connect(lambda: open_form("export"))
        self._lay_out()
        self._connections = [
            CANCELLED_RUNS.saved.connect(self._on_saved),
            iface.currentLayerChanged.connect(self._on_active),
            self._project.layersAdded.connect(self._on_added),
            self._project.layersRemoved.connect(lambda _ids: self._settling.start()),
            self.toggleViewAction().toggled.connect(lambda _shown: self._settling.start()),
        ]
        self._show_state()

    def choose_plan(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "Open a plan", "", GEOPACKAGE)
        if path:
            self.open_plan(Path(path))

    def open_plan(self, path: Path) -> None:
        """Load a plan as a group, and follow it."""
        bar = self._iface.messageBar()
        try:
            plan = SavedPlan.open(path, lambda warning: bar.pushWarning("relaygis", warning))
        except InputError as error:
            bar.pushCritical("relaygis", in_form_words(str(error)))
            return
        load_plan(plan, self._project)
        self._added = plan.path
        self._settling.start()

    def shut_down(self) -> None:
        for connection in self._connections:
            QObject.disconnect(connection)
        self._settling.stop()
        self._let_go()
        self._worker.shut_down()

    def _lay_out(self) -> None:
        buttons = QHBoxLayout()
        body = QWidget()
        for button in (self.mend_button, self.save_button, self.export_button):
            buttons.addWidget(button)
        column = QVBoxLayout(body)
        column.addWidget(self.title)
        column.addLayout(buttons)
        for widget in (self.verdict, self.link, self.profile):
            column.addWidget(widget)
        column.addStretch()
        scroll = QScrollArea()
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidgetResizable(True)
        scroll.setWidget(body)
        self.setWidget(scroll)

    def _on_saved(self, path: Path) -> None:
        reopen(path, self._project)
        self.open_plan(path)

    def _on_added(self, layers: list[QgsMapLayer]) -> None:
        if path := next(filter(None, map(_plan_of, layers)), None):
            self._added = path
            self._settling.start()

    def _on_active(self, layer: QgsMapLayer | None) -> None:
        if path := _plan_of(layer):
            self._wanted = path
            self._settling.start()

    def _settle(self) -> None:
        if added := self._added:
            self._added = None
            self.setVisible(True)
            self.raise_()
            for relays in loaded_layers(added, self._project).get("relays", ()):
                self._iface.setActiveLayer(relays)
            self._wanted = added
        path = self._wanted
        if path is None or self.isHidden() or not loaded_layers(path, self._project):
            self._let_go()
        elif self.live and self.live.plan.path == path:
            self.live.watch()
        else:
            self._let_go()
            self._follow(path)

    def _follow(self, path: Path) -> None:
        try:
            plan = SavedPlan.open(path, lambda _warning: None)
        except InputError as error:
            self.verdict.setText(paragraph(in_form_words(str(error)), BAD))
            return
        self.live = LivePlan(plan, self._project, self._worker)
        self.live.changed.connect(self._show_state)
        self.live.link_selected.connect(self._show_link)
        self._show_state()

    def _let_go(self) -> None:
        live = self.live
        self.live = None
        if live:
            live.close()
        self._show_link({}, None)
        self._show_state()

    def _mend_or_stop(self) -> None:
        if self.live is None:
            return
        if self.live.is_mending:
            self.live.refresh()
        else:
            self.live.mend()

    def _show_state(self) -> None:
        live = self.live
        check = live.check if live else None
        is_mending = bool(live and live.is_mending)
        is_ready = bool(live and check and not live.activity)
        self.mend_button.setText("Stop" if is_mending else "Mend")
        is_broken = bool(check and not check.plan.summary["valid"])
        self.mend_button.setEnabled(is_mending or (is_ready and is_broken))
        is_changed = bool(live and check and (check.overlay or live.is_modified))
        self.save_button.setEnabled(is_ready and is_changed)
        self.export_button.setEnabled(live is not None)
        self.link.setVisible(live is not None)
        if live is None:
            self.title.setText(paragraph(NO_PLAN))
            self.verdict.clear()
            return
        self.title.setText(paragraph(f"{live.plan.path.name}  {live.activity}", bold=True))
        verdict = verdict_text(check.plan.summary, live.plan.record.summary) if check else ""
        self.verdict.setText(paragraph(live.error, BAD) + paragraph(live.notice) + verdict)

    def _show_link(self, fields: Mapping[str, object], profile: Profile | None) -> None:
        self.link.setText(link_text(fields))
        self.profile.show_profile(profile)


def _plan_of(layer: QgsMapLayer | None) -> Path | None:
    """Return the plan that a layer belongs to, if any."""
    file = plan_table_of(layer)
    return file.path if file and stored_text(file.path) else None


def _label() -> QLabel:
    label = QLabel()
    label.setWordWrap(True)
    label.setTextFormat(Qt.TextFormat.RichText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def _button(text: str, tip: str) -> QPushButton:
    button = QPushButton(text)
    button.setToolTip(tip)
    return button
