"""The share of a signal's energy that lies in a band."""

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Stream
from ..core.windows import Windower

_MOST_LOST = 0.1


class BandRatio(Block):
    """The share of each window's energy between two frequencies, for every range bin or other channel.

    The window's mean is removed first. The result is NaN until the window is full, and while over a tenth of the window
    is lost.
    """

    inputs = (Port(kinds=("phase", "displacement", "cw", "signal"), values="real"),)

    low_hz: float = param(0.2, "Lower edge of the band.", above=0)
    high_hz: float = param(0.5, "Upper edge of the band.", above=0)
    window_s: float = param(10.0, "Length of a window.", above=0)
    step_s: float = param(1.0, "Time from one result to the next.", min=0.001)
    relative: bool = param(
        False, "Divide by the share that white noise has in the band, so that noise reads 1 at any sample rate."
    )

    def describe(self, stream: Stream) -> Stream:
        windows = Windower(stream, self.window_s, self.step_s, partial=True)
        if self.high_hz >= stream.sample_rate / 2:
            raise ParameterError(
                "high_hz", f"'high_hz' must be below half the sample rate, {stream.sample_rate / 2:g} Hz."
            )
        if not self._band(stream, windows.length).any():
            raise ParameterError("low_hz", "The band holds no frequency of the window. Widen it, or raise 'window_s'.")
        return windows.clock.replace(kind="signal", dtype="float64", unit="", name="band_ratio")

    def start(self, stream: Stream) -> None:
        self._windows = Windower(stream, self.window_s, self.step_s, partial=True)
        self._in_band = self._band(stream, self._windows.length)

    @np.errstate(all="ignore")
    def process(self, x: Array) -> Array:
        return np.array([self._ratio(window.astype(float)) for window in self._windows.push(x)])

    def _band(self, stream: Stream, length: int) -> Array:
        """A mask of the band's bins. Edges are rounded, so a slightly different sample rate picks the same bins."""
        bins, duration_s = np.arange(1, length // 2 + 1), length / stream.sample_rate
        return (bins >= round(self.low_hz * duration_s)) & (bins <= round(self.high_hz * duration_s))

    def _ratio(self, window: Array) -> Array:
        if len(window) < self._windows.length:
            return np.full(window.shape[1:], np.nan)
        known = np.isfinite(window)
        mean = np.where(known, window, 0).sum(axis=0) / known.sum(axis=0)
        power = np.abs(np.fft.rfft(np.where(known, window - mean, 0), axis=0)[1:]) ** 2
        ratio = power[self._in_band].sum(axis=0) / np.maximum(power.sum(axis=0), np.finfo(float).tiny)
        if self.relative:
            ratio /= self._in_band.mean()
        return np.where(known.mean(axis=0) >= 1 - _MOST_LOST, ratio, np.nan)
