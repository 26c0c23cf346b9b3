"""The receiver's disturbances and an irregular body, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import signal

from vitalflow.blocks.simulator import Scene, Simulation, simulate

RATE = 50
CW = {"type": "cw", "sample_rate": RATE, "noise": 0}
seeds = pytest.mark.parametrize("seed", range(3))


def empty(seed, length_s=2000, **radar):
    return simulate({"length_s": length_s, "radar": CW | radar}, seed=seed)[0].data


def chest_mm(seed, **person):
    still = {"scatterers": 1, "heart_mm": 0, "sway_mm": 0, "breathing_variability": 0}
    echo = simulate({"length_s": 600, "radar": CW | {"carrier_hz": 1e9}, "people": [still | person]}, seed=seed)[0].data
    return -np.unwrap(np.angle(echo)) * 299.792458 / (4 * np.pi)


@seeds
@pytest.mark.parametrize("slope", [0.7, 1, 1.5])
def test_flicker_has_its_size_and_slope(slope, seed):
    noise = empty(seed, flicker=2, colour_slope=slope, colour_hz=0.02).real
    frequency, power = signal.welch(noise, RATE, nperseg=2000)
    band = (frequency > 0.1) & (frequency < 4)
    assert -np.polyfit(np.log(frequency[band]), np.log(power[band]), 1)[0] == pytest.approx(slope, abs=0.15)
    assert noise.std() == pytest.approx(2, rel=0.15)


@seeds
def test_spikes_and_jumps_come_as_often_as_asked(seed):
    for impulses in (empty(seed, spikes_per_s=0.5, spike_size=3), np.diff(empty(seed, jumps_per_s=0.5, jump_size=3))):
        assert np.count_nonzero(impulses) == pytest.approx(1000, rel=0.12)
        assert np.sqrt(np.mean(np.abs(impulses[impulses != 0]) ** 2)) == pytest.approx(3, rel=0.1)


def test_smoothing_is_scipys_butterworth():
    white = empty(0, 20, noise=1)
    expected = white[0] + signal.lfilter(*signal.butter(2, 4, fs=RATE), white - white[0])
    np.testing.assert_allclose(empty(0, 20, noise=1, smoothing_hz=4), expected, atol=1e-9)


def test_the_oscillator_turns_the_echo_and_interference_aliases():
    echo = simulate({"radar": CW | {"oscillator_deg_per_s": 2}, "reflectors": [{}]})[0].data
    np.testing.assert_allclose(np.degrees(np.diff(np.unwrap(np.angle(echo)))), 2 / RATE)
    frequency, power = signal.welch(empty(0, 100, interference=1, interference_hz=60).real, RATE)
    assert frequency[power.argmax()] == pytest.approx(10, abs=0.3)


@seeds
def test_irregular_breaths_vary_around_the_same_rate_and_rest_between(seed):
    chest = chest_mm(seed, breathing_irregularity=0.2, rest_share=0.4)
    lengths_s = np.diff(signal.find_peaks(chest, prominence=0.5)[0]) / RATE
    assert lengths_s.mean() == pytest.approx(4, rel=0.03)
    assert 0.1 < lengths_s.std() / 4 < 0.3
    assert np.mean(chest - chest.min() < 1e-6) == pytest.approx(0.4, abs=0.06)


@seeds
@pytest.mark.parametrize("name", ["tremor_mm", "restlessness_mm"])
def test_trembling_and_shifting_have_their_size(name, seed):
    assert 0.45 < chest_mm(seed, breathing_mm=0, **{name: 0.5}).std() < 0.9


def test_the_size_of_a_chunk_changes_nothing():
    radar = {
        "flicker": 1,
        "phase_noise_deg": 5,
        "spikes_per_s": 2,
        "jumps_per_s": 1,
        "interference": 1,
        "smoothing_hz": 5,
    }
    person = {"breathing_irregularity": 0.2, "heart_lobes": 1, "skin_patches": 3, "restlessness_mm": 1}
    simulation = Simulation(Scene.from_mapping({"length_s": 10, "radar": CW | radar, "people": [person]}))
    np.testing.assert_allclose(*(np.concatenate(list(simulation.chunks(size))) for size in (7, 500)), atol=1e-9)
