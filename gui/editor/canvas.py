"""The view of the scene, and what the mouse does in it."""

from dataclasses import dataclass

from PyQt5 import QtGui
from PyQt5.QtCore import QLineF, QPoint, QPointF, QRect, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPen, QTransform
from PyQt5.QtWidgets import QFrame, QGraphicsView, QWidget

from .diagram import Link
from .items import BlockItem, WireItem
from .overlays import Breadcrumb, Notice
from .palette import BLOCK_MIME_TYPE
from .scene import Scene

MIN_ZOOM, MAX_ZOOM, ZOOM_STEP = 0.15, 3.0, 1.2
_REACH, _MARGIN, _GRID = 11, 16, 11
_ROOM = 3000  # to pan in, on every side of the blocks
_EMPTY = "Drag a block here from the palette, or search for one and press Enter.\nStart with a source, such as file."


@dataclass(frozen=True)
class _End:
    block: str
    index: int
    is_output: bool


class Canvas(QGraphicsView):
    block_dropped = pyqtSignal(str, QPointF, object)
    """A type of block, its place, and the Link of the wire there or None."""
    blocks_moved = pyqtSignal(object)
    """With the Link of the wire that one unwired block was put on, or None."""
    block_opened = pyqtSignal(str)
    wire_clicked = pyqtSignal(str)
    resized = pyqtSignal()

    def __init__(self, board: Scene, parent: QWidget) -> None:
        super().__init__(board, parent)
        self.board, self.model = board, board.model
        self.keeps_fit = True
        """Whether the view follows its size, as it does until the user zooms or pans."""
        self._anchor: _End | None = None
        self._lifted: Link | None = None
        self._pressed_port: _End | None = None
        self._pointer = QPointF()
        self._pressed_at = QPoint()
        self._panned_from: QPoint | None = None
        self._places_at_press = board.places
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setDragMode(QGraphicsView.DragMode.RubberBandDrag)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.setResizeAnchor(QGraphicsView.ViewportAnchor.AnchorViewCenter)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMouseTracking(True)
        self.notice, self.breadcrumb = Notice(self), Breadcrumb(self)

    @property
    def zoom(self) -> float:
        return self.transform().m11()

    def make_room(self) -> None:
        room = self.board.itemsBoundingRect().adjusted(-_ROOM, -_ROOM, _ROOM, _ROOM)
        self.setSceneRect(room.united(self.sceneRect()))

    def fit(self) -> None:
        self.make_room()
        box = self.board.itemsBoundingRect().adjusted(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN)
        covered = 0 if self.breadcrumb.isHidden() else self.breadcrumb.sizeHint().height()
        zoom = max(MIN_ZOOM, min(1.0, self.width() / box.width(), (self.height() - covered) / box.height()))
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self.centerOn(box.center() - QPointF(0, covered / 2 / zoom))
        self.keeps_fit = True

    def zoom_by(self, factor: float, about: QPoint | None = None) -> None:
        about = self.rect().center() if about is None else about
        fixed = self.mapToScene(about)
        zoom = min(MAX_ZOOM, max(MIN_ZOOM, self.zoom * factor))
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self._pan(about - self.mapFromScene(fixed))

    def cancel_wire(self) -> None:
        self._anchor = self._lifted = None
        for block in self.board.blocks.values():
            block.verdicts = {}
        for wire in self.board.wires.values():
            wire.show()
        self.board.update()

    def resizeEvent(self, event: QtGui.QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self.notice.hide()
        self.resized.emit()

    def wheelEvent(self, event: QtGui.QWheelEvent | None) -> None:
        assert event
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom_by(ZOOM_STEP ** (event.angleDelta().y() / 120), event.pos())
        else:
            self.keeps_fit = False
            super().wheelEvent(event)

    def mousePressEvent(self, event: QtGui.QMouseEvent | None) -> None:
        assert event
        self._pressed_at, self._places_at_press = event.pos(), self.board.places
        if event.button() == Qt.MouseButton.MiddleButton:
            self._panned_from = event.pos()
        elif event.button() == Qt.MouseButton.RightButton:
            if (item := self.itemAt(event.pos())) and not item.isSelected():
                self.board.clearSelection()
                item.setSelected(True)
        elif self._anchor:  # the second of two clicks
            link = self._link_to(event.pos())
            self.cancel_wire()
            if link:
                self.model.wire(link)
        elif end := self._port_at(event.pos()):
            self._pointer, self._pressed_port = self.mapToScene(event.pos()), end
            self._begin_wire(end, may_lift=True)
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QtGui.QMouseEvent | None) -> None:
        assert event
        if self._panned_from is not None:
            self._pan(event.pos() - self._panned_from)
            self._panned_from = event.pos()
        elif self._anchor:
            self._pointer = self.mapToScene(event.pos())
            link = self._link_to(event.pos())
            self.notice.say(self.model.objection(link) if link else "")
            self.board.update()
        else:
            super().mouseMoveEvent(event)
            if isinstance(self.board.mouseGrabberItem(), BlockItem):
                self.board.route(only=[item.node.name for item in self.board.blocks.values() if item.isSelected()])

    def mouseReleaseEvent(self, event: QtGui.QMouseEvent | None) -> None:
        assert event
        self._panned_from = None
        is_click = (event.pos() - self._pressed_at).manhattanLength() < 4
        if self._anchor:
            link, lifted = self._link_to(event.pos()), self._lifted
            self.cancel_wire()
            if is_click and self._pressed_port:
                self._begin_wire(self._pressed_port, may_lift=False)
            elif link:
                self.model.wire(link, lifted)
            elif lifted:
                self.model.restructure("remove a wire", lambda document: self.model.cut(document, lifted))
            return
        dragged = self.board.mouseGrabberItem()
        super().mouseReleaseEvent(event)
        if isinstance(dragged, BlockItem) and self.board.places != self._places_at_press:
            for block in (self.board.blocks[name] for name in self.board.selected):
                block.setPos(round(block.x() / _GRID) * _GRID, round(block.y() / _GRID) * _GRID)
            if is_click:
                self.board.sync()
            else:
                name = dragged.node.name
                is_loose = self.board.selected == [name] and not any(
                    name in (k.source, k.target) for k in self.board.wires
                )
                self.blocks_moved.emit(self._wire_at(event.pos()) if is_loose else None)
        elif is_click and event.button() == Qt.MouseButton.LeftButton and not self._port_at(event.pos()):
            wire = self.itemAt(event.pos())
            if isinstance(wire, WireItem) and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                self.wire_clicked.emit(wire.link.reference)

    def mouseDoubleClickEvent(self, event: QtGui.QMouseEvent | None) -> None:
        if event and isinstance(block := self.itemAt(event.pos()), BlockItem):
            self.cancel_wire()
            self.block_opened.emit(block.node.name)

    def dragEnterEvent(self, event: QtGui.QDragEnterEvent | None) -> None:
        self.dragMoveEvent(event)

    def dragMoveEvent(self, event: QtGui.QDragMoveEvent | None) -> None:
        if event and (mime := event.mimeData()):
            event.setAccepted(mime.hasFormat(BLOCK_MIME_TYPE))  # files are left to the window

    def dragLeaveEvent(self, event: QtGui.QDragLeaveEvent | None) -> None:
        """Ignore the event, since drags are handled here and never passed to the scene."""

    def dropEvent(self, event: QtGui.QDropEvent | None) -> None:
        if event and (mime := event.mimeData()) and mime.hasFormat(BLOCK_MIME_TYPE):
            event.acceptProposedAction()
            type_name = mime.data(BLOCK_MIME_TYPE).data().decode()
            self.block_dropped.emit(type_name, self.mapToScene(event.pos()), self._wire_at(event.pos()))

    def drawBackground(self, painter: QPainter | None, rect: QRectF) -> None:
        assert painter
        painter.fillRect(rect.adjusted(-2, -2, 2, 2), QColor(self.board.theme.canvas))

    def drawForeground(self, painter: QPainter | None, rect: QRectF) -> None:
        assert painter
        if self._anchor and (block := self.board.blocks.get(self._anchor.block)):
            painter.setPen(QPen(QColor(self.board.theme.accent), 2, Qt.PenStyle.DashLine))
            painter.drawLine(block.port(self._anchor.index, self._anchor.is_output), self._pointer)
        elif not self.board.blocks:
            painter.resetTransform()
            painter.setPen(QColor(self.board.theme.muted))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, _EMPTY)

    def _pan(self, by: QPoint) -> None:
        self.keeps_fit = False
        for bar, distance in ((self.horizontalScrollBar(), by.x()), (self.verticalScrollBar(), by.y())):
            if bar:
                bar.setValue(bar.value() - distance)

    def _port_at(self, at: QPoint) -> _End | None:
        for name, block in self.board.blocks.items():
            for is_output, count in ((True, len(block.node.outputs)), (False, len(block.node.inputs))):
                for index in range(count):
                    if QLineF(block.port(index, is_output), self.mapToScene(at)).length() < _REACH:
                        return _End(name, index, is_output)
        return None

    def _wire_at(self, at: QPoint) -> Link | None:
        near = self.items(QRect(at, at).adjusted(-_REACH // 2, -_REACH // 2, _REACH // 2, _REACH // 2))
        return next((item.link for item in near if isinstance(item, WireItem)), None)

    def _begin_wire(self, end: _End, *, may_lift: bool) -> None:
        """Dragging from a wired input lifts that wire off it."""
        there = [link for link in self.board.wires if _End(link.target, link.input, False) == end]
        if there and may_lift:
            self._lifted = there[-1]
            self.board.wires[self._lifted].hide()
            end = _End(self._lifted.source, self._lifted.output, True)
        self._anchor = end
        for name, block in self.board.blocks.items() if end.is_output else ():
            links = [self._link(end, _End(name, index, False)) for index in range(len(block.node.inputs))]
            block.verdicts = {link.input: not self.model.objection(link) for link in links}

    def _link(self, output: _End, target: _End) -> Link:
        reference = self.model.diagram.nodes[output.block].reference(output.index)
        return Link(output.block, output.index, target.block, target.index, reference)

    def _link_to(self, at: QPoint) -> Link | None:
        """The wire that letting go here would make: to a port, or to the first free one of a block."""
        anchor, end = self._anchor, self._port_at(at)
        if anchor is None or anchor.block not in self.board.blocks:
            return None
        if end is None or end.is_output == anchor.is_output:
            block = self.board.blocks[end.block] if end else self.itemAt(at)
            if not isinstance(block, BlockItem) or block.node.name == anchor.block:
                return None
            node = block.node
            count = len(node.inputs if anchor.is_output else node.outputs)
            taken = {link.input for link in self.board.wires if link.target == node.name and link != self._lifted}
            free = [index for index in range(count) if index not in taken or not anchor.is_output]
            if not count:
                return None
            end = _End(node.name, min(free, default=0), not anchor.is_output)
        return self._link(anchor, end) if anchor.is_output else self._link(end, anchor)
