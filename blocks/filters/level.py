"""Automatic gain."""

import numpy as np

from ..core.block import Block
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream


@kernel
def _normalise(x: Array, length: int, out: Array) -> None:
    """x starts with `length - 1` older samples. Each output is the middle of its window."""
    for channel in range(x.shape[0]):
        known = np.isfinite(x[channel])
        squares, counts = np.where(known, x[channel] ** 2, 0.0), np.cumsum(known)
        power = np.zeros(out.shape[1])
        for offset in range(length):  # summed afresh, as a running sum would never forget a huge sample
            part = squares[offset:]
            for k in range(len(power)):
                power[k] += part[k]
        for k in range(len(power)):
            middle, count = x[channel, k + length // 2], counts[k + length - 1] - counts[k] + known[k]
            out[channel, k] = middle / np.sqrt(power[k] / count) if power[k] > 0 else middle


class AutoGain(Block):
    """Divides each channel by its own RMS over the `window_s` around each sample.

    A burst of body motion then weighs no more than a quiet second, instead of drowning a whole analysis window.
    The delay is half the window.
    """

    inputs = (Port(values="real"),)

    window_s: float = param(1.0, "Length over which the level is measured.", above=0, max=60)

    def describe(self, stream: Stream) -> Stream:
        delay_s = self._length(stream) // 2 / stream.sample_rate
        kind = "signal" if stream.kind in ("phase", "displacement") else stream.kind
        return stream.replace(kind=kind, unit="", delay_s=stream.delay_s + delay_s)

    def start(self, stream: Stream) -> None:
        self._held = np.zeros((int(np.prod(stream.shape)), self._length(stream) - 1))

    def process(self, x: Array) -> Array:
        channels, older = self._held.shape
        joined = np.concatenate([self._held, x.reshape(len(x), channels).T], axis=1)
        out = np.empty((channels, len(x)))
        _normalise(np.ascontiguousarray(joined), older + 1, out)
        self._held = joined[:, len(x) :]
        return out.T.reshape(x.shape)

    def _length(self, stream: Stream) -> int:
        return max(3, round(self.window_s * stream.sample_rate) | 1)
