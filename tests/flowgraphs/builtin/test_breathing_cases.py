"""Hard cases for the breathing rate, from the raw signal on, with no presence or motion gate to hide a mistake."""

import json

import numpy as np
import pytest

from vitalflow.blocks.simulator import simulate
from vitalflow.blocks.sinks.memory import MemorySink
from vitalflow.flowgraphs import Flowgraph

CHAIN = """
version: 1
variables:
  input: {default: null, help: A recording or scene.}
blocks:
  source: {type: file, path: $input}
  chirps: {type: average_chirps, from: source, when: chirps}
  fft: {type: range_fft, from: chirps, when: chirps}
  near: {type: range_gate, from: fft, when: profile, min_range_m: 0.2}
  target: {type: follow_target, from: near, when: profile}
  centred: {type: correct_iq, from: target, when: iq}
  angle: {type: arctangent, from: centred, when: iq}
  chest: {type: unwrap, from: angle, when: phase}
  steady: {type: repair_slips, from: chest}
  breathing: {type: breathing_rate, from: [steady, target], min_confidence: 0.7}
"""
CW = {"type": "cw", "carrier_hz": 24e9, "sample_rate": 50}
RADARS = {"fmcw": {"samples": 16, "bandwidth_hz": 1e9}, "iq": {**CW, "dc_i": 0.5}, "one channel": {**CW, "adc": "real"}}
INFANT = {"breathing_mm": 1, "heart_bpm": 130, "heart_mm": 0.1}


@pytest.fixture
def rates_of(tmp_path):
    def run(source):
        if isinstance(source, dict):
            (tmp_path / "scene.yaml").write_text(json.dumps(source))
            source = tmp_path / "scene.yaml"
        (tmp_path / "chain.yaml").write_text(CHAIN)
        graph, sink = Flowgraph.load(tmp_path / "chain.yaml"), MemorySink()
        graph.add(sink, "breathing")
        graph.run(placement="single", input=source)
        return sink.signal["breathing_bpm"]

    return run


def scene(radar, length_s=70, seed=1, **person):
    return {"version": 1, "length_s": length_s, "seed": seed, "radar": RADARS[radar], "people": [person]}


def assert_right_or_none(rates, setting):
    """Within 2 per minute of the true rates of the last 20 s, which drift."""
    truth = simulate(setting)[1]["breathing_bpm"]
    for row in np.flatnonzero(np.isfinite(rates)):
        recent = truth[max(0, row - 20) : row + 1]
        assert recent.min() - 2 <= rates[row] <= recent.max() + 2, f"at {row + 1} s"


@pytest.mark.parametrize("radar", ["fmcw", "iq"])
@pytest.mark.parametrize("bpm", [6, 9, 16, 28, 45, 60])
def test_every_rate_is_found(rates_of, radar, bpm):
    setting = scene(radar, seed=bpm, breathing_bpm=bpm, **(INFANT if bpm > 30 else {}))
    rates = rates_of(setting)
    assert_right_or_none(rates, setting)
    assert np.isfinite(rates[35:]).mean() > 0.7


@pytest.mark.parametrize(
    "depth_mm",
    [1, 4, pytest.param(8, marks=pytest.mark.xfail(strict=True, reason="Its first answer for 6 a minute is doubled."))],
)
def test_one_channel_never_doubles_the_rate(rates_of, depth_mm):
    answers = 0
    for step, bpm in enumerate([6, 10, 15, 20, 28, 50] * 2):
        range_m = 1 + 0.0005 * step  # through a whole turn of phase, nulls included
        setting = scene("one channel", seed=step, range_m=range_m, breathing_bpm=bpm, breathing_mm=depth_mm)
        rates = rates_of(setting)
        assert_right_or_none(rates, setting)
        answers += np.isfinite(rates).sum()
    assert answers > 50


@pytest.mark.parametrize("radar", RADARS)
@pytest.mark.parametrize(("depth_mm", "heart_bpm"), [(1, 48), (1, 70), (4, 55)])
def test_a_breath_hold_is_blank_to_its_end(rates_of, radar, depth_mm, heart_bpm):
    holds = [{"at_s": 35, "length_s": 45}]
    rates = rates_of(scene(radar, 115, breathing_mm=depth_mm, heart_bpm=heart_bpm, holds=holds))
    assert np.isnan(rates[58 if radar == "one channel" else 44 : 80]).all()
    if radar != "one channel":
        np.testing.assert_allclose(rates[[33, -1]], 15, atol=2)


@pytest.mark.parametrize("radar", ["fmcw", "iq"])
def test_sway_is_not_slow_breathing(rates_of, radar):
    setting = scene(radar, breathing_bpm=22, breathing_mm=2, sway_mm=2)
    rates = rates_of(setting)
    assert_right_or_none(rates, setting)
    assert np.isfinite(rates[30:]).mean() > 0.7


@pytest.mark.parametrize("radar", ["fmcw", "iq"])
def test_the_rate_is_back_5_s_after_a_fidget(rates_of, radar):
    setting = scene(radar, fidgets=[{"at_s": 35, "length_s": 5}])
    rates = rates_of(setting)
    assert_right_or_none(rates, setting)
    assert np.isfinite(rates[44:]).all()


@pytest.mark.parametrize("radar", RADARS)
def test_noise_has_no_rate(rates_of, radar):
    assert np.isnan(rates_of({"version": 1, "length_s": 200, "radar": RADARS[radar]})).all()


def test_real_takes_agree_with_the_belt(rates_of, data):
    errors = []
    for take in sorted((data / "recordings/a121").glob("*.npz")):
        rates = rates_of(take)
        belt = np.loadtxt(take.with_suffix(".breathing.csv"), delimiter=",", skiprows=1)
        errors += [abs(rates[min(int(time_s), len(rates)) - 1] - bpm) for time_s, bpm in belt]
    assert np.isfinite(errors).mean() >= 0.85
    assert np.nanmean(errors) <= 1


def test_a_real_capture_of_20_s(rates_of, data):
    assert rates_of(data / "samples/dca1000-person/adc_data.bin")[-1] == pytest.approx(15.2, abs=1)


@pytest.mark.parametrize("radar", ["fmcw", "iq"])
def test_quickening_breaths_are_followed_past_40(rates_of, radar):
    change = {"at_s": 25, "length_s": 15, "breathing_bpm": 52}
    rates = rates_of(scene(radar, breathing_bpm=39, breathing_variability=0, changes=[change], **INFANT))
    assert np.isfinite(rates[-10:]).all()
    assert np.nanmax(np.abs(rates[50:] - 52)) < 2
