"""Changes of sample rate."""

import math

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.stream import CLOCK_TOLERANCE, Array, Stream
from ..dsp.channels import check_filterable
from ..dsp.convolver import MAX_TAPS, Convolver

_DELAY_SAMPLES = 10  # at the lower of the two rates
_CUTOFF = 0.84  # as a share of the lower Nyquist frequency, so that the stop band begins at that frequency
_KAISER_BETA = 5.0
_FRACTIONS = 128  # tabulated output positions per sample at the lower rate


def _half_length(stride: float) -> int:
    return math.ceil(_DELAY_SAMPLES * max(stride, 1))


def _sinc_bank(stride: float) -> Array:
    half = _half_length(stride)
    rows = 1 if stride == int(stride) else math.ceil(_FRACTIONS / max(stride, 1)) + 1
    lag = np.linspace(0, 1, rows)[:, None] + np.arange(half, -half - 1, -1)
    taper = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lag / half) ** 2, 0))) * (np.abs(lag) <= half)
    taps = np.sinc(lag * _CUTOFF / max(stride, 1)) * taper
    return np.asarray(taps / taps.sum(axis=1, keepdims=True))


class _RateChange(Block):
    def _stride(self, stream: Stream) -> float:
        """Input samples per output sample."""
        raise NotImplementedError

    def _resampled(self, stream: Stream, rate_hz: float, parameter: str) -> Stream:
        stride = self._stride(stream)
        if stride == 1:
            return stream
        check_filterable(stream)
        if 2 * _half_length(stride) > MAX_TAPS or 1 / stride > MAX_TAPS:
            raise ParameterError(
                parameter, f"{stream.sample_rate:g} Hz to {rate_hz:g} Hz is too far for one step. Use two."
            )
        return stream.replace(sample_rate=rate_hz, delay_s=stream.delay_s + _half_length(stride) / stream.sample_rate)

    def start(self, stream: Stream) -> None:
        stride = self._stride(stream)
        self._convolver = None if stride == 1 else Convolver(stream, _sinc_bank(stride), stride)

    def process(self, x: Array) -> Array:
        return self._convolver.push(x) if self._convolver else x


class Decimate(_RateChange):
    """Lower the sample rate by a whole factor, with an anti-aliasing filter.

    Set `factor` or `max_rate_hz`. The response is flat to a third of the new rate; the delay is ten new samples.
    """

    factor: int | None = param(None, "Keep one sample in this many.", min=1)
    max_rate_hz: float | None = param(None, "Go down to at most this rate; a slower stream passes untouched.", above=0)

    def describe(self, stream: Stream) -> Stream:
        if (self.factor is None) == (self.max_rate_hz is None):
            raise ParameterError("factor", "Set exactly one of 'factor' and 'max_rate_hz'.")
        parameter = "factor" if self.factor else "max_rate_hz"
        return self._resampled(stream, stream.sample_rate / self._stride(stream), parameter)

    def _stride(self, stream: Stream) -> float:
        if self.max_rate_hz is None:
            return self.factor or 1
        return max(1, math.ceil(stream.sample_rate / self.max_rate_hz - CLOCK_TOLERANCE))


class Resample(_RateChange):
    """Change to any sample rate, with an anti-aliasing filter.

    The response is flat to a third of the lower rate; the delay is ten samples at that rate.
    """

    rate_hz: float = param(20.0, "The new sample rate.", above=0)

    def describe(self, stream: Stream) -> Stream:
        return self._resampled(stream, self.rate_hz, "rate_hz")

    def _stride(self, stream: Stream) -> float:
        return stream.sample_rate / self.rate_hz
