"""Repeating a slow table's rows on a faster clock."""

import numpy as np

from ..core.block import Block
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import Array, Column, Stream
from ..core.windows import Windower

_RATES = ("breathing_bpm", "heart_bpm")


class RowClock(Block):
    """Gives a row every `step_s` for as long as the input runs.

    Its one column is `elapsed_s`. Use it as the clock for `hold_rows` or `merge`.
    """

    step_s: float = param(1.0, "Time from one row to the next.", min=0.001)

    def describe(self, stream: Stream) -> Stream:
        return self._windower(stream).clock.table(Column("elapsed_s", "s"))

    def start(self, stream: Stream) -> None:
        self._windows = self._windower(stream)
        self._start_s = stream.start_s
        self._rows = 0

    def process(self, samples: Array) -> Array:
        count = sum(1 for _ in self._windows.push(samples))
        times = self._windows.clock.times(self._rows, count)
        self._rows += count
        return times[:, None] - self._start_s

    def _windower(self, stream: Stream) -> Windower:
        return Windower(stream, 1 / stream.sample_rate, self.step_s, partial=True)


class HoldRows(Block):
    """Repeats the newest row of a table at each tick of a clock.

    Until the first row arrives, `state` says `warming up`. After that, a blank row says `data lost`. If the table has
    no `state` column, one is added, based on `present`.
    """

    inputs = (Port("clock"), Port("rows", kinds=("table",)))

    def describe(self, clock: Stream, table: Stream) -> Stream:
        if "state" in table.column_names:
            return table
        table.column("present")  # refuses a table with neither
        return table.table(*table.columns, State.column())

    def start(self, clock: Stream, table: Stream) -> None:
        self._present = None if "state" in table.column_names else table.column("present")
        self._state = self.describe(clock, table).column("state")
        self._has_begun = False

    def process(self, ticks: Array, rows: Array) -> Array:
        held = rows.copy()
        if self._present is not None:
            present = rows[:, self._present]
            states = np.select([present == 0, present == 1], [State.NOBODY, State.MEASURING], np.nan)
            held = np.column_stack([rows, states])
        for row in held:
            if np.isfinite(row[self._state]):
                self._has_begun = True
            else:
                row[self._state] = State.DATA_LOST if self._has_begun else State.WARMING_UP
        return held


class LatestRates(Block):
    """Turns the rates that a radar's own firmware reports into a result table, with one row a second.

    A row has the rates of the newest report, unless that is older than `max_age_s`. Someone counts as present while the
    firmware reports anything. Lost frames look the same as no report, so they also read as `nobody`.
    """

    inputs = (Port(kinds=("table",), columns=_RATES),)

    max_age_s: float = param(3.0, "How long a report stays valid.", min=1, max=60)

    def describe(self, table: Stream) -> Stream:
        rates = (Column(name, "1/min") for name in _RATES)
        return Windower(table, self.max_age_s, 1.0, partial=True).clock.table(Column("present"), *rates, State.column())

    def start(self, table: Stream) -> None:
        self._windows, self._rates = Windower(table, self.max_age_s, 1.0, partial=True), list(map(table.column, _RATES))

    def process(self, rows: Array) -> Array:
        return np.array([self._row(window) for window in self._windows.push(rows)])

    def _row(self, window: Array) -> list[float]:
        reports = window[np.isfinite(window).any(axis=1)]
        if not len(reports):
            return [0, np.nan, np.nan, State.WARMING_UP if len(window) < self._windows.length else State.NOBODY]
        rates = reports[-1, self._rates]
        return [1, *rates, State.MEASURING if np.isfinite(rates).any() else State.WEAK_SIGNAL]
