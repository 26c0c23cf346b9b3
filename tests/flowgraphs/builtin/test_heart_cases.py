"""The heart rate of `vitals` on simulated people: the right value or none."""

import json

import numpy as np
import pytest

from vitalflow.blocks import ArraySource, MemorySink, Signal
from vitalflow.blocks.simulator import Simulation, load_scene
from vitalflow.flowgraphs import Flowgraph

RADARS = {
    "fmcw": {"samples": 16, "bandwidth_hz": 1e9},
    "cw": {"type": "cw", "carrier_hz": 24e9, "sample_rate": 100},
    "short wave": {"type": "cw", "carrier_hz": 24e9, "sample_rate": 100, "adc": "real", "noise": 0.01},
    "one channel": {"type": "cw", "carrier_hz": 2.4e9, "sample_rate": 100, "adc": "real", "noise": 0.001},
}


def vitals(tmp_path, radar, person, **scene):
    """The rows, the beats found, and the true beat times."""
    path = tmp_path / "scene.yaml"
    path.write_text(json.dumps({"version": 1, "length_s": 50, "radar": RADARS[radar], "people": [person], **scene}))
    graph, rows, beats = Flowgraph.load("vitals"), MemorySink(), MemorySink()
    graph.add(rows, "person")
    graph.add(beats, "person.beats")
    graph.run(input=path, placement="single")
    return rows.signal, beats.signal, Simulation(load_scene(path)).beats()


def errors(rows, beats):
    """Of the rows that answer, against the mean rate of the 20 s before."""
    answered = np.isfinite(rows["heart_bpm"])
    truth = np.array([60 / np.diff(beats[(beats > t - 20) & (beats <= t)]).mean() for t in rows.times[answered]])
    return np.abs(rows["heart_bpm"][answered] - truth)


@pytest.mark.parametrize("radar", ["fmcw", "cw", "one channel"])
@pytest.mark.parametrize(
    ("heart_bpm", "breathing_bpm", "breathing_mm", "fewest_answers"),
    [
        (45, 6, 8, 20),
        (70, 13, 4, 25),
        (110, 24, 4, 20),
        (150, 45, 1, 10),
        (180, 32, 2, 15),
    ],
)
def test_from_athlete_to_infant(tmp_path, radar, heart_bpm, breathing_bpm, breathing_mm, fewest_answers):
    person = {"heart_bpm": heart_bpm, "breathing_bpm": breathing_bpm, "breathing_mm": breathing_mm}
    rows, _, beats = vitals(tmp_path, radar, person)
    assert len(errors(rows, beats)) >= fewest_answers
    assert errors(rows, beats).max() < 5


WITHHELD = pytest.mark.xfail(strict=True, reason="It is near twice the breathing rate, so it is withheld.")


@pytest.mark.parametrize("radar", ["fmcw", "cw", pytest.param("one channel", marks=WITHHELD)])
def test_a_newborn(tmp_path, radar):
    test_from_athlete_to_infant(tmp_path, radar, 130, 60, 1, 10)


@pytest.mark.parametrize("radar", ["fmcw", "cw"])
@pytest.mark.parametrize("harmonic", [3, 4, 5])
def test_a_heart_on_a_breathing_harmonic(tmp_path, radar, harmonic):
    person = {"breathing_bpm": 18, "heart_bpm": 18 * harmonic, "breathing_variability": 0.01}
    rows, _, beats = vitals(tmp_path, radar, person)
    assert rows["present"][5:].all()
    assert len(errors(rows, beats)) >= (5 if harmonic == 3 else 10)  # the third is cancelled with the breathing
    assert errors(rows, beats).max() < 5


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("heart_bpm", "breathing_bpm"), [(50, 11), (125, 7), (135, 11)])
def test_one_short_wave_channel_gives_no_side_tone(tmp_path, heart_bpm, breathing_bpm, seed):
    person = {"heart_bpm": heart_bpm, "breathing_bpm": breathing_bpm, "breathing_mm": 5, "heart_mm": 0.45}
    rows, _, beats = vitals(tmp_path, "short wave", person, seed=seed)
    assert len(errors(rows, beats)) >= 10
    assert errors(rows, beats).max() < 5


