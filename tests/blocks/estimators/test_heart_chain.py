import numpy as np
import pytest
from scipy import signal as scipy_signal

from vitalflow.blocks import AutoGain, Axis, BeatBands, RepairSlips, Signal, TrackRate
from vitalflow.blocks.dsp.biquad import butterworth_band
from vitalflow.blocks.dsp.tone_canceller import ToneCanceller
from vitalflow.blocks.estimators.heart.beat_model import _place_beats

RATE = 50
TIME = np.arange(40 * RATE) / RATE


def test_the_closed_form_filter_is_scipys_butterworth():
    expected = [scipy_signal.butter(2, edge, kind, fs=80) for edge, kind in ((4, "high"), (12, "low"))]
    np.testing.assert_allclose(butterworth_band(4, 12, 80), [[*b, *a] for b, a in expected], atol=1e-12)


def test_a_speed_band_is_the_filtered_difference():
    x = np.random.default_rng(0).normal(size=500)
    sections = np.vstack(
        [scipy_signal.butter(2, f, k, fs=RATE, output="sos") for f, k in ((1.2, "high"), (2.5, "low"))]
    )
    expected = scipy_signal.sosfilt(sections[[0, 1, 1]], np.diff(x, prepend=x[0]))
    np.testing.assert_allclose(BeatBands()(Signal.of(x, RATE, "phase")).data[:, 0], expected, atol=1e-9)


def test_slips_go_and_breathing_stays():
    breathing = 5 * np.sin(2 * np.pi * 0.25 * TIME) + np.random.default_rng(0).normal(0, 0.01, len(TIME))
    repaired = RepairSlips()(Signal.of(breathing + 2 * np.pi * (TIME // 7), RATE, "phase"))
    expected = 5 * np.sin(2 * np.pi * 0.25 * (TIME - repaired.stream.delay_s))
    assert np.ptp((repaired.data - expected)[100:]) < 1.5  # the five slips add up to 31


def test_level_is_the_centred_rms():
    x = np.random.default_rng(0).normal(size=300) * np.linspace(1, 100, 300)
    expected = x / np.sqrt(np.convolve(x**2, np.ones(51) / 51, "same"))
    np.testing.assert_allclose(AutoGain()(Signal.of(x, RATE)).data[25:], expected[:-25])


@pytest.mark.parametrize("seed", range(3))
def test_a_burst_is_turned_down_in_every_channel_and_the_level_stays(seed):
    x, burst = np.random.default_rng(seed).normal(size=(len(TIME), 3)), (TIME > 20) & (TIME < 22)
    x[burst, :2] *= 30
    out = AutoGain(window_s=0.5, usual_s=10)(Signal.of(x, RATE, axes=(Axis.of("band", range(3)),))).data
    during = out[(TIME > 20.5) & (TIME < 22)].std(axis=0)
    assert (during < [0.55, 0.55, 0.8]).all()
    assert out[(TIME > 12) & (TIME < 19)].std() == pytest.approx(1, abs=0.12)


def test_a_tone_goes_and_pulses_stay():
    pulses = 3.0 * (np.arange(len(TIME)) % 40 == 0)
    cleaned = ToneCanceller(1, RATE)((pulses + np.sin(2 * np.pi * 11.3 * TIME))[None])[0, 500:]
    assert abs(cleaned @ np.exp(2j * np.pi * 11.3 * TIME[500:])) * 2 / len(cleaned) < 0.1
    assert cleaned[pulses[500:] > 0].mean() == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("bpm", [45, 71, 180])
def test_tracking_a_pulse_train_in_noise(bpm):
    pulses = np.sin(np.pi * bpm / 60 * TIME) ** 30
    bands = 3 * (pulses - pulses.mean())[:, None] + np.random.default_rng(1).normal(0, 0.7, (len(TIME), 3))
    rows = TrackRate()(Signal.of(bands, RATE, axes=(Axis.of("band", range(3)),)))
    np.testing.assert_allclose(rows["heart_bpm"][20:], bpm, rtol=0.02)


def test_forward_backward_equals_the_sum_over_every_sequence_of_beats():
    match, period = np.random.default_rng(2).normal(size=22), 5.0
    gaps = np.arange(3, 9)
    prior = np.exp(-0.5 * ((gaps / period - 1) / 0.065) ** 2) + 0.003
    weights = np.zeros(len(match))

    def total(beats, weight):
        weight *= np.exp(match[beats[-1]])
        ends_here = weight * (beats[-1] >= len(match) - period)
        weights[beats] += ends_here
        steps = [(beats[-1] + gap, p) for gap, p in zip(gaps, prior / prior.sum(), strict=True)]
        return ends_here + sum(total([*beats, k], weight * p) for k, p in steps if k < len(match))

    whole = sum(total([first], 1 / period) for first in range(5))
    chance, _, evidence = _place_beats(match, period)
    np.testing.assert_allclose(chance, weights / whole)
    assert evidence == pytest.approx(np.log(whole))
