import csv
import json

import pytest

from vitalflow.cli import main
from vitalflow.flowgraphs import Flowgraph

TABLES = ("output", "events", "breaths", "beats")


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def run(scene, folder):
    paths = {name: folder / f"{name}.csv" for name in TABLES}
    Flowgraph.load("vitals-events").run(placement="single", input=scene, **paths)
    return [read(path) for path in paths.values()]


def test_the_simulated_room(tmp_path):
    """In at 6 s, a fidget at 70 s, a 15 s hold at 115 s, gone at 162 s; 14 breaths and 66 beats a minute."""
    rows, events, breaths, beats = run("scene:room", tmp_path)

    def starts(kind):
        return [float(event["start_s"]) for event in events if event["event"] == kind]

    assert starts("arrival") == pytest.approx([7], abs=2)
    assert starts("leaving") == pytest.approx([168], abs=9)
    assert any(abs(start - 70) <= 2 for start in starts("movement"))
    assert starts("pause in breathing") == pytest.approx([115], abs=2)
    intervals = sorted(float(row["breath_interval_s"]) for row in breaths if row["breath_interval_s"])
    assert intervals[len(intervals) // 2] == pytest.approx(60 / 14, rel=0.05)
    assert intervals[-1] > 15 > intervals[-2]
    assert len(beats) > 30
    intervals = [float(row["beat_interval_s"]) for row in beats if row["beat_interval_s"]]
    assert len(intervals) > 30
    assert sum(intervals) / len(intervals) == pytest.approx(60 / 66, rel=0.05)

    Flowgraph.load("vitals").run(placement="single", input="scene:room", output=tmp_path / "plain.csv")
    assert [{k: v for k, v in row.items() if k not in ("pause_s", "rmssd_ms", "sdnn_ms")} for row in rows] == read(
        tmp_path / "plain.csv"
    )


def test_an_empty_room_has_no_events(tmp_path):
    rows, *events = run("scene:empty", tmp_path)
    assert events == [[], [], []]
    assert {row["pause_s"] for row in rows} == {""}


@pytest.mark.parametrize("seed", ["1", "2"])
def test_beats_and_their_variability_are_scored_and_reported(tmp_path, monkeypatch, capsys, seed):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "cw", "--output", "take.npz", "--seed", seed]) == 0
    assert (
        main(["run", "vitals-events", "--input", "take.npz", "--output", "rows.csv", "--set", "beats=found.csv"]) == 0
    )
    assert list(read(tmp_path / "rows.csv")[0])[-5:] == [
        "state",
        "pause_s",
        "presence_probability",
        "rmssd_ms",
        "sdnn_ms",
    ]
    figures = {}
    for table in ("rows.csv", "found.csv"):
        capsys.readouterr()
        assert main(["evaluate", table, "--reference", "take.beats.csv", "--json"]) == 0
        figures |= json.loads(capsys.readouterr().out)["recordings"][0]["figures"]
    for column in ("beat_interval_ms", "rmssd_ms", "sdnn_ms"):
        assert figures[column]["coverage"] > 0.6
        assert figures[column]["median_error"] < 8
    assert main(["report", "rows.csv", "--reference", "take.beats.csv"]) == 0
    assert "RMSSD (ms): median" in (tmp_path / "rows.html").read_text()
