"""The radar of a scene."""

from collections.abc import Iterator
from typing import Literal

from ..core.parameters import param
from ..core.stream import SPEED_OF_LIGHT, Axis, Stream
from .section import Section

DEFAULT_DEAD_TIME_S = 20e-6
MAX_FRAME_VALUES = 1 << 22
_CW_FILTERS = ("ac_coupling_hz", "smoothing_hz")


class Radar(Section):
    """Levels are amplitudes, on a scale where a reflectivity of 1 at 1 m gives 1."""

    type: Literal["fmcw", "cw"] = param("fmcw", "Swept or continuous wave.")
    carrier_hz: float = param(60e9, "Carrier; for FMCW, the middle of the sampled sweep.", min=1e8, max=1e12)
    sample_rate: float = param(20.0, "FMCW frames or CW samples per second.", min=1, max=1e6)
    adc: Literal["complex", "real"] = param("complex", "I and Q, or one channel.")
    bandwidth_hz: float = param(2e9, "FMCW: the bandwidth swept while the ADC samples.", min=1e6)
    samples: int = param(64, "FMCW: samples per chirp.", min=4, max=8192)
    chirps: int = param(1, "FMCW: chirps per frame.", min=1, max=1024)
    receivers: int = param(1, "FMCW: antennas in a line, half a wavelength apart.", min=1, max=64)
    adc_rate_hz: float = param(2e6, "FMCW: sample rate within a chirp.", min=1e3, max=1e10)
    chirp_period_s: float | None = param(None, "FMCW: chirp spacing; by default the sampled time + 20 µs.", above=0)
    noise: float = param(0.02, "Standard deviation of white noise in each ADC channel.", min=0, max=1e6)
    noise_swing_db: float = param(0.0, "RMS change in the level of the white noise, over seconds.", min=0, max=20)
    leakage: float = param(0.0, "Direct path from transmitter to receiver, seen at 3 cm.", min=0, max=1e6)
    drift_deg: float = param(0.0, "RMS wander of the receiver's phase over minutes.", min=0, max=1e6)
    drift_db: float = param(0.0, "RMS wander of the receiver's gain over minutes.", min=0, max=20)
    oscillator_deg_per_s: float = param(0.0, "A constant rotation of the phase of the whole echo.", min=-1e6, max=1e6)
    phase_noise_deg: float = param(0.0, "RMS of coloured noise in the receiver's phase.", min=0, max=1e6)
    flicker: float = param(0.0, "RMS of coloured noise added to each channel: a wandering offset.", min=0, max=1e6)
    colour_slope: float = param(
        1.0, "The power of phase noise and flicker falls as 1/f to this exponent.", min=0, max=2
    )
    colour_hz: float = param(
        0.01, "Below this frequency, the spectrum of phase noise and flicker is flat.", min=1e-4, max=1e6
    )
    spikes_per_s: float = param(0.0, "How often a single sample is thrown off.", min=0, max=1e6)
    spike_size: float = param(0.2, "RMS size of a spike.", min=0, max=1e6)
    jumps_per_s: float = param(0.0, "How often the offset jumps and stays.", min=0, max=1e6)
    jump_size: float = param(0.2, "RMS size of a jump.", min=0, max=1e6)
    interference: float = param(0.0, "Amplitude of an added tone, whose frequency wanders a little.", min=0, max=1e6)
    interference_hz: float = param(50.0, "Frequency of the interfering tone. It may alias.", above=0, max=1e9)
    smoothing_hz: float | None = param(None, "CW: corner of a second-order low-pass on signal and noise.", above=0)
    gain_imbalance_db: float = param(0.0, "Gain of Q over I.", min=-20, max=20)
    phase_imbalance_deg: float = param(0.0, "How far Q leads true quadrature.", min=-60, max=60)
    dc_i: float = param(0.0, "Offset of I, or of the only channel.", min=-1e6, max=1e6)
    dc_q: float = param(0.0, "Offset of Q.", min=-1e6, max=1e6)
    ac_coupling_hz: float | None = param(None, "CW: corner of a first-order high-pass before the ADC.", above=0)
    adc_bits: int | None = param(None, "Quantise to this many bits and clip at full_scale.", min=2, max=24)
    full_scale: float = param(
        32.0, "The level at which the ADC clips, and the largest that a .bin file holds.", min=1e-9, max=1e9
    )

    @property
    def is_fmcw(self) -> bool:
        return self.type == "fmcw"

    @property
    def frame_shape(self) -> tuple[int, int, int]:
        """Chirps, receivers and samples. A CW sample is a frame of one value."""
        return (self.chirps, self.receivers, self.samples) if self.is_fmcw else (1, 1, 1)

    @property
    def sweep_s(self) -> float:
        return self.samples / self.adc_rate_hz

    @property
    def chirp_spacing_s(self) -> float:
        return self.chirp_period_s or self.sweep_s + DEFAULT_DEAD_TIME_S

    @property
    def slope_hz_per_s(self) -> float:
        return self.bandwidth_hz / self.sweep_s

    @property
    def max_range_m(self) -> float:
        """FMCW: the range whose beat is the highest frequency that the ADC can hold."""
        bins = self.samples if self.adc == "complex" else self.samples / 2
        return bins * SPEED_OF_LIGHT / (2 * self.bandwidth_hz)

    @property
    def stream(self) -> Stream:
        is_complex = self.adc == "complex"
        facts = {"carrier_hz": self.carrier_hz}
        if not self.is_fmcw:
            if is_complex:
                return Stream("iq", self.sample_rate, "complex128", facts=facts)
            return Stream("cw", self.sample_rate, "float64", name="signal", facts=facts)
        sizes = zip(("chirp", "rx", "sample"), self.frame_shape, strict=True)
        axes = tuple(Axis.of(name, range(size)) for name, size in sizes)
        facts |= {"slope_hz_per_s": self.slope_hz_per_s, "adc_rate_hz": self.adc_rate_hz}
        return Stream("chirps", self.sample_rate, "complex64" if is_complex else "float32", axes=axes, facts=facts)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        if not self.is_fmcw:
            for name in ("bandwidth_hz", "samples", "chirps", "receivers", "adc_rate_hz", "chirp_period_s"):
                if getattr(self, name) != self.parameters[name].default:
                    yield name, f"A CW radar has no '{name}'. Remove it, or use 'type: fmcw'."
            for name in _CW_FILTERS:
                if (getattr(self, name) or 0) >= self.sample_rate / 2:
                    yield name, f"'{name}' must be below {self.sample_rate / 2:g}, half 'sample_rate'."
            return
        for name in _CW_FILTERS:
            if getattr(self, name):
                yield name, f"Only a CW radar has '{name}'. Remove it, or use 'type: cw'."
        if self.bandwidth_hz >= self.carrier_hz:
            yield "bandwidth_hz", f"'bandwidth_hz' must be below the carrier, {self.carrier_hz:g} Hz."
        if self.chirp_spacing_s < self.sweep_s:
            yield "chirp_period_s", f"'chirp_period_s' must be at least {self.sweep_s:g} s, to hold the samples."
        if (busy_s := self.chirps * self.chirp_spacing_s) > 1 / self.sample_rate:
            yield "sample_rate", f"The chirps take {busy_s:g} s, longer than a frame. Lower 'sample_rate' or 'chirps'."
        if self.chirps * self.receivers * self.samples > MAX_FRAME_VALUES:
            yield "samples", f"A frame holds at most {MAX_FRAME_VALUES} values. Lower 'chirps' or 'samples'."
