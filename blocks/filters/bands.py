"""Low-pass, high-pass, band-pass and band-stop filters."""

import math
from typing import Any

import numpy as np

from ..core.block import Block
from ..core.errors import ParameterError
from ..core.kernels import kernel
from ..core.parameters import param
from ..core.stream import Array, Stream
from ..dsp.biquad import filter_sample
from ..dsp.channels import channel_count, check_filterable, from_channels, to_channels
from ..dsp.convolver import MAX_TAPS, Convolver

_HAMMING_TRANSITION = 3.3  # transition width in Hz, times length in seconds
_LOWEST_IIR_EDGE = 1e-7  # times the sample rate; below it, rounding moves the poles


class _BandFilter(Block):
    low_hz: float | None = param(None, "Lower edge; empty for a low-pass.", above=0, live=True)
    high_hz: float | None = param(None, "Upper edge; empty for a high-pass.", above=0, live=True)
    band_stop: bool = param(False, "Remove the band between the edges instead of keeping it.")

    def _check(self, stream: Stream) -> None:
        check_filterable(stream)
        if not self._edges():
            raise ParameterError("high_hz", "The filter has no edge. Set 'low_hz', 'high_hz' or both.")
        if self.band_stop and len(self._edges()) < 2:
            raise ParameterError("band_stop", "A band-stop has two edges. Set both 'low_hz' and 'high_hz'.")
        nyquist = stream.sample_rate / 2
        for name, edge in (("low_hz", self.low_hz), ("high_hz", self.high_hz)):
            if edge is not None and edge >= nyquist:
                raise ParameterError(
                    name, f"'{name}' is {edge:g} Hz, but the wire's Nyquist frequency is {nyquist:g} Hz. Lower it."
                )
        if self.low_hz and self.high_hz and self.low_hz >= self.high_hz:
            raise ParameterError("low_hz", f"'low_hz' must be below 'high_hz' ({self.high_hz:g} Hz). Lower it.")

    def _edges(self) -> list[float]:
        return [edge for edge in (self.low_hz, self.high_hz) if edge is not None]

    def _response(self) -> Any:
        if self.low_hz and self.high_hz:
            return "bandstop" if self.band_stop else "bandpass"
        return "highpass" if self.low_hz else "lowpass"


class Fir(_BandFilter):
    """A low-pass, high-pass, band-pass or band-stop filter that keeps the shape of a waveform.

    Its phase is linear, so it delays the signal by half its length. The gain is one half at each edge frequency. At the
    start and after a gap, it behaves as if the input had been constant until then. Changing an edge during a run does
    not change the number of taps.
    """

    length: int | None = param(
        None, "Number of taps, which must be odd; empty to choose it from the edge frequencies.", min=3, max=MAX_TAPS
    )

    _running_length: int | None = None

    def describe(self, stream: Stream) -> Stream:
        self._check(stream)
        length = self._length(stream)
        if length % 2 == 0:
            raise ParameterError("length", f"'length' must be odd. Use {length + 1}.")
        if length > MAX_TAPS:
            raise ParameterError("length", f"These edges need {length} taps. Decimate first, or use 'iir'.")
        return stream.replace(delay_s=stream.delay_s + (length // 2) / stream.sample_rate)

    def start(self, stream: Stream) -> None:
        self._running_length = self._length(stream)
        self._convolver = Convolver(stream, self._design(stream))

    def retune(self, stream: Stream) -> None:
        self._convolver.bank = self._design(stream)

    def process(self, x: Array) -> Array:
        return self._convolver.push(x)

    def close(self) -> None:
        self._running_length = None

    def _length(self, stream: Stream) -> int:
        narrowest_hz = float(np.diff([0, *self._edges(), stream.sample_rate / 2]).min())
        suited = math.ceil(_HAMMING_TRANSITION * stream.sample_rate / narrowest_hz) | 1
        return self.length or self._running_length or suited

    def _design(self, stream: Stream) -> Array:
        from scipy.signal import firwin

        taps: Array = firwin(self._length(stream), self._edges(), pass_zero=self._response(), fs=stream.sample_rate)
        if self.low_hz and not self.band_stop:
            taps -= taps.mean()  # an offset can dwarf the signal, so none of it may leak
        return taps[None, :]


@kernel
def _filter_channels(x: Array, sections: Array, steady: Array, state: Array, last: Array) -> None:
    for i in range(len(x)):
        for channel in range(x.shape[1]):
            value = x[i, channel] * 1.0
            restart = not math.isfinite(last[channel])
            last[channel] = value
            if not math.isfinite(value):
                x[i, channel] = np.nan
                continue
            if restart:
                for k in range(len(sections)):
                    state[channel, k, 0], state[channel, k, 1] = steady[k, 0] * value, steady[k, 1] * value
            x[i, channel] = filter_sample(value, sections, state[channel])


class Iir(_BandFilter):
    """A Butterworth low-pass, high-pass, band-pass or band-stop filter.

    It is cheap and quick to respond, but its delay varies with frequency. The gain is -3 dB at each edge frequency. At
    the start, after a gap and when an edge is changed, it behaves as if the input had been constant until then.
    """

    order: int = param(4, "Filter order. Each edge falls by 6 dB per octave for each order.", min=1, max=16)

    def describe(self, stream: Stream) -> Stream:
        self._check(stream)
        if (lowest_hz := self._edges()[0]) < _LOWEST_IIR_EDGE * stream.sample_rate:
            raise ParameterError(
                "low_hz" if self.low_hz else "high_hz",
                f"An edge at {lowest_hz:g} Hz is too low for a wire at {stream.sample_rate:g} Hz. Decimate first.",
            )
        return stream

    def start(self, stream: Stream) -> None:
        from scipy.signal import butter, sosfilt_zi

        edges = np.squeeze(self._edges())
        self._sections = butter(self.order, edges, self._response(), fs=stream.sample_rate, output="sos")
        self._steady = sosfilt_zi(self._sections)
        self._state = np.zeros((channel_count(stream), len(self._sections), 2))
        self._last = np.full(channel_count(stream), np.nan)

    def retune(self, stream: Stream) -> None:
        self.start(stream)

    def process(self, x: Array) -> Array:
        channels = to_channels(x)
        _filter_channels(channels, self._sections, self._steady, self._state, self._last)
        return from_channels(channels, x)
