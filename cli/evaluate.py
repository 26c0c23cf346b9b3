"""Compare result tables with a reference.

A reference is a raw ECG or belt (a table or EDF), a list of RR intervals, beat times (time_s), a table (time_s with
heart_bpm, breathing_bpm or present), or presence spans (start_s, end_s, present). Beats also score the `beats` table
and the variability of `vitals-events`.
"""

import argparse
import json
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from .paths import matching, user_path
from .scoring import add_scoring, rules_from

JSON_VERSION = 1
Figures = Mapping[str, float]

# Each figure's heading and number format.
_RATES = {
    "duration_s": ("seconds", ".0f"),
    "coverage": ("coverage", ".1%"),
    "mae": ("MAE", ".2f"),
    "rmse": ("RMSE", ".2f"),
    "bias": ("bias", ".2f"),
    "lower_limit": ("LoA low", ".2f"),
    "upper_limit": ("LoA high", ".2f"),
}
_PRESENCE = {
    "duration_s": ("seconds", ".0f"),
    "coverage": ("coverage", ".1%"),
    "accuracy": ("accuracy", ".2%"),
    "miss": ("miss", ".2%"),
    "false_alarm": ("false alarm", ".2%"),
    "phantom_rates": ("phantom rates", ".2%"),
}
_PREDICTIVE = {
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "precision": "precision",
    "negative_predictive_value": "NPV",
    "f1": "F1",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s RESULT [RESULT ...] --reference PATH [PATH ...] [options]"
    parser.add_argument("results", nargs="+", type=user_path, metavar="RESULT", help="a table from `vitalflow run`")
    add_scoring(parser, required=True)
    parser.add_argument("--json", action="store_true", help="print every figure as JSON")


def main(args: argparse.Namespace) -> int:
    from ..analysis.evaluation.comparison import compare, overall
    from ..analysis.evaluation.references import assign
    from ..analysis.evaluation.tables import Results
    from ..blocks.core.errors import UserError

    rules, paths = rules_from(args), matching(args.results)
    tables = [Results.read(path) for path in paths]
    comparisons, recordings = [], []
    for path, table, references in zip(paths, tables, assign(paths, matching(args.reference)), strict=True):
        try:
            comparison = compare(table, references, rules, fits_offset=args.offset == "auto")
        except UserError as error:
            raise UserError(f"{path}: {error}") from error
        comparisons.append(comparison)
        names = {"result": str(path), "references": list(map(str, references))}
        fitted = comparison.fitted and asdict(comparison.fitted) | {"sureness": comparison.fitted.sureness}
        found = {"figures": comparison.figures(), "notes": comparison.notes, "fitted_offset": fitted}
        recordings.append(names | found)
    if args.json:
        report = {"rules": asdict(rules), "recordings": recordings, "overall": overall(comparisons)}
        print(json.dumps({"format": "vitalflow evaluation", "version": JSON_VERSION, **_nulled(report)}, indent=1))
    else:
        _print_report(recordings, overall(comparisons))
    return 0


def _nulled(value: Any) -> Any:
    """Replace NaN by None, since JSON has no NaN."""
    if isinstance(value, dict):
        return {name: _nulled(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_nulled(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_report(recordings: Sequence[Mapping[str, Any]], summary: Mapping[str, Mapping[str, Figures]]) -> None:
    from ..analysis.evaluation.comparison import tolerance_of

    for recording in recordings:
        fitted = recording["fitted_offset"]
        offset = f", at a fitted offset of {fitted['offset_s']:.12g} s ({fitted['sureness']})" if fitted else ""
        print(f"{recording['result']} against {', '.join(recording['references'])}{offset}")
    for column, together in summary.items():
        rows = [(each["result"], each["figures"][column]) for each in recordings if column in each["figures"]]
        if len(rows) > 1:
            rows += [("time-weighted mean", together["mean"]), ("deviation", together["deviation"])]
            rows += [("pooled", together["pooled"])]
        is_presence = column == "present"
        layout = _PRESENCE if is_presence else _RATES | {"within": (f"within {tolerance_of(column):g}", ".1%")}
        layout = layout | ({"median_error": ("median", ".1f")} if column.endswith("_ms") else {})
        lines = [[column, *(heading for heading, _ in layout.values())]]
        lines += [[label, *(_cell(row, name, spec) for name, (_, spec) in layout.items())] for label, row in rows]
        _print_aligned(lines)
        if is_presence:
            _print_confusion(together["pooled"])
    for recording in recordings:
        for note in recording["notes"]:
            print(f"note: {recording['result']}: {note}", file=sys.stderr)


def _print_confusion(figures: Figures) -> None:
    _print_aligned(
        [
            ["moments", "said present", "said empty"],
            ["was present", str(figures["true_positives"]), str(figures["false_negatives"])],
            ["was empty", str(figures["false_positives"]), str(figures["true_negatives"])],
        ]
    )
    if figures["blanks"]:
        print(f"{figures['blanks']} blanks count as wrong.")
    print(", ".join(f"{label} {_cell(figures, name, '.2%')}" for name, label in _PREDICTIVE.items()))


def _cell(figures: Figures, name: str, spec: str) -> str:
    if name not in figures:
        return ""
    return format(figures[name], spec) if math.isfinite(figures[name]) else "-"


def _print_aligned(lines: Sequence[Sequence[str]]) -> None:
    first, *others = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    print()
    for label, *cells in lines:
        print("  ".join([label.ljust(first), *map(str.rjust, cells, others)]).rstrip())
