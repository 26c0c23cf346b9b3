"""Three ways to take out what does not move."""

import math

import numpy as np

from ..core.block import Block
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..dsp.channels import channel_count, check_filterable, from_channels, to_channels
from ..filters.sliding import SlidingFit, _Differencer, check_leaves_residual


class RemoveMean(Block):
    """Subtract the mean of the last `window_s`.

    Keep the window longer than a few breaths, or breathing is removed too. Lost samples are left out of the mean.
    """

    window_s: float = param(10.0, "Length of the mean.", above=0)

    def describe(self, stream: Stream) -> Stream:
        check_filterable(stream)
        check_leaves_residual(stream, self.window_s)
        return stream

    def start(self, stream: Stream) -> None:
        self._fit = SlidingFit(stream, self.window_s, subtract=True)

    def process(self, x: Array) -> Array:
        return self._fit.push(x)


@kernel
def _subtract_background(x: Array, background: Array, counts: Array, weight: float) -> None:
    for i in range(len(x)):
        for channel in range(x.shape[1]):
            if math.isfinite(x[i, channel]):
                counts[channel] += 1
                background[channel] += max(weight, 1 / counts[channel]) * (x[i, channel] - background[channel])
                x[i, channel] -= background[channel]
            else:
                x[i, channel] = np.nan


class RemoveBackground(Block):
    """Subtract an exponential average of the past.

    During the first time constant the background is the plain mean of all samples so far, so it settles quickly. Lost
    samples leave it unchanged.
    """

    time_constant_s: float = param(10.0, "How slowly the background follows a change.", above=0, live=True)

    def describe(self, stream: Stream) -> Stream:
        check_filterable(stream)
        return stream

    def start(self, stream: Stream) -> None:
        self._background = np.zeros(channel_count(stream))
        self._counts = np.zeros(channel_count(stream))
        self.retune(stream)

    def retune(self, stream: Stream) -> None:
        self._weight = -math.expm1(-1 / (self.time_constant_s * stream.sample_rate))

    def process(self, x: Array) -> Array:
        channels = to_channels(x)
        _subtract_background(channels, self._background, self._counts, self._weight)
        return from_channels(channels, x)


class FrameDifference(_Differencer):
    """Subtract the previous frame, which favours fast movement.

    It gives the same values as `difference`, which can also divide by the time between samples.
    The first output, and the first after a gap, is NaN.
    """
