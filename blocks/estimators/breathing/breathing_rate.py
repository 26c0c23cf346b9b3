"""The breathing rate, followed from second to second."""

import math

import numpy as np

from ...core.block import Block
from ...core.errors import ParameterError
from ...core.kernels import kernel
from ...core.parameters import param
from ...core.ports import Port
from ...core.state import State
from ...core.stream import Array, Stream
from ...core.windows import Windower
from ..rate_bands import check_below_nyquist, rate_columns
from .breath_evidence import (
    GRID_BPM,
    TOP_BPM,
    chest_steps,
    depths,
    is_pulse,
    levelled,
    rate_scores,
    refined_bpm,
    tapered,
)

_WINDOW_S = 30.0
_FIRST_ANSWER_S = 15.0
_WORKING_RATE_HZ = 10.0
_MOST_LOST = 0.2
_ROUNDING = 1e-12  # of the signal's size; smaller steps are not motion

_DRIFT_BPM = 0.35  # in a second
_START_CHANCE, _STOP_CHANCE = 1e-3, 2e-3
# A weak peak keeps a rate alive, but only a clear one soon starts it.
_WEAK_GAIN, _CLEAR_GAIN, _CLEAR_SCORE = 4.0, 16.0, 0.15
_TOLERANCE_BINS = round(2 / GRID_BPM)
_BAND_MARGIN = 0.1
# The chance that the rate of a peak which is surely breathing is within 2 per minute, by the peak's score.
_SCORES, _PRECISIONS = (0.0, 0.6), (0.85, 0.95)

_PAUSE_S = 6.0
_PAUSE_SHARE = 0.33
_LONGEST_PAUSE_S = 60


@kernel
def _update(belief: Array, scores: Array) -> tuple[int, float]:
    """Advance the chance of each rate by a second; what they leave of 1 is the chance of no breathing.

    Returns the likeliest bin, and the chance that the rate is within the tolerance of it.
    """
    spread = np.exp(-0.5 * (np.arange(-_TOLERANCE_BINS, _TOLERANCE_BINS + 1) * GRID_BPM / _DRIFT_BPM) ** 2)
    drifted = np.convolve(belief, spread / spread.sum())[_TOLERANCE_BINS:-_TOLERANCE_BINS]
    prior = (1 - _STOP_CHANCE) * drifted + _START_CHANCE / len(belief)
    nothing = max(_STOP_CHANCE, 1 - prior.sum())
    belief[:] = prior * np.exp(_WEAK_GAIN * scores + _CLEAR_GAIN * np.maximum(scores - _CLEAR_SCORE, 0.0))
    belief /= belief.sum() + nothing
    best = int(belief.argmax())
    return best, belief[max(0, best - _TOLERANCE_BINS) : best + _TOLERANCE_BINS + 1].sum()


