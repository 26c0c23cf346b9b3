"""Arrival, leaving, movement and pauses, read from the rows of a result table."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..core.block import Block
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import CLOCK_TOLERANCE, Array, Column, Stream
from ..detectors.body_motion import MOVING_LEVEL

ARRIVAL, LEAVING, MOVEMENT, PAUSE = KINDS = ("arrival", "leaving", "movement", "pause in breathing")
CONFIRM_S = 3.0


def shows_movement(present: Array, state: Array, moving: Array, motion: Array) -> Array:
    """Which rows show movement. `motion` is checked too: a fidget too short to blank the rates shows only there."""
    shown: Array = (state == State.MOVING) | (((moving == 1) | (motion > MOVING_LEVEL)) & (present == 1))
    return shown


class Event(NamedTuple):
    kind: str
    start_s: float
    duration_s: float = math.nan


def has_verdict(present: Array, state: Array) -> Array:
    """Which rows have a real decision in `present`.

    A 0 is not one while the detector warms up. Older tables also have 0 while data is lost.
    """
    undecided = (present == 0) & np.isin(state, (State.WARMING_UP, State.DATA_LOST))
    known: Array = np.isfinite(present) & ~undecided
    return known


class EventFinder:
    """Takes one row at a time, and gives the events that it completes."""

    def __init__(self, step_s: float, confirm_s: float = CONFIRM_S) -> None:
        self._step_s, self.confirm_s = step_s, confirm_s
        self._is_occupied: bool | None = None
        self._changed_at_s: float | None = None
        self._open: dict[str, Event] = {}

    def push(self, time_s: float, present: float, is_moving: bool, pause_s: float) -> list[Event]:
        """Take one row. `present` is NaN if the detector made no decision."""
        events = self._span(MOVEMENT, time_s, self._step_s if is_moving else 0.0, lull_s=self.confirm_s)
        events += self._span(PAUSE, time_s, pause_s, lull_s=0.0)
        return events + ([] if math.isnan(present) else self._change(time_s, present != 0))

    def unfinished(self) -> list[Event]:
        return list(self._open.values())

    def _span(self, kind: str, time_s: float, so_far_s: float, lull_s: float) -> list[Event]:
        """Extend the open event of this kind, or complete it once it has not shown for `lull_s`."""
        if not so_far_s > 0:
            event = self._open.get(kind)
            is_over = event and time_s - event.start_s - event.duration_s >= lull_s - CLOCK_TOLERANCE
            return [self._open.pop(kind)] if is_over else []
        start_s = self._open[kind].start_s if kind in self._open else time_s - so_far_s
        self._open[kind] = Event(kind, start_s, time_s - start_s)
        return []

    def _change(self, time_s: float, is_present: bool) -> list[Event]:
        if self._is_occupied in (None, is_present):
            self._is_occupied, self._changed_at_s = is_present, None
            return []
        if self._changed_at_s is None:
            self._changed_at_s = time_s - self._step_s
        start_s = self._changed_at_s
        if time_s - start_s < self.confirm_s - CLOCK_TOLERANCE:
            return []
        self._is_occupied, self._changed_at_s = is_present, None
        return [Event(ARRIVAL if is_present else LEAVING, start_s)]


class ListEvents(Block):
    """Lists arrivals, departures, movements and pauses in breathing.

    Rows are blank except where an event is complete. `event` names it, `start_s` is when it began, and `duration_s` is
    how long a movement or pause took. Movement is read from the columns `state`, `moving` or `motion`, and pauses from
    `pause_s`. Someone who is there from the start does not count as arriving, and lost data does not count as leaving.
    Movements less than `confirm_s` apart are joined into one.
    """

    inputs = (Port(kinds=("table",), columns=("present",)),)

    confirm_s: float = param(
        CONFIRM_S,
        "How long an arrival, a departure, or the stillness after a movement must last to count.",
        min=0,
        live=True,
    )

    def describe(self, table: Stream) -> Stream:
        return table.table(Column("event", labels=KINDS), Column("start_s", "s"), Column("duration_s", "s"))

    def start(self, table: Stream) -> None:
        self._table = table
        self._finder = EventFinder(1 / table.sample_rate, self.confirm_s)
        self._waiting: deque[Event] = deque()
        self._seen = 0

    def retune(self, table: Stream) -> None:
        self._finder.confirm_s = self.confirm_s

    def process(self, rows: Array) -> Array:
        columns = dict(zip(self._table.column_names, rows.T, strict=True))
        blank = np.full(len(rows), np.nan)
        present, state, moving, pause_s = (columns.get(n, blank) for n in ("present", "state", "moving", "pause_s"))
        present = np.where(has_verdict(present, state), present, np.nan)
        is_moving = shows_movement(present, state, moving, columns.get("motion", blank))
        out = np.full((len(rows), 3), np.nan)
        for k, time_s in enumerate(self._table.times(self._seen, len(rows))):
            self._waiting += self._finder.push(time_s, present[k], is_moving[k], pause_s[k])
            if self._waiting:
                event = self._waiting.popleft()
                out[k] = KINDS.index(event.kind), event.start_s, event.duration_s
        self._seen += len(rows)
        return out
