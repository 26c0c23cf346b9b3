import numpy as np
import pytest

from vitalflow.blocks import Signal
from vitalflow.blocks.core.errors import ParameterError
from vitalflow.blocks.core.state import State
from vitalflow.blocks.estimators.breathing.breathing_rate import BreathingRate
from vitalflow.blocks.estimators.peak_rate import PeakRate

RATE = 50
TIME = np.arange(60 * RATE) / RATE


def tone(bpm):
    return np.sin(2 * np.pi * bpm / 60 * TIME)


def pulses(bpm):
    return np.exp(-(((TIME * bpm / 60 % 1 - 0.5) / 0.15) ** 2))


def estimate(data, **settings):
    return PeakRate(**settings)(Signal.of(data, RATE, "displacement"))


@pytest.mark.parametrize("bpm", [6.4, 11.13, 15.2, 27.77, 59.1])
@pytest.mark.parametrize("gain", [1e-6, 1e3])
def test_a_tone_is_found_between_bins_despite_drift(bpm, gain):
    rows = estimate(gain * (tone(bpm) + 0.3 * TIME + 100))
    np.testing.assert_allclose(rows["breathing_bpm"][29:], bpm, atol=0.12)
    assert rows["breathing_state"][:14].tolist() == [State.WARMING_UP] * 14
    assert np.isnan(rows["breathing_bpm"][:14]).all()


def test_phase_slips_do_not_move_the_peak():
    slips = 6 * np.cumsum(np.random.default_rng(0).random(len(TIME)) < 0.004)
    np.testing.assert_allclose(estimate(tone(14) + slips)["breathing_bpm"][29:], 14, atol=0.2)


@pytest.mark.parametrize("bpm", [52, 67.3, 150])
def test_a_heart_tone_is_found_beside_breathing(bpm):
    rows = estimate(2 * tone(13) + 0.25 * tone(bpm), quantity="heart", window_s=15)
    assert rows.stream.column_names == ("heart_bpm", "heart_confidence", "heart_state")
    np.testing.assert_allclose(rows["heart_bpm"][20:], bpm, atol=0.7)


@pytest.mark.parametrize(
    "data",
    [np.zeros(len(TIME)), 0.1 * TIME, tone(12) + 0.7 * tone(25), tone(61), tone(5)],
    ids=["constant", "ramp", "two rivals", "above the band", "below the band"],
)
def test_no_clear_peak_gives_no_rate(data):
    rows = estimate(data)
    assert np.isnan(rows["breathing_bpm"][29:]).all()
    assert (rows["breathing_state"][29:] == State.WEAK_SIGNAL).all()


def test_a_breath_hold_clears_the_rate():
    rates = estimate(2 * tone(15) * (TIME < 40) + 0.1 * tone(70))["breathing_bpm"]
    assert rates[39] == pytest.approx(15, abs=0.1)
    assert np.isnan(rates[45:]).all()


def test_a_short_gap_is_bridged_and_a_long_one_is_named():
    data = tone(15)
    data[20 * RATE : 20 * RATE + 10] = data[45 * RATE :] = np.nan
    rows = estimate(data)
    np.testing.assert_allclose(rows["breathing_bpm"][29:45], 15, atol=0.1)
    assert (rows["breathing_state"][52:] == State.DATA_LOST).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"min_bpm": 70}, "must be below"), ({"window_s": 5}, "less than one cycle"), ({"max_bpm": 150}, "Nyquist")],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ParameterError, match=message):
        PeakRate(**settings)(Signal.of(np.zeros(10), 4, "phase"))


def follow(data, rate=RATE, **settings):
    return BreathingRate(**settings)(Signal.of(data, rate, "displacement"))


@pytest.mark.parametrize("bpm", [6.4, 11.13, 27.77, 59.1])
@pytest.mark.parametrize(("gain", "every"), [(1e-6, 1), (1e3, 10)])
def test_breathing_is_followed_at_any_gain_and_sample_rate(bpm, gain, every):
    rows = follow(gain * (tone(bpm) + 0.3 * TIME + 100)[::every], RATE / every)
    np.testing.assert_allclose(rows["breathing_bpm"][32:], bpm, atol=0.3)
    assert rows["breathing_state"][:14].tolist() == [State.WARMING_UP] * 14


@pytest.mark.parametrize(
    "data",
    [np.zeros(len(TIME)), 0.1 * TIME, tone(75), tone(4), pulses(50)],
    ids=["constant", "ramp", "above the band", "below the band", "a slow heartbeat"],
)
def test_what_is_not_breathing_has_no_rate(data):
    rows = follow(data)
    assert np.isnan(rows["breathing_bpm"]).all()
    assert (rows["breathing_state"][15:] == State.WEAK_SIGNAL).all()


def test_breathing_is_followed_across_a_short_gap_but_not_a_long_one():
    data = tone(15)
    data[20 * RATE : 20 * RATE + 10] = np.inf
    data[45 * RATE :] = np.nan
    rows = follow(data)
    np.testing.assert_allclose(rows["breathing_bpm"][29:45], 15, atol=0.2)
    assert (rows["breathing_state"][52:] == State.DATA_LOST).all()


def test_a_rate_below_min_confidence_is_blank_but_keeps_its_confidence():
    rows = follow(tone(15), min_confidence=1)
    assert np.isnan(rows["breathing_bpm"]).all()
    assert (rows["breathing_confidence"][25:] > 0.9).all()


@pytest.mark.parametrize(("settings", "message"), [({"min_bpm": 70}, "must be below"), ({}, "Nyquist")])
def test_impossible_breathing_bands_are_refused(settings, message):
    with pytest.raises(ParameterError, match=message):
        follow(np.zeros(10), 2, **settings)
