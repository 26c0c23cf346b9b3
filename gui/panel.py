"""A scope in a dock, which shows any moment of its wire from the tape."""

import functools
import math

import numpy as np
from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QCloseEvent

from ..flowgraphs.runtime.tape import Tape
from .keeping import write_whole
from .scopes.base import ScopeWidget
from .scopes.readouts import ReadoutsWidget
from .scopes.traces import EventTraceWidget, TraceWidget
from .tapes import Tapes
from .widgets import Dock

_MOST_BYTES = 1 << 25  # read for one moment, so that a jump stays quick on a very large wire


class Panel(Dock):
    """One scope in its dock. `wire` is the wire that is drawn; a second one in `wires` holds events to mark on it."""

    closed = pyqtSignal()

    def __init__(self, name: str, title: str, wires: list[str], scope: ScopeWidget, tapes: Tapes) -> None:
        super().__init__(name, title, scope)
        self.wires, self.wire, self.scope, self._tapes = wires, wires[0], scope, tapes
        stream = scope.stream
        self._lookback = 1 + min(math.ceil(scope.memory_s * stream.sample_rate), _MOST_BYTES // stream.sample_bytes)
        self._shown = 0, False  # the samples that the scope has seen, and whether it sums them up
        if isinstance(scope, TraceWidget | ReadoutsWidget) or not stream.axes:
            scope.offer_export("The whole run (CSV)…", "csv", functools.partial(write_whole, tapes, self.wire))

    def show_moment(self, time_s: float, is_end: bool) -> None:
        """Draw the wire as it was at one moment. At the end of a finished run, read-outs show its summary instead."""
        tape, scope = self._tapes.of(self.wire), self.scope
        if tape is None or scope.is_paused or not scope.isVisible():
            return
        first, end = tape.span
        wanted = min(end, tape.count_until(time_s)), is_end and isinstance(scope, ReadoutsWidget)
        if wanted != self._shown:
            self._feed(tape, wanted[0])
            if wanted[0] <= first and first:
                scope.mark_stale("not kept this far back")
            elif wanted[1] and isinstance(scope, ReadoutsWidget) and end:
                scope.sum_up(tape.read().data)
            self._shown = wanted
        if isinstance(scope, EventTraceWidget) and (events := self._tapes.of(self.wires[1])):
            times = events.read(events.count_until(time_s - scope.memory_s), events.count_until(time_s)).data[:, 0]
            scope.show_events(times[np.isfinite(times)])
        scope.redraw()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        super().closeEvent(event)
        self.closed.emit()

    def _feed(self, tape: Tape, end: int) -> None:
        first, was_summary = self._shown
        if was_summary or not end - self._lookback <= first <= end:
            self.scope.clear()
            first = end - self._lookback
        self.scope.append(tape.read(first, end))
