"""Means, trends and differences of the latest samples."""

import math
from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..core.windows import Windower
from ..dsp.channels import channel_count, check_filterable, from_channels, to_channels


@kernel
def _tally(sums: Array, channel: int, value: float, age: float, sign: float) -> None:
    if math.isfinite(value):
        sums[channel, 0] += sign
        sums[channel, 1] += sign * age
        sums[channel, 2] += sign * age * age
        sums[channel, 3] += sign * value
        sums[channel, 4] += sign * age * value


@kernel
def _slide(x: Array, ring: Array, sums: Array, seen: int, linear: bool, subtract: bool) -> None:
    length = len(ring)
    for i in range(len(x)):
        slot = (seen + i) % length
        if slot == 0:  # summing afresh once a lap keeps rounding errors from building up
            sums[:] = 0.0
            for k in range(length):
                for c in range(x.shape[1]):
                    _tally(sums, c, ring[k, c], length - 1.0 - k, 1.0)
        for c in range(x.shape[1]):
            # Every sample held grows one step older.
            sums[c, 2] += 2 * sums[c, 1] + sums[c, 0]
            sums[c, 1] += sums[c, 0]
            sums[c, 4] += sums[c, 3]
            _tally(sums, c, ring[slot, c], float(length), -1.0)
            ring[slot, c] = x[i, c]
            value = ring[slot, c]
            _tally(sums, c, value, 0.0, 1.0)
            count, ages, squares, total, moment = sums[c, 0], sums[c, 1], sums[c, 2], sums[c, 3], sums[c, 4]
            if not math.isfinite(value):
                fit = np.nan
            elif linear and count > 1:
                fit = (squares * total - ages * moment) / (count * squares - ages * ages)
            else:
                fit = total / count
            x[i, c] = value - fit if subtract else fit


class SlidingFit:
    """Fits a mean or a line to the last `window_s`. Gives its value at the newest sample, or the residual there."""

    def __init__(self, stream: Stream, window_s: float, *, linear: bool = False, subtract: bool = False) -> None:
        self._ring = np.full((Windower(stream, window_s, window_s).length, channel_count(stream)), np.nan)
        self._sums = np.zeros((channel_count(stream), 5))
        self._linear, self._subtract = linear, subtract
        self._seen = 0

    def push(self, chunk: Array) -> Array:
        channels = to_channels(chunk)
        _slide(channels, self._ring, self._sums, self._seen, self._linear, self._subtract)
        self._seen += len(chunk)
        return from_channels(channels, chunk)


def check_leaves_residual(stream: Stream, window_s: float, *, linear: bool = False) -> None:
    """Refuse a window so short that the fit would match every sample."""
    needed = 3 if linear else 2
    if Windower(stream, window_s, window_s).length < needed:
        shortest_s = needed / stream.sample_rate
        raise ParameterError("window_s", f"{window_s:g} s would remove everything. Use at least {shortest_s:g} s.")


class MovingAverage(Block):
    """The mean of the last `window_s`.

    A lost sample stays lost, and is left out of later means.
    """

    window_s: float = param(1.0, "Length of the average.", above=0)

    def describe(self, stream: Stream) -> Stream:
        check_filterable(stream)
        length = Windower(stream, self.window_s, self.window_s).length
        return stream.replace(delay_s=stream.delay_s + (length - 1) / 2 / stream.sample_rate)

    def start(self, stream: Stream) -> None:
        self._fit = SlidingFit(stream, self.window_s)

    def process(self, x: Array) -> Array:
        return self._fit.push(x)


class Detrend(Block):
    """Subtract a fitted line or constant.

    On a continuous signal, it fits the last `window_s` at every sample. This changes the gain and phase of rhythms
    whose period is near `window_s`. On the output of `window`, it fits each whole window.
    """

    fit: Literal["linear", "constant"] = param("linear", "The trend to remove.")
    window_s: float = param(10.0, "Length of the sliding fit; unused on windows.", above=0)

    def describe(self, stream: Stream) -> Stream:
        check_filterable(stream)
        if stream.kind != "window":
            check_leaves_residual(stream, self.window_s, linear=self.fit == "linear")
        return stream

    def start(self, stream: Stream) -> None:
        self._sliding = None
        if stream.kind != "window":
            self._sliding = SlidingFit(stream, self.window_s, linear=self.fit == "linear", subtract=True)

    @np.errstate(all="ignore")
    def process(self, x: Array) -> Array:
        if self._sliding:
            return self._sliding.push(x)
        residual: Array = x - x.mean(axis=-1, keepdims=True, dtype=np.result_type(x, float))
        if self.fit == "linear" and x.shape[-1] > 1:
            ramp = np.linspace(-1, 1, x.shape[-1])
            residual -= (residual @ ramp)[..., None] * ramp / (ramp @ ramp)
        return residual


class _Differencer(Block):
    def describe(self, stream: Stream) -> Stream:
        check_filterable(stream)
        return stream.replace(delay_s=stream.delay_s + 0.5 / stream.sample_rate)

    def start(self, stream: Stream) -> None:
        self._previous = stream.blank(1)

    @np.errstate(all="ignore")
    def process(self, x: Array) -> Array:
        joined = np.concatenate([self._previous, x])
        self._previous = joined[-1:].copy()
        return np.diff(joined, axis=0)


class Difference(_Differencer):
    """Each sample minus the one before.

    The first output, and the first after a gap, is NaN.
    """

    per_second: bool = param(False, "Divide by the time between samples, to give a rate of change.")

    def describe(self, stream: Stream) -> Stream:
        changes = super().describe(stream)
        if not self.per_second:
            return changes
        if stream.columns:
            raise ParameterError("per_second", "'per_second' needs a signal, not a table. Pick a column first.")
        kind = "signal" if stream.kind in ("phase", "displacement") else stream.kind
        return changes.replace(kind=kind, unit=f"{stream.unit or 1}/s", name=f"{stream.name}_per_s")

    def start(self, stream: Stream) -> None:
        super().start(stream)
        self._scale = stream.sample_rate if self.per_second else 1.0

    @np.errstate(all="ignore")
    def process(self, x: Array) -> Array:
        return super().process(x) * self._scale
