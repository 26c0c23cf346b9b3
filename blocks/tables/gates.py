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
    """Follows a table's `present` from row to row, and gives the reason when it rules out an estimate."""

    def __init__(self) -> None:
        self._has_decided = False

    def obstacle(self, present: float) -> State | None:
        """None if someone is there. A blank means warming up before the first decision, and lost data after it."""
        if math.isnan(present):
            return State.DATA_LOST if self._has_decided else State.WARMING_UP
        self._has_decided = True
        return None if present == 1 else State.NOBODY

    def shown(self, present: float, reason: float | None) -> float:
        """The `present` to report. A blank becomes 0 during the warm-up, but stays blank for lost data."""
        return 0.0 if math.isnan(present) and not self._has_decided and reason != State.DATA_LOST else present


def _blank_unless(is_open: Array, samples: Array) -> Array:
    passed = samples.copy()
    passed[~is_open] = np.nan
    return passed


class WhilePresent(Block):
    """Joins one estimator's table to `present`, and blanks the estimates when nobody is there.

    Rows follow the clock of `presence`, and say `warming up` until the first estimate. Unlike `gate_rates`, it never
    waits after an arrival or motion, so even a recording that is just one window long gives a result. Choose it to
    reproduce a published method, and `gate_rates` for rates to rely on.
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
    """Passes samples while a table's `present` is 1, and gives NaN otherwise.

    Put it before an estimator to save time, because costly blocks skip NaN. To blank an estimator's results, put
    `gate_rates` or `while_present` after it.
    """

    inputs = (Port(), Port("presence", kinds=("table",), columns=("present",)))

    def start(self, stream: Stream, presence: Stream) -> None:
        self._column = presence.column("present")

    def process(self, x: Array, presence: Array) -> Array:
        return _blank_unless(presence[:, self._column] == 1, x)


class GateEvents(Block):
    """Blanks a table of events while a column of a second table is blank.

    Put it after `gate_rates`, so that single beats or breaths are withheld whenever their rate is.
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
