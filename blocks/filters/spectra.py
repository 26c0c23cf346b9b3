"""Sliding windows and their spectra."""

from typing import Literal

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Axis, Stream
from ..core.windows import Windower
from ..dsp.tapers import Taper, taper_weights

_MOST_POINTS = 1 << 22


class Window(Block):
    """Cut a signal into sliding windows, along a new last axis `time`.

    Nothing comes out until the first window is full. Each is stamped with the moment it ends.
    """

    window_s: float = param(20.0, "Length of a window.", above=0)
    step_s: float = param(1.0, "Time from one window to the next.", min=0.001)

    def describe(self, stream: Stream) -> Stream:
        if stream.columns or "time" in stream.axis_names:
            raise WireError(f"Windows cannot be cut from {stream}. Pick a column, or reduce the axis 'time', first.")
        windower = Windower(stream, self.window_s, self.step_s)
        if windower.length > _MOST_POINTS:
            raise ParameterError(
                "window_s",
                f"A window may hold {_MOST_POINTS:,} samples, not {windower.length:,}. Shorten it, or decimate first.",
            )
        time = Axis.of("time", np.arange(windower.length) / stream.sample_rate, "s")
        return windower.clock.replace(kind="window", axes=(*stream.axes, time))

    def start(self, stream: Stream) -> None:
        self._windower = Windower(stream, self.window_s, self.step_s)

    def process(self, x: Array) -> Array:
        return np.array([np.moveaxis(window, 0, -1) for window in self._windower.push(x)])


class Spectrum(Block):
    """The spectrum of each window, along a last axis `frequency`.

    It is one-sided for real input and two-sided for complex. With the scale `amplitude`, a tone's peak is as high as
    its amplitude; with `power`, as its mean square. `density` is power per hertz, and `db` is power in decibels.
    """

    inputs = (Port(kinds=("window",), axes=("time",)),)

    taper: Taper = param("hann", "Window function.")
    zero_padding: int = param(1, "Transform length as a multiple of the window's.", min=1, max=64)
    scale: Literal["amplitude", "power", "density", "db"] = param("amplitude", "What the values measure.")
    high_hz: float | None = param(None, "Leave out frequencies further from zero than this.", above=0)

    def describe(self, stream: Stream) -> Stream:
        if stream.shape[-1] < 2:
            raise WireError("A spectrum needs windows of two samples or more. Lengthen 'window_s'.")
        squared = f"({stream.unit})^2" if "/" in stream.unit else f"{stream.unit}^2" if stream.unit else ""
        unit = {"amplitude": stream.unit, "power": squared, "density": f"{squared or 1}/Hz", "db": "dB"}[self.scale]
        axes = (*stream.axes[:-1], Axis.of("frequency", self._bins(stream) * self._bin_hz(stream), "Hz"))
        name = "power_db" if self.scale == "db" else self.scale
        return stream.replace(kind="spectrum", dtype=stream.real_dtype, axes=axes, unit=unit, name=name)

    def start(self, stream: Stream) -> None:
        weights = taper_weights(self.taper, stream.shape[-1])
        self._size = len(weights) * self.zero_padding
        self._weights = (weights / weights.sum()).astype(stream.real_dtype)
        self._kept = self._bins(stream)
        has_mirror = (self._kept > 0) & (2 * self._kept < self._size) & (not stream.is_complex)
        self._gain = np.where(has_mirror, 2.0, 1.0)
        if self.scale == "density":
            self._gain /= self._bin_hz(stream) * self._size * np.sum(self._weights**2)

    @np.errstate(all="ignore")
    def process(self, x: Array) -> Array:
        transform = np.fft.fft if np.iscomplexobj(x) else np.fft.rfft
        magnitude = np.abs(transform(x * self._weights, self._size)[..., self._kept])
        if self.scale == "amplitude":
            return np.asarray(magnitude * self._gain)
        power: Array = magnitude**2 * self._gain
        return 10 * np.log10(np.maximum(power, np.finfo(x.dtype).tiny)) if self.scale == "db" else power

    def _bin_hz(self, stream: Stream) -> float:
        time = stream.axes[-1].coords
        return 1 / ((time[1] - time[0]) * len(time) * self.zero_padding)

    def _bins(self, stream: Stream) -> Array:
        size = stream.shape[-1] * self.zero_padding
        bins = np.arange(size) - size // 2 if stream.is_complex else np.arange(size // 2 + 1)
        if self.high_hz is None:
            return bins
        return bins[np.abs(bins) <= round(self.high_hz / self._bin_hz(stream), 6)]
