import csv

import pytest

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
    assert sum(float(row["beat_interval_s"]) for row in beats) / len(beats) == pytest.approx(60 / 66, rel=0.05)

    Flowgraph.load("vitals").run(placement="single", input="scene:room", output=tmp_path / "plain.csv")
    assert [{k: v for k, v in row.items() if k != "pause_s"} for row in rows] == read(tmp_path / "plain.csv")


def test_an_empty_room_has_no_events(tmp_path):
    rows, *events = run("scene:empty", tmp_path)
    assert events == [[], [], []]
    assert {row["pause_s"] for row in rows} == {""}
