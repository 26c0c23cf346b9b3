"""Checks flowgraphs off the window's thread, since describing a source may read a slow file."""

import threading
from collections.abc import Mapping
from typing import Any

from PyQt5.QtCore import QObject, QTimer, pyqtSignal

from ...flowgraphs.document.model import Document
from ...flowgraphs.document.problems import Problem
from ...flowgraphs.planning.plan import Plan
from ...flowgraphs.planning.planner import make_plan

_POLL_MS = 40
_MAX_THREADS = 3


def twin(document: Document, text: str) -> Document:
    """A flowgraph made from other text, with the same folder and the same trust as this one."""
    copy = Document.parse(text, document.path)
    copy.trusted, copy.types = document.trusted, document.types
    return copy


class Check(threading.Thread):
    """A thread that plans one flowgraph. It is a daemon, so a file that hangs cannot keep the program from closing."""

    def __init__(self, document: Document, text: str, settings: Mapping[str, Any]) -> None:
        super().__init__(name="check", daemon=True)
        self.plan: Plan | None = None
        self.notes: list[tuple[str, str]] = []
        """What blocks assume or find suspect, each with the block's name."""
        self._document, self._text, self._settings = document, text, dict(settings)

    def run(self) -> None:
        try:
            plan = make_plan(twin(self._document, self._text), self._settings, as_block=True)
            self.notes = [(step.name, note) for step in plan.steps for note in step.block.notes()]
            self.plan = plan
        except Exception as error:
            self.plan = Plan(problems=[Problem(f"The check failed: {type(error).__name__}: {error}")])


class Checker(QObject):
    """Reports the plan and the notes of the newest request only. A slow check does not hold up the next."""

    checked = pyqtSignal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._wanted: Check | None = None
        self._started: list[Check] = []
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MS)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._wanted is not None

    def request(self, check: Check) -> None:
        self._wanted = check
        self._timer.start()

    def _poll(self) -> None:
        check = self._wanted
        self._started = [started for started in self._started if started.is_alive()]
        if check and check.plan is not None:
            self._wanted = None
            self._timer.stop()
            self.checked.emit(check.plan, check.notes)
        elif check and check.ident is None and len(self._started) < _MAX_THREADS:
            self._started.append(check)
            check.start()
