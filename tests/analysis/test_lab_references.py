"""The references that labs have, the offset between clocks, EDF+, and what a report says of its table."""

import datetime
import json

import numpy as np
import pyedflib
import pytest
from pyedflib import highlevel

from vitalflow.analysis.evaluation.offset import fit_offset
from vitalflow.analysis.evaluation.references import Reference, is_reference
from vitalflow.analysis.evaluation.rules import Rules
from vitalflow.analysis.evaluation.tables import Results
from vitalflow.blocks import UserError
from vitalflow.cli import main

RATE = 250
TIMES = np.arange(300 * RATE) / RATE


def heart(seed, swing=0.004):
    rng = np.random.default_rng(seed)
    beats = np.cumsum(0.85 + np.cumsum(rng.normal(0, swing, 500)) + rng.normal(0, swing / 2, 500))
    return beats[beats < 299]


def ecg_of(beats):
    """P, QRS and T waves on a wandering, humming baseline, upside down."""
    after = TIMES - beats[np.abs(np.searchsorted(beats, TIMES - 0.45)).clip(0, len(beats) - 1)]
    waves = sum(
        size * np.exp(-0.5 * ((after - at) / width) ** 2)
        for size, at, width in ((0.15, -0.17, 0.025), (1, 0, 0.01), (0.3, 0.25, 0.05))
    )
    return -waves + 0.4 * np.sin(0.9 * TIMES) + 0.05 * np.sin(2 * np.pi * 50 * TIMES)


BELT = np.sin(2 * np.pi * 0.22 * TIMES) + 0.25 * np.sin(2 * np.pi * 0.44 * TIMES) + TIMES / 40


def write_table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="", fmt="%.6f")
    return path


@pytest.mark.parametrize(("seed", "form"), [(0, "table"), (1, "named"), (2, "edf")])
def test_a_raw_ecg_and_belt_give_their_beats_and_rate(seed, form, tmp_path):
    beats, path, rules = heart(seed), tmp_path / "lab.csv", Rules(offset_s=7)
    if form == "table":
        write_table(path, "Time (ms),ECG (mV),Resp belt", 1000 * TIMES, ecg_of(beats), BELT)
    elif form == "named":
        write_table(path, "A1,A2", ecg_of(beats), BELT)
        with pytest.raises(UserError, match="--reference-rate"):
            Reference.read(path, Rules(ecg="A1"))
        rules = Rules(offset_s=7, ecg="A1", belt="A2", reference_rate=RATE)
    else:
        headers = highlevel.make_signal_headers(
            ["EKG II", "Thorax"], sample_frequency=RATE, physical_min=-10, physical_max=10
        )
        highlevel.write_edf(str(path := tmp_path / "lab.edf"), [ecg_of(beats), BELT], headers)
    reference = Reference.read(path, rules)
    assert is_reference(path) == (form != "named")
    assert abs(len(reference.beats) - len(beats)) <= 2
    assert np.abs(reference.beats[:, None] - 7 - beats).min(axis=1)[2:-2].max() < 0.012
    breathing = reference.truths["breathing_bpm"]
    assert len(breathing.times) > 260 and np.percentile(np.abs(breathing.values - 13.2), 95) < 0.2


@pytest.mark.parametrize("lost_s", [3, 8, 40])
def test_breaths_that_a_belt_lost_do_not_lower_its_rate(lost_s, tmp_path):
    belt = np.where(np.abs(TIMES - 150) < lost_s / 2, np.nan, BELT)
    path = write_table(tmp_path / "belt.csv", "time_s,belt", TIMES, belt)
    breathing = Reference.read(path, Rules()).truths["breathing_bpm"]
    assert len(breathing.times) > 180 and np.abs(breathing.values - 13.2).max() < 0.4


@pytest.mark.parametrize(("header", "scale"), [("RR-interval [ms]", 1000), ("ibi_s", 1), ("", 1000)])
def test_a_straps_intervals_are_added_up(header, scale, tmp_path):
    beats = heart(0)
    reference = Reference.read(write_table(tmp_path / "strap.txt", header, scale * np.diff(beats)), Rules())
    np.testing.assert_allclose(reference.beats, beats - beats[0], atol=1e-3)


