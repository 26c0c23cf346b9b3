"""Single breaths, and the pauses between them."""

import math
import statistics
from collections import deque

import numpy as np

from ..core.block import Block
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import Array, Column, Stream
from ..core.windows import Windower

_STEPS_PER_S = 10
_STEP_S = 1 / _STEPS_PER_S
_SMOOTHING_S = 0.4  # takes out most of a heartbeat, and keeps 60 breaths a minute
_LEARNING_S = 10.0  # one breath at 6 a minute
_REMEMBERED_SWINGS = 15
_TRUST_S = 30.0  # the signal is trusted for this long after the last breathing rate
_LONGEST_PAUSE_S = 120.0  # longer stillness more likely means that the echo has changed
_BLIND = (State.NOBODY, State.MOVING, State.DATA_LOST)


class _Chest:
    """Finds the turning points between breathing in and out, in one unbroken stretch of chest motion."""

    def __init__(self, time_s: float, position: float) -> None:
        self.still_since_s = time_s
        self._learnt_at_s = time_s + _LEARNING_S
        self._swings: deque[float] = deque(maxlen=_REMEMBERED_SWINGS)
        self._low = self._high = self._rest = self._previous = position
        self._depth = 0.0
        self._is_inhaling = True

    def follow(self, time_s: float, position: float, min_depth: float) -> float | None:
        """The time of the breath that has just begun, if one has. Breathing in lowers the position."""
        previous, self._previous = self._previous, position
        if position < self._low:
            self._low = position
        elif position > self._high:
            self._high = position
        threshold = min_depth * self._depth
        if not self._depth or abs(position - self._rest) > threshold:
            self._rest, self.still_since_s = position, time_s
        if not self._depth:
            if time_s >= self._learnt_at_s:
                self._turn(position, is_inhaling=True)
        elif self._is_inhaling and position > self._low + threshold:
            self._turn(position, is_inhaling=False)
        elif not self._is_inhaling and position < (level := self._high - threshold):
            self._turn(position, is_inhaling=True)
            # The slope is timed, not the turn, because the chest lingers at the end of a breath.
            return time_s - _STEP_S * (level - position) / (max(previous, level) - position)
        return None

    def _turn(self, position: float, is_inhaling: bool) -> None:
        if self._high > self._low:
            self._swings.append(self._high - self._low)
            self._depth = statistics.median(self._swings)
        self._is_inhaling = is_inhaling
        if is_inhaling and len(self._swings) > 1:
            self._low = position
        elif is_inhaling:
            self._low = self._high = position
        else:
            self._high = position


class FindBreaths(Block):
    """Times each breath, and measures pauses in breathing.

    `chest` is the chest's motion, and `rows` is the result table of `vitals`. The chest is watched only while someone
    is present, is not moving, and has had a breathing rate in the last 30 s. After movement or lost data, the block
    takes 10 s to learn the depth of a breath again.

    `out` has ten rows a second, which are blank except where a breath begins. `breath_s` is the time of that breath,
    and `breath_interval_s` is the time since the previous one.

    `pauses` has one row a second. `pause_s` is how long the chest has been still, once that reaches `min_pause_s`. It
    is 0 otherwise, and blank while the chest is not watched.
    """

    inputs = (
        Port("chest", kinds=("phase", "displacement", "cw", "signal"), values="real", scalar=True),
        Port("rows", kinds=("table",), columns=("present", "breathing_bpm", "state")),
    )
    outputs = ("out", "pauses")

    min_pause_s: float = param(10.0, "The shortest stillness that is a pause.", above=0, max=60, live=True)
    min_depth: float = param(
        0.3,
        "The smallest motion that counts as breathing, as a share of the usual breath depth.",
        above=0,
        max=0.9,
        live=True,
    )

    def describe(self, chest: Stream, rows: Stream) -> tuple[Stream, Stream]:
        breaths = self._windower(chest).clock.table(Column("breath_s", "s"), Column("breath_interval_s", "s"))
        return breaths, Windower(chest, 1.0, 1.0, partial=True).clock.table(Column("pause_s", "s"))

    @staticmethod
    def _windower(stream: Stream) -> Windower:
        return Windower(stream, max(_SMOOTHING_S, 1 / stream.sample_rate), _STEP_S, partial=True)

    def start(self, chest: Stream, rows: Stream) -> None:
        self._windows = self._windower(chest.table(Column("position"), Column("has_rate")))
        self._present, self._rate, self._state = map(rows.column, ("present", "breathing_bpm", "state"))
        self._delay_s = chest.delay_s + (self._windows.length + 1) / 2 / chest.sample_rate
        self._step = round(self._windows.clock.start_s / _STEP_S)
        self._chest: _Chest | None = None
        self._rate_at_s, self._breath_s = -math.inf, math.nan

    def process(self, chest: Array, rows: Array) -> tuple[Array, Array]:
        is_seen = (rows[:, self._present] == 1) & ~np.isin(rows[:, self._state], _BLIND) & np.isfinite(chest)
        samples = np.column_stack([np.where(is_seen, chest, np.nan), np.isfinite(rows[:, self._rate])])
        windows, lengths = self._windows.push_stacked(samples)
        known = np.isfinite(windows[:, :, 0])
        counts = known.sum(axis=1)
        # Cumsum adds in a fixed order, so chunking cannot change the result.
        sums = np.where(known, windows[:, :, 0], 0).cumsum(axis=1)[:, -1]
        positions = np.where(2 * counts > lengths, sums / np.maximum(counts, 1), np.nan)
        breaths, pauses = np.full((len(windows), 2), np.nan), []
        for row, (position, has_rate) in enumerate(zip(positions.tolist(), windows[:, -1, 1].tolist(), strict=True)):
            time_s = self._step * _STEP_S - self._delay_s
            if has_rate:
                self._rate_at_s = time_s
            if breath := self._breath(time_s, position):
                breaths[row] = breath
            if self._step % _STEPS_PER_S == 0:
                pauses.append(self._pause_s(time_s))
            self._step += 1
        return breaths, np.reshape(pauses, (-1, 1))

    def _breath(self, time_s: float, position: float) -> tuple[float, float] | None:
        if math.isnan(position):
            self._chest = None
            return None
        if self._chest is None or time_s - self._chest.still_since_s > _LONGEST_PAUSE_S:
            self._chest, self._breath_s = _Chest(time_s, position), math.nan
        breath_s = self._chest.follow(time_s, position, self.min_depth)
        if breath_s is None:
            return None
        interval_s, self._breath_s = breath_s - self._breath_s, breath_s
        return (breath_s, interval_s) if time_s - self._rate_at_s <= _TRUST_S else None

    def _pause_s(self, time_s: float) -> float:
        if self._chest is None or math.isnan(self._breath_s):
            return math.nan
        if self._chest.still_since_s - self._rate_at_s > _TRUST_S:
            return math.nan
        still_s = round(time_s - self._chest.still_since_s, 1)
        return still_s if still_s >= self.min_pause_s else 0.0
