"""The timeline under the scopes: its chart, its buttons, and what it keeps from one run to the next."""

import dataclasses
import time
from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import QPoint, Qt, pyqtSignal
from PyQt5.QtWidgets import (
    QWIDGETSIZE_MAX,
    QAction,
    QHBoxLayout,
    QInputDialog,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...analysis.evaluation.tables import Results
from ...analysis.report.people import people_in
from ...flowgraphs.runtime.tape import Tape
from ..scopes.header import Caption
from ..theme import Theme
from ..widgets import action, clock, plain_label
from .chart import Chart
from .lanes import Picture
from .marks import Mark, Marks
from .playhead import Playhead
from .reference_bar import ReferenceBar

_STEP_S = 1.0
_REST = 8  # times as long as an update took, before the next


class Timeline(QWidget):
    lanes_changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("timeline")
        self.playhead, self.marks, self.references = Playhead(), Marks(self), ReferenceBar()
        self.chart, self.clock_label, self._key = Chart(self.playhead, self.marks), plain_label(), Caption()
        self.results: Results | None = None
        self.is_whole = False
        """Whether the results are those of the whole input."""
        self._rows, self._due_at = 0, 0.0
        head = self.playhead
        self.back_action = self._action("Step back", "Back one second", lambda: head.step(-_STEP_S), "Left", near=True)
        self.on_action = self._action("Step on", "On one second", lambda: head.step(_STEP_S), "Right", near=True)
        self.end_action = self._action("To the end", "Go to the newest moment", self._go_to_end, "End", near=True)
        self.loop_action = self._action(
            "Loop", "Drag across the timeline, then play that part again and again", self._loop, "Ctrl+Shift+L"
        )
        self.mark_action = self._action("Mark…", "Mark this moment with a note", self._mark_now, "Ctrl+M")
        self.loop_action.setCheckable(True)
        self.menu_actions = [self.back_action, self.on_action, self.end_action, self.loop_action, self.mark_action]
        self.buttons: dict[QAction, QToolButton] = {}
        header, column = QHBoxLayout(), QVBoxLayout(self)
        self.clock_label.setMinimumWidth(self.fontMetrics().horizontalAdvance("0:00:00 of 0:00:00  "))
        header.addWidget(self.clock_label)
        for entry in self.menu_actions:
            self.buttons[entry] = QToolButton()
            self.buttons[entry].setDefaultAction(entry)
            self.buttons[entry].setFocusPolicy(Qt.FocusPolicy.NoFocus)
            header.addWidget(self.buttons[entry])
        header.addSpacing(12)
        header.addWidget(self._key, 1)
        header.setContentsMargins(6, 0, 4, 0)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(header)
        column.addWidget(self.chart, 1)
        column.addWidget(self.references)
        self.chart.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.chart.customContextMenuRequested.connect(self._show_menu)
        self.chart.mark_chosen.connect(self._edit_mark)
        self.chart.key_changed.connect(self._show_key)
        self.references.changed.connect(self._show_references)

    def start_afresh(self, recording: Path | None) -> None:
        """Clear everything that belonged to the previous input."""
        self.results, self.chart.zoom, self.playhead.selection, self._rows = None, None, None, 0
        self.chart.show_picture(Picture())
        self.marks.open(recording)
        self.is_whole = False

    def set_lanes(self, has_lanes: bool) -> None:
        if has_lanes != self.chart.has_lanes:
            self.chart.set_lanes(has_lanes)
            self.setMaximumHeight(QWIDGETSIZE_MAX if has_lanes else self.minimumSizeHint().height())
            self.lanes_changed.emit()

    def start_again(self) -> None:
        """The same input is analysed anew. The last complete results stay, to be compared with."""
        old = self.chart.picture
        self.results, self._rows = None, 0
        self.chart.show_picture(Picture(earlier=old.people if self.is_whole else old.earlier, truths=old.truths))
        self.is_whole = False

    def follow(self, tape: Tape | None, *, is_over: bool) -> None:
        """Keep up with the playhead and the results. In a long run, they are read less often."""
        head, now = self.playhead, time.monotonic()
        if tape and (rows := tape.span[1]) != self._rows and (is_over or now >= self._due_at):
            self._rows, self.results = rows, Results.of(tape.read())
            self.chart.picture = dataclasses.replace(self.chart.picture, people=people_in(self.results))
            self._show_references()
            self.chart.repaint()
            self._due_at = time.monotonic() + _REST * (time.monotonic() - now)
        self.clock_label.setText(f"{clock(head.time_s)} of {clock(head.reached_s)}")
        head.loops = head.loops and head.selection is not None
        self.loop_action.setEnabled(head.selection is not None)
        self.loop_action.setChecked(head.loops)
        self.end_action.setEnabled(not head.is_at_end)
        self.chart.follow()

    def set_theme(self, theme: Theme) -> None:
        self.chart.theme = theme
        self.chart.update()

    def _action(self, text: str, tip: str, run: Callable[[], None], key: str, *, near: bool = False) -> QAction:
        """Make an action. If it is `near`, its key works only while the timeline has the focus."""
        made = action(self, text, run, key)
        made.setToolTip(f"{tip} ({key})")
        if near:
            made.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        self.addAction(made)
        return made

    def _show_references(self) -> None:
        self.references.score(self.results)
        self.chart.show_picture(dataclasses.replace(self.chart.picture, truths=self.references.truths))

    def _show_key(self, key: dict[str, str]) -> None:
        muted = self.chart.theme.muted
        self._key.show_parts([part for name, colour in key.items() for part in (("■", colour), (name, muted))])

    def _go_to_end(self) -> None:
        self.playhead.jump(self.playhead.reached_s)
        self.playhead.is_playing, self.playhead.follows, self.playhead.loops = True, True, False

    def _loop(self) -> None:
        self.playhead.loops = self.loop_action.isChecked()
        self.playhead.is_playing |= self.playhead.loops

    def _mark_now(self) -> None:
        self._edit_mark(None, self.playhead.time_s)

    def _edit_mark(self, old: Mark | None, time_s: float = 0.0) -> None:
        time_s, note = old or (time_s, "")
        note, accepted = QInputDialog.getText(self, "Mark", f"Note for {clock(time_s)}:", text=note)
        if accepted:
            self.marks.change(old, Mark(round(time_s, 3), note.strip()))

    def _show_menu(self, at: QPoint) -> None:
        menu, mark, time_s = QMenu(self), self.chart.mark_at(at), self.chart.scale.time_s(at.x())
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if mark:
            menu.addAction("Edit this mark…", lambda: self._edit_mark(mark))
            menu.addAction("Remove this mark", lambda: self.marks.change(mark, None))
        else:
            menu.addAction("Mark this moment…", lambda: self._edit_mark(None, max(time_s, self.playhead.start_s)))
        if self.chart.picture.earlier:
            later = dataclasses.replace(self.chart.picture, earlier=())
            menu.addAction("Hide the results from before the change", lambda: self.chart.show_picture(later))
        menu.popup(self.chart.mapToGlobal(at))
