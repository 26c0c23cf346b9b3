"""A flowgraph that can be checked and run."""

from collections.abc import Mapping
from typing import Any

from .document.model import Document
from .document.problems import FlowgraphError, Problem
from .planning.plan import Plan
from .planning.planner import make_plan
from .runtime.run import Run, Summary
from .runtime.signals import stop_on_signals


class Flowgraph(Document):
    """Blocks and their wires, ready to check and run. Load one from YAML, or build it with `add`.

    Its methods take settings for that call alone: variables as keywords, and any variable or `block.parameter` in
    the `settings` mapping.
    """

    def check(self, settings: Mapping[str, Any] | None = None, /, **variables: Any) -> list[Problem]:
        """Return a list of every mistake in the flowgraph. It is empty if there is none."""
        return make_plan(self, {**(settings or {}), **variables}, as_block=True).problems

    def plan(self, settings: Mapping[str, Any] | None = None, /, **variables: Any) -> Plan:
        """The blocks that would run and what each wire carries. Raises FlowgraphError if there are mistakes."""
        plan = make_plan(self, {**(settings or {}), **variables})
        if plan.problems:
            raise FlowgraphError(plan.problems)
        return plan

    def start(
        self,
        settings: Mapping[str, Any] | None = None,
        /,
        *,
        placement: str | None = None,
        realtime: bool = False,
        paused: bool = False,
        **variables: Any,
    ) -> Run:
        """Run in the background. Use the result as a context manager, which stops the run on leaving."""
        return Run(self.plan(settings, **variables), placement=placement, realtime=realtime, paused=paused)

    def run(
        self,
        settings: Mapping[str, Any] | None = None,
        /,
        *,
        placement: str | None = None,
        realtime: bool = False,
        **variables: Any,
    ) -> Summary:
        """Run to the end. On Ctrl-C or SIGTERM, the outputs are flushed before the signal takes its usual effect."""
        return run_to_the_end(self.plan(settings, **variables), placement, realtime)


def run_to_the_end(plan: Plan, placement: str | None = None, realtime: bool = False) -> Summary:
    with stop_on_signals(forward=True) as signals, Run(plan, placement=placement, realtime=realtime) as run:
        signals.watch(run.stop)
        return run.wait()
