"""A minimal simulated person for any kind of stream, used by the contract test and for precompiling."""

import math

import numpy as np

from ..core.stream import SPEED_OF_LIGHT, Array, Stream

RANGE_M, CARRIER_HZ = 1.0, 60e9


def chest_mm(times: Array) -> Array:
    """A chest that breathes 15 times and beats 72 times a minute, both as sine waves."""
    return np.asarray(2 * np.sin(2 * np.pi * 0.25 * times) + 0.1 * np.sin(2 * np.pi * 1.2 * times))


def phase_rad(millimetres: Array) -> Array:
    return 4e-3 * np.pi * millimetres * CARRIER_HZ / SPEED_OF_LIGHT


def samples_for(stream: Stream, millimetres: Array) -> Array:
    """The stream's samples for a chest displacement, without noise and the same for every chirp and receiver."""
    phase = phase_rad(millimetres)
    rows = np.outer(np.exp(1j * phase) if stream.is_complex or stream.shape else phase, _response(stream))
    repeated = np.repeat(rows if stream.is_complex else rows.real, math.prod(stream.shape[:-1]), axis=0)
    return repeated.reshape(len(phase), *stream.shape)


def _response(stream: Stream) -> Array:
    """What one target gives along the last axis."""
    length = stream.shape[-1] if stream.shape else 1
    if stream.kind == "profile" and stream.axes:
        return np.eye(1, length, int(np.abs(stream.axes[-1].values - RANGE_M).argmin()))
    if stream.kind == "chirps" and {"slope_hz_per_s", "adc_rate_hz"} <= stream.facts.keys():
        beat_hz = 2 * RANGE_M * stream.facts["slope_hz_per_s"] / SPEED_OF_LIGHT
        return np.asarray(np.exp(2j * np.pi * beat_hz / stream.facts["adc_rate_hz"] * np.arange(length)))
    return np.ones(length)
