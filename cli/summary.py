"""The lines that close a run."""

from collections.abc import Iterator

from ..analysis.column_means import ColumnMeans
from ..flowgraphs import Summary
from ..flowgraphs.planning.plan import Plan


def summary_lines(plan: Plan, summary: Summary, means: ColumnMeans) -> Iterator[str]:
    stats = summary.stats
    sources = [name for name in plan.sources if name in stats]
    signal_s = max((stats[name]["time_s"] for name in sources or stats), default=0.0)
    ending = "Stopped after" if summary.stopped else "Processed"
    yield f"{ending} {signal_s:.1f} s of signal in {summary.elapsed_s:.1f} s."
    for name in sources:
        for counter, cause in (("lost", "missing from the input"), ("dropped", "dropped: the flowgraph was too slow")):
            if count := stats[name][counter]:
                yield f"  {name}: {count} of {stats[name]['samples']} samples {cause}"
    for name, mean, answers in means.columns() if means.rows else ():
        if name == "present" or name.endswith(("_bpm", "_m")):
            if mean is None:
                yield f"  {name}: no estimate"
            elif name == "present":
                yield f"  present: in {mean:.0%} of the {answers} rows with a verdict"
            else:
                yield f"  {name}: mean {mean:.3g}, in {answers / means.rows:.0%} of rows"
    for step, path in plan.paths(written=True):
        has_rows = stats.get(step.name, {}).get("samples")
        yield f"Wrote {path}." if has_rows else f"No rows for {path}: the input ended before the first."
