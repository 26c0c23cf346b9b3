"""Window functions that are applied before a Fourier transform."""

from typing import Literal, TypeAlias

import numpy as np

from ..core.stream import Array

Taper: TypeAlias = Literal["hann", "hamming", "blackman", "blackmanharris", "none"]

_COSINE_TERMS = {
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackmanharris": (0.35875, 0.48829, 0.14128, 0.01168),
    "none": (1.0,),
}


def taper_weights(name: Taper, length: int) -> Array:
    """The periodic form of a taper, as `scipy.signal.get_window` gives it."""
    if length <= 1:
        return np.ones(length)
    angle = np.linspace(-np.pi, np.pi, length, endpoint=False)
    weights = np.zeros(length)
    for harmonic, term in enumerate(_COSINE_TERMS[name]):
        weights += term * np.cos(harmonic * angle)
    return weights
