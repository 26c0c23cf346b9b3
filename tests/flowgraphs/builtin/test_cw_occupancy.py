import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import periodogram

from vitalflow.blocks import MemorySink, Signal
from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.state import State
from vitalflow.blocks.core.stream import Axis, Column
from vitalflow.blocks.detectors.empty_room import EmptyRoomThreshold
from vitalflow.blocks.features.band_power import BandPower
from vitalflow.blocks.features.riemann_integral import RiemannIntegral
from vitalflow.blocks.filters.spectra import Spectrum, Window
from vitalflow.blocks.phase.one_channel import OneChannel
from vitalflow.cli import main
from vitalflow.flowgraphs import Flowgraph


def run(name, settings=None, **variables):
    graph, sink = Flowgraph.load(name), MemorySink()
    graph.add(sink, graph.section("blocks")["table"]["from"])
    graph.run(settings, placement="single", **variables)
    return sink.signal


def record(path, seconds, seed, tone_hz=0.0, rate=100, name="signal"):
    time = np.arange(seconds * rate) / rate
    noise = np.random.default_rng(seed).normal(0, 0.01, len(time))
    np.savez(path, **{name: 2 + noise + 0.02 * np.sin(2 * np.pi * tone_hz * time)}, sample_rate=rate)
    return str(path)


@pytest.fixture
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["calibrate", "--input", record("empty.npz", 1200, 0), "--output", "room.json"]) == 0
    return "room.json"


@pytest.mark.parametrize("is_complex", [False, True])
def test_band_power_is_the_integral_of_scipys_periodogram(is_complex):
    noise = np.random.default_rng(0).normal(size=(600, 2, 2))
    x = noise @ [1, 1j] if is_complex else noise[..., 0]
    windows = Window(window_s=60)(Signal.of(x, 10, axes=(Axis.of("rx", range(2)),)))
    spectrum = Spectrum(taper="hamming", scale="density")(windows)
    hertz, density = periodogram(x, 10, "hamming", detrend=False, return_onesided=not is_complex, axis=0)
    expected = density[(abs(hertz) > 0.099) & (abs(hertz) < 0.301)].sum(axis=0)
    np.testing.assert_allclose(BandPower()(spectrum).data, [expected])
    np.testing.assert_allclose(BandPower(operation="integral")(spectrum).data, [expected / 60])


@pytest.mark.parametrize("band", [(0.3, 0.1), (0.1, 9), (0.11, 0.12)])
def test_band_power_refuses_an_impossible_band(band):
    spectrum = Spectrum()(Window(window_s=10)(Signal.of(np.ones(100), 10)))
    with pytest.raises(UserError):
        BandPower(low_hz=band[0], high_hz=band[1])(spectrum)


def test_integral_of_a_sine_is_two_over_pi_a_sample():
    sine = Signal.of(3 * np.sin(2 * np.pi * 0.25 * np.arange(6000) / 100), 100)
    np.testing.assert_allclose(RiemannIntegral()(Window(window_s=60)(sine)).data, [6000 * 3 * 2 / np.pi], rtol=1e-4)


def test_one_channel_keeps_the_chosen_part():
    iq = Signal.of([1 + 2j, 3 + 4j], 10)
    assert OneChannel()(iq).data.tolist() == [1, 3]
    assert OneChannel(channel="q")(iq).data.tolist() == [2, 4]


def test_threshold_is_the_lead_ins_mean_plus_one_and_a_half_deviations():
    levels = np.array([1, np.nan, 2, 3, 3.49, 3.51, np.nan, 9])[:, None]
    table = EmptyRoomThreshold(empty_s=4)(Signal.of(levels, 1, columns=(Column("level"),), start_s=1))
    np.testing.assert_array_equal(table["present"], [*[np.nan] * 4, 0, 1, np.nan, 1])
    assert table["threshold"][4] == 3.5
    assert table["state"][3:7].tolist() == [State.WARMING_UP, State.NOBODY, State.MEASURING, State.DATA_LOST]


@pytest.mark.parametrize("method", ["band_power", "integral"])
def test_the_default_scene_needs_no_calibration(method):
    table = run("cw-occupancy", method=method)
    time, present = table.times, table["present"]
    assert np.isnan(present[time <= 480]).all()
    assert (present[(time > 750) & (time < 1200)] == 1).all()
    assert np.mean(present[(time >= 510) & (time < 720) | (time > 1320)] == 0) > 0.7


@pytest.mark.parametrize(
    ("tone_hz", "method", "fooled"),
    [(0.7, "band_power", False), (0.7, "integral", True), (0.2, "band_power", True), (0.2, "integral", True)],
)
def test_vibration_outside_the_band_fools_only_the_integral(room, tone_hz, method, fooled):
    table = run("cw-occupancy", input=record("shaken.npz", 1200, 1, tone_hz), calibration=room, method=method)
    occupied = table["present"][60:].mean()
    assert occupied == 1 if fooled else occupied < 0.2


