"""The variability of the heart's rhythm."""

import math

import numpy as np

from ...core.block import Block
from ...core.parameters import param
from ...core.stream import Array, Column, Stream
from ...core.windows import Windower
from .refine_beats import BEATS, in_a_row

WINDOW_S = 60.0


def rmssd_and_sdnn_ms(times: Array, intervals: Array, least_s: float) -> tuple[float, float]:
    """RMSSD and SDNN in ms. Both are NaN unless consecutive known intervals add up to at least `least_s`."""
    known = np.isfinite(times + intervals)
    times, intervals = times[known], intervals[known]
    follows = in_a_row(times, intervals)
    if not intervals[1:][follows].sum() >= max(least_s, 1e-9):
        return math.nan, math.nan
    return 1000 * math.sqrt(np.mean(np.diff(intervals)[follows] ** 2)), 1000 * float(intervals.std(ddof=1))


class HeartVariability(Block):
    """Gives RMSSD and SDNN each second, in milliseconds, from the beats of the last `window_s`.

    `rmssd_ms` is the RMS of the change from one beat interval to the next, and `sdnn_ms` is the standard deviation of
    the intervals. Both are blank unless consecutive known intervals cover at least `min_share` of the window. Put
    `refine_beats` before this block.
    """

    inputs = (BEATS,)

    window_s: float = param(WINDOW_S, "The time over which the variability is measured.", min=10, max=3600)
    min_share: float = param(
        0.4, "The share of the window that consecutive known intervals must cover.", min=0, max=1, live=True
    )

    def describe(self, stream: Stream) -> Stream:
        clock = Windower(stream, self.window_s, 1.0, partial=True).clock
        return clock.table(Column("rmssd_ms", "ms"), Column("sdnn_ms", "ms"))

    def start(self, stream: Stream) -> None:
        self._windows = Windower(stream, self.window_s, 1.0, partial=True)
        self._time, self._interval = stream.column("beat_s"), stream.column("beat_interval_s")

    def process(self, rows: Array) -> Array:
        least_s = self.min_share * self.window_s
        return np.array(
            [rmssd_and_sdnn_ms(w[:, self._time], w[:, self._interval], least_s) for w in self._windows.push(rows)]
        )
