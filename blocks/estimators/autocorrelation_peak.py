"""A rate from the lag at which a signal repeats."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.state import State
from ..core.stream import Array, Stream
from ..dsp.peak_fit import parabola_top
from .rate_bands import MAX_HELP, MIN_HELP, QUANTITY_HELP, Quantity, band_bpm, rate_columns

_FEWEST_SAMPLES_PER_PERIOD = 3


class AutocorrelationPeak(Block):
    """The rate at the highest peak of an autocorrelation, interpolated between lags.

    The search starts at the lag where the correlation first falls below zero. The rate is blank if the highest peak is
    faster than `max_bpm` or slower than `min_bpm`. No lower peak is tried, because a multiple of the heartbeat's period
    could then pass for a breath. For breathing the columns are `breathing_bpm`, `breathing_confidence` (the peak's
    height) and `breathing_state`.
    """

    inputs = (Port(values="real", axes=("lag",)),)

    quantity: Quantity = param("breathing", QUANTITY_HELP)
    min_bpm: float | None = param(None, MIN_HELP, above=0, live=True)
    max_bpm: float | None = param(None, MAX_HELP, above=0, live=True)
    min_confidence: float = param(0.0, "The rate is blank if the peak is lower than this.", min=0, max=1, live=True)

    def describe(self, stream: Stream) -> Stream:
        if stream.axis_names != ("lag",):
            raise WireError(f"Peaks are found in one correlation, but the wire carries {stream}. Put 'select' first.")
        low, high = self._band()
        lags = stream.axis("lag").coords
        if 60 / low >= lags[-1]:
            raise ParameterError(
                "min_bpm",
                f"{low:g} a minute repeats after {60 / low:.3g} s, but the longest lag is {lags[-1]:.3g} s. "
                "Lengthen the window or raise 'min_bpm'.",
            )
        fastest = 60 / (_FEWEST_SAMPLES_PER_PERIOD * lags[1])
        if high > fastest:
            raise ParameterError("max_bpm", f"This sample rate shows at most {fastest:.3g} a minute. Lower 'max_bpm'.")
        return stream.table(*rate_columns(self.quantity))

    def _band(self) -> tuple[float, float]:
        return band_bpm(self.quantity, self.min_bpm, self.max_bpm)

    def start(self, stream: Stream) -> None:
        self._lag_step_s = stream.axis("lag").coords[1]

    def process(self, correlations: Array) -> Array:
        return np.array([self._row(correlation) for correlation in correlations])

    def _row(self, correlation: Array) -> tuple[float, float, float]:
        if not np.isfinite(correlation).all():
            return math.nan, math.nan, State.DATA_LOST
        first_negative = int(np.argmax(correlation < 0))
        index = first_negative + int(np.argmax(correlation[first_negative:]))
        if first_negative == 0 or index == len(correlation) - 1:
            return math.nan, math.nan, State.WEAK_SIGNAL
        offset, height = parabola_top(*correlation[index - 1 : index + 2])
        bpm = 60 / ((index + offset) * self._lag_step_s)
        low, high = self._band()
        if not low <= bpm <= high or height < self.min_confidence:
            return math.nan, height, State.WEAK_SIGNAL
        return bpm, height, State.MEASURING
