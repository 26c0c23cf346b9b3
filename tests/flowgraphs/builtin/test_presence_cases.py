"""The hard cases of presence, on simulated radars."""

import numpy as np
import pytest

from vitalflow.blocks import Signal
from vitalflow.blocks.core.state import State
from vitalflow.blocks.detectors.presence.detector import Presence
from vitalflow.blocks.filters.rates import Decimate
from vitalflow.blocks.range.target import FollowTarget
from vitalflow.blocks.range.transform import AverageChirps, RangeFft, RangeGate
from vitalflow.blocks.simulator import simulate
from vitalflow.blocks.sinks.memory import MemorySink
from vitalflow.blocks.sources.file import File
from vitalflow.flowgraphs import Flowgraph

CW = {"type": "cw", "carrier_hz": 24e9, "sample_rate": 50, "noise": 0.005}
RADARS = {
    "fmcw": {"samples": 32, "bandwidth_hz": 1e9, "noise": 0.05},
    "iq": CW,
    "one channel": {**CW, "adc": "real"},
    "phase": CW,
}
EMPTY_ROOMS = {
    "noise": {},
    "fan": {"fans": [{"range_m": 1.6, "reflectivity": 0.3}], "reflectors": [{"range_m": 2, "reflectivity": 3}]},
    "wall": {"reflectors": [{"range_m": 2.5, "reflectivity": 10, "vibration_mm": 0.05}]},
    "drift": {"reflectors": [{"range_m": 2.5, "reflectivity": 10, "drift_mm": 0.5}]},
}


def record(radar, length_s, **contents):
    signal, _ = simulate({"length_s": length_s, "radar": RADARS[radar], **contents}, seed=1)
    return Signal.of(np.unwrap(np.angle(signal.data)), 50, "phase") if radar == "phase" else signal


def vitals(folder, signal):
    stream, path = signal.stream, folder / "recording.npz"
    name = {"chirps": "chirps", "iq": "iq", "cw": "signal", "phase": "phase_rad"}[stream.kind]
    np.savez(path, **{name: signal.data}, sample_rate=stream.sample_rate, **stream.facts)
    graph, sink = Flowgraph.load("vitals"), MemorySink()
    graph.add(sink, "person")
    graph.run(placement="single", input=path)
    rows = sink.signal
    for rate in ("breathing", "heart"):
        np.testing.assert_array_equal(np.isfinite(rows[f"{rate}_bpm"]), rows[f"{rate}_state"] == State.MEASURING)
    return rows


def present(signal):
    """The front end and the detector alone, for the long cases."""
    if signal.stream.kind == "chirps":
        signal, _ = FollowTarget()(RangeGate(min_range_m=0.2)(RangeFft()(AverageChirps()(signal))))
    return Presence()(signal)["present"]


def has_rate(rows):
    return np.isfinite(rows["breathing_bpm"]) | np.isfinite(rows["heart_bpm"])


@pytest.mark.parametrize("radar", RADARS)
def test_a_visit_shows_within_3_s_and_clears_within_15(tmp_path, radar):
    rows = vitals(tmp_path, record(radar, 75, people=[{"visits": [{"arrive_s": 10, "leave_s": 55}]}]))
    time = rows.times
    assert not rows["present"][(time <= 10) | (time >= 70)].any()
    assert rows["present"][(time >= 13) & (time <= 55)].all()
    assert has_rate(rows)[(time > 40) & (time <= 50)].any()
    assert not has_rate(rows)[time >= (57 if radar == "fmcw" else 62)].any()


@pytest.mark.parametrize("radar", RADARS)
def test_shallow_breathing_and_a_breath_hold_stay_present(tmp_path, radar):
    person = {"breathing_mm": 1, "heart_mm": 0.1, "holds": [{"at_s": 30, "length_s": 20}]}
    assert vitals(tmp_path, record(radar, 60, people=[person]))["present"][5:].all()
    assert present(record(radar, 600, people=[person]))[5:].tolist() == [1] * 595


@pytest.mark.parametrize("room", EMPTY_ROOMS)
@pytest.mark.parametrize("radar", RADARS)
def test_an_empty_room_stays_empty(tmp_path, radar, room):
    rows = vitals(tmp_path, record(radar, 20, **EMPTY_ROOMS[room]))
    assert set(rows["state"][2:]) == {State.NOBODY}
    assert not has_rate(rows).any()
    assert not present(record(radar, 3600, **EMPTY_ROOMS[room]))[2:].any()


