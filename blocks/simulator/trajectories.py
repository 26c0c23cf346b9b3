"""Motion as pure functions of time, so that any stretch can be computed without those before it."""

from dataclasses import dataclass

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array

MM = 1e-3
MINUTES_BAND_HZ = (0.0005, 0.005)


@dataclass(frozen=True)
class Echo:
    """One point scatterer. Each field is a number, or an array with a value per instant."""

    range_m: Array | float
    reflectivity: Array | float
    angle_deg: Array | float


class Wander:
    """A smooth random signal of a given RMS: sinusoids of random phase, spread over a band on a log scale.

    Their amplitudes are proportional to 1 / frequency ** `slope`.
    """

    def __init__(
        self, rng: np.random.Generator, rms: float, band_hz: tuple[float, float], tones: int = 8, slope: float = 0.0
    ) -> None:
        low_hz, high_hz = band_hz
        places = (np.arange(tones) + rng.random(tones)) / tones
        self._speeds = 2 * np.pi * low_hz * (high_hz / low_hz) ** places
        self._phases = rng.uniform(0, 2 * np.pi, tones)
        shape = self._speeds**-slope
        self._amplitudes = rms * np.sqrt(2 / (shape @ shape)) * shape

    def __call__(self, times: Array) -> Array:
        return _sum_of_sines(times, self._amplitudes, self._speeds, self._phases)

    def integral(self, times: Array) -> Array:
        return _sum_of_sines(times, self._amplitudes / self._speeds, self._speeds, self._phases - np.pi / 2)


@kernel
def _sum_of_sines(times: Array, amplitudes: Array, speeds: Array, phases: Array) -> Array:
    total = np.zeros(len(times))
    for tone in range(len(speeds)):
        if amplitudes[tone] != 0:
            for k in range(len(times)):
                total[k] += amplitudes[tone] * np.sin(speeds[tone] * times[k] + phases[tone])
    return total


def ease(progress: Array) -> Array:
    """From 0 to 1 as `progress` goes from 0 to 1, starting and ending at rest."""
    clipped: Array = np.clip(progress, 0, 1)
    eased: Array = clipped * clipped * (3 - 2 * clipped)
    return eased


def plateau(times: Array, start_s: float, end_s: float, edge_s: float) -> Array:
    """0 outside the span and 1 within, with smooth edges that lie inside it."""
    return ease(np.minimum(times - start_s, end_s - times) / edge_s)
