"""The strip above a scope: a line of text, and small buttons."""

from collections.abc import Sequence

from PyQt5.QtCore import QPointF, QRectF, QSize, Qt
from PyQt5.QtGui import QColor, QFont, QIcon, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF
from PyQt5.QtWidgets import QSizePolicy, QToolButton, QWidget

_ICON_SIZE = 14
_ICON_SCALE = 3  # drawn larger, for dense screens
_GAP = 10
_STROKES = {
    "pause": [[(5, 3), (5, 11)], [(9, 3), (9, 11)]],
    "resume": [[(4, 3), (11, 7), (4, 11), (4, 3)]],
    "fit": [
        [(2, 5), (2, 2), (5, 2)],
        [(9, 2), (12, 2), (12, 5)],
        [(12, 9), (12, 12), (9, 12)],
        [(5, 12), (2, 12), (2, 9)],
    ],
    "export": [[(7, 2), (7, 9)], [(4, 6), (7, 9), (10, 6)], [(2, 10), (2, 12), (12, 12), (12, 10)]],
}


def icon(name: str, colour: str) -> QIcon:
    pixmap = QPixmap(_ICON_SIZE * _ICON_SCALE, _ICON_SIZE * _ICON_SCALE)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.Antialiasing)
        painter.scale(_ICON_SCALE, _ICON_SCALE)
        painter.setPen(QPen(QColor(colour), 1.5, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin))
        for stroke in _STROKES[name]:
            painter.drawPolyline(QPolygonF([QPointF(*point) for point in stroke]))
    return QIcon(pixmap)


def smaller(font: QFont) -> QFont:
    small = QFont(font)
    small.setPointSizeF(max(8.0, 0.88 * font.pointSizeF()))
    return small


def small_button(tip: str) -> QToolButton:
    button = QToolButton()
    button.setAutoRaise(True)
    button.setIconSize(QSize(_ICON_SIZE, _ICON_SIZE))
    button.setFixedSize(22, 20)
    button.setToolTip(tip)
    button.setAccessibleName(tip)
    return button


class Caption(QWidget):
    """One line of plain text in several colours. It is cut short rather than widen its panel."""

    def __init__(self) -> None:
        super().__init__()
        self._parts: list[tuple[str, str]] = []
        self.setFont(smaller(self.font()))
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)

    def text(self) -> str:
        return "  ".join(text for text, _ in self._parts)

    def show_parts(self, parts: Sequence[tuple[str, str]]) -> None:
        """Each part is a text and its colour."""
        if list(parts) != self._parts:
            self._parts = list(parts)
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        metrics, left = self.fontMetrics(), 0
        with QPainter(self) as painter:
            for text, colour in self._parts:
                room = self.width() - left
                painter.setPen(QColor(colour))
                shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
                painter.drawText(QRectF(left, 0, room, self.height()), Qt.AlignmentFlag.AlignVCenter, shown)
                if shown != text:
                    break
                left += metrics.horizontalAdvance(text) + (_GAP if len(text) > 1 else _GAP // 3)
