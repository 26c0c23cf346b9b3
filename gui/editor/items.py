"""How blocks and wires are drawn."""

from dataclasses import dataclass
from itertools import groupby

from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPainterPathStroker, QPen, QPolygonF
from PyQt5.QtWidgets import QGraphicsItem, QGraphicsPathItem, QStyleOptionGraphicsItem, QWidget

from ...blocks.core.stream import Stream
from ..theme import Theme
from .diagram import OUTPUT_PREFIX, Link, Node, Point
from .layout import LABEL_WIDTH, LINE_HEIGHT, WIDTH, height, port_y
from .text import wire_label

_RADIUS, _PORT_RADIUS, _PADDING = 6.0, 4.0, 11
_DIMMED = 0.62
_BUSY_LOAD = 0.8
_FAILURE_WIDTH, _FAILURE_CHARACTERS = 250, 300
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


@dataclass
class Activity:
    """What a block is doing in a run."""

    load: float = 0.0
    dropped: int = 0


def _font(pixels: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPixelSize(pixels)
    font.setBold(bold)
    return font


def _write(painter: QPainter, box: QRectF, text: str, colour: str, font: QFont, align: int = _LEFT) -> None:
    """Draw one line of text. If it does not fit, use smaller type, or else shorten it."""
    for _ in range(2):
        if QFontMetricsF(font).horizontalAdvance(text) > box.width():
            font.setPixelSize(font.pixelSize() - 1)
    painter.setFont(font)
    painter.setPen(QColor(colour))
    text = QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideRight, box.width() + 1)
    painter.drawText(box, int(align) | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, text)


class BlockItem(QGraphicsItem):
    def __init__(self, node: Node, theme: Theme) -> None:
        super().__init__()
        self.node, self.theme = node, theme
        self.skipped = self.failure = ""
        self.has_problem = False
        self.streams: list[Stream | None] = []
        self.activity: Activity | None = None
        self.verdicts: dict[int, bool] = {}
        """While a wire is dragged: whether each input would take it."""
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIsSelectable)
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIsMovable)

    @property
    def body(self) -> QRectF:
        return QRectF(0, 0, WIDTH, height(self.node))

    def port(self, index: int, output: bool) -> QPointF:
        """Where a port is in the scene."""
        return self.pos() + QPointF(WIDTH if output else 0, port_y(index))

    def set_failure(self, message: str) -> None:
        self.prepareGeometryChange()
        self.failure = message if len(message) < _FAILURE_CHARACTERS else message[:_FAILURE_CHARACTERS] + "…"
        self.setZValue(1 if message else 0)

    def boundingRect(self) -> QRectF:
        box = self.body.adjusted(-8, -9, LABEL_WIDTH + 2 if self.node.outputs else 8, 4)
        return box.united(self._failure_box()) if self.failure else box

    def shape(self) -> QPainterPath:
        path = QPainterPath()
        path.addRect(self.body)
        return path

    def paint(
        self, painter: QPainter | None, option: QStyleOptionGraphicsItem | None, widget: QWidget | None = None
    ) -> None:
        assert painter
        theme, node = self.theme, self.node
        faulty = bool(self.failure) or self.has_problem
        pen = QPen(QColor(theme.error if faulty else theme.accent if self.isSelected() else theme.muted))
        pen.setWidthF(2.4 if self.isSelected() else 1.4 if faulty else 0.8)
        if self.skipped or node.interface.missing or not node.is_block:
            pen.setStyle(Qt.PenStyle.DashLine)
        painter.setOpacity(_DIMMED if self.skipped and not self.isSelected() else 1)
        painter.setPen(pen)
        painter.setBrush(QColor(theme.panel))
        painter.drawRoundedRect(self.body, _RADIUS, _RADIUS)
        ends = {"sources": theme.accent, "sinks": theme.good, "scopes": theme.warning}
        if colour := theme.error if self.failure else ends.get(node.interface.family):
            tint = QColor(colour)
            tint.setAlpha(80 if self.failure else 0 if self.skipped else 26)
            painter.setBrush(tint)
            painter.drawRoundedRect(self.body, _RADIUS, _RADIUS)
        line = QRectF(_PADDING, 5, WIDTH - 2 * _PADDING + 3, 18)
        _write(painter, line, node.name.removeprefix(OUTPUT_PREFIX), theme.text, _font(13, bold=True))
        kind = f"{node.type_name} ›" if node.interface.flowgraph else node.type_name  # noqa: RUF001
        _write(painter, line.translated(0, 16), kind, theme.muted, _font(12))
        for back, text in enumerate(reversed(node.settings), 1):
            box = QRectF(_PADDING, height(node) - 3 - back * LINE_HEIGHT, line.width(), LINE_HEIGHT)
            _write(painter, box, text, theme.accent, _font(11))
        painter.setOpacity(1)
        self._paint_ports(painter)
        self._paint_status(painter)

    def _paint_ports(self, painter: QPainter) -> None:
        theme, node = self.theme, self.node
        both_sides = len(node.inputs) > 1 and len(node.outputs) > 1
        room = (WIDTH - 2 * _PADDING) / (2 if both_sides else 1)
        for index, port in enumerate(node.inputs):
            verdict = self.verdicts.get(index)
            colour = QColor(theme.muted if verdict is None else theme.good if verdict else theme.error)
            radius = _PORT_RADIUS + (2 if verdict else 0)
            painter.setPen(QPen(colour, 1.3))
            painter.setBrush(QColor(theme.panel) if port.optional else colour)
            painter.drawEllipse(QPointF(0, port_y(index)), radius, radius)
            if index:
                _write(painter, QRectF(_PADDING, port_y(index) - 8, room, 16), str(port.name), theme.muted, _font(11))
        for index, name in enumerate(node.outputs):
            y = port_y(index)
            painter.setPen(QPen(QColor(theme.muted), 1.3))
            painter.setBrush(QColor(theme.muted))
            painter.drawEllipse(QPointF(WIDTH, y), _PORT_RADIUS, _PORT_RADIUS)
            if index:
                _write(painter, QRectF(WIDTH - _PADDING - room, y - 8, room, 16), name, theme.muted, _font(11), _RIGHT)
            if stream := self.streams[index] if index < len(self.streams) else None:
                for text, top in zip(wire_label(stream), (y - 14, y + 1), strict=True):
                    _write(painter, QRectF(WIDTH + 6, top, LABEL_WIDTH - 6, 13), text, theme.muted, _font(11))

    def _paint_status(self, painter: QPainter) -> None:
        theme, activity = self.theme, self.activity
        badge, colour = self.skipped, theme.muted
        if self.failure:
            badge, colour = "failed", theme.error
            box = self._failure_box()
            painter.setPen(QColor(theme.error))
            painter.setBrush(QColor(theme.panel))
            painter.drawRoundedRect(box.adjusted(1, 1, -1, -1), _RADIUS, _RADIUS)
            painter.setFont(_font(12))
            painter.drawText(box.adjusted(8, 6, -8, -6), Qt.TextFlag.TextWordWrap, self.failure)
        elif self.node.interface.missing:
            badge, colour = "missing", theme.error
        elif activity:
            colour = theme.warning if activity.dropped or activity.load > _BUSY_LOAD else theme.good
            badge = f"{activity.load:.0%}" if activity.load >= 0.01 else "<1%"
            badge += f" · {activity.dropped:,} dropped" if activity.dropped else ""
            bar = int((WIDTH - 2 * _PADDING) * min(activity.load, 1))
            painter.fillRect(QRectF(_PADDING, 2, bar, 2), QColor(colour))
        if badge:
            width = min(WIDTH - 12, QFontMetricsF(_font(10)).horizontalAdvance(badge) + 12)
            box = QRectF(WIDTH - 6 - width, -8, width, 14)
            painter.setPen(QPen(QColor(colour), 0.7))
            painter.setBrush(QColor(theme.panel))
            painter.drawRoundedRect(box, 7, 7)
            _write(painter, box, badge, colour, _font(10), Qt.AlignmentFlag.AlignHCenter)

    def _failure_box(self) -> QRectF:
        room = QRectF(0, height(self.node) + 12, _FAILURE_WIDTH, 0)
        return (
            QFontMetricsF(_font(12)).boundingRect(room, Qt.TextFlag.TextWordWrap, self.failure).adjusted(-8, -6, 9, 6)
        )


