import numpy as np
import pytest

from vitalflow.blocks import AboveFloor, Axis, Signal


@pytest.mark.parametrize("seed", range(3))
def test_a_bin_of_ten_times_the_noise_stands_a_hundred_times_above_the_floor(seed):
    profiles = np.random.default_rng(seed).normal(size=(4000, 200, 2)) @ [1, 1j] + 50 * np.arange(200)
    profiles[:, 7] *= 10
    signal = Signal.of(profiles, 20, "profile", axes=(Axis.of("range", 0.1 * np.arange(200), "m"),))
    ratios = [np.nanmean(AboveFloor()(signal, Signal.of(np.full(4000, place), 20)).data) for place in (0.7, 3.0)]
    assert ratios == pytest.approx([100, 1], rel=0.1)
