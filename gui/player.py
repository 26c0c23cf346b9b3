"""Moves the playhead, and has the scopes and the timeline show its moment."""

import dataclasses
import math
import time
from typing import Any

from PyQt5.QtCore import QObject, Qt, QTimer
from PyQt5.QtWidgets import QComboBox

from .description import replays, result_wire, source_paths, sources
from .monitor import Monitor
from .runner import Runner
from .theme import LIGHT, Theme
from .timeline.timeline import Timeline
from .widgets import action, transport_icon

FRAME_MS = 28  # 30 frames a second, with room for a late one
SPEEDS = (1.0, 2.0, 4.0, 10.0, 30.0, 0.0)
_SHORTEST_AXIS_S, _AXIS_GROWTH = 60.0, 1.5


class Player(QObject):
    """Plays a run. Pause and Speed act on the playhead, and also on the sources while it follows a paced replay."""

    def __init__(self, runner: Runner, monitor: Monitor, timeline: Timeline) -> None:
        super().__init__(runner)
        self._runner, self._monitor, self._timeline, self.head = runner, monitor, timeline, timeline.playhead
        self.pause_action = action(self, "Play", self._toggle, "F6", "Space")
        self.speed_box = QComboBox()
        self.speed_box.setToolTip("How fast a recording or a simulation plays")
        self.speed_box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for speed in (*SPEEDS, SPEEDS[0]):
            self.show_speed(speed)
        self.speed_box.activated.connect(lambda: self.set_speed(self.speed_box.currentData()))
        self.result_wire: str | None = None
        self._theme, self._framed_at, self._holds_sources = LIGHT, time.monotonic(), False
        self._input: Any = None
        self._clocks: list[str] = []
        runner.started.connect(self._run_started)
        runner.stalled.connect(lambda: monitor.mark_stale("no data") if self.head.follows else None)
        self.timer = QTimer(self)
        self.timer.setTimerType(Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.frame)
        self.timer.start(FRAME_MS)

    def forget_input(self) -> None:
        self._input = self.result_wire = None
        self._timeline.references.clear()
        self._timeline.start_afresh(None)

    def set_speed(self, speed: float) -> None:
        self.show_speed(speed)
        if self._runner.is_paced and self.head.follows:
            for name in replays(self._runner.description):
                self._runner.set(f"{name}.speed", speed)

    def show_speed(self, speed: float) -> None:
        text = f"{speed:g}×" if speed else "Fastest"
        if self.speed_box.findText(text) < 0:
            self.speed_box.addItem(text, float(speed))
        self.speed_box.setCurrentText(text)
        self.head.speed = speed
        self._runner.request = dataclasses.replace(self._runner.request, speed=speed)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.pause_action.setIcon(transport_icon("pause" if self.head.is_playing else "start", theme.text))

    def frame(self) -> None:
        runner, head, now = self._runner, self.head, time.monotonic()
        elapsed_s, self._framed_at = now - self._framed_at, now
        runner.follow()
        self.pause_action.setEnabled(runner.tapes is not None)
        self._timeline.setEnabled(runner.tapes is not None)
        if runner.tapes is None:
            return
        is_over = not runner.is_under_way
        tapes = [tape for wire in (*self._clocks, *self._monitor.wires) if (tape := runner.tapes.of(wire))]
        head.reached_s = max([head.start_s, *(tape.time_of(end - 1) for tape in tapes if (end := tape.span[1]))])
        if is_over:
            head.end_s = head.reached_s if runner.is_paced else max(head.end_s, head.reached_s)
        elif runner.is_paced and head.reached_s > head.end_s + 1:
            # A live run's axis grows in steps, so that a click lands where it is aimed.
            head.end_s = head.start_s + _AXIS_GROWTH * (head.reached_s - head.start_s)
        head.advance(elapsed_s, is_over=is_over, may_follow=runner.is_paced)
        if self.pause_action.text() != (text := "Pause" if head.is_playing else "Play"):
            self.pause_action.setText(text)
            self.set_theme(self._theme)
        if self._holds_sources and head.is_playing and runner.session:
            self._holds_sources = False
            runner.session.pause(False)
        self._monitor.show_moment(head.time_s, is_over and head.is_at_end)
        results = runner.tapes.of(self.result_wire) if self.result_wire else None
        self._timeline.follow(results, is_over=is_over)
        self._timeline.is_whole |= runner.state == "finished"

    def _run_started(self) -> None:
        runner, head, description = self._runner, self.head, self._runner.description
        assert runner.tapes and runner.session
        blocks, paths = list(sources(description).values()), source_paths(description)
        starts_s = [runner.tapes.stream(block["outputs"][0]).start_s for block in blocks]
        self.result_wire = result_wire(description)
        self._clocks = [block["outputs"][0] for block in blocks if runner.is_paced and runner.is_own]
        self._clocks += (
            [self.result_wire] if self.result_wire else [] if runner.is_paced else list(description["streams"])
        )
        self._timeline.set_lanes(self.result_wire is not None)
        if self.result_wire:
            runner.session.watch(self.result_wire)
        head.start_s = head.reached_s = min(starts_s, default=0.0)
        head.end_s = head.start_s + max([block["duration_s"] or _SHORTEST_AXIS_S for block in blocks], default=1.0)
        last_input, self._input = self._input, ([block["type"] for block in blocks], paths)
        self._holds_sources = False
        if last_input == self._input and not runner.is_paced:
            self._timeline.start_again()
            head.time_s, head.follows = max(head.time_s, head.start_s), False
            return
        if last_input and (runner.is_live or last_input != self._input):
            self._timeline.references.clear()
        is_file = len(paths) == 1 and len(replays(description)) == 1 and paths[0].exists()
        self._timeline.start_afresh(paths[0] if is_file else None)
        head.time_s, head.is_playing, head.follows = head.start_s, True, runner.is_paced
        if not runner.is_own:
            for name in replays(description):
                self.show_speed(description["blocks"][name]["settings"]["speed"])

    def _toggle(self) -> None:
        head, session = self.head, self._runner.session
        if head.is_playing and head.follows and session and self._runner.is_paced and replays(self._runner.description):
            self._holds_sources = True
            session.pause(True)
        elif not head.is_playing and head.is_at_end and not session:
            head.jump(-math.inf)
        head.is_playing, head.follows = not head.is_playing, head.follows and self._holds_sources
