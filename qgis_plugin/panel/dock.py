"""The panel: the short form, or else the verdict on the active plan and a selected link."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QFileDialog,
    QFrame,
    QProgressBar,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from relaygis.core.model.errors import InputError
from relaygis.core.model.monitor import Progress
from relaygis.core.model.results import Profile

from ..backend.layers import in_order
from ..project.groups import CANCELLED_RUNS, hide_plan, load_ground, load_plan, reopen
from ..project.plans import SavedPlan, is_plan, loaded_layers, plan_table_of
from ..toolbox.tools import GEOPACKAGE, WAYPOINTS
from ..words import in_form_words, progress_text
from .again import values_of
from .background import BackgroundRun
from .live import LivePlan
from .overlay import remove_orphans
from .profile import ProfileView
from .start import StartForm
from .text import BAD, link_text, paragraph, verdict_text
from .widgets import button, column, help_button, icon_of, label, row

ROUND_A_BREAK = 8  # times its length, that the map shows
LEAST_WIDTH = 48  # in digits, which the short form needs
TEMPORARY = "This plan is temporary: QGIS deletes it on closing. Press Save to keep it."


class PlanPanel(QDockWidget):
    """The panel shows the plan whose layer was last made active or loaded.

    While it is open it keeps checking those that it has shown, so that their marks stay true.
    """

    def __init__(self, iface: Any, open_form: Callable[..., None]):
        super().__init__("relaygis plan", iface.mainWindow())
        self.setObjectName("relaygisPlan")
        self._iface = iface
        self._open_form = open_form
        self._project = QgsProject.instance()
        self._thread = ThreadPoolExecutor(1, "relaygis")
        self._followed: list[LivePlan] = []
        self.live: LivePlan | None = None
        self._wanted: Path | None = None
        self._added: Path | None = None  # a plan that has just been loaded
        self._settling = QTimer(self)  # until QGIS has finished adding or removing layers
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._settle)
        self._has_room = False
        self._is_asking = False  # whether the short form stands in front of a plan

        self.form = StartForm(iface)
        self.form.all_options.connect(lambda values: open_form("place", values))
        self.back_button = button("Back to the plan", "Leave the form", self._leave_form)
        self.title = label()
        self.progress = QProgressBar()
        self.verdict = label()
        self.verdict.linkActivated.connect(self._show_break)
        self.link = label()
        self.profile = ProfileView()
        self.mend_button = button(
            "Mend", "Keep these relays, and add the fewest or cheapest", self._mend_or_stop
        )
        self.save_button = button(
            "Save", "Save the edits, with the links and fields renewed", self._save
        )
        self.export_button = button(
            "Export…", "Save waypoints for a GPS or Google Earth", self._export
        )
        self.again_button = button("Plan again", "Start from this plan's values", self._plan_again)
        self.options_button = button(
            "All options…", "Open the full form with this plan's values", self._open_all_options
        )
        self._lay_out()
        self._connections = [
            CANCELLED_RUNS.saved.connect(self._on_saved),
            self._project.cleared.connect(self._start_afresh),
            iface.currentLayerChanged.connect(self._on_active),
            self._project.layersAdded.connect(self._on_added),
            self._project.layersRemoved.connect(self._on_removed),
            self.toggleViewAction().toggled.connect(lambda _shown: self._settling.start()),
        ]
        self._wanted = next(filter(None, map(_plan_of, self._project.mapLayers().values())), None)
        self.form.questions.follow_project([])
        self._show_state()

    def choose_plan(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "Open a plan", "", GEOPACKAGE)
        if path:
            self.open_plan(Path(path))

    def open_plan(self, path: Path) -> None:
        """Load a plan as a group, and follow it."""
        bar = self._iface.messageBar()
        try:
            plan = SavedPlan.open(path)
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
        self.form.start_afresh()
        self._let_go(self._followed)
        self._thread.shutdown()

    def _lay_out(self) -> None:
        self._plan_page = column(
            self.title,
            row(self.mend_button, self.save_button, self.export_button),
            row(self.again_button, self.options_button, help_button()),
            self.progress,
            self.profile,
            self.link,
            self.verdict,
        )
        body = QWidget()
        layout = QVBoxLayout(body)
        for widget in (self.back_button, self.form, self._plan_page):
            layout.addWidget(widget)
        layout.addStretch()
        scroll = QScrollArea()
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidgetResizable(True)
        scroll.setWidget(body)
        scroll.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * LEAST_WIDTH))
        self.setWidget(scroll)

    def _on_saved(self, path: Path) -> None:
        reopen(path, self._project)
        self.open_plan(path)

    def _on_added(self, layers: list[QgsMapLayer]) -> None:
        if path := next(filter(None, map(_plan_of, layers)), None):
            self._added = path
        self.form.questions.follow_project([])
        self._settling.start()

    def _on_removed(self, ids: list[str]) -> None:
        self.form.questions.follow_project(ids)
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
            if self.live and self.live.plan.path != added:  # whose links would pass for its own
                hide_plan(self.live.plan.path, self._project)
            self._leave_form()
        if not (self.isHidden() or self._has_room):
            self._make_room()
        wanted = self._wanted
        self._wanted = wanted if self.isHidden() else None
        self._let_go([live for live in self._followed if not self._is_shown(live.plan.path)])
        remove_orphans(self._project)
        for live in self._followed:
            live.watch()
        if wanted and self._is_shown(wanted):
            self._follow(wanted)

    def _make_room(self) -> None:
        """Become a tab beside another panel, such as the toolbox, which would halve its height.

        That is done once, and the user may then arrange them otherwise.
        """
        self._has_room = True
        window = self._iface.mainWindow()
        for other in window.findChildren(QDockWidget):
            is_beside = window.dockWidgetArea(other) == window.dockWidgetArea(self)
            is_docked = not (other.isFloating() or self.isFloating())
            if other is not self and other.isVisible() and is_beside and is_docked:
                window.tabifyDockWidget(other, self)
        self.raise_()

    def _plan_again(self) -> None:
        if self.live is None:
            return
        warnings: list[str] = []
        try:
            edited = self.live.check.opened.current.edited if self.live.check else ()
            self.form.set_values(values_of(self.live.plan, edited, self._project, warnings.append))
        except InputError as error:
            self._iface.messageBar().pushCritical("relaygis", in_form_words(str(error)))
            return
        self.form.tell(" ".join(warnings), is_trouble=True)
        self._is_asking = True
        self._show_state()

    def _open_all_options(self) -> None:
        self._plan_again()
        if self._is_asking:
            self._open_form("place", self.form.values())

    def _leave_form(self) -> None:
        self._is_asking = False
        self._show_state()

    def _start_afresh(self) -> None:
        self.form.start_afresh()
        self._leave_form()

    def _is_shown(self, path: Path) -> bool:
        return not self.isHidden() and bool(loaded_layers(path, self._project))

    def _follow(self, path: Path) -> None:
        live = next((one for one in self._followed if one.plan.path == path), None)
        if live is None:
            try:
                plan = SavedPlan.open(path)
            except InputError as error:
                self._show_plan(None)
                self.form.tell(in_form_words(str(error)), is_trouble=True)
                return
            live = LivePlan(plan, self._project, self._thread)
            live.changed.connect(self._show_state)
            live.link_selected.connect(partial(self._show_link, live))
            self._followed.append(live)
            with suppress(InputError):  # which the check will name
                load_ground(plan, self._project)
            live.watch()
        if live is not self.live:
            self._show_plan(live)

    def _let_go(self, plans: list[LivePlan]) -> None:
        self._followed = [live for live in self._followed if live not in plans]
        for live in plans:
            live.close()
        if self.live in plans:
            self._wanted = self._wanted or self.live.plan.path  # for when the panel opens again
            self._show_plan(None)

    def _show_plan(self, live: LivePlan | None) -> None:
        self.live = live
        self._show_link(live, {}, None)
        self._show_state()

    def _save(self) -> None:
        live = self.live
        if live is None:
            return
        if not live.is_temporary:
            live.save()
            return
        name, _ = self._ask_for_file("Save the plan as", "plan.gpkg", GEOPACKAGE)
        if name:
            path = Path(name if name.lower().endswith(".gpkg") else f"{name}.gpkg")
            live.save(path, overwrite=path == Path(name))

    def _export(self) -> None:
        if self.live is None:
            return
        plan = self.live.plan.path
        stem = "plan" if self.live.is_temporary else plan.stem
        name, chosen = self._ask_for_file("Export waypoints", f"{stem}.gpx", WAYPOINTS)
        if not name:
            return
        bar = self._iface.messageBar()
        if not Path(name).suffix:
            name += ".kml" if "kml" in chosen else ".gpx"
        run = BackgroundRun()
        run.told.connect(
            lambda text, is_bad: (bar.pushWarning if is_bad else bar.pushSuccess)("relaygis", text)
        )
        run.start("export", {"PLAN": str(plan), "OUTPUT": name})

    def _ask_for_file(self, title: str, name: str, formats: str) -> tuple[str, str]:
        suggestion = str(Path(self._project.homePath() or Path.home(), name))
        name, chosen = QFileDialog.getSaveFileName(self, title, suggestion, formats)
        return name, chosen

    def _show_break(self, row: str) -> None:
        breaks = self.live.overlay.layer("breaks") if self.live else None
        if breaks is not None:
            canvas = self._iface.mapCanvas()
            gap = in_order(breaks.getFeatures())[int(row)].id()
            canvas.zoomToFeatureIds(breaks, [gap])
            canvas.zoomByFactor(ROUND_A_BREAK)
            canvas.flashFeatureIds(breaks, [gap])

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
        self.mend_button.setIcon(icon_of(self.mend_button.text()))
        is_broken = bool(check and not check.plan.summary["valid"])
        self.mend_button.setEnabled(is_mending or (is_ready and is_broken))
        is_changed = bool(
            live and check and (check.overlay or live.is_modified or live.is_temporary)
        )
        self.save_button.setEnabled(is_ready and is_changed)
        self.progress.setVisible(is_mending)
        shows_form = live is None or self._is_asking
        self.form.setVisible(shows_form)
        self.back_button.setVisible(shows_form and live is not None)
        self._plan_page.setVisible(not shows_form)
        if live is None:
            return
        name = live.name
        warning = paragraph(TEMPORARY, BAD) if live.is_temporary else ""
        self.title.setText(
            paragraph(" · ".join(filter(None, [name, live.activity])), bold=True) + warning
        )
        progress = live.progress or Progress("Starting")
        self.progress.setValue(round(100 * progress.fraction))
        self.progress.setFormat(progress_text(progress))
        verdict = verdict_text(check.plan.summary, live.plan.record.summary) if check else ""
        self.verdict.setText(paragraph(live.error, BAD) + paragraph(live.notice) + verdict)

    def _show_link(
        self, live: LivePlan | None, fields: Mapping[str, object], profile: Profile | None
    ) -> None:
        if live is self.live:
            self.link.setText(link_text(fields))
            self.link.setVisible(bool(fields))
            self.profile.show_profile(profile)


def _plan_of(layer: QgsMapLayer | None) -> Path | None:
    """Return the plan that a layer belongs to, if any."""
    file = plan_table_of(layer)
    return file.path if file and is_plan(file.path) else None
