"""A heart rate from the likeness of each moment to the moment one beat before."""

import math
from pathlib import Path

import numpy as np

from ...core.block import Block
from ...core.errors import ParameterError
from ...core.kernels import kernel
from ...core.parameters import param
from ...core.ports import Port
from ...core.state import State
from ...core.stream import Array, Stream
from ...core.windows import Windower
from ...dsp.fitted_model import load_model, logistic
from ..rate_bands import rate_columns
from .repetition import LONGEST_LAG_S, Repetition

MODEL_PATH = Path(__file__).with_name("rate_model.json")

# Widths are shares of the rate.
GRID_STEP = 0.02
_DRIFT_PER_SECOND = 0.015
_FAST_DRIFT_SHARE = 0.1
_DRIFT_REACH = 0.2
_JUMP_PER_SECOND = 3e-4
_AGREEMENT = 0.1

_TRUST = 0.2  # in one second's evidence, since the autocorrelations remember earlier seconds
_LEAST_LOG_ODDS, _JUDGED_EVERY_S = -7.0, 2
_USUAL_BPM, _USUAL_SPREAD, _USUAL_WEIGHT = 78.0, 0.35, 0.05
_LATEST_GAIN, _BEAT_JITTER = 3.0, 0.035  # the log-likelihood of a perfect correlation in one second
FIRST_EVIDENCE_S, _FIRST_ANSWER_S = 4, 10


def unusualness(bpm: Array | float) -> Array:
    """The negative log-likelihood of a heart rate, before anything is known of the person."""
    cost: Array = 0.5 * (np.log(bpm / _USUAL_BPM) / _USUAL_SPREAD) ** 2
    return cost


@kernel
def _in_hindsight(beliefs: Array, likelihoods: Array, drift: Array) -> Array:
    """The share of the window spent at each rate, given everything up to its end. Rows run back in time."""
    size, reach = drift.shape[0], round(_DRIFT_REACH / GRID_STEP)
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


def _spread(size: int, width: float) -> Array:
    """A symmetric matrix that blurs a distribution over the grid and loses none of it."""
    steps = np.arange(size)
    weights = np.exp(-0.5 * ((steps[:, None] - steps) * GRID_STEP / width) ** 2)
    weights[weights < 1e-12] = 0
    weights /= weights.sum(axis=0).max()
    blur: Array = weights + np.diag(1 - weights.sum(axis=0))
    return blur


class TrackRate(Block):
    """Follows the heart rate through the autocorrelation of channels of unit level, such as normalised beat bands.

    A small fitted model judges every rate by how well the bands repeat after one beat, after two or three,
    and after half of one. That weighs a rate against its half and its double. A hidden Markov model then follows a
    slowly changing rate. `heart_bpm` is the mean over `window_s`. `heart_confidence` is about the probability that
    the rate lay within 10% of that. It is only a first guess: let `match_beats` decide.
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
        return self._windower(stream).clock.table(*rate_columns("heart"))

    def start(self, stream: Stream) -> None:
        self._windows, self._second = self._windower(stream), round(stream.sample_rate)
        self._bpm = np.exp(np.arange(math.log(self.min_bpm), math.log(self.max_bpm), GRID_STEP))
        self._repetition, self._model = Repetition(stream, self._bpm), load_model(MODEL_PATH)
        size = len(self._bpm)
        slow, fast = _spread(size, _DRIFT_PER_SECOND), _spread(size, 3 * _DRIFT_PER_SECOND)
        self._drift = slow + _FAST_DRIFT_SHARE * (fast - slow)
        self._jitter = _spread(size, _BEAT_JITTER)
        self._log_odds, self._judged = np.zeros(size), np.ones(size)
        self._usual = np.exp(-_USUAL_WEIGHT * unusualness(self._bpm))
        self._belief = np.full(size, 1 / size)
        self._past, self._seconds = np.ones((2, round(self.window_s), size)), 0  # beliefs and likelihoods

    def process(self, samples: Array) -> Array:
        return np.array([self._estimate(window.reshape(len(window), -1)) for window in self._windows.push(samples)])

    def _windower(self, stream: Stream) -> Windower:
        return Windower(stream, 1 + LONGEST_LAG_S, 1.0, partial=True)

    def _estimate(self, window: Array) -> tuple[float, float, State]:
        self._repetition.push(window)
        self._seconds += 1
        if self._seconds >= FIRST_EVIDENCE_S and self._seconds % _JUDGED_EVERY_S == 0:
            self._log_odds = np.maximum(self._model(self._repetition.features())[:, 0], _LEAST_LOG_ODDS).astype(float)
            self._judged = np.exp(_TRUST * (self._log_odds - self._log_odds.max()))
        likelihood = (
            self._usual
            * self._judged
            * (self._jitter @ np.exp(_LATEST_GAIN * np.minimum(self._repetition.latest(), 2)))
        )
        self._belief = likelihood * (self._drift @ self._belief + _JUMP_PER_SECOND / len(self._bpm))
        self._belief /= self._belief.sum()
        self._past[:, 1:] = self._past[:, :-1]
        self._past[:, 0] = self._belief, likelihood
        if not np.isfinite(window[-self._second :]).all():
            return math.nan, math.nan, State.DATA_LOST
        if self._seconds < min(_FIRST_ANSWER_S, round(self.window_s)):
            return math.nan, math.nan, State.WARMING_UP
        beliefs, likelihoods = self._past[:, : self._seconds]
        bpm, share = self._mean_rate(_in_hindsight(beliefs, likelihoods, self._drift))
        # The filter says which rate it is, and this second's evidence whether there is a heartbeat at all.
        return bpm, share * logistic(float(self._log_odds @ self._belief)), State.MEASURING

    def _mean_rate(self, shares: Array) -> tuple[float, float]:
        reach = round(_AGREEMENT / GRID_STEP)
        agreeing = np.convolve(shares, np.ones(2 * reach + 1), "same")
        best = int(agreeing.argmax())
        near = slice(max(0, best - 3 * reach // 2), best + 3 * reach // 2 + 1)
        return float(shares[near] @ self._bpm[near] / shares[near].sum()), min(1.0, float(agreeing[best]))
