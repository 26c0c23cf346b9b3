import numpy as np
import pytest

from vitalflow.blocks import Column, HeartVariability, RefineBeats, Signal

COLUMNS = (Column("beat_s", "s"), Column("beat_interval_s", "s"))


def true_beats(seed, count=300):
    """A slow swing, and one with each breath."""
    k, (first, second) = np.arange(count), np.random.default_rng(seed).uniform(0, 7, 2)
    return np.cumsum(0.85 + 0.03 * np.sin(0.4 * k + first) + 0.02 * np.sin(1.2 * k + second))


def table(times, intervals=None):
    rows = np.full((int(4 * times[-1]) + 4, 2), np.nan)
    rows[(4 * times[1:]).astype(int)] = np.column_stack([times[1:], np.diff(times) if intervals is None else intervals])
    return Signal.of(rows, 4, columns=COLUMNS)


def rmssd_ms(times):
    return 1000 * np.sqrt(np.mean(np.diff(times, 2) ** 2))


@pytest.mark.parametrize("seed", range(4))
def test_refining_takes_out_most_of_the_noise_that_inflates_rmssd(seed):
    beats = true_beats(seed)
    noisy = beats + np.random.default_rng(seed).normal(0, 0.012, len(beats))
    refined = RefineBeats()(table(noisy))
    times, intervals = refined.data[np.isfinite(refined["beat_interval_s"])].T
    truth = np.diff(beats)[np.abs(times[:, None] - beats).argmin(axis=1) - 1]
    assert len(intervals) > 0.8 * len(beats)
    assert np.median(np.abs(intervals - truth)) < 0.75 * np.median(np.abs(np.diff(noisy) - np.diff(beats)))
    assert rmssd_ms(noisy) > rmssd_ms(beats) + 10
    assert np.nanmedian(HeartVariability()(refined)["rmssd_ms"]) == pytest.approx(rmssd_ms(beats), abs=5)


def test_clean_beats_pass_nearly_unchanged_and_a_missing_one_blanks_its_neighbours():
    beats = true_beats(0, 60)
    refined = RefineBeats()(table(np.delete(beats, 30), np.delete(np.diff(beats), 29)))
    times, intervals = refined.data[np.isfinite(refined["beat_s"])].T
    np.testing.assert_allclose(times, np.delete(beats, 30)[1:-2], atol=0.003)
    assert np.flatnonzero(np.isnan(intervals)).tolist() == [0, 1, 2, 27, 28, 29, 30, 31]


def test_variability_follows_its_definition_and_needs_enough_beats_in_a_row():
    beats = true_beats(1, 100)
    rows = HeartVariability()(table(beats))
    first, stop = np.searchsorted(beats, [15, 75])
    assert rows["rmssd_ms"][74] == pytest.approx(rmssd_ms(beats[first - 1 : stop]))
    assert rows["sdnn_ms"][74] == pytest.approx(1000 * np.diff(beats[first - 1 : stop]).std(ddof=1))
    assert np.isnan(rows.data[:24]).all()
    assert np.isnan(HeartVariability()(table(beats[::2], np.diff(beats)[1::2])).data).all()
