"""The plugin adds its algorithms, menu, panel and button to QGIS, and takes them away again."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QComboBox, QMenu, QWidget

from relaygis.core.model.presets import PRESETS, in_words

from .requirements import missing_library
from .toolbox.algorithms import ICON, LAST_VALUES, Provider, open_manual
from .toolbox.tools import TOOLS


class Plugin:
    """The plugin as QGIS loads it. `iface` is None where QGIS runs without its desktop."""

    def __init__(self, iface: Any):
        self._iface = iface
        self.provider: Provider | None = None
        self.menu: QMenu | None = None
        self.panel: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is None:
            return
        QgsProject.instance().cleared.connect(self._forget_values)
        menu = QMenu("relaygis", self._iface.mainWindow())
        self.menu = menu
        menu.setIcon(QIcon(ICON))
        for name, tool in TOOLS.items():
            menu.addAction(f"{tool.title}…", partial(self._open, name))
        if not missing_library():
            from .panel.dock import PlanPanel

            self.panel = PlanPanel(self._iface, self._open)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
            self.panel.hide()
            menu.addSeparator()
            menu.addAction("Open a plan…", self.panel.choose_plan)
            toggle = self.panel.toggleViewAction()
            toggle.setIcon(QIcon(ICON))
            menu.addAction(toggle)
            self._iface.addToolBarIcon(toggle)
        menu.addSeparator()
        menu.addAction("Help", open_manual)
        self._iface.pluginMenu().addMenu(menu)

    def unload(self) -> None:
        if self.panel is not None:
            self.panel.shut_down()
            self._iface.removeToolBarIcon(self.panel.toggleViewAction())
            self._iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
        if self.menu is not None:
            QgsProject.instance().cleared.disconnect(self._forget_values)
            self._iface.pluginMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
        self.menu = None
        self.panel = None

    def _forget_values(self) -> None:
        LAST_VALUES.clear()

    def _open(self, name: str, given: dict[str, Any] | None = None) -> None:
        """Show an algorithm's form, with the `given` values in place of its last ones.

        A plan that it asks for is the panel's, and so are sensors.
        """
        import processing  # type: ignore[import-not-found]

        live = self.panel.live if self.panel is not None else None
        values = dict(LAST_VALUES if name == "place" and given is None else given or {})
        if live and name not in ("place", "calibrate", "fetch"):
            values["PLAN"] = str(live.plan.path)
        elif live and name != "calibrate":  # or QGIS would offer the relays
            values.setdefault("INPUT", f"{live.plan.path}|layername=sensors")
        dialog = processing.createAlgorithmDialog(f"relaygis:{name}", values)
        _name_radios(dialog)
        dialog.show()
        dialog.exec()
        dialog.close()  # which Esc alone does not do


def _name_radios(dialog: QWidget) -> None:
    """Put the presets' names in words. A parameter itself can list only its values."""
    for box in dialog.findChildren(QComboBox):
        for name in PRESETS:
            if (index := box.findData(name)) >= 0:
                box.setItemText(index, f"{in_words(name)} ({name})")
