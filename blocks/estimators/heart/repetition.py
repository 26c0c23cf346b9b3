"""How well the beat bands repeat at each candidate heart rate, at its multiples and at its fractions."""

import math
from pathlib import Path

import numpy as np

from ...core.kernels import kernel, summing_kernel
from ...core.stream import Array, Stream
from ...dsp.fitted_model import load_model

MODEL_PATH = Path(__file__).with_name("rate_model.json")
GRID_STEP = 0.02  # as a share of the rate
RATES_BPM = np.exp(np.arange(math.log(39), math.log(205), GRID_STEP))
WINDOW_S = 6.0  # covers the newest second plus the longest lag

# Bands are pooled by their lower edge: the two fundamentals, the harmonics, the sharp part, and two kinds of envelope.
_POOLS_HZ = ((0.6,), (1.2,), (2.5,), (5, 10), (2, 4), (8, 15))
_MEMORIES_S = (3.0, 12.0)
_LONG_MULTIPLES, _SHORT_MULTIPLES = (1.0, 2.0, 3.0, 1 / 2, 1 / 3, 1.5), (1.0, 2.0)
_JITTER, _BESIDE = 0.03, 0.12  # shares of an interval
POOL_FEATURES = len(_LONG_MULTIPLES) + len(_SHORT_MULTIPLES) + 3


def band_edges(stream: Stream) -> Array:
    """The lower edge of each channel in Hz, or NaN if the channels are not bands."""
    return stream.axis("band").values if stream.axis_names == ("band",) else np.full(math.prod(stream.shape), np.nan)


class Repetition:
    """Running autocorrelations of the bands, averaged in pools of similar bands.

    If the channels are not those of `beat_bands`, every pool holds all of them.
    """

    def __init__(self, stream: Stream) -> None:
        members = np.array([np.isin(band_edges(stream), pool) for pool in _POOLS_HZ])
        members |= not members.any(axis=0).all()
        self._pooling = (members / np.maximum(members.sum(axis=1, keepdims=True), 1)).astype(np.float32)
        self._second, self.periods = round(stream.sample_rate), 60 / RATES_BPM * stream.sample_rate
        self._newest = np.zeros((members.shape[1], round((WINDOW_S - 1) * stream.sample_rate)), np.float32)
        self._running = np.zeros((len(_MEMORIES_S), len(_POOLS_HZ), self._newest.shape[1]))
        self._seconds = 0

    def push(self, window: Array) -> None:
        """Take `[sample, channel]`, of which the last second is new."""
        self._seconds += 1
        correlate(window.astype(np.float32), self._second, self._newest)
        _remember(self._pooling @ self._newest, self._seconds, self._running)

    def features(self) -> Array:
        """A row for each of RATES_BPM."""
        return _features(self._running, self.periods, self._second, float(min(self._seconds, 2 * _MEMORIES_S[-1])))

    def log_odds(self) -> Array:
        """For each of RATES_BPM, the log-odds that it is the heart rate, from a model fitted on simulated people."""
        return load_model(MODEL_PATH)(self.features())[:, 0]


@summing_kernel
def correlate(window: Array, newest: int, out: Array) -> bool:
    """Write to `out[channel, lag]` the mean product of the last `newest` samples with those `lag` earlier.

    Lost samples count as 0. Returns True if none of the newest samples is lost.
    """
    out[:] = 0
    past, is_whole = np.empty(len(window), np.float32), True
    for channel in range(window.shape[1]):
        for age in range(len(window)):
            past[age] = window[len(window) - 1 - age, channel]
            if not np.isfinite(past[age]):
                past[age], is_whole = 0, is_whole and age >= newest
        row = out[channel]
        for age in range(min(newest, len(past))):
            share = past[age] / np.float32(newest)
            for lag in range(np.uint64(min(len(row), len(past) - age))):
                row[lag] += share * past[np.uint64(age) + lag]
    return is_whole


@kernel
def _remember(newest: Array, seconds: int, running: Array) -> None:
    for memory in range(len(running)):
        share = max(1 / _MEMORIES_S[memory], 1 / seconds)
        for pool in range(len(newest)):
            for lag in range(newest.shape[1]):
                running[memory, pool, lag] += share * (newest[pool, lag] - running[memory, pool, lag])


@kernel
def _near(likeness: Array, lag: float, reach: float) -> float:
    """The highest value within `reach` of a lag, which need not be whole."""
    if lag + reach >= len(likeness) - 1:
        return 0.0
    best = likeness[int(lag)] + (lag - int(lag)) * (likeness[int(lag) + 1] - likeness[int(lag)])
    for k in range(math.ceil(lag - reach), int(lag + reach) + 1):
        best = max(best, likeness[k])
    return float(best)


@kernel
def _features(running: Array, periods: Array, second: int, age_s: float) -> Array:
    out = np.zeros((len(periods), 2 + running.shape[1] * POOL_FEATURES), np.float32)
    for k in range(len(periods)):
        out[k, 0], out[k, 1] = math.log(periods[k] / second), math.log(age_s)
    for pool in range(running.shape[1]):
        short, long = running[0, pool], running[1, pool]
        if not long[0] > 0:
            continue
        slowest = long[3 * second // 2 :].max() / long[0]  # breathing's ripple repeats best after a whole breath
        for k, period in enumerate(periods):
            at = 2 + pool * POOL_FEATURES
            for multiple in _LONG_MULTIPLES:
                out[k, at] = _near(long, multiple * period, _JITTER * period * min(multiple, 1.5)) / long[0]
                at += 1
            for multiple in _SHORT_MULTIPLES:
                out[k, at] = _near(short, multiple * period, _JITTER * period) / long[0]
                at += 1
            beside = max(_near(long, (1 - _BESIDE) * period, 0.0), _near(long, (1 + _BESIDE) * period, 0.0))
            out[k, at], out[k, at + 1], out[k, at + 2] = beside / long[0], slowest, 1
    return out
