"""Small parts that the window, the editor and the monitor share."""

import html
import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Literal

from PyQt5.QtCore import QObject, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QIcon, QPainter, QPixmap, QPolygonF
from PyQt5.QtWidgets import (
    QAction,
    QDockWidget,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMenuBar,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from .theme import Theme

_ICON_PIXELS = 48


def plain_label(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def plain_tip(*lines: str) -> str:
    """A tooltip that shows the lines as they are, without the empty ones."""
    text = html.escape("\n".join(filter(None, lines)))
    return f"<p style='white-space: pre-wrap'>{text}</p>" if text else ""


def literal(text: str) -> str:
    """Escape text for menus and titles, where & would mark a shortcut."""
    return text.replace("&", "&&")


def in_window_words(message: str) -> str:
    """Reword a command-line message for the window, where settings are made in forms."""
    message = re.sub(
        r"(\. [^.]*with --(ecg|reference-rate)\b[^.]*)\.", ". Name its columns time_s and ecg or belt.", message
    )
    message = re.sub(r"`(--set [^`]+)`", r"\1", message)
    return re.sub(r"`[^`]*`|--set ", lambda found: "the setting " if found[0] == "--set " else found[0], message)


def clock(seconds: float) -> str:
    minutes, second = divmod(int(max(0, seconds) + 1e-6), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def button(text: str, slot: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)

    def click() -> None:
        slot()

    made.clicked.connect(click)
    return made


def empty_layout(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def choose_target(parent: QWidget, title: str, suggested: Path, kinds: str, endings: Collection[str]) -> Path | None:
    """A file to write, which the user has agreed to replace if it exists. It ends in one of the `endings`."""
    chosen, _ = QFileDialog.getSaveFileName(parent, title, str(suggested), kinds)
    if not chosen or Path(chosen).suffix.lower() in endings:
        return Path(chosen) if chosen else None
    path = Path(chosen + suggested.suffix)  # the dialog has asked only about the very name that it returned
    is_declined = path.exists() and ask(parent, "Replace this file?", str(path), "Replace", "Cancel") == "Cancel"
    return None if is_declined else path


def action(parent: QObject, text: str, slot: Callable[[], object], *keys: str) -> QAction:
    made = QAction(text, parent)
    made.setShortcuts(keys)

    def trigger() -> None:
        slot()

    made.triggered.connect(trigger)
    return made


def submenu(parent: QMenu | QMenuBar, title: str) -> QMenu:
    menu = QMenu(title, parent)
    parent.addMenu(menu)
    return menu


def fill_menu(menu: QMenu, entries: Iterable[QAction | None]) -> None:
    """Add the actions to a menu. None adds a separator."""
    for entry in entries:
        if entry:
            menu.addAction(entry)
        else:
            menu.addSeparator()


def raise_dock(panel: QWidget) -> None:
    if isinstance(dock := panel.parentWidget(), QDockWidget):
        dock.show()
        dock.raise_()


def ask(parent: QWidget, question: str, explanation: str, *answers: str) -> str:
    """Ask a question and return the chosen answer. The last answer is the safe one, which Enter and Escape choose."""
    box = QMessageBox(QMessageBox.NoIcon, "vitalflow", f"{question}\n\n{explanation}", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    buttons = {answer: box.addButton(answer, QMessageBox.ActionRole) for answer in answers}
    box.setDefaultButton(buttons[answers[-1]])
    box.setEscapeButton(buttons[answers[-1]])
    box.exec()
    box.deleteLater()
    return next((answer for answer, button in buttons.items() if button is box.clickedButton()), answers[-1])


def transport_icon(shape: Literal["start", "pause", "stop", "record"], colour: str) -> QIcon:
    pixmap = QPixmap(_ICON_PIXELS, _ICON_PIXELS)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setWindow(0, 0, 16, 16)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        match shape:
            case "start":
                painter.drawPolygon(QPolygonF([QPointF(3, 2), QPointF(14, 8), QPointF(3, 14)]))
            case "pause":
                for left in (3, 9):
                    painter.drawRoundedRect(QRectF(left, 2.5, 4, 11), 1, 1)
            case "stop":
                painter.drawRoundedRect(QRectF(3, 3, 10, 10), 1, 1)
            case "record":
                painter.drawEllipse(QRectF(2.5, 2.5, 11, 11))
    return QIcon(pixmap)


def window_style(theme: Theme) -> str:
    return f"""
        QToolBar {{ border: none; border-bottom: 1px solid {theme.grid}; padding: 3px; spacing: 3px; }}
        QToolBar > QLabel {{ padding: 0 4px; }}
        QToolBar > QToolButton, #timeline QToolButton
            {{ border: 1px solid transparent; border-radius: 4px; padding: 3px 6px; }}
        QToolBar > QToolButton:hover, #timeline QToolButton:hover {{ background: {theme.panel}; }}
        QToolBar > QToolButton:checked, #timeline QToolButton:checked
            {{ background: {theme.panel}; border-color: {theme.accent}; }}
        #dockTitle {{ background: {theme.panel}; }}
        #dockTitle > QToolButton {{ border: none; color: {theme.muted}; }}
        #dockTitle > QToolButton:hover {{ color: {theme.text}; }}
        QMainWindow::separator {{ background: {theme.window}; width: 5px; height: 5px; }}
    """


class Dock(QDockWidget):
    """A panel with a quiet title bar. Dragging the title moves it, and a double click floats it."""

    def __init__(self, name: str, title: str, content: QWidget) -> None:
        super().__init__(literal(title))
        self.setObjectName(name)
        self.setWidget(content)
        label, self.close_button, bar = plain_label(title), QToolButton(), QFrame()
        label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        self.close_button.setText("×")
        self.close_button.setToolTip("Close this panel")
        self.close_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.close_button.clicked.connect(self._close)
        bar.setObjectName("dockTitle")
        row = QHBoxLayout(bar)
        row.setContentsMargins(8, 1, 2, 1)
        row.addWidget(label, 1)
        row.addWidget(self.close_button)
        self.setTitleBarWidget(bar)

    def _close(self) -> None:
        self.close()
