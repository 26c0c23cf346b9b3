"""The figures of docs/accuracy.md: `python -m benchmarks.accuracy --data FOLDER --write`."""

import itertools
import math
import sys
from collections.abc import Mapping, Sequence
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np

from vitalflow.analysis.evaluation.beats import INTERVAL, pair_beats, truths_of_variability
from vitalflow.analysis.evaluation.comparison import tolerance_of
from vitalflow.analysis.evaluation.metrics import RateErrors, rate_errors
from vitalflow.analysis.evaluation.pairing import BREATHING, HEART, Pairs, pair
from vitalflow.analysis.evaluation.tables import Results
from vitalflow.blocks import HeartVariability
from vitalflow.blocks.estimators.heart import match_beats

from . import random_people
from .pages import DOCS, markdown_table, measure_page
from .recordings import (
    BREATHING_SETS,
    ECG_SETS,
    MAX_AGE_S,
    Recording,
    recordings,
    score,
    summarise,
)
from .replays import REPLAYS

Paired = Mapping[str, Sequence[Mapping[str, Pairs]]]
"""By set, the pairs of each recording by column."""

LEFT_OUT = Path(__file__).with_name("models") / "left_out"
HEART_SETS = (*ECG_SETS, *REPLAYS)
TEXTBOOK = str(DOCS.parent / "examples" / "textbook.yaml")
CONFIDENCE_EDGES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 1.0)
_CLOCK_OFFSET_S = 4.0  # the most by which a reference's clock is off


def _usual(recording: Recording) -> dict[str, Pairs]:
    return recording.pair(recording.run("vitals"))


def _left_out(recording: Recording) -> dict[str, Pairs]:
    """Nearly ungated, with a heart confidence that was fitted without the recording's set and its replays."""
    source = recording.path.parent.name
    with mock.patch.object(
        match_beats, "MODEL_PATH", LEFT_OUT / f"{source}.json" if source in ECG_SETS else match_beats.MODEL_PATH
    ):
        return recording.pair(recording.run("vitals", {"min_confidence": 0.5}))


def beat_pairs(recording: Recording) -> dict[str, Pairs]:
    found, beats = recording.run("vitals-events", wire="refined"), recording.beats()
    results = Results.of(HeartVariability()(found))
    paired = {
        name: pair(results, name, truth, MAX_AGE_S)
        for name, truth in truths_of_variability(beats, results.times).items()
    }
    return paired | {INTERVAL: pair_beats(found["beat_s"], found["beat_interval_s"], beats, _CLOCK_OFFSET_S)}


def _joined(paired: Sequence[Mapping[str, Pairs]], column: str) -> Pairs:
    return Pairs.join(each[column] for each in paired if column in each)


def _cell(errors: RateErrors | None) -> str:
    return f"{errors.mae:.2f} ({errors.coverage:.0%})" if errors and errors.answered else "no answer"


def _gated(moments: Pairs, threshold: float) -> RateErrors:
    return rate_errors(
        np.where(moments.columns["heart_confidence"] >= threshold, moments.estimate, np.nan), moments.truth
    )


def heart_table(data: Path, usual: Paired, left_out: Paired) -> str:
    textbook, rows = score(TEXTBOOK, data, ECG_SETS), []
    for name in HEART_SETS:
        result, unseen = summarise(usual[name]), _joined(left_out[name], HEART)
        assert result.heart
        row = [f"`{name}`", f"**{_cell(result.heart)}**", f"{1 - result.heart.within:.1%}"]
        row += [_cell(_gated(unseen, 0.7)), f"{1 - _gated(unseen, 0.7).within:.1%}", _cell(_gated(unseen, 0.9))]
        rows.append(
            [*row, f"{result.constant_mae[HEART]:.1f}", _cell(textbook[name].heart) if name in textbook else ""]
        )
    return markdown_table(
        [
            "Set",
            "`vitals`",
            "Off by over 5",
            "Set left out",
            "Off by over 5",
            "Left out, `min_confidence` 0.9",
            "Constant",
            "Textbook",
        ],
        rows,
    )


