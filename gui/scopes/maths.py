"""What scopes compute for display. None of it runs without a window."""

import math

import numpy as np

from ...blocks.core.stream import SPEED_OF_LIGHT, Array, Axis, Stream
from ...blocks.dsp.tapers import taper_weights
from .history import History

MOST_CHANNELS = 8
_LONGEST_WINDOW = 1 << 14
_OVERSAMPLING = 16  # of the highest frequency shown, so that averaging neither dulls the band nor folds much into it
_PADDED_POINTS = 2048
_LEAST_FILLED = 0.25  # of a window, before it has a spectrum
_DYNAMIC_RANGE = 1e-6  # in amplitude; gives exact zeros a place on a dB scale
_FRAMES_PER_S = 20.0
_CLUTTER_S = 3.0
SETTLING_S = 10 * _CLUTTER_S
"""After this long, the estimate of the clutter no longer depends on where it began."""


def spread(count: int, most: int) -> Array:
    """At most `most` indices, evenly spread over `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def decibels(amplitudes: Array) -> Array:
    """Convert to dB. Zeros get a floor far below the highest value along the last axis, or NaN if all are zero."""
    floor = np.fmax.reduce(amplitudes, axis=-1, keepdims=True) * _DYNAMIC_RANGE
    raised = np.maximum(amplitudes, floor)
    levels: Array = 20 * np.log10(np.where(raised > 0, raised, np.nan))
    return levels


def pool(values: Array, most: int) -> Array:
    """Shorten the last axis to at most `most` by keeping the highest of each group of neighbours."""
    length = values.shape[-1]
    return np.fmax.reduceat(values, np.arange(0, length, math.ceil(length / most)), axis=-1)


def within(coords: Array, low: float | None, high: float | None) -> Array:
    """The indices between two limits, or all of them if that leaves none."""
    kept = np.flatnonzero(
        (coords >= (-np.inf if low is None else low)) & (coords <= (np.inf if high is None else high))
    )
    return kept if len(kept) else np.arange(len(coords))


def highest_peak(values: Array) -> int | None:
    """The index of the highest local maximum. The first and last values do not count."""
    peaks = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
    return int(peaks[np.argmax(values[peaks])]) if len(peaks) else None


class Spectra:
    """The newest spectrum of any wire, between two frequencies. Several channels are averaged."""

    def __init__(self, stream: Stream, window_s: float, low_hz: float | None, high_hz: float | None) -> None:
        self.is_given = stream.kind == "spectrum" and bool(stream.axes)
        self._history: History | None = None
        self._is_complex = stream.is_complex
        self._newest = stream.blank(1)[0]
        if self.is_given:
            frequencies = stream.axes[-1].values
        else:
            length, step_s = self._plan_window(stream, window_s, low_hz, high_hz)
            self._points = max(_PADDED_POINTS, 1 << (length - 1).bit_length())
            if stream.is_complex:
                frequencies = np.fft.fftshift(np.fft.fftfreq(self._points, step_s))
            else:
                frequencies = np.fft.rfftfreq(self._points, step_s)
            low_hz = -high_hz if low_hz is None and high_hz else low_hz
        self._kept = within(frequencies, low_hz, high_hz)
        self.frequencies: Array = frequencies[self._kept]

    def _plan_window(
        self, stream: Stream, window_s: float, low_hz: float | None, high_hz: float | None
    ) -> tuple[int, float]:
        """The number of samples in a window, and the time between them."""
        if stream.kind == "window" and stream.axes and len(stream.axes[-1]) > 1:
            times = stream.axes[-1].coords
            return len(times), abs(times[1] - times[0]) or 1.0
        rate = stream.sample_rate
        if high_hz is not None:
            rate /= max(1, rate // (_OVERSAMPLING * max(high_hz, abs(low_hz or 0))))
        span_s = min(window_s, _LONGEST_WINDOW / rate)
        self._channels = spread(math.prod(stream.shape), MOST_CHANNELS)
        dtype = complex if stream.is_complex else float
        self._history = History(stream, span_s, max(2, math.ceil(span_s * rate)), len(self._channels), dtype)
        return self._history.length, self._history.step_s

    def add(self, indices: Array, samples: Array) -> None:
        if self._history is None:
            self._newest = samples[-1].copy()
        else:
            self._history.add(indices, samples.reshape(len(samples), -1)[:, self._channels])

    def amplitudes(self) -> Array:
        if self._history is not None:
            return self._transform(self._history.means().T)
        rows = self._newest.reshape(-1, self._newest.shape[-1])
        if self.is_given:
            given: Array = (np.abs(rows) if self._is_complex else rows).mean(axis=0)[self._kept]
            return given
        return self._transform(rows[spread(len(rows), MOST_CHANNELS)])

    def _transform(self, channels: Array) -> Array:
        channels = channels[np.isfinite(channels).any(axis=1)]
        known = np.flatnonzero(np.isfinite(channels).all(axis=0))
        if not len(channels) or len(known) < max(3, _LEAST_FILLED * channels.shape[1]):
            return np.full(len(self.frequencies), np.nan)
        values = channels[:, known] - channels[:, known].mean(axis=1, keepdims=True)
        ramp = known - known.mean()
        values = values - np.outer(values @ ramp / (ramp @ ramp), ramp)
        places = known - known[0]
        weights = taper_weights("hann", int(places[-1]) + 1)[places]
        padded = np.zeros((len(values), self._points), values.dtype)
        padded[:, places] = values * weights / weights.sum()
        spectra = np.fft.fftshift(np.fft.fft(padded), axes=1) if self._is_complex else 2 * np.fft.rfft(padded)
        return np.asarray(np.sqrt(np.mean(np.abs(spectra[:, self._kept]) ** 2, axis=0)))


class Echoes:
    """Levels by distance, in dB for complex echoes and raw chirps, and as they come for real values."""

    def __init__(self, stream: Stream, min_range_m: float | None, max_range_m: float | None) -> None:
        self._stream = stream
        self._is_raw = "range" not in stream.axis_names
        self.is_coherent = self._is_raw or stream.is_complex
        distance = self._beat_axis() if self._is_raw else stream.axis("range")
        limits = (min_range_m, max_range_m) if distance.unit == "m" else (None, None)
        self._kept = within(distance.values, *limits)
        self.axis = Axis.of("range", distance.values[self._kept], distance.unit)
        self.stride = max(1, int(stream.sample_rate // _FRAMES_PER_S))
        self._share = -math.expm1(-self.stride / stream.sample_rate / _CLUTTER_S)
        self._clutter: Array = np.array(np.nan)

    def _beat_axis(self) -> Axis:
        length, facts = len(self._stream.axis("sample")), self._stream.facts
        bins = np.arange(length if self._stream.is_complex else length // 2 + 1)
        if not facts.get("slope_hz_per_s") or not facts.get("adc_rate_hz"):
            return Axis.of("range", bins, "bins")
        return Axis.of(
            "range", bins * facts["adc_rate_hz"] / length * SPEED_OF_LIGHT / 2 / facts["slope_hz_per_s"], "m"
        )

    def levels(self, indices: Array, samples: Array) -> tuple[Array, Array, Array]:
        """The indices of the frames used, their levels, and the levels of what moves in them."""
        used = indices % self.stride == 0
        if not used.any():
            nothing = np.empty((0, len(self.axis)))
            return indices[used], nothing, nothing
        profiles = self._profiles(samples[used])
        if not self.is_coherent:
            return indices[used], profiles.mean(axis=1), profiles.mean(axis=1)
        moving = np.empty_like(profiles)
        for k, profile in enumerate(profiles):
            moving[k] = profile - self._clutter
            followed = np.where(np.isfinite(profile), self._clutter + self._share * moving[k], self._clutter)
            self._clutter = np.where(np.isfinite(followed), followed, profile)
        total, changing = (decibels(np.sqrt(np.mean(np.abs(z) ** 2, axis=1))) for z in (profiles, moving))
        return indices[used], total, changing

    def _profiles(self, frames: Array) -> Array:
        """With axes (frame, channel, range)."""
        if "chirp" in self._stream.axis_names:
            frames = frames.mean(axis=self._stream.dimension("chirp"), keepdims=True)
        frames = np.moveaxis(frames, self._stream.dimension("sample" if self._is_raw else "range"), -1)
        frames = frames.reshape(len(frames), -1, frames.shape[-1])
        if self._is_raw:
            weights = taper_weights("hann", frames.shape[-1])
            frames = np.fft.fft((frames - frames.mean(axis=-1, keepdims=True)) * (weights / weights.sum()))
        return frames[..., self._kept]
