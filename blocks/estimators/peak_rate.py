"""A rate from the peak of a spectrum."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import Array, Stream
from ..core.windows import Windower
from ..dsp.conditioning import bridge_gaps, without_trend
from ..dsp.peak_fit import parabola_top
from .periodicity import Periodicity
from .rate_bands import MAX_HELP, MIN_HELP, QUANTITY_HELP, Quantity, band_bpm, check_below_nyquist, rate_columns

_FIRST_ANSWER_S = 15.0
_PAUSE_S = 6.0
_PAUSE_SHARE = 0.2
_LOBE_BINS = 1.5  # half the width of a peak under a Hann taper, down to a sixth of its height


class PeakRate(Block):
    """Estimates a breathing or heart rate each second from the strongest spectral peak in a band.

    The input needs no filter, because the block removes drift and clips phase slips. The peak is interpolated between
    bins. This is the simple estimator: `breathing_rate` and `track_rate` cope better with real people. To build the
    filter, the window and the spectrum yourself, use `spectral_peak` instead.

    The columns are `<quantity>_bpm`, `<quantity>_confidence` and `<quantity>_state`. The confidence is 1 minus the
    ratio of the next highest peak to the highest, and is not a probability. The first answer comes after 15 s, or one
    window if that is shorter. The rate is blank if the motion nearly stops within the window, as in a breath hold.
    Noise has peaks too, so pass the rates through `gate_rates`.
    """

    inputs = (Port(kinds=("displacement", "phase", "cw", "signal"), values="real", scalar=True),)

    quantity: Quantity = param("breathing", QUANTITY_HELP)
    min_bpm: float | None = param(None, MIN_HELP, min=1)
    max_bpm: float | None = param(None, MAX_HELP, min=1, max=1200)
    window_s: float = param(30.0, "Length of signal in each spectrum.", min=4, max=120)
    min_confidence: float = param(0.25, "The rate is blank below this confidence.", min=0, max=1, live=True)

    @property
    def _band_bpm(self) -> tuple[float, float]:
        return band_bpm(self.quantity, self.min_bpm, self.max_bpm)

    def describe(self, stream: Stream) -> Stream:
        low, high = self._band_bpm
        check_below_nyquist(high, stream)
        if self.window_s < 60 / low:
            raise ParameterError(
                "window_s", f"{self.window_s:g} s is less than one cycle at {low:g} per minute. Lengthen it."
            )
        return Windower(stream, self.window_s, 1.0, partial=True).clock.table(*rate_columns(self.quantity))

    def start(self, stream: Stream) -> None:
        low, high = self._band_bpm
        self._rate = stream.sample_rate
        self._windows = Windower(stream, self.window_s, 1.0, partial=True)
        self._shortest = min(self._windows.length, int(_FIRST_ANSWER_S * self._rate))
        self._score = Periodicity(self._rate, self.window_s, low / 60, high / 60)

    def process(self, samples: Array) -> Array:
        return np.array([self._estimate(window) for window in self._windows.push(samples)])

    def _estimate(self, window: Array) -> tuple[float, float, State]:
        if len(window) < self._shortest:
            return math.nan, math.nan, State.WARMING_UP
        samples = bridge_gaps(window)
        if samples is None:
            return math.nan, math.nan, State.DATA_LOST
        bpm, confidence = self._peak(self._score(samples), len(samples) / self._rate)
        if confidence < self.min_confidence or math.isnan(bpm) or self._has_stopped(samples, bpm):
            return math.nan, confidence, State.WEAK_SIGNAL
        return bpm, confidence, State.MEASURING

    def _has_stopped(self, samples: Array, bpm: float) -> bool:
        """Whether the latest cycles are far smaller than earlier ones. The spectrum would still show the old rate."""
        length = round(max(_PAUSE_S, 60 / bpm) * self._rate)
        count = len(samples) // length
        if count < 2:
            return False
        sizes = [without_trend(stretch, 1).std() for stretch in samples[-count * length :].reshape(count, length)]
        return bool(sizes[-1] < _PAUSE_SHARE * np.median(sizes[:2]))

    def _peak(self, scores: Array, length_s: float) -> tuple[float, float]:
        ranked, rates_hz = scores * self._score.preference, self._score.rates_hz
        best = int(ranked.argmax())
        peak_hz = _summit(rates_hz, scores, best)
        low, high = self._band_bpm
        if ranked[best] <= 0 or not low <= 60 * peak_hz <= high:
            return math.nan, 0.0
        rivals = ranked * (np.abs(rates_hz - peak_hz) > _LOBE_BINS / length_s)
        return 60 * peak_hz, max(0.0, 1 - rivals.max() / ranked[best])


def _summit(rates_hz: Array, scores: Array, index: int) -> float:
    """The top of the hill that `index` is on, interpolated by a parabola; NaN if it lies beyond the grid."""
    while 0 < index < len(scores) - 1:
        left, top, right = scores[index - 1 : index + 2]
        if top > left and top >= right:
            offset, _ = parabola_top(left, top, right)
            return float(rates_hz[index] + offset * (rates_hz[1] - rates_hz[0]))
        index += 1 if right > top else -1
    return math.nan
