"""What a real receiver adds besides white noise: coloured noise, spikes, jumps, interference and drift."""

import math

import numpy as np

from ..core.kernels import kernel
from ..core.stream import Array
from .radar import Radar
from .trajectories import Wander

POLE_SPACING = 3.0
INTERFERENCE_WANDER_HZ, INTERFERENCE_BAND_HZ = 0.03, (0.005, 0.1)


class ColouredNoise:
    """Complex noise of unit RMS in each part, as a sum of first-order processes with corners from `colour_hz` up."""

    def __init__(self, rng: np.random.Generator, radar: Radar, rate_hz: float) -> None:
        count = max(1, math.ceil(math.log(rate_hz / radar.colour_hz, POLE_SPACING)))
        corners_hz = radar.colour_hz * POLE_SPACING ** np.arange(count)
        shares = corners_hz ** (1 - radar.colour_slope)
        sizes = np.sqrt(shares / shares.sum())
        self._rng, self._decays = rng, np.exp(-2 * np.pi * corners_hz / rate_hz)
        self._gains = sizes * np.sqrt(1 - self._decays**2)
        self._state = sizes * _complex_normal(rng, count)

    def __call__(self, count: int) -> Array:
        return _sum_of_poles(
            self._gains * _complex_normal(self._rng, count, len(self._gains)), self._decays, self._state
        )


class Disturbances:
    """The receiver's disturbances.

    Each has its own random generator, so it does not depend on the other disturbances or on the chunk size.
    """

    def __init__(self, rng: np.random.Generator, radar: Radar) -> None:
        self._radar, self._rate_hz = radar, radar.sample_rate * radar.frame_shape[0]
        phase, flicker, tone, self._spikes, self._jumps = rng.spawn(5)
        self._phase_noise, self._flicker = (ColouredNoise(each, radar, self._rate_hz) for each in (phase, flicker))
        self._tone_wander = Wander(tone, INTERFERENCE_WANDER_HZ, INTERFERENCE_BAND_HZ)
        self._tone_axis = np.exp(2j * np.pi * tone.random())
        self._jumped = 0j

    def apply(self, times: Array, mixed: Array) -> None:
        """Disturb `mixed[time, rx, sample]` in place."""
        radar, count = self._radar, len(times)
        if radar.oscillator_deg_per_s or radar.phase_noise_deg:
            degrees = radar.oscillator_deg_per_s * times + radar.phase_noise_deg * self._phase_noise(count).real
            mixed *= np.exp(1j * np.radians(degrees))[:, None, None]
        offset = np.zeros(count, complex)
        if radar.flicker:
            offset += radar.flicker * self._flicker(count)
        if radar.spikes_per_s:
            offset += radar.spike_size * self._impulses(self._spikes, radar.spikes_per_s, count)
        if radar.jumps_per_s:
            jumped = self._jumped + np.cumsum(self._impulses(self._jumps, radar.jumps_per_s, count))
            offset, self._jumped = offset + radar.jump_size * jumped, jumped[-1]
        if radar.interference:
            cycles = radar.interference_hz * times + self._tone_wander.integral(times)
            offset += radar.interference * self._tone_axis * np.sin(2 * np.pi * cycles)
        if offset.any():
            mixed += offset[:, None, None]

    def _impulses(self, rng: np.random.Generator, per_s: float, count: int) -> Array:
        chance, size, angle = rng.random((count, 3)).T
        return np.asarray((chance < per_s / self._rate_hz) * np.sqrt(-np.log1p(-size)) * np.exp(2j * np.pi * angle))


def _complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


@kernel
def _sum_of_poles(kicks: Array, decays: Array, state: Array) -> Array:
    total = np.zeros(len(kicks), np.complex128)
    for k in range(len(kicks)):
        for pole in range(len(state)):
            state[pole] = decays[pole] * state[pole] + kicks[k, pole]
            total[k] += state[pole]
    return total
