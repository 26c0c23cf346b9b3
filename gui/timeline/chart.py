"""The timeline's picture, and what the mouse and the keys do in it."""

import numpy as np
from PyQt5 import QtGui
from PyQt5.QtCore import QLineF, QPoint, QPointF, QRectF, QSize, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF
from PyQt5.QtWidgets import QToolTip, QWidget

from ...blocks.core.state import State
from ..scopes.header import smaller
from ..theme import LIGHT
from ..widgets import clock, plain_tip
from .lanes import GUTTER, MARKS_HEIGHT, Lanes, Picture, Scale
from .marks import Mark, Marks
from .playhead import Playhead

_DRAG_PIXELS, _MARK_PIXELS = 5, 7
_ZOOM_STEP, _NARROWEST_S = 1.3, 5.0
_SELECTION_ALPHA = 45
_BARE_HEIGHT = 48


class Chart(QWidget):
    """A click jumps, a drag selects, the wheel zooms, and a double click shows everything again or edits a mark."""

    mark_chosen = pyqtSignal(object)
    key_changed = pyqtSignal(dict)

    def __init__(self, playhead: Playhead, marks: Marks) -> None:
        super().__init__()
        self.playhead, self.marks, self.theme = playhead, marks, LIGHT
        self.picture, self.has_lanes = Picture(), True
        self.zoom: tuple[float, float] | None = None
        self._drawn: tuple[object, QPixmap] | None = None
        self._seen: object = None
        self._pressed_at: int | None = None
        self.setFont(smaller(self.font()))
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        marks.changed.connect(self.update)

    @property
    def scale(self) -> Scale:
        head = self.playhead
        return Scale(*(self.zoom or (head.start_s, max(head.end_s, head.start_s + 1))), self.width())

    def set_lanes(self, has_lanes: bool) -> None:
        """Set the height for the lanes. A run without results needs room only for the axis and the marks."""
        self.has_lanes = has_lanes
        self.updateGeometry()

    def show_picture(self, picture: Picture) -> None:
        self.picture, self._drawn = picture, None
        self.update()

    def follow(self) -> None:
        """Repaint if the playhead has moved by a pixel. A zoomed view turns its page to keep up."""
        head = self.playhead
        if self.zoom and head.is_playing and not self.zoom[0] <= head.time_s <= self.zoom[1]:
            self._look_at(head.time_s, self.zoom[1] - self.zoom[0])
        scale = self.scale
        if (seen := (scale, round(scale.x(head.time_s)), round(scale.x(head.reached_s)), head.selection)) != self._seen:
            self._seen = seen
            self.update()

    def mark_at(self, at: QPoint) -> Mark | None:
        scale = self.scale
        nearest = min(self.marks.all, key=lambda mark: abs(scale.x(mark.time_s) - at.x()), default=None)
        return nearest if nearest and abs(scale.x(nearest.time_s) - at.x()) <= _MARK_PIXELS else None

    def sizeHint(self) -> QSize:
        return QSize(600, 150)

    def minimumSizeHint(self) -> QSize:
        return QSize(300, 116 if self.has_lanes else _BARE_HEIGHT)

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        scale, theme, head, height = self.scale, self.theme, self.playhead, self.height()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._lanes(scale))
            painter.setClipRect(QRectF(GUTTER - _MARK_PIXELS, 0, self.width(), height))
            if head.selection:
                tint, (left, right) = QColor(theme.accent), map(scale.x, head.selection)
                tint.setAlpha(_SELECTION_ALPHA)
                painter.fillRect(QRectF(left, 0, right - left, height), tint)
            xs = [*(scale.x(mark.time_s) for mark in self.marks.all), self.width()]
            for mark, x, next_x in zip(self.marks.all, xs, xs[1:], strict=False):
                painter.setPen(QPen(QColor(theme.text), 1, Qt.PenStyle.DotLine))
                painter.drawLine(QLineF(x, 2, x, height - MARKS_HEIGHT))
                note = self.fontMetrics().elidedText(
                    mark.note, Qt.TextElideMode.ElideRight, int(min(next_x - x, 400)) - 12
                )
                painter.drawText(QPointF(x + 9, MARKS_HEIGHT - 4), note)
                painter.setBrush(QColor(theme.text))
                painter.drawPolygon(QPolygonF([QPointF(x, 2), QPointF(x + 7, 6), QPointF(x, 10)]))
            painter.setPen(QPen(QColor(theme.accent), 2))
            painter.drawLine(QLineF(scale.x(head.time_s), 0, scale.x(head.time_s), height - MARKS_HEIGHT))

    def mousePressEvent(self, event: QtGui.QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self._pressed_at = event.x()

    def mouseMoveEvent(self, event: QtGui.QMouseEvent | None) -> None:
        assert event
        if self._pressed_at is None:
            QToolTip.showText(event.globalPos(), self._tip(event.pos()), self)
        elif abs(event.x() - self._pressed_at) > _DRAG_PIXELS:
            head = self.playhead
            first_s, last_s = np.clip(
                sorted(map(self.scale.time_s, (self._pressed_at, event.x()))), head.start_s, head.end_s
            )
            head.selection = float(first_s), float(last_s)

    def mouseReleaseEvent(self, event: QtGui.QMouseEvent | None) -> None:
        assert event
        head, pressed_at, self._pressed_at = self.playhead, self._pressed_at, None
        if pressed_at is not None and abs(event.x() - pressed_at) <= _DRAG_PIXELS:
            mark = self.mark_at(event.pos()) if event.y() < MARKS_HEIGHT else None
            head.jump(mark.time_s if mark else self.scale.time_s(event.x()))
            if head.selection and not head.selection[0] <= head.time_s <= head.selection[1]:
                head.selection = None
        elif pressed_at is not None and head.selection:
            head.jump(head.selection[0])

    def mouseDoubleClickEvent(self, event: QtGui.QMouseEvent | None) -> None:
        if event and (mark := self.mark_at(event.pos())):
            self.mark_chosen.emit(mark)
        else:
            self.zoom = None

    def wheelEvent(self, event: QtGui.QWheelEvent | None) -> None:
        assert event
        scale, turn = self.scale, event.angleDelta()
        span_s, fixed_s = scale.last_s - scale.first_s, scale.time_s(event.pos().x())
        narrowed_s = max(_NARROWEST_S, span_s / _ZOOM_STEP ** (turn.y() / 120))
        self._look_at(
            fixed_s - (fixed_s - scale.first_s) * narrowed_s / span_s - turn.x() * scale.s_per_pixel, narrowed_s
        )

    def _look_at(self, first_s: float, span_s: float) -> None:
        head = self.playhead
        first_s = max(head.start_s, min(first_s, head.end_s - span_s))
        self.zoom = (first_s, first_s + span_s) if span_s < head.end_s - head.start_s else None

    def _lanes(self, scale: Scale) -> QPixmap:
        look = scale, self.height(), self.theme
        if self._drawn is None or self._drawn[0] != look:
            pixmap = QPixmap(self.size() * self.devicePixelRatioF())
            pixmap.setDevicePixelRatio(self.devicePixelRatioF())
            pixmap.fill(QColor(self.theme.window))
            with QPainter(pixmap) as painter:
                painter.setFont(self.font())
                lanes = Lanes(painter, scale, self.height(), self.theme)
                lanes.paint(self.picture)
            self._drawn = look, pixmap
            self.key_changed.emit(lanes.key)
        return self._drawn[1]

    def _tip(self, at: QPoint) -> str:
        time_s, mark = self.scale.time_s(at.x()), self.mark_at(at)
        lines = [clock(time_s), mark.note if mark else ""]
        for person in self.picture.people:
            row = int(np.searchsorted(person.times, time_s, "right")) - 1
            for rate in person.rates if row >= 0 and time_s - person.times[row] <= person.step_s else ():
                reason = person.reasons(rate)[row]
                value = (
                    f"{person.columns[rate][row]:.1f}/min" if reason == State.MEASURING else person.reason_label(reason)
                )
                lines.append(f"{rate.removesuffix('_bpm').capitalize()}: {value}")
            near_s = max(person.step_s, 2 * self.scale.s_per_pixel)
            for event in person.events:
                if event.start_s - near_s <= time_s <= event.start_s + np.nan_to_num(event.duration_s) + near_s:
                    lines.append(f"{event.kind.capitalize()} at {clock(event.start_s)}")
        return plain_tip(*lines) if at.x() >= GUTTER else ""
