"""Real profiles of pulse radars, in which each echo still oscillates at the carrier."""

import numpy as np

from ...core.stream import Array
from ..arrays.stored_array import StoredArray

FRAMES_TO_JUDGE = 256
MIN_BINS = 16
MIN_CYCLES_PER_BIN = 0.05
# Half the pulse's band, as a part of the carrier. Noise has under 40% of its power in such a band.
HALF_BAND = 0.25
MIN_SHARE_IN_BAND = 0.6


def carrier_cycles_per_bin(profiles: StoredArray) -> float | None:
    """The carrier frequency along the range axis, or None if there is none, as in profiles of magnitudes."""
    bins = profiles.shape[-1]
    if bins < MIN_BINS:
        return None
    frames = profiles.rows(0, min(FRAMES_TO_JUDGE, profiles.shape[0])).astype(float)
    frames = frames[np.isfinite(frames).reshape(len(frames), -1).all(axis=1)]
    if not len(frames):
        return None
    cycles = np.fft.rfftfreq(bins)
    # What moves is judged first, since static leakage can have a strong slow part.
    for echoes in (frames - frames.mean(axis=0), frames):
        spectra = np.fft.rfft(echoes - echoes.mean(axis=-1, keepdims=True))
        power = (np.abs(spectra) ** 2).reshape(-1, len(cycles)).sum(axis=0)
        peak = cycles[power.argmax()]
        band = np.abs(cycles - peak) <= HALF_BAND * peak
        if peak >= MIN_CYCLES_PER_BIN and power[band].sum() > MIN_SHARE_IN_BAND * power.sum():
            return float(np.average(cycles[band], weights=power[band]))
    return None


def to_baseband(profiles: StoredArray, cycles_per_bin: float) -> StoredArray:
    """Complex profiles whose phase grows as a target recedes."""
    bins = profiles.shape[-1]
    padded = 2 * bins  # so that the nearest echoes do not wrap round to the far end
    cycles = np.fft.fftfreq(padded)
    passband = 2 * np.exp(-(((cycles + cycles_per_bin) / (HALF_BAND * cycles_per_bin)) ** 4)) * (cycles < 0)
    mixer = np.exp(2j * np.pi * cycles_per_bin * np.arange(bins))

    def convert(frames: Array) -> Array:
        spectra = np.fft.fft(frames - frames.mean(axis=-1, keepdims=True), padded)
        baseband: Array = np.fft.ifft(spectra * passband)[..., :bins] * mixer
        return baseband.astype(np.complex64)

    return profiles.mapped(convert)
