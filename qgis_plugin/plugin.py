"""Registers the provider with QGIS."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ICON, Place, Verify
from .requirements import missing_library


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "relaygis"

    def name(self) -> str:
        return "relaygis"

    def longName(self) -> str:
        return "relaygis: radio relays for sensor networks"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def warningMessage(self) -> str:
        return missing_library()

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(Place())
        self.addAlgorithm(Verify())


class Plugin:
    def __init__(self) -> None:
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
