import csv

import numpy as np
import pytest

from vitalflow.flowgraphs import Flowgraph


def run(folder, **settings):
    Flowgraph.load("fmcw-vme-music").run(placement="single", output=str(folder / "out.csv"), **settings)
    with (folder / "out.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def recording(folder, kind, rate, length_s, alive=1):
    time = np.arange(round(rate * length_s)) / rate
    phase = alive * (4 * np.sin(2 * np.pi * 0.3 * time) + 0.4 * np.sin(2 * np.pi * 1.45 * time))
    phase += np.random.default_rng(0).normal(0, 0.01, len(time))
    columns = {"i,q": [np.cos(phase) + 0.5, np.sin(phase)], "phase_rad": [phase], "displacement_mm": [phase / 3]}
    path = folder / "in.csv"
    np.savetxt(path, np.column_stack([time, *columns[kind]]), delimiter=",", header=f"time_s,{kind}", comments="")
    return str(path)


def test_the_default_scene(tmp_path):
    rows = run(tmp_path)
    seated, empty = rows[35:70], rows[10:15] + rows[86:]
    assert {row["state"] for row in seated} == {"measuring"}
    assert np.median([abs(float(row["heart_bpm"]) - 74) for row in seated]) < 3
    assert all(abs(float(row["range_m"]) - 0.5) < 0.06 for row in seated)
    assert {(row["present"], row["heart_bpm"], row["state"]) for row in empty} == {("0", "", "nobody")}


@pytest.mark.parametrize(
    ("kind", "rate", "optimiser"), [("i,q", 500, "cpo"), ("phase_rad", 36, "pso"), ("displacement_mm", 10, "woa")]
)
def test_one_bin_at_any_rate(tmp_path, kind, rate, optimiser):
    rows = run(tmp_path, input=recording(tmp_path, kind, rate, 30), optimiser=optimiser, step_s=2)
    assert [float(row["heart_bpm"]) for row in rows[20:]] == pytest.approx([87] * 10, abs=1.5)


def test_noise_gives_no_rate(tmp_path):
    rows = run(tmp_path, input=recording(tmp_path, "phase_rad", 20, 60, alive=0))
    assert {(row["heart_bpm"], row["state"]) for row in rows[10:]} == {("", "nobody")}


def test_a_recording_shorter_than_the_window_says_so(tmp_path):
    rows = run(tmp_path, input=recording(tmp_path, "phase_rad", 20, 5))
    assert [row["state"] for row in rows] == ["warming up"] * 5
