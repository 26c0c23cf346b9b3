"""Runs a plan in the terminal, with a progress bar and a closing summary."""

import sys
from typing import Any

from ..analysis.column_means import ColumnMeans
from ..blocks.core.block import Block, Scope, Sink, Source
from ..blocks.core.errors import UserError
from ..blocks.core.registry import block_type
from ..flowgraphs import Run
from ..flowgraphs.planning.plan import Plan, Step, Wire
from ..flowgraphs.runtime.signals import stop_on_signals
from ..flowgraphs.runtime.sockets import ANY_LOOPBACK_PORT
from ..flowgraphs.runtime.tables_written import no_rows
from .summary import summary_lines

_PROGRESS_AFTER_S = 1.0
_POLL_S = 0.02


def run_in_console(
    plan: Plan,
    *,
    placement: str | None = None,
    realtime: bool = False,
    control: str | None = None,
    quiet: bool = False,
    show_rows: bool = False,
    origin: dict[str, Any] | None = None,
) -> int:
    """Returns the exit code."""
    sources = plan.sources
    watched = realtime or bool(plan.arrivals) or any(source.live or source.speed for source in sources.values())
    means = ColumnMeans()
    table = _result_step(plan)
    if not quiet and table and (result := table.inputs[0]):
        _attach(plan, "summary", means, result)
        if (show_rows or watched or not plan.paths(written=True)) and not _prints_rows(plan):
            _attach(plan, "terminal", block_type("terminal")(), result)

    def say(line: str) -> None:
        if not quiet:
            print(line, file=sys.stderr)

    for step in plan.steps:
        if step.name in sources:
            say(f"{step.name}: {step.outputs[0].stream}")
        for note in step.block.notes():
            say(f"  {note}" if step.name in sources else f"{step.name}: {note}")
    with (
        stop_on_signals(forward=False) as signals,
        Run(plan, placement=placement, realtime=realtime, control=control or ANY_LOOPBACK_PORT, origin=origin) as run,
    ):
        signals.watch(run.stop)
        if watched or control:
            say(f"Control socket: {run.address}. Ctrl-C stops.")
        if not quiet:
            _show_compiling(run)
        if sources and not quiet and sys.stderr.isatty() and not _prints_rows(plan) and not run.done(_PROGRESS_AFTER_S):
            _show_progress(run, *next(iter(sources.items())))
        summary = run.wait()
    if table and not summary.stopped and not any(summary.stats[step.name]["samples"] for step in _sinks(plan)):
        raise UserError(no_rows(plan, summary.stats))
    for line in summary_lines(plan, summary, means):
        say(line)
    # A signal is the usual end of a live run, but leaves a file unfinished.
    return 128 + signals.received if signals.received and not any(s.live for s in sources.values()) else 0


def _sinks(plan: Plan) -> list[Step]:
    return [step for step in plan.steps if isinstance(step.block, Sink) and not isinstance(step.block, Scope)]


def _result_step(plan: Plan) -> Step | None:
    """The first sink that takes a table."""
    return next((step for step in _sinks(plan) if step.inputs[0] and step.inputs[0].stream.kind == "table"), None)


def _attach(plan: Plan, role: str, block: Block, wire: Wire) -> None:
    plan.steps.append(Step(f"({role})", block, [wire], []))


def _prints_rows(plan: Plan) -> bool:
    return any(step.block.type_name == "terminal" for step in plan.steps)


def _show_compiling(run: Run) -> None:
    while (status := run.status)["state"] == "starting" and not status["compiling"]:
        run.done(_POLL_S)
    if status["compiling"]:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

        print("Compiling kernels. Later runs load them from a cache.", file=sys.stderr)
        columns = BarColumn(), MofNCompleteColumn(), TextColumn("blocks")
        hidden = not sys.stderr.isatty()
        with Progress(*columns, console=Console(stderr=True), transient=True, disable=hidden) as progress:
            task = progress.add_task("")
            while not run.done(_POLL_S) and (counts := run.status["compiling"]):
                progress.update(task, completed=counts[0], total=counts[1])


def _show_progress(run: Run, name: str, source: Source) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.completed:.0f} s read"), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("", total=source.duration_s())
        while not run.done(0.1):
            progress.update(task, completed=run.stats.get(name, {}).get("time_s", 0))