def results_of(beats, seed):
    times = np.arange(60.0, 200)
    rates = [60 / np.diff(beats[(beats > t - 20) & (beats <= t)]).mean() for t in times]
    noisy = rates + np.random.default_rng(seed).normal(0, 0.2, len(times))
    return times - 40, np.where((times > 100) & (times < 115), np.nan, noisy)


@pytest.mark.parametrize("seed", range(4))
def test_the_offset_is_found_and_said_to_be_fitted(seed, tmp_path, capsys):
    beats = heart(seed)
    table = write_table(tmp_path / "radar.csv", "time_s,heart_bpm", *results_of(beats, seed))
    reference = write_table(tmp_path / "beats.csv", "time_s", beats + 1.7e9)
    assert main(["evaluate", str(table), "--reference", str(reference), "--offset", "auto", "--json"]) == 0
    (found,) = json.loads(capsys.readouterr().out)["recordings"]
    assert found["fitted_offset"]["offset_s"] == pytest.approx(-1.7e9 - 40, abs=1)
    assert found["fitted_offset"]["sureness"] == "sure" and "was fitted" in found["notes"][0]
    assert found["figures"]["heart_bpm"]["mae"] < 0.3 and found["figures"]["heart_bpm"]["coverage"] > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_a_steady_rate_or_a_strangers_gives_no_sure_offset(seed, tmp_path):
    for ours, theirs in ((heart(seed, 0), heart(seed, 0)), (heart(seed), heart(seed + 10))):
        times, rates = results_of(ours, seed)
        reference = Reference.read(write_table(tmp_path / "beats.csv", "time_s", theirs), Rules())
        assert fit_offset(Results(times, {"heart_bpm": rates}), [reference]).sureness != "sure"


def test_another_library_reads_the_edf_and_the_report_names_the_run(tmp_path):
    edf, table = tmp_path / "room.edf", tmp_path / "room.csv"
    settings = [f"edf={edf}", "edf_file.began=2026-03-01T22:30:00", "min_confidence=0.8"]
    assert (
        main(["run", "vitals-events", "-o", str(table), "--quiet", *(w for s in settings for w in ("--set", s))]) == 0
    )
    rows = np.genfromtxt(table, delimiter=",", names=True)
    with pyedflib.EdfReader(str(edf)) as file:
        assert file.getSignalLabels() == ["Resp chest", "Presence", "Resp rate", "Heart rate"]
        assert file.getStartdatetime() == datetime.datetime(2026, 3, 1, 22, 30) and file.getSampleFrequency(0) == 20
        np.testing.assert_allclose(file.readSignal(3)[1:], np.nan_to_num(rows["heart_bpm"][:-1]), atol=0.02)
        starts, _, kinds = file.readAnnotations()
    assert {"arrival", "movement", "pause in breathing", "leaving"} <= set(kinds)
    assert starts[list(kinds).index("arrival")] == rows["time_s"][rows["present"] == 1][0] - 1
    assert main(["report", str(table.rename(tmp_path / "renamed.csv"))]) == 0
    page = (tmp_path / "renamed.html").read_text()
    assert "with the flowgraph vitals-events." in page and "min_confidence=0.8" in page and "vitalflow 0." in page


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_the_report_shows_a_plugins_own_states(suffix, tmp_path):
    rows = [
        {"time_s": k, "heart_bpm": 60 if k < 5 else None, "state": "measuring" if k < 5 else "<talking>"}
        for k in range(1, 20)
    ]
    lines = ["time_s,heart_bpm,state", *(f"{r['time_s']},{r['heart_bpm'] or ''},{r['state']}" for r in rows)]
    (tmp_path / f"own.{suffix}").write_text("\n".join(lines if suffix == "csv" else map(json.dumps, rows)) + "\n")
    assert main(["report", str(tmp_path / f"own.{suffix}")]) == 0
    page = (tmp_path / "own.html").read_text()
    assert "&lt;talking&gt;, 15 s" in page and "Computed by" not in page
