"""What becomes of a run's tables once it has ended."""

import contextlib
from collections.abc import Mapping
from typing import Any

from ...blocks.sinks.origins import describe_origin, note_origin
from ...blocks.sinks.outputs import has_content, mark_replaceable, set_aside
from ...blocks.sinks.write_table import WriteTable
from ..planning.plan import Plan
from .supervisor import Failure, Supervisor


def settle_tables(plan: Plan, supervisor: Supervisor) -> None:
    """Mark the tables that a later run may replace, and clear away old tables that this run did not rewrite."""
    tables = {step.name: path for step, path in plan.paths(written=True) if isinstance(step.block, WriteTable)}
    empty = {name: path for name, path in tables.items() if not supervisor.stats.get(name, {}).get("samples")}
    for name in tables.keys() - empty.keys() if _is_from_files(plan) else ():
        mark_replaceable(tables[name])
    for name in tables.keys() - empty.keys():
        note_origin(tables[name], describe_origin(*plan.origin))
    if not empty or supervisor.failure or supervisor.began_at is None:
        return
    if len(empty) == len(tables) and not supervisor.stopped:
        name, path = next(iter(empty.items()))
        earlier = f" {path} is left as it was, and is not this run's result." if has_content(path) else ""
        supervisor.failure = Failure(name, no_rows(plan, supervisor.stats) + earlier, users_mistake=True)
        return
    for path in filter(has_content, empty.values()):
        with contextlib.suppress(OSError):
            set_aside(path, "since this run gave no rows for it")


def no_rows(plan: Plan, stats: Mapping[str, Mapping[str, Any]]) -> str:
    length_s = max((stats[name]["time_s"] for name in plan.sources if name in stats), default=0.0)
    return (
        f"There are no rows: the input ended after {length_s:.3g} s, which is too short for this flowgraph. "
        "If the recording is longer than that, correct its sample_rate or time_unit."
    )


def _is_from_files(plan: Plan) -> bool:
    readers = {step.name for step, _ in plan.paths(written=False)}
    return not plan.arrivals and all(name in readers and not source.live for name, source in plan.sources.items())