def test_the_file_holds_the_band_power_of_white_noise(room):
    stored = json.loads(Path(room).read_text())
    assert (stored["version"], stored["windows"]) == (1, 39)
    assert stored["features"]["band_power"]["mean"] == pytest.approx(0.01**2 / 50 * 13 / 60, rel=0.15)


def test_a_recording_without_a_calibration_is_refused(room):
    with pytest.raises(UserError, match="vitalflow calibrate"):
        run("cw-occupancy", input="empty.npz")
    with pytest.raises(UserError, match="take 120 s"):
        run("cw-occupancy", input="empty.npz", empty_s=100)


@pytest.mark.parametrize(
    ("settings", "recording", "message"),
    [
        ({"window_s": 120}, {}, "window_s was 60 and is now 120"),
        ({"windows.window_s": 120}, {}, "resolution_hz was"),
        ({"lowpass_hz": "2"}, {}, "lowpass_hz was 1 and is now 2"),
        ({"power.high_hz": 0.5}, {}, "band_high_hz was 0.3 and is now 0.5"),
        ({}, {"rate": 50}, "input_rate_hz was 100 and is now 50"),
        ({}, {"name": "phase_rad"}, "is now phase"),
    ],
)
def test_a_mismatch_is_named(room, settings, recording, message):
    with pytest.raises(UserError, match=message):
        run("cw-occupancy", settings, input=record("day.npz", 10, 1, **recording), calibration=room)


@pytest.mark.parametrize(
    "change",
    [{"version": 2}, {"features": []}, {"made_for": 3}, {"features": {"band_power": {"mean": 1, "deviation": -1}}}],
)
def test_a_damaged_file_is_refused(room, change):
    Path(room).write_text(json.dumps(json.loads(Path(room).read_text()) | change))
    with pytest.raises(UserError, match=r"damaged|Upgrade"):
        run("cw-occupancy", input="empty.npz", calibration=room)


def test_calibrate_replaces_only_a_calibration_and_only_when_asked(room):
    command = ["calibrate", "--input", record("other.npz", 300, 2), "--output"]
    before = {name: Path(name).read_bytes() for name in (room, "other.npz")}
    assert main([*command, room]) == 2
    assert main([*command, "other.npz", "--overwrite"]) == 2
    assert before == {name: Path(name).read_bytes() for name in before}
    assert main([*command, room, "--overwrite"]) == 0
    assert json.loads(Path(room).read_text())["windows"] == 9


def test_calibrate_refuses_a_short_or_dead_recording(room, capsys):
    np.savez("dead.npz", signal=np.zeros(30000), sample_rate=100)
    for path, message in ((record("short.npz", 100, 0), "at least 120 s"), ("dead.npz", "never changes")):
        assert main(["calibrate", "--input", path, "--output", "new.json"]) == 2
        assert message in capsys.readouterr().err
    assert not Path("new.json").exists()


def test_calibrate_checks_its_output_before_it_measures(tmp_path, capsys):
    assert main(["calibrate", "--input", "never-read.npz", "-o", str(tmp_path / "typo" / "room.json")]) == 2
    assert "folder that exists" in capsys.readouterr().err


def test_a_recording_shorter_than_the_window_says_warming_up(room):
    short = record("short.npz", 8, 1, 0.25)
    assert run("cw-occupancy", input=short, calibration=room)["state"].tolist() == [State.WARMING_UP] * 8
    # Its presence detector needs a few seconds of breathing before it finds the person.
    assert run("cw-vitals", input=short)["state"][-1] == State.WARMING_UP


@pytest.mark.parametrize("rate", [12.5, 100, 2000])
def test_vitals_finds_two_tones_at_any_sample_rate(tmp_path, rate):
    time = np.arange(60 * rate) / rate
    chest = np.sin(2 * np.pi * 0.2 * time) + 0.1 * np.sin(2 * np.pi * 1.3 * time)
    np.savez(tmp_path / "x.npz", signal=chest + np.random.default_rng(0).normal(5, 0.005, len(time)), sample_rate=rate)
    table = run("cw-vitals", input=str(tmp_path / "x.npz"))
    np.testing.assert_allclose(table["breathing_bpm"][40:], 12, atol=0.3)
    np.testing.assert_allclose(table["heart_bpm"][40:], 78, atol=0.8)


def test_vitals_drops_the_segments_around_a_fidget():
    table = run("cw-vitals")
    spoilt = (table.times > 92) & (table.times < 122)
    assert (table["state"][spoilt] == State.MOVING).all()
    assert np.isnan(table["heart_bpm"][spoilt]).all()
    assert np.nanmedian(table["breathing_bpm"]) == pytest.approx(12, abs=1)
    assert np.nanmedian(table["heart_bpm"]) == pytest.approx(76, abs=4)


def test_vitals_gives_no_rate_in_an_empty_room(tmp_path):
    table = run("cw-vitals", input=record(tmp_path / "empty.npz", 120, 0))
    assert np.isnan([table["heart_bpm"], table["breathing_bpm"]]).all()
