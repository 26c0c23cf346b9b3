"""Automatic gain."""

import math

import numpy as np

from ..core.block import Block
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream

_LEVELS_KEPT, _USUAL_QUANTILE = 32, 0.4
_MOST_EXCESS = 2.0  # caps level / usual level, so that a lasting rise in gain does not silence the channel
# A channel is divided by its own excess and by the mean excess of all channels, raised to these powers.
_OWN_EXCESS, _SHARED_EXCESS = 0.7, 1.1


@kernel
def _normalise(x: Array, length: int, out: Array, levels: Array) -> None:
    """x starts with `length - 1` older samples. Each output is the middle of its window."""
    for channel in range(x.shape[0]):
        squares, counts = np.zeros(x.shape[1]), np.zeros(x.shape[1] + 1)  # of the known samples before each
        for k in range(x.shape[1]):
            is_known = math.isfinite(x[channel, k])
            squares[k], counts[k + 1] = x[channel, k] ** 2 if is_known else 0.0, counts[k] + is_known
        power = np.zeros(out.shape[1])
        for offset in range(length):  # summed afresh, as a running sum would never forget a huge sample
            part = squares[offset:]
            for k in range(len(power)):
                power[k] += part[k]
        for k in range(len(power)):
            middle, count = x[channel, k + length // 2], counts[k + length] - counts[k]
            level = np.sqrt(power[k] / count)
            levels[channel, k], out[channel, k] = (level, middle / level) if level > 0 else (np.nan, middle)


@kernel
def _at_rank(values: Array, rank: int) -> float:
    """As `np.partition`, but quicker for so few values."""
    found = -np.inf
    for value in values:
        below = 0
        for k in range(len(values)):
            below += values[k] < value
        found = max(found, value) if below <= rank else found
    return found


@kernel
def _turn_down_bursts(out: Array, levels: Array, stride: int, seen: int, past: Array, state: Array) -> None:
    """`past` is a ring of each channel's levels. `state` holds a quantile of it, and the mean square of the weights."""
    channels, excess, usual, mean_square = len(out), np.empty(len(out)), state[0], state[1]
    for k in range(out.shape[1]):
        if (seen + k) % stride == 0:
            slot = (seen + k) // stride
            for channel in range(channels):
                known = levels[channel, k] if np.isfinite(levels[channel, k]) else np.inf
                past[channel, slot % past.shape[1]] = known
                rank = int(_USUAL_QUANTILE * min(slot + 1, past.shape[1]))
                usual[channel] = _at_rank(past[channel], rank)
        for channel in range(channels):
            ratio = levels[channel, k] / usual[channel]
            excess[channel] = np.log(min(ratio, _MOST_EXCESS)) if ratio > 1 else 0.0
        shared = _SHARED_EXCESS * excess.mean()
        memory = 1 / min(seen + k + 1, stride * past.shape[1])
        for channel in range(channels):
            weight = np.exp(-_OWN_EXCESS * excess[channel] - shared)
            mean_square[channel] += memory * (weight * weight - mean_square[channel])
            out[channel, k] *= weight / np.sqrt(mean_square[channel])


class AutoGain(Block):
    """Divide each channel by its own RMS over the `window_s` around each sample.

    A burst of body motion then weighs no more than a quiet second, instead of drowning a whole analysis window. The
    delay is half the window.

    With `usual_s`, moments that are louder than usual are turned down further, since they hold mostly noise. Body
    motion disturbs every channel, so a burst in one channel also turns down the others.
    """

    inputs = (Port(values="real"),)

    window_s: float = param(1.0, "Length over which the level is measured.", above=0, max=60)
    usual_s: float | None = param(
        None,
        "Length over which the usual level is measured, to turn louder moments down further; empty for off.",
        min=1,
        max=600,
    )

    def describe(self, stream: Stream) -> Stream:
        delay_s = self._length(stream) // 2 / stream.sample_rate
        kind = "signal" if stream.kind in ("phase", "displacement") else stream.kind
        return stream.replace(kind=kind, unit="", delay_s=stream.delay_s + delay_s)

    def start(self, stream: Stream) -> None:
        self._held = np.zeros((int(np.prod(stream.shape)), self._length(stream) - 1))
        self._stride, self._seen = max(1, round((self.usual_s or 0) * stream.sample_rate / _LEVELS_KEPT)), 0
        self._past, self._state = np.full((len(self._held), _LEVELS_KEPT), np.inf), np.ones((2, len(self._held)))

    def process(self, x: Array) -> Array:
        channels, older = self._held.shape
        joined = np.concatenate([self._held, x.reshape(len(x), channels).T], axis=1)
        out, levels = np.empty((2, channels, len(x)))
        _normalise(np.ascontiguousarray(joined), older + 1, out, levels)
        if self.usual_s:
            _turn_down_bursts(out, levels, self._stride, self._seen, self._past, self._state)
        self._seen += len(x)
        self._held = joined[:, len(x) :]
        return out.T.reshape(x.shape)

    def _length(self, stream: Stream) -> int:
        return max(3, round(self.window_s * stream.sample_rate) | 1)
