"""The ground under a link, drawn with Qt alone."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from relaygis.core.io.show import palette
from relaygis.core.model.arrays import Floats
from relaygis.core.model.results import Profile

HEIGHT = 150  # pixels
GROUND = "#cdbf9f"
RAY = palette.LINKS["relay-relay"].colour
ROOM = 0.15  # of the span of heights, left above and below


class ProfileView(QWidget):
    """The view is hidden while it has no `profile`."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(HEIGHT)
        self.show_profile(None)

    def show_profile(self, profile: Profile | None) -> None:
        is_known = (
            profile is not None and np.isfinite(profile.ray).all() and profile.distance[-1] > 0
        )
        self.profile = profile if is_known else None
        self.setVisible(bool(is_known))
        self.update()

    def paintEvent(self, event: object) -> None:
        profile = self.profile
        if profile is None:
            return
        heights = np.concatenate([profile.ground, profile.ray, profile.fresnel])
        low = float(np.nanmin(heights))
        high = float(np.nanmax(heights))
        room = ROOM * max(high - low, 1.0)
        length = float(profile.distance[-1])
        line = self.fontMetrics().height()
        left = self.fontMetrics().horizontalAdvance(f"{high:,.0f} m") + line / 2
        frame = QRectF(left, 1, self.width() - left - 2, self.height() - line - 4)

        def at(distance: float, height: float) -> QPointF:
            rise = (height - low + room) / (high - low + 2 * room)
            x = frame.left() + frame.width() * distance / length
            return QPointF(x, frame.bottom() - frame.height() * rise)

        def curve(values: Floats) -> list[QPointF]:
            known = np.nan_to_num(values, nan=low - room)
            return list(map(at, profile.distance.tolist(), known.tolist()))

        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(frame, QColor(palette.HALO))
        ground = curve(profile.ground)
        ray = curve(profile.ray)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(GROUND))
        painter.drawPolygon(QPolygonF([frame.bottomLeft(), *ground, frame.bottomRight()]))
        painter.setPen(QPen(QColor(RAY), 1, Qt.PenStyle.DashLine))
        painter.drawPolyline(QPolygonF(curve(profile.fresnel)))
        painter.setPen(QPen(QColor(RAY), 2))
        painter.drawPolyline(QPolygonF(ray))
        painter.setPen(QPen(QColor(palette.INK), 2))
        for end in (0, -1):  # the masts
            painter.drawLine(ground[end], ray[end])

        painter.setPen(self.palette().windowText().color())
        for height in (low, high):
            painter.drawText(QPointF(0, at(0, height).y() + line / 3), f"{height:,.0f} m")
        below = QRectF(frame.left(), frame.bottom() + 2, frame.width(), line)
        painter.drawText(below, Qt.AlignmentFlag.AlignLeft, "0")
        painter.drawText(below, Qt.AlignmentFlag.AlignRight, f"{length:,.0f} m")
        painter.end()
