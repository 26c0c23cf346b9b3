"""Notices that float over the canvas, so that nothing moves when they appear."""

import functools
from collections.abc import Callable, Mapping, Sequence

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QFrame, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from ..widgets import button, empty_layout, in_window_words, literal, plain_label
from .text import label

_MARGIN = 16
_NOTICE_MS = 8000


class Notice(QFrame):
    """Says why something was refused, and may offer ways out."""

    def __init__(self, canvas: QWidget) -> None:
        super().__init__(canvas)
        self.setObjectName("notice")
        self._canvas, self._label, self._row = canvas, label(), QHBoxLayout()
        self.offers: dict[str, QPushButton] = {}
        self._column = QVBoxLayout(self)
        self._column.addWidget(self._label)
        self._column.addLayout(self._row)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.hide)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def say(self, message: str, offers: Mapping[str, Callable[[], None]] | None = None) -> None:
        """Show a message, or hide the notice if the message is empty.

        A message with offers stays until the next one.
        """
        self._label.setText(in_window_words(message))
        empty_layout(self._row)
        self.offers = {text: button(literal(text), take) for text, take in (offers or {}).items()}
        for offer in self.offers.values():
            self._row.addWidget(offer)
            offer.show()
        self._row.addStretch()
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, not offers)
        width = self._canvas.width() - 2 * _MARGIN
        height = self._column.totalHeightForWidth(width)
        self.setGeometry(_MARGIN, self._canvas.height() - height - _MARGIN, width, height)
        self.setVisible(bool(message))
        self._timer.stop()
        if not offers:
            self._timer.start(_NOTICE_MS)


class Breadcrumb(QFrame):
    """The way from the flowgraph down to the one that is shown."""

    chosen = pyqtSignal(tuple)
    open_wanted = pyqtSignal()

    def __init__(self, canvas: QWidget) -> None:
        super().__init__(canvas)
        self.setObjectName("breadcrumb")
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(4, 3, 4, 3)
        self._row.setSizeConstraint(QHBoxLayout.SizeConstraint.SetFixedSize)
        self.steps: list[QPushButton] = []
        self.hide()

    def show_path(self, top: str, inside: Sequence[str]) -> None:
        empty_layout(self._row)
        *outer, here = top, *inside
        self.steps = []
        for depth, name in enumerate(outer):
            self.steps.append(button(literal(name), functools.partial(self.chosen.emit, tuple(inside[:depth]))))
            self._row.addWidget(self.steps[-1])
            self._row.addWidget(plain_label("›"))  # noqa: RUF001
        self._row.addWidget(plain_label(here))
        self._row.addSpacing(_MARGIN)
        self.open_button = button("Open on its own", self.open_wanted.emit)
        self._row.addWidget(self.open_button)
        self.setVisible(bool(inside))
