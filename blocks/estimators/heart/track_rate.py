"""A heart rate from the likeness of each moment to the moment one beat before."""

import math
from collections import deque

import numpy as np

from ...core.block import Block
from ...core.errors import ParameterError
from ...core.kernels import kernel
from ...core.parameters import param
from ...core.ports import Port
from ...core.state import State
from ...core.stream import Array, Column, Stream
from ...core.windows import Windower

# Widths are shares of the rate.
_GRID_STEP = 0.01
_BEAT_JITTER = 0.035
_DRIFT_PER_SECOND = 0.012
_FAST_DRIFT_SHARE = 0.1
_DRIFT_REACH = 0.2
_JUMP_PER_SECOND = 2e-4
_AGREEMENT = 0.1
_USUAL_BPM, _USUAL_SPREAD = 78.0, 0.35
_USUAL_WEIGHT = 0.1

_EVIDENCE_PER_SECOND = 3.0  # log-likelihood of a perfect correlation
_TWO_BEATS_WEIGHT = 0.3
_HALF_BEAT_PENALTY = 0.8
_HALF_BEAT_SECONDS = 3
_FIRST_ANSWER_S = 10
_SURE = 0.99  # an answer this certain stands for two seconds, which saves looking back


def unusualness(bpm: Array | float) -> Array:
    """The negative log-likelihood of a heart rate, before anything is known of the person."""
    cost: Array = 0.5 * (np.log(bpm / _USUAL_BPM) / _USUAL_SPREAD) ** 2
    return cost


@kernel
def _correlations(window: Array, newest: int, out: Array) -> None:
    """The mean product of the newest samples with those each lag earlier, over all channels."""
    out[:] = 0
    lags = min(len(out), len(window))
    for channel in range(window.shape[1]):
        past = window[::-1, channel].copy()
        for age in range(min(newest, len(past))):
            for lag in range(np.uint64(min(lags, len(past) - age))):
                out[lag] += past[age] * past[np.uint64(age) + lag]
    out /= newest * window.shape[1]


@kernel
def _in_hindsight(beliefs: Array, likelihoods: Array, drift: Array) -> Array:
    """The share of the window spent at each rate, given everything up to its end. Rows run back in time."""
    size, reach = drift.shape[0], round(_DRIFT_REACH / _GRID_STEP)
    later, total, weighted = np.ones(size), np.zeros(size), np.empty(size)
    for second in range(len(beliefs)):
        here = beliefs[second] * later
        total += here / here.sum()
        weighted[:] = later * likelihoods[second]
        weighted /= weighted.sum()
        later[:] = _JUMP_PER_SECOND / size
        for source in range(size):
            for target in range(np.uint64(max(0, source - reach)), np.uint64(min(size, source + reach + 1))):
                later[target] += drift[source, target] * weighted[source]
    return total / len(beliefs)


def _interpolator(lags: Array, count: int) -> Array:
    """A matrix that reads a band-limited sequence at fractional positions."""
    distance = lags[:, None] - np.arange(count)
    weights: Array = np.sinc(distance) * np.sinc(distance / 4) * (np.abs(distance) < 4)
    return weights


def _spread(size: int, width: float) -> Array:
    """A symmetric matrix that blurs a distribution over the grid and loses none of it."""
    steps = np.arange(size)
    weights = np.exp(-0.5 * ((steps[:, None] - steps) * _GRID_STEP / width) ** 2)
    weights[weights < 1e-12] = 0
    weights /= weights.sum(axis=0).max()
    blur: Array = weights + np.diag(1 - weights.sum(axis=0))
    return blur


