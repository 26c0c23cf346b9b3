"""What every scope does: take chunks, pause, go stale and export."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QIODevice, QSaveFile, QSize, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QFileDialog, QHBoxLayout, QMenu, QMessageBox, QVBoxLayout, QWidget

from ...blocks.core.errors import UserError
from ...blocks.core.stored_files import write_atomically
from ...blocks.core.stream import Array, Signal, Stream
from ..theme import Theme
from ..widgets import action
from .header import Caption, icon, small_button

Cells = Sequence[float | str]
_LARGEST = 1e18  # beyond this, squares and pixel positions overflow
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class ScopeWidget(QWidget):
    """A view of one wire. `append` only stores; `redraw` does the drawing."""

    memory_s = 0.0
    """How much of the past it needs to draw a moment."""

    def __init__(self, stream: Stream, theme: Theme) -> None:
        super().__init__()
        self.stream, self.theme = stream, theme
        self.stale_reason = ""
        self._next_index: int | None = None
        self._has_news = False
        self._pointed_at = ""

        self.caption = Caption()
        self.pause_button = small_button("Pause this view")
        self.pause_button.setCheckable(True)
        self.pause_button.toggled.connect(self._pause_toggled)
        self.zoom_button = small_button("Reset the zoom (double click). The wheel zooms, and dragging pans.")
        self.export_button = small_button("Export as PNG or CSV")
        self.export_menu = QMenu(self)
        self.offer_export("Picture (PNG)…", "png", self.export_png)
        self.offer_export("Only what is drawn (CSV)…", "csv", self.export_csv)
        self.export_button.clicked.connect(self._offer_exports)

        header = QHBoxLayout()
        header.setContentsMargins(8, 2, 2, 0)
        header.addWidget(self.caption, 1)
        for button in (self.pause_button, self.zoom_button, self.export_button):
            header.addWidget(button)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(0)
        self._column.addLayout(header)

    @property
    def is_paused(self) -> bool:
        return self.pause_button.isChecked()

    def append(self, chunk: Signal) -> None:
        """Take the next samples. A chunk from earlier than the last starts the view afresh."""
        if not len(chunk):
            return
        first = round((chunk.stream.start_s - self.stream.start_s) * self.stream.sample_rate)
        if self._next_index is not None and first < self._next_index:
            self.clear()
        self._next_index = first + len(chunk)
        with np.errstate(all="ignore"):
            usable = np.abs(chunk.data) < _LARGEST
            samples = chunk.data if usable.all() else np.where(usable, chunk.data, self.stream.blank(1))
            self._take(np.arange(first, self._next_index), samples)
        self._has_news = True
        self.stale_reason = ""

    def redraw(self) -> None:
        if self._has_news and not self.is_paused:
            self._refresh()

    def clear(self) -> None:
        self._next_index = None
        self.stale_reason = ""
        self._reset()
        self._has_news = True

    def mark_stale(self, reason: str) -> None:
        """Show that no samples are coming, until the next one arrives."""
        self.redraw()
        self.stale_reason = reason or "no data"
        self._update_caption()

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.pause_button.setIcon(icon("resume", theme.accent) if self.is_paused else icon("pause", theme.muted))
        self.zoom_button.setIcon(icon("fit", theme.muted))
        self.export_button.setIcon(icon("export", theme.muted))
        self._update_caption()
        self.update()

    def offer_export(self, text: str, suffix: str, export: Callable[[Path], None]) -> None:
        """Add an entry at the top of the export menu."""
        entry = action(self.export_menu, text, lambda: self._ask_export(suffix, export))
        self.export_menu.insertAction(next(iter(self.export_menu.actions()), None), entry)

    def export_png(self, path: Path) -> None:
        file = QSaveFile(str(path))
        if not (file.open(QIODevice.OpenModeFlag.WriteOnly) and self.grab().save(file, "PNG") and file.commit()):
            raise UserError(f"Cannot write {path}: {file.errorString()}. Choose another place.")

    def export_csv(self, path: Path) -> None:
        """Write what is drawn, at the resolution at which it is drawn."""
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in self._table())
        write_atomically(path, text.getvalue())

    def sizeHint(self) -> QSize:
        return QSize(420, 260)

    def minimumSizeHint(self) -> QSize:
        return QSize(200, 130)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self.theme.canvas))

    def _reset(self) -> None:
        """Set up empty buffers."""
        raise NotImplementedError

    def _take(self, indices: Array, samples: Array) -> None:
        """Store samples, of which there is at least one. Each value is finite or NaN."""
        raise NotImplementedError

    def _draw(self) -> None:
        raise NotImplementedError

    def _table(self) -> Iterable[Cells]:
        """What is drawn, as a row of names and then rows of values."""
        raise NotImplementedError

    def _legend(self) -> list[tuple[str, str]]:
        """Texts for the caption, each with its colour."""
        return []

    def _refresh(self) -> None:
        self._has_news = False
        with np.errstate(all="ignore"):
            self._draw()
        self._update_caption()

    def _update_caption(self) -> None:
        status = "Paused" if self.is_paused else self.stale_reason
        parts = [(status[:1].upper() + status[1:], self.theme.warning)] if status else []
        self.caption.show_parts([(self._pointed_at, self.theme.text)] if self._pointed_at else parts + self._legend())

    def _pause_toggled(self) -> None:
        self.pause_button.setToolTip("Resume this view" if self.is_paused else "Pause this view")
        self.set_theme(self.theme)

    def _offer_exports(self) -> None:
        self.export_menu.popup(self.export_button.mapToGlobal(self.export_button.rect().bottomLeft()))

    def _ask_export(self, suffix: str, export: Callable[[Path], None]) -> None:
        dialog = QFileDialog(self, "Export", "", f"{suffix.upper()} files (*.{suffix})")
        dialog.setAcceptMode(QFileDialog.AcceptSave)
        dialog.setDefaultSuffix(suffix)  # so that the question about overwriting concerns the final name
        was_paused = self.is_paused
        self.pause_button.setChecked(True)
        try:
            if dialog.exec():
                export(Path(dialog.selectedFiles()[0]))
        except UserError as error:
            box = QMessageBox(QMessageBox.Warning, "Export", str(error), QMessageBox.Ok, self)
            box.setTextFormat(Qt.TextFormat.PlainText)
            box.exec()
        finally:
            self.pause_button.setChecked(was_paused)
            dialog.deleteLater()


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    return f"{value:.10g}" if math.isfinite(value) else ""
