"""Starts, steers and follows the window's run."""

import dataclasses
import json
import time
from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QWidget

from ..flowgraphs.document.model import builtin_text
from ..flowgraphs.planning.planner import make_plan
from ..flowgraphs.runtime.run_request import RunRequest
from ..flowgraphs.runtime.separate_run import job_for
from .description import differs, replays, sources
from .editor.checker import twin
from .editor.editor import Editor
from .editor.text import typed
from .live_panel import LivePanel
from .monitor import Monitor
from .session import Session, Status, stopped_status
from .status_row import StatusRow
from .tapes import Tapes
from .trust import ask_to_trust
from .widgets import action, ask, clock

_STALLED_S = 3.0
_UNCHANGED = "The results shown are from before this change."


class Runner(QObject):
    """Owns the session and its tapes, which outlast it. `state` is the run's, or `idle` before the first.

    A run that is not paced analyses a whole recording, and is repeated whenever an edit would change its results.
    """

    attached = pyqtSignal(dict)
    started = pyqtSignal()
    ended = pyqtSignal()
    leaving = pyqtSignal()
    """The tapes are about to go."""
    stalled = pyqtSignal()

    def __init__(self, window: QWidget, editor: Editor, monitor: Monitor, live: LivePanel, row: StatusRow) -> None:
        super().__init__(window)
        self._window, self._editor, self._monitor, self._live = window, editor, monitor, live
        self._row, self._banner = row, row.banner
        self.request = RunRequest()
        """The placement, control socket and speed of every start. The settings are the editor's."""
        self.session: Session | None = None
        self.tapes: Tapes | None = None
        self.is_paced = self.is_own = True
        self.is_repeat = False
        """Whether the run was started by an edit, and not by the user."""
        self.state, self.time_s = "idle", 0.0
        self.remark = ""
        """Ends the line of status."""
        self.may_replace: Callable[[], bool] = lambda: True
        """Whether a new run may take the place of the one that is shown."""
        self.start_action = action(self, "Start", lambda: self.start() if self.may_replace() else None, "F5")
        self.stop_action = action(self, "Stop", self.stop, "F7")
        self.paced_action = action(self, "Run recordings in real time", lambda: None)
        self.paced_action.setCheckable(True)
        self.paced_action.setToolTip("From the next start, feed a recording to the blocks as a device would")
        self._next_tapes: Tapes | None = None
        self._closed: list[Session] = []
        self._warnings_shown = 0
        self._owes_notes = self._is_edited = self._is_refusal_shown = False
        self._progress = (-1, 0.0)  # the sources' samples, and when that last changed
        editor.live_edit.connect(lambda name, value: self.set(name, value) if self.is_paced else None)
        editor.changed.connect(self._note_edit)
        editor.model.checked.connect(self._follow_check)
        live.edited.connect(self._tune)
        monitor.wire_released.connect(lambda wire: self.session.unwatch(wire) if self.session else None)
        self._show_state("idle")

    @property
    def description(self) -> dict[str, Any]:
        """The description of the run whose tapes are shown."""
        return self.tapes.description if self.tapes else {}

    @property
    def is_under_way(self) -> bool:
        """Whether the tapes that are shown are still being written."""
        return self.session is not None and self._next_tapes is None

    @property
    def has_live_source(self) -> bool:
        """Whether the run is the window's own, and has a source that cannot give its samples again."""
        return self.is_own and len(replays(self.description)) < len(sources(self.description))

    @property
    def is_live(self) -> bool:
        return self.is_under_way and self.has_live_source

    def origin(self) -> tuple[str, dict[str, Any]]:
        """The flowgraph's name, and every setting of the run that differs from that flowgraph as it was opened."""
        graph = self._editor.graph
        as_opened = make_plan(
            twin(graph, builtin_text(graph.origin) if graph.is_builtin else self._editor.saved_text), {}
        ).steps
        before = {step.name: step.block.settings for step in as_opened}
        changed = {
            f"{name}.{key}": value
            for name, block in self.description["blocks"].items()
            for key, value in block["settings"].items()
            if key != "speed" and value != json.loads(json.dumps(before.get(name, {}).get(key), default=str))
        }
        return graph.title, changed

    def start(self, *, paced: bool = False, ask_first: bool = True, writes: bool = True) -> None:
        """Run the flowgraph as it stands in the editor, saved or not."""
        self._editor.commit_typing()
        graph = self._editor.graph
        if ask_first and ask_to_trust(self._window, graph, only_used=True):
            self._editor.reload()
        request = dataclasses.replace(
            self.request,
            settings=self._editor.model.settings,
            paced=paced or (writes and self.paced_action.isChecked()),
            writes=writes,
            watched=self._monitor.wires,
        )
        tapes = self._prepare()
        self._begin(Session(tapes.folder, job=job_for(graph, request, tapes.folder), after=self._closed))
        self._owes_notes, self.is_repeat = writes, not writes

    def attach(self, address: str) -> None:
        self._begin(Session(self._prepare().folder, address=address))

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
        if not (self.tapes and (wire := self._monitor.open_wire(alias))):
            return
        if self.session:
            self.session.watch(wire)
        if not (self.is_paced or self.tapes.of(wire)):  # it was too large to tape unasked
            self.start(ask_first=False, writes=False)

    def close(self) -> None:
        """End the window's own run, or leave the one it is attached to, and forget its tapes."""
        self._leave_session()
        self._editor.set_running(None)
        self._replace_tapes(None)
        self._owes_notes, self.remark = False, ""
        self._show_state("idle")

    def wait_for_exit(self) -> None:
        """Wait for closed runs to flush their files and exit."""
        while self._closed:
            self._closed.pop().join()

    def follow(self) -> None:
        """Handle the session's new events."""
        session = self.session
        events = session.take() if session else []
        try:
            for kind, content in events:
                if session is self.session:
                    self._handle(kind, content)
        finally:
            if events and events[-1][0] == "ended" and session is self.session:
                self._end(events[-1][1])

    def _prepare(self) -> Tapes:
        self._leave_session()
        self._next_tapes = Tapes()
        return self._next_tapes

    def _begin(self, session: Session) -> None:
        self.session = session
        self._progress, self.time_s, self.remark = (-1, 0.0), 0.0, ""
        self._warnings_shown, self._is_edited, self.is_repeat = 0, False, False
        self._banner.hide()
        self._show_state("starting")

    def _leave_session(self) -> None:
        if self.session:
            self.session.close()
            self._closed = [session for session in (*self._closed, self.session) if not session.has_ended]
            self._end(stopped_status())

    def _replace_tapes(self, tapes: Tapes | None) -> None:
        if self.tapes:
            self.leaving.emit()
            self.tapes.close()
        self.tapes = tapes

    def _handle(self, kind: str, content: Any) -> None:
        match kind:
            case "started":
                self._run_started(content)
            case "changed" if self.tapes:
                self.tapes.description = content
                self._live.show_values(content)
            case "refused":
                self._refuse(content, self._editor.model.take_back())
            case "status":
                self._editor.show_stats(content)
                self._show_state(content["state"], content)
                self._notice_stall(content)
                self._show_new_warning(content)

    def _run_started(self, description: dict[str, Any]) -> None:
        tapes, self._next_tapes = self._next_tapes, None
        assert self.session and tapes
        tapes.description = description
        self._replace_tapes(tapes)
        self.is_paced, self.is_own = self.session.is_paced, not self.session.attached
        if not self.is_own:
            self.attached.emit(description)
        self._editor.set_running(description)
        self._live.build(description)
        self.started.emit()
        graph = self._editor.graph
        self._monitor.build(tapes, str(graph.path.resolve()) if graph.path else "")
        for wire in self._monitor.wires:
            self.session.watch(wire)
        self._follow_check()

    def _end(self, status: Status) -> None:
        self.session = None
        if self._next_tapes:
            self._next_tapes.close()
            self._next_tapes = None
        self._editor.set_running(None if self.is_paced else self.description or None)
        self._show_state(status["state"], status)
        self.ended.emit()
        self._show_new_warning(status)
        if failure := status["failure"]:
            self._editor.show_stats(status)
            self._banner.tell(": ".join(filter(None, [failure["block"], failure["message"]])), failure["traceback"])
            if failure["block"]:
                self._editor.focus_block(failure["block"])

    def _tune(self, name: str, text: str) -> None:
        """Change a live parameter. In the window's own run this edits the flowgraph, so it can be undone and saved."""
        if self.is_own:
            self._editor.model.tune(name, typed(text or "null"))
        else:
            self.set(name, text)

    def _note_edit(self) -> None:
        self._is_edited = True
        if self._is_refusal_shown:
            self._is_refusal_shown = False
            self._banner.hide()

    def _refuse(self, reason: str, is_taken_back: bool) -> None:
        self._banner.tell(f"{reason} The change was undone." if is_taken_back else reason)
        self._is_refusal_shown = True
        self._live.show_values(self.description)

    def _follow_check(self) -> None:
        model = self._editor.model
        if model.checker.busy or not self.tapes:
            return
        # The list of problems has the notes too, but is hidden beside the scopes.
        if self._owes_notes and self.is_under_way and model.notes:
            self._banner.mention("  ".join(f"{block}: {note}" for block, note in model.notes))
        self._owes_notes = self._owes_notes and not self.is_under_way
        is_edited, self._is_edited = self._is_edited, False
        if not (is_edited and self.is_own):
            return
        if self.is_paced:
            if self.is_under_way and differs(self.description, model.plan, but_for_live=True):
                self._banner.mention("The run goes on as it was. This change takes effect at the next start.")
        elif problem := next(iter(model.plan.problems), None):
            reason, is_taken_back = f"{problem.block}: {problem.message}".lstrip(": "), model.take_back()
            self._refuse(reason if is_taken_back else f"{reason} {_UNCHANGED}", is_taken_back)
        elif model.plan.can_repeat and (self._next_tapes or differs(self.description, model.plan)):
            self.start(ask_first=False, writes=False)
            self.remark = "Start writes the files again" if model.plan.paths(written=True) else ""

    def _show_new_warning(self, status: Status) -> None:
        for number, message in status.get("warnings", [])[-1:]:
            if number > self._warnings_shown:
                self._warnings_shown = number
                self._banner.tell(message, is_error=False)

    def _notice_stall(self, status: Status) -> None:
        samples = sum(status["blocks"].get(name, {}).get("samples", 0) for name in sources(self.description))
        if samples != self._progress[0] or status["state"] in ("paused", "starting") or not self.is_paced:
            self._progress = samples, time.monotonic()
        if status["state"] == "not answering" or time.monotonic() - self._progress[1] > _STALLED_S:
            self.stalled.emit()

    def _show_state(self, state: str, status: Status | None = None) -> None:
        self.state, share = state, None
        self.start_action.setEnabled(not self.session)
        self.stop_action.setEnabled(bool(self.session))
        self._live.setEnabled(bool(self.session) or not self.is_paced)
        names = {"idle": ""} | ({} if self.is_paced else {"running": "Analysing", "finished": "Analysed"})
        parts = ["Attached" * (not self.is_own and bool(self.session)), names.get(state, state.capitalize())]
        if status and (compiling := status.get("compiling")):
            parts[1], share = "Compiling kernels, only this once", compiling[0] / compiling[1]
        for name, block in list(sources(self.description).items())[:1]:
            if source := (status or {}).get("blocks", {}).get(name):
                self.time_s, duration_s = source["time_s"], block["duration_s"]
                parts.append(clock(self.time_s) + (f" of {clock(duration_s)}" if duration_s and self.session else ""))
                parts += [f"{source[count]} samples {count}" for count in ("lost", "dropped") if source[count]]
                share = self.time_s / duration_s if self.session and duration_s and not self.is_paced else None
        self._parts, self._share = parts, share
        self.show_remark(self.remark)

    def show_remark(self, remark: str) -> None:
        self.remark = remark
        self._row.show_status("  ·  ".join(filter(None, [*self._parts, remark])), self._share)
