"""Scores candidate rates by the spectrum of one window."""

import math

import numpy as np

from ..core.stream import Array
from ..dsp.steps import clip_steps
from ..dsp.tapers import taper_weights

_POINTS_PER_BIN = 4


class Periodicity:
    """Scores each rate in `rates_hz` by the spectrum of a window.

    The grid extends beyond the band, so that a slope at the band's edge is not taken for a peak. Rank peaks by score
    times `preference`, but locate them on the score alone, because that weighting would shift them.
    """

    def __init__(self, sample_rate: float, window_s: float, low_hz: float, high_hz: float) -> None:
        self._size = _POINTS_PER_BIN * round(window_s * sample_rate)
        frequency = np.fft.rfftfreq(self._size, 1 / sample_rate)
        margin_hz = 1 / window_s
        first, last = max(low_hz - margin_hz, low_hz / 2), high_hz + margin_hz
        self._bins = np.flatnonzero((frequency >= first) & (frequency <= last))
        self.rates_hz = frequency[self._bins]
        # A compromise between the spectrum of position, where drift dominates, and that of speed, where the second
        # harmonic does.
        self.preference = 1 / np.sqrt(self.rates_hz)

    def __call__(self, samples: Array) -> Array:
        """A score for each rate, whatever the signal's gain; zeros for a signal that does not vary."""
        steps = clip_steps(np.diff(samples))
        tapered = (steps - steps.mean()) * taper_weights("hann", len(steps))
        spectrum = np.abs(np.fft.rfft(tapered, self._size))[self._bins]
        if not spectrum.any() or np.ptp(steps) <= math.ulp(np.abs(samples).max()) * len(steps):
            return np.zeros(len(self.rates_hz))
        return np.asarray(spectrum / (spectrum * self.preference).mean())
