"""Run a flowgraph on many recordings, and sum them up in one table. A rerun resumes."""

import argparse
import signal
import sys
from contextlib import closing

from .options import add_set, assignment
from .paths import matching, user_path


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("flowgraph", metavar="FLOWGRAPH", help="a YAML file, or a name from `vitalflow flowgraphs`")
    add("files", metavar="FILES", nargs="+", type=user_path, help="recordings, or patterns such as 'study/**/*.h5'")
    add("-o", "--output", metavar="FOLDER", required=True, type=user_path, help="where the tables and summary.csv go")
    add_set(parser, "set a variable, a parameter of the source, or a block.parameter")
    sweep = "run every recording with each of these values; may be repeated"
    add("--sweep", action="append", default=[], type=assignment, metavar="NAME=A,B,C", help=sweep)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", metavar="N", type=int, help="local processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def _sweeps(assignments: list[tuple[str, str]]) -> dict[str, list[str]]:
    from ..blocks.core.errors import UserError

    sweeps = {}
    for name, text in assignments:
        values = [value.strip() for value in text.split(",")]
        if name in sweeps or not all(values):
            raise UserError(f"Sweep '{name}' once, with no empty value, as in --sweep {name}=1,2,3.")
        sweeps[name] = list(dict.fromkeys(values))
    return sweeps


def main(args: argparse.Namespace) -> int:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    from ..analysis.batch.study import Batch
    from ..analysis.batch.workers import run_locally, run_on_cluster
    from ..blocks.core.errors import UserError
    from ..flowgraphs.runtime.child import usable_cores

    if args.jobs is not None and args.jobs < 1:
        raise UserError(f"--jobs is {args.jobs}. Give 1 or more.")
    recordings = {path.resolve(): path.absolute() for path in matching(args.files)}
    batch = Batch(args.flowgraph, list(recordings.values()), args.output, dict(args.set), _sweeps(args.sweep))
    total, kept = len(batch.jobs), len(batch.outcomes)
    if args.scheduler and batch.pending:
        outcomes = run_on_cluster(batch.pending, args.scheduler)
    else:
        outcomes = run_locally(batch.pending, args.jobs or usable_cores())
    columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    progress = Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with closing(outcomes), progress:
            task = progress.add_task("", total=total, completed=kept)
            for job, outcome in outcomes:
                batch.record(job, outcome)
                if error := batch.outcomes[job.name].error:
                    print(f"failed: {job.recording}: {error}", file=sys.stderr)
                progress.advance(task)
    finally:
        signal.signal(signal.SIGTERM, usual)
        batch.finish()
        failed = sum(bool(outcome.error) for outcome in batch.outcomes.values())
        counts = f"{len(batch.outcomes) - kept - failed} done, {kept} kept from before, {failed} failed"
        print(f"{counts}, {total - len(batch.outcomes)} unfinished. Wrote {batch.summary_path}.", file=sys.stderr)
    return 1 if failed else 0
