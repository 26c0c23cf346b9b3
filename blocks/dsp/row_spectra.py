"""Power spectra and autocorrelations of a few short rows, for blocks that need them every second."""

import math
from collections.abc import Callable

import numpy as np

from ..core.kernels import kernel, summing_kernel
from ..core.stream import Array
from .batched_fft import LANES, BatchedFft


class RowSpectra:
    """Works in single precision, on rows that are scaled first, so the signal's gain does not matter."""

    def __init__(self, rows: int, points: int, lags_per_sample: int = 1) -> None:
        """`points` must be a power of two. `lags_per_sample` above 1 interpolates the autocorrelation."""
        self._forward, self._back = _transform(points), _transform(points * lags_per_sample)
        self._spectra = np.zeros((LANES * math.ceil(rows / LANES), points), np.complex64)
        self._pairs = np.zeros((LANES * math.ceil(rows / 2 / LANES), points * lags_per_sample), np.complex64)

    def power(self, rows: Array) -> Array:
        """The power of each complex row from 0 to the Nyquist frequency, with negative frequencies added in."""
        spectra = self._spectra[: LANES * math.ceil(len(rows) / LANES)]
        scales = _scale_into(rows, spectra)
        return folded_power(self._forward(spectra)[: len(rows)]) * scales

    def autocorrelation(self, power: Array) -> Array:
        """The autocorrelation for each row of `power`, up to half the transform's length and divided by lag 0."""
        _pack_pairs(power, self._pairs)
        return _unpack_pairs(self._back(self._pairs), len(power))


def _transform(points: int) -> Callable[[Array], Array]:
    return BatchedFft(points) if BatchedFft.suits("complex64", points) else np.fft.fft


@summing_kernel
def _scale_into(rows: Array, out: Array) -> Array:
    """Copy each row at unit energy. Returns the energies, as a column."""
    energies = np.empty((len(rows), 1))
    out[len(rows) :] = 0
    for row in range(len(rows)):
        parts, scaled = rows[row].view(np.float64), out[row].view(np.float32)
        energy = 0.0
        for k in range(len(parts)):
            energy += parts[k] * parts[k]
        energies[row, 0] = energy
        scale = 1 / math.sqrt(energy) if energy > 0 else 0.0
        for k in range(len(parts)):
            scaled[k] = scale * parts[k]
    return energies


@kernel
def folded_power(spectra: Array) -> Array:
    power = np.empty((len(spectra), spectra.shape[1] // 2 + 1))
    for row in range(len(spectra)):
        for k in range(power.shape[1]):
            up, down = spectra[row, k], spectra[row, -k]
            power[row, k] = up.real**2 + up.imag**2 + down.real**2 + down.imag**2
    return power


@kernel
def _pack_pairs(power: Array, pairs: Array) -> None:
    """Pack two power spectra into each complex row.

    A power spectrum is real and even, and so is its transform, so one complex transform can do two at once.
    """
    pairs[:] = 0
    for row in range(len(power)):
        parts, total = pairs[row // 2].view(np.float32)[row % 2 :: 2], power[row].sum()
        scale = 1 / total if total > 0 else 0.0
        for k in range(power.shape[1]):
            parts[k] = parts[-k] = scale * power[row, k]


@kernel
def _unpack_pairs(pairs: Array, count: int) -> Array:
    correlation = np.empty((count, pairs.shape[1] // 2))
    for row in range(count):
        parts = pairs[row // 2].view(np.float32)[row % 2 :: 2]
        scale = 1 / parts[0] if parts[0] > 0 else 0.0
        for lag in range(correlation.shape[1]):
            correlation[row, lag] = scale * parts[lag]
    return correlation
