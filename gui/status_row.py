"""The row at the foot of the window: what the run is doing, and the newest message. Its height never changes."""

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QFrame, QHBoxLayout, QMessageBox, QProgressBar, QSizePolicy, QWidget

from .theme import LIGHT, Theme
from .widgets import button, in_window_words, plain_label, plain_tip

_MENTION_MS = 10_000
_LINES = 2
_PROGRESS_WIDTH = 140


class Banner(QFrame):
    """A message line that never blocks the window. A message given to `tell` stays until it is dismissed."""

    def __init__(self) -> None:
        super().__init__()
        self.label = plain_label()
        self.label.setWordWrap(True)
        self.label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._details = ""
        self._theme, self._is_error = LIGHT, True
        self._details_button = button("Details", self._show_details)
        self._expiry = QTimer(self)
        self._expiry.setSingleShot(True)
        self._expiry.timeout.connect(self.hide)
        row = QHBoxLayout(self)
        row.setContentsMargins(12, 1, 4, 1)
        row.addWidget(self.label, 1)
        row.addWidget(self._details_button)
        row.addWidget(button("Dismiss", self.hide))
        self.hide()

    def tell(self, message: str, details: str = "", *, is_error: bool = True) -> None:
        self._expiry.stop()
        self._is_error, self._details = is_error, details
        self.set_theme(self._theme)
        self.label.setText(in_window_words(message))
        self.label.setToolTip(plain_tip(self.label.text()))
        self.show()
        self._fit()

    def mention(self, message: str) -> None:
        """Show a message for a while, unless a lasting one is on show."""
        if self.isHidden() or self._expiry.isActive():
            self.tell(message, is_error=False)
            self._expiry.start(_MENTION_MS)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        edge = theme.error if self._is_error else theme.warning
        self.setStyleSheet(f"Banner {{ background: {theme.panel}; border: 1px solid {edge}; border-left-width: 5px; }}")

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit()

    def _fit(self) -> None:
        """A message that is too long shows its start, and Details has the rest."""
        is_cut = self.label.heightForWidth(self.label.width()) > self.label.height()
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop if is_cut else Qt.AlignmentFlag.AlignVCenter)
        self._details_button.setVisible(is_cut or bool(self._details))

    def _show_details(self) -> None:
        text = f"{self.label.text()}\n\n{self._details}".strip()
        box = QMessageBox(QMessageBox.NoIcon, "vitalflow", text, QMessageBox.Close, self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()


class StatusRow(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.label, self.progress, self.banner = plain_label(), QProgressBar(), Banner()
        self.progress.setFixedSize(_PROGRESS_WIDTH, self.fontMetrics().height())
        self.progress.hide()
        self.setFixedHeight(_LINES * self.fontMetrics().lineSpacing() + 6)
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 0, 0, 0)
        row.addWidget(self.label)
        row.addWidget(self.progress)
        row.addWidget(self.banner, 1)
        row.addStretch()

    def show_status(self, text: str, share: float | None = None) -> None:
        """With a progress bar if there is a `share` of the work that is done."""
        self.label.setText(text)
        self.progress.setVisible(share is not None)
        self.progress.setValue(round(100 * min(1.0, share or 0.0)))
