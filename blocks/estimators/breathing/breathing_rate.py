"""The breathing rate, followed from second to second."""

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
from ..rate_bands import check_below_nyquist, rate_columns
from .breath_evidence import GRID_STEP, RATES_BPM
from .reader import BreathReader

MODEL_PATH = Path(__file__).with_name("model.json")
_BAND_MARGIN = 0.1

_DRIFT = np.array([0.01, 0.15, 0.68, 0.15, 0.01])  # the chance that the rate moves by -2 to 2 grid steps in a second
_START_CHANCE, _STOP_CHANCE = 0.02, 0.01
_TRUST, _MOST_LOG_ODDS = 0.6, 7.0  # scale and cap each second's evidence, since successive windows overlap
# Corrects two biases of the training data. Most of its candidates were plausible but wrong, which makes the model too
# cautious. It also had far more fast breathing than real life, so rates above 30 a minute are penalised.
_PRIOR_LOG_ODDS = 0.8 - 2.3 * np.maximum(0, np.log2(RATES_BPM / 30))
_CAUTION_OFFSET = 1.2
_SURE, _SURE_STANDS_S = 0.99, 3  # a rate this confident is reused for this long, as a 30 s window changes little
_SAME_RATE = round(0.1 / GRID_STEP)


@kernel
def _update(belief: Array, log_odds: Array) -> tuple[int, float]:
    """Update `belief`, the probability of each rate, with one second of evidence.

    The probabilities sum to less than 1, and the remainder is that of no breathing. Returns the index of the likeliest
    rate, and the probability that the true rate is near it.
    """
    reach, prior = len(_DRIFT) // 2, np.full(len(belief), _START_CHANCE / len(belief))
    for k in range(len(belief)):
        for source in range(max(0, k - reach), min(len(belief), k + reach + 1)):
            prior[k] += (1 - _STOP_CHANCE) * _DRIFT[k - source + reach] * belief[source]
    total = max(_STOP_CHANCE, 1 - prior.sum())
    for k in range(len(belief)):
        belief[k] = prior[k] * math.exp(_TRUST * min(_MOST_LOG_ODDS, log_odds[k]))
        total += belief[k]
    for k in range(len(belief)):
        belief[k] /= total
    best = int(belief.argmax())
    return best, belief[max(0, best - _SAME_RATE) : best + _SAME_RATE + 1].sum()


class BreathingRate(Block):
    """Follows the breathing rate in chest motion, and gives none for sway, a breath hold or a heartbeat.

    Each second, a small model fitted on simulated people scores every candidate rate from the spectrum and the
    autocorrelation of the last 30 s. A filter tracks the probability of each rate, and of no breathing at all. Wire the
    I/Q signal to `echo` if there is one. It shows the rate even when the phase is wrong, as when the centre of the I/Q
    circle drifts or the chest moves too fast for the frame rate.

    The columns are `breathing_bpm`, `breathing_confidence` (the chance that the rate is right to within 2 per minute)
    and `breathing_state`. The first answer comes after 15 s. Put `repair_slips` before this block. Anything that swings
    regularly has a rate, so pass the result through `gate_rates`.
    """

    inputs = (
        Port(kinds=("displacement", "phase", "cw", "signal"), values="real", scalar=True),
        Port("echo", scalar=True, optional=True),
    )

    min_bpm: float = param(6.0, "Lowest rate. Rates up to 10% below it are still reported.", min=5, max=85)
    max_bpm: float = param(60.0, "Highest rate. Rates up to 10% above it are still reported.", min=5, max=85)
    min_confidence: float = param(0.7, "The rate is blank below this confidence.", min=0, max=1, live=True)

    def describe(self, stream: Stream, echo: Stream | None = None) -> Stream:
        if self.min_bpm >= self.max_bpm:
            raise ParameterError("min_bpm", f"'min_bpm' ({self.min_bpm:g}) must be below 'max_bpm' ({self.max_bpm:g}).")
        check_below_nyquist(self.max_bpm, stream)
        return Windower(stream, 1.0, 1.0, partial=True).clock.table(*rate_columns("breathing"))

    def start(self, stream: Stream, echo: Stream | None = None) -> None:
        self._reader, self._model = BreathReader(stream, echo), load_model(MODEL_PATH)
        self._belief = np.zeros(len(RATES_BPM))
        self._standing: list[tuple[float, float, State]] = []

    def process(self, samples: Array, echo: Array | None = None) -> Array:
        return np.array([self._estimate(state) for state in self._reader.push(samples, echo)])

    def _estimate(self, state: State) -> tuple[float, float, State]:
        if state != State.MEASURING:
            self._belief[:], self._standing = 0, []
            return math.nan, math.nan, state
        if self._standing:
            return self._standing.pop()
        log_odds = self._model(self._reader.evidence.features())[:, 0] + _PRIOR_LOG_ODDS
        best, chance = _update(self._belief, log_odds)
        # The filter picks the rate. This second's evidence says how clearly that rate still shows.
        confidence = chance * logistic(log_odds[best] + _CAUTION_OFFSET)
        bpm = self._reader.evidence.refine(RATES_BPM[best])
        if not (1 - _BAND_MARGIN) * self.min_bpm <= bpm <= (1 + _BAND_MARGIN) * self.max_bpm:
            return math.nan, 0.0, State.WEAK_SIGNAL
        if confidence < self.min_confidence:
            return math.nan, confidence, State.WEAK_SIGNAL
        row = bpm, confidence, State.MEASURING
        self._standing = [row] * (_SURE_STANDS_S - 1) if confidence > _SURE else []
        return row