def fan(rotation_hz):
    return {"fans": [{"range_m": 1.6, "reflectivity": 0.3, "rotation_hz": rotation_hz}]}


@pytest.mark.parametrize(
    ("radar", "rotation_hz"),
    [
        *(("fmcw", rotation_hz) for rotation_hz in (13.1, 18.3, 19.8)),
        *(("iq", rotation_hz) for rotation_hz in (16.3, 19.12)),
        ("one channel", 12.6),
        ("phase", 20.1),
    ],
)
def test_an_aliasing_fan_is_nobody_and_hides_no_visit(radar, rotation_hz):
    assert not present(record(radar, 200, **fan(rotation_hz)))[2:].any()
    visit = present(record(radar, 90, people=[{"visits": [{"arrive_s": 20, "leave_s": 60}]}], **fan(rotation_hz)))
    assert visit[23:60].all()
    assert not visit[74:].any()


LOOKS_SLOW = pytest.mark.xfail(strict=True, reason="Its blades pass at nearly a multiple of the sample rate.")


@pytest.mark.parametrize(
    ("radar", "rotation_hz"),
    [("fmcw", 19.9), pytest.param("iq", 16.7, marks=LOOKS_SLOW), ("one channel", 16.4), ("phase", 16.4)],
)
def test_a_stroboscopic_fan_is_nobody(radar, rotation_hz):
    assert not present(record(radar, 120, **fan(rotation_hz)))[2:].any()


@pytest.mark.parametrize("radar", RADARS)
@pytest.mark.parametrize("breathing_bpm", [6, 20, 60])
def test_perfectly_paced_breathing_is_no_machine(radar, breathing_bpm):
    person = {"breathing_bpm": breathing_bpm, "breathing_mm": 2, "breathing_variability": 0, "sway_mm": 0}
    assert present(record(radar, 120, people=[{**person, "heart_variability": 0}]))[5:].tolist() == [1] * 115


@pytest.mark.parametrize("rate", [200, 2000])
def test_fast_sampling_shows_a_visit_and_no_fan(rate):
    scene = {"length_s": 60, "radar": {**CW, "sample_rate": rate}, **fan(22.2)}
    visit = present(simulate({**scene, "people": [{"visits": [{"arrive_s": 20, "leave_s": 40}]}]}, seed=1)[0])
    assert not visit[2:20].any()
    assert visit[23:40].all()
    assert not visit[54:].any()


def test_a_real_phase_with_jumps_shows_its_person(data):
    phase = File(path=data / "samples/ti-uart/vitals-68xx.bin")()
    assert present(phase)[9:].tolist() == [1] * 3
    jump = 1.85 * (np.arange(len(phase)) > 125)  # where the firmware changed its range bin, which the reader hides
    assert [present(Signal(phase.stream, phase.data + sign * jump))[9:].tolist() for sign in (1, -1)] == [[1] * 3] * 2


@pytest.mark.parametrize("take", range(1, 5))
def test_a_real_echo_that_is_mostly_heartbeat_is_no_machine(data, take):
    echo = Decimate(max_rate_hz=100)(File(path=data / f"recordings/ltr11/take{take}.csv")())
    assert set(present(Signal(echo.stream, echo.data[300:]))[10:]) == {1}


@pytest.mark.parametrize("radar", ["fmcw", "iq", "one channel"])
def test_gain_does_not_matter(radar):
    signal = record(radar, 50, people=[{"visits": [{"arrive_s": 10, "leave_s": 30}]}])
    expected = present(signal)
    assert set(expected[2:]) == {0, 1}
    for gain in (2.0**-20, 2.0**20):
        np.testing.assert_array_equal(present(Signal(signal.stream, signal.data * gain)), expected)


@pytest.mark.parametrize("damage", ["nan", "inf", "zero", "rail"])
@pytest.mark.parametrize("radar", RADARS)
def test_bad_data_is_marked_and_recovered_from(tmp_path, radar, damage):
    signal = record(radar, 70, people=[{}])
    rail = 2 * np.abs(signal.data).max()
    signal.data[(signal.times >= 20) & (signal.times < 30)] = {"nan": np.nan, "inf": np.inf, "zero": 0, "rail": rail}[
        damage
    ]
    rows = vitals(tmp_path, signal)
    assert set(rows["state"][20:30]) == {State.DATA_LOST}
    assert not has_rate(rows)[20:30].any()
    assert rows["present"][34:].all()
    assert rows["breathing_bpm"][-1] == pytest.approx(15, abs=2)