class BreathingRate(Block):
    """Follows the breathing rate in chest motion, and gives none for sway, a breath hold or a heartbeat.

    Each second, the spectrum of the last 30 s, with restless moments turned down, updates the chance of each rate
    and of no breathing at all. The columns are `breathing_bpm`, `breathing_confidence` (the chance of being within
    2 per minute) and `breathing_state`. The first answer comes after 15 s. One CW channel can fold a deep breath
    into two, so there the rate is also blank while any slower motion shows.

    Put `repair_slips` before it. Anything that swings regularly has a rate, so pass it through `gate_rates`.
    """

    inputs = (Port(kinds=("displacement", "phase", "cw", "signal"), values="real", scalar=True),)

    min_bpm: float = param(6.0, "Lowest rate; a tenth less is still reported.", min=5, max=85)
    max_bpm: float = param(60.0, "Highest rate; a tenth more is still reported.", min=5, max=85)
    min_confidence: float = param(0.7, "The rate is blank below this confidence.", min=0, max=1, live=True)

    def describe(self, stream: Stream) -> Stream:
        if self.min_bpm >= self.max_bpm:
            raise ParameterError("min_bpm", f"'min_bpm' ({self.min_bpm:g}) must be below 'max_bpm' ({self.max_bpm:g}).")
        check_below_nyquist(self.max_bpm, stream)
        return Windower(stream, _WINDOW_S, 1.0, partial=True).clock.table(*rate_columns("breathing"))

    def start(self, stream: Stream) -> None:
        self._windows = Windower(stream, _WINDOW_S, 1.0, partial=True)
        self._shortest = int(_FIRST_ANSWER_S * stream.sample_rate)
        self._group = max(1, int(stream.sample_rate / _WORKING_RATE_HZ))
        self._rate_hz = stream.sample_rate / self._group
        self._size = round(60 * self._rate_hz / GRID_BPM)
        self._bin_bpm = 60 * self._rate_hz / self._size
        self._may_fold = stream.kind == "cw"
        self._belief = np.zeros(min(self._size // 2 + 1, int(TOP_BPM / self._bin_bpm)))
        self._pause_left_s = 0
        self._pause_length = 0
        self._depth_before_pause = 0.0

    def process(self, samples: Array) -> Array:
        return np.array([self._estimate(window) for window in self._windows.push(samples.astype(np.float64))])

    def _estimate(self, window: Array) -> tuple[float, float, State]:
        if len(window) < self._shortest:
            return math.nan, math.nan, State.WARMING_UP
        steps = chest_steps(window, self._group)
        lost = np.isnan(steps)
        if np.count_nonzero(lost) > _MOST_LOST * len(steps):
            self._belief[:] = 0
            return math.nan, math.nan, State.DATA_LOST
        steps[lost] = 0
        bpm, confidence = self._follow(steps, _ROUNDING * abs(window[-1]))
        if not (1 - _BAND_MARGIN) * self.min_bpm <= bpm <= (1 + _BAND_MARGIN) * self.max_bpm:
            return math.nan, 0.0, State.WEAK_SIGNAL
        if confidence < self.min_confidence:
            return math.nan, confidence, State.WEAK_SIGNAL
        return bpm, confidence, State.MEASURING

    def _follow(self, steps: Array, rounding: float) -> tuple[float, float]:
        speed = levelled(steps, self._rate_hz)
        power = np.abs(np.fft.rfft(tapered(speed), self._size)) ** 2
        scores = rate_scores(power, self._bin_bpm, len(speed) / self._rate_hz, self._may_fold)
        if speed.max() <= rounding or math.isnan(scores.sum()) or self._is_still_paused(steps):
            self._belief[:] = 0
            return math.nan, 0.0
        best, chance = _update(self._belief, scores)
        bpm = max(1, best) * self._bin_bpm
        if self._has_paused(speed, bpm, chance) or is_pulse(power, self._bin_bpm, bpm):
            self._belief[:] = 0
            return math.nan, 0.0
        return refined_bpm(speed, self._rate_hz, bpm), chance * float(np.interp(scores[best], _SCORES, _PRECISIONS))

    def _has_paused(self, speed: Array, bpm: float, chance: float) -> bool:
        """Whether the last breath is far smaller than those before, which the spectrum would go on reporting."""
        length = math.ceil(max(_PAUSE_S, 60 / bpm) * self._rate_hz)
        recent, usual = depths(speed, length)
        if not recent < _PAUSE_SHARE * usual:
            return False
        if chance > 1 / 2:
            self._pause_left_s, self._pause_length = _LONGEST_PAUSE_S, length
            self._depth_before_pause = usual
        return True

    def _is_still_paused(self, steps: Array) -> bool:
        """Compares with the depth before the pause, since the window soon holds only sway and heartbeat."""
        if self._pause_left_s:
            recent, _ = depths(steps, self._pause_length)
            self._pause_left_s = self._pause_left_s - 1 if recent < _PAUSE_SHARE * self._depth_before_pause else 0
        return self._pause_left_s > 0
