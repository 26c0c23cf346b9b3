"""A person before a wall, as closed forms. They are independent of the simulator and of every reader."""

import numpy as np

LIGHT, RATE, SLOPE, ADC_RATE = 299_792_458.0, 20, 50e12, 1.5e6
CHIRP_SETTINGS = {"slope_hz_per_s": SLOPE, "adc_rate_hz": ADC_RATE, "sample_rate": RATE}


def _distance(rng, frames, at_m):
    time = np.arange(frames) / RATE
    return at_m + 2e-3 * np.sin(2 * np.pi * rng.uniform(0.2, 0.3) * time) + 1e-4 * np.sin(2 * np.pi * 1.2 * time)


def _noise(rng, shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def chirps(seed, frames=200, loops=1, receivers=1, samples=64, at_m=0.9, level=300):
    """Whole numbers, as [frame, loop, rx, sample]."""
    rng, sweep = np.random.default_rng(seed), 61e9 + SLOPE * np.arange(samples) / ADC_RATE
    echoes = [(level, _distance(rng, frames, at_m)), (200, np.full(frames, 0.05)), (90, np.full(frames, 1.5))]
    total = 0
    for size, distance in echoes:
        turns = np.exp(2j * np.pi * rng.random((receivers, 1)))
        total = total + size * turns * np.exp(4j * np.pi * np.outer(distance, sweep) / LIGHT)[:, None, None, :]
    return np.round(total + 3 * _noise(rng, (frames, loops, receivers, samples)))


def profiles(seed, frames=600, bins=40):
    """As [frame, range], 4 cm a bin."""
    rng, axis = np.random.default_rng(seed), 0.04 * np.arange(bins)
    distance = _distance(rng, frames, 0.9)[:, None]
    person = np.exp(-(((axis - distance) / 0.06) ** 2) + 4j * np.pi * 7e9 * distance / LIGHT)
    return person + 0.7 * np.exp(-((axis / 0.08) ** 2)) + 0.002 * _noise(rng, person.shape)
