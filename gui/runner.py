"""Starts, steers and follows the window's run."""

import dataclasses
import time
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QComboBox, QFileDialog, QWidget

from ..flowgraphs.runtime.run_request import RunRequest
from ..flowgraphs.runtime.separate_run import job_for
from .editor.editor import Editor
from .live_panel import LivePanel
from .monitor import Monitor
from .session import Session, Status, stopped_status
from .theme import Theme
from .trust import ask_to_trust
from .widgets import Banner, action, ask, plain_label, transport_icon

FRAME_MS = 28  # 30 frames a second, with room for a late one
SPEEDS = (1.0, 2.0, 4.0, 10.0, 30.0, 0.0)
_STALLED_S = 3.0


class Runner(QObject):
    """Owns the transport actions and the session. `state` is the run's, or `idle` before the first."""

    attached = pyqtSignal(dict)
    started = pyqtSignal()
    ended = pyqtSignal()

    def __init__(self, window: QWidget, editor: Editor, monitor: Monitor, live: LivePanel, banner: Banner) -> None:
        super().__init__(window)
        self._window, self._editor, self._monitor, self._live, self._banner = window, editor, monitor, live, banner
        self.request = RunRequest()
        """The placement and control socket of every start. The settings are the editor's."""
        self.session: Session | None = None
        self.description: dict[str, Any] = {}
        self._warnings_shown = 0
        self._owes_notes = False
        self.state = "idle"
        self.time_s = 0.0
        self.status_label = plain_label()
        self.start_action = action(self, "Start", self.start, "F5")
        self.pause_action = action(self, "Pause", self._pause, "F6")
        self.stop_action = action(self, "Stop", self.stop, "F7")
        self.record_action = action(self, "Record", self._record, "Ctrl+R")
        self.record_action.setToolTip("Run, and save what the source gives as a recording")
        self.pause_action.setCheckable(True)
        self.record_action.setCheckable(True)
        self.speed_box = QComboBox()
        self.speed_box.setToolTip("How fast a recording or a simulation plays")
        for speed in SPEEDS:
            self.show_speed(speed)
        self.show_speed(self.request.speed)
        self.speed_box.activated.connect(lambda: self.set_speed(self.speed_box.currentData()))
        self._recording = ""
        self._closed: list[Session] = []
        self._progress = (-1, 0.0)  # the sources' samples, and when that last changed
        editor.live_edit.connect(self.set)
        editor.model.checked.connect(self._show_notes)
        live.edited.connect(self.set)
        monitor.wire_released.connect(lambda wire: self.session.unwatch(wire) if self.session else None)
        self.timer = QTimer(self)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self._frame)
        self.timer.start(FRAME_MS)
        self._show_state("idle")

    def start(self, record: str | None = None, *, overwrite: bool = False, ask_first: bool = True) -> None:
        """Run the flowgraph as it stands in the editor, saved or not."""
        self._editor.commit_typing()
        graph = self._editor.graph
        if ask_first and ask_to_trust(self._window, graph, only_used=True):
            self._editor.reload()
        settings, speed = self._editor.model.settings, self.speed_box.currentData()
        request = dataclasses.replace(self.request, settings=settings, speed=speed, record=record, overwrite=overwrite)
        self.close()
        self._recording = record or ""
        self._begin(Session(job=job_for(graph, request), after=self._closed))

    def attach(self, address: str) -> None:
        self.close()
        self._begin(Session(address=address))

    def stop(self) -> None:
        question = "Stop the run that this window is attached to?", "Closing the window leaves it running."
        if self.session and self.session.attached and ask(self._window, *question, "Stop it", "Cancel") == "Cancel":
            return
        if self.session:
            self.session.stop()

    def set(self, name: str, value: Any) -> None:
        if self.session:
            self.session.set(name, value)

    def probe(self, alias: str) -> None:
        if self.session and self.description and (wire := self._monitor.open_wire(alias)):
            self.session.watch(wire)

    def close(self) -> None:
        """End the window's own run, or leave the one it is attached to."""
        if self.session:
            self.session.close()
            self._closed = [session for session in (*self._closed, self.session) if not session.has_ended]
            self._end(stopped_status())
        self._owes_notes = False
        self._show_state("idle")

    def wait_for_exit(self) -> None:
        """Give closed runs the time to flush what they write."""
        while self._closed:
            self._closed.pop().join()

    def set_speed(self, speed: float) -> None:
        self.show_speed(speed)
        for name in self._replays():
            self.set(f"{name}.speed", speed)

    def show_speed(self, speed: float) -> None:
        text = f"{speed:g}×" if speed else "Fastest"
        if self.speed_box.findText(text) < 0:
            self.speed_box.addItem(text, float(speed))
        self.speed_box.setCurrentText(text)

    def set_theme(self, theme: Theme) -> None:
        self.start_action.setIcon(transport_icon("start", theme.good))
        self.pause_action.setIcon(transport_icon("pause", theme.text))
        self.stop_action.setIcon(transport_icon("stop", theme.text))
        self.record_action.setIcon(transport_icon("record", theme.error))

    def _begin(self, session: Session) -> None:
        self.session = session
        self._progress, self.time_s = (-1, 0.0), 0.0
        self._warnings_shown = 0
        self._banner.hide()
        self._show_state("starting")

    def _frame(self) -> None:
        if session := self.session:
            events, chunks = session.take()
            try:
                for kind, content in events:
                    if session is self.session:
                        self._handle(kind, content)
                self._monitor.append(chunks)
            finally:
                if events and events[-1][0] == "ended" and session is self.session:
                    self._end(events[-1][1])
        self._monitor.redraw()

    def _handle(self, kind: str, content: Any) -> None:
        match kind:
            case "started":
                self._run_started(content)
            case "changed":
                self.description = content
                self._live.show_values(content)
            case "refused":
                self._banner.tell(content)
            case "status":
                self._editor.show_stats(content)
                self._show_state(content["state"], content["blocks"])
                self._notice_stall(content)
                self._show_new_warning(content)

    def _run_started(self, description: dict[str, Any]) -> None:
        assert self.session
        self.description = description
        if self.session.attached:
            self.attached.emit(description)
            for name in self._replays():
                self.show_speed(description["blocks"][name]["settings"]["speed"])
        self._editor.set_running(description)
        self._live.build(description)
        self.started.emit()
        graph = self._editor.graph
        self._monitor.build(description, str(graph.path.resolve()) if graph.path else "")
        for panel in self._monitor.panels.values():
            self.session.watch(panel.wire)
        self._owes_notes = True
        self._show_notes()

    def _end(self, status: Status) -> None:
        self.session = None
        self._editor.set_running(None)
        self._monitor.mark_stale(status["state"])
        self._show_state(status["state"], status["blocks"])
        self.description, self._recording = {}, ""
        self.ended.emit()
        self._show_new_warning(status)
        if failure := status["failure"]:
            self._editor.show_stats(status)
            self._banner.tell(": ".join(filter(None, [failure["block"], failure["message"]])), failure["traceback"])
            if failure["block"]:
                self._editor.focus_block(failure["block"].partition("/")[0])

    def _show_new_warning(self, status: Status) -> None:
        for number, message in status.get("warnings", [])[-1:]:
            if number > self._warnings_shown:
                self._warnings_shown = number
                self._banner.tell(message, is_error=False)

    def _show_notes(self) -> None:
        """What the blocks assumed, once a run. The list of problems has it too, but is hidden beside the scopes."""
        model = self._editor.model
        if self._owes_notes and not model.checker.busy:
            self._owes_notes = False
            if model.notes:
                self._banner.mention("\n".join(f"{block}: {note}" for block, note in model.notes))

    def _notice_stall(self, status: Status) -> None:
        samples = sum(status["blocks"].get(name, {}).get("samples", 0) for name in self._sources())
        if samples != self._progress[0] or status["state"] == "paused":
            self._progress = samples, time.monotonic()
        if status["state"] == "not answering" or time.monotonic() - self._progress[1] > _STALLED_S:
            self._monitor.mark_stale("no data")

    def _sources(self) -> list[str]:
        return [name for name, block in self.description.get("blocks", {}).items() if not block["inputs"]]

    def _replays(self) -> list[str]:
        return [name for name in self._sources() if self.description["blocks"][name]["can_wait"]]

    def _show_state(self, state: str, counters: dict[str, Any] | None = None) -> None:
        self.state = state
        active = self.session is not None
        is_own = not (self.session and self.session.attached)
        self.start_action.setEnabled(not active)
        self.stop_action.setEnabled(active)
        self.pause_action.setEnabled(state in ("running", "paused") and bool(self._replays()))
        self.pause_action.setChecked(state == "paused")
        self.record_action.setEnabled(is_own)
        self.record_action.setChecked(active and bool(self._recording))
        self.speed_box.setEnabled(not active or bool(self._replays()))
        self._live.setEnabled(active)
        parts = [state.capitalize()] if state != "idle" else []
        for name in self._sources()[:1]:
            if source := (counters or {}).get(name):
                duration_s = self.description["blocks"][name]["duration_s"]
                self.time_s = source["time_s"]
                parts.append(_clock(self.time_s) + (f" of {_clock(duration_s)}" if duration_s else ""))
                parts += [f"{source[count]} samples {count}" for count in ("lost", "dropped") if source[count]]
        if self._recording and self.description and state != "failed":
            parts.append(f"{'recording' if active else 'recorded'} to {Path(self._recording).name}")
        self.status_label.setText("  ·  ".join(parts if is_own else ["Attached", *parts]))

    def _pause(self) -> None:
        if self.session:
            self.session.pause(self.pause_action.isChecked())

    def _record(self) -> None:
        self.record_action.setChecked(bool(self._recording))
        if self._recording:
            self.stop()
            return
        title = "Start again and record to" if self.session else "Start and record to"
        name = str(self._editor.graph.folder / time.strftime("recording-%Y%m%d-%H%M%S.h5"))
        chosen, _ = QFileDialog.getSaveFileName(self._window, title, name, "Recordings (*.h5 *.hdf5)")
        if chosen:
            # The dialog has asked about replacing only the very name that it returned.
            has_suffix = bool(Path(chosen).suffix)
            self.start(chosen if has_suffix else f"{chosen}.h5", overwrite=has_suffix)


def _clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"
