"""The plain widgets that the panel's two pages are made of."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QBoxLayout, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from ..toolbox.algorithms import open_manual

ICONS = {  # of QGIS's own theme, by a button's text
    "Draw": "mActionCapturePoint",
    "Fetch the ground…": "mActionAddWmsLayer",
    "Plan": "mActionStart",
    "Stop": "mTaskCancel",
    "All options…": "mActionOptions",
    "Help": "mActionHelpContents",
    "Back to the plan": "mActionArrowLeft",
    "Mend": "mActionAddPolyline",
    "Save": "mActionFileSave",
    "Export…": "mActionSharingExport",
    "Plan again": "mActionRefresh",
}


def label(text: str = "") -> QLabel:
    made = QLabel(text)
    made.setWordWrap(True)
    made.setTextFormat(Qt.TextFormat.RichText)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
    return made


def button(text: str, tip: str, pressed: Callable[[], None]) -> QPushButton:
    made = QPushButton(icon_of(text), text)
    made.setToolTip(tip)
    made.clicked.connect(lambda _checked: pressed())
    return made


def icon_of(text: str) -> QIcon:
    return QgsApplication.getThemeIcon(f"/{ICONS[text]}.svg")


def help_button() -> QPushButton:
    return button("Help", "Open the plugin's manual", open_manual)


def row(*widgets: QWidget, stretched: int | None = None) -> QWidget:
    layout = QHBoxLayout()
    made = _holding(layout, *widgets)
    if stretched is not None:
        layout.setStretch(stretched, 1)
    return made


def column(*widgets: QWidget) -> QWidget:
    return _holding(QVBoxLayout(), *widgets)


def _holding(layout: QBoxLayout, *widgets: QWidget) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return made
