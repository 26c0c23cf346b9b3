"""From scatterers to ADC samples: the mixer, then the receiver's faults."""

import math

import numpy as np

from ..core.kernels import kernel
from ..core.stream import SPEED_OF_LIGHT, Array
from ..dsp.biquad import butterworth_band, filter_sample
from .disturbances import Disturbances
from .radar import Radar
from .trajectories import MINUTES_BAND_HZ, Echo, Wander, ease

LEAKAGE_RANGE_M = 0.03
NOISE_SWING_BAND_HZ = (0.01, 0.3)
NEAR_FIELD_M = 0.1  # the echo grows no further inside it
ROLL_OFF_SHARE = 0.03  # of the FMCW range, over which the anti-alias filter closes


class Receiver:
    """Call `sample` on consecutive stretches: noise and AC coupling carry on from one to the next."""

    def __init__(self, rng: np.random.Generator, radar: Radar, still: list[Echo]) -> None:
        self._radar, self._rng = radar, rng
        self._phase_drift = Wander(rng, math.radians(radar.drift_deg), MINUTES_BAND_HZ)
        self._gain_drift = Wander(rng, radar.drift_db, MINUTES_BAND_HZ)
        self._disturbances = Disturbances(rng, radar)
        self._noise_swing = Wander(rng.spawn(1)[0], radar.noise_swing_db, NOISE_SWING_BAND_HZ)
        self._capacitor: Array | None = None
        self._smoothing: tuple[Array, Array] | None = None
        self._dtype = np.dtype(np.complex64 if radar.is_fmcw else np.complex128)
        self._background = np.zeros((1, *radar.frame_shape[1:]), self._dtype)
        for echo in (*still, Echo(LEAKAGE_RANGE_M, radar.leakage * NEAR_FIELD_M**2, 0.0)):
            self._mix(self._background, echo)

    def sample(self, times: Array, echoes: list[Echo]) -> Array:
        """The ADC's output for a chirp at each time: axes (time, rx, sample)."""
        radar = self._radar
        mixed = np.repeat(self._background, len(times), axis=0)
        for echo in echoes:
            self._mix(mixed, echo)
        if radar.drift_db or radar.drift_deg:
            mixed *= (10 ** (self._gain_drift(times) / 20) * np.exp(1j * self._phase_drift(times)))[:, None, None]
        self._disturbances.apply(times, mixed)
        if radar.gain_imbalance_db or radar.phase_imbalance_deg:
            skew = math.radians(radar.phase_imbalance_deg)
            gain = 10 ** (radar.gain_imbalance_db / 20)
            mixed.imag[:] = gain * (mixed.imag * math.cos(skew) + mixed.real * math.sin(skew))
        if radar.ac_coupling_hz:
            if self._capacitor is None:
                self._capacitor = mixed[0, 0].copy()
            leak = -math.expm1(-2 * math.pi * radar.ac_coupling_hz / radar.sample_rate)
            _high_pass(mixed.reshape(-1), leak, self._capacitor)
        mixed += complex(radar.dc_i, radar.dc_q)
        output = mixed if radar.adc == "complex" else mixed.real.copy()
        self._digitise(times, output.view(mixed.real.dtype))
        return output

    def _mix(self, mixed: Array, echo: Echo) -> None:
        radar = self._radar
        range_m = np.full(len(mixed), echo.range_m)
        amplitude = echo.reflectivity / np.maximum(range_m, NEAR_FIELD_M) ** 2
        phase = 4 * np.pi * radar.carrier_hz / SPEED_OF_LIGHT * range_m
        sample_step = np.zeros(len(mixed))
        if radar.is_fmcw:
            amplitude *= ease((1 - range_m / radar.max_range_m) / ROLL_OFF_SHARE)
            sample_step = 4 * np.pi * radar.bandwidth_hz / (SPEED_OF_LIGHT * radar.samples) * range_m
            phase -= sample_step * radar.samples / 2  # the sweep passes the carrier at its middle
        rx_step = np.full(len(mixed), np.pi * np.sin(np.radians(echo.angle_deg)))
        _add_tones(mixed, amplitude, phase, sample_step, rx_step)

    def _digitise(self, times: Array, channels: Array) -> None:
        radar = self._radar
        if radar.noise:
            level = 10 ** (self._noise_swing(times)[:, None, None] / 20) if radar.noise_swing_db else 1.0
            channels += radar.noise * level * self._rng.standard_normal(channels.shape, channels.dtype)
        if radar.smoothing_hz:
            parts = channels.reshape(len(channels), -1)
            if self._smoothing is None:
                self._smoothing = parts[0].copy(), np.zeros((parts.shape[1], 1, 2))
            _smooth(parts, butterworth_band(0, radar.smoothing_hz, radar.sample_rate)[1:], *self._smoothing)
        if radar.adc_bits:
            rail = 2 ** (radar.adc_bits - 1)
            step = radar.full_scale / rail
            channels[:] = np.clip(np.rint(channels / step), -rail, rail - 1) * step


@kernel
def _add_tones(mixed: Array, amplitude: Array, phase: Array, sample_step: Array, rx_step: Array) -> None:
    chirps, receivers, samples = mixed.shape
    tone = np.empty(samples, mixed.dtype)
    for chirp in range(chirps):
        value = amplitude[chirp] * np.exp(1j * phase[chirp])
        turn = np.exp(1j * sample_step[chirp])
        for k in range(samples):
            tone[k] = value
            value *= turn
        for rx in range(receivers):
            steering = np.complex64(np.exp(1j * rx * rx_step[chirp]))
            for k in range(samples):
                mixed[chirp, rx, k] += steering * tone[k]


@kernel
def _smooth(parts: Array, sections: Array, first: Array, state: Array) -> None:
    for k in range(len(parts)):
        for part in range(parts.shape[1]):
            parts[k, part] = first[part] + filter_sample(parts[k, part] - first[part], sections, state[part])


@kernel
def _high_pass(values: Array, leak: float, capacitor: Array) -> None:
    for k in range(len(values)):
        values[k] -= capacitor[0]
        capacitor[0] += leak * values[k]
