"""A first estimate of the heart rate, from a running autocorrelation."""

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
from ...features.beat_bands import SLOW_HEART_HZ
from ..rate_bands import rate_columns
from .repetition import GRID_STEP, band_edges, correlate

# Widths are shares of the rate.
_DRIFT_PER_SECOND, _FAST_DRIFT_SHARE, _DRIFT_REACH = 0.012, 0.1, 0.2
_JUMP_PER_SECOND = 2e-4
_AGREEMENT, _BEAT_JITTER = 0.1, 0.035

_USUAL_BPM, _USUAL_SPREAD, _USUAL_WEIGHT = 78.0, 0.35, 0.1
_EVIDENCE_PER_SECOND = 3.0  # the log-likelihood of a perfect correlation
_TWO_BEATS_WEIGHT, _HALF_BEAT_PENALTY, _HALF_BEAT_S = 0.3, 1.1, 2
_LOWEST_BAND_WEIGHT = 0.25  # it holds more of the breathing than of the heart
_FIRST_ANSWER_S = 10


@kernel
def _blurred(values: Array, taps: Array, floor: float) -> Array:
    """A convolution that keeps the length, plus `floor`. Unsigned indices let the compiler vectorise it."""
    reach, out = len(taps) // 2, np.full(len(values), floor)
    for tap in range(len(taps)):
        source, target = np.uint64(max(0, tap - reach)), np.uint64(max(0, reach - tap))
        for k in range(np.uint64(max(0, len(values) - abs(tap - reach)))):
            out[target + k] += taps[tap] * values[source + k]
    return out


@kernel
def _scores(likeness: Array, periods: Array, half_beat: Array) -> Array:
    """The likelihood of each period. Correlation at one and two periods raises it, and at half a period lowers it."""
    scores, at = np.empty(len(periods)), np.empty(3)
    for k in range(len(periods)):
        for n in range(3):
            lag = periods[k] * 2.0 ** (n - 1)
            at[n] = likeness[int(lag)] + (lag - int(lag)) * (likeness[int(lag) + 1] - likeness[int(lag)])
        half_beat[k] += (at[0] - half_beat[k]) / _HALF_BEAT_S
        score = at[1] + _TWO_BEATS_WEIGHT * at[2] - _HALF_BEAT_PENALTY * max(half_beat[k], 0.0)
        scores[k] = math.exp(_EVIDENCE_PER_SECOND * min(max(score, -2.0), 2.0))
    return scores


@kernel
def _in_hindsight(past: Array, seconds: int, drift: Array) -> Array:
    """The share of the window spent at each rate, from a backward pass that also uses the later seconds.

    `past` is a ring buffer of each second's belief and likelihood.
    """
    size, count = past.shape[2], min(seconds, len(past))
    later, total = np.ones(size), np.zeros(size)
    for age in range(count):
        second, here, ahead = past[(seconds - age) % len(past)], 0.0, 0.0
        for k in range(size):
            here, ahead = here + second[0, k] * later[k], ahead + second[1, k] * later[k]
        for k in range(size):
            total[k] += second[0, k] * later[k] * (1 / (here * count))
            later[k] *= second[1, k] * (1 / ahead)
        later = _blurred(later, drift, _JUMP_PER_SECOND / size)
    return total


@kernel
def _mean_rate(shares: Array, rates: Array) -> tuple[float, float]:
    reach = round(_AGREEMENT / GRID_STEP)
    agreeing = _blurred(shares, np.ones(2 * reach + 1), 0.0)
    best, total, weight = int(agreeing.argmax()), 0.0, 0.0
    for k in range(max(0, best - 3 * reach // 2), min(len(rates), best + 3 * reach // 2 + 1)):
        total, weight = total + shares[k] * rates[k], weight + shares[k]
    return total / weight, min(1.0, agreeing[best])


def _bell(width: float) -> Array:
    reach = round(_DRIFT_REACH / GRID_STEP)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * GRID_STEP / width) ** 2)
    return np.asarray(np.where(weights > 1e-12, weights, 0) / weights.sum())


