"""A plain number's widget for a distance, in a QGIS that does not yet heed `widget_type`."""

from __future__ import annotations

from typing import Any

from processing.gui.wrappers import WidgetWrapperFactory  # type: ignore[import-not-found]
from qgis.core import QgsProcessingParameterDistance, QgsProcessingParameterNumber


class PlainNumber:
    """QGIS makes one of these for the distance, and gets its own wrapper for a number."""

    def __new__(
        cls, distance: QgsProcessingParameterDistance, dialog: object, *cell: int, **settings: int
    ) -> Any:
        number = QgsProcessingParameterNumber(distance.name())
        number.fromVariantMap(distance.toVariantMap())
        number.setMetadata({"widget_wrapper": settings})
        wrapper = WidgetWrapperFactory.create_wrapper(number, dialog, *cell)
        wrapper.number = number  # which the wrapper points at, and does not own
        return wrapper
