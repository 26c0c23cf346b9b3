"""A whole run in a freshly started process, which ends when the process that started it does.

It starts paused. It reports its control `address` and whether it `is_paced`, and its last `status` at the end.
"""

import dataclasses
import threading
import traceback
from pathlib import Path
from typing import Any

import zmq

from ...blocks.core.block import Scope
from ...blocks.core.errors import UserError
from ..document.model import Document
from ..document.problems import FlowgraphError
from ..flowgraph import Flowgraph
from . import child
from .run import Run
from .run_request import RunRequest, origin_of
from .signals import stop_on_signals
from .sockets import ANY_LOOPBACK_PORT, Context, open_socket
from .supervisor import Failure
from .tape import lay_tapes

ORPHAN_GRACE_S = 3.0
_LAST_REPORT_MS = 1000


def job_for(graph: Document, request: RunRequest, tapes: Path) -> dict[str, Any]:
    """Describe a run for the child process: the flowgraph as it is now, saved or not, and the folder for its tapes."""
    path = str(graph.path) if graph.path else None
    flowgraph = {"yaml": graph.to_yaml(), "path": path, "trusted": graph.trusted, "title": graph.title}
    return flowgraph | {"request": dataclasses.asdict(request), "tapes": str(tapes)}


def launch(job: dict[str, Any], reports: str) -> child.Process:
    """Start the child process. Closing its stdin stops the run."""
    return child.start(__name__, job | {"reports": reports})


def failed_status(message: str, block: str = "", details: str = "") -> dict[str, Any]:
    """The status to report for a run that failed before its supervisor could report anything."""
    failure = Failure(block, message, details, users_mistake=not details)
    return {"state": "failed", "blocks": {}, "failure": dataclasses.asdict(failure)}


def serve() -> None:
    """The child's main function."""
    job, orphaned = child.receive_job(), threading.Event()
    child.when_orphaned(orphaned.set, ORPHAN_GRACE_S)
    context: Context = zmq.Context()
    reports = open_socket(context, zmq.PUSH, connect=job["reports"])
    try:
        run, is_paced = _start(job)
        with stop_on_signals(forward=False) as signals, run:
            signals.watch(run.stop)
            reports.send_json({"address": run.address, "is_paced": is_paced})
            while not run.done(0.02):
                if orphaned.is_set():
                    run.stop()
        status = run.status
    except FlowgraphError as error:
        status = failed_status(error.problems[0].message, error.problems[0].block)
    except UserError as error:
        status = failed_status(str(error))
    except Exception as error:
        status = failed_status(f"{type(error).__name__}: {error}", details=traceback.format_exc())
    reports.send_json({"status": status})
    reports.close(linger=_LAST_REPORT_MS)
    context.term()
    child.leave()


def _start(job: dict[str, Any]) -> tuple[Run, bool]:
    request = RunRequest(**job["request"])
    graph = Flowgraph.parse(job["yaml"], Path(job["path"]) if job["path"] else None)
    graph.trusted = job["trusted"]
    plan = graph.plan(request.settings)
    plan.origin = job["title"], request.settings
    is_paced = request.paced or not plan.can_repeat
    for source in plan.sources.values():
        if not source.live:
            source.speed = request.speed if is_paced else 0.0
    if not request.writes:
        plan.steps = [step for step in plan.steps if step.outputs or isinstance(step.block, Scope)]
    plan.tapes = lay_tapes(plan, Path(job["tapes"]), request.watched, can_repeat=not is_paced)
    origin, control = origin_of(graph, request.settings, plan), request.control or ANY_LOOPBACK_PORT
    return Run(plan, placement=request.placement, paused=True, control=control, origin=origin), is_paced