class WireItem(QGraphicsPathItem):
    def __init__(self, link: Link, theme: Theme) -> None:
        super().__init__()
        self.link, self.theme = link, theme
        self.carries = True
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIsSelectable)
        self.setAcceptHoverEvents(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setPen(QPen(QColor(), 10))  # sets the bounds; `paint` picks its own pen
        self.setZValue(-1)

    def set_route(self, corners: list[Point]) -> None:
        points = [QPointF(*corner) for corner, _ in groupby(corners)]
        path = QPainterPath(points[0])
        for before, corner, after in zip(points, points[1:], points[2:], strict=False):
            back, ahead = QLineF(corner, before), QLineF(corner, after)
            radius = min(_RADIUS, back.length() / 2, ahead.length() / 2)
            path.lineTo(back.pointAt(radius / back.length()))
            path.quadTo(corner, ahead.pointAt(radius / ahead.length()))
        path.lineTo(points[-1])
        self.setPath(path)

    def shape(self) -> QPainterPath:
        """The line alone, without the area that it encloses."""
        return QPainterPathStroker(self.pen()).createStroke(self.path())

    def paint(
        self, painter: QPainter | None, option: QStyleOptionGraphicsItem | None, widget: QWidget | None = None
    ) -> None:
        assert painter
        lit = self.isSelected() or self.isUnderMouse()
        pen = QPen(QColor(self.theme.accent if lit else self.theme.muted), 2.6 if lit else 1.3)
        pen.setStyle(Qt.PenStyle.SolidLine if self.carries else Qt.PenStyle.DotLine)
        painter.strokePath(self.path(), pen)
        tip, arrow = self.path().currentPosition() - QPointF(_PORT_RADIUS, 0), QPainterPath()
        arrow.addPolygon(QPolygonF([tip, tip + QPointF(-8, -4), tip + QPointF(-8, 4)]))
        painter.fillPath(arrow, pen.color())
