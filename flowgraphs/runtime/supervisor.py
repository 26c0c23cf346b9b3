"""Sees a run through from start to end: readiness, statistics, stopping and failure."""

import math
import time
from dataclasses import dataclass
from typing import Any

from .worker_pool import WorkerPool

# After a stop, how long queued samples may take to reach the sinks. With the pool's own grace, under two seconds.
_DRAIN_S = 0.9
_DRAIN_AFTER_FAILURE_S = 0.4
_WARNINGS_KEPT = 10


@dataclass(frozen=True)
class Failure:
    block: str
    message: str
    traceback: str = ""
    users_mistake: bool = False


class Supervisor:
    def __init__(self, pool: WorkerPool, *, paused: bool) -> None:
        self.pool = pool
        self.stats: dict[str, dict[str, Any]] = {}
        self.failure: Failure | None = None
        self.warnings: list[tuple[int, str]] = []
        """The newest that blocks have logged, numbered from 1."""
        self.stopped = False
        self.began_at: float | None = None
        self._paused = paused
        self._starting = {group.name for group in pool.groups}
        self._working = set(self._starting)
        self._deadline = math.inf
        self._compiled: dict[str, tuple[int, int]] = {}

    @property
    def compiling(self) -> tuple[int, int] | None:
        """While kernels are being compiled: the number of blocks that are done, and their total."""
        counts = list(self._compiled.values())
        return None if self.ready or not counts else (sum(c[0] for c in counts), sum(c[1] for c in counts))

    @property
    def ready(self) -> bool:
        return not self._starting

    @property
    def over(self) -> bool:
        return not self._working or time.monotonic() > self._deadline

    @property
    def state(self) -> str:
        if self.failure:
            return "failed"
        if self.over:
            return "stopped" if self.stopped else "finished"
        if self.stopped:
            return "stopping"
        return "starting" if self._starting else "paused" if self._paused else "running"

    def note(self, event: dict[str, Any]) -> None:
        """Take a worker's report."""
        self.stats = self.stats | event.get("stats", {})
        self.warn(event.get("warnings", []))
        if event["event"] == "compiling":
            self._compiled[event["worker"]] = event["progress"]
        elif event["event"] == "ready":
            self._starting.discard(event["worker"])
            self.pause(self._paused)
        elif event["event"] == "done":
            self._working.discard(event["worker"])
        elif event["event"] == "failed":
            self.fail(Failure(event["block"], event["message"], event["traceback"], event["users_mistake"]))

    def warn(self, messages: list[str]) -> None:
        first = self.warnings[-1][0] + 1 if self.warnings else 1
        self.warnings = [*self.warnings, *enumerate(messages, first)][-_WARNINGS_KEPT:]

    def check_on_workers(self) -> None:
        for worker, how in self.pool.deaths():
            self.fail(Failure(worker, f"Its worker {how}."))

    def pause(self, paused: bool) -> None:
        self._paused = paused
        if self.ready and not self.stopped:
            self.pool.tell_all("pause" if paused else "resume")
            if not paused and self.began_at is None:
                self.began_at = time.monotonic()

    def stop(self, drain_s: float = _DRAIN_S) -> None:
        if not self.stopped:
            self.stopped = True
            self.pool.tell_all("stop")
        self._deadline = min(self._deadline, time.monotonic() + (drain_s if self.ready else 0))

    def fail(self, failure: Failure) -> None:
        self.failure = self.failure or failure
        self.stop(_DRAIN_AFTER_FAILURE_S)
