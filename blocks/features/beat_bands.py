"""The bands in which a heartbeat stands out from breathing."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ..core.block import Block
from ..core.kernels import kernel
from ..core.ports import Port
from ..core.stream import Array, Axis, Stream
from ..dsp.biquad import butterworth_band, filter_sample
from ..dsp.tone_canceller import ToneCanceller

TOO_SLOW = "too_slow_for_heart"
"""The stream fact that tells the estimators that the input was sampled too slowly for a heart rate."""

_MIN_RATE_HZ = 8.0
_USABLE_SHARE = 0.4  # a band's lower edge must be below this share of the sample rate
_ENVELOPE_HZ = (0.7, 7.0)  # below this band, the envelopes mostly follow the breathing
_ENVELOPE_MEAN_S = 0.5
_LOWEST_HUM_HZ = 3.0  # tones are not cancelled below this, where the heartbeat itself is nearly a tone


class _Band(NamedTuple):
    of: Literal["speed", "echo"]
    low_hz: float
    high_hz: float
    envelope: bool


_BANDS: tuple[_Band, ...] = (
    _Band("speed", 1.2, 2.5, envelope=False),
    _Band("speed", 2.5, 5, envelope=False),
    _Band("speed", 5, 10, envelope=False),
    _Band("speed", 10, 24, envelope=False),
    _Band("speed", 4, 12, envelope=True),
    _Band("speed", 8, 25, envelope=True),
    _Band("speed", 15, 50, envelope=True),
    _Band("echo", 8, 25, envelope=True),
    _Band("echo", 15, 50, envelope=True),
)
SLOW_HEART_HZ = 0.6
_SLOW_HEART = _Band("speed", SLOW_HEART_HZ, 1.2, envelope=False)
# In a single CW channel at a short wavelength, a beat changes sign as the chest moves. That splits the heart's spectral
# lines into sidebands, but does not affect the envelopes.
_ONE_CHANNEL_BANDS = (*_BANDS, _Band("speed", 2, 6, envelope=True))
_LONG_WAVE_HZ = 6e9


@kernel
def _filter(x: Array, sections: Array, state: Array) -> Array:
    out = np.empty(x.shape)
    for part in range(len(x)):
        for k in range(x.shape[1]):
            out[part, k] = filter_sample(x[part, k], sections, state[part])
    return out


@kernel
def _relative_size(x: Array, memory: float, mean: Array) -> Array:
    """The magnitude across the rows of `x`, divided by its running mean, minus 1."""
    relative = np.empty((1, x.shape[1]))
    for k in range(x.shape[1]):
        square = 0.0
        for part in range(len(x)):
            square += x[part, k] * x[part, k]
        size = math.sqrt(square)
        mean[0] += memory * (size - mean[0])
        relative[0, k] = size / mean[0] - 1 if mean[0] > 0 else 0.0
    return relative


class _BandFilter:
    def __init__(self, band: _Band, sample_rate: float) -> None:
        self.band = band
        parts = 2 if band.of == "echo" else 1
        self._sections = butterworth_band(band.low_hz, band.high_hz, sample_rate)
        self._tones = ToneCanceller(parts, sample_rate) if band.low_hz >= _LOWEST_HUM_HZ else None
        if self._tones is None:
            self._sections = self._sections[[0, 1, 1]]  # a steeper upper edge keeps hum out instead
        self._smoothing = butterworth_band(*_ENVELOPE_HZ, sample_rate)
        self._state, self._smoothing_state = np.zeros((parts, 3, 2)), np.zeros((1, 2, 2))
        self._memory, self._mean = 1 / (_ENVELOPE_MEAN_S * sample_rate), np.zeros(1)

    def __call__(self, steps: Array) -> Array:
        x = _filter(steps, self._sections, self._state)
        if self._tones:
            x = self._tones(x)
        if self.band.envelope:
            x = _filter(_relative_size(x, self._memory, self._mean), self._smoothing, self._smoothing_state)
        return x


class BeatBands(Block):
    """Splits chest motion into the bands that show a heartbeat, along an axis `band`.

    Breathing and its harmonics hide the heart's fundamental frequency, but each beat is a sharp pulse that also shows
    at higher frequencies. The bands are the chest's speed in five octaves from 0.6 to 24 Hz, and the envelope of that
    speed at 4-12, 8-25 and 15-50 Hz, where the heart's sounds lie. Steady tones, such as a fan's hum, are cancelled.

    Wiring the I/Q signal to `echo` adds its envelopes at 8-25 and 15-50 Hz, which need no demodulation. A single CW
    channel adds an envelope at 2-6 Hz, and gives only envelopes if its carrier is above 6 GHz or unknown.

    The axis gives each band's lower edge, with the 0.6 Hz band last. Bands too high for the sample rate are left out.
    Below 8 samples a second, the output is blank.
    """

    inputs = (Port(values="real", scalar=True), Port("echo", scalar=True, optional=True))

    def describe(self, stream: Stream, echo: Stream | None) -> Stream:
        self._is_too_slow = stream.sample_rate < _MIN_RATE_HZ
        axis = Axis.of("band", [band.low_hz for band in self._usable(stream, echo)], "Hz")
        facts = {**stream.facts, TOO_SLOW: True} if self._is_too_slow else stream.facts
        return stream.replace(kind="signal", dtype="float64", unit="", name="beat", axes=(axis,), facts=facts)

    def notes(self) -> list[str]:
        advice = f"The heart rate stays blank, because it needs at least {_MIN_RATE_HZ:g} samples or frames a second."
        return [advice] if self._is_too_slow else []

    def start(self, stream: Stream, echo: Stream | None) -> None:
        self._filters = [_BandFilter(band, stream.sample_rate) for band in self._usable(stream, echo)]
        self._last = np.full((1, 3), np.nan)

    def process(self, x: Array, echo: Array | None) -> Array:
        parts = np.zeros((len(x), 3))
        parts[:, 0] = x
        if echo is not None:
            parts[:, 1], parts[:, 2] = echo.real, echo.imag
        parts[~np.isfinite(parts)] = np.nan
        # Filter the differences between samples, so that neither an offset nor the jump across a gap makes the filters
        # ring.
        joined = np.concatenate([self._last, parts])
        steps, self._last = np.nan_to_num(np.diff(joined, axis=0)), joined[-1:]
        rows = np.ascontiguousarray(steps.T)
        out = np.concatenate([each(rows[1:] if each.band.of == "echo" else rows[:1]) for each in self._filters])
        out[:, np.isnan(parts[:, 0]) | self._is_too_slow] = np.nan
        return out.T

    @staticmethod
    def _usable(stream: Stream, echo: Stream | None) -> list[_Band]:
        has_echo = echo is not None and echo.kind == "iq"
        bands = (*(_ONE_CHANNEL_BANDS if stream.kind == "cw" else _BANDS), _SLOW_HEART)
        if stream.kind == "cw" and stream.facts.get("carrier_hz", math.inf) > _LONG_WAVE_HZ:
            bands = tuple(band for band in bands if band.envelope)
        held = [b for b in bands if b.low_hz < _USABLE_SHARE * stream.sample_rate and (b.of == "speed" or has_echo)]
        return held if stream.sample_rate >= _MIN_RATE_HZ else [_BANDS[0]]
