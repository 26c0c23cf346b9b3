"""One recording's results beside its references, and the figures of one or several recordings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...blocks.core.errors import UserError
from .beats import INTERVAL, MAX_LAG_S, VARIABILITY, pair_beats, truths_of_variability
from .metrics import confusion, rate_errors, weighted_mean
from .offset import Offset, fit_offset
from .pairing import PRESENT, Pairs, Truth, pair, phantom_share
from .references import Reference
from .rules import Rules, usual_max_age_s
from .tables import Results

HEART_TOLERANCE_BPM, BREATHING_TOLERANCE_BPM = 5.0, 2.0
TOLERANCE_MS = 10.0
AVERAGED_OVER_ANSWERS = ("mae", "rmse", "bias", "within")
AVERAGED_OVER_MOMENTS = ("coverage", "accuracy", "miss", "false_alarm")


def tolerance_of(column: str) -> float:
    """The error up to which an answer counts as right, in the column's unit."""
    if column.endswith("_ms"):
        return TOLERANCE_MS
    return BREATHING_TOLERANCE_BPM if "breathing" in column else HEART_TOLERANCE_BPM


@dataclass(frozen=True)
class Comparison:
    """One recording's results beside its references. `pairs` are keyed by column, and `notes` hold any warnings."""

    pairs: dict[str, Pairs]
    notes: list[str]
    fitted: Offset | None = None

    def figures(self) -> dict[str, dict[str, float]]:
        return {column: figures_of(column, pairs) for column, pairs in self.pairs.items()}


def figures_of(column: str, pairs: Pairs) -> dict[str, float]:
    if column == PRESENT:
        figures = confusion(pairs.estimate, pairs.truth).figures() | {"phantom_rates": phantom_share(pairs)}
    else:
        figures = rate_errors(pairs.estimate, pairs.truth, tolerance_of(column)).figures()
    if column.endswith("_ms") and figures["answered"]:
        figures["median_error"] = float(np.nanmedian(np.abs(pairs.estimate - pairs.truth)))
    return {"duration_s": pairs.duration_s} | figures


def compare(results: Results, paths: Sequence[Path], rules: Rules, *, fits_offset: bool = False) -> Comparison:
    fitted = fit_offset(results, [Reference.read(path, rules) for path in paths]) if fits_offset else None
    if fitted:  # a reference on a clock of its own usually runs on after the radar has stopped
        end_s = float(results.times[-1]) if rules.end_s is None else rules.end_s
        rules = replace(rules, offset_s=rules.offset_s + fitted.offset_s, end_s=end_s)
    comparison = compare_with(results, [Reference.read(path, rules) for path in paths], rules)
    return Comparison(comparison.pairs, [str(fitted), *comparison.notes], fitted) if fitted else comparison


def compare_with(results: Results, references: Sequence[Reference], rules: Rules) -> Comparison:
    """Pair every column that both the results and a reference have. Raises UserError if there is none."""
    if not len(results.times):
        raise UserError("The table has no rows. Run the flowgraph on a longer recording.")
    max_age_s = usual_max_age_s(results.step_s) if rules.max_age_s is None else rules.max_age_s
    pairs, notes = {}, []
    truths = _truths(references)
    for reference in references:
        if reference.beats is None or len(reference.beats) < 2:
            continue
        if {"beat_s", "beat_interval_s"} <= results.columns.keys():
            beats = reference.beats[reference.beats <= (math.inf if rules.end_s is None else rules.end_s)]
            pairs[INTERVAL] = pair_beats(results.columns["beat_s"], results.columns["beat_interval_s"], beats)
            return Comparison(pairs, [f"Beats were matched at the lag, of up to {MAX_LAG_S:g} s, that fits best."])
        if wanted := results.columns.keys() & VARIABILITY:
            found = truths_of_variability(reference.beats, results.times)
            truths |= {name: (reference.path, found[name]) for name in sorted(wanted)}
    for column, (path, truth) in truths.items():
        start_s = -math.inf if column == PRESENT else rules.warm_up_s
        scored = truth.between(start_s, math.inf if rules.end_s is None else rules.end_s)
        last_s = results.times[-1] + max_age_s
        if column not in results.columns:
            notes.append(f"{column} is in {path} but not in the results.")
        elif not len(scored.times):
            notes.append(f"{path} has no {column} to score. If it is short, lower --warm-up, --settle or --window.")
        elif scored.times[0] > last_s or scored.times[-1] < results.times[0] - max_age_s:
            notes.append(
                f"{column} in {path} covers {scored.times[0]:.12g} to {scored.times[-1]:.12g} s, but the results "
                f"{results.times[0]:.12g} to {results.times[-1]:.12g} s. Align the clocks with --offset."
            )
        else:
            pairs[column] = pair(results, column, scored, max_age_s)
            if late := np.count_nonzero(scored.times > last_s):
                notes.append(
                    f"{late} moments of {column} lie after the last result and count as blank. "
                    f"If the recording ended first, add --end {results.times[-1]:.12g}."
                )
    if not pairs:
        raise UserError(" ".join(["Nothing can be compared.", *notes]))
    return Comparison(pairs, notes)


def _truths(references: Sequence[Reference]) -> dict[str, tuple[Path, Truth]]:
    chosen: dict[str, Reference] = {}
    for reference in sorted(references, key=lambda each: each.is_rate_table):
        for column in reference.truths:
            first = chosen.setdefault(column, reference)
            if first is not reference and first.is_rate_table == reference.is_rate_table:
                raise UserError(f"Both {first.path} and {reference.path} give {column}. Leave one out.")
    return {column: (reference.path, reference.truths[column]) for column, reference in sorted(chosen.items())}


def overall(comparisons: Sequence[Comparison]) -> dict[str, dict[str, dict[str, float]]]:
    """Combine several recordings, column by column.

    `mean` and `deviation` are taken over the recordings' figures, weighted by time, and `pooled` treats all moments as
    one recording. A rate's errors are weighted by the time that has an answer, so a recording with one lucky answer
    counts for little.
    """
    summary = {}
    for column in sorted({column for comparison in comparisons for column in comparison.pairs}):
        parts = [comparison.pairs[column] for comparison in comparisons if column in comparison.pairs]
        figures = [figures_of(column, part) for part in parts]
        scored_s = np.array([part.duration_s for part in parts])
        answered_s = scored_s * [each["coverage"] for each in figures]
        weights = dict.fromkeys(AVERAGED_OVER_MOMENTS, scored_s) | dict.fromkeys(AVERAGED_OVER_ANSWERS, answered_s)
        averages = {
            name: weighted_mean([each[name] for each in figures], weights[name])
            for name in figures[0]
            if name in weights
        }
        summary[column] = {
            "mean": {name: mean for name, (mean, _) in averages.items()},
            "deviation": {name: deviation for name, (_, deviation) in averages.items()},
            "pooled": figures_of(column, Pairs.join(parts)),
        }
    return summary