def breathing_table(usual: Paired) -> str:
    results = {name: summarise(usual[name]) for name in BREATHING_SETS}
    rows = [
        [
            f"`{name}`",
            f"**{_cell(each.breathing)}**",
            f"{1 - each.breathing.within:.1%}",
            f"{each.constant_mae[BREATHING]:.1f}",
        ]
        for name, each in results.items()
        if each.breathing
    ]
    return markdown_table(["Set", "`vitals`", "Off by over 2", "Constant"], rows)


def presence_table(usual: Paired) -> str:
    def share(value: float) -> str:
        return f"{value:.1%}" if math.isfinite(value) else "no empty room"

    results = {name: summarise(paired) for name, paired in usual.items()}
    rows = [
        [f"`{name}`", share(each.presence.miss), share(each.presence.false_alarm), share(each.phantom_rates)]
        for name, each in results.items()
    ]
    return markdown_table(["Set", "Missed", "False alarms", "Empty seconds with a rate"], rows)


def confidence_table(left_out: Paired) -> str:
    everything, rows = [each for paired in left_out.values() for each in paired], []
    for low, high in itertools.pairwise(CONFIDENCE_EDGES):
        row = [f"{low:g}-{high:g}"]
        for column in (HEART, BREATHING):
            moments = _joined(everything, column)
            confidence = moments.columns[column.replace("_bpm", "_confidence")]
            inside = (confidence > low) & (confidence <= high)
            errors = rate_errors(moments.estimate[inside], moments.truth[inside], tolerance_of(column))
            row += [str(errors.answered), f"{errors.within:.0%}" if errors.answered else ""]
        rows.append(row)
    return markdown_table(["Confidence", "Heart rows", "Within 5", "Breathing rows", "Within 2"], rows)


def beats_table(beats: Paired) -> str:
    rows = []
    for name, paired in {
        **{f"`{name}`": each for name, each in beats.items()},
        "Together": [*itertools.chain(*beats.values())],
    }.items():
        intervals = _joined(paired, INTERVAL)
        errors = np.abs(intervals.estimate - intervals.truth)
        variability = (_joined(paired, column) for column in ("rmssd_ms", "sdnn_ms"))
        cells = [_cell(rate_errors(each.estimate, each.truth)) for each in variability]
        rows.append([name, f"{np.nanmedian(errors):.1f} ({np.isfinite(errors).mean():.0%})", *cells])
    return markdown_table(["Set", "Median interval error, ms", "RMSSD, MAE in ms", "SDNN, MAE in ms"], rows)


def tables(data: Path | None) -> dict[str, str]:
    with get_context("spawn").Pool() as pool:
        simulated = {"simulated": random_people.radars_table(pool), "hardships": random_people.hardships_table(pool)}
        if data is None:
            return simulated
        usual = {name: pool.map(_usual, recordings(data, [name]), 1) for name in (*HEART_SETS, *BREATHING_SETS)}
        # The nights would outweigh all the other breathing.
        left_out = {name: pool.map(_left_out, recordings(data, [name]), 1) for name in usual if name != "nightbelt"}
        with_ecg = {name: [each for each in recordings(data, [name]) if each.has_beats] for name in ECG_SETS}
        beats = {name: pool.map(beat_pairs, each, 1) for name, each in with_ecg.items()}
    return simulated | {
        "heart": heart_table(data, usual, left_out),
        "breathing": breathing_table(usual),
        "presence": presence_table(usual),
        "confidence": confidence_table(left_out),
        "beats": beats_table(beats),
    }


if __name__ == "__main__":
    sections = ["heart", "breathing", "presence", "confidence", "beats", "simulated", "hardships"]
    sys.exit(measure_page(DOCS / "accuracy.md", sections, tables))
