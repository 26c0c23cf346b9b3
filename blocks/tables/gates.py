"""Gates, which blank a wire while a table says that there is nothing to measure."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import Array, Stream


class PresenceReader:
    """Reads a table's `present` from row to row, and says why it rules out an estimate."""

    def __init__(self) -> None:
        self._has_decided = False

    def obstacle(self, present: float) -> State | None:
        """None if someone is there. A blank is the warm-up at first, and lost data once there has been a verdict."""
        if math.isnan(present):
            return State.DATA_LOST if self._has_decided else State.WARMING_UP
        self._has_decided = True
        return None if present == 1 else State.NOBODY

    def shown(self, present: float, reason: float | None) -> float:
        """`present` for a result table. Lost data is not "nobody", so it stays blank, except during the warm-up."""
        return 0.0 if math.isnan(present) and not self._has_decided and reason != State.DATA_LOST else present


def _blank_unless(is_open: Array, samples: Array) -> Array:
    passed = samples.copy()
    passed[~is_open] = np.nan
    return passed


class WhilePresent(Block):
    """Joins one estimator's table to `present`, and blanks all of it when nobody is there.

    Rows follow the clock of `presence`, and say `warming up` until the first estimate. Unlike `gate_rates` it never
    waits after an arrival or motion, so a recording exactly one window long gives its result. Choose it to reproduce
    a published method, and `gate_rates` for rates to rely on.
    """

    inputs = (Port("presence", kinds=("table",), columns=("present",)), Port("estimates", kinds=("table",)))

    def describe(self, presence: Stream, estimates: Stream) -> Stream:
        *values, state = estimates.columns
        if not state.name.endswith("_state") or "present" in estimates.column_names:
            raise WireError(f"Input 'estimates' needs an estimator's table, which ends in its state, not {estimates}.")
        return presence.table(presence.columns[presence.column("present")], *values, State.column())

    def start(self, presence: Stream, estimates: Stream) -> None:
        self._present = presence.column("present")
        self._reader = PresenceReader()

    def process(self, presence: Array, estimates: Array) -> Array:
        return np.array([self._row(*pair) for pair in zip(presence[:, self._present], estimates, strict=True)])

    def _row(self, present: float, estimate: Array) -> Array:
        row = np.append(self._reader.shown(present, None), estimate)
        if (obstacle := self._reader.obstacle(present)) is not None:
            row[1:-1], row[-1] = np.nan, obstacle
        elif math.isnan(row[-1]):
            row[-1] = State.WARMING_UP
        return row


class SkipAbsent(Block):
    """Passes samples while a table's `present` is 1, and gives NaN otherwise, which costly blocks skip.

    It goes before an estimator, to save time. `gate_rates` and `while_present` go after one, to blank its results.
    """

    inputs = (Port(), Port("presence", kinds=("table",), columns=("present",)))

    def start(self, stream: Stream, presence: Stream) -> None:
        self._column = presence.column("present")

    def process(self, x: Array, presence: Array) -> Array:
        return _blank_unless(presence[:, self._column] == 1, x)


class GateEvents(Block):
    """Blanks a table of events while a column of a second table is blank: no beats without a heart rate.

    It goes after `gate_rates`, so that single beats or breaths are withheld whenever their rate is.
    """

    inputs = (Port("events", kinds=("table",)), Port("rows", kinds=("table",)))

    column: str = param("heart_bpm", "The column of `rows` that must have a value.")

    def describe(self, events: Stream, rows: Stream) -> Stream:
        rows.column(self.column)
        return events

    def start(self, events: Stream, rows: Stream) -> None:
        self._column = rows.column(self.column)

    def process(self, events: Array, rows: Array) -> Array:
        return _blank_unless(np.isfinite(rows[:, self._column]), events)
