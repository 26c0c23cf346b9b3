"""Preparing a window of samples for a detector or an estimator."""

import math
from functools import lru_cache

import numpy as np

from ..core.kernels import kernel
from ..core.stream import SPEED_OF_LIGHT, Array, Stream

MOST_LOST = 0.2
_STUCK_S = 0.5
_FEWEST_LEVELS = 16  # a signal with fewer levels is so coarse that equal samples in a row are normal


def bridge_gaps(window: Array) -> Array | None:
    """The window in double precision with lost samples interpolated, or None if over a fifth of it is lost."""
    known = np.isfinite(window)
    return None if np.count_nonzero(known) < (1 - MOST_LOST) * len(window) else interpolated(window, known)


def interpolated(window: Array, known: Array) -> Array:
    """The window in double precision, with straight lines between its known samples. Zeros if it has none."""
    samples, count = window.astype(np.result_type(window, np.float64)), np.count_nonzero(known)
    if count < len(samples):
        samples[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), samples[known]) if count else 0
    return samples


@kernel
def is_sound(window: Array, sample_rate: float) -> bool:
    """A quick check that a window has no lost or stuck samples, so that the slower repairs can be skipped."""
    longest = max(2, int(_STUCK_S * sample_rate) - 1)
    same_real = same_imag = 1
    for n in range(len(window)):
        if not np.isfinite(window[n]):
            return False
        if n > 0:
            same_real = same_real + 1 if window[n].real == window[n - 1].real else 1
            same_imag = same_imag + 1 if np.iscomplexobj(window) and window[n].imag == window[n - 1].imag else 1
        if max(same_real, same_imag) > longest:
            return False
    return True


def without_stuck(window: Array, sample_rate: float) -> Array:
    """The window with NaN where it stays at zero or at an extreme for half a second, as dead or clipped input does."""
    shortest = max(3, round(_STUCK_S * sample_rate))
    channels = (window.real, window.imag) if np.iscomplexobj(window) else (window,)
    for channel in channels:
        repeats = channel[1:] == channel[:-1]
        if np.count_nonzero(repeats) < shortest - 1:
            continue
        levels = np.unique(channel[np.isfinite(channel)])
        if len(levels) < _FEWEST_LEVELS:
            continue
        edges = np.concatenate([[0], np.flatnonzero(~repeats) + 1, [len(channel)]])
        lengths = np.diff(edges)
        is_stuck = (lengths >= shortest) & np.isin(channel[edges[:-1]], (0, levels[0], levels[-1]))
        window = np.where(np.repeat(is_stuck, lengths), np.nan, window)
    return np.full_like(window, np.nan) if (window == window[0]).all() else window


def radians_per_mm(stream: Stream) -> float | None:
    """The change in the echo's phase per millimetre of motion, or None if the carrier is unknown."""
    carrier_hz = stream.facts.get("carrier_hz")
    return 4e-3 * math.pi * float(carrier_hz) / SPEED_OF_LIGHT if carrier_hz else None


def without_trend(samples: Array, degree: int) -> Array:
    """The samples minus their least-squares polynomial."""
    basis = _polynomials(len(samples), degree)
    level = samples - samples[0]  # so that a constant input gives exactly zero
    residual: Array = level - basis @ (basis.T @ level)
    return residual


@lru_cache(maxsize=16)
def _polynomials(length: int, degree: int) -> Array:
    basis: Array = np.linalg.qr(np.vander(np.linspace(-1, 1, length), degree + 1))[0]
    return basis
