"""Where the jobs of a batch run: in local processes, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from multiprocessing.connection import wait
from typing import Any

from ...blocks.core.errors import UserError, import_extra
from .job import Job, Outcome, run_job

Outcomes = Generator[tuple[Job, Outcome], None, None]
_CONNECT_TIMEOUT_S = 10
_POLL_S = 0.2  # short waits let signal handlers run on Windows
_MOST_ON_WINDOWS = 60  # it cannot wait for more pipes at once


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(run_job(pipe.recv()))


class _Worker:
    """A process that runs one job at a time, so that a crash fails only that job.

    The standard library's pools lose every job, or hang, when a process dies.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def run_locally(jobs: Sequence[Job], processes: int) -> Outcomes:
    """Yield each job with its outcome as it finishes. Closing the generator ends every process."""
    if sys.platform == "win32":
        processes = min(processes, _MOST_ON_WINDOWS)
    waiting = deque(jobs)
    idle: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, Job]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                worker, job = idle.pop() if idle else _Worker(), waiting.popleft()
                busy[worker.pipe] = worker, job
                with contextlib.suppress(OSError):  # a dead worker shows when its pipe is read
                    worker.pipe.send(job)
            for pipe in wait(list(busy), _POLL_S):
                worker, job = busy[pipe]
                try:
                    outcome = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    worker.process.join(1)
                    worker.end()
                    outcome = Outcome(f"The worker process died, with exit code {worker.process.exitcode}.")
                del busy[pipe]
                yield job, outcome
    finally:
        for worker in idle + [worker for worker, _ in busy.values()]:
            worker.end()


def run_on_cluster(jobs: Sequence[Job], scheduler: str) -> Outcomes:
    """Yield each job with its outcome as it finishes. The scheduler gives a lost worker's jobs to the others."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from error
    with client:
        futures = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Outcome("Every worker that took this recording died.")
            except Exception as error:
                outcome = Outcome(f"The cluster could not run it: {type(error).__name__}: {error}")
            yield futures[future], outcome
