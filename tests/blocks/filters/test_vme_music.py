import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal, stats

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.stream import Axis, Column, Signal
from vitalflow.blocks.detectors.dual_threshold import DualThreshold
from vitalflow.blocks.dsp.mode_extraction import fuzzy_entropy, kurtosis
from vitalflow.blocks.dsp.optimisers import OPTIMISERS, Search
from vitalflow.blocks.features.band_ratio import BandRatio
from vitalflow.blocks.filters.music import Music
from vitalflow.blocks.filters.vme import Vme
from vitalflow.blocks.range.energy import OneReceiver, RangeEnergy, SelectRange
from vitalflow.blocks.tables.gates import SkipAbsent

plain = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "plain_vme_music.py")))
RANGE = Axis.of("range", np.arange(11) / 10, "m")


@pytest.mark.parametrize("length", [200, 181, 34])
@pytest.mark.parametrize(("alpha", "start_hz"), [(20000, 1.1), (1000, 1.9)])
def test_fixed_vme_and_its_fitness_match_plain_numpy(length, alpha, start_hz):
    x = plain.example_windows(1)[:, :length]
    mode, tuning = Vme(optimiser="fixed", alpha=alpha, start_hz=start_hz)(plain.as_windows(x))
    expected = plain.vme(x[0] - x.mean(), alpha, start_hz)
    np.testing.assert_allclose(mode.data[0], expected, atol=1e-9)
    assert tuning["fitness"][0] == pytest.approx(plain.fitness(expected), abs=5e-5)


@pytest.mark.parametrize(("rate", "scale"), [(20, 1), (20, 1e-9), (50, 1e6)])
def test_vme_finds_a_tone_beside_a_far_stronger_one_at_any_rate_and_scale(rate, scale):
    time = (np.arange(30 * rate) + 0.5) / rate
    weak = np.cos(2 * np.pi * 1.2 * time)
    x = scale * (weak + 13 * np.cos(2 * np.pi * 0.25 * time))
    mode, tuning = Vme(optimiser="fixed", start_hz=1.1)(plain.as_windows(x[None], rate))
    assert tuning["centre_hz"][0] == pytest.approx(1.2, abs=0.002)
    np.testing.assert_allclose(mode.data[0] / scale, weak, atol=0.01)


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_searched_vme_matches_plain_numpy(optimiser):
    x = plain.example_windows(1)
    mode, _ = Vme(optimiser=optimiser, evaluations=60)(plain.as_windows(x))
    np.testing.assert_allclose(mode.data[0], plain.searched_mode(x[0], optimiser, 60), atol=1e-3)


def test_higher_kurtosis_scores_better():
    tone = np.sin(2 * np.pi * 1.2 * np.arange(200) / 20)
    burst = tone * signal.windows.gaussian(200, 15)
    block = Vme(optimiser="fixed", alpha=1000, energy_weight=0, entropy_weight=0)
    steady, peaked = block(plain.as_windows(np.array([tone, burst])))[1]["fitness"]
    assert peaked < steady / 2


def test_measures_of_noise_match_scipy_and_plain_numpy():
    rows = np.random.default_rng(0).laplace(size=(3, 150))
    rows -= rows.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(kurtosis(rows), stats.kurtosis(rows, axis=1, fisher=False))
    np.testing.assert_allclose(fuzzy_entropy(rows), [plain.fuzzy_entropy(row) for row in rows], atol=5e-5)


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_optimisers_beat_random_sampling_within_their_budget(optimiser):
    tried = []

    def bowl(points):
        tried.extend(points)
        return ((points - [0.3, 0.8]) ** 2).sum(axis=1)

    lowest = []
    for seed in range(9):
        search = Search(bowl, 2, 610)
        OPTIMISERS[optimiser](search, 20, np.random.default_rng(seed))
        lowest.append(search.lowest)
    assert len(tried) == 9 * 610
    assert 0 <= np.min(tried) <= np.max(tried) <= 1
    median_of_random = np.log(2) / (np.pi * 610)
    assert np.median(lowest) < median_of_random / 2


def test_music_matches_the_noise_subspace_form():
    x = plain.example_windows(1)
    np.testing.assert_allclose(Music(high_hz=4)(plain.as_windows(x)).data[0], plain.music(x[0]), rtol=1e-7)


def test_music_parts_tones_closer_than_one_fourier_bin():
    time = np.arange(200) / 20
    x = np.sin(2 * np.pi * 1.2 * time) + np.sin(2 * np.pi * 1.26 * time)
    spectrum = Music(tones=2)(plain.as_windows(x[None]))
    assert sorted(spectrum.stream.axes[0].values[spectrum.data[0].argsort()[-2:]]) == pytest.approx([1.2, 1.26])


