"""The figures of docs/accuracy.md: `python -m benchmarks.accuracy --data FOLDER --write`."""

import itertools
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from vitalflow.analysis.evaluation.comparison import tolerance_bpm
from vitalflow.analysis.evaluation.metrics import RateErrors, rate_errors
from vitalflow.analysis.evaluation.pairing import BREATHING, HEART, Pairs

from . import random_people
from .pages import DOCS, markdown_table, measure_page
from .recordings import Recording, Score, pairs, score, summarise

Paired = Mapping[Recording, Mapping[str, Pairs]]

# The column scored, the highest MAE and the lowest coverage.
TARGETS = {
    "iwr1443": (HEART, 1.7, 0.75),
    "mmwave80": (HEART, 1.5, 0.85),
    "ltr11": (HEART, 1.5, 0.70),
    "bgt60": (HEART, 4.0, 0.50),
    "a121": (BREATHING, 1.0, 0.85),
}
HEART_SETS = [name for name, (column, _, _) in TARGETS.items() if column == HEART]
RIVALS = {
    "Textbook": (str(DOCS.parent / "examples" / "textbook.yaml"), list(TARGETS), {}),
    "`cw-vitals`": ("cw-vitals", HEART_SETS, {}),
    "`fmcw-vme-music`": ("fmcw-vme-music", HEART_SETS, {"step_s": 5}),
    "`fmcw-sleep`": ("fmcw-sleep", ["a121"], {}),
}
THRESHOLDS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.9)
CONFIDENCE_EDGES = (0.01, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 1.0)


def _cell(errors: RateErrors | None) -> str:
    return f"{errors.mae:.2f} ({errors.coverage:.0%})" if errors and errors.answered else "no answer"


def _scored(name: str, result: Score) -> RateErrors | None:
    return result.heart if TARGETS[name][0] == HEART else result.breathing


def _joined(paired: Paired, column: str, recordings: Iterable[Recording]) -> Pairs:
    return Pairs.join(paired[recording][column] for recording in recordings if column in paired[recording])


def _at_threshold(paired: Paired, name: str, threshold: float) -> RateErrors:
    column = TARGETS[name][0]
    moments = _joined(paired, column, [recording for recording in paired if recording.set == name])
    sure = moments.columns[column.replace("_bpm", "_confidence")] >= threshold
    return rate_errors(np.where(sure, moments.estimate, np.nan), moments.truth)


def rates_table(data: Path, vitals: Mapping[str, Score]) -> str:
    rivals = {title: score(flowgraph, data, sets, settings) for title, (flowgraph, sets, settings) in RIVALS.items()}
    rows = [
        [
            f"`{name}` {column.removesuffix('_bpm')}",
            f"{mae:.1f} ({coverage:.0%})",
            f"**{_cell(_scored(name, vitals[name]))}**",
            f"{vitals[name].constant_mae[column]:.1f}",
            *(_cell(_scored(name, results[name])) if name in results else "" for results in rivals.values()),
        ]
        for name, (column, mae, coverage) in TARGETS.items()
    ]
    return markdown_table(["Set", "Target", "`vitals`", "Constant", *rivals], rows)


def presence_table(vitals: Mapping[str, Score]) -> str:
    def share(value: float) -> str:
        return f"{value:.1%}" if np.isfinite(value) else "no empty room"

    rows = [
        [f"`{name}`", share(result.presence.miss), share(result.presence.false_alarm), share(result.phantom_rates)]
        for name, result in vitals.items()
    ]
    return markdown_table(["Set", "Missed", "False alarms", "Empty seconds with a rate"], rows)


def confidence_table(ungated: Paired) -> str:
    rows = []
    for low, high in itertools.pairwise(CONFIDENCE_EDGES):
        row = [f"{low:g}-{high:g}"]
        for column in (HEART, BREATHING):
            moments = _joined(ungated, column, ungated)
            confidence = moments.columns[column.replace("_bpm", "_confidence")]
            inside = (confidence > low) & (confidence <= high)
            errors = rate_errors(moments.estimate[inside], moments.truth[inside], tolerance_bpm(column))
            row += (
                [str(errors.answered), f"{errors.within:.0%}", f"{errors.mae:.1f}"]
                if errors.answered
                else ["0", "", ""]
            )
        rows.append(row)
    return markdown_table(["Confidence", "Heart rows", "Within 5", "MAE", "Breathing rows", "Within 2", "MAE"], rows)


def threshold_table(ungated: Paired) -> str:
    rows = [[f"{value:g}", *(_cell(_at_threshold(ungated, name, value)) for name in TARGETS)] for value in THRESHOLDS]
    return markdown_table(["`min_confidence`", *(f"`{name}`" for name in TARGETS)], rows)


def tables(data: Path | None) -> dict[str, str]:
    simulated = {"simulated": random_people.radars_table(), "hardships": random_people.hardships_table()}
    if data is None:
        return simulated
    paired, ungated = pairs("vitals", data), pairs("vitals", data, settings={"min_confidence": 0.01})
    vitals = {name: summarise(each for recording, each in paired.items() if recording.set == name) for name in TARGETS}
    return simulated | {
        "rates": rates_table(data, vitals),
        "presence": presence_table(vitals),
        "confidence": confidence_table(ungated),
        "threshold": threshold_table(ungated),
    }


if __name__ == "__main__":
    sys.exit(
        measure_page(
            DOCS / "accuracy.md", ["rates", "presence", "confidence", "threshold", "simulated", "hardships"], tables
        )
    )
