import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from vitalflow.blocks.core.errors import UserError
from vitalflow.flowgraphs import Flowgraph

GRADING = Path(__file__).parents[3] / "examples" / "grade-against-belt.yaml"


@pytest.fixture
def run(tmp_path):
    def rows(flowgraph, **settings):
        output = tmp_path / "out.csv"
        Flowgraph.load(flowgraph).run({"output": str(output), **settings}, placement="single")
        with output.open(newline="") as file:
            return list(csv.DictReader(file))

    return rows


def save(path, rate, **columns):
    values = np.column_stack(list(columns.values()))
    table = np.column_stack([np.arange(len(values)) / rate, values])
    np.savetxt(path, table, delimiter=",", header=",".join(["time_s", *columns]), comments="")
    return str(path)


def breaths(bpm, seconds=30, rate=50):
    time = np.arange(seconds * rate) / rate
    return np.sin(2 * np.pi * bpm / 60 * time) + np.random.default_rng(bpm).normal(0, 0.002, len(time))


def numbers(rows, column="breathing_bpm"):
    return np.array([float(row[column] or "nan") for row in rows])


def test_cw_respiration_is_the_papers_four_steps(run, tmp_path):
    samples = 5 + 2 * breaths(12) + breaths(22)
    last = run("cw-respiration", input=save(tmp_path / "x.csv", 50, signal=samples), peaks=2)[-1]
    smooth = signal.savgol_filter(samples, 25, 3)
    hann = signal.get_window("hann", len(samples))
    amplitude = 2 * np.abs(np.fft.rfft((smooth - smooth.mean()) * hann)) / hann.sum()
    assert (float(last["breathing_bpm"]), float(last["breathing_bpm_2"])) == (12, 22)
    assert float(last["breathing_level"]) == pytest.approx(amplitude[6], rel=0.01)


def test_cw_respiration_on_its_scene(run):
    assert np.abs(numbers(run("cw-respiration", step_s=10)[30:]) - 15).max() <= 3


@pytest.mark.parametrize("name", ["cw-respiration", "fmcw-sleep"])
def test_short_and_empty_recordings_say_why_there_is_no_rate(run, tmp_path, name):
    short = run(name, input=save(tmp_path / "short.csv", 50, phase_rad=breaths(15, 10)))
    assert [row["state"] for row in short] == ["warming up"] * 10
    noise = np.random.default_rng(1).normal(size=(2, 3000))
    empty = run(name, input=save(tmp_path / "empty.csv", 50, i=noise[0], q=noise[1]))
    assert np.isnan(numbers(empty)).all()
    assert empty[-1]["state"] == "nobody"


def test_cw_respiration_refuses_chirps(run):
    with pytest.raises(UserError, match="chirps"):
        run("cw-respiration", input="scene:room")


def test_grading_against_a_belts_waveform_or_rates(run, tmp_path):
    radar = save(tmp_path / "radar.csv", 50, signal=np.concatenate([breaths(bpm) for bpm in (14, 18, 24)]))
    waveform = save(tmp_path / "belt.csv", 10, force=40 + breaths(14, 90, 10))
    table = save(tmp_path / "rates.csv", 0.1, breathing_bpm=np.full(10, 14.3))
    for belt in (waveform, table):
        assert [row["grade"] for row in run(GRADING, input=radar, belt=belt)] == ["good", "moderate", "poor"]


def test_grading_with_both_in_one_file(run, tmp_path):
    both = save(tmp_path / "daq.csv", 50, radar=breaths(16, 60), belt=breaths(14, 60))
    last = run(GRADING, input=both, signal="radar", belt=both, belt_signal="belt")[-1]
    assert numbers([last], "moderate") == [2]


def test_fmcw_sleep_withholds_rates_in_a_turn_and_an_empty_bed(run):
    rows = run("fmcw-sleep")
    bpm, states = numbers(rows), [row["state"] for row in rows]
    assert np.abs(np.r_[bpm[30:118], bpm[160:230]] - 13).max() < 2
    assert set(states[122:150]) == {"moving"}
    assert set(states[260:]) == {"nobody"}
    assert np.isnan(np.r_[bpm[122:150], bpm[240:]]).all()
