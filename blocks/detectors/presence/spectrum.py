"""The spectrum of a window, and the bands in which life shows."""

from functools import lru_cache

import numpy as np

from ...core.kernels import kernel
from ...core.stream import Array
from ...dsp.conditioning import polynomials
from ...dsp.tapers import taper_weights

LIFE_LOW_HZ, FASTEST_BREATH_HZ, LIFE_HIGH_HZ = 0.15, 1.2, 3.0
DRIFT_DEGREE = 2  # of the polynomial that follows drift through a window


def spectrum_of(samples: Array, degree: int) -> Array:
    """The Fourier transform of what a polynomial leaves of a window."""
    return np.fft.fft(_tapered(samples, polynomials(len(samples), degree), _hann(len(samples))))


@kernel
def _tapered(samples: Array, basis: Array, taper: Array) -> Array:
    """What the orthonormal columns of `basis` leave of the samples, times the taper."""
    rest = (samples - samples[0]).astype(np.complex128)
    for column in range(basis.shape[1]):
        weight = 0j
        for n in range(len(rest)):
            weight += basis[n, column] * rest[n]
        for n in range(len(rest)):
            rest[n] -= basis[n, column] * weight
    tapered: Array = rest * taper
    return tapered


@lru_cache(maxsize=16)
def _hann(length: int) -> Array:
    return taper_weights("hann", length)