class TrackRate(Block):
    """Follows the heart rate through the autocorrelation of channels of unit level, such as normalised beat bands.

    Each second's correlation is evidence for a hidden Markov model of a slowly changing rate. Correlation at two
    beats counts for a rate and correlation at half a beat against it, which settles double and half rates.
    `heart_bpm` is the mean over `window_s`. `heart_confidence` is the model's probability that the rate lay within
    10% of that; it is high for noise too at times, so let `match_beats` decide.
    """

    inputs = (Port(kinds=("signal",), values="real"),)

    min_bpm: float = param(40.0, "Lowest rate.", min=20)
    max_bpm: float = param(205.0, "Highest rate.", max=400)
    window_s: float = param(20.0, "The rate is the mean over this long.", min=1, max=120)

    def describe(self, stream: Stream) -> Stream:
        if self.max_bpm < 1.5 * self.min_bpm:
            raise ParameterError("max_bpm", f"'max_bpm' must be at least 1.5 times 'min_bpm' ({self.min_bpm:g}).")
        if self.max_bpm / 60 >= stream.sample_rate / 2:
            raise ParameterError("max_bpm", f"{self.max_bpm:g} per minute is above the Nyquist limit of {stream}.")
        columns = Column("heart_bpm", "1/min"), Column("heart_confidence"), State.column("heart_state")
        return self._windower(stream).clock.table(*columns)

    def start(self, stream: Stream) -> None:
        self._windows = self._windower(stream)
        self._second = round(stream.sample_rate)
        self._bpm = np.exp(np.arange(math.log(self.min_bpm), math.log(self.max_bpm), _GRID_STEP))
        size, periods = len(self._bpm), 60 / self._bpm * stream.sample_rate
        self._lags = np.zeros(self._windows.length - self._second, np.float32)
        one, two, half = (_interpolator(beats * periods, len(self._lags)) for beats in (1, 2, 0.5))
        # Single precision keeps these matrices in the processor's cache.
        self._at_beats = np.concatenate([one + _TWO_BEATS_WEIGHT * two, half], dtype=np.float32)
        self._jitter = _spread(size, _BEAT_JITTER).astype(np.float32)
        slow, fast = _spread(size, _DRIFT_PER_SECOND), _spread(size, 3 * _DRIFT_PER_SECOND)
        self._drift = slow + _FAST_DRIFT_SHARE * (fast - slow)
        self._belief = np.exp(-unusualness(self._bpm))
        self._usual = self._belief**_USUAL_WEIGHT
        self._belief /= self._belief.sum()
        self._sure: tuple[float, float] | None = None
        self._halves: deque[Array] = deque(maxlen=_HALF_BEAT_SECONDS)
        self._past, self._seconds = np.zeros((2, round(self.window_s), size)), 0  # beliefs and likelihoods

    def process(self, samples: Array) -> Array:
        return np.array([self._estimate(window.reshape(len(window), -1)) for window in self._windows.push(samples)])

    def _windower(self, stream: Stream) -> Windower:
        two_slowest_beats_s = 120 / self.min_bpm
        return Windower(stream, 1.2 + two_slowest_beats_s, 1.0, partial=True)

    def _estimate(self, window: Array) -> tuple[float, float, State]:
        known = np.isfinite(window)
        _correlations(np.where(known, window, 0.0).astype(np.float32), self._second, self._lags)
        at_whole_beats, at_half_beat = (self._at_beats @ self._lags).reshape(2, -1)
        self._halves.append(at_half_beat)
        score = at_whole_beats - _HALF_BEAT_PENALTY / len(self._halves) * np.maximum(sum(self._halves), 0)
        likelihood = self._usual * (self._jitter @ np.exp(_EVIDENCE_PER_SECOND * np.minimum(np.maximum(score, -2), 2)))
        self._belief = likelihood * (self._drift @ self._belief + _JUMP_PER_SECOND / len(self._bpm))
        self._belief /= self._belief.sum()
        self._past[:, 1:] = self._past[:, :-1]
        self._past[:, 0] = self._belief, likelihood
        seconds = self._seconds = min(self._seconds + 1, self._past.shape[1])
        if not known[-self._second :].all():
            return math.nan, math.nan, State.DATA_LOST
        if seconds < min(_FIRST_ANSWER_S, round(self.window_s)):
            return math.nan, math.nan, State.WARMING_UP
        if self._sure is None:
            answer = self._mean_rate(_in_hindsight(self._past[0, :seconds], self._past[1, :seconds], self._drift))
            self._sure = answer if answer[1] > _SURE else None
        else:
            answer, self._sure = self._sure, None
        return *answer, State.MEASURING

    def _mean_rate(self, shares: Array) -> tuple[float, float]:
        reach = round(_AGREEMENT / _GRID_STEP)
        agreeing = np.convolve(shares, np.ones(2 * reach + 1), "same")
        best = int(agreeing.argmax())
        near = slice(max(0, best - 3 * reach // 2), best + 3 * reach // 2 + 1)
        return float(shares[near] @ self._bpm[near] / shares[near].sum()), min(1.0, float(agreeing[best]))