@pytest.mark.parametrize("value", [0, 0.1, np.nan, np.inf])
def test_a_flat_or_lost_window_gives_nothing(value):
    windows = plain.as_windows(np.full((1, 200), value, float))
    assert np.isnan(Vme()(windows)[0].data).all()
    assert np.isnan(Music()(windows).data).all()


@pytest.mark.parametrize("block", [Vme(high_hz=10), Vme(low_hz=3), Vme(min_alpha=1e6), Music(tones=50)])
def test_impossible_settings_are_refused(block):
    with pytest.raises(UserError):
        block(plain.as_windows(plain.example_windows(1)))


def test_band_ratio_matches_scipy_and_reads_one_for_noise():
    x = np.random.default_rng(0).normal(3, 1, (200, 500))
    noise = Signal.of(x, 20, axes=(Axis.of("range", range(500)),))
    power = np.abs(signal.periodogram(x, 20, axis=0, return_onesided=False)[1][1:101])
    ratio = BandRatio()(noise).data
    assert np.isnan(ratio[:9]).all()
    np.testing.assert_allclose(ratio[9], power[1:5].sum(axis=0) / power.sum(axis=0))
    assert BandRatio(relative=True)(noise).data[9].mean() == pytest.approx(1, abs=0.06)


def test_energy_ratio_compares_the_newest_frames_bins_with_the_windows():
    frames = np.zeros((10, 11), complex)
    frames[:9, 2:5] = [1j, -4, 1]
    frames[9, 8:10] = [5, 1j]
    energy, target = RangeEnergy()(Signal.of(frames, 1, "profile", axes=(RANGE,)))
    np.testing.assert_allclose(energy.data[-1], np.abs(frames).sum(axis=0))
    np.testing.assert_allclose(target.data[-2:], [[0.3, 1], [0.3, 6 / 54]])


def targets(energy_ratios, ranges_m=0.0):
    rows = np.column_stack(np.broadcast_arrays(ranges_m, energy_ratios))
    return Signal.of(rows, 1, columns=(Column("range_m"), Column("energy_ratio")))


def decide(own, energy_ratios=1.0, **settings):
    """The other bins score 1 to 9 and 20: the thresholds are 14 and 6 as fractions, and 7-8 and 3-4 as percentiles."""
    scores = Signal.of([[score, *range(1, 10), 20.0] for score in own], 1, axes=(RANGE,))
    return DualThreshold(**settings)(scores, targets(np.ones(len(own)) * energy_ratios))["present"].tolist()


def test_both_readings_of_the_thresholds_have_hysteresis():
    own = [5, 10, 15, 10, 5, 2, 5]
    assert decide(own, confirm_s=0, floor=0) == [0, 0, 1, 1, 0, 0, 0]
    assert decide(own, confirm_s=0, floor=0, thresholds="percentile") == [0, 1, 1, 1, 1, 0, 0]
    assert decide(own, confirm_s=0, floor=16) == [0] * 7


def test_a_change_needs_consecutive_decisions_but_the_first_does_not():
    assert decide([15, 0, 0, 15, 0, 0, 0, 15]) == [1, 1, 1, 1, 1, 1, 0, 0]


def test_the_energy_check_overrules_the_thresholds():
    assert decide([15] * 3, [0.71, 0.69, 0.71], confirm_s=0) == [1, 0, 1]


def test_one_bin_is_judged_by_the_floor():
    scores = Signal.of([2, 4, 2, 1, np.nan], 1)
    np.testing.assert_equal(DualThreshold(confirm_s=0)(scores)["present"], [0, 1, 1, 0, np.nan])
    with pytest.raises(UserError, match="floor"):
        DualThreshold(floor=0)(scores)


def test_picking_a_receiver_a_range_and_the_occupied_moments():
    values = np.arange(66.0).reshape(3, 2, 11)
    second = OneReceiver(receiver=1)(Signal.of(values, 1, axes=(Axis.of("rx", range(2)), RANGE)))
    picked = SelectRange()(second, targets(1.0, [0.21, 0.9, np.nan]))
    np.testing.assert_equal(picked.data, [values[0, 1, 2], values[1, 1, 9], np.nan])
    presence = Signal.of([[0.0], [1], [1]], 1, columns=(Column("present"),))
    np.testing.assert_equal(SkipAbsent()(picked, presence).data, [np.nan, values[1, 1, 9], np.nan])
