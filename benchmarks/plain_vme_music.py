"""One CPO-VME-MUSIC estimate in plain NumPy, written from the equations: the oracle and the yardstick for the blocks.

`python -m benchmarks.plain_vme_music` times the two in turn. They share the optimiser, so the search is the same.
"""

import time

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vitalflow.blocks.core.stream import Array, Axis, Signal
from vitalflow.blocks.dsp.optimisers import OPTIMISERS, Search
from vitalflow.blocks.filters.music import Music
from vitalflow.blocks.filters.vme import Vme

RATE = 20.0
FREQUENCIES = np.arange(801) * 0.005
IN_HEART_BAND = (FREQUENCIES >= 0.8) & (FREQUENCIES <= 2)


def vme(x: Array, alpha: float, start_hz: float) -> Array:
    half = len(x) // 2
    mirrored = np.concatenate([x[:half][::-1], x, x[half:][::-1]])
    spectrum = np.fft.rfft(mirrored)[:-1]
    frequency = np.arange(len(spectrum)) / len(mirrored)
    mode, centre = np.zeros_like(spectrum), start_hz / RATE
    for _ in range(300):
        penalty = (alpha * (frequency - centre) ** 2) ** 2
        previous, mode = mode, (spectrum + penalty * mode) / ((1 + penalty) * (1 + 2 * penalty))
        power = np.abs(mode) ** 2
        centre = frequency @ power / power.sum()
        if np.sum(np.abs(mode - previous) ** 2) < 1e-7 * np.sum(np.abs(previous) ** 2):
            break
    return np.fft.irfft(mode, len(mirrored))[half : half + len(x)]


def fuzzy_entropy(x: Array) -> float:
    count, similarity = len(x) - 2, []
    for size in (2, 3):
        templates = sliding_window_view(x / x.std(), size)[:count]
        templates = templates - templates.mean(axis=1, keepdims=True)
        distance = np.zeros((count, count))
        for column in templates.T:
            np.maximum(distance, np.abs(column[:, None] - column), out=distance)
        similarity.append(np.exp(-(distance**2) / 0.2).sum() - count)
    return float(np.log(similarity[0] / similarity[1]))


def fitness(mode: Array) -> float:
    power = np.abs(np.fft.rfft(np.concatenate([mode, mode[::-1]]))) ** 2
    hertz = np.fft.rfftfreq(2 * len(mode), 1 / RATE).round(9)
    breathing = power[(hertz >= 0.2) & (hertz <= 0.5)].sum() / power.sum()
    heart = power[(hertz >= 0.8) & (hertz <= 2)].sum() / power.sum()
    kurtosis = np.mean(mode**4) / np.mean(mode**2) ** 2
    return float(1 + breathing - heart + 1 / kurtosis + fuzzy_entropy(mode))


def music(x: Array) -> Array:
    height = len(x) // 2
    hankel = sliding_window_view(x, height).T
    hankel = hankel - hankel.mean(axis=1, keepdims=True)
    noise = np.linalg.eigh(hankel @ hankel.T / hankel.shape[1]).eigenvectors[:, :-2]
    steering = np.exp(-2j * np.pi * np.outer(np.arange(height), FREQUENCIES) / RATE)
    return np.asarray(1 / np.sum(np.abs(noise.T @ steering) ** 2, axis=0))


def searched_mode(x: Array, optimiser: str = "cpo", evaluations: int = 300) -> Array:
    def mode_at(point: Array) -> Array:
        return vme(x - x.mean(), 1000 * 3 ** point[0], 0.8 + 1.2 * point[1])

    search = Search(lambda points: np.array([fitness(mode_at(point)) for point in points]), 2, evaluations)
    OPTIMISERS[optimiser](search, 20, np.random.default_rng(0))
    return mode_at(search.best)


def peak_bpm(spectrum: Array) -> float:
    return float(60 * FREQUENCIES[IN_HEART_BAND][spectrum[IN_HEART_BAND].argmax()])


def as_windows(rows: Array, rate: float = RATE) -> Signal:
    return Signal.of(rows, 1, "window", axes=(Axis.of("time", np.arange(rows.shape[1]) / rate, "s"),))


def example_windows(count: int) -> Array:
    """10 s each of breathing, a weaker heartbeat at 75 a minute, and noise."""
    rng, seconds = np.random.default_rng(0), np.arange(200) / RATE
    breathing, heart = (np.sin(2 * np.pi * (hertz * seconds + rng.random((count, 1)))) for hertz in (0.27, 1.25))
    return np.asarray(breathing + 0.3 * heart + rng.normal(0, 0.1, (count, len(seconds))))


def compare(count: int = 5) -> tuple[float, float]:
    """CPU seconds per estimate for plain NumPy and for the blocks, which must agree on every rate."""
    windows = example_windows(count)
    Music(high_hz=4)(Vme()(as_windows(windows[:1]))[0])  # loads the kernels
    began = time.process_time()
    plain = [peak_bpm(music(searched_mode(window))) for window in windows]
    between = time.process_time()
    ours = [peak_bpm(spectrum) for spectrum in Music(high_hz=4)(Vme()(as_windows(windows))[0]).data]
    ended = time.process_time()
    np.testing.assert_allclose(ours, plain, atol=0.5)
    return (between - began) / count, (ended - between) / count


if __name__ == "__main__":
    plain_s, ours_s = compare()
    print(f"plain NumPy {1e3 * plain_s:.0f} ms, vitalflow {1e3 * ours_s:.1f} ms: {plain_s / ours_s:.1f} times faster")
