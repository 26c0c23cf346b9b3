"""Beat times with less of the radar's timing noise."""

import math
from collections import deque

import numpy as np

from ...core.block import Block
from ...core.parameters import param
from ...core.ports import Port
from ...core.stream import Array, Stream

BEATS = Port("beats", kinds=("table",), columns=("beat_s", "beat_interval_s"))
_AROUND, _MEMORY = 3, 60  # beats on each side of an interval, and intervals over which the noise is measured
# A fifth difference, which passes timing noise but little of a heart's rhythm.
_ROUGHNESS = np.array([-1, 5, -10, 10, -5, 1]) / math.sqrt(252)
_BENDS = np.diff(np.eye(2 * _AROUND), 2, axis=0)
_NOISE_SHARE = 0.38  # the share of the roughness taken as noise; the rest is the heart's own, or was smoothed already
_LEAST_HEART_SHARE = 0.3  # at least this share of the change between intervals is taken as the heart's own
_LOCAL_SHARE = 0.1
_SAME_INTERVAL = 0.25


def in_a_row(times: Array, intervals: Array) -> Array:
    """For each beat after the first, whether it directly follows the previous one, with none missed between."""
    return np.asarray(np.abs(np.diff(times) - intervals[1:]) < _SAME_INTERVAL * intervals[1:])


class RefineBeats(Block):
    """Reduces the timing noise in the beats from `match_beats`, and blanks unreliable intervals.

    A radar times each beat only to within 5-20 ms, which would inflate every measure of variability. This noise changes
    much more abruptly from beat to beat than a heart's rhythm does, so the block can measure it and smooth the beat
    times by just that much. Each beat comes out two beats late. Its interval is blank unless there are three
    consecutive beats on each side of the interval, and their timing noise is at most `max_noise_ms`.
    """

    inputs = (BEATS,)

    max_noise_ms: float = param(
        20.0, "An interval is blank if the timing noise around it is above this.", above=0, live=True
    )

    def start(self, stream: Stream) -> None:
        self._columns = [stream.column("beat_s"), stream.column("beat_interval_s")]
        self._latest: deque[Array] = deque(maxlen=2 * _AROUND)
        self._roughness: deque[float] = deque(maxlen=_MEMORY)
        self._bending: deque[float] = deque(maxlen=_MEMORY)

    def process(self, rows: Array) -> Array:
        out = np.full(rows.shape, np.nan)
        for k in np.flatnonzero(np.isfinite(rows[:, self._columns[0]])):
            self._latest.append(rows[k].copy())
            if len(self._latest) >= _AROUND:
                out[k] = self._latest[-_AROUND]
                out[k, self._columns] = self._refined(*np.array(self._latest)[:, self._columns].T)
        return out

    def _refined(self, times: Array, intervals: Array) -> tuple[float, float]:
        if len(times) < 2 * _AROUND or not in_a_row(times, intervals).all():
            return times[-_AROUND], math.nan
        elapsed = times - times[0]
        self._roughness.append(roughness := float(_ROUGHNESS @ elapsed) ** 2)
        self._bending.append(float(_BENDS[len(_BENDS) // 2] @ elapsed) ** 2)
        if roughness > (self.max_noise_ms / 1000) ** 2:
            return times[_AROUND], math.nan
        noise, bending = _NOISE_SHARE * _usual(self._roughness), _usual(self._bending)
        heart = max(bending - 6 * noise, _LEAST_HEART_SHARE * bending, 1e-12)
        noise += _LOCAL_SHARE * (roughness - noise)
        smooth = np.linalg.solve(np.eye(len(times)) + noise / heart * _BENDS.T @ _BENDS, elapsed)
        return times[0] + smooth[_AROUND], smooth[_AROUND] - smooth[_AROUND - 1]


def _usual(squares: deque[float]) -> float:
    """A mean square that resists outliers, estimated from the mean magnitude as for a normal distribution."""
    return (sum(map(math.sqrt, squares)) / len(squares)) ** 2 * math.pi / 2
