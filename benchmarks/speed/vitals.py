"""`vitals` against the clock."""

import csv
import tempfile
from pathlib import Path

from vitalflow.flowgraphs import Flowgraph

from . import Row
from ._recordings import write_capture, write_displacement

CAPTURE_S, HOURS = 90, 8


def _row(work: str, recording: Path, rounds: int) -> Row:
    graph, output = Flowgraph.load("vitals"), recording.with_name("rates.csv")
    summaries = [graph.run(input=recording, output=output) for _ in range(rounds)]
    best = min(summaries, key=lambda summary: summary.elapsed_s)
    speed = best.stats["source"]["time_s"] / best.elapsed_s
    with output.open(newline="") as file:
        answered = [bool(row["heart_bpm"]) for row in csv.DictReader(file)]
    detail = f"{best.elapsed_s:.1f} s; a heart rate in {sum(answered) / len(answered):.0%} of rows"
    return Row(work, f"{speed:.0f} times real time", detail)


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        capture, night = write_capture(Path(name) / "a.bin", CAPTURE_S), write_displacement(Path(name) / "b.csv", HOURS)
        return [
            _row("`vitals` from a DCA1000 file of that shape at 20 frames/s", capture, rounds=3),
            _row(f"`vitals` on {HOURS} hours of 50 Hz displacement", night, rounds=1),
        ]
