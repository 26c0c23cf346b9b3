"""Chooses the settings of `vitals` by leaving recordings out: `python -m benchmarks.leave_out --data FOLDER --write`.

Every candidate runs on every recording once. A recording is then scored with the candidate that did best without it.
"""

import itertools
import sys
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from vitalflow.analysis.evaluation.pairing import BREATHING, HEART
from vitalflow.blocks import Array, Signal
from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.estimators.breathing import breathing_rate
from vitalflow.blocks.estimators.heart import beat_model, match_beats
from vitalflow.blocks.sinks.memory import MemorySink
from vitalflow.blocks.sources.array import ArraySource
from vitalflow.flowgraphs import Flowgraph

from .accuracy import TARGETS
from .pages import DOCS, markdown_table, measure_page
from .recordings import Recording, recordings


class Setting(NamedTuple):
    title: str
    values: tuple[float, ...]
    name: str
    module: Any = None
    """Where `name` is a constant. Without one, it is a parameter in `person-vitals`."""


SETTINGS = {
    HEART: (
        Setting("Level window, s", (0.25, 0.5, 1.0), "person/pulse.window_s"),
        Setting("Longest learning, s", (30.0, 40.0, 50.0), "_LEARNING_S", match_beats),
        Setting("Weight of the lowest band", (0.5, 0.7, 1.0), "_FUNDAMENTAL_WEIGHT", match_beats),
        Setting("Independent values a second", (4.0, 5.5, 7.0), "_VALUES_PER_SECOND", beat_model),
    ),
    BREATHING: (Setting("Breathing window, s", (20.0, 30.0, 45.0), "_WINDOW_S", breathing_rate),),
}
# One `min_confidence` serves both rates, and the heart sets choose it.
THRESHOLDS = {HEART: (0.5, 0.7, 0.9), BREATHING: (0.7,)}

Candidate = tuple[float, ...]
Errors = Mapping[Candidate, Mapping[Recording, Array]]
"""The absolute error at each scored moment; NaN for a blank."""


def _echo(recording: Recording) -> Signal:
    graph, sink = Flowgraph.load("vitals"), MemorySink()
    graph.add(sink, "target")
    graph.run(recording.settings, placement="single")
    return sink.signal


def _rows(echo: Signal, settings: Sequence[Setting], values: Candidate) -> Signal:
    graph, sink = Flowgraph(), MemorySink()
    graph.add(sink, graph.add("person-vitals", graph.add(ArraySource(signal=echo)), name="person", min_confidence=0))
    chosen = list(zip(settings, values, strict=True))
    with ExitStack() as patches:
        for setting, value in chosen:
            if setting.module:
                patches.enter_context(mock.patch.object(setting.module, setting.name, value))
        graph.run({setting.name: value for setting, value in chosen if not setting.module}, placement="single")
    return sink.signal


def measure(data: Path, column: str) -> Errors:
    sets = [name for name, (scored, _, _) in TARGETS.items() if scored == column]
    errors: dict[Candidate, dict[Recording, Array]] = {}
    for recording in recordings(data, sets):
        if column not in recording.truths():
            continue
        echo = _echo(recording)
        for values in itertools.product(*(setting.values for setting in SETTINGS[column])):
            pairs = recording.pair(_rows(echo, SETTINGS[column], values))[column]
            for threshold in THRESHOLDS[column]:
                is_sure = pairs.columns[column.replace("_bpm", "_confidence")] >= threshold
                error = np.where(is_sure, np.abs(pairs.estimate - pairs.truth), np.nan)
                errors.setdefault((*values, threshold), {})[recording] = error
    return errors


def choose(errors: Errors, among: Collection[Recording]) -> Candidate:
    """The candidate with most room to spare: the least share used of any set's allowed error or allowed blanks."""

    def shares_used(candidate: Candidate) -> list[float]:
        shares = []
        for name in {recording.set for recording in among}:
            moments = np.concatenate([errors[candidate][each] for each in among if each.set == name])
            answers = moments[np.isfinite(moments)]
            _, mae, coverage = TARGETS[name]
            shares += [answers.sum() / max(1, len(answers)) / mae, (1 - len(answers) / len(moments)) / (1 - coverage)]
        return sorted(shares, reverse=True)

    return min(errors, key=shares_used)


def held_out(errors: Errors, group: Callable[[Recording], object]) -> dict[Recording, Candidate]:
    """For each recording, what is chosen without its group."""
    everything = list(next(iter(errors.values())))
    others = {r: [other for other in everything if group(other) != group(r)] for r in everything}
    return {recording: choose(errors, among) for recording, among in others.items() if among}


def _cell(errors: Errors, chosen: Mapping[Recording, Candidate], name: str) -> str:
    parts = [errors[candidate][recording] for recording, candidate in chosen.items() if recording.set == name]
    if not parts:
        return "no other set"
    moments = np.concatenate(parts)
    return f"{np.nanmean(moments):.2f} ({np.isfinite(moments).mean():.0%})"


def tables(data: Path | None) -> dict[str, str]:
    if data is None:
        raise UserError("This needs the real recordings. Name their folder with --data.")
    figures, choices = [], []
    for column, settings in SETTINGS.items():
        errors = measure(data, column)
        without_recording = held_out(errors, lambda recording: recording)
        without_set = held_out(errors, lambda recording: recording.set)
        figures += [
            [
                f"`{name}`",
                f"{mae:.1f} ({coverage:.0%})",
                *(_cell(errors, c, name) for c in (without_recording, without_set)),
            ]
            for name, (scored, mae, coverage) in TARGETS.items()
            if scored == column
        ]
        threshold = [Setting("`min_confidence`", THRESHOLDS[column], "min_confidence")] if column == HEART else []
        for k, setting in enumerate((*settings, *threshold)):
            value, votes = Counter(candidate[k] for candidate in without_recording.values()).most_common(1)[0]
            tried = ", ".join(f"{each:g}" for each in setting.values)
            choices.append([setting.title, tried, f"{value:g}", f"{votes} of {len(without_recording)}"])
    return {
        "choices": markdown_table(["Setting", "Tried", "Chosen", "Times chosen"], choices),
        "left-out": markdown_table(["Set", "Target", "Recording left out", "Whole set left out"], figures),
    }


if __name__ == "__main__":
    sys.exit(measure_page(DOCS / "accuracy.md", ["choices", "left-out"], tables))
