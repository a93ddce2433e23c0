"""A coverage raster's look on the map."""

from __future__ import annotations

import math

from qgis.core import (
    QgsColorRampShader,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from relaygis.core.io.show import palette
from relaygis.core.model.wording import percent

from ..compat import DISCRETE

RELIABILITY_BAND = 2
OPACITY = 0.45  # so that the map shows through
EVEN_CHANCE = 0.5  # below which a link is more likely to fail


def style_coverage(reliability: float, layer: QgsRasterLayer) -> None:
    """Colour the ground by whether a link from there is as reliable as the plan demands."""
    good, _, doubtful, bad = (look.colour for look in palette.MARGINS.values())
    low = min(EVEN_CHANCE, reliability)
    wanted = percent(reliability)
    classes = [(low, bad, f"Under {percent(low)} reliable")]
    if reliability > low:
        classes.append((reliability, doubtful, f"{100 * low:.4g} to {wanted}"))
    classes.append((math.inf, good, f"{wanted} or more"))
    ramp = QgsColorRampShader(0, 1)
    ramp.setColorRampType(DISCRETE)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(top, QColor(colour), text)
            for top, colour, text in classes
        ]
    )
    shader = QgsRasterShader(0, 1)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), RELIABILITY_BAND, shader)
    renderer.setOpacity(OPACITY)
    layer.setRenderer(renderer)
    layer.triggerRepaint()
