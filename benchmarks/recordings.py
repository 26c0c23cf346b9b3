"""Scores a flowgraph on real recordings, in this process.

`data` is a folder whose recordings/index.csv and breathing/index.csv list each recording's set, file and
carrier_hz. Beside a recording are its .presence.csv and, where they exist, .beats.csv and .breathing.csv.
docs/evaluation.md has the rules.
"""

import csv
import math
import tempfile
import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vitalflow.analysis.evaluation.comparison import tolerance_of
from vitalflow.analysis.evaluation.metrics import Confusion, RateErrors, confusion, rate_errors
from vitalflow.analysis.evaluation.pairing import (
    BREATHING,
    HEART,
    PRESENT,
    Pairs,
    Truth,
    pair,
    phantom_share,
    truth_of_beats,
    truth_of_rates,
    truth_of_spans,
)
from vitalflow.analysis.evaluation.rules import Rules
from vitalflow.analysis.evaluation.tables import TIME, Results, read_columns
from vitalflow.blocks import Array, File, Record
from vitalflow.blocks.core.stream import Signal
from vitalflow.blocks.sinks.memory import MemorySink
from vitalflow.flowgraphs import Flowgraph

from .replays import REPLAYS, Replay

ECG_SETS = ("iwr1443", "mmwave80", "ltr11", "bgt60")
BREATHING_SETS = ("a121", "paced28", "mover28", "drift28", "sleepcw", "nightbelt")
REPLAYED_SETS = ("iwr1443", "mmwave80", "bgt60")
RULES = Rules()
MAX_AGE_S = 1.5
CONSTANT_GUESS_BPM = {HEART: 78.0, BREATHING: 16.0}


@dataclass(frozen=True)
class Recording:
    set: str
    path: Path
    carrier_hz: float | None
    replay: Replay | None = None

    def signal(self) -> Signal:
        signal: Signal = File(path=self.path, carrier_hz=self.carrier_hz)()
        return self.replay(signal, zlib.crc32(self.path.name.encode())) if self.replay else signal

    @property
    def has_beats(self) -> bool:
        return self.path.with_suffix(".beats.csv").exists()

    def beats(self) -> Array:
        return np.asarray(read_columns(self.path.with_suffix(".beats.csv"))[TIME] / self._speed)

    @property
    def _speed(self) -> float:
        return self.replay.speed if self.replay else 1.0

    def run(self, flowgraph: str | Path, settings: Mapping[str, Any] | None = None, wire: str | None = None) -> Signal:
        if self.replay is None:
            return run_table(flowgraph, {**self.settings, **(settings or {})}, wire)
        with tempfile.TemporaryDirectory() as folder:
            Record(path=(path := Path(folder, "replay.h5")))(self.signal())
            return run_table(flowgraph, {"input": path, **(settings or {})}, wire)

    @property
    def settings(self) -> dict[str, Any]:
        return {"input": str(self.path)} | ({"carrier_hz": self.carrier_hz} if self.carrier_hz else {})

    def truths(self) -> dict[str, Truth]:
        """By the result column that each is the truth of."""
        presence = read_columns(self.path.with_suffix(".presence.csv"))
        spans = np.column_stack([presence["start_s"] / self._speed, presence["end_s"] / self._speed, presence[PRESENT]])
        truths = {PRESENT: truth_of_spans(spans, RULES.settle_s)}
        if self.has_beats:
            heart = truth_of_beats(self.beats(), RULES.window_s, end_s=spans[-1, 1])
            truths[HEART] = heart.between(RULES.warm_up_s, math.inf)
        if (path := self.path.with_suffix(".breathing.csv")).exists():
            belt = read_columns(path)
            truths[BREATHING] = truth_of_rates(belt[TIME], belt[BREATHING])
        return truths

    def pair(self, table: Signal, max_age_s: float = MAX_AGE_S) -> dict[str, Pairs]:
        results = Results.of(table)
        return {column: pair(results, column, truth, max_age_s) for column, truth in self.truths().items()}


@dataclass(frozen=True)
class Score:
    """Figures over all moments of some recordings; None where they have no such reference.

    `constant_mae` is, by column, the error of always giving the same guess.
    """

    heart: RateErrors | None
    breathing: RateErrors | None
    presence: Confusion
    phantom_rates: float
    constant_mae: dict[str, float]


def recordings(data: Path, sets: Collection[str] | None = None) -> list[Recording]:
    """Those of some sets, among them the replays; by default those of recordings/ alone."""
    found = []
    for folder in (data / "recordings", data / "breathing") if sets else (data / "recordings",):
        with (folder / "index.csv").open(encoding="utf-8", newline="") as file:
            found += [
                Recording(row["set"], folder / row["file"], float(row["carrier_hz"]) if row["carrier_hz"] else None)
                for row in csv.DictReader(file)
            ]
    found += [
        Recording(name, each.path, each.carrier_hz, replay)
        for name, replay in REPLAYS.items()
        for each in found
        if name in (sets or ()) and can_replay(each, replay)
    ]
    if unknown := set(sets or ()) - {each.set for each in found}:
        raise ValueError(f"{data} has no set called {', '.join(sorted(unknown))}.")
    return [each for each in found if sets is None or each.set in sets]


def can_replay(recording: Recording, replay: Replay) -> bool:
    """It needs an ECG, and a displacement to be seen by another radar."""
    if recording.set not in REPLAYED_SETS or not recording.has_beats:
        return False
    return replay.carrier_hz is None or bool(File(path=recording.path).describe().kind == "displacement")


def run_table(flowgraph: str | Path, settings: Mapping[str, Any] | None = None, wire: str | None = None) -> Signal:
    """Run a flowgraph, and return a wire: by default the table that it would write to `output`."""
    graph = Flowgraph.load(flowgraph)
    writer = next(block for block in graph.section("blocks").values() if block.get("path") == "$output")
    wires = wire or writer["from"]
    sink = MemorySink()
    graph.add(sink, *([wires] if isinstance(wires, str) else wires))
    graph.run(settings, placement="single")
    return sink.signal


def pairs(
    flowgraph: str | Path,
    data: Path,
    sets: Collection[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    max_age_s: float = MAX_AGE_S,
) -> dict[Recording, dict[str, Pairs]]:
    """For each recording, the pairs of `present`, and of `heart_bpm` and `breathing_bpm` where it has their truth."""
    return {
        recording: recording.pair(recording.run(flowgraph, settings), max_age_s) for recording in recordings(data, sets)
    }


def summarise(paired: Iterable[Mapping[str, Pairs]]) -> Score:
    paired = list(paired)
    columns = {column for each in paired for column in each}
    joined = {column: Pairs.join(each[column] for each in paired if column in each) for column in columns}
    presence = joined.pop(PRESENT)
    errors = {name: rate_errors(each.estimate, each.truth, tolerance_of(name)) for name, each in joined.items()}
    return Score(
        heart=errors.get(HEART),
        breathing=errors.get(BREATHING),
        presence=confusion(presence.estimate, presence.truth),
        phantom_rates=phantom_share(presence),
        constant_mae={name: rate_errors(CONSTANT_GUESS_BPM[name], each.truth).mae for name, each in joined.items()},
    )


def score(
    flowgraph: str | Path,
    data: Path,
    sets: Collection[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    max_age_s: float = MAX_AGE_S,
) -> dict[str, Score]:
    """The figures of each set. A row older than `max_age_s` is a blank."""
    paired = pairs(flowgraph, data, sets, settings, max_age_s)
    return {
        name: summarise(each for recording, each in paired.items() if recording.set == name)
        for name in dict.fromkeys(recording.set for recording in paired)
    }
