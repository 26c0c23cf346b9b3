import numpy as np
import pytest

from vitalflow.blocks import Column, Signal
from vitalflow.blocks.core.errors import WireError
from vitalflow.blocks.core.state import State
from vitalflow.blocks.detectors.body_motion import Motion
from vitalflow.blocks.detectors.presence.detector import Presence
from vitalflow.blocks.tables.gate_rates import GateRates

RATE = 20
RAD_PER_MM = 4 * np.pi / 4.9965  # at 60 GHz
KINDS = ["iq", "cw", "phase", "displacement"]


def clock(length_s):
    return np.arange(length_s * RATE) / RATE


def noise(count, size):
    return np.random.default_rng(1).normal(0, size, (count, 2)) @ [1, 1j]


def chest_mm(time, depth=4.0, bpm=15):
    return depth / 2 * np.sin(2 * np.pi * bpm / 60 * time) + 0.1 * np.sin(2 * np.pi * 1.2 * time)


def as_kind(echo, kind, gain=1.0):
    phase = np.unwrap(np.angle(echo))
    data = {"iq": echo, "cw": echo.real, "phase": phase, "displacement": phase / RAD_PER_MM}[kind]
    return Signal.of(gain * data, RATE, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_presence_follows_a_visit_whatever_the_gain(kind):
    time = clock(90)
    echo = ((time >= 30) & (time < 60)) * np.exp(1j * RAD_PER_MM * chest_mm(time, 2)) + noise(len(time), 0.01)
    rows = Presence()(as_kind(echo, kind))
    present = rows["present"]
    assert rows.times[:3].tolist() == [1, 2, 3]
    assert np.isnan(present[:2]).all()
    for gain in (1,) if kind == "phase" else (1, 1e-6, 1e6):  # a phase, once scaled, is no longer in radians
        scaled = Presence()(as_kind(echo, kind, gain))["present"]
        assert not scaled[2:30].any()
        assert scaled[32:60].all()
        assert not scaled[74:].any()
        np.testing.assert_array_equal(scaled, present)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("clutter", [0, 1])
def test_noise_is_nobody(kind, clutter):
    echo = 0.02 * clutter + noise(900 * RATE, 0.005)
    assert not Presence()(as_kind(echo, kind))["present"][2:].any()


@pytest.mark.parametrize("kind", KINDS)
def test_a_vibrating_drifting_wall_is_nobody_and_a_dead_input_is_lost(kind):
    time = clock(120)
    wall = np.exp(1j * (0.1 * np.sin(2 * np.pi * 7 * time) + 0.002 * time + 1)) + noise(len(time), 0.002)
    assert not Presence()(as_kind(wall, kind))["present"][2:].any()
    dead = Presence()(as_kind(np.full(len(time), 0.3 + 0.7j), kind))
    assert np.isnan(dead["present"]).all()
    assert set(dead["presence_state"]) == {State.DATA_LOST}


@pytest.mark.parametrize("rate", [20, 50, 500])
@pytest.mark.parametrize(("size", "noise_rad"), [(1, 0), (1, 0.02), (0.1, 0.01)])
def test_a_sine_in_white_noise_is_someone_and_the_noise_alone_is_not(rate, size, noise_rad):
    time = np.arange(60 * rate) / rate
    jitter = np.random.default_rng(0).normal(0, noise_rad, len(time))
    assert Presence()(Signal.of(size * np.sin(1.6 * time) + jitter, rate, "phase"))["present"][5:].tolist() == [1] * 55
    assert 1 not in Presence()(Signal.of(jitter, rate, "phase"))["present"]


@pytest.mark.parametrize("hum_hz", [7, 50])
def test_one_strong_fast_line_is_not_taken_for_a_fan(hum_hz):
    time = np.arange(30 * 128) / 128
    channel = np.sin(1.6 * time) + 2 * np.sin(2 * np.pi * hum_hz * time) + noise(len(time), 0.01).real
    assert Presence()(Signal.of(channel, 128, "cw"))["present"][5:].tolist() == [1] * 25


@pytest.mark.parametrize("clutter", [1, 2, 3])
def test_a_phase_that_slips_now_and_then_is_nobody(clutter):
    assert not Presence()(as_kind(clutter + noise(600 * RATE, 1), "phase"))["present"][2:].any()


def test_a_breath_hold_with_no_heartbeat_in_sight_is_waited_out_but_not_for_good():
    time = clock(110)
    breathes = (time < 30) | ((time > 50) & (time < 70))
    rows = Presence()(as_kind(np.exp(0.1j * breathes * np.sin(0.4 * np.pi * time)) + noise(len(time), 0.01), "iq"))
    assert rows["present"][15:90].all()
    assert set(rows["presence_state"][39:50]) == {State.WEAK_SIGNAL}
    assert not rows["present"][100:].any()


def test_the_heartbeat_keeps_someone_present_through_a_breath_hold():
    time = clock(70)
    chest = chest_mm(time, np.where((time > 20) & (time < 50), 0, 1))
    echo = np.exp(1j * RAD_PER_MM * chest) + noise(len(time), 0.02)
    assert Presence()(as_kind(echo, "iq"))["present"][5:].all()


def test_breaths_deep_enough_to_fill_the_spectrum_are_someone():
    time = clock(60)
    echo = np.exp(1j * RAD_PER_MM * chest_mm(time, 16, 22)) + noise(len(time), 0.02)
    assert Presence()(as_kind(echo, "iq"))["present"][5:].all()


def test_presence_expires_when_the_data_is_lost():
    chest = chest_mm(clock(60))
    chest[20 * RATE : 40 * RATE] = np.nan
    present = Presence()(Signal.of(chest, RATE, "displacement"))["present"]
    assert np.isnan(present[30:40]).all()
    assert present[46:].tolist() == [1] * 14


@pytest.mark.parametrize("block", [Presence, Motion])
def test_too_slow_a_stream_is_refused(block):
    with pytest.raises(WireError, match="at least 4 samples a second"):
        block()(Signal.of(np.zeros(50), 2, "phase"))


def test_motion_is_the_rms_left_by_a_parabola():
    chest = np.random.default_rng(0).normal(0, 1, 5 * RATE)
    x = np.arange(RATE)
    expected = [np.std(y - np.polyval(np.polyfit(x, y, 2), x)) / 0.1 for y in chest.reshape(5, RATE)]
    phase = Signal.of(chest * RAD_PER_MM, RATE, "phase", facts={"carrier_hz": 60e9})
    np.testing.assert_allclose(Motion()(Signal.of(chest, RATE, "displacement"))["motion"], expected)
    np.testing.assert_allclose(Motion()(phase)["motion"], expected, rtol=1e-4)


@pytest.mark.parametrize(("kind", "gain"), [("displacement", 1), ("signal", 1e-4), ("phase", 1e4)])
def test_a_fidget_is_motion_and_deep_breathing_is_not(kind, gain):
    time = clock(60)
    chest = chest_mm(time, 12) + ((time >= 40) & (time < 43)) * 5 * np.sin(2 * np.pi * 1.5 * time)
    rows = Motion()(Signal.of(gain * chest, RATE, kind))
    assert rows.times[rows["moving"] == 1].tolist() == [41, 42, 43]


def gated(*rows, **settings):
    names = ("present", "moving", "breathing_bpm", "heart_bpm", "heart_state", "range_m")
    return GateRates(**settings)(Signal.of(np.array(rows, float), 1, columns=tuple(map(Column, names))))


def test_the_gate_explains_every_blank():
    nan, seated = np.nan, (1, 0, 15, 70, State.MEASURING, 1.2)
    story = [
        ((nan, 0, nan, nan, State.WARMING_UP, 1.2), State.WARMING_UP),
        ((0, 1, 15, 70, State.MEASURING, 1.2), State.NOBODY),
        (seated, State.MOVING),
        (seated, State.WARMING_UP),
        (seated, State.MEASURING),
        ((1, 1, 15, 70, State.MEASURING, 1.2), State.MOVING),
        (seated, State.MOVING),
        ((1, 0, nan, nan, State.WEAK_SIGNAL, 1.2), State.MOVING),
        ((1, 0, nan, nan, State.DATA_LOST, 1.2), State.DATA_LOST),
        ((1, nan, 15, 70, State.MEASURING, 1.2), State.DATA_LOST),
        ((nan, nan, 15, 70, State.MEASURING, 1.2), State.DATA_LOST),
    ]
    rows = gated(*(row for row, _ in story), arrival_s=3, settle_s=1)
    assert rows.stream.column_names == ("present", "breathing_bpm", "heart_bpm", "heart_state", "range_m", "state")
    assert rows["state"].tolist() == [state for _, state in story]
    assert rows["heart_state"].tolist() == rows["state"].tolist()
    np.testing.assert_array_equal(rows["present"], [0, 0, *[1] * 8, nan])
    np.testing.assert_array_equal(np.isfinite(rows["range_m"]), rows["present"] == 1)
    for rate in ("breathing_bpm", "heart_bpm"):
        np.testing.assert_array_equal(np.isfinite(rows[rate]), rows["state"] == State.MEASURING)


def test_fast_breathing_is_not_passed_off_as_a_heart_rate():
    rows = gated(*[(1, 0, 48, heart, 0, 1) for heart in (48, 96, 140)], arrival_s=0)
    np.testing.assert_array_equal(rows["heart_bpm"], [np.nan, np.nan, 140])
    assert rows["breathing_bpm"].tolist() == [48] * 3
    assert rows["heart_state"].tolist() == [State.WEAK_SIGNAL, State.WEAK_SIGNAL, State.MEASURING]


def test_brief_motion_only_explains_a_blank_but_walking_forces_one():
    moving, range_m = [0, 1, 1, 1, 0, 0, 0, 0], [1, 1, 1, 1, 1, 1, 1, 2]
    story = [(1, flag, 15, np.nan, State.WEAK_SIGNAL, place) for flag, place in zip(moving, range_m, strict=True)]
    rows = gated(*story, arrival_s=0, settle_s=1, ride_out_s=2)
    assert np.isfinite(rows["breathing_bpm"]).tolist() == [1, 1, 1, 0, 0, 1, 1, 0]
    assert rows["heart_state"].tolist() == [State.WEAK_SIGNAL] + [State.MOVING] * 7


def test_someone_who_is_soon_back_does_not_wait_again():
    seated, gone = (1, 0, 15, 70, State.MEASURING, 1.2), (0, 0, 15, 70, State.MEASURING, 1.2)
    rows = gated(*[seated] * 20, *[gone] * 5, *[seated] * 2, *[gone] * 12, *[seated] * 2)
    assert rows["state"][[25, 26, 39, 40]].tolist() == [State.MEASURING] * 2 + [State.WARMING_UP] * 2


def test_sure_breathing_outlasts_motion_but_not_walking():
    story = [(1, 1, 15, sure, 70, place) for sure, place in ((0.95, 1), (0.8, 1), (0.95, 2))]
    columns = tuple(map(Column, ("present", "moving", "breathing_bpm", "breathing_confidence", "heart_bpm", "range_m")))
    rows = GateRates(arrival_s=0, sure_breathing=0.9)(Signal.of(np.array(story, float), 1, columns=columns))
    np.testing.assert_array_equal(rows["breathing_bpm"], [15, np.nan, np.nan])
    assert np.isnan(rows["heart_bpm"]).all()


@pytest.mark.parametrize(("size", "is_found"), [(0.01, False), (1, True)])
def test_a_higher_threshold_ignores_weak_motion(size, is_found):
    time = clock(60)
    echo = as_kind(np.exp(1j * size * np.sin(1.6 * time)) + noise(len(time), 0.001), "iq")
    assert Presence()(echo)["present"][15:].all()
    assert set(Presence(threshold_db=40)(echo)["present"][15:]) == {is_found}


def test_hold_s_and_still_s_say_how_long_presence_outlasts_its_evidence():
    time = clock(90)
    still = as_kind(np.exp(0.3j * (time < 40) * np.sin(0.5 * np.pi * time)) + noise(len(time), 0.01), "iq")

    def last_second(**settings):
        return np.flatnonzero(Presence(**settings)(still)["present"] == 1)[-1]

    evidence = last_second(hold_s=0, still_s=0)
    assert 40 <= evidence <= 50
    assert last_second(hold_s=30, still_s=0) == evidence + 30
    assert last_second(hold_s=0, still_s=10) == evidence + 10


def test_a_heart_rate_on_a_harmonic_of_the_breathing_needs_more_confidence():
    story = [(1, 15, heart, sure) for heart, sure in ((75, 0.9), (74.5, 0.9), (75, 0.99), (78, 0.9))]
    columns = tuple(map(Column, ("present", "breathing_bpm", "heart_bpm", "heart_confidence")))
    rows = GateRates(arrival_s=0, sure_on_harmonic=0.95)(Signal.of(np.array(story, float), 1, columns=columns))
    np.testing.assert_array_equal(rows["heart_bpm"], [np.nan, np.nan, 75, 78])