class TrackRate(Block):
    """Makes a first guess at the heart rate from the autocorrelation of its input.

    The input channels must have unit level, as normalised beat bands do. Each second's autocorrelation updates a hidden
    Markov model of a slowly changing rate. Correlation at a lag of one or two beats counts for a rate, and correlation
    at half a beat counts against it.

    `heart_bpm` is the mean over `window_s`, and `heart_confidence` is the model's probability that the rate was within
    10% of it. The rate can be half or double the true one, and noise sometimes gets a high confidence, so pass the
    result to `match_beats` for the final answer.
    """

    inputs = (Port(kinds=("signal",), values="real"),)

    min_bpm: float = param(40.0, "Lowest rate.", min=20)
    max_bpm: float = param(205.0, "Highest rate.", max=400)
    window_s: float = param(20.0, "The time over which the rate is averaged.", min=1, max=120)

    def describe(self, stream: Stream) -> Stream:
        if self.max_bpm < 1.5 * self.min_bpm:
            raise ParameterError("max_bpm", f"'max_bpm' must be at least 1.5 times 'min_bpm' ({self.min_bpm:g}).")
        if self.max_bpm / 60 >= stream.sample_rate / 2:
            raise ParameterError("max_bpm", f"{self.max_bpm:g} per minute is above the Nyquist limit of {stream}.")
        return self._windower(stream).clock.table(*rate_columns("heart"))

    def start(self, stream: Stream) -> None:
        self._windows, self._second = self._windower(stream), round(stream.sample_rate)
        self._bpm = np.exp(np.arange(math.log(self.min_bpm), math.log(self.max_bpm), GRID_STEP))
        self._periods, size = 60 / self._bpm * stream.sample_rate, len(self._bpm)
        weights = np.where(band_edges(stream) == SLOW_HEART_HZ, _LOWEST_BAND_WEIGHT, 1)
        self._weights = (weights / weights.sum()).astype(np.float32)
        self._likeness = np.zeros((len(weights), int(2 * self._periods[0]) + 2), np.float32)
        self._drift = (1 - _FAST_DRIFT_SHARE) * _bell(_DRIFT_PER_SECOND)
        self._drift += _FAST_DRIFT_SHARE * _bell(3 * _DRIFT_PER_SECOND)
        self._jitter, self._half_beat = _bell(_BEAT_JITTER), np.zeros(size)
        self._belief = np.exp(-0.5 * (np.log(self._bpm / _USUAL_BPM) / _USUAL_SPREAD) ** 2)
        self._usual = self._belief**_USUAL_WEIGHT
        self._past, self._seconds = np.ones((round(self.window_s), 2, size)), 0

    def process(self, samples: Array) -> Array:
        return np.array([self._estimate(window.reshape(len(window), -1)) for window in self._windows.push(samples)])

    def _windower(self, stream: Stream) -> Windower:
        two_slowest_beats_s = 120 / self.min_bpm
        return Windower(stream, 1.2 + two_slowest_beats_s, 1.0, partial=True)

    def _estimate(self, window: Array) -> tuple[float, float, State]:
        is_whole = correlate(window.astype(np.float32), self._second, self._likeness)
        scores = _scores(self._weights @ self._likeness, self._periods, self._half_beat)
        likelihood = self._usual * _blurred(scores, self._jitter, 0.0)
        self._belief = likelihood * _blurred(self._belief, self._drift, _JUMP_PER_SECOND / len(self._bpm))
        self._belief /= self._belief.sum()
        self._seconds += 1
        slot = self._past[self._seconds % len(self._past)]
        slot[0], slot[1] = self._belief, likelihood
        if not is_whole:
            return math.nan, math.nan, State.DATA_LOST
        if self._seconds < min(_FIRST_ANSWER_S, len(self._past)):
            return math.nan, math.nan, State.WARMING_UP
        return *_mean_rate(_in_hindsight(self._past, self._seconds, self._drift), self._bpm), State.MEASURING
