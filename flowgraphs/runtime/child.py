"""A freshly started (never forked) Python process that gets its job as JSON, and notices when its parent has gone."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

from ...blocks.formats.converted import remove_copies

Process: TypeAlias = "subprocess.Popen[bytes]"

_CREATE_NEW_PROCESS_GROUP = 0x200  # `subprocess` names it only on Windows


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start(module: str, job: dict[str, Any]) -> Process:
    """Start a process that runs the module's `serve()`.

    It winds up when its stdin closes, as happens if we are killed.
    """
    code = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {module} import serve; serve()"
    process = subprocess.Popen(
        # -P keeps a file in the working folder from shadowing a library before sys.path is set.
        [sys.executable, "-P", "-c", code, json.dumps(sys.path, default=str)],
        stdin=subprocess.PIPE,
        # Ctrl-C is for the parent, which stops its children in order.
        start_new_session=True,
        creationflags=_CREATE_NEW_PROCESS_GROUP if sys.platform == "win32" else 0,
    )
    # The job may not fit the pipe, and the process takes a while to start reading.
    threading.Thread(target=_hand_over, args=(process, json.dumps(job, default=str)), daemon=True).start()
    return process


def receive_job() -> dict[str, Any]:
    line = sys.stdin.buffer.readline()
    if not line.endswith(b"\n"):  # the parent has gone already
        leave()
    job: dict[str, Any] = json.loads(line)
    return job


def when_orphaned(wind_up: Callable[[], None], grace_s: float) -> None:
    """Call `wind_up` in another thread once the parent has gone, and exit `grace_s` later at the latest."""
    # On Windows, loading SciPy hangs for as long as another thread waits on standard input, so the pipe is moved.
    pipe = os.dup(sys.stdin.fileno())
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), sys.stdin.fileno())

    def watch() -> None:
        os.read(pipe, 1)  # returns when the parent's end closes
        wind_up()
        time.sleep(grace_s)
        remove_copies()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def leave() -> NoReturn:
    """Exit at once, skipping numba's slow clean-up. The caller must have closed everything."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, AttributeError):  # a window may have no terminal
            stream.flush()
    remove_copies()
    os._exit(0)


def _hand_over(process: Process, job: str) -> None:
    assert process.stdin
    with contextlib.suppress(OSError, ValueError):  # it has died, which its exit code shows
        process.stdin.write(job.encode() + b"\n")
        process.stdin.flush()
