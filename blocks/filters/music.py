"""The MUSIC pseudo-spectrum."""

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError, WireError
from ..core.parameters import param
from ..core.ports import Port
from ..core.stream import Array, Axis, Stream
from .vme import window_rate

_MOST_SAMPLES = 4000
_MOST_STEERING_VALUES = 20_000_000
_ROUNDING = 1e-12


class Music(Block):
    """The MUSIC pseudo-spectrum of each window, which has a sharp peak at each tone.

    The result has a last axis `frequency`. A peak's height says how well a tone fits, not how strong it is, and noise
    has peaks too. The covariance is estimated from all stretches of half the window's length (a Hankel matrix). A flat
    or incomplete window gives NaN.
    """

    inputs = (Port(kinds=("window",), values="real", axes=("time",)),)

    tones: int = param(1, "Number of sinusoids to look for. Each takes two eigenvectors.", min=1, live=True)
    resolution_hz: float = param(0.005, "Spacing of the frequencies.", min=1e-5)
    high_hz: float | None = param(None, "Highest frequency; by default half the sample rate.", above=0)

    def describe(self, stream: Stream) -> Stream:
        if len(stream.axes) > 1:
            raise WireError(f"music takes one window at a time, but the wire carries {stream}. Select one first.")
        length = stream.shape[0]
        if length > _MOST_SAMPLES:
            raise WireError(f"music takes windows of up to {_MOST_SAMPLES} samples, not {length}. Decimate first.")
        if 2 * self.tones >= length // 2:
            raise ParameterError("tones", f"{length} samples are too few for that many tones. Lengthen the window.")
        nyquist_hz = window_rate(stream) / 2
        count = int(min(self.high_hz or nyquist_hz, nyquist_hz) / self.resolution_hz + 1e-6) + 1
        if count * (length // 2) > _MOST_STEERING_VALUES:
            raise ParameterError("resolution_hz", f"{count} frequencies are too many. Raise it, or lower 'high_hz'.")
        frequency = Axis.of("frequency", np.arange(count) * self.resolution_hz, "Hz")
        return stream.replace(kind="spectrum", dtype="float64", axes=(frequency,), unit="", name="pseudo_power")

    def start(self, stream: Stream) -> None:
        self._height = stream.shape[0] // 2
        cycles = self.describe(stream).axes[0].values / window_rate(stream)
        angles = 2 * np.pi * np.outer(np.arange(self._height), cycles)
        self._cosines, self._sines = np.cos(angles), np.sin(angles)

    @np.errstate(all="ignore")
    def process(self, windows: Array) -> Array:
        spectra = np.full((len(windows), self._sines.shape[1]), np.nan)
        for k, window in enumerate(windows.astype(float)):
            spread = np.ptp(window)
            if 0 < spread < np.inf:
                spectra[k] = self._pseudo_spectrum(window / spread)
        return spectra

    def _pseudo_spectrum(self, window: Array) -> Array:
        columns = np.lib.stride_tricks.sliding_window_view(window, self._height)
        columns = columns - columns.mean(axis=0)
        signal = np.linalg.eigh(columns.T @ columns).eigenvectors[:, -2 * self.tones :].T
        # Project on the signal subspace and subtract: it is far smaller than the noise subspace.
        in_signal = ((signal @ self._cosines) ** 2 + (signal @ self._sines) ** 2).sum(axis=0)
        return np.asarray(1 / np.maximum(self._height - in_signal, _ROUNDING))