def test_a_heart_near_twice_the_breathing_is_not_doubled(tmp_path):
    person = {"heart_bpm": 73, "breathing_bpm": 28, "breathing_mm": 1.5, "heart_mm": 0.37}
    person["changes"] = [{"at_s": 20, "length_s": 5, "breathing_bpm": 35}]
    rows, _, beats = vitals(tmp_path, "cw", person, length_s=70)
    assert len(errors(rows, beats)) >= 5
    assert errors(rows, beats).max() < 5


@pytest.mark.parametrize(("before", "after"), [(60, 90), (105, 70)])
def test_a_former_rate_does_not_linger(tmp_path, before, after):
    person = {"heart_bpm": before, "changes": [{"at_s": 45, "length_s": 10, "heart_bpm": after}]}
    said = vitals(tmp_path, "fmcw", person, length_s=100)[0]["heart_bpm"]
    assert np.isfinite(said[-10:]).all()
    assert np.nanmax(np.abs(said[75:] - after)) < 5


@pytest.mark.parametrize("breathing_bpm", [9, 15, 20, 30, 55])
def test_breathing_alone_gives_no_heart_rate(tmp_path, breathing_bpm):
    person = {"breathing_bpm": breathing_bpm, "breathing_mm": 60 / breathing_bpm, "heart_mm": 0}
    takes = [vitals(tmp_path, "fmcw", person, seed=seed)[0] for seed in range(10)]
    assert all(np.isfinite(rows["breathing_bpm"]).any() for rows in takes)
    assert np.isfinite([rows["heart_bpm"] for rows in takes]).mean() <= 0.002


def test_beat_intervals_follow_the_true_ones(tmp_path):
    _, found, beats = vitals(tmp_path, "cw", {"sinus_arrhythmia": 0.08})
    times, intervals = found.data[np.isfinite(found["beat_s"])].T
    nearest = np.abs(times[:, None] - beats).argmin(axis=1)
    assert len(times) > 30
    assert (np.diff(nearest) == 1).all()
    assert np.abs(intervals - np.diff(beats)[nearest - 1]).mean() < 0.015
    assert np.diff(beats).std() > 0.04


def heart_of(signal):
    graph, rows = Flowgraph(), MemorySink()
    graph.add(rows, graph.add("person-vitals", graph.add(ArraySource(signal=signal))))
    graph.run(placement="single")
    return rows.signal["heart_bpm"]


TIME = np.arange(3000) / 50
BREATHING = 2 * np.sin(2 * np.pi * 0.23 * TIME) + np.random.default_rng(0).normal(0, 0.003, len(TIME))
HEART = 0.15 * np.sin(2 * np.pi * 1.3 * TIME)


def test_a_row_uses_nothing_later_and_the_rate_ends_with_the_beats():
    whole = heart_of(Signal.of(BREATHING + HEART, 50, "displacement"))
    stopping = heart_of(Signal.of(BREATHING + HEART * (TIME < 35), 50, "displacement"))
    np.testing.assert_allclose(whole[20:], 78, atol=1)
    np.testing.assert_array_equal(stopping[:35], whole[:35])
    assert np.isnan(stopping[42:]).all()


@pytest.mark.parametrize("hum_hz", [7.3, 13.1, 21.7])
def test_vibration_is_no_heartbeat(hum_hz):
    hum = 0.05 * np.sin(2 * np.pi * hum_hz * TIME)
    assert np.isnan(heart_of(Signal.of(BREATHING + hum, 50, "displacement"))).all()
    np.testing.assert_allclose(heart_of(Signal.of(BREATHING + HEART + hum, 50, "displacement"))[20:], 78, atol=1)
