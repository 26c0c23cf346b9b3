"""A user of the main window, who works by mouse and key events, and their files."""

import os
import sys

import numpy as np
from PyQt5.QtCore import QEvent, QMimeData, QPoint, QPointF, QSettings, Qt, QTimer, QUrl
from PyQt5.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from PyQt5.QtWidgets import QApplication, QLineEdit, QMessageBox

from vitalflow.gui.window import MainWindow

COMMAND = [sys.executable, "-m", "vitalflow.cli"]
ROWS = 3000
SIZE = tuple(map(int, os.environ.get("VITALFLOW_SHOTS_SIZE", "1366x768").split("x")))
DOUBLER = """\
version: 1
blocks:
  source: {type: file, path: in.csv}
  louder: {type: gain, from: source, factor: 2}  # twice
  before: {type: time_scope, from: source}
  after: {type: time_scope, from: louder}
"""
PLUGIN = """\
import logging, os, pathlib
import numpy as np
from vitalflow.blocks import Block, Column, Source, Stream, param
pathlib.Path(__file__).with_name("imported").touch()

class Trouble(Block):
    how: str = param("")
    def start(self, stream):
        if self.how == "at start":
            raise ValueError("<b>boom</b>")
    def process(self, chunk):
        if self.how == "crash":
            os._exit(7)
        raise ValueError("<b>boom</b>")

class Rows(Source):
    def describe(self):
        return Stream("signal", 1.0).table(Column("count"))
    def read(self):
        yield from (np.full((1, 1), float(k)) for k in range(5000))

class Doubtful(Block):
    def notes(self):
        return ["It guessed."]
    def retune(self, stream):
        logging.getLogger("vitalflow.mine").warning("It slipped.")
    level: float = param(0.0, live=True)
    def process(self, chunk):
        return chunk
"""


class User:
    def __init__(self, qtbot, folder):
        self.qtbot = qtbot
        self.window = window = MainWindow(QSettings(str(folder / "window.ini"), QSettings.IniFormat))
        self.editor, self.runner, self.monitor = window.editor, window.runner, window.monitor
        self.canvas, self.view = self.editor.canvas, self.editor.canvas.viewport()
        self.player, self.timeline, self.head = window.player, window.timeline, window.timeline.playhead
        self.questions, self.unexpected = [], []
        self._answers, self._in_dialog = [], []
        self._reader = QTimer(window)
        self._reader.timeout.connect(self._answer)
        self._reader.start(5)
        window.resize(*SIZE)
        window.show()
        QApplication.setActiveWindow(window)

    def will_answer(self, *answers):
        self._answers += answers

    def will_do(self, act):
        """Call `act` with the next dialog that is not a question."""
        self._in_dialog.append(act)

    def _answer(self):
        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox) and box.parent() is self.window:
            self.questions.append(box.text())
            wanted = self._answers.pop(0) if self._answers else None
            button = next((b for b in box.buttons() if b.text() == wanted), box.escapeButton())
            self.qtbot.mouseClick(button, Qt.LeftButton)
        elif box and self._in_dialog:
            try:
                QApplication.setActiveWindow(box)
                self._in_dialog.pop(0)(box)
            finally:
                box.close()
        elif box and box.isVisible():  # nobody would ever answer it
            self.unexpected.append(box.windowTitle())
            box.close()

    def look(self, name, widget=None):
        """Save a screenshot, if VITALFLOW_SHOTS names a folder."""
        if folder := os.environ.get("VITALFLOW_SHOTS"):
            self.qtbot.wait(400)
            (widget or self.window).grab().save(f"{folder}/{name}-{SIZE[0]}.png")

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def until_state(self, state):
        goes_on = state in ("running", "paused")
        self.until(lambda: (goes_on and self.runner.state == state) or not self.runner.session)
        assert self.runner.state == state, self.window.banner.label.text()

    def until_analysed_again(self, change):
        before = self.runner.tapes
        change()
        self.until(lambda: self.runner.tapes is not before)
        self.until_state("finished")

    def signal(self, wire):
        tape = self.runner.tapes and self.runner.tapes.of(wire)
        return tape.read() if tape else None

    def values(self, wire):
        return (signal.data.ravel() if (signal := self.signal(wire)) else np.empty(0)).tolist()

    def at(self, time_s):
        chart = self.timeline.chart
        return QPoint(round(chart.scale.x(time_s)), chart.height() // 2)

    def jump(self, time_s):
        self.qtbot.mouseClick(self.timeline.chart, Qt.LeftButton, pos=self.at(time_s))
        self.player.frame()

    def drag(self, widget, start, end):
        self.qtbot.mousePress(widget, Qt.LeftButton, pos=start)
        move = QMouseEvent(QEvent.MouseMove, end, widget.mapToGlobal(end), Qt.NoButton, Qt.LeftButton, Qt.NoModifier)
        QApplication.sendEvent(widget, move)
        self.qtbot.mouseRelease(widget, Qt.LeftButton, pos=end)

    def tap(self, button):
        self.qtbot.mouseClick(button, Qt.LeftButton)

    def mark(self, note):
        self.will_do(lambda box: self.enter(box.findChild(QLineEdit), note))
        self.press(Qt.Key_M, Qt.ControlModifier)

    def open_block(self, name):
        block = self.editor.scene.blocks[name]
        self.qtbot.mouseDClick(
            self.view,
            Qt.LeftButton,
            pos=self.canvas.mapFromScene(block.sceneBoundingRect().topLeft() + QPointF(50, 25)),
        )

    def click_wire(self, source):
        self.click(self.editor.scene.blocks[source].port(0, True) + QPointF(30, 0))

    def press(self, key, modifier=Qt.NoModifier):
        QApplication.processEvents()
        QApplication.setActiveWindow(self.window)  # no window manager hands it back after a prompt
        self.qtbot.keyClick(QApplication.focusWidget() or self.window, key, modifier)

    def push(self, action):
        self.qtbot.mouseClick(self.window.toolbar.widgetForAction(action), Qt.LeftButton)

    def enter(self, line, text):
        line.setFocus()
        line.selectAll()
        self.qtbot.keyClicks(line, text)
        self.qtbot.keyClick(line, Qt.Key_Return)

    def click(self, scene_point):
        self.canvas.setFocus()
        self.qtbot.mouseClick(self.view, Qt.LeftButton, pos=self.canvas.mapFromScene(scene_point))

    def set(self, name, parameter, text):
        block = self.editor.scene.blocks[name]
        self.click(block.mapToScene(block.body.center()))
        self.enter(self.editor.inspector_panel.fields[parameter].input, text)

    def wire(self, source, target):
        self.until(lambda: not self.editor.model.checker.busy)
        blocks = self.editor.scene.blocks
        start, end = map(self.canvas.mapFromScene, (blocks[source].port(0, True), blocks[target].port(0, False)))
        self.drag(self.view, start, end)

    def drop(self, path):
        """By way of the native window, as a file manager does."""
        mime, at = QMimeData(), self.window.rect().center()
        mime.setUrls([QUrl.fromLocalFile(str(path))])
        for kind, where in ((QDragEnterEvent, at), (QDropEvent, QPointF(at))):
            event = kind(where, Qt.CopyAction, mime, Qt.LeftButton, Qt.NoModifier)
            QApplication.sendEvent(self.window.windowHandle(), event)

    def quit(self):
        self.window.files._may_end_run = lambda: True
        self._answers = ["Discard"]
        assert self.window.close() and not self.unexpected
