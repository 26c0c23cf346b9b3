"""Removes whatever repeats with every breath, so that it is not mistaken for a heartbeat."""

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array

_BREATHING_HZ = (0.1, 1.1)
# Cancelling a harmonic also removes some heartbeat, but less so the more breaths the window holds.
_HARMONICS_PER_BREATH, _FEWEST_HARMONICS, _MOST_HARMONICS = 0.7, 3, 8
_COARSE_RATE_HZ = 8.0
_PASS_BAND = 0.45  # half-width as a share of the rate: allows for drift, but excludes the second harmonic


@kernel
def _coarse_steps(chest: Array, stride: int) -> Array:
    """The change over every `stride` samples, with the mean removed. A step across a gap counts as 0."""
    steps = np.zeros((len(chest) - 1) // stride)
    for k in range(len(steps)):
        step = chest[(k + 1) * stride] - chest[k * stride]
        steps[k] = step if np.isfinite(step) else 0.0
    centred: Array = steps - steps.mean()
    return centred


@kernel
def _around_the_peak(spectrum: Array, bin_hz: float) -> Array:
    """The spectrum with only the band around the strongest breathing rate left."""
    peak, height = 1, -1.0
    for k in range(int(np.ceil(_BREATHING_HZ[0] / bin_hz)), min(len(spectrum), int(_BREATHING_HZ[1] / bin_hz) + 1)):
        power = (spectrum[k].real ** 2 + spectrum[k].imag ** 2) / k
        if power > height:
            peak, height = k, power
    band = np.zeros_like(spectrum)
    for k in range(min(len(spectrum), 3 * peak)):
        band[k] = spectrum[k] * np.exp(-(((k / peak - 1) / _PASS_BAND) ** 4))
    return band


@kernel
def _harmonics(turns: Array, stride: int, count: int, harmonics: int) -> tuple[Array, Array]:
    """The breathing phase at every sample, and the cosine and sine of its multiples.

    `turns` holds the phase's advance over each `stride` samples.
    """
    phase, basis = np.empty(count), np.empty((2 * harmonics, count), np.float32)
    angle, phasor, step, rotation = 0.0, 1 + 0j, 0.0, 1 + 0j
    for k in range(count):
        if k % stride == 0:
            step = turns[k // stride] / stride if k // stride < len(turns) else 0.0
            rotation = complex(np.cos(step), np.sin(step))
        phase[k], power = angle, phasor
        for harmonic in range(harmonics):
            basis[2 * harmonic, k], basis[2 * harmonic + 1, k] = power.real, power.imag
            power *= phasor
        angle, phasor = angle + step, phasor * rotation
    return phase, basis


class BreathCycle:
    """The phase of the breathing through a window of chest motion."""

    def __init__(self, chest: Array, sample_rate: float) -> None:
        stride = max(1, int(sample_rate / _COARSE_RATE_HZ))
        steps = _coarse_steps(chest, stride)
        size = 1 << (2 * len(steps)).bit_length()
        band = _around_the_peak(np.fft.rfft(steps, size), sample_rate / stride / size)
        analytic = np.fft.ifft(band, size)
        turns = np.angle(analytic[1 : len(steps)] * analytic[: len(steps) - 1].conj())
        self.chest = chest
        self.bpm = float(turns.sum()) / len(turns) / (2 * np.pi) * 60 * sample_rate / stride
        breaths = self.bpm / 60 * len(chest) / sample_rate
        harmonics = min(max(round(_HARMONICS_PER_BREATH * breaths), _FEWEST_HARMONICS), _MOST_HARMONICS)
        self.phase, self._basis = _harmonics(np.maximum(turns, 0), stride, len(chest), harmonics)

    def cancel(self, bands: Array) -> Array:
        """`bands[band, sample]` without the part that follows the breathing's phase."""
        gram = self._basis @ self._basis.T + np.eye(len(self._basis), dtype=np.float32)
        weights = np.linalg.solve(gram, self._basis @ bands.T)
        rest: Array = bands - np.ascontiguousarray(weights.T) @ self._basis
        return rest
