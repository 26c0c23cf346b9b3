"""A whole run in a freshly started process, which ends when the process that started it does.

It starts paused. It reports its control `address` once every block is ready, and its last `status` at the end.
"""

import dataclasses
import subprocess
import threading
import traceback
from pathlib import Path
from typing import Any

import zmq

from ...blocks.core.errors import UserError
from ..document.model import Document
from ..document.problems import FlowgraphError
from ..flowgraph import Flowgraph
from . import child
from .run import Run
from .run_request import RunRequest, attach_recorder, origin_of
from .signals import stop_on_signals
from .sockets import ANY_LOOPBACK_PORT, Context, open_socket
from .supervisor import Failure

ORPHAN_GRACE_S = 3.0
_LAST_REPORT_MS = 1000


def job_for(graph: Document, request: RunRequest) -> dict[str, Any]:
    """The flowgraph as it is now, saved or not."""
    path = str(graph.path) if graph.path else None
    return {"yaml": graph.to_yaml(), "path": path, "trusted": graph.trusted, "request": dataclasses.asdict(request)}


def launch(job: dict[str, Any], reports: str) -> "subprocess.Popen[bytes]":
    """Closing the process's stdin stops the run."""
    return child.start(__name__, job | {"reports": reports})


def failed_status(message: str, block: str = "", details: str = "") -> dict[str, Any]:
    """The status of a run that failed without a supervisor to say so."""
    failure = Failure(block, message, details, users_mistake=not details)
    return {"state": "failed", "blocks": {}, "failure": dataclasses.asdict(failure)}


def serve() -> None:
    """The child's main function."""
    job, orphaned = child.receive_job(), threading.Event()
    child.when_orphaned(orphaned.set, ORPHAN_GRACE_S)
    context: Context = zmq.Context()
    reports = open_socket(context, zmq.PUSH, connect=job["reports"])
    try:
        with stop_on_signals(forward=False) as signals, _start(job) as run:
            signals.watch(run.stop)
            announced = False
            while not run.done(0.02):
                if orphaned.is_set():
                    run.stop()
                elif not announced and run.status["state"] == "paused":
                    reports.send_json({"address": run.address})
                    announced = True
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


def _start(job: dict[str, Any]) -> Run:
    request = RunRequest(**job["request"])
    graph = Flowgraph.parse(job["yaml"], Path(job["path"]) if job["path"] else None)
    graph.trusted = job["trusted"]
    plan = graph.plan(request.settings)
    for source in plan.sources.values():
        if not source.live:
            source.speed = request.speed
    if request.record:
        attach_recorder(plan, Path(request.record), overwrite=request.overwrite)
    origin = origin_of(graph, request.settings, plan)
    return Run(
        plan, placement=request.placement, paused=True, control=request.control or ANY_LOOPBACK_PORT, origin=origin
    )
