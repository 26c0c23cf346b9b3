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
_ROUGHNESS = np.array([-1, 5, -10, 10, -5, 1]) / math.sqrt(252)  # a heart is hardly this rough, but noise is
_BENDS = np.diff(np.eye(2 * _AROUND), 2, axis=0)
_NOISE_SHARE = 0.38  # of the roughness. The rest is the heart's own, or has been smoothed by placing the beats
_LEAST_HEART_SHARE = 0.3  # of the change between intervals
_LOCAL_SHARE = 0.1
_SAME_INTERVAL = 0.25


def in_a_row(times: Array, intervals: Array) -> Array:
    """For each beat after the first, whether it is the very next after the one before."""
    return np.asarray(np.abs(np.diff(times) - intervals[1:]) < _SAME_INTERVAL * intervals[1:])


class RefineBeats(Block):
    """Takes timing noise out of the beats of `match_beats`, and withholds the intervals that are not sure.

    A radar times each beat to 5-20 ms, which would inflate every measure of variability. That noise changes from one
    beat to the next far more roughly than a heart's rhythm does, so its size can be measured, and the beat times are
    smoothed by just that much. Each beat comes out two beats later. Its interval is blank unless there are three
    beats in a row on each side of it, and they are no rougher than `max_noise_ms`.
    """

    inputs = (BEATS,)

    max_noise_ms: float = param(20.0, "An interval is blank if the timing around it is rougher.", above=0, live=True)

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
    """The mean square of normal values, little swayed by a few large ones."""
    return (sum(map(math.sqrt, squares)) / len(squares)) ** 2 * math.pi / 2
