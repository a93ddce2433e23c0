"""The algorithms' place in the Processing Toolbox."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..requirements import missing_library
from .algorithms import ALGORITHMS, ICON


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
        for kind in ALGORITHMS:
            self.addAlgorithm(kind())
